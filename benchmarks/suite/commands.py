"""Whole commands, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .common import since

PROPP = ("-m", "propp")
IMPORTS = ("-c", "import click, flint, gmpy2")
NINE_TERMS = (*PROPP, "unroll", "a(n) = n*a(n-1)", "--initial=1", "--to=8")
SIMPLE = "value H/N"
CLIFFS = (
    "value 1/(H-100) --p 3/4 --lead 201",
    "value 1/(N+10000) --p 3/4",
    "table (r-500)/(N+r) --p 4/5 --over r=1..3",
    "table A --p 19/20 --odds 5 --over r=1..100",
    "table (H/N)^r --p 3/4 --over r=1..100",
    "sum binomial(100,k)*binomial(200,n-k) --k 0..n --to 3",
    "sum binomial(n,k)/(k+100) --k 0..n --to 12",
    "sum binomial(k,8*(n-k)) --k 0..n --to 15",
    "value H/N --lead 1e6 --p 3/4",
    "value 1/(N+3)^3 --p 0.500000000001 --lead 2",
    "value H/N --p 0.9999999 --odds 1e6",
    "table (H/N)^r --over r=1..100",
    "table 1/(N+r+1000) --p 3/4 --over r=1..1000",
    "sum binomial(n,k) --k 0..n+10^9 --to 10",
    "table A --p 0.501 --lead 1000 --over r=1..100",
    "table A --p 3/4 --lead 1000 --over r=1..1000",
    "table 1/(N+10000) --lead d --over d=1..1000",
    "table (H/N)^100 --lead d --over d=1..1000",
    "table A --p 19/20 --odds 10 --over r=1..5000",
    "table H/N --p 3/4 --lead 30*d+1000 --over d=1..1000",
    "sum binomial(n,k)/(k+1000) --k 0..n --to 1000",
    "sum binomial(1000,k)*binomial(200,n-k) --k 0..n --to 1000",
    "sum binomial(k+n,k)/(k+100)/2^k --k 0..oo --to 100",
    "law --die 6 --lead 100000 --to 100010",
    "table H/N --p 3/4 --lead 10000*d --over d=1..100",
    "table H/N --lead 1000000*d --over d=1..100",
    "table (-1)^T --p 3/4 --lead d+1000 --over d=1..100",
    "table B --variance --over d=1000000000..1000000100",
    "table 1/(N+10000) --p 4/5 --lead d --over d=1..10 --exact",
    "table 1/(N+r) --p 3/4 --lead 200 --over r=1..1000 --exact",
    "value 1/(N+100000) --p 3/4 --exact",
    "value binomial(T,1000000) --p 3/4",
    "value 1/(N^2+10^18)",
    "value 1/(N+10^9) --die 4",
    "value 1/(N+10^9) --die 3",
    "sum binomial(n,k)/(k+1000000) --k 0..n --to 3000",
    "value (-1)^T/N --lead 1e9",
    "value (-1)^T/T! --lead 1e6",
    "value 1-falling(10^9,N)/10^(9*N)",
    "value N --p 3/4 --lead 1e9 --variance --exact",
    "value (X1/N)^1000000 --die 1/2,1/3,1/6",
    "sum (n+10^9)!/(k!*(n+10^9-k)!) --k 0..n --to 10",
    "value 1/(N+3)^3 --p 0.500000000001 --lead 2 --digits 1000",
    "value 1/(N+10^9) --p 0.5000001 --digits 200",
    "value 1/(N+1000) --p p",
    "value 1/N --die 3 --lead 10000",
    "table 1/(2*N-2*r-1) --p 3/4 --lead 100 --over r=1..10000",
    "table (r-500)/(N+r) --p 4/5 --over r=1..2000 --exact",
    "table A --p 3/4 --lead 10000 --over r=1..3 --exact",
    "sum k^2 --k 1..10^12+n --to 30",
)


def python(arguments: Sequence[object], limit: float = 60) -> None:
    """Raises a SubprocessError if the command fails, or is stopped after ``limit`` seconds."""
    command = [sys.executable, *map(str, arguments)]
    # With a pipe, the end is seen at once. Without one, a wait with a limit looks only every 50 ms.
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True, timeout=limit)


def table_of_a(rows: str, *more: object) -> tuple[object, ...]:
    return *PROPP, "table", "A", "--p=3/4", f"--over=r={rows}", *more


def decimal_loop(rows: int) -> tuple[str, str]:
    return "-c", f"import propp\nfor _ in propp.A('3/4').decimals(range(1, {rows + 1}), 30): pass"


class _Slow:
    """A run is long enough to be a sample."""

    number, repeat, warmup_time = 1, (1, 5, 3.0), 0


class StartUp(_Slow):
    def time_nine_terms(self) -> None:
        python(NINE_TERMS)

    def time_only_the_libraries(self) -> None:
        python(IMPORTS)


class Exports(_Slow):
    params = ("exact", "decimals")
    param_names = ("rows",)

    def setup_cache(self) -> Path:
        """asv runs this once, in a folder that it removes."""
        store = Path(tempfile.mkdtemp(dir="."), "a.sqlite").absolute()
        python(table_of_a("1..5000", "-o", store))
        return store

    def time_5000_rows(self, store: Path, rows: str) -> None:
        python([*PROPP, "table", store, "--format=jsonl", "-o", os.devnull, *["--exact"] * (rows == "exact")])


class Decimals(_Slow):
    params = ("csv", "jsonl", "text")
    param_names = ("format",)

    def time_200000_rows(self, form: str) -> None:
        python(table_of_a("1..200000", "--digits=30", f"--format={form}", "-o", os.devnull))


class _Limited(_Slow):
    """Where a commit refuses the command or takes too long, the benchmark ends soon."""

    limit = 6.0


class FarRow(_Limited):
    @since("propp.values.direct")
    def time_decimal_row_at_a_billion(self) -> None:
        python(table_of_a(f"{10**9}..{10**9}"), self.limit)


class Cliffs(_Limited):
    params = ((SIMPLE, *CLIFFS),)
    param_names = ("command",)

    @since("propp.values.runs")
    def time_command(self, command: str) -> None:
        python([*PROPP, *command.split()], self.limit)
