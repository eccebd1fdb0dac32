"""A line such as ``a(0) = 1; a(n) = Sum_{k=0..n} ... for n > 0``, as a sum and the terms before it."""

import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from flint import fmpq
from gmpy2 import mpq

from propp.base.numbers import Number, quoted, to_mpq
from propp.errors import InputError, LimitError, NotHypergeometricError, ProppWarning, UndefinedError
from propp.formula.exact import Point, evaluate
from propp.formula.linear_form import linear_form
from propp.formula.printing import plain
from propp.formula.tree import ZERO, Call, Expr, Var, add, mul, nodes, num, rebuilt, substitute, variables
from propp.summation.infinite.readings import read_range
from propp.summation.limits import limits
from propp.summation.sum import AXIS, Line, Sum
from propp.syntax.oeis_line import LineEquation, Parts, parts
from propp.syntax.parser import foreign_entry
from propp.syntax.sum_notation import SERIES, SIGN, STEPPED, Sigma, parse_sigma
from propp.syntax.summand import guarded_top

_LEFT = re.compile(
    r"([A-Za-z](?:[0-9]{6})?)\s*_?\s*(?:[(\[{]\s*([a-z])\s*([-+]\s*[0-9]{1,3})?\s*[)\]}]|(?<=_)([a-z]))"
)
_ROWS = 12  # so many first rows are looked at, if they have no more than
_TERMS = 200
_LATEST = 4  # undefined rows are passed over only before this n


class Reading(NamedTuple):
    """A sum for ``n >= start``, and the texts of the terms that come just before it."""

    problem: Sum
    start: int
    endless: bool
    """Whether a limit was given as infinite."""
    before: tuple[str, ...] = ()

    @property
    def offset(self) -> int:
        return self.start - len(self.before)


def is_line(text: object) -> bool:
    return isinstance(text, str) and bool(SIGN.search(text) or SERIES.search(text))


def require_hypergeometric(summand: Expr) -> None:
    for node in nodes(summand):
        if isinstance(node, Call) and node.name in STEPPED:
            raise NotHypergeometricError(
                f"{quoted(plain(node))} is not hypergeometric: "
                "only the terms of a finite sum without parameters can be given, with --to"
            )


def _warn(message: str) -> None:
    warnings.warn(message, ProppWarning, stacklevel=5)


def _equation(line: Parts) -> LineEquation:
    if not line.equations:
        line.fail("the line gives no formula for a(n)", 0)
    for equation in line.equations[1:]:
        line.fail("only one formula can be read, and this is a second", equation.sides[0].start)
    sides, condition = line.equations[0]
    for side in sides:
        if not (side is sides[0] and _LEFT.fullmatch(side.text)) and (
            entry := foreign_entry(side.in_place())
        ):
            line.fail(*entry)
    if condition.last is not None or condition.parity is not None:
        line.fail("a sum must hold for every n from some n on", condition.piece.start)
    return line.equations[0]


def _sum_in(line: Parts, values: Mapping[str, Number] | None) -> tuple[Sigma, str, int, int | None]:
    """The sum, the name of the sequence, its least n, and the first n that a condition allows."""
    sides, condition = _equation(line)
    name, index, shift = "a", "n", 0
    right = next((side for side in sides if is_line(side.text)), sides[-1])
    if others := [side for side in sides if side is not right]:
        left = next((side for side in others if _LEFT.fullmatch(side.text)), others[0])
        for side in (side for side in others if side is not left):
            _warn(f"only the first sum is read: that it equals {quoted(side.text)} is not checked")
        if not (term := _LEFT.fullmatch(left.text)):
            line.fail(f"expected a term such as a(n) but found {quoted(left.text)}", left.start)
        name, index, shift = term[1], term[2] or term[4], int("".join((term[3] or "0").split()))
    line.require_index(index)
    first = None if condition.first is None else max(condition.first + shift, 0)
    return parse_sigma(right.in_place(), name, index, shift, values), name, max(shift, 0), first


def _terminated(sigma: Sigma, start: int, movable: bool) -> tuple[Sigma, int]:
    """Give a terminating series its upper limit, and return it with the first n, moved on if need be."""
    if not sigma.endings:
        return sigma, start
    first, last = min(sigma.endings, key=lambda ending: max(ending.first, start))
    if first > start:
        reason = f"the hypergeometric series is not known to terminate at n = {first - 1}"
        if not movable or first > start + _LATEST:
            raise InputError(f"{reason}, but does from there on: use --from {first} or start={first}")
        _warn(f"{reason}, so it is taken from n = {first}")
    return sigma._replace(upper=last), max(first, start)


def _limits(sigma: Sigma) -> tuple[Line | None, Line | None]:
    for letter in sorted(variables(add(sigma.lower, sigma.upper)) - {"n", "oo"}):
        raise InputError(f"a limit may depend on n alone: give {letter} a value with --set")
    for node in nodes(add(sigma.lower, sigma.upper)):
        if isinstance(node, Call) and node.name in ("min", "max", "abs"):
            raise InputError(f"a limit must be linear in n, and {quoted(plain(node))} is not")
    return limits(f"{plain(sigma.lower)}..{plain(sigma.upper)}")


def _place(lower: Line | None, upper: Line | None) -> tuple[Line, int]:
    """A whole k at which to put a term that is added to the sum; and the n before which the sum is empty."""
    if lower and lower.slope.q == 1:
        place = Line(lower.slope, fmpq(lower.offset.ceil()))
        room = upper and Line(upper.slope - place.slope, upper.offset - place.offset)
    elif upper and upper.slope.q == 1:
        place = Line(upper.slope, fmpq(upper.offset.floor()))
        room = lower and Line(place.slope - lower.slope, place.offset - lower.offset)
    elif lower or upper:
        raise InputError("a term can be added to a sum only if one of its limits moves by whole steps")
    else:
        return AXIS, 0
    if not room or (room.slope >= 0 and room.offset >= 0):
        return place, 0
    if room.slope <= 0:
        raise InputError("a term cannot be added to a sum that is empty for all large n")
    if (first := int((-room.offset / room.slope).ceil())) > _TERMS:
        raise LimitError(f"a term cannot be added to a sum that is empty beyond n = {_TERMS}")
    return place, first


def _short_rows(problem: Sum, start: int) -> list[int]:
    spans = {n: problem.span(n) for n in range(start, start + _ROWS) if problem.upper}
    return [n for n, span in spans.items() if span.stop - span.start <= _TERMS]


def _at(expr: Expr, n: int) -> str:
    """The value of a formula outside the sum."""
    if variables(expr) - {"n"}:
        return plain(substitute(expr, {"n": num(n)}))
    try:
        return str(evaluate(expr, {"n": n}))
    except UndefinedError as cause:
        raise UndefinedError(
            f"{plain(expr)} is undefined at n = {n}: {cause}. To start at a later n, use start= or --from"
        ) from None


def _defined_from(sigma: Sigma, problem: Sum, start: int) -> int:
    """The first n, when nobody has named one: the one after the few early rows that have no value."""
    rows, first = _short_rows(problem, start), start
    for n in rows[: 2 * _LATEST]:
        try:
            _at(sigma.added, n)
            problem.total(n)
        except UndefinedError:
            first = n + 1
    if start < first <= start + _LATEST:
        _warn(f"the formula is undefined at n = {first - 1}, so it is taken from n = {first}")
        return first
    return start


def _other_binomial(top: mpq, bottom: mpq) -> tuple[mpq, str] | None:
    """What others take a binomial for, where they differ from us."""
    if top >= 0 or top.denominator != 1 or bottom.denominator != 1:
        return None
    if bottom <= top:
        return evaluate(Call("binomial", (num(top), num(top - bottom))), {}), "Maple and Mathematica"
    return (mpq(0), "some authors") if bottom > 0 else None


def _convention(expr: Expr, points: Sequence[Point], typed: Expr) -> str | None:
    """The first value of a formula that rests on a binomial whose value is a matter of convention."""
    calls = [x for x in nodes(expr) if isinstance(x, Call) and x.name == "binomial"]
    for call in dict.fromkeys(x for x in calls if not guarded_top(x) or x in nodes(typed)):
        form = linear_form(call.args[0])
        meant = form is not None and all(c < 0 for c in form.values())  # a top that is never positive
        for at in points if variables(expr) <= {"n", "k"} else ():
            with suppress(InputError, LimitError):
                top, bottom = (evaluate(x, at) for x in call.args)
                if not (other := _other_binomial(top, bottom)) or (meant and bottom > 0):
                    continue
                if evaluate(_replaced(expr, call, other[0]), at) != evaluate(expr, at):
                    return (
                        f"at n = {at['n']}, binomial({top}, {bottom}) is taken to be {evaluate(call, at)}; "
                        f"{other[1]} take it to be {other[0]}, which may give other terms"
                    )
    return None


def _warn_of_conventions(sigma: Sigma, problem: Sum, first: int, start: int) -> None:
    """The added term counts from n = ``first`` on, and the sum from ``start``."""
    rows: list[Point] = [{"n": n} for n in range(first, start + _ROWS)]
    terms: list[Point] = [{"n": n, "k": k} for n in _short_rows(problem, start) for k in problem.span(n)]
    typed = add(sigma.added, sigma.summand.formula)
    if message := _convention(sigma.added, rows, typed) or _convention(problem.summand, terms, typed):
        _warn(message)


def _replaced(expr: Expr, call: Call, value: mpq) -> Expr:
    return rebuilt(expr, lambda node: num(value) if node == call else node)


def _require_agreement(problem: Sum, name: str, stated: Mapping[int, mpq]) -> None:
    for n, value in stated.items():
        span = problem.span(n)
        if not problem.upper or problem.symbolic or span.stop - span.start > _TERMS:
            _warn(f"{name}({n}) = {value} is not checked against the sum, which is used in its place")
        elif (total := to_mpq(problem.total(n).unit)) != value:
            raise InputError(f"the line gives {name}({n}) as {value}, but its sum is {total} there")


def read_line(text: str, wanted: int | None, values: Mapping[str, Number] | None) -> Reading:
    """The terms from n = ``wanted`` on, or from the first that the line gives."""
    line = parts(text)
    sigma, name, least, first = _sum_in(line, values)
    if any(value.name is None for value in line.values):
        line.fail("it is unclear at which n these terms start: write a(0) = ...", line.values[0].position)
    stated = line.initial(name)
    open_start = wanted is None and first is None and not stated
    first = max(least, *(n + 1 for n in stated), 0) if first is None else first
    sigma, start = _terminated(sigma, max(first, wanted or 0), open_start)
    lower, upper = _limits(sigma)
    summand = sigma.summand.formula
    if not (lower and upper) or variables(add(summand, sigma.added)) - {"n", "k"}:
        require_hypergeometric(add(summand, sigma.added))
    filled = 0
    if sigma.added != ZERO:
        place, filled = _place(lower, upper)
        only_there = Call("binomial", (ZERO, add(Var("k"), Line(-place.slope, -place.offset).expr())))
        summand = add(summand, mul(sigma.added, only_there))
    problem = read_range(sigma.summand._replace(formula=summand), (lower, upper), max(start, filled))
    if open_start:
        start = _defined_from(sigma, problem, start)
    known = {n: str(value) for n, value in stated.items() if (wanted or 0) <= n < first}
    for n in range(start, filled):  # the sum is empty there
        _at(sigma.summand.factor, n)
        known[n] = _at(sigma.added, n)
    _warn_of_conventions(sigma, problem, start, max(start, filled))
    for n in known.keys() & stated.keys():
        if known[n] != str(stated[n]):
            raise InputError(f"the line gives {name}({n}) as {stated[n]}, but its sum is {known[n]} there")
    offset = start = max(start, filled)
    _require_agreement(problem, name, {n: value for n, value in stated.items() if n >= start})
    while offset - 1 in known:
        offset -= 1
    if offset > min(known, default=offset) or (wanted is not None and offset > wanted):
        _warn(f"the line does not give {name}({offset - 1}), so the terms start at n = {offset}")
    endless = bool(sigma.endings) or not (lower and upper)
    return Reading(problem, start, endless, tuple(known[n] for n in range(offset, start)))
