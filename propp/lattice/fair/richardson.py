"""Digits of a fair die's mean by extrapolation. Nothing here is proved.

Let S(n) be the sum over the rounds of at most n rolls. For n in one class modulo the number of faces, it is
observed to be the mean plus a series in n^(-1/2), whose first power follows from the tail and from the
statistic's growth, plus terms that fall exponentially. Richardson's method removes the series. A higher
order reaches back to shorter rounds and magnifies the exponential terms, so the steadiest order is taken.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate, pairwise
from math import log10

import numpy as np

from propp.base.balls import arb, working_bits
from propp.base.numbers import precision, to_ball
from propp.base.stages import doing
from propp.formula.arrays.evaluate import Balls
from propp.formula.tree import Expr, variables
from propp.lattice.fair.rational_statistic import Quotient, quotient
from propp.lattice.fair.reflection import Transfer, separates
from propp.lattice.sweep import Sweep
from propp.lattice.walk import Walk
from propp.rules.dice import Overtake

MAX_FACES = 6
MAX_LEAD = 10  # for three faces; more faces have lead 1

_MAX_DIGITS = 100
_MAX_LENGTH = 1200
_TRANSFER_WORK = 35 * 10**6
_SWEEP_WORK = 5 * 10**9
_END_WORK = 1500  # the steps of a sweep that take as long as the statistic at one end


def _fit(walk: Walk, statistic: Expr) -> Quotient | None:
    k = len(walk.chances)
    if not (isinstance(walk.rule, Overtake) and walk.is_fair and 3 <= k <= MAX_FACES):
        return None
    if walk.rule.lead > (MAX_LEAD if k == 3 else 1):
        return None
    form = quotient(statistic, walk.names)
    return form if form and form.growth < 2 * walk.exponent else None


def applies(walk: Walk, statistic: Expr) -> bool:
    """Tell whether the die is fair and small, and the statistic rational with a series in long rounds."""
    return _fit(walk, statistic) is not None


def _swept(walk: Walk, statistic: Expr, length: int) -> list[arb]:
    """Return E[statistic; N = n] from n = 0, over the exact lattice. It stops short if that is too large."""
    faces = [name for name in walk.names if name in variables(statistic)]
    sweep, values = Sweep(walk, faces, length), Balls(statistic, working_bits())
    terms, seen = [arb(0)] * (length + 1), 0
    while sweep.length < length and sweep.work + _END_WORK * seen < _SWEEP_WORK and (ends := sweep.roll()):
        if size := len(ends.masses):
            at = dict(zip(faces, np.array(ends.counts, np.int64).reshape(size, len(faces)).T, strict=True))
            at["N"] = np.full(size, ends.length)
            total = (values(at) * np.fromiter(ends.masses, object)).sum()
            terms[ends.length] = total / to_ball(ends.scale)
            seen += size
    return terms[: sweep.length + 1]


def _limit(sums: list[arb], last: int, step: int, first_power: int) -> arb:
    """Extrapolate from S(last), S(last - step), ... The radius is how far the neighbouring orders stray.

    With x = n^(-1/2), (S(n) - limit) / x^first_power is taken for a polynomial in x: a divided difference
    of high order sends it to 0.
    """
    lengths = range(last, last // 5, -step)
    xs = [arb(n).rsqrt() for n in lengths]
    below = [x**-first_power for x in xs]
    above = [sums[n] * y for n, y in zip(lengths, below, strict=True)]
    orders = [sums[last]]
    for order in range(1, len(xs)):
        gaps = [far - near for near, far in zip(xs, xs[order:], strict=False)]
        above = [(b - a) / gap for (a, b), gap in zip(pairwise(above), gaps, strict=True)]
        below = [(b - a) / gap for (a, b), gap in zip(pairwise(below), gaps, strict=True)]
        if not (value := above[0] / below[0]).is_finite():
            break
        orders.append(value)
    hulls = (a.union(b).union(c) for a, b, c in zip(orders, orders[1:], orders[2:], strict=False))
    return min(hulls, key=arb.rad, default=arb(0, arb.pos_inf()))


def _limits(terms: list[arb], k: int, first_power: int) -> list[arb]:
    """Extrapolate from three cut-offs in three classes modulo k, so that no partial sum serves twice."""
    sums, length = list(accumulate(terms)), len(terms) - 1
    gap = k * (length // (12 * k)) + 1
    return [_limit(sums, length - i * gap, k, first_power) for i in range(3)]


def _agreed_digits(estimates: list[arb], terms: list[arb]) -> float:
    """Count the digits that the estimates share. A mean that looks like 0 is measured against its terms."""
    hull = reduce(arb.union, estimates)
    if hull.contains(0):
        hull += sum(map(abs, terms), arb(0)).mid()
    return hull.rel_accuracy_bits() * log10(2)


@doing("extrapolating")
def extrapolate(walk: Walk, statistic: Expr, digits: int) -> list[arb] | None:
    """Return independent estimates of the mean, the best first, which aim to agree to so many digits.

    A radius is an estimate of the error, not a bound. The statistic must have no pole where a round ends.
    """
    if (form := _fit(walk, statistic)) is None:
        return None
    k, digits, longest = len(walk.chances), min(digits, _MAX_DIGITS) + 2, _MAX_LENGTH
    terms_to: Callable[[int], list[arb]] = partial(_swept, walk, statistic)
    if separates(form):
        transfer = Transfer(form, walk.rule.lead)
        terms_to = transfer.terms
        while transfer.work(longest) > _TRANSFER_WORK and longest > 12 * k:
            longest -= 1 + longest // 32
    # The digits grow about as the root of the length. A numerator can vanish in all short rounds.
    length = min(
        k * (15 + 2 * int(form.top.total_degree()) + digits**2 // 12) + 20 * (walk.rule.lead - 1), longest
    )
    while True:
        with precision(128 + 4 * digits + 3 * length // k):
            terms = terms_to(length)
            estimates = _limits(terms, k, int(2 * walk.exponent) - form.growth)
            agreed = _agreed_digits(estimates, terms)
        if agreed >= digits or length == longest or len(terms) <= length:
            return estimates if all(ball.is_finite() for ball in estimates) else None
        length = int(length * min(1.2 * (digits / max(agreed, 1)) ** 2, 3))
        length = length if 4 * length < 3 * longest else longest
