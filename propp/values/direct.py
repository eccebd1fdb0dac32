"""Certified digits of an infinite sum straight from its terms, however large its constants are."""

from collections.abc import Iterator
from contextlib import suppress
from math import exp, inf, log

from propp.algebra.approximate import ball
from propp.algebra.expression import Expr
from propp.algebra.products import Product, Products, Unsuited
from propp.balls import arb, precision
from propp.errors import LimitError
from propp.values.blocks import Blocks
from propp.values.plan import Plan

MAX_HEAD = 5000
_GUARD_BITS, _PROBE_BITS = 8, 100


def _plan(series: Blocks, bits: int) -> Plan:
    """For an error of about ``2^-bits`` of the sum of the terms' sizes."""
    return Plan([series], bits + _GUARD_BITS, leaf=bits**2 // (100 if series.quotient else 2000))


def _sum(series: Blocks, plan: Plan) -> arb:
    with precision(plan.working):
        total = arb(0, plan.errors[0].upper()) + (rest.total() if (rest := plan.rest()) else 0)
        return sum((sum(values, arb(0)) for _, values in plan.weighted(series)), total)


def _positive(term: Product) -> Iterator[Product]:
    yield from (term.along(2, first) for first in (0, 1)) if term.alternates else [term]


class DirectSum:
    """The sum of a formula over k >= 0. Making one raises Unsuited unless it plainly converges."""

    def __init__(self, summand: Expr) -> None:
        self.summand, found = summand, Products(summand)
        self.start, self.terms = found.head(), found.terms()
        if self.start > MAX_HEAD:
            raise Unsuited("the terms settle too late")
        parts = [x for term in self.terms for x in _positive(term.along(1, max(self.start, term.start)))]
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

    @property
    def cancellation(self) -> int:
        """Roughly, by what factor terms of unlike signs make the digits slower."""
        if not any(term.alternates for term in self.terms):
            return 1
        good = 0
        with suppress(LimitError):
            good = self(_PROBE_BITS).rel_accuracy_bits()
        return 1 if good > 3 * _PROBE_BITS // 4 else 4 if good > 0 else 100

    def seconds(self, bits: int) -> float:
        """Roughly, for a ball."""
        return sum(_plan(series, bits).seconds for _, series in self._parts)

    def __call__(self, bits: int, seconds: float = inf) -> arb:
        """A ball with about so many good bits: fewer if the terms cancel, and none if it takes too long."""
        plans = [_plan(series, bits) for _, series in self._parts]
        if sum(plan.seconds for plan in plans) > seconds:
            return arb(0, inf)
        bits += _GUARD_BITS
        with precision(bits + 32):
            total = sum((ball(self.summand, {"k": k}, bits) for k in range(self.start)), arb(0))
            for (scale, series), plan in zip(self._parts, plans, strict=True):
                total += ball(scale, {}, bits) * _sum(series, plan)
        return total
