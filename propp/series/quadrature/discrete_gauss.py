"""Gauss's rule for a sum over consecutive integers: few points that sum every low polynomial exactly."""

from collections.abc import Iterator
from functools import lru_cache
from math import ceil, log2

from flint import fmpq

from propp.base.balls import arb, arb_poly, precision, working_bits
from propp.errors import LimitError

RADIUS = fmpq(3, 2)
"""The term must be bounded on a disc about a block's centre, whose radius is so many widths of the block."""

_ELLIPSE = fmpq(29, 5)  # Bernstein's ellipse with this sum of axes lies in that disc
_NEWTON_STEPS = 100


def points_for(bits: float) -> int:
    """Return enough points for a ``rule_error`` of ``2^-bits``, rounded up so that blocks share rules."""
    least = max(1, ceil((bits + 3) / log2(float(_ELLIPSE**2))))
    grain = max(2, 1 << least.bit_length() >> 4)
    return -(-least // grain) * grain


def rule_error(points: int) -> arb:
    """Bound the rule's error, divided by the block's width and the term's bound on the disc.

    Chebyshev's series leaves less than half of this, and both the rule and the sum have positive weights.
    """
    return 5 / arb(_ELLIPSE) ** (2 * points)


def _roots(squared: arb_poly, slope: arb_poly, bits: int) -> Iterator[arb]:
    """Yield the positive t with ``squared(t^2) = 0``, which are all below 1 and draw apart towards 0.

    Newton's method finds each with the earlier ones divided out, and a change of sign proves it.
    """
    found: list[float] = []
    t, above, small, lost = arb(1), arb(1), arb(2) ** -bits, working_bits() - bits
    for _ in range(squared.degree()):
        good = 0
        for _ in range(_NEWTON_STEPS):
            with precision(lost + min(bits, 4 * max(good, 16))):
                rough, square = float(t), t * t
                value = squared(square)
                step = (value / (slope(square) * t - value * sum(1 / (rough - x) for x in found))).mid()
                t = (t - step).mid()
            mantissa, exponent = step.man_exp()
            good = min(-int(mantissa.bit_length() + exponent) if mantissa else bits, 4 * max(good, 16))
            if 2 * good > bits + 32:
                break
        low, high = t - small, t + small
        if not (squared(low * low) * squared(high * high) < 0 < low and high + small < above):
            raise LimitError("the points of a rule for summing could not be told apart")
        yield low.union(high)
        found.append(float(t))
        t, above = (2 * t - above).mid(), t


@lru_cache(256)
def rule(width: int, points: int, bits: int) -> tuple[list[arb], list[arb]]:
    """Return the offsets from the centre, and the weights, of an even number of points below the width.

    They are the roots of Gram's polynomial, and the residues of its continued fraction's last convergent.
    """
    with precision(bits + 3 * points + 96):
        t, half = arb_poly([0, 1]), arb(fmpq(width, 2))
        below, above = (arb_poly([1]), t), (arb_poly(), arb_poly([width]))
        for j in range(1, points):
            beta = arb(fmpq(j * j * (width * width - j * j), width * width * (4 * j * j - 1)))
            below, above = ((new, t * new - old * beta) for old, new in (below, above))
        squared, odd = arb_poly(below[1].coeffs()[::2]), arb_poly(above[1].coeffs()[1::2])
        slope = squared.derivative() * 2
        roots = list(_roots(squared, slope, bits + 3 * points // 2 + 32))
        weights = [odd(x * x) / slope(x * x) for x in roots]
        return [x * side for side in (half, -half) for x in roots], 2 * weights
