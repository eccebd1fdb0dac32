"""The recurrence of a generating function, from its differential equation."""

from collections.abc import Mapping
from math import prod

from flint import fmpz_poly
from gmpy2 import mpq

from propp.errors import LimitError, VerificationError
from propp.formula.tree import variables
from propp.generating.differential import Tower
from propp.generating.function import UNKNOWN, GeneratingFunction
from propp.generating.series import NOTHING, power_series, terms
from propp.ore.operator import Operator

MAX_ORDER = 1000
_CHECKED = 12
"""The recurrence is checked against this many terms of the series beyond its initial ones."""


def _falling(top: int, length: int) -> fmpz_poly:
    return prod((fmpz_poly([top - i, 1]) for i in range(length)), start=fmpz_poly([1]))


def on_coefficients(equation: Operator[fmpz_poly], exponential: bool) -> tuple[Operator[fmpz_poly], int]:
    """Return the operator in the shift, and s such that at n it gives the coefficient of x^(n - s).

    For an exponential function it gives a multiple of that coefficient, for n >= 0.
    """
    parts = [
        (i, i - j, c) for i, p in enumerate(equation.coefficients) for j, c in enumerate(p.coeffs()) if c
    ]
    lowest = min(shift for _, shift, _ in parts)
    if (order := max(shift for _, shift, _ in parts) - lowest) > MAX_ORDER:
        raise LimitError(f"the recurrence of a generating function is limited to order {MAX_ORDER}")
    weights = [fmpz_poly()] * (order + 1)
    for i, shift, c in parts:
        weights[shift - lowest] += c * _falling(shift - lowest, i)
    if exponential:
        weights = [weight * _falling(order, order - k) for k, weight in enumerate(weights)]
    return Operator(weights), lowest


def primitive(operator: Operator[fmpz_poly]) -> Operator[fmpz_poly]:
    """Return the operator without the common factor of its coefficients, and with a positive lead."""
    common = fmpz_poly()
    for c in operator.coefficients:
        common = common.gcd(c)
    common *= 1 if operator.leading.leading_coefficient() > 0 else -1
    return Operator(c // common for c in operator.coefficients)


def recurrence_of(
    gf: GeneratingFunction, known: Mapping[int, mpq] = NOTHING
) -> tuple[Operator[fmpz_poly], dict[int, mpq]]:
    """Return a recurrence and initial terms, after which it holds and has no singular index.

    NoRecurrenceError says that the function is not holonomic by its build.
    """
    first, tower = min(terms(gf, 1, known)), Tower()
    if UNKNOWN in variables(gf.formula):
        function = tower.root(gf.formula, lambda length: power_series(gf, length, known)[0])
    else:
        function = tower.of(gf.formula)
    equation, right = tower.equation(function)
    operator, shift = on_coefficients(equation, gf.exponential)
    singular = [int(root) + 1 for root, _ in operator.leading.roots()]
    start = max(first, len(right) + shift if right else first, *singular)
    operator = primitive(operator)
    if not operator.order:
        operator = operator.raised()
    order = operator.order
    found = terms(gf, start + order + _CHECKED, known)
    for n in range(start, start + _CHECKED):
        if sum(int(c) * found[n + i] for i, c in enumerate(operator.at(n))):
            raise VerificationError("recurrence", f"it disagrees with the power series at n = {n + order}")
    return operator, {n: found[n] for n in range(first, start + order)}
