import resource

import pytest

from propp import machine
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


@pytest.mark.parametrize(
    ("line", "file"), [("0::/a/b", "a/memory.max"), ("4:memory:/a", "memory/a/memory.limit_in_bytes")]
)
def test_control_groups_count(line, file, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(line)
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("5000000\n")
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    assert machine.available() == 5_000_000
