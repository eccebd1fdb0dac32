"""This module gives the terms of a hypergeometric series pFq, and the place at which it terminates."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from math import lcm
from typing import NamedTuple

from gmpy2 import mpq

from propp.formula.linear_form import combination, form_expr, linear_form
from propp.formula.tree import Call, Expr, Pow, mul, num, power


class Ending(NamedTuple):
    """For every ``n >= first``, an upper parameter is a whole number from ``-last`` to 0."""

    first: int
    last: Expr


def _risings(parameters: Sequence[Expr], k: Expr) -> list[Expr]:
    """Return the factors of the product of ``rising(x, k)`` over the parameters.

    Gauss's multiplication formula joins x, x + 1/q, ..., x + (q-1)/q if the slopes of x have denominator q,
    since a proof needs whole slopes.
    """
    forms = [linear_form(x) or {} for x in parameters]
    for form in forms:
        q = lcm(*(int(c.denominator) for name, c in form.items() if name))
        if 1 < q <= len(forms):
            run = [combination((form, 1), ({"": mpq(j, q)}, 1)) for j in range(q)]
            if all(x in forms for x in run):
                places = [forms.index(x) for x in run]
                joined = Call("rising", (form_expr(combination((form, q))), mul(num(q), k)))
                others = [x for i, x in enumerate(parameters) if i not in places]
                return [joined, Pow(num(mpq(1, q**q)), k), *_risings(others, k)]
    return [Call("rising", (x, k)) for x in parameters]


def series_term(uppers: Sequence[Expr], lowers: Sequence[Expr], z: Expr, k: Expr) -> Expr:
    """Return term k of the series with these parameters and this argument."""
    tops, bottoms = _risings(uppers, k), _risings(lowers, k)
    return mul(*tops, *(power(x, -1) for x in (*bottoms, Call("factorial", (k,)))), Pow(z, k))


def _negated_lines(parameters: Sequence[Expr]) -> Counter[tuple[mpq, mpq]]:
    """Return the slope and the constant of minus each parameter that is linear in n and does not grow."""
    forms = (x for x in map(linear_form, parameters) if x is not None and set(x) <= {"n", ""})
    return Counter((-x.get("n", mpq(0)), -x.get("", mpq(0))) for x in forms if x.get("n", 0) <= 0)


def _first(slope: mpq, constants: Iterable[mpq]) -> int:
    """Return the n from which none of these lines is a negative whole number."""
    first = 0
    for constant in constants if slope else ():
        negative = int(-(constant // slope)) - 1
        rows = range(negative, negative - int(slope.denominator), -1)
        first = max(first, next(n for n in rows if (slope * n + constant) % 1 == 0) + 1)
    return first


def endings(uppers: Sequence[Expr], lowers: Sequence[Expr]) -> list[Ending]:
    """Return the limits at which the series is sure to have terminated, the lowest first.

    Parameters may take turns to be whole, as -n/2 and (1-n)/2 do. One that is also a lower parameter ends
    nothing, since some systems cancel the two.
    """
    found = []
    lines = sorted(_negated_lines(uppers) - _negated_lines(lowers))
    for slope, group in groupby(lines, key=lambda line: line[0]):
        highest: dict[mpq, mpq] = {}  # the constants, by their fractional parts
        for _, constant in group:
            if (constant * slope.denominator) % 1 == 0 and (slope or constant >= 0):
                highest[constant % 1] = constant
                if len(highest) == slope.denominator:
                    last = form_expr({x: c for x, c in (("n", slope), ("", constant)) if c})
                    found.append(Ending(_first(slope, highest.values()), last))
    return found
