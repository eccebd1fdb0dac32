"""The limits of a sum are linear in n, perhaps with roundings. They are read as lines, rounded inwards."""

import re
from math import ceil, floor, lcm

from flint import fmpq

from propp.base.numbers import quoted, to_fmpq, whole
from propp.errors import InputError
from propp.formula.exact import evaluate, evaluator
from propp.formula.tree import Add, Call, Expr, Mul, nodes, variables
from propp.hyperterm.term import Expansion
from propp.poly.ratfun import N, RatFun
from propp.summation.sum import Line
from propp.syntax.parser import FUNCTIONS, ROUNDINGS, parse

MAX_SLOPE = 100
MAX_OFFSET = 1000
_MAX_PERIOD = 10**4
_INFINITY = re.compile(r"([-+\u2212]?)\s*(?:oo|inf|infinity|\\?infty|\u221e)", re.IGNORECASE)


def _is_rounded(expr: Expr) -> bool:
    return any(isinstance(node, Call) and node.name in ROUNDINGS for node in nodes(expr))


def _slope(expr: Expr, text: str) -> tuple[fmpq, int]:
    """Return s and q such that the limit grows by ``s*q`` whenever n grows by q."""
    match expr:
        case _ if not variables(expr):
            return fmpq(0), 1
        case _ if not _is_rounded(expr):
            terms = Expansion({"n": RatFun.of(N)}).terms(expr)
            function = RatFun.sum(term.rational for term in terms)
            if all(t.is_rational() for t in terms) and not function.poles() and function.degree(1) <= 1:
                return (function.at(n=1) - function.at(n=0)).unit, 1
        case Call(name, (inner,)) if name in ROUNDINGS:
            slope, period = _slope(inner, text)
            return slope, period * int((slope * period).q)
        case Add(parts):
            slopes, periods = zip(*(_slope(part, text) for part in parts), strict=True)
            return sum(slopes, fmpq(0)), lcm(*periods)
        case Mul(parts) if len(varying := [part for part in parts if variables(part)]) == 1:
            slope, period = _slope(varying[0], text)
            return slope * to_fmpq(evaluate(Mul(tuple(x for x in parts if not variables(x))), {})), period
    raise InputError(f"the limit {quoted(text)} must be linear in n")


def limit(text: str, upper: bool) -> Line:
    """Return the line that gives the same whole numbers k as the text. ``[x]`` is the floor of x."""
    expr = parse(text, ["n"], {**FUNCTIONS, **ROUNDINGS}, floors=True)
    (slope, period), value = _slope(expr, text), evaluator(expr)
    line = Line(slope, to_fmpq(value({"n": 0})))
    if _is_rounded(expr):
        period = whole(lcm(period, int(slope.q)), "the period of the roundings in a limit", most=_MAX_PERIOD)
        offsets = [int((floor if upper else ceil)(value({"n": n}))) - slope * n for n in range(period)]
        if max(offsets) - min(offsets) >= 1:
            raise InputError(f"the limit {quoted(text)} must be one rounding of something linear in n")
        line = Line(slope, max(offsets) if upper else min(offsets))
    return line


def limits(k: object) -> tuple[Line | None, Line | None]:
    """Read both limits of a range such as ``0..n``. None is infinity."""
    k = k.replace(":", "..") if isinstance(k, str) else k
    if not isinstance(k, str) or k.count("..") != 1:
        raise InputError(f"the range of k must look like 0..n or 0..oo, not {quoted(k)}")

    def read(text: str, upper: bool) -> Line | None:
        if not (endless := _INFINITY.fullmatch(text.strip())):
            return limit(text, upper)
        if (endless[1] in ("", "+")) != upper:
            raise InputError(f"the range {quoted(k)} is empty: it ends before it starts")
        return None

    lower, upper = k.strip().removeprefix("k=").split("..")
    return read(lower, False), read(upper, True)


def require_provable(line: Line) -> None:
    """Refuse a limit whose boundary terms would be too many for a proof."""
    whole(max(abs(line.slope.p), line.slope.q), "a multiplier in a limit", most=MAX_SLOPE)
    whole(abs(line.offset).ceil(), "the constant in a limit", most=MAX_OFFSET)
