"""Certified digits of an infinite sum straight from its terms, however large its constants are.

The range of k is cut into blocks, and the block with the largest bound is worked on first. So the time grows
with the logarithm of the number of terms that matter.
"""

import heapq
from collections.abc import Iterator
from itertools import count
from math import ceil, exp, inf, log

from propp.algebra.approximate import ball
from propp.algebra.expression import Expr
from propp.algebra.products import Product, Products, Unsuited
from propp.balls import arb, precision
from propp.errors import LimitError
from propp.values.blocks import LEAF, LOG2, VARIATION, Blocks, rough_log

MAX_HEAD = 5000
_MAX_BLOCKS = 20_000


def _sum(series: Blocks, bits: int) -> arb:
    """With an error of about ``2^-bits`` of the sum of the blocks' sizes."""
    total, size, order = arb(0), arb(0), count()
    # The logarithm of a bound on its error, negated; then a block, what it adds, and if it can be summed.
    heap: list[tuple[float, int, int, int | None, arb, bool]] = []

    def push(low: int, high: int | None) -> None:
        part, ready = arb(0, inf), high is not None and high - low <= LEAF
        if high is None:
            part = tail if (tail := series.tail(low)) is not None else part
        elif not ready and (found := series.bound(low, high)):
            part, ready = arb(0, found[0].upper().exp().upper()), bool(found[1] < VARIATION)
        heapq.heappush(heap, (-rough_log(part.rad()), next(order), low, high, part, ready))

    push(0, None)
    while heap and (wanted := (-heap[0][0] - rough_log(size)) / LOG2 + bits + len(heap).bit_length()) > 0:
        _, made, low, high, _, ready = heapq.heappop(heap)
        if made > _MAX_BLOCKS:
            raise LimitError(f"the series needs more than {_MAX_BLOCKS} blocks of terms")
        part, enough = None, ceil(min(wanted, bits)) + 16
        with precision(bits + series.guard + 2 * VARIATION + low.bit_length()):
            if high is None:
                part = series.rest(low, enough)
            elif high - low <= enough // 4 or (ready and series.is_short(high - low, enough)):
                part = series.leaf(low, high)
            elif ready:
                part = series.block(low, high, enough)
            if part is not None:
                total, size = total + part, size + abs(part)
                continue
        middle = low + max(LEAF, low // 4) if high is None else (low + high) // 2
        with precision(series.guard + 2 * VARIATION + 2 * low.bit_length()):
            push(low, middle)
            push(middle, high)
    with precision(bits + 32):
        return sum((entry[4] for entry in heap), total)


def _positive(term: Product) -> Iterator[Product]:
    yield from (term.along(2, first) for first in (0, 1)) if term.alternates else [term]


class DirectSum:
    """The sum of a formula over k >= 0. Making one raises Unsuited unless it plainly converges."""

    def __init__(self, summand: Expr) -> None:
        self.summand, found = summand, Products(summand)
        if found.start > MAX_HEAD:
            raise Unsuited("the terms settle too late")
        self.start, self.terms = found.start, found.terms
        parts = [part for term in self.terms for part in _positive(term.along(1, self.start))]
        self._parts = [(part.scale, Blocks(part)) for part in parts]

    def __reduce__(self) -> tuple[object, ...]:
        return DirectSum, (self.summand,)

    @property
    def gap(self) -> arb:
        """1 minus the ratio of the slowest terms: 0 if they fall only like a power."""
        return min((-x.rate.expm1() for _, x in self._parts if not x.factorials), key=arb.mid, default=arb(1))

    @property
    def size(self) -> float:
        """Roughly, the largest degree or constant, or a hundredth of the k at which the terms peak."""
        logs = [0.0]
        for _, series in self._parts:
            logs.append(log(1 + series.degree + sum(abs(e) * poly.degree() for poly, e in series.polys)))
            logs += [log(int(abs(b / a).ceil()) + 1) for a, b, _ in series.gammas]
            for poly, _ in series.polys:
                *lower, top = poly.coeffs()
                logs += [log(int(abs(c / top).ceil()) + 1) / (len(lower) - i) for i, c in enumerate(lower)]
            if series.factorials:
                logs.append(max(0, float(series.rate)) / -series.factorials - log(100))
        return exp(min(max(logs), 700))

    def __call__(self, bits: int) -> arb:
        """A ball with about so many good bits, or fewer if the terms cancel."""
        bits += 8
        with precision(bits + 32):
            total = sum((ball(self.summand, {"k": k}, bits) for k in range(self.start)), arb(0))
            return sum((ball(scale, {}, bits) * _sum(series, bits) for scale, series in self._parts), total)
