"""What tables and commands cost, as multiples of a yardstick. Here a smaller ratio is better."""

import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from benchmarks.measure import Row, in_turns, once, seconds
from benchmarks.suite import commands as lines
from benchmarks.suite.commands import PROPP, python, table_of_a
from benchmarks.suite.passes import CASES, pass_seconds, table_seconds

_CLIFF_SECONDS = 6  # a command that takes longer is stopped


def passes() -> Iterator[Row]:
    for name, case in CASES.items():
        family, work = case.family(), f"{name} to {case.rows:,}, p = {case.p}, CPU time"
        ours, theirs = in_turns(
            partial(table_seconds, family, case.rows, case.form), partial(pass_seconds, family, case.rows)
        )
        yield Row(work, ours, "one pass", theirs, most=case.target)


def _limited(arguments: Sequence[object]) -> float:
    """Infinite for a command that is refused or stopped."""
    try:
        return seconds(python, arguments, _CLIFF_SECONDS)
    except subprocess.SubprocessError:
        return float("inf")


def commands() -> Iterator[Row]:
    def write(name: str, arguments: Sequence[object]) -> float:
        Path(folder, name).unlink(missing_ok=True)
        return once(python, [*arguments, "-o", Path(folder, name)], 300)

    with tempfile.TemporaryDirectory() as folder:
        forms = "csv", "jsonl", "text"
        tables = (table_of_a("1..1000000", "--digits=30", f"--format={form}") for form in forms)
        loop, *times = in_turns(
            partial(once, python, lines.decimal_loop(10**6)),
            *(partial(write, "rows", table) for table in tables),
        )
        for form, ours in zip(forms, times, strict=True):
            yield Row(f"10^6 rows of A, 30 digits, as {form}", ours, "a loop over decimals", loop, most=1.3)
        export, work = (*PROPP, "table", Path(folder, "a.sqlite")), "a store of A to 20,000"
        stored, afresh, ours, decimals = in_turns(
            partial(write, "a.sqlite", table_of_a("1..20000")),
            partial(write, "a.jsonl", table_of_a("1..20000", "--exact")),
            partial(write, "a.jsonl", (*export, "--exact")),
            partial(write, "a.csv", export),
        )
        yield Row(f"{work}, exported as exact JSON lines", ours, "making that file afresh", afresh, most=2.5)
        yield Row(f"{work}, as decimals", decimals, "writing the store", stored, most=1.5)
    far, near = (_limited(table_of_a(f"{r}..{r}")) for r in (10**9, 9))
    yield Row("the decimal row r = 10^9 of A", far, "the row r = 9", near, most=2)
    ours, theirs = in_turns(partial(once, python, lines.NINE_TERMS), partial(once, python, lines.IMPORTS))
    yield Row("unroll of nine terms", ours, f"`{lines.IMPORTS[1]}`", theirs, most=1.8)


def cliffs() -> Iterator[Row]:
    """The yardstick is timed beside each command, and its best counts: a slow spell flatters them all."""
    simple = [*PROPP, *lines.SIMPLE.split()]
    times = [(_limited([*PROPP, *command.split()]), once(python, simple)) for command in lines.CLIFFS]
    best = min(theirs for _, theirs in times)
    for command, (ours, _) in zip(lines.CLIFFS, times, strict=True):
        yield Row(f"`{command}`", ours, f"`{lines.SIMPLE}`", best, most=8)
