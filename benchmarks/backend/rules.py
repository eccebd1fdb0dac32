"""What other stopping rules cost, as a multiple of a plain loop. Here a smaller ratio is better."""

from collections.abc import Iterator
from functools import partial

from gmpy2 import mpq

import propp
from benchmarks.measure import Row, seconds
from benchmarks.suite import loops


def _shares(last: int) -> Iterator[tuple[mpq, int]]:
    """The mean of H/N at the m-th head, as a + b log 2. It is m I(m), where I(m) + I(m+1) = 1/m."""
    rational, sign = mpq(0), 1
    for m in range(1, last + 1):
        yield m * rational, m * sign
        rational, sign = mpq(1, m) - rational, -sign


def _table(last: int) -> Iterator[propp.Value]:
    return propp.Coin(until="H = m").family("H/N", "m").table(range(1, last + 1))


def rules() -> Iterator[Row]:
    *_, row = _table(99)
    assert [*_shares(99)][-1] == (row.exact["1"], row.exact["log(2)"])
    work, last = "exact `H/N` until `H = m` to 50,000, with its proof", 50_000
    yield Row(work, seconds(_table, last), "a gmpy2 loop", seconds(_shares, last), most=1)
    for until in "HH", "abs(H-T) = 5":
        ours = seconds(partial(propp.Coin(until=until).play, 10**9, seed=1, threads=1))
        theirs = 100 * seconds(loops.c_rule(until), 10**7)
        yield Row(f"10^9 rounds until `{until}`", ours, "C loop (10^7 rounds, times 100)", theirs, most=0.01)
