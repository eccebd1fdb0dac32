"""What the machine has. Work that cannot fit is refused, since GMP aborts when an allocation fails."""

import math
import os
import resource
from collections.abc import Iterator
from pathlib import Path

from propp.errors import LimitError

_NEGLIGIBLE = 1 << 20  # bytes: not worth the system calls
_CGROUPS = Path("/sys/fs/cgroup")
_PROCESS = Path("/proc/self")


def require(nbytes: float, what: str) -> None:
    """Raise LimitError unless ``nbytes`` more bytes fit. ``what`` is the subject of the message."""
    if nbytes <= _NEGLIGIBLE:
        return
    room = available()
    if nbytes > room:
        raise LimitError(f"{what} would need {_spell(nbytes)} of memory, and {_spell(room)} is available")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available() -> int:
    """The bytes this process may still take, under physical memory, its cgroups and RLIMIT_AS."""
    page = os.sysconf("SC_PAGE_SIZE")
    mapped, resident = (int(pages) * page for pages in (_read(_PROCESS / "statm") or "0 0").split()[:2])
    room = min([os.sysconf("SC_PHYS_PAGES") * page, *_cgroup_limits()]) - resident
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        room = min(room, address_space - mapped)
    return max(room, 0)


def _cgroup_limits() -> Iterator[int]:
    """The limits on this process's control group and on its ancestors, in versions 1 and 2."""
    for line in _read(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            root, name = _CGROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = _CGROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            limit = _read(root / folder / name).strip()
            if limit.isdigit():
                yield int(limit)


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
