"""This module finds the cores and the memory. Work that cannot fit is refused, since GMP would abort."""

import math
import os
import resource
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from propp.errors import LimitError

_NEGLIGIBLE = 1 << 20  # bytes: not worth the system calls
_CGROUPS = Path("/sys/fs/cgroup")
_PROCESS = Path("/proc/self")
_NO_LIMIT = 1 << 62  # version 1 writes about 2^63 for none
_CACHES = {  # not "cache" or "file", which count shared memory too
    1: ("total_active_file", "total_inactive_file"),
    2: ("active_file", "inactive_file", "slab_reclaimable"),
}


def require(nbytes: float, what: str) -> None:
    """Raise LimitError unless ``nbytes`` more bytes fit. ``what`` is the subject of the message."""
    if nbytes <= _NEGLIGIBLE:
        return
    room = available()
    if nbytes > room:
        raise LimitError(f"{what} would need {_spell(nbytes)} of memory, and {_spell(room)} is available")


def cores() -> int:
    """Count the threads worth running: the processors that we may use, within our cgroups' share of time."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([count, *_cpu_quotas()])


def available() -> int:
    """Return the bytes this process may still take, under physical memory, its cgroups and RLIMIT_AS."""
    page = os.sysconf("SC_PAGE_SIZE")
    mapped, resident = (int(pages) * page for pages in (_read(_PROCESS / "statm") or "0 0").split()[:2])
    room = os.sysconf("SC_PHYS_PAGES") * page - resident
    for folder, version in _groups("memory"):
        limit = _read(folder / ("memory.max" if version == 2 else "memory.limit_in_bytes")).strip()
        if limit.isdigit() and int(limit) < _NO_LIMIT:
            room = min(room, int(limit) - max(_held(folder, version), resident))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        room = min(room, address_space - mapped)
    return max(room, 0)


def _groups(controller: str) -> Iterator[tuple[Path, int]]:
    """Yield the folders of this process's cgroup and of its ancestors, each with its version, 1 or 2."""
    for line in _read(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            root, version = (_CGROUPS / controller, 1) if controllers else (_CGROUPS, 2)
            group = Path(path.lstrip("/"))
            yield from ((root / folder, version) for folder in (group, *group.parents))


def _held(folder: Path, version: int) -> int:
    """Return the bytes that a group and its descendants use, less the caches that are freed on demand."""
    usage = _read(folder / ("memory.current" if version == 2 else "memory.usage_in_bytes")).strip()
    counts = (line.partition(" ") for line in _read(folder / "memory.stat").splitlines())
    cached = sum(int(size) for name, _, size in counts if name in _CACHES[version])
    return int(usage) - cached if usage.isdigit() else 0


@cache
def _cpu_quotas() -> tuple[int, ...]:
    """Give each control group's quota of processor time, as a number of processors, rounded up."""
    quotas = []
    for folder, version in _groups("cpu"):
        names = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        words = [word for name in names for word in _read(folder / name).split()]
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):  # not max or -1
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return tuple(quotas)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _spell(nbytes: float) -> str:
    if nbytes >= 1e21:
        return "more than 1000 EB"
    power = int(math.log10(max(nbytes, 1))) // 3
    return f"about {nbytes / 1000**power:.1f} {('B', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB', 'ZB')[power]}"
