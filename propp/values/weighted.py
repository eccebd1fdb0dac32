"""Certified sums of a hypergeometric term times the solution of a recurrence.

The terms are summed in balls up to some length, and the rest is telescoped. Floats only plan that work.
"""

from collections.abc import Sequence
from math import inf, log2
from typing import cast

from flint import fmpq, fmpz_poly

from propp.balls import acb, arb
from propp.errors import LimitError
from propp.numbers import precision
from propp.values.series import _bounded, telescoped

MAX_TERMS = 2 * 10**6
MAX_WORK = 5 * 10**10
"""Terms times bits, times the order of the recurrence."""

_FAR = 1e30
_SHORT = 6
_FIRST_LOOK, _LAST_LOOK = 2**8, 2**14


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


def _head(
    a: fmpz_poly, b: fmpz_poly, recurrence: Sequence[fmpz_poly], first: Sequence[fmpq], end: int
) -> tuple[arb, arb, list[arb]]:
    """The sum before ``end``, and there the term and the window of weights."""
    total, term, window = arb(0), arb(1), [arb(x) for x in first]
    lower, top = [(i, c) for i, c in enumerate(recurrence[:-1]) if c], -recurrence[-1]
    for k in range(end):
        total += term * window[0]
        term = term * a(k) / b(k)
        window = [*window[1:], sum((window[i] * c(k) for i, c in lower), arb(0)) / top(k)]
    return total, term, window


def _is_small(rest: arb, total: arb, bits: int) -> bool:
    return rest.is_finite() and rest.rad() < abs(total).upper() * arb(2) ** -bits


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
    Where that is still far, the terms may vanish sooner: t is then only bounded, by ``1/(far (far + 1))``.
    """
    if b.leading_coefficient() < 0:
        a, b = -a, -b
    order, z = len(first), abs(fmpq(a[b.degree()], b.leading_coefficient()))
    roots = [0j, *_landmarks(a), *_landmarks(b)]
    centre = int(-min(r.real for r in roots) / 2)
    radius = max(1, *(abs(r + centre) for r in roots))
    spacing = 6 * order + 4 if z == 1 else max(6 * order + 4, int(2 / (1 - z)))
    spare, loss = order * (2 * b.degree() + order) + 8, _widening(recurrence)
    back, far = fmpz_poly([-centre, 1]), fmpz_poly([2 * centre + 2, 1])
    centred = [c(back) for c in recurrence]
    end, short = spacing * (bits // 5 + spare), _FIRST_LOOK

    def working(end: int) -> int:
        needed = bits + int(1.1 * loss * end) + 64 + 2 * order**2 * end.bit_length()
        if end > MAX_TERMS or end * needed * order > MAX_WORK:
            raise LimitError(f"the series needs more terms of {bits} bits than the limit allows")
        return needed

    while True:
        if 8 * short < end and short <= _LAST_LOOK:
            with precision(working(short)):
                head, term, window = _head(a, b, recurrence, first, short)
                rest = arb(0, (abs(term * window[0]) * (far(short) + 1)).upper())
                if _is_small(rest, head, bits) and _bounded(a * (far + 2), b * far, short):
                    return head + rest
            short *= 4
            continue
        needed, gain = working(end), min(5, log2((end + centre) / radius))
        steps = bits // gain + spare if gain > 0 else inf
        if end < spacing * steps:
            end += end // 4
            continue
        with precision(needed):
            head, term, window = _head(a, b, recurrence, first, end)
            rest = term * telescoped(a(back), b(back), end + centre, int(steps), centred, window)
            if _is_small(rest, abs(head).max(abs(head + rest)), bits):
                return head + rest
        end, spare = 2 * end, spare + int(steps) // 2
