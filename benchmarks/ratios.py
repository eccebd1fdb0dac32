"""Print our speed as ratios to baselines, both measured now: ``python -m benchmarks.ratios [GROUP ...]``.

``measure`` has the clocks, and docs/performance.md the method.
"""

import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from gmpy2 import mpq, mpz

import propp
from benchmarks import baselines, costs
from benchmarks.backend.cores import cores
from benchmarks.backend.far_terms import far_terms
from benchmarks.backend.guesses import guesses
from benchmarks.backend.long_series import long_series
from benchmarks.backend.residues import residues
from benchmarks.backend.rules import rules
from benchmarks.backend.window import windows
from benchmarks.cells import cells
from benchmarks.fair import fair
from benchmarks.measure import Row, once, seconds
from benchmarks.simulated import simulated
from benchmarks.suite import loops
from benchmarks.suite.common import APERY
from propp.simulation.chunk import Chunk


def ready(name: str, p: str) -> propp.Family:
    """A family whose recurrence is derived, as the baseline's is."""
    family: propp.Family = getattr(propp, name)(p)
    _ = family[10]
    return family


def exact() -> Iterator[Row]:
    for name, p, loop, target in (
        ("A", "3/4", baselines.a_rows, 15),
        ("A", "3/5", baselines.a_rows, 15),
        ("B", "3/4", baselines.b_rows, 1),
    ):
        ours = seconds(ready(name, p).table, range(1, 20_001))
        yield Row(f"exact {name} to 20,000, p = {p}", ours, "mpq loop", seconds(loop, mpq(p), 20_000), target)
    for work, first, kind, last, target in (
        ("Apery's companion to 10,000", (0, 6), mpq, 10_000, 15),
        ("Apery numbers to 20,000", (1, 5), mpz, 20_000, 1),
    ):
        ours = seconds(propp.Recurrence(APERY, first).terms, range(last + 1))
        yield Row(work, ours, "PARI/GP", partial(baselines.pari_apery, *first, last), target)
        theirs = seconds(baselines.apery_terms, *map(kind, first), last)
        yield Row(work, ours, f"{kind.__name__} loop", theirs, target)


def far() -> Iterator[Row]:
    ours = seconds(lambda: propp.Recurrence(APERY, [1, 5])[10**6])
    yield Row("Apery number 10^6, all cores", ours, "fmpz_mat tree", seconds(baselines.apery_far, 10**6), 3)


def text() -> Iterator[Row]:
    def write_bytes(path: Path, size: int) -> None:
        with path.open("wb") as file:
            file.writelines([b"7" * 2**20] * (size >> 20))

    def fresh(work: Callable[[], object]) -> float:
        path.unlink(missing_ok=True)
        return once(work)

    with tempfile.TemporaryDirectory() as folder:
        path, work = Path(folder, "a.jsonl"), "A to 20,000 as text, whole command, all cores"
        command = [sys.executable, "-m", "propp", *["table", "A", "--p=3/4", "--over=r=1..20000", "--exact"]]
        ours = min(fresh(partial(subprocess.run, [*command, "-o", path], check=True)) for _ in range(3))
        size = path.stat().st_size
        yield Row(
            work, ours, "mpq loop and str", fresh(partial(baselines.a_text, mpq(3, 4), 20_000, path)), 8
        )
        yield Row(work, ours, f"only writing {size / 1e6:.0f} MB", fresh(partial(write_bytes, path, size)))


def decimals() -> Iterator[Row]:
    for name in "AB":
        family, work = ready(name, "3/4"), f"10^6 rows of {name}, 30 digits"
        tenth, ours = (seconds(family.decimals, range(1, rows + 1), 30) for rows in (10**5, 10**6))
        theirs = 20 * seconds(baselines.hyper_rows, name, range(10, 10**6, 20))
        yield Row(work, ours, "mpmath hyper (every 20th row, times 20)", theirs, 10)
        yield Row(work, ours, "our own 10^5 rows, times 10", 10 * tenth)
    family = propp.Coin("3/4").family("rising(H,r)/rising(N,r)", "r", variance=True)
    _ = family[10]
    tenth, ours = (seconds(family.decimals, range(1, rows + 1), 30) for rows in (10**5, 10**6))
    yield Row("10^6 variances of A, 30 digits", ours, "our own 10^5 rows, times 10", 10 * tenth)


def telescoping() -> Iterator[Row]:
    propp.telescope("binomial(n,k)")
    for power in 7, 8:
        ours = seconds(propp.telescope, f"binomial(n,k)^{power}")
        yield Row(
            f"proof for binomial(n,k)^{power}", ours, "Maxima", partial(baselines.maxima_telescope, power), 25
        )
    ours = seconds(lambda: propp.Coin("p", lead="d+1").family("(H/N)^2", over="d").proof)
    yield Row(
        "proof for (H/N)^2 over d, any p",
        ours,
        "Maxima on binomial(n,k)^6",
        partial(baselines.maxima_telescope, 6),
        1,
    )


def tossing() -> Iterator[Row]:
    def billion(loop: Callable[[mpq], Callable[[int], float]], p: str) -> float:
        return 50 * seconds(loop(mpq(p)), 2 * 10**7)

    bare = seconds(Chunk(1, seed=1).bits().ones, 10**10) / 10**10
    for p in "3/4", "3/5":
        play = partial(propp.Coin(p).play, 10**10, seed=1, threads=1)
        ours, work = seconds(play) / 10, f"10^9 rounds, p = {p}"
        yield Row(work, ours, "C loop", billion(loops.c_coin, p), 100)
        yield Row(work, ours, "Numba", partial(billion, baselines.numba_coin, p))
        yield Row(work, ours, "only making and counting its bits", bare * play()._played.batch.bits / 10, 0.6)
    play = partial(propp.Coin().play, 10**9, seed=1, threads=1)
    ours, work = seconds(play), "10^9 fair rounds"
    yield Row(work, ours, "C loop at p = 3/4", billion(loops.c_coin, "3/4"), 1)
    yield Row(work, ours, "only making and counting its bits", bare * play()._played.batch.bits, 0.6)
    for p in "1/2", "3/4":
        ours = seconds(partial(propp.Coin(p).play, tosses=10**12, seed=1))
        theirs = bare * 10**12
        yield Row(f"a stream of 10^12 tosses, p = {p}, all cores", ours, "only 10^12 bits, one core", theirs)


def rolling() -> Iterator[Row]:
    for faces in "1/2,1/3,1/6", 6:
        die = propp.Die(faces)
        ours = seconds(partial(die.simulate, "X1/N", 10**9, seed=1, threads=1))
        theirs = 50 * seconds(loops.c_die(die.chances), 2 * 10**7)
        yield Row(f"10^9 rounds of the die {faces}", ours, "C loop", theirs, 5)


GROUPS = {group.__name__: group for group in (exact, far, text, decimals, telescoping, tossing, rolling)}
GROUPS |= {
    group.__name__: group for group in (costs.passes, costs.commands, costs.cliffs, simulated, cells, fair)
}
GROUPS |= {
    group.__name__: group for group in (far_terms, windows, residues, long_series, guesses, cores, rules)
}


def line(row: Row) -> str:
    try:
        theirs = row.theirs() if callable(row.theirs) else row.theirs
    except baselines.Unavailable as reason:
        return f"| {row.work} | {row.ours:.3g} s | {reason} | | | |"
    if row.most is not None:
        cost = row.ours / theirs
        ours = f"{row.ours:.3g} s" if math.isfinite(cost) else "no answer in time"
        times = f"{cost:.3g} times as long" if math.isfinite(cost) else ""
        target = f"at most {row.most}" + ", missed" * (not cost <= row.most)
        return f"| {row.work} | {ours} | {row.baseline} | {theirs:.3g} s | {times} | {target} |"
    ratio = theirs / row.ours
    target = "" if row.target is None else f"{row.target}x" + ", missed" * (ratio < row.target)
    return f"| {row.work} | {row.ours:.3g} s | {row.baseline} | {theirs:.3g} s | {ratio:.3g}x | {target} |"


def main(names: list[str]) -> None:
    if not GROUPS.keys() >= set(names):
        sys.exit(f"the groups are {', '.join(GROUPS)}")
    print("| work | propp | baseline | its time | ratio | target |\n" + "| --- " * 6 + "|")
    for name in names or GROUPS:
        for row in GROUPS[name]():
            print(line(row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
