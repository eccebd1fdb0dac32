import os
import resource

import pytest

from propp.base import machine
from propp.errors import LimitError


def test_what_fits_passes():
    machine.require(10**7, "a row")


@pytest.mark.parametrize("nbytes", [10**16, 10**400, float("inf")])
def test_the_refusal_names_the_work(nbytes):
    with pytest.raises(LimitError, match="the table would need"):
        machine.require(nbytes, "the table")


def test_address_space_counts(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**8, 10**8))
    assert machine.available() <= 10**8


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def make(line, files):
        for name, text in {"cgroup": line, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        machine._cpu_quotas.cache_clear()

    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    yield make
    machine._cpu_quotas.cache_clear()


@pytest.mark.parametrize(
    ("line", "files", "room"),
    [
        ("0::/a/b", {"a/memory.max": 5000}, 5000),
        ("4:memory:/a", {"memory/a/memory.limit_in_bytes": 5000}, 5000),
        ("0::/", {"memory.max": 5000, "memory.current": 6000}, 0),
        (
            "0::/a/b",
            {
                "a/b/memory.max": 3000,
                "a/b/memory.current": 100,
                "a/memory.max": 5000,
                "a/memory.current": 4900,
                "a/memory.stat": "file 2000\nshmem 800\nactive_file 200\ninactive_file 1000",
                "memory.max": "max",
            },
            1300,
        ),
        (
            "4:memory:/not/mounted/here\n0::/",
            {
                "memory/memory.limit_in_bytes": 5000,
                "memory/memory.usage_in_bytes": 4000,
                "memory/memory.stat": "inactive_file 7\ntotal_inactive_file 500\ntotal_active_file 30",
            },
            1530,
        ),
    ],
)
def test_control_groups_limit_the_memory(groups, line, files, room):
    groups(line, files)
    assert machine.available() == room


@pytest.mark.parametrize(
    ("line", "files", "count"),
    [
        ("0::/a", {"a/cpu.max": "max 100000"}, 16),
        ("0::/a", {"a/cpu.max": "1000 100000"}, 1),
        ("0::/a", {"a/cpu.max": "6400000 100000"}, 16),
        ("0::/a/b", {"a/b/cpu.max": "800000 100000", "a/cpu.max": "125000 50000"}, 3),
        ("2:cpu,cpuacct:/a/b", {"cpu/a/cpu.cfs_quota_us": 400000, "cpu/a/cpu.cfs_period_us": 100000}, 4),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 16),
        ("2:cpuset:/a", {"cpu/a/cpu.cfs_quota_us": 100000, "cpu/a/cpu.cfs_period_us": 100000}, 16),
    ],
)
def test_control_groups_limit_the_cores(groups, monkeypatch, line, files, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    groups(line, files)
    assert machine.cores() == count
