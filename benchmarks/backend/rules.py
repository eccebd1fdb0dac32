"""What rounds under other stopping rules cost, as a multiple of a C loop. Here a smaller ratio is better."""

from collections.abc import Iterator
from functools import partial

import propp
from benchmarks.measure import Row, seconds
from benchmarks.suite import loops


def rules() -> Iterator[Row]:
    for until in "HH", "abs(H-T) = 5":
        ours = seconds(partial(propp.Coin(until=until).play, 10**9, seed=1, threads=1))
        theirs = 100 * seconds(loops.c_rule(until), 10**7)
        yield Row(f"10^9 rounds until `{until}`", ours, "C loop (10^7 rounds, times 100)", theirs, most=0.01)
