"""Statistics of N for a fair die under ``overtake``, to any number of digits.

At lead 1, ``tableaux`` has the recurrence of Pr(N > n). Three and four faces also have larger leads.
The rounds that go on are chains of Young diagrams with k rows, which Littlewood's identity counts:

    Pr(N > n) = 1/2 * the mean over rotations U of k-space of (tr U / k)^n det(1 + U) s(U).

The character s of the starting diagram is the reflection determinant, and factors over pairs of eigenvalues.
For k = 3 this is a mean of ``x^n s`` with x = (1 + u)/3, and for k = 4 one of ``x^n (u + v)^2 s / 2`` with
x = u v / 4. Here u and v are independent and follow the semicircle law, whose moments are Catalan numbers.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import count, islice
from typing import TypeVar

from flint import fmpq, fmpq_poly, fmpz_mpoly, fmpz_poly
from gmpy2 import mpq, mpz

from propp.activity import doing
from propp.algebra.evaluate import evaluate
from propp.algebra.expression import Expr, Var, add, mul, num, substitute
from propp.algebra.germ import Germ, germ
from propp.algebra.growth import germ_growth
from propp.algebra.parser import parse
from propp.algebra.products import doubtful
from propp.algebra.ratfun import RING, K, N, RatFun, integer_roots, univariate
from propp.algebra.term import Term, rising
from propp.balls import arb
from propp.cached import cached_property
from propp.errors import (
    Declined,
    DivergentError,
    LimitError,
    UndecidedError,
    UndefinedError,
    VerificationError,
)
from propp.lattice import tableaux
from propp.lattice.mean import LatticeMean
from propp.lattice.three import rational_mean
from propp.lattice.walk import Walk
from propp.numbers import precision, to_fmpq
from propp.proof.infinite.summation import infinite_sum
from propp.rules.dice import Overtake
from propp.values.direct import DirectSum
from propp.values.enclosed import Enclosed, Source
from propp.values.form import Form
from propp.values.value import Value, from_form
from propp.values.weighted import weighted_sum

MAX_LEAD = {3: 40, 4: 10}
MAX_HEAD = 2000
_CHECKED_LEAD = 10
_DIRECT_SECONDS = 2
Polynomial = TypeVar("Polynomial", fmpq_poly, fmpz_mpoly)
_T = fmpq_poly([0, 1])


def applies(walk: Walk) -> bool:
    """Three faces have closed forms at any lead."""
    faces = len(walk.chances)
    fair = isinstance(walk.rule, Overtake) and walk.is_fair
    return fair and faces <= tableaux.MAX_FACES and (faces == 3 or walk.rule.lead <= MAX_LEAD.get(faces, 1))


def has_moments(walk: Walk) -> bool:
    """Whether the law of N is a sum of shifts of Pr(N > n) at lead 1."""
    return applies(walk) and walk.rule.lead <= (MAX_LEAD[3] if len(walk.chances) == 3 else 1)


def _chebyshev(u: Polynomial, lead: int) -> tuple[Polynomial, Polynomial]:
    """For ``u = 2 cos a``: ``2 cos(lead a)`` and ``sin(lead a) / sin a``."""
    before, here = 0 * u, 0 * u + 1
    for _ in range(lead - 1):
        before, here = here, u * here - before
    return u * here - 2 * before, here


def _weights(walk: Walk) -> list[fmpq]:
    """Pr(N = n) is the sum of the j-th weight times moment n-1+j. The moments are Pr(N > n) at lead 1."""
    if walk.rule.lead == 1:
        return [fmpq(1), fmpq(-1)]
    cosine, sine = _chebyshev(3 * _T - 1, walk.rule.lead)
    return list(((2 - cosine) * sine / 3).coeffs())


def lengths(walk: Walk, horizon: int) -> Iterator[tuple[int, mpq]]:
    """Each length up to the horizon with its chance, for a walk that ``has_moments``."""
    faces, weights = len(walk.chances), _weights(walk)
    last, counts = len(weights) - 1, tableaux.counts(faces)
    scaled = fmpq_poly([w * faces ** (last - j) for j, w in enumerate(weights)])
    whole, scale = scaled.numer().coeffs(), mpz(int(scaled.denom())) * faces**last
    window = deque(islice(counts, last), last + 1)
    for n in range(1, horizon + 1):
        window.append(next(counts))
        if ways := sum(w * u for w, u in zip(whole, window, strict=True)):
            yield n, mpq(int(ways), scale)
        scale *= faces


@dataclass(frozen=True)
class _Series:
    """``head``, plus the sum over i >= start of each term at i times the i-th moment."""

    walk: Walk
    statistic: Expr
    budget: int

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.walk, self.statistic, self.budget)

    @property
    def recurrence(self) -> list[fmpz_poly]:
        return tableaux.recurrence(len(self.walk.chances))

    @cached_property
    def parts(self) -> tuple[fmpq, list[Term], int, list[fmpq]]:
        faces, lead, weights = len(self.walk.chances), self.walk.rule.lead, _weights(self.walk)
        tail = _germ(self.statistic, lead)
        terms = [
            term.scaled(RatFun.sum(term.quotient(n=1 - j) * w for j, w in enumerate(weights)))
            for term in tail.terms
        ]
        terms = [term for term in terms if term.rational]
        start = _near(max(tail.start, lead, *_roots(terms)) + len(weights))
        moments = tableaux.survivals(faces, start + len(self.recurrence) - 1)
        values = {n: to_fmpq(evaluate(self.statistic, {"N": n})) for n in range(lead, start + 1)}
        head = sum(
            (
                value * w * moments[n - 1 + j]
                for n, value in values.items()
                for j, w in enumerate(weights)
                if n + j <= start
            ),
            fmpq(0),
        )
        return head, terms, start, moments

    @cached_property
    def _lattice(self) -> Source:
        return LatticeMean(self.walk, self.statistic, self.budget).begin()

    def __call__(self, bits: int, enough: arb | int = 0) -> arb:
        try:
            return self._sum(bits, enough)
        except LimitError as limit:  # the lattice still proves what its budget allows
            try:
                return self._lattice(bits, enough)
            except (LimitError, UndecidedError):
                raise limit from None

    @doing("summing the series")
    def _sum(self, bits: int, enough: arb | int) -> arb:
        if len(self.walk.chances) == 4:  # one series, whose direct sum does not mind a large constant
            with suppress(Declined, LimitError):
                total = DirectSum(_paired(self.statistic, self.walk.rule.lead))(bits + 16, _DIRECT_SECONDS)
                if total.rel_accuracy_bits() >= bits:
                    return total
        head, terms, start, moments = self.parts
        recurrence = [c(fmpz_poly([start, 1])) for c in self.recurrence]
        for working in (bits << doublings for doublings in range(6)):  # the parts may cancel
            with precision(working + 96):
                total = arb(head)
                for term in terms:
                    ratio = term.quotient(n=1).shift(n=start)
                    a, b = univariate(ratio.numerator(), 1), univariate(ratio.denominator(), 1)
                    first = to_fmpq(evaluate(term.expr(), {"n": start}))
                    # A part that is so many bits below the head needs fewer of its own.
                    slight = int(abs(head / first).floor()).bit_length() if first else 0
                    needed = max(working + min(40 - slight, 32), working // 4)
                    total += weighted_sum(a, b, recurrence, moments[start:], needed) * first
            if total.rel_accuracy_bits() >= bits or total.rad() <= enough:
                break
        return total


def _closed_form(walk: Walk, statistic: Expr, budget: int) -> Form | None:
    """For three faces. At a small lead it is checked."""
    tail = _germ(statistic, walk.rule.lead)
    if not all(term.is_rational() for term in tail.terms) or (
        tail.start > walk.rule.lead and not has_moments(walk)
    ):
        return None
    early = lengths(walk, _near(tail.start) - 1) if tail.start > walk.rule.lead else ()
    first = {n: (to_fmpq(chance), to_fmpq(evaluate(statistic, {"N": n}))) for n, chance in early}
    form = rational_mean(RatFun.sum(term.rational for term in tail.terms), walk.rule.lead, first)
    checked = form if walk.rule.lead <= _CHECKED_LEAD else None
    if checked and not _Series(walk, statistic, budget)(64).overlaps(from_form(checked, None).ball(64)):
        raise VerificationError("closed form", "it disagrees with the sum by the recurrence")
    return form


def _chances_of_four(lead: int) -> Iterator[RatFun]:
    """Pr(N = 2k + lead), then Pr(N = 2k + lead + 1), over the square of ``binomial(2k,k)/4^k``."""
    u, v, *_ = RING.gens()
    (cos_u, sin_u), (cos_v, sin_v) = _chebyshev(u, lead), _chebyshev(v, lead)
    weight = (4 - u * v) * (u + v) ** 2 * (cos_u**2 - cos_v**2) / (u**2 - v**2) * (sin_u * sin_v) ** 2

    @cache
    def moment(order: int) -> RatFun:
        half, k = order // 2, RatFun.of(K)
        return RatFun(0) if order % 2 else rising(k + fmpq(1, 2), half) / rising(k + 1, half + 1) * 4**half

    for e in count(lead - 1):
        terms = zip(weight.monoms(), weight.coeffs(), strict=True)
        yield RatFun.sum(moment(e + int(i)) * moment(e + int(j)) * c for (i, j, *_), c in terms) / (8 * 4**e)


def _paired(statistic: Expr, lead: int) -> Expr:
    """For four faces: what the lengths 2k + lead and 2k + lead + 1 add to the mean."""
    ends = (add(mul(num(2), Var("k")), num(lead + odd)) for odd in (0, 1))
    pairs = zip(ends, _chances_of_four(lead), strict=False)
    both = add(*(mul(chance.expr(), substitute(statistic, {"N": length})) for length, chance in pairs))
    return mul(parse("binomial(2k,k)^2/16^k", ["k"]), both)


class _Pairs(_Series):
    """For four faces, where a large constant rules out the closed form. Every moment is 1."""

    @property
    def recurrence(self) -> list[fmpz_poly]:
        return [fmpz_poly([-1]), fmpz_poly([1])]

    @cached_property
    def parts(self) -> tuple[fmpq, list[Term], int, list[fmpq]]:
        summand = _paired(self.statistic, self.walk.rule.lead)
        tail = germ(summand, {"k": RatFun.of(N)})
        start = _near(max([tail.start, *_roots(tail.terms)]) + 1)
        head = sum((to_fmpq(evaluate(summand, {"k": k})) for k in range(start)), fmpq(0))
        return head, tail.terms, start, [fmpq(1)] * (start + 1)


def _roots(terms: list[Term]) -> list[int]:
    return [root for t in terms for f, _ in t.rational.powers() for root in integer_roots(f, 1)]


def _germ(statistic: Expr, lead: int) -> Germ:
    """The statistic in long rounds. Every length from the lead on can happen."""
    try:
        tail = germ(statistic, {"N": RatFun.of(N)})
    except UndefinedError as cause:
        raise UndefinedError(f"the statistic is undefined in all long rounds: {cause}") from None
    from_lead = substitute(statistic, {"N": add(Var("k"), num(lead))})
    for n in (lead + k for k in doubtful(from_lead, tail.start - lead, MAX_HEAD)):
        try:
            evaluate(statistic, {"N": n})
        except UndefinedError as cause:
            raise UndefinedError(
                f"the statistic has a pole at N = {n}, an outcome that can happen: {cause}"
            ) from None
    return tail


def _near(length: int) -> int:
    if length > MAX_HEAD:
        raise LimitError(f"the terms settle only after N = {length}, and the limit is {MAX_HEAD}")
    return length


def require_mean(walk: Walk, statistic: Expr) -> None:
    for term in _germ(statistic, walk.rule.lead).terms:
        if not germ_growth(term).falls(to_fmpq(walk.exponent)):
            raise DivergentError(
                "the mean does not exist: the chance that a round outlasts n rolls falls like "
                f"n^(-{walk.exponent}), and the statistic outgrows that"
            )


@doing("summing the series")
def fair_mean(walk: Walk, statistic: Expr, budget: int) -> Value:
    require_mean(walk, statistic)
    if len(walk.chances) == 4:
        with suppress(LimitError):
            return from_form(infinite_sum(_paired(statistic, walk.rule.lead)), None)
    if len(walk.chances) == 3 and (form := _closed_form(walk, statistic, budget)):
        return from_form(form, None)
    if walk.rule.lead > MAX_LEAD.get(len(walk.chances), 1):
        raise LimitError("the lead is too large for the recurrence")
    series = (_Series if has_moments(walk) else _Pairs)(walk, statistic, budget)
    head, terms, *_ = series.parts
    return Enclosed(series) if terms else from_form(Form.of(head), None)
