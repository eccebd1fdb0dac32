"""What a second core gains: whole commands on two cores, against the same on one."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import Row, once
from benchmarks.suite.commands import table_of_a


def _on(cores: list[int], rows: str, folder: bool) -> float:
    """The wall time of the exact table of A, written to nowhere or into a new folder of stores."""
    with tempfile.TemporaryDirectory() as place:
        command = table_of_a(rows, "--exact", "-o", f"{place}/" if folder else os.devnull)
        pinned = partial(os.sched_setaffinity, 0, cores)
        return once(partial(subprocess.run, [sys.executable, *command], check=True, preexec_fn=pinned))


def cores() -> Iterator[Row]:
    two = sorted(os.sched_getaffinity(0))[:2]
    for work, rows, folder in ("as text", "1..50000", False), ("into a folder", "1..40000", True):
        turns = [[_on(some, rows, folder) for some in (two, two[:1])] for _ in range(3)]
        ours, theirs = map(min, zip(*turns, strict=True))
        yield Row(f"exact A to {rows[3:]} {work}, two cores", ours, "one core", theirs, most=0.62)
