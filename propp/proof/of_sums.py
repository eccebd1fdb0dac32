"""The recurrence of a sum, and the value of an infinite one."""

from collections.abc import Mapping

from propp.base.numbers import Number, whole
from propp.errors import DivergentError, InputError, LimitError, NoRecurrenceError, ProppError, UndefinedError
from propp.formula.tree import Expr, Var, add, mul, num, substitute
from propp.hyperterm.term import Expansion
from propp.poly.ratfun import RatFun
from propp.proof.derive import DEFAULT_MAX_ORDER, MAX_THRESHOLD, derive
from propp.proof.proof import Proof, checked
from propp.summation.from_text import Reading, is_line, read_line, require_hypergeometric
from propp.summation.infinite.readings import read_range
from propp.summation.infinite.rows import form_at, from_zero, has_index, value_of
from propp.summation.limits import limits, require_provable
from propp.summation.sum import Line, Sum, point
from propp.summation.zeilberger import OrderError
from propp.syntax.summand import parse_summand
from propp.values.value import Value
from propp.verifier.claim import Document

MAX_ORDER = 30

Given = Mapping[str, Number] | None
"""Values for some of the parameters."""


def telescope(
    summand: str,
    k: str | None = None,
    *,
    start: int | None = None,
    max_order: int = DEFAULT_MAX_ORDER,
    values: Given = None,
) -> Proof:
    """Prove a recurrence for the sum of ``summand`` over the range ``k``, for ``n >= start``.

    Letters other than n and k are free parameters, unless ``values`` gives them numbers. The range is
    0..n and the start 0, unless the summand is a whole line such as ``a(n) = Sum_{k=1..n} ... for n > 0``.

    >>> print(telescope("binomial(n,k)^2", k="0..n").recurrence)
    (n + 1)*S(n + 1) - 2*(2*n + 1)*S(n) = 0
    """
    start = None if start is None else whole(start, "the first n", 0, MAX_THRESHOLD)
    reading = read_sum(summand, k, start, values)
    return proved(reading.problem, reading.start, largest_order(max_order))


def infinite_sum(summand: str, k: str | None = None, *, values: Given = None) -> Value:
    """The sum of a series in k, exactly and with certified digits. ``values`` gives other letters numbers.

    >>> print(infinite_sum("1/k^2", k="1..oo"))
    pi**2/6
    """
    problem = read_sum(summand, "0..oo" if k is None and not is_line(summand) else k, None, values).problem
    if has_index(problem):
        raise InputError("this sum depends on n, so has no one value: telescope gives its recurrence")
    if problem.symbolic:
        raise InputError(f"a value needs numbers for {', '.join(problem.parameters)}: give them with values=")
    return value_of(problem, 0)


def largest_order(max_order: object) -> int:
    return whole(max_order, "the largest order", 0, MAX_ORDER)


def _edges(lower: Line | None, upper: Line | None, start: int) -> list[dict[str, Expr]]:
    later = {"n": add(Var("n"), num(start))}
    if lower and upper:
        return [later | {"k": substitute(line.expr(), later)} for line in (lower, upper)]
    if line := lower or upper:
        return [later | {"k": add(substitute(line.expr(), later), mul(num(1 if lower else -1), Var("k")))}]
    return [later]


def read_sum(text: str, k: str | None, start: int | None, values: Given = None) -> Reading:
    """A summand with its range, or a whole line. None leaves the range or the first n to the text."""
    if is_line(text):
        if k is not None:
            raise InputError("this line has the range of its sum in it: leave out --k or k=")
        return read_line(text, start, values)
    (lower, upper), start = limits("0..n" if k is None else k), start or 0
    summand = parse_summand(text, domain=_edges(lower, upper, start), values=values)
    return Reading(read_range(summand, (lower, upper), start), start, not (lower and upper))


def _later(error: ProppError) -> ProppError:
    return type(error)(f"{error}. To start at a later n, use start= or --from")


def first_total(problem: Sum, start: int) -> RatFun:
    try:
        return problem.total(start)
    except UndefinedError as error:
        raise _later(error) from None


def _searched(problem: Sum, start: int, max_order: int, hurried: bool) -> Document:
    require_hypergeometric(problem.summand)
    Expansion(point()).terms(problem.summand)
    if problem.upper:
        first_total(problem, start)
        for n in range(start + 1, start + 4):  # the plainest reason first, before any search
            problem.total(n)
        return derive(problem, start, max_order, lambda n: {"1": problem.total(n)}, hurried=hurried)
    try:
        first = form_at(problem, start)
    except (UndefinedError, DivergentError) as error:
        raise _later(error) if has_index(problem) else error from None

    def values(n: int) -> Mapping[str, RatFun]:
        return (first if n == start else form_at(problem, n)).parts

    return derive(from_zero(problem, start), start, max_order, values, hurried=hurried)


def derived(problem: Sum, start: int, max_order: int, hurried: bool = False) -> Document:
    """Return the proof, unchecked. A ``hurried`` one may have a higher order, and no closed form."""
    if start > MAX_THRESHOLD:
        raise LimitError(f"a proof can start no later than at n = {MAX_THRESHOLD}")
    for line in filter(None, (problem.lower, problem.upper)):
        require_provable(line)
    try:
        with problem.in_its_letters():
            return _searched(problem, start, max_order, hurried)
    except OrderError as reason:
        advice = f"--max-order or max_order= raises that limit, to {MAX_ORDER} at most"
        raise NoRecurrenceError(
            f"{reason}: {advice if max_order < MAX_ORDER else 'that is the limit'}"
        ) from None


def proved(problem: Sum, start: int, max_order: int, *, hurried: bool = False) -> Proof:
    return checked(derived(problem, start, max_order, hurried))
