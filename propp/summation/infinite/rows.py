"""Sums without an upper limit: their values, and the shape in which a proof takes them."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from flint import fmpq

from propp.errors import (
    Declined,
    DivergentError,
    InputError,
    LimitError,
    NoRecurrenceError,
    ProppError,
    UndefinedError,
)
from propp.formula.tree import ONE, Expr, Var, add, mul, num, power, rebuilt, substitute, variables
from propp.hyperterm.germ import germ
from propp.hyperterm.growth import germ_growth, growth
from propp.hyperterm.term import Expansion
from propp.poly.ratfun import N
from propp.series.quadrature.direct_sum import DirectSum
from propp.series.quadrature.shared_nodes import SharedNodes
from propp.summation.infinite.convergence import convergent_parts
from propp.summation.infinite.evaluate import MAX_HEAD, series_form
from propp.summation.sum import AXIS, Line, Sum, point
from propp.summation.support import Limits, end_of, is_never_negative
from propp.syntax.summand import Summand, guarded_top
from propp.values.closed_form import Form
from propp.values.deferred import value_from
from propp.values.value import Value, from_form

_K = Var("k")
_FIRST_TERMS = 100  # are searched for one that is undefined
_ROWS_CHECKED = 4


def has_index(problem: Sum) -> bool:
    lines = (line for line in (problem.lower, problem.upper) if line)
    return "n" in variables(problem.summand) or any(line.slope for line in lines)


def _moved(summand: Expr, step: int, first: Expr) -> Expr:
    return substitute(summand, {"k": add(mul(num(step), _K), first)})


def _row(problem: Sum, n: int) -> Expr:
    """The terms of S(n), from k = 0."""
    return substitute(_moved(problem.summand, 1, num(problem.span(n).start)), {"n": num(n)})


def runs_of(problem: Sum) -> SharedNodes | None:
    """For the digits of many rows."""
    lower = problem.lower
    with suppress(ProppError):
        if lower.slope.q == 1 and not problem.upper:
            return SharedNodes(
                _moved(problem.summand, 1, Line(lower.slope, fmpq(lower.offset.ceil())).expr())
            )
    return None


def _require_head(problem: Sum, n: int, count: int) -> None:
    try:
        problem.total(n, problem.span(n).start + count)
    except UndefinedError as error:
        raise (
            error if has_index(problem) else UndefinedError(str(error).replace(f"n = {n}, ", "", 1))
        ) from None


def require_terms(problem: Sum, n: int) -> None:
    """Name the first term of S(n) that is undefined, if one is near."""
    try:
        count = germ(_row(problem, n), point(0, N)).start
    except UndefinedError:
        _require_head(problem, n, _FIRST_TERMS)
        raise
    _require_head(problem, n, min(count, MAX_HEAD))


def require_sum(problem: Sum, n: int) -> None:
    """Raise DivergentError unless S(n) converges."""
    eventually = germ(_row(problem, n), point(0, N))
    convergent_parts(eventually.terms, max(eventually.start, 1))


def halves(problem: Sum, limits: Limits) -> list[Sum]:
    """The series that make up a sum: the one towards oo, then the one towards -oo, with k negated."""
    lower, upper = limits
    rising = [] if upper else [replace(problem, lower=lower or AXIS, upper=None)]
    first = upper.mirrored() if upper else Line(fmpq(0), fmpq(1))
    return rising if lower else [*rising, problem.moved(-1, num(0), first)]


def _ended(problem: Sum, start: int, truncated: bool) -> Sum:
    """The same series, with an upper limit if its terms end. Unless truncated, later ones must be defined."""
    with problem.in_its_letters():
        if end := end_of(problem.summand, start):
            for n in range(start, start + _ROWS_CHECKED) if has_index(problem) and not truncated else ():
                require_terms(problem, n)
            return (
                replace(problem, upper=end)
                if truncated or has_index(problem) or problem.symbolic
                else problem
            )
    if problem.symbolic:
        raise InputError(
            f"whether an infinite sum converges depends on {', '.join(problem.parameters)}: "
            f"give values, as with --set {problem.parameters[0]}=1/2 or values="
        )
    return problem


def _from_minus_infinity(problem: Sum, start: int, truncated: bool) -> Sum:
    """The same sum, from a finite lower limit."""
    mirror = problem.moved(-1, num(0), AXIS)
    with problem.in_its_letters():
        first, last = end_of(mirror.summand, start), problem.upper or end_of(problem.summand, start)
    if first:
        _ended(replace(mirror, lower=first), start, truncated)
        return replace(problem, lower=first.mirrored())
    if last:
        return replace(mirror, lower=last.mirrored())
    if has_index(problem):
        raise InputError("a sum with n can be infinite at one end only: split it at k = 0")
    for half in [] if problem.symbolic else halves(problem, (None, None)):
        require_terms(half, 0)
        require_sum(half, 0)
    return replace(problem, summand=add(problem.summand, _moved(problem.summand, -1, num(-1))))


def between(summand: Summand, limits: Limits, start: int, *, truncated: bool = False) -> Sum:
    """The sum of the summand as it stands. Its lower limit is finite, and so is its upper one if it ends."""
    lower, upper = limits
    problem = Sum.of(summand.formula, lower or AXIS, upper, summand.factor, summand.assumed)
    problem = problem if lower else _from_minus_infinity(problem, start, truncated)
    problem = problem if problem.upper else _ended(problem, start, truncated)

    def simplified(expr: Expr) -> Expr:
        """Without a guard that is 1 throughout the range."""
        idle = (top := guarded_top(expr)) and is_never_negative(top, (problem.lower, problem.upper), start)
        return ONE if idle or expr == power(ONE, -1) else expr

    return replace(problem, summand=rebuilt(problem.summand, simplified))


def form_at(problem: Sum, n: int) -> Form:
    try:
        return series_form(_row(problem, n))
    except UndefinedError:
        require_terms(problem, n)
        raise
    except DivergentError as cause:
        raise DivergentError(f"at n = {n}, {cause}" if has_index(problem) else str(cause)) from None


def exact_value(problem: Sum, n: int) -> Value:
    return from_form(Form.of(problem.total(n)) if problem.upper else form_at(problem, n), None)


def _in_pairs(summand: Expr) -> Expr:
    return add(*(_moved(summand, 2, num(first)) for first in (0, 1)))


def direct_sum(problem: Sum, n: int) -> DirectSum | None:
    """Return the series that gives the digits of an infinite S(n), if its terms suit one."""
    row, direct = _row(problem, n), None
    with suppress(Declined):
        direct = None if problem.upper else DirectSum(row)
    with suppress(Declined, DivergentError, LimitError, UndefinedError):
        if not (direct or problem.upper):
            require_sum(problem, n)
            direct = DirectSum(_in_pairs(row))
    if direct:
        _require_head(problem, n, 2 * direct.start)
    return direct


def value_of(problem: Sum, n: int) -> Value:
    """Return S(n). An exact form that is slow waits until it is wanted."""
    return value_from(partial(exact_value, problem, n), partial(direct_sum, problem, n))


def from_zero(problem: Sum, start: int) -> Sum:
    """The same sums, from k = 0. Terms that converge only by alternating are taken two at a time."""
    if problem.lower.slope.q != 1:
        raise NoRecurrenceError("no proof: the lower limit of an infinite sum must move by whole steps")
    summand, first = problem.summand, Line(problem.lower.slope, fmpq(problem.lower.offset.ceil()))
    if first != AXIS:
        summand = _moved(summand, 1, first.expr())
    slow = any(not germ_growth(term).falls(-1) for term in germ(summand, point(start, N)).terms)
    rates = [growth(term.quotient(k=1)) for term in Expansion(point()).terms(summand)] if slow else []
    edge = [
        [r.exponent.at(n=n).unit for n in (start, start + 1)]
        for r in rates
        if r.base == -1 and r.on_the_edge()
    ]
    if edge and all(following <= exponent < 0 for exponent, following in edge):
        summand = _in_pairs(summand)
    return replace(problem, summand=summand, lower=AXIS)
