"""The exact sum of an infinite series of hypergeometric terms."""

from collections.abc import Callable, Iterator
from functools import cache, partial

from flint import fmpq

from propp.base.numbers import precision, to_mpq
from propp.errors import DivergentError, LimitError, VerificationError
from propp.formula.tree import Expr, Num, substitute, variables
from propp.hyperterm.germ import germ
from propp.hyperterm.growth import germ_growth
from propp.hyperterm.term import Term, rising
from propp.poly.nullspace import dependence
from propp.poly.ratfun import MAX_DEGREE, K, N, P, RatFun, univariate
from propp.series.hypergeometric import series_sum
from propp.summation.gosper import GosperSystem
from propp.summation.infinite.abramov_petkovsek import Kernel, Piece, Vector, subtract
from propp.summation.infinite.convergence import convergent_parts, converges, gamma_limit
from propp.summation.infinite.hurwitz_zeta import zeta_sum
from propp.summation.infinite.known_series import KnownSeries, named_series, term_of
from propp.summation.infinite.log_relations import shortened
from propp.summation.infinite.pfq import hyper_sum
from propp.summation.sum import AXIS, Sum
from propp.values.closed_form import Form, function_of_p, spelled
from propp.values.constants import expr_ball

MAX_POLE_DEGREE = 50
MAX_HEAD = 30_000
_LARGEST_BASIS = 6  # a pole of higher degree would need so many basis sums that one series is better
_LARGEST_CHECKED = 10**4  # argument of a named series
_INDEX = RatFun.of(N)

Candidate = tuple[RatFun, int, Callable[[], Form]]
"""A rational function f, a start, and the sum of f times the kernel from there."""


def require_convergence(term: Term) -> None:
    rate = germ_growth(term)
    if rate.falls(-1):
        return
    if rate.on_the_edge():
        how = f"behave like k^({rate.exponent.unit}), and they must fall faster than 1/k"
    else:
        how = "grow like a factorial" if rate.factorials else f"grow like ({abs(rate.base.unit)})^k"
    raise DivergentError(f"the mean does not exist: the terms for k tails {how}")


def _check(named: KnownSeries, term: Term, value: Form) -> None:
    """Compare a closed form with its series, at a p well inside the disc of convergence if p is free."""
    ratio, first, closed = (
        term.quotient(n=1).shift(n=named.start),
        term.rational.at(n=named.start),
        value.expr(),
    )
    first *= Kernel(term).h(named.start)
    if named.x.has(2):
        scale = (abs(term.bases[1].unit) + 1).ceil() * 16
        p = {"p": Num(to_mpq(1 - fmpq(1, scale)))}
        closed = substitute(closed, p)
        first = function_of_p(substitute(spelled(first), p))
        ratio = ratio / named.x * function_of_p(substitute(spelled(named.x), p))
    elif fmpq(1999, 2000) < term.bases[1].unit < 1 or abs(term.bases[1].unit) > _LARGEST_CHECKED:
        return  # too slow to sum for a check; the same formula is checked at every other argument
    with precision(128):
        total = (
            series_sum(univariate(ratio.numerator(), 1), univariate(ratio.denominator(), 1), 64) * first.unit
        )
        if not total.overlaps(expr_ball(closed, 128)):
            raise VerificationError(
                "closed form", f"the series of {named.summand} does not have its known sum"
            )


def _known(kernel: Kernel, like: Term, pieces: list[Piece]) -> Iterator[Candidate]:
    def checked(named: KnownSeries, term: Term) -> Form:
        value = named.value()
        _check(named, term, value)
        return value if named.start else value - term.rational.at(n=0)

    for named in named_series(kernel, pieces):
        term = like.skeleton().scaled(term_of(named.summand).rational)
        if converges(term):
            yield term.rational, 1, cache(partial(checked, named, term))


def _unnamed(kernel: Kernel, like: Term, pieces: list[Piece]) -> Iterator[Candidate]:
    """A series for each piece that the reduction can leave, damped until it converges."""
    lower = [Piece(0, i) for i in range(kernel.gap)]
    for piece in pieces:
        lower += [
            Piece(j, i, piece.place)
            for j in range(1, piece.order + 1)
            for i in range(len(piece.place.family) - 1)
        ]
    for piece in sorted(set(lower)):
        function = piece.ratfun() if piece.order else (_INDEX + 1) ** piece.power
        term, damping = like.skeleton().scaled(function), 0
        while not germ_growth(term).falls(-1):
            damping += 1
            term = like.skeleton().scaled(function / rising(_INDEX + 1, damping))
        yield term.rational, 1, partial(hyper_sum, kernel, term, 1)


def _by_elimination(kernel: Kernel, vector: Vector, candidates: Iterator[Candidate]) -> Form | None:
    """The sum of ``vector * h`` from 1, in terms of the earliest candidates that span it."""
    basis: list[tuple[Piece, Vector, dict[int, RatFun]]] = []
    values: list[tuple[Callable[[], Form], RatFun]] = []

    def eliminate(row: Vector, weights: dict[int, RatFun]) -> None:
        for pivot, other, others in basis:
            if pivot in row:
                weight = row[pivot] / other[pivot]
                subtract(row, weight, other)
                subtract(weights, weight, others)

    used: dict[int, RatFun] = {}
    while vector:
        candidate = next(candidates, None)
        if candidate is None:
            return None
        rational, row = kernel.reduce(*candidate[:2])
        weights = {len(values): RatFun(1)}
        values.append((candidate[2], rational))
        eliminate(row, weights)
        if row:
            basis.append((max(row), row, weights))
            eliminate(vector, used)
    return Form.sum((values[i][0]() - values[i][1]) * -weight for i, weight in sorted(used.items()))


def _telescoped(kernel: Kernel, term: Term, start: int) -> Form | None:
    """The sum by Gosper's algorithm, if it telescopes and its limit at infinity has a name."""
    system = GosperSystem(term.quotient(n=1).at(k=N, n=K), [RatFun(1)])
    unknowns = dependence(system.conditions(), 2, helpers=1)
    if unknowns is None:
        return None
    mate = term.scaled(system.certificate(unknowns).at(k=N, n=K) / unknowns[1])
    if germ_growth(mate).falls(0):
        limit = Form.of(0)
    elif (scale := gamma_limit(term)) is None:
        return None
    else:
        top, bottom = (univariate(f, 1) for f in (mate.rational.numerator(), mate.rational.denominator()))
        limit = scale * fmpq(top.leading_coefficient(), bottom.leading_coefficient())
    return limit - mate.rational.at(n=start) * kernel.h(start)


def _tail(term: Term, start: int) -> Form:
    kernel, rate = Kernel(term), germ_growth(term)
    if (degree := max((f.degrees()[1] for f in term.rational.poles()), default=0)) > MAX_POLE_DEGREE:
        raise LimitError(
            f"a divisor has an irreducible factor of degree {degree}; the limit is {MAX_POLE_DEGREE}"
        )
    if not term.atoms and rate.on_the_edge():
        rational, vector = kernel.reduce(term.rational, start)
        if found := zeta_sum(rate.base, vector):
            return found + rational
    if rate.on_the_edge() and rate.base == 1 and rate.exponent.unit.q == 1:
        found = _telescoped(kernel, term, start)  # the reduction could miss a boundary term at infinity
    else:
        rational, vector = kernel.reduce(term.rational, start)
        pieces = sorted(vector)
        candidates = (c for source in (_known, _unnamed) for c in source(kernel, term, pieces))
        small = all(len(piece.place.family) <= _LARGEST_BASIS + 1 for piece in pieces)
        found = _by_elimination(kernel, vector, candidates) if small else None
        found = found and found + rational
    return found or hyper_sum(kernel, term, start)


def infinite_sum(summand: Expr, n: int = 0) -> Form:
    """The sum over ``k >= 0`` of a formula in k, n and p, at one n."""
    values = {"n": RatFun(n), "p": RatFun.of(P)} if "p" in variables(summand) else {"n": RatFun(n)}
    eventually = germ(summand, values | {"k": _INDEX})
    start = max(eventually.start, 1)
    for term in eventually.terms:
        require_convergence(term)
    return _total(summand, n, eventually.terms, start)


def ended_sum(summand: Expr, end: int) -> Form:
    """The same, for a formula in k and p that is 0 from ``end`` on."""
    return _total(summand, 0, [], end)


def series_form(summand: Expr) -> Form:
    """The sum over ``k >= 0`` of a formula in k. Unlike a mean, it need not converge absolutely."""
    eventually = germ(summand, {"k": _INDEX})
    start = max(eventually.start, 1)
    boundary, terms = convergent_parts(eventually.terms, start)
    return shortened(_total(summand, 0, terms, start) + boundary)


def _total(summand: Expr, n: int, terms: list[Term], start: int) -> Form:
    problem = Sum.of(summand, AXIS, None)
    if start > (most := MAX_DEGREE if terms or problem.symbolic else MAX_HEAD):
        raise LimitError(f"the terms settle only after k = {start}, and the limit is {most}")
    return Form.sum([Form.of(problem.total(n, start)), *(_tail(term, start) for term in terms)])
