"""Certified sums of a hypergeometric term times the solution of a recurrence.

The terms are summed in balls up to some length, and the rest is telescoped. Floats only plan that work.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from math import ceil, log2
from operator import mul

from flint import fmpq, fmpz_poly

from propp.base.balls import arb
from propp.base.numbers import precision
from propp.errors import Declined, LimitError
from propp.ore.operator import Operator
from propp.plan.budget import charge
from propp.plan.planner import Offer, choose
from propp.plan.series_crossovers import UNRIVALLED_WORK
from propp.plan.work import CALL, multiplication
from propp.series.adjoint_continuation import AdjointContinuation, landmarks, rough_roots
from propp.series.hypergeometric import telescoped
from propp.series.partial_sums import bounded

MAX_TERMS = 2 * 10**6
MAX_WORK = 5 * 10**10
"""This limits the number of terms, times their bits, times the order of the recurrence."""
MAX_CONTINUATION_WORK = 3e11
"""This limits the word operations of an adjoint continuation, with all its repeats."""

_LOOKS = 2**8, 2**10, 2**12, 2**14  # lengths by which the terms may have vanished
_GAIN = 5  # the most bits that a step of the telescoping is counted on for


def _widening(recurrence: Operator[fmpz_poly]) -> float:
    """Return the bits that a ball loses in one far step of the recurrence."""
    *lower, top = (abs(c[recurrence.leading.degree()]) for c in recurrence.coefficients)
    return log2(max(1, *map(abs, rough_roots(fmpz_poly([*lower, -top])))))


class _WeightedSum:
    """It holds what the methods share. Each adds some terms, and has its own way with the rest."""

    def __init__(
        self, a: fmpz_poly, b: fmpz_poly, recurrence: Operator[fmpz_poly], first: Sequence[fmpq], bits: int
    ) -> None:
        self.a, self.b, self.recurrence, self.first, self.bits = a, b, recurrence, first, bits
        self.order, self._loss = recurrence.order, _widening(recurrence)
        roots = [0j, *landmarks(a), *landmarks(b)]
        self.centre = int(-min(r.real for r in roots) / 2)
        self.radius = max(1, *(abs(r + self.centre) for r in roots))
        z = abs(fmpq(a[b.degree()], b[b.degree()]))
        self._closest = 6 * self.order + 4  # the terms that are added, at least, for each step of telescoping
        self._spacing = self._closest if z == 1 else max(self._closest, int(2 / (1 - z)))
        self._spare = self.order * (2 * b.degree() + self.order) + 8
        self._fewest = bits // _GAIN + self._spare
        self._end, self._steps = self._planned(self._spacing * self._fewest, self._spare)

    def _planned(self, end: int, spare: int) -> tuple[int, int]:
        """Return a number of terms, from ``end`` on, after which telescoping serves; and its steps."""
        while True:
            gain = min(_GAIN, log2((end + self.centre) / self.radius))
            if gain > 0 and end >= self._spacing * (steps := int(self.bits / gain) + spare):
                return end, steps
            end += end // 4

    def _working(self, end: int) -> int:
        return self.bits + int(1.1 * self._loss * end) + 64 + 2 * self.order**2 * end.bit_length()

    def _work(self, end: int, steps: int = 0) -> float:
        """Count the work of so many terms and steps of telescoping. Raise LimitError if they are too many."""
        if end > MAX_TERMS or end * self._working(end) * self.order > MAX_WORK:
            raise LimitError(f"the series needs more terms of {self.bits} bits than the limit allows")
        size = self.b.height_bits() + (self.b.degree() + self.order) * end.bit_length()
        head = end * (self.order + 2) * 2 * (CALL + multiplication(self._working(end), size))
        return head + steps * self.order * (self.b.degree() + 2) * (CALL + multiplication(steps * size, size))

    @contextmanager
    def _head(self, end: int) -> Iterator[tuple[arb, arb, list[arb]]]:
        """Give the sum before ``end``, and there the term and the window of weights, at their precision."""
        with precision(self._working(end)):
            total, term, weights = arb(0), arb(1), self.recurrence.solution(0, map(arb, self.first))
            for k, weight in enumerate(islice(weights, end)):
                total += term * weight
                term = term * self.a(k) / self.b(k)
            yield total, term, list(islice(weights, self.order))

    def _excess(self, head: arb, rest: arb) -> arb:
        """Return the error of the rest, over what is allowed."""
        return rest.rad() / abs(head).max(abs(head + rest.mid())).upper() * arb(2) ** self.bits

    def _rest(self, end: int, steps: int, window: Sequence[arb]) -> arb:
        back, centred = fmpz_poly([-self.centre, 1]), self.recurrence.shifted(-self.centre)
        return telescoped(self.a(back), self.b(back), end + self.centre, steps, centred.coefficients, window)

    def cut(self) -> Offer[arb]:
        """Offer to look for a place from which t is only bounded, by ``1/(far (far + 1))``."""
        far = fmpz_poly([2 * self.centre + 2, 1])

        def run() -> arb:
            for end in _LOOKS:
                if 8 * end < self._end and bounded(self.a * (far + 2), self.b * far, end):
                    charge(self._work(end))
                    with self._head(end) as (head, term, window):
                        rest = arb(0, (abs(term * window[0]) * (far(end) + 1)).upper())
                        if self._excess(head, rest) < 1:
                            return head + rest
            raise Declined("the terms do not vanish early")

        return Offer(run, 0, searches=True)

    def telescoping(self) -> Offer[arb]:
        """Offer to add terms until the rest can be telescoped, and to go twice as far if that falls short."""

        def run(end: int, steps: int, spare: int) -> arb:
            while True:
                charge(self._work(end, steps))
                with self._head(end) as (head, term, window):
                    rest = term * self._rest(end, steps, window)
                    if rest.is_finite() and self._excess(head, rest) < 1:
                        return head + rest
                spare += steps // 2
                end, steps = self._planned(2 * end, spare)

        work = self._work(self._end, self._steps)
        return Offer(partial(run, self._end, self._steps, self._spare), work, searches=True)

    def continuation(self) -> Offer[arb]:
        """Offer to telescope from far out, and to carry the result back to where few terms are left."""
        far = max(int(2 ** (_GAIN + 1) * self.radius), 2 * self._spacing * self._fewest)
        way = AdjointContinuation(self.a, self.b, self.recurrence, self._closest * self._fewest, far)
        work = self._work(way.near, self._fewest) + way.work(self.bits + far.bit_length())
        allowed = MAX_CONTINUATION_WORK
        with suppress(LimitError):  # one repeat is usual, and more must not pass the work of telescoping
            allowed = min(allowed, 3 * work + self._work(self._end, self._steps))
        return Offer(partial(self._continued, way, allowed), work)

    def _continued(self, way: AdjointContinuation, allowed: float) -> arb:
        """Where t grows, so do the errors from far out, and the continuation is repeated with more bits."""
        aim, units = self.bits + way.far.bit_length(), range(self.order)
        with self._head(way.near) as (head, term, window):
            while (allowed := allowed - way.work(aim)) > 0:
                charge(way.work(aim))
                with precision(aim + 4 * way.far.bit_length() + 64):
                    more = self._fewest + (aim - self.bits) // _GAIN
                    form = [self._rest(way.far, more, [arb(int(i == j)) for j in units]) for i in units]
                    form = way.carried(form, aim)
                rest = term * sum(map(mul, form, window), arb(0))
                if not (excess := self._excess(head, rest)).is_finite() or not rest.is_finite():
                    break
                if excess < 1:
                    return head + rest
                aim += ceil(float(excess.log_base(2))) + 16
        raise Declined("the tail cannot be carried back within the limit on work")


def weighted_sum(
    a: fmpz_poly, b: fmpz_poly, recurrence: Operator[fmpz_poly], first: Sequence[fmpq], bits: int
) -> arb:
    """Return the sum of ``t(k) m(k)``, where t(0) = 1 and t(k+1)/t(k) = a(k)/b(k) tends to z.

    m obeys the recurrence from its ``first`` terms, and falls like a power of k, with differences of the
    order of m/k. ``k t m`` must tend to 0 if z = 1, and ``t m`` otherwise. Then nothing is left
    at infinity. That holds too if z = -1 is a characteristic root: the boundary term is then k t times a
    combination of shifts of m, but its leading part keeps the root 1, and so is made of differences of m.

    The telescoping expands in 1/(k + centre), and gains in a step as much as that is small beside the roots
    of a and b. With the centre amid those roots, the sum can stop well short of a large constant in t.
    Where that is still far, the terms may vanish sooner, or adjoint continuation may be quicker.
    """
    if b.leading_coefficient() < 0:
        a, b = -a, -b
    ways = _WeightedSum(a, b, recurrence, first, bits)
    methods = {"cut": ways.cut, "telescoping": ways.telescoping, "adjoint continuation": ways.continuation}
    return choose("a series with holonomic weights", methods, least=UNRIVALLED_WORK)
