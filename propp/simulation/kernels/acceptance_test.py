"""This module decides, in balls, the acceptance tests of a binomial draw that doubles cannot settle."""

from collections.abc import Callable
from fractions import Fraction

from propp.base.balls import arb
from propp.base.numbers import precision
from propp.simulation.kernels._binomial import SHRINK
from propp.simulation.kernels._toss import Stream

_SPARE_BITS = 256  # log n! has up to 107 bits before the point


class AcceptanceTest:
    """This compares uniform numbers U, given by their first word, with exact values.

    ``chance`` is the lesser of the chances of success and of failure, and ``flipped`` says it is the latter.
    """

    def __init__(self, chance: Fraction, bits: Stream) -> None:
        self.chance, self.flipped, self._bits = min(chance, 1 - chance), 2 * chance > 1, bits

    def succeeds(self, word: int) -> bool:
        """Return whether U < chance."""
        return self._below(word, lambda: _ball(self.chance))

    def accepts(self, n: int, m: int, k: int, step: int, word: int) -> bool:
        """Return whether U < SHRINK 2^step f(k) / f(m), where f is the law of n trials."""

        def log_weight(i: int) -> arb:
            log_odds = _ball(self.chance / (1 - self.chance)).log()
            return i * log_odds - arb(i + 1).lgamma() - arb(n - i + 1).lgamma()

        return self._below(word, lambda: (log_weight(k) - log_weight(m)).exp() * arb(SHRINK) * (1 << step))

    def _below(self, level: int, value: Callable[[], arb]) -> bool:
        """Decide whether U < value, for U in [level, level + 1) / 2^64. Both get digits until they differ."""
        places = 64
        while True:
            with precision(places + _SPARE_BITS):
                scaled = value() * (1 << places)
                if scaled >= level + 1:
                    return True
                if scaled <= level:
                    return False
            level, places = level << 64 | int(self._bits.words(1)[0]), places + 64


def _ball(x: Fraction) -> arb:
    return arb(x.numerator) / x.denominator
