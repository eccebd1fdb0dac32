"""Certified digits of an infinite sum straight from its terms, however large its constants are."""

from contextlib import suppress
from math import exp, inf, log

from flint import fmpq_poly

from propp.algebra.approximate import ball
from propp.algebra.expression import Expr
from propp.algebra.products import Product, Products
from propp.balls import arb, precision
from propp.cached import cached_property
from propp.errors import Declined, LimitError
from propp.plan.budget import prepaid
from propp.plan.planner import Offer
from propp.plan.series_crossovers import SHARED_RULE_BITS
from propp.plan.work import CALL
from propp.values.blocks import Blocks, gamma_work
from propp.values.contour import Contour
from propp.values.plan import Plan

MAX_HEAD = 5000
_GUARD_BITS, _PROBE_BITS = 8, 100
_QUICK, _HOPELESS = 5e7, 6e10
_MOST_LOST = 10**5  # bits that a higher precision may make up for


def _planned(series: Blocks, bits: int) -> Offer[arb]:
    """For an error of about ``2^-bits`` of the sum of the terms' sizes."""
    leaf = max(128, bits + bits**2 // 200) if series.quotient else bits // 2
    plan = Plan([series], bits + _GUARD_BITS, leaf, integrals=bits > SHARED_RULE_BITS)

    def total() -> arb:
        with precision(plan.working):
            found = arb(0, plan.errors[0].upper()) + plan.edges(series)
            found += rest.total() if (rest := plan.rest()) else 0
            return sum((sum(values, arb(0)) for _, values in plan.weighted(series)), found)

    return Offer(total, plan.work)


def _joined(parts: list[tuple[Expr, Offer[arb]]], bits: int) -> Offer[arb]:
    """The sum of each times its scale."""

    def total() -> arb:
        with precision(bits + _GUARD_BITS + 32):
            return sum((ball(scale, {}, bits + _GUARD_BITS) * x.run() for scale, x in parts), arb(0))

    return Offer(total, sum(x.work for _, x in parts))


def _log_of_roots(poly: fmpq_poly) -> float:
    """Roughly, of the largest."""
    *lower, top = poly.coeffs()
    return max((log(int(abs(c / top).ceil()) + 1) / (len(lower) - i) for i, c in enumerate(lower)), default=0)


class _Part:
    """One product. If it alternates, it is summed in two halves, or integrated where those cancel."""

    def __init__(self, term: Product) -> None:
        self._term = term
        halves = (term.along(2, first) for first in (0, 1)) if term.alternates else [term]
        self.series = [(half.scale, Blocks(half)) for half in halves]

    @cached_property
    def _contour(self) -> Contour | None:
        with suppress(Declined):
            return Contour(self._term) if self._term.alternates else None
        return None

    def contour(self, bits: int) -> Contour | None:
        return self._contour if self._contour and self._contour.lost > bits / 4 else None

    def _summed(self, bits: int) -> Offer[arb]:
        return _joined([(scale, _planned(series, bits)) for scale, series in self.series], bits)

    def way(self, bits: int) -> Offer[arb]:
        if not (contour := self.contour(bits)):
            return self._summed(bits)
        way = _joined([(self._term.scale, contour.integral(bits + 4 * _GUARD_BITS))], bits)
        if way.work > _QUICK and contour.lost < _MOST_LOST:
            with suppress(LimitError):
                way = min(way, self._summed(bits + int(1.2 * contour.lost)), key=lambda x: x.work)
        return way if way.work < _HOPELESS else self._summed(bits)


class DirectSum:
    """The sum of a formula over k >= 0. Making one raises Declined unless it plainly converges."""

    def __init__(self, summand: Expr) -> None:
        self.summand, found = summand, Products(summand)
        self.start, self.terms = found.head(), found.terms()
        if self.start > MAX_HEAD:
            raise Declined("the terms settle too late")
        self._parts = [_Part(term.along(1, max(self.start, term.start))) for term in self.terms]
        self._series = [series for part in self._parts for _, series in part.series]
        self._planned: tuple[int, list[Offer[arb]]] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return DirectSum, (self.summand,)

    @property
    def gap(self) -> arb:
        """1 minus the ratio of the slowest terms: 0 if they fall only like a power."""
        slow = (x for x in self._series if x.end is None and not x.factorials)
        return min((-x.rate.expm1() for x in slow), key=arb.mid, default=arb(1))

    @property
    def size(self) -> float:
        """Roughly, the largest degree or constant, or a hundredth of the k at which the terms peak."""
        logs = [0.0]
        for series in self._series:
            logs.append(log(1 + series.degree + sum(abs(e) * poly.degree() for poly, e in series.polys)))
            logs += [log(int(abs(b / a).ceil()) + 1) for a, b, _ in series.gammas]
            logs += (_log_of_roots(poly) for poly, _ in series.polys)
            if series.factorials and series.end is None:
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
        if good > 3 * _PROBE_BITS // 4:
            return 1 + self.is_integral(_PROBE_BITS)
        return 4 if good > 0 else 100

    def is_integral(self, bits: int) -> bool:
        """Whether any terms cancel so far that they may be integrated."""
        return any(part.contour(bits) for part in self._parts)

    def seconds(self, bits: int) -> float:
        """Roughly, for a ball."""
        return self.work(bits) / 1e9

    def _ways(self, bits: int) -> list[Offer[arb]]:
        if not ((planned := self._planned) and planned[0] == bits):
            self._planned = planned = bits, [part.way(bits) for part in self._parts]
        return planned[1]

    def work(self, bits: int) -> float:
        """The work of one ball with so many good bits. The call that follows uses the same plan."""
        head = self.start * len(self.terms) * (40 * CALL + gamma_work(bits))
        return head + sum(way.work for way in self._ways(bits))

    def seconds_of_constants(self, bits: int) -> float:
        """Roughly, for the series in the exact form. No shift brings their irrational poles near."""
        divisors = (f for series in self._series for f, e in series.polys if e < 0 and f.degree() > 1)
        farthest = exp(min(max(map(_log_of_roots, divisors), default=-inf), 700))
        return min(8 * farthest, bits / max(float(self.gap), 1e-300)) * 1e-6 * (1 + bits / 1000)

    def __call__(self, bits: int, seconds: float = inf) -> arb:
        """A ball with about so many good bits: fewer if the terms cancel, and none if it takes too long."""
        ways, work = self._ways(bits), self.work(bits)
        if work > seconds * 1e9:
            return arb(0, inf)
        bits += _GUARD_BITS
        with prepaid(work), precision(bits + 32):
            head = sum((ball(self.summand, {"k": k}, bits) for k in range(self.start)), arb(0))
            return sum((way.run() for way in ways), head)
