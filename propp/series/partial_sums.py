"""Partial sums of the series with t(0) = 1 and t(k+1)/t(k) = a(k)/b(k), in balls at the working precision.

A run of terms from k on is three integers (p, q, s). The term after it is ``t(k) p/q``, and its sum is
``t(k) s/q``. Two runs in a row join to ``(p p', q q', s q' + p s')``.
"""

from collections.abc import Callable
from typing import TypeVar

from flint import fmpz, fmpz_poly

from propp.base.balls import arb, precision, working_bits
from propp.plan.series_crossovers import BLOCK_DEGREE, BLOCK_TERMS

T = TypeVar("T")
_Run = tuple[fmpz, fmpz, fmpz]

_X = fmpz_poly([0, 1])
_LEAST_SHARE = 64  # no run is shorter than this part of the precision, since its sum is added at all of it


def bounded(small: fmpz_poly, large: fmpz_poly, start: int) -> bool:
    """Tell whether the coefficients prove ``|small(k)| <= large(k)`` for every ``k >= start``."""
    return all(c >= 0 for f in (large - small, large + small) for c in f(_X + start).coeffs())


def balanced_product(leaf: Callable[[int], T], join: Callable[[T, T], T], indices: range) -> T:
    """Join the leaves at one or more indices in their order, by halves, so that operands are alike in length.

    >>> balanced_product(str, "({} {})".format, range(4))
    '((0 1) (2 3))'
    """
    if not (half := len(indices) // 2):
        return leaf(indices[0])
    return join(balanced_product(leaf, join, indices[:half]), balanced_product(leaf, join, indices[half:]))


def _joined(first: _Run, second: _Run) -> _Run:
    return first[0] * second[0], first[1] * second[1], first[2] * second[1] + first[0] * second[2]


def _exponent(ball: arb) -> int:
    """Return an e for which the ball lies within ``2^e`` of 0."""
    with precision(32):
        mantissa, exponent = abs(ball).upper().man_exp()
    return int(mantissa.bit_length() + exponent)


class PartialSum:
    """It holds the sum of the terms before ``k``, and the term at ``k``. It adds one block at a time.

    A block is a short run, as polynomials in k. The contents of a and b may be long, so they are kept out of
    the blocks' products.
    """

    def __init__(self, a: fmpz_poly, b: fmpz_poly) -> None:
        self.a, self.b = a, b
        self.k, self.total, self.term = 0, arb(0), arb(1)
        self.contents = up, down = a.content() or fmpz(1), b.content()
        self.length, self.block = 1, (a // up, b // down, b)
        self.growing = b.degree() < BLOCK_DEGREE

    def _grow(self, end: int) -> None:
        while self.growing and end - self.k > 8 * self.length:
            (a, b, s), (c, d, t) = self.block, (f(_X + self.length) for f in self.block)
            up, down = self.contents
            self.block = a * c, b * d, s * (d * down) + (a * up) * t
            self.length, self.contents = 2 * self.length, (up * up, down * down)
            short = self.block[2].height_bits() < 512 + working_bits()
            self.growing = short and self.block[1].degree() < BLOCK_DEGREE and self.length < BLOCK_TERMS

    def run(self, end: int) -> None:
        """Add the terms before ``end``, and any more that the last block holds."""
        self._grow(end)
        (a, b, s), (up, down) = self.block, self.contents
        while self.k < end:
            scaled = self.term / (b(self.k) * down)
            self.total += scaled * s(self.k)
            self.term = scaled * (a(self.k) * up)
            self.k += self.length


class SplitSum(PartialSum):
    """It joins blocks by binary splitting, into runs about as long as the precision that their terms need.

    So memory stays a small multiple of the precision, however many terms there are.
    """

    def _grow(self, end: int) -> None:
        """Also cancel what the parts of a block share, which is nearly all of a polynomial factor of t."""
        super()._grow(end)
        a, b, s = self.block
        common = b.gcd(a).gcd(s)
        self.block = a // common, b // common, s // common

    def _leaf(self, k: int) -> _Run:
        (a, b, s), (up, down) = self.block, self.contents
        return a(k) * up, b(k) * down, s(k)

    def _needed(self) -> int:
        """Return the precision for the next run. Terms that never rise again spare what they have fallen."""
        bits, fallen = working_bits(), _exponent(self.total) - _exponent(self.term)
        if fallen <= 0 or not bounded(self.a, self.b, self.k):
            return bits
        return max(bits - fallen, bits // _LEAST_SHARE + 64)

    def _reach(self, bits: int, at: int) -> int:
        """Return where a run from k ends if it has so many bits, and its blocks are like the one ``at``."""
        return self.k + self.length * (1 + bits // max(x.bit_length() for x in self._leaf(at)))

    def run(self, end: int) -> None:
        self._grow(end)
        while self.k < end and not self.term.is_zero():
            bits = self._needed()
            stop = self._reach(bits, min(end, self._reach(bits, self.k)))
            starts = range(self.k, min(end, stop), self.length)
            p, q, s = balanced_product(self._leaf, _joined, starts)
            with precision(bits):
                scaled = self.term / q
                part, self.term = scaled * s, scaled * p
            self.total += part
            self.k = starts[-1] + self.length
