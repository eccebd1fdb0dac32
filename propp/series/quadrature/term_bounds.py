"""Bounds on a block of terms: on the real line from its two ends, and on a disc about it.

With Stirling's formula the term's logarithm has a rational second derivative, so Descartes' rule shows where
a wide block is bounded by its ends. The bound on a disc gives the error of Gauss's rule.
"""

from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz_poly

from propp.base.balls import arb, arb_poly, arb_series
from propp.series.quadrature.discrete_gauss import RADIUS
from propp.series.quadrature.term import SeriesTerm

_CLEAR = fmpq(3, 5)  # the disc's radius, at most, over its centre's distance from a zero or a pole
_TERMS = 6  # of a Taylor series, for each factor of the product
_NEXT = fmpz_poly([1, 1])


class DiscBound(NamedTuple):
    """It holds G at a block's centre, and how far the term's logarithm passes that on the block's disc."""

    centre: arb
    around: arb


def _keeps_its_sign(poly: fmpz_poly, low: int, high: int) -> bool:
    """Tell whether Descartes' rule shows that the polynomial has no zero from low to high."""
    first, *others = fmpz_poly(poly(fmpz_poly([low, high - low])).coeffs()[::-1])(_NEXT).coeffs()
    return len(others) == poly.degree() and all(c * first > 0 for c in others)


def norm(poly: arb_poly) -> arb:
    """Bound the polynomial's size on the unit disc."""
    return sum(map(abs, poly.coeffs()), arb(0))


class TermBounds:
    """G is the logarithm of the terms' size, with Stirling's formula for each factorial.

    G'' is the rational function ``_bend / _below``, in which large factorials cancel exactly.
    """

    def __init__(self, series: SeriesTerm) -> None:
        self._series, self._polys = series, [(f, f.derivative(), e) for f, e in series.polys]
        self._known: dict[int | fmpq, tuple[arb, arb]] = {}
        self._plain: list[tuple[int, int]] = []  # where G' is monotonic
        lines = [(fmpq_poly([b, a]), a * a * e) for a, b, e in series.gammas]
        bends = [((z + fmpq(1, 2)) * times, z) for z, times in lines]
        bends += [((slope.derivative() * f - slope * slope) * e, f) for f, slope, e in self._polys]
        self._factors = [f for _, f in bends]
        self._below = prod(self._factors, start=fmpq_poly(1)) ** 2
        self._bend = sum((up * (self._below // f**2) for up, f in bends), fmpq_poly())
        self._signed = [f.numer() for f in (self._bend, *(f for f, _ in series.polys)) if f.degree() > 0]

    def at(self, k: int | fmpq) -> tuple[arb, arb]:
        """Return G and G'. They are not finite at a zero."""
        if k not in self._known:
            height, slope = self._series.line()
            height, root = height + slope * k, (2 * arb.pi()).log() / 2
            for a, b, e in self._series.gammas:
                z = arb(a * k + b)
                log = z.log()
                height, slope = height + ((z - 0.5) * log - z + root) * e, slope + (log - 0.5 / z) * (a * e)
            for f, derivative, e in self._polys:
                value = arb(f(k))
                height, slope = height + abs(value).log() * e, slope + arb(derivative(k) * e) / value
            self._known[k] = height, slope
        return self._known[k]

    def error(self, low: int | fmpq, high: int | fmpq) -> fmpq:
        """Bound G's error for Re k from low to high. Stirling's formula is off by under ``1/(12 Re z)``."""
        return sum((abs(e) / (12 * (min(a * low, a * high) + b)) for a, b, e in self._series.gammas), fmpq(0))

    def most(self, low: int, high: int) -> arb | None:
        """Bound the sum of the sizes, if G' is monotonic from low to high and G has no peak there."""
        if not any(a <= low and high <= b for a, b in self._plain):
            if not all(_keeps_its_sign(f, low, high) for f in self._signed):
                return None
            self._plain.append((low, high))
        (first, rise), (last, fall) = self.at(low), self.at(high)
        if not (rise <= 0 or fall >= 0):
            return None
        return (first.max(last) + self.error(low, high)).upper().exp() * (high - low)

    def rise(self, low: int, high: int) -> float:
        """Estimate how far G rises on the block's disc."""
        first, last = (float(self.at(k)[1] * (high - low)) for k in (low, high))
        return float(RADIUS) * (abs(first + last) + float(RADIUS) * abs(first - last)) / 2

    def bound(self, low: int, high: int) -> DiscBound | None:
        """Bound the term on the block's disc, if that keeps clear of zeros and poles, and of negative k.

        In ``t = (k - centre)/radius``, G'' is a polynomial plus ``t^length * left / below``. That is
        integrated twice.
        """
        centre, radius = fmpq(low + high - 1, 2), RADIUS * (high - low)
        if centre < radius:
            return None
        least = fmpq(1)
        for factor in self._factors:
            first, *others = map(abs, factor(fmpq_poly([centre, radius / _CLEAR])).coeffs())
            if not sum(others) <= first > 0:
                return None
            least *= first - fmpq_poly([0, *others])(_CLEAR)
        line, length = fmpq_poly([centre, radius]), _TERMS * len(self._factors) + 1
        bend, below = arb_poly(self._bend(line) * radius**2), arb_poly(self._below(line))
        taylor = arb_poly((arb_series(bend, prec=length) / arb_series(below, prec=length)).coeffs())
        left = norm(arb_poly((bend - taylor * below).coeffs()[length:]))
        height, slope = self.at(centre)
        around = abs(slope * radius) + norm(taylor.integral().integral()) + left / (least * length) ** 2
        return DiscBound(height, around + self.error(centre - radius, centre + radius))
