"""The sum of terms that move from row to row by a rational factor. The kernel is ``src/series/terms.h``.

The kernel works in floating point, where nothing cancels, so a count of its roundings bounds their error.
"""

from flint import fmpz

from propp.base.balls import arb
from propp.errors import Declined
from propp.series.quadrature._terms import MovingTerms

_MOST_TWOS = 2**40  # in a term, beside the first, or in a ratio
_MOST_ROUNDINGS = 2**48  # with these two limits no exponent overflows

Powers = list[tuple[list[fmpz], int]]
"""Each polynomial has its positive coefficients, lowest first, and its exponent."""


def roundings(powers: Powers) -> int:
    """Count the roundings in one row: by Horner's rule at a rounded point, by the power, and by the ratio."""
    return 2 + sum(abs(e) * (4 * len(poly) + 1) for poly, e in powers)


def _dyadic(x: arb, less: int = 0) -> tuple[int, int]:
    mantissa, twos = map(int, x.mid().man_exp())
    if abs(twos - less) > _MOST_TWOS:
        raise Declined("the terms are too far apart")
    return mantissa, twos - less


class MovingSum:
    """It sums terms at points that are not negative. ``bits`` allows for what the roundings add up to."""

    def __init__(self, points: list[arb], ratios: list[arb], values: list[arb], bits: int) -> None:
        live = [
            item for item in zip(points, ratios, values, strict=True) if not any(map(arb.is_zero, item[1:]))
        ]
        size = 1 + -(-bits // 64)
        good = min(
            [64 * (size - 1), *(x.rel_accuracy_bits() for item in live for x in item if not x.is_zero())]
        )
        if good < 8:
            raise Declined("a term is too close to zero")
        self._unit, self._count = arb(2) ** (3 - good), 1 + 4 * len(live)
        self._twos = int(live[0][2].mid().man_exp()[1]) if live else 0
        self._terms = MovingTerms(
            [(_dyadic(x), _dyadic(r), _dyadic(y, self._twos)) for x, r, y in live], size
        )

    def moved(self, powers: Powers) -> arb:
        """Return the next row's sum. No rounding changes a logarithm by more than ``_unit``."""
        self._count += roundings(powers)
        if self._count > _MOST_ROUNDINGS:
            raise Declined("the powers are too high")
        error, total = arb(0, self._unit * self._count).exp(), arb(0)
        for above, below, twos in self._terms.move(powers):
            total += arb(above) / below * arb((1, twos + self._twos)) * error
        return total
