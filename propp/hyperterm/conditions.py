"""This module rewrites the comparisons, ``min``, ``max`` and ``abs`` of a summand by guards.

The formula is split into cases, each on a region that linear inequalities cut out.
Its variables are whole numbers, but for p, and k is never negative.
"""

from collections.abc import Iterator
from functools import reduce
from math import gcd, lcm

from gmpy2 import mpq

from propp.base.numbers import quoted
from propp.errors import LimitError, NotHypergeometricError
from propp.formula.exact import COMPARISONS
from propp.formula.linear_form import LinearForm, combination, form_expr, linear_form
from propp.formula.printing import plain
from propp.formula.tree import ZERO, Add, Call, Expr, Mul, Num, Pow, Var, add, children, mul, nodes, num
from propp.hyperterm.term import MAX_UNLIKE_TERMS
from propp.syntax.summand import guard

_Slopes = tuple[tuple[str, int], ...]
_Region = dict[_Slopes, int]
"""In a region each of these forms, plus its constant, is at least 0."""
_K: _Slopes = (("k", 1),)
_EVERYWHERE: _Region = {_K: 0}


def _is_conditional(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.name in (*COMPARISONS, "min", "max", "abs")


def has_conditions(expr: Expr) -> bool:
    """Tell whether a formula holds a comparison, ``min``, ``max`` or ``abs``."""
    return any(map(_is_conditional, nodes(expr)))


def _cut(region: _Region, form: LinearForm, sign: int, strictly: bool) -> Iterator[_Region]:
    """Yield the part of a region where ``sign * form`` is at least 0, or more, unless it is plainly empty."""
    scale = sign * lcm(*(int(x.denominator) for x in form.values()))
    constant = int(form.get("", 0) * scale) - strictly
    whole = {name: int(x * scale) for name, x in sorted(form.items()) if name}
    if not (common := gcd(*whole.values())):
        yield from [region] * (constant >= 0)
        return
    slopes, constant = tuple((name, x // common) for name, x in whole.items()), constant // common
    if constant + region.get(tuple((name, -x) for name, x in slopes), -constant) >= 0:
        yield region | {slopes: min(constant, region.get(slopes, constant))}


def _decided(call: Call, region: _Region) -> Iterator[tuple[_Region, Expr]]:
    """Yield the cases of a comparison, or of an extreme of two arguments, in which no condition is nested."""
    forms = [form for x in call.args if (form := linear_form(x)) is not None and "p" not in form]
    if len(forms) < len(call.args):
        raise NotHypergeometricError(
            "a comparison, min, max or abs has an exact mean only if its arguments are linear in the counts"
        )
    left, right = (forms[0], combination((forms[0], -1))) if call.name == "abs" else forms
    gap = combination((left, 1), (right, -1))
    below: Expr
    level: Expr
    above: Expr
    if call.name in COMPARISONS:
        below, level, above = (num(int(COMPARISONS[call.name](x, 0))) for x in (-1, 0, 1))
    else:
        below, above = map(form_expr, (left, right) if call.name == "min" else (right, left))
        level = above
    yield from ((part, below) for part in _cut(region, gap, -1, level != below))
    yield from ((part, above) for part in _cut(region, gap, 1, level == below or level != above))
    if level not in (below, above):
        yield from ((y, level) for x in _cut(region, gap, 1, False) for y in _cut(x, gap, -1, False))


def _like(expr: Expr, parts: tuple[Expr, ...]) -> Expr:
    """Return a node of the same kind with other children."""
    if isinstance(expr, Call):
        return Call(expr.name, parts)
    return Pow(*parts) if isinstance(expr, Pow) else (add if isinstance(expr, Add) else mul)(*parts)


def _cases(expr: Expr, region: _Region) -> Iterator[tuple[_Region, Expr]]:
    """Yield regions that part the given one, each with a formula without conditions that holds there."""
    if not has_conditions(expr):
        yield region, expr
        return
    if isinstance(expr, Call) and expr.name in ("min", "max") and len(args := expr.args) != 2:
        name = expr.name
        yield from _cases(reduce(lambda a, b: Call(name, (a, b)), args), region)
        return
    found: list[tuple[_Region, tuple[Expr, ...]]] = [(region, ())]
    for child in children(expr):
        found = [(part, (*done, x)) for whole, done in found for part, x in _cases(child, whole)]
        if len(found) > MAX_UNLIKE_TERMS:
            raise LimitError(f"{quoted(plain(expr))} has more cases than the limit of {MAX_UNLIKE_TERMS}")
    for part, arguments in found:
        case = _like(expr, arguments)
        yield from (
            _decided(case, part) if isinstance(case, Call) and _is_conditional(case) else [(part, case)]
        )


def _is_whole(expr: Expr, least: int | None = None) -> bool:
    """Tell whether a formula is linear and whole, and no less than ``least`` for k, n >= 0."""
    if (form := linear_form(expr)) is None or "p" in form or any(x.denominator != 1 for x in form.values()):
        return False
    return least is None or (form.get("", 0) >= least and all(x > 0 for name, x in form.items() if name))


def _is_unit(expr: Expr) -> bool:
    """Tell whether a formula plainly has a reciprocal for all k, n >= 0."""
    match expr:
        case Mul(parts):
            return all(map(_is_unit, parts))
        case Pow(base, exponent):
            return _is_unit(base) and _is_whole(exponent)
        case Call("factorial", (x,)):
            return _is_whole(x, 0)
    form = linear_form(expr) or {}
    return "" in form and all(x * form[""] > 0 for x in form.values())


def _is_total(expr: Expr) -> bool:
    """Tell whether a formula plainly has a value for all k, n >= 0."""
    match expr:
        case Add(parts) | Mul(parts):
            return all(map(_is_total, parts))
        case Pow(Call("factorial", (x,)), Num(exponent)) if exponent == -1:
            return _is_whole(x)
        case Pow(base, exponent):
            return _is_unit(expr) or (_is_total(base) and _is_whole(exponent, 0))
        case Call("binomial" | "factorial" | "rising" | "falling" as name, args):
            return _is_total(args[0]) and _is_whole(args[-1], None if name == "binomial" else 0)
    return isinstance(expr, Num | Var)


def _guards(region: _Region) -> Iterator[Expr]:
    for slopes, constant in region.items():
        if (slopes, constant) != (_K, 0):
            yield guard(form_expr({name: mpq(x) for name, x in (*slopes, ("", constant)) if x}))


def without_conditions(expr: Expr) -> Expr:
    """Return a formula with guards for its conditions, and the same values and poles for all k, n >= 0.

    Where a case might have a pole outside its region, as in ``1/max(k,1)``, the guards stay inside the
    divisor or the call. Such a formula is hypergeometric only from some k on, which is enough for a value.
    """
    if not has_conditions(expr):
        return expr
    if not isinstance(expr, Add | Mul):
        cases = list(_cases(expr, _EVERYWHERE))
        if all(_is_total(case) for _, case in cases):
            return add(*(mul(*_guards(region), case) for region, case in cases if case != ZERO))
    return _like(expr, tuple(map(without_conditions, children(expr))))
