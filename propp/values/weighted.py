"""Certified sums of a hypergeometric term times the solution of a recurrence.

The terms are summed in balls up to some length, and the rest is telescoped. Floats only plan that work.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import ceil, inf, log2
from operator import mul
from typing import cast

from flint import fmpq, fmpz_poly

from propp.balls import acb, arb
from propp.errors import LimitError
from propp.numbers import precision
from propp.values.bridge import Bridge
from propp.values.series import _bounded, telescoped

MAX_TERMS = 2 * 10**6
MAX_WORK = 5 * 10**10
"""Terms times bits, times the order of the recurrence."""

_FAR = 1e60
_SHORT = 6
_LOOKS = 2**8, 2**10, 2**12, 2**14  # lengths by which the terms may have vanished
_GAIN = 5  # the most bits that a step of the telescoping is counted on for
_QUICK, _MOST_SECONDS = 0.1, 300  # no bridge is planned for less, or built if it takes more


def _rough_roots(poly: fmpz_poly) -> list[complex]:
    """In floats, where any root beyond their reach counts as one far off."""
    with precision(53):
        roots = cast("list[tuple[acb, int]]", poly.complex_roots())
        return [complex(r) if abs(r) < _FAR else complex(_FAR) for r, _ in roots]


def _landmarks(poly: fmpz_poly) -> list[complex]:
    """Where the roots lie. Those of a long factor are slow to isolate, and their mean stands for them."""
    factors = ((f, f.degree()) for f, _ in poly.factor()[1])
    short = (f if d <= _SHORT else fmpz_poly([f[d - 1], d * f[d]]) for f, d in factors)
    return [root for f in short for root in _rough_roots(f)]


def _widening(recurrence: Sequence[fmpz_poly]) -> float:
    """The bits that a ball loses in one far step of the recurrence."""
    *lower, top = (abs(c[recurrence[-1].degree()]) for c in recurrence)
    return log2(max(1, *map(abs, _rough_roots(fmpz_poly([*lower, -top])))))


class _Sum:
    """The ways to it. Each gives None if the rest that it bounds is not small enough."""

    def __init__(
        self, a: fmpz_poly, b: fmpz_poly, recurrence: Sequence[fmpz_poly], first: Sequence[fmpq], bits: int
    ) -> None:
        self.a, self.b, self.recurrence, self.first, self.bits = a, b, recurrence, first, bits
        self.order, self._loss = len(first), _widening(recurrence)
        roots = [0j, *_landmarks(a), *_landmarks(b)]
        self.centre = int(-min(r.real for r in roots) / 2)
        self.radius = max(1, *(abs(r + self.centre) for r in roots))

    def _working(self, end: int) -> int:
        return self.bits + int(1.1 * self._loss * end) + 64 + 2 * self.order**2 * end.bit_length()

    def seconds(self, end: int, steps: int = 0) -> float:
        """Roughly, for so many terms, and so many steps of the telescoping."""
        if end > MAX_TERMS or end * self._working(end) * self.order > MAX_WORK:
            return inf
        head = end * (self.order + 2) * (1.5e-6 + self._working(end) * 2e-10)
        return head + steps**2 * self.order * (self.b.degree() + 2) * 5e-9

    @contextmanager
    def _head(self, end: int) -> Iterator[tuple[arb, arb, list[arb]]]:
        """The sum before ``end``, and there the term and the window of weights, within their precision."""
        if self.seconds(end) == inf:
            raise LimitError(f"the series needs more terms of {self.bits} bits than the limit allows")
        with precision(self._working(end)):
            a, b, total, term, window = self.a, self.b, arb(0), arb(1), [arb(x) for x in self.first]
            lower, top = [(i, c) for i, c in enumerate(self.recurrence[:-1]) if c], -self.recurrence[-1]
            for k in range(end):
                total += term * window[0]
                term = term * a(k) / b(k)
                window = [*window[1:], sum((window[i] * c(k) for i, c in lower), arb(0)) / top(k)]
            yield total, term, window

    def _excess(self, head: arb, rest: arb) -> arb:
        """The error of the rest, over what is allowed."""
        return rest.rad() / abs(head).max(abs(head + rest.mid())).upper() * arb(2) ** self.bits

    def cut(self, end: int) -> arb | None:
        """For terms that vanish early. From ``end`` on, t is only bounded, by ``1/(far (far + 1))``."""
        far = fmpz_poly([2 * self.centre + 2, 1])
        if not _bounded(self.a * (far + 2), self.b * far, end):
            return None
        with self._head(end) as (head, term, window):
            rest = arb(0, (abs(term * window[0]) * (far(end) + 1)).upper())
            return head + rest if self._excess(head, rest) < 1 else None

    def _rest(self, end: int, steps: int, window: Sequence[arb]) -> arb:
        back = fmpz_poly([-self.centre, 1])
        centred = [c(back) for c in self.recurrence]
        return telescoped(self.a(back), self.b(back), end + self.centre, steps, centred, window)

    def telescoped(self, end: int, steps: int) -> arb | None:
        with self._head(end) as (head, term, window):
            rest = term * self._rest(end, steps, window)
            return head + rest if rest.is_finite() and self._excess(head, rest) < 1 else None

    def bridged(self, bridge: Bridge, steps: int, seconds: float) -> arb | None:
        """Where t grows, so do the errors from far out, and the bridge is built again with more bits."""
        aim, units = self.bits + bridge.far.bit_length(), range(self.order)
        with self._head(bridge.near) as (head, term, window):
            while (seconds := seconds - bridge.seconds(aim)) > 0:
                with precision(aim + 4 * bridge.far.bit_length() + 64):
                    more = steps + (aim - self.bits) // _GAIN
                    form = [self._rest(bridge.far, more, [arb(int(i == j)) for j in units]) for i in units]
                    form = bridge.carried(form, aim)
                rest = term * sum(map(mul, form, window), arb(0))
                if not (excess := self._excess(head, rest)).is_finite() or not rest.is_finite():
                    break
                if excess < 1:
                    return head + rest
                aim += ceil(float(excess.log_base(2))) + 16
        return None


def weighted_sum(
    a: fmpz_poly, b: fmpz_poly, recurrence: Sequence[fmpz_poly], first: Sequence[fmpq], bits: int
) -> arb:
    """The sum of ``t(k) m(k)``, where t(0) = 1 and t(k+1)/t(k) = a(k)/b(k) tends to z.

    m obeys the recurrence from its ``first`` terms, and falls like a power of k, with differences of the
    order of m/k. ``k t m`` must tend to 0 if z = 1, and ``t m`` otherwise. Then nothing is left
    at infinity. That holds too if z = -1 is a characteristic root: the boundary term is then k t times a
    combination of shifts of m, but its leading part keeps the root 1, and so is made of differences of m.

    The telescoping expands in 1/(k + centre), and gains in a step as much as that is small beside the roots
    of a and b. With the centre amid those roots, the sum can stop well short of a large constant in t.
    Where that is still far, the terms may vanish sooner, or a bridge may be quicker.
    """
    if b.leading_coefficient() < 0:
        a, b = -a, -b
    ways, order, z = _Sum(a, b, recurrence, first, bits), len(first), abs(fmpq(a[b.degree()], b[b.degree()]))
    closest = 6 * order + 4
    spacing = closest if z == 1 else max(closest, int(2 / (1 - z)))
    spare = order * (2 * b.degree() + order) + 8
    fewest = bits // _GAIN + spare

    def planned(end: int) -> tuple[int, int]:
        while True:
            gain = min(_GAIN, log2((end + ways.centre) / ways.radius))
            if gain > 0 and end >= spacing * (steps := int(bits / gain) + spare):
                return end, steps
            end += end // 4

    end, steps = planned(spacing * fewest)
    seconds, bridge = min(ways.seconds(end, steps), _MOST_SECONDS), None
    if seconds > _QUICK:
        far = max(int(2 ** (_GAIN + 1) * ways.radius), 2 * spacing * fewest)
        bridge = Bridge(a, b, recurrence, closest * fewest, far, _landmarks)
    least = min(seconds, bridge.seconds(bits)) if bridge else seconds
    for short in _LOOKS:
        if 8 * short < end and 4 * ways.seconds(short) < least and (total := ways.cut(short)) is not None:
            return total
    if bridge and least < seconds and (total := ways.bridged(bridge, fewest, seconds)) is not None:
        return total
    while (total := ways.telescoped(end, steps)) is None:
        spare += steps // 2
        end, steps = planned(2 * end)
    return total
