"""Short polynomials with whole coefficients, to and from formulas, without rational functions."""

from collections.abc import Sequence

from flint import fmpz_poly
from gmpy2 import mpq

from propp.formula.tree import Add, Expr, Mul, Num, Pow, Var, add, children, mul, num, power

_SHORT_LENGTH, _SHORT_BITS = 64, 1024  # far within the limits that the general algebra enforces


def is_short(length: int, bits: int) -> bool:
    """Tell whether a polynomial with so many coefficients of so many bits needs no check of its size."""
    return length <= _SHORT_LENGTH and bits <= _SHORT_BITS


def formula_of(coefficients: Sequence[int | mpq]) -> Expr:
    """Return the polynomial in n that has these coefficients, from degree 0 up."""
    return add(*(mul(num(c), power(Var("n"), e)) for e, c in reversed(list(enumerate(coefficients))) if c))


def short_polynomial(expr: Expr, name: str) -> fmpz_poly | None:
    """Multiply out a formula in this variable, or return None unless each part is short and whole."""
    if isinstance(expr, Num):
        whole = expr.value.denominator == 1 and is_short(1, expr.value.numerator.bit_length())
        return fmpz_poly([int(expr.value)]) if whole else None
    if isinstance(expr, Var):
        return fmpz_poly([0, 1]) if expr.name == name else None
    if isinstance(expr, Pow) and isinstance(expr.exponent, Num) and expr.exponent.value.denominator == 1:
        base, times = short_polynomial(expr.base, name), int(expr.exponent.value)
        if base and times > 0 and is_short(times * base.degree() + 1, times * base.height_bits()):
            return base**times
    if not isinstance(expr, Add | Mul):
        return None
    total = fmpz_poly([] if isinstance(expr, Add) else [1])
    for child in children(expr):
        if (part := short_polynomial(child, name)) is None:
            return None
        total = total + part if isinstance(expr, Add) else total * part
        if not is_short(total.length(), total.height_bits()):
            return None
    return total
