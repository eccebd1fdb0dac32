"""What a sum over an infinite range means, where the top of a binomial falls through 0.

Such a sum has two readings. *As written*, a binomial with a negative top has its usual value, which is
seldom 0. *Truncated*, each binomial whose top falls through 0 within the range, at large n, is 0 wherever
that top is negative. A sum with parameters is truncated. Any other takes the reading that converges, and is
refused if both do and they differ.
"""

import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from itertools import combinations
from math import lcm

from flint import fmpq
from gmpy2 import mpq

from propp.errors import DivergentError, InputError, ProppError, ProppWarning, UndefinedError
from propp.formula.exact import Point, evaluator
from propp.formula.gammas import without_gammas
from propp.formula.linear_form import linear_sum
from propp.formula.printing import plain
from propp.formula.tree import (
    MINUS_ONE,
    Call,
    Expr,
    Num,
    Pow,
    add,
    mul,
    nodes,
    rebuilt,
    substitute,
    variables,
)
from propp.summation.infinite.large_n import converges
from propp.summation.infinite.rows import between, halves, require_sum, require_terms
from propp.summation.sum import AXIS, Line, Sum
from propp.summation.support import Limits, end_of, is_never_negative, whole_form
from propp.syntax.summand import Summand, guard

_NEAR = 3  # terms on each side of a line
_LONGEST_PERIOD = 30
_ROWS_TRIED = 6  # at each end of the rows that differ


def _falling(summand: Expr, limits: Limits) -> list[Call]:
    """The binomials whose top falls through 0 on the way to an infinite limit, at large n."""

    def falls(call: Call) -> bool:
        top = whole_form(call.args[0])
        if not top or not top.k:
            return False
        near, far = limits if top.k < 0 else limits[::-1]
        if far or not near:
            return not far
        offset = near.offset if near.slope else near.offset.ceil() if top.k < 0 else near.offset.floor()
        return Line(near.slope, fmpq(offset)).along(top) >= AXIS

    calls = (x for x in nodes(summand) if isinstance(x, Call) and x.name == "binomial")
    return list(filter(falls, dict.fromkeys(calls)))


def _respelled(summand: Expr, calls: Collection[Call], spell: Callable[[Expr, Expr], Expr]) -> Expr:
    return rebuilt(summand, lambda x: spell(*x.args) if isinstance(x, Call) and x in calls else x)


def _truncated(summand: Expr, calls: Collection[Call]) -> Expr:
    return _respelled(summand, calls, lambda top, m: mul(Call("binomial", (top, m)), guard(top)))


def _end(summand: Expr, limits: Limits, start: int) -> Limits | None:
    """The range outside which the terms are 0, if that is finite."""
    ends = [end_of(half.summand, start) for half in halves(Sum.of(summand, AXIS, None), limits)]
    lower, upper = limits[0] or (ends[-1] and ends[-1].mirrored()), limits[1] or ends[0]
    return (lower, upper) if lower and upper else None


def _truncatable(summand: Summand, limits: Limits, start: int) -> list[Call]:
    """A value for a parameter in a top truncates no sum that ends while that parameter is open."""
    calls, own = _falling(summand.formula, limits), _falling(summand.typed, limits)
    tops = [whole_form(call.args[0]) for call in own]
    kept = [call for call in calls if whole_form(call.args[0]) in tops]
    with suppress(ProppError):
        if kept != calls and _end(
            without_gammas(_truncated(summand.typed, own), summand.letters), limits, start
        ):
            return kept
    return calls


def _points(summand: Expr, limits: Limits, start: int) -> Iterator[tuple[int, list[int]]]:
    """Rows, each with some k: enough to meet each region in which no factorial's argument changes sign."""
    lines, crossings = {line for line in limits if line}, {start}
    for call in (x for x in nodes(summand) if isinstance(x, Call)):
        top, m = call.args[0], call.args[-1]
        for x in filter(None, map(whole_form, (top, m, add(top, m), add(top, mul(MINUS_ONE, m))))):
            if x.k:
                lines.add(Line.zeros_of(x))
            elif x.n:
                crossings.add(int(-x.constant / x.n))
    pairs = ((a, b) for a, b in combinations(lines, 2) if a.slope != b.slope)
    crossings.update(int((a.offset - b.offset) / (b.slope - a.slope)) for a, b in pairs)
    period = min(lcm(*(int(line.slope.q) for line in lines)), _LONGEST_PERIOD)
    crossings.add(max(crossings) + 4 * _NEAR * period)
    rows = {n + i for n in crossings for i in range(-2 * period, 2 * period + 1) if n + i >= start}
    lower, upper = limits
    for n in sorted(rows) if "n" in variables(summand) or any(line.slope for line in lines) else [start]:
        ks = {int(line.at(n).floor()) + i for line in lines for i in range(-_NEAR, _NEAR + 1)}
        yield (
            n,
            [k for k in sorted(ks) if (not lower or lower.at(n) <= k) and (not upper or k <= upper.at(n))],
        )


def _rows_that_differ(written: Expr, calls: list[Call], limits: Limits, start: int) -> list[int]:
    """Some rows in which a term with a negative top is undefined, or is changed by truncation."""
    ended = _end(written, limits, start)
    if ended and all(is_never_negative(call.args[0], ended, start) for call in calls):
        return []
    letters = sorted(variables(written) - {"n", "k"})
    generic = {x: Num(mpq(2 * i + 1, 1009)) for i, x in enumerate(letters)}
    tops = [evaluator(call.args[0]) for call in calls]
    first, second = (evaluator(substitute(x, generic)) for x in (written, _truncated(written, calls)))

    def differs(at: Point) -> bool:
        try:
            return any(top(at) < 0 for top in tops) and first(at) != second(at)
        except ProppError:
            return True

    return [n for n, ks in _points(written, limits, start) if any(differs({"n": n, "k": k}) for k in ks)]


def _has_sum(halves: list[Sum], n: int) -> bool:
    """Whether a row may have a value: it is not shown to be undefined or to diverge."""
    try:
        for half in halves:
            require_terms(half, n)
            require_sum(half, n)
    except ProppError as cause:
        return not isinstance(cause, DivergentError | UndefinedError)
    return True


def _spelled(summand: Expr, limits: Limits) -> str:
    lower, upper = (plain(x.expr()) if x else end for x, end in zip(limits, ("-oo", "oo"), strict=True))
    return f"Sum_{{k={lower}..{upper}}} ({plain(summand)})"


def _ambiguous(written: Expr, calls: list[Call], limits: Limits, start: int, why: str) -> InputError:
    """The refusal, with a spelling of each reading that has no other."""

    def negated(top: Expr, m: Expr) -> Expr:
        return mul(Pow(MINUS_ONE, m), Call("binomial", (linear_sum(m, mul(MINUS_ONE, top), MINUS_ONE), m)))

    def mirrored(top: Expr, m: Expr) -> Expr:
        if is_never_negative(m, limits, 0):
            return Call("binomial", (top, linear_sum(top, mul(MINUS_ONE, m))))
        return mul(Call("binomial", (top, m)), guard(top))

    kept, left_out = _respelled(written, calls, negated), _respelled(written, calls, mirrored)
    whole, short = _end(written, limits, start), _end(_truncated(written, calls), limits, start)
    keeping = _spelled(written, whole) if whole and _falling(kept, limits) else _spelled(kept, limits)
    if short and "n" in variables(written) and all(is_never_negative(x.args[0], short, start) for x in calls):
        left_out, limits = written, short
    return InputError(
        f"the top of {plain(calls[0])} turns negative, so this sum has two readings, {why}. To keep the "
        f"terms with a negative top, write {keeping}; to leave them out, write {_spelled(left_out, limits)}"
    )


def _is_truncated(written: Expr, calls: list[Call], limits: Limits, start: int, rows: list[int]) -> bool:
    """For a sum without parameters, whose readings differ in these rows."""
    parts, cut = (halves(Sum(x, AXIS, None), limits) for x in (written, _truncated(written, calls)))
    try:
        pairs = zip(parts, cut, strict=True)
        if not all(converges(add(x.summand, mul(MINUS_ONE, y.summand))) for x, y in pairs):
            return not all(converges(half.summand) for half in parts)
    except ProppError:
        why = "which differ, and it is not known whether both converge"
        raise _ambiguous(written, calls, limits, start, why) from None
    if any(_has_sum(parts, n) for n in dict.fromkeys(rows[:_ROWS_TRIED] + rows[-_ROWS_TRIED:])):
        raise _ambiguous(written, calls, limits, start, "which both converge and differ")
    return True


def read_range(summand: Summand, limits: Limits, start: int) -> Sum:
    """The sum between these limits, for ``n >= start``, in the reading that it takes."""
    written, calls = summand.formula, _truncatable(summand, limits, start)
    rows = _rows_that_differ(written, calls, limits, start) if calls else []
    if not rows or not (summand.letters or _is_truncated(written, calls, limits, start, rows)):
        return between(summand, limits, start)
    message = f"the terms with a negative top in {' or '.join(map(plain, calls))} are left out"
    warnings.warn(message, ProppWarning, stacklevel=4)
    return between(summand._replace(formula=_truncated(written, calls)), limits, start, truncated=True)
