"""What the fair coin's long rounds cost, as multiples of tossing up to the horizon and no further."""

from collections.abc import Iterator
from fractions import Fraction

from benchmarks.measure import Row, seconds
from benchmarks.suite.fair import many_leads, many_rounds
from propp.simulation.kernels.coin import HORIZON, CoinSampler
from propp.simulation.run import play

_YARDSTICK = "tossing them to the horizon"


def _tossing(leads: range, rounds: int) -> None:
    for lead in leads:
        play(CoinSampler(Fraction(1, 2), lead, 1).within(lead + 2 * HORIZON), rounds, seed=1, threads=1)


def fair() -> Iterator[Row]:
    ours, theirs = seconds(many_rounds, 10**9), seconds(_tossing, range(1, 2), 10**9)
    yield Row("10^9 fair rounds, drawn and sorted", ours, _YARDSTICK, theirs)
    leads = range(10, 1001, 10)  # more than the cache of staircases holds
    ours, theirs = seconds(many_leads, leads), seconds(_tossing, leads, 10**4)
    yield Row("10^4 fair rounds at each of 100 leads to 1,000", ours, _YARDSTICK, theirs)
