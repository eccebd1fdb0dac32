"""This module reads the slopes and the constant of a linear formula from its tree."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TypeAlias, TypeVar

from gmpy2 import mpq

from propp.errors import ProppError
from propp.formula.exact import evaluate
from propp.formula.tree import ONE, Add, Expr, Mul, Num, Var, add, mul, variables

_Key = TypeVar("_Key")
LinearForm: TypeAlias = dict[str, mpq]
"""A linear form holds the slope of each variable, and under "" the constant. No entry is 0."""


def combination(*parts: tuple[Mapping[_Key, mpq], mpq | int]) -> dict[_Key, mpq]:
    """Add up sparse vectors, each times its weight, and drop the entries that come to 0."""
    total: dict[_Key, mpq] = {}
    for vector, weight in parts:
        for key, x in vector.items():
            total[key] = total.get(key, 0) + weight * x
    return {key: x for key, x in total.items() if x}


def linear_form(expr: Expr) -> LinearForm | None:
    """Return the form of a formula that is written as linear with rational coefficients, or else None."""
    match expr:
        case Num(value):
            return {"": value} if value else {}
        case Var(name):
            return {name: mpq(1)}
        case Add(parts) | Mul(parts):
            forms = [form for form in map(linear_form, parts) if form is not None]
            if len(forms) < len(parts):
                return None
            if isinstance(expr, Add):
                return combination(*((form, 1) for form in forms))
            product, *scales = sorted(forms, key=lambda form: set(form) <= {""})
            for scale in scales:
                if set(scale) - {""}:
                    return None
                product = combination((product, scale.get("", 0)))
            return product
        case _ if not variables(expr):
            with suppress(ProppError):
                return linear_form(Num(evaluate(expr, {})))
    return None


def form_expr(form: LinearForm) -> Expr:
    """Write a form as a formula, with the positive slopes first and the constant last."""
    names = sorted(form, key=lambda name: (not name, form[name] < 0))
    return add(*(mul(Num(form[name]), Var(name) if name else ONE) for name in names))


def linear_sum(*terms: Expr) -> Expr:
    """Return the sum, with its like terms gathered if it is linear."""
    form = linear_form(add(*terms))
    return add(*terms) if form is None else form_expr(form)
