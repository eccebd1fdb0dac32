"""A bound on the terms of a wide block, from their values at its two ends."""

from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz_poly

from propp.balls import arb
from propp.values.blocks import Blocks
from propp.values.gauss import RADIUS

_NEXT = fmpz_poly([1, 1])


class End(NamedTuple):
    """G and its derivative at some k."""

    height: arb
    slope: arb


def _keeps_its_sign(poly: fmpz_poly, low: int, high: int) -> bool:
    """True only if it has no zero from low to high, by Descartes' rule."""
    first, *others = poly(fmpz_poly([low, high - low])).coeffs()
    last, *others = fmpz_poly([first, *others][::-1])(_NEXT).coeffs()
    return bool(first * last > 0) and all(c * first >= 0 for c in others)


class Outline:
    """G is the logarithm of the terms' size, with Stirling's formula for each factorial.

    That is off by less than ``1/(12 z)``, and its second derivative is a rational function.
    """

    def __init__(self, series: Blocks) -> None:
        self._series, self._ends, self._plain = series, dict[int, End](), list[tuple[int, int]]()
        self._polys = [(f, f.derivative(), e) for f, e in series.polys]
        lines = [(fmpq_poly([b, a]), a * a * e) for a, b, e in series.gammas]
        bends = [((z + fmpq(1, 2)) * times, z * z) for z, times in lines]
        bends += [((slope.derivative() * f - slope * slope) * e, f * f) for f, slope, e in self._polys]
        below = prod((down for _, down in bends), start=fmpq_poly(1))
        bend = sum((up * (below // down) for up, down in bends), fmpq_poly())
        self._signed = [f.numer() for f in (bend, *(f for f, _ in series.polys)) if f.degree() > 0]

    def end(self, k: int) -> End:
        """Not finite at a zero."""
        if k not in self._ends:
            height, slope = self._series.line()
            height, root = height + slope * k, (2 * arb.pi()).log() / 2
            for a, b, e in self._series.gammas:
                z = arb(a * k + b)
                log = z.log()
                height, slope = height + ((z - 0.5) * log - z + root) * e, slope + (log - 0.5 / z) * (a * e)
            for f, derivative, e in self._polys:
                value = arb(f(k))
                height, slope = height + abs(value).log() * e, slope + arb(derivative(k) * e) / value
            self._ends[k] = End(height, slope)
        return self._ends[k]

    def error(self, low: int) -> fmpq:
        """Of G, from low on."""
        return sum((abs(e) / (12 * (a * low + b)) for a, b, e in self._series.gammas), fmpq(0))

    def rise(self, low: int, high: int) -> float:
        """Roughly, how far G rises on the block's disc."""
        first, last = (float(self.end(k).slope * (high - low)) for k in (low, high))
        return float(RADIUS) * (abs(first + last) + float(RADIUS) * abs(first - last)) / 2

    def most(self, low: int, high: int) -> arb | None:
        """A bound on the sum of the sizes, if G' is monotonic from low to high and G has no peak there."""
        if not any(a <= low and high <= b for a, b in self._plain):
            if not all(_keeps_its_sign(f, low, high) for f in self._signed):
                return None
            self._plain.append((low, high))
        first, last = self.end(low), self.end(high)
        if not (first.slope <= 0 or last.slope >= 0):
            return None
        return (first.height.max(last.height) + self.error(low)).upper().exp() * (high - low)
