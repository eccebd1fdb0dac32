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
from dataclasses import dataclass
from functools import cache
from itertools import count, islice

from flint import fmpq, fmpq_poly, fmpz_poly
from gmpy2 import mpq, mpz

from propp.base.balls import arb
from propp.base.cached import cached_property
from propp.base.numbers import precision, to_fmpq
from propp.base.stages import doing
from propp.errors import Declined, DivergentError, LimitError, UndefinedError, VerificationError
from propp.formula.exact import evaluate
from propp.formula.tree import Expr, Var, add, mul, num, substitute, variables
from propp.hyperterm.gamma_product import doubtful
from propp.hyperterm.germ import Germ, germ
from propp.hyperterm.growth import germ_growth
from propp.hyperterm.term import Term, rising
from propp.lattice.fair import tableaux
from propp.lattice.fair.three_faces import rational_mean
from propp.lattice.mean import LatticeMean
from propp.lattice.walk import Walk
from propp.ore.operator import Operator
from propp.plan.budget import Once
from propp.plan.planner import Offer, choose, first_of
from propp.plan.series_crossovers import UNRIVALLED_WORK
from propp.poly.ratfun import RING, K, N, RatFun, integer_roots, univariate
from propp.rules.dice import Overtake
from propp.series.holonomic_weights import weighted_sum
from propp.series.quadrature.direct_sum import DirectSum
from propp.summation.infinite.evaluate import infinite_sum
from propp.syntax.parser import parse
from propp.values.closed_form import Form
from propp.values.enclosed import Enclosed, Source
from propp.values.value import Value, from_form

MAX_LEAD = {3: 40, 4: 10}
MAX_HEAD = 2000
_CHECKED_LEAD = 10
_MOST_DIRECT_WORK = 10**10
_T = fmpq_poly([0, 1])

_Parts = tuple[fmpq, list[Term], int, list[fmpq]]
"""A series has a head, terms, the index at which those start, and the first moments."""


def applies(walk: Walk) -> bool:
    """Tell whether this module knows the game. Three faces have closed forms at any lead."""
    faces = len(walk.chances)
    fair = isinstance(walk.rule, Overtake) and walk.is_fair
    return fair and faces <= tableaux.MAX_FACES and (faces == 3 or walk.rule.lead <= MAX_LEAD.get(faces, 1))


def has_moments(walk: Walk) -> bool:
    """Tell whether the law of N is a sum of shifts of Pr(N > n) at lead 1."""
    return applies(walk) and walk.rule.lead <= (MAX_LEAD[3] if len(walk.chances) == 3 else 1)


def _trigonometric(lead: int) -> tuple[fmpq_poly, fmpq_poly]:
    """Return ``2 cos(lead a)`` and ``sin(lead a) / sin a``, as polynomials in ``2 cos a``."""
    return 2 * fmpz_poly.chebyshev_t(lead)(_T / 2), fmpz_poly.chebyshev_u(lead - 1)(_T / 2)


def _weights(walk: Walk) -> list[fmpq]:
    """Pr(N = n) is the sum of the j-th weight times moment n-1+j. The moments are Pr(N > n) at lead 1."""
    if walk.rule.lead == 1:
        return [fmpq(1), fmpq(-1)]
    cosine, sine = (f(3 * _T - 1) for f in _trigonometric(walk.rule.lead))
    return list(((2 - cosine) * sine / 3).coeffs())


def lengths(walk: Walk, horizon: int) -> Iterator[tuple[int, mpq]]:
    """Yield each length up to the horizon with its chance, for a walk that ``has_moments``."""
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
    """The mean is ``head``, plus the sum over i >= start of each term at i times the i-th moment."""

    walk: Walk
    statistic: Expr
    budget: int

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.walk, self.statistic, self.budget)

    @property
    def recurrence(self) -> Operator[fmpz_poly]:
        return tableaux.recurrence(len(self.walk.chances))

    @cached_property
    def parts(self) -> Once[_Parts]:
        return Once(self._parts)

    def _parts(self) -> _Parts:
        faces, lead, weights = len(self.walk.chances), self.walk.rule.lead, _weights(self.walk)
        tail = _germ(self.statistic, lead)
        terms = [
            term.scaled(RatFun.sum(term.quotient(n=1 - j) * w for j, w in enumerate(weights)))
            for term in tail.terms
        ]
        terms = [term for term in terms if term.rational]
        start = _near(max(tail.start, lead, *_roots(terms)) + len(weights))
        moments = tableaux.survivals(faces, start + self.recurrence.order)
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
        methods = {"series": lambda: self._sum(bits, enough), "lattice": lambda: self._lattice(bits, enough)}
        return first_of("a fair die's digits", methods, blame="series")

    @doing("summing the series")
    def _sum(self, bits: int, enough: arb | int) -> arb:
        if len(self.walk.chances) != 4:
            return self._weighted(bits, enough)
        methods = {
            "holonomic weights": lambda: Offer(lambda: self._weighted(bits, enough), 0, searches=True),
            "direct sum": lambda: self._direct(bits),
        }
        return choose("a fair die's series", methods, least=UNRIVALLED_WORK)

    def _direct(self, bits: int) -> Offer[arb]:
        """Four faces give one hypergeometric series, whose direct sum does not mind a large constant."""
        series = DirectSum(_paired(self.statistic, self.walk.rule.lead))
        if (work := series.work(bits + 16)) > _MOST_DIRECT_WORK:
            raise Declined(f"a direct sum needs more than {_MOST_DIRECT_WORK:.0e} word operations")

        def run() -> arb:
            if (total := series(bits + 16)).rel_accuracy_bits() < bits:
                raise Declined("the terms of a direct sum cancel")
            return total

        return Offer(run, work)

    def _weighted(self, bits: int, enough: arb | int) -> arb:
        head, terms, start, moments = self.parts()
        recurrence = self.recurrence.shifted(start)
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


def _of_three(walk: Walk, statistic: Expr, budget: int) -> Form:
    """Return the closed form for three faces. At a small lead it is checked against the series."""
    tail = _germ(statistic, walk.rule.lead)
    if not all(term.is_rational() for term in tail.terms):
        raise Declined("the statistic is not a rational function of N")
    if tail.start > walk.rule.lead and not has_moments(walk):
        raise Declined("the statistic settles late, and the lead is too large for the law of short rounds")
    early = lengths(walk, _near(tail.start) - 1) if tail.start > walk.rule.lead else ()
    first = {n: (to_fmpq(chance), to_fmpq(evaluate(statistic, {"N": n}))) for n, chance in early}
    form = rational_mean(RatFun.sum(term.rational for term in tail.terms), walk.rule.lead, first)
    series = _Series(walk, statistic, budget)
    if walk.rule.lead <= _CHECKED_LEAD and not series(64).overlaps(from_form(form, None).ball(64)):
        raise VerificationError("closed form", "it disagrees with the sum by the recurrence")
    return form


def _chances_of_four(lead: int) -> Iterator[RatFun]:
    """Yield Pr(N = 2k + lead), then Pr(N = 2k + lead + 1), over the square of ``binomial(2k,k)/4^k``."""
    u, v, *_ = RING.gens()
    cos_u, cos_v, sin_u, sin_v = (
        sum((x**i * c for i, c in enumerate(f.numer().coeffs())), 0 * x)
        for f in _trigonometric(lead)
        for x in (u, v)
    )
    weight = (4 - u * v) * (u + v) ** 2 * (cos_u**2 - cos_v**2) / (u**2 - v**2) * (sin_u * sin_v) ** 2

    @cache
    def moment(order: int) -> RatFun:
        half, k = order // 2, RatFun.of(K)
        return RatFun(0) if order % 2 else rising(k + fmpq(1, 2), half) / rising(k + 1, half + 1) * 4**half

    for e in count(lead - 1):
        terms = zip(weight.monoms(), weight.coeffs(), strict=True)
        yield RatFun.sum(moment(e + int(i)) * moment(e + int(j)) * c for (i, j, *_), c in terms) / (8 * 4**e)


def _paired(statistic: Expr, lead: int) -> Expr:
    """Return, for four faces, what the lengths 2k + lead and 2k + lead + 1 add to the mean."""
    ends = (add(mul(num(2), Var("k")), num(lead + odd)) for odd in (0, 1))
    pairs = zip(ends, _chances_of_four(lead), strict=False)
    both = add(*(mul(chance.expr(), substitute(statistic, {"N": length})) for length, chance in pairs))
    return mul(parse("binomial(2k,k)^2/16^k", ["k"]), both)


class _Pairs(_Series):
    """Four faces at a larger lead take the lengths in pairs, and then every moment is 1."""

    @property
    def recurrence(self) -> Operator[fmpz_poly]:
        return Operator([fmpz_poly([-1]), fmpz_poly([1])])

    def _parts(self) -> _Parts:
        summand = _paired(self.statistic, self.walk.rule.lead)
        tail = germ(summand, {"k": RatFun.of(N)})
        start = _near(max([tail.start, *_roots(tail.terms)]) + 1)
        head = sum((to_fmpq(evaluate(summand, {"k": k})) for k in range(start)), fmpq(0))
        return head, tail.terms, start, [fmpq(1)] * (start + 1)


def _roots(terms: list[Term]) -> list[int]:
    return [root for t in terms for f, _ in t.rational.powers() for root in integer_roots(f, 1)]


def _germ(statistic: Expr, lead: int) -> Germ:
    """Return the statistic's form in long rounds. Every length from the lead on can happen."""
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
    """Raise an error for a pole or a mean that does not exist, and Declined for a game of another kind."""
    if not (variables(statistic) <= {"N"} and applies(walk)):
        raise Declined("it needs a statistic of N alone, and a fair die under overtake at a small lead")
    for term in _germ(statistic, walk.rule.lead).terms:
        if not germ_growth(term).falls(to_fmpq(walk.exponent)):
            raise DivergentError(
                "the mean does not exist: the chance that a round outlasts n rolls falls like "
                f"n^(-{walk.exponent}), and the statistic outgrows that"
            )


@doing("summing the series")
def closed_form(walk: Walk, statistic: Expr, budget: int) -> Value:
    """Return the mean exactly, for three or four faces."""
    if len(walk.chances) > 4:
        raise Declined("only three and four faces have closed forms")
    require_mean(walk, statistic)
    if len(walk.chances) == 3:
        return from_form(_of_three(walk, statistic, budget), None)
    return from_form(infinite_sum(_paired(statistic, walk.rule.lead)), None)


@doing("summing the series")
def series_mean(walk: Walk, statistic: Expr, budget: int) -> Value:
    """Return the mean as a series with any number of digits, or exactly if that series ends."""
    require_mean(walk, statistic)
    if walk.rule.lead > MAX_LEAD.get(len(walk.chances), 1):
        raise LimitError("the lead is too large for the recurrence")
    series = (_Series if has_moments(walk) else _Pairs)(walk, statistic, budget)
    head, terms, *_ = series.parts()
    return Enclosed(series) if terms else from_form(Form.of(head), None)
