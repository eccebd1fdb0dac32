"""What the form of a statistic shows at all whole numbers: its factors, and divisors that miss 0."""

from collections import Counter
from functools import lru_cache
from itertools import product
from math import lcm, prod

from gmpy2 import mpq

from propp.formula.exact import evaluate, evaluator
from propp.formula.tree import MINUS_ONE, Add, Call, Expr, Mul, Num, Pow, Var, add, mul, num, power, variables

PRODUCTS = ("factorial", "binomial", "rising", "falling")
MAX_FACTORS = 2000

_MODULI = (2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19, 23, 25, 27)
_MAX_RESIDUES = 5000
_MAX_EXPONENT = 64

Powers = Counter[Expr]
"""A product is held as the exponent of each factor."""


def minus(x: Expr, y: Expr) -> Expr:
    return add(x, mul(MINUS_ONE, y))


def written_out(call: Call) -> Expr | None:
    """Write a call of a fixed, moderate length as a product."""
    x, count = call.args[0], call.args[-1]
    if call.name not in PRODUCTS[1:] or variables(count):
        return None
    m, step = evaluate(count, {}), 1 if call.name == "rising" else -1
    if m.denominator != 1 or abs(m) > MAX_FACTORS:
        return None
    if call.name == "binomial":
        scale = evaluate(power(Call("factorial", (count,)), -1), {})
        return mul(Num(scale), Call("falling", call.args)) if scale else Num(scale)
    factors = (add(x, num(step * i)) for i in range(min(int(m), 0), max(int(m), 0)))
    return power(mul(*factors), 1 if m > 0 else -1)


def factored(expr: Expr) -> Powers:
    """Split a formula into its factors, which may be any formulas, with their whole exponents."""
    powers = Powers()
    match expr:
        case Mul(factors):
            for factor in factors:
                powers.update(factored(factor))
        case Pow(base, exponent) if not variables(exponent) and evaluate(exponent, {}).denominator == 1:
            powers.update({x: e * int(evaluate(exponent, {})) for x, e in factored(base).items()})
        case Call() if variables(expr) and (written := written_out(expr)) is not None:
            return factored(written)
        case _:
            powers[expr] = 1
    return powers


def _denominator(expr: Expr) -> int:
    """Return what makes a polynomial's coefficients whole, or 0 if it is no polynomial."""
    if not variables(expr):
        return int(evaluate(expr, {}).denominator)
    match expr:
        case Var():
            return 1
        case Add(terms):
            return lcm(*map(_denominator, terms))
        case Mul(factors):
            return prod(map(_denominator, factors))
        case Pow(base, Num(e)) if e.denominator == 1 and 0 <= e <= _MAX_EXPONENT:
            return int(_denominator(base) ** int(e)) if e else 0
    return 0


@lru_cache(maxsize=256)
def gap(expr: Expr) -> mpq:
    """Return a bound from below on the size of a formula at whole numbers, or 0.

    A polynomial with whole coefficients and no root to some modulus is at least 1 in size.
    """
    if isinstance(expr, Mul):
        return prod(map(gap, expr.factors), start=mpq(1))
    if not (names := sorted(variables(expr))):
        return abs(evaluate(expr, {}))
    if scale := _denominator(expr):
        value = evaluator(expr)
        for m in (m for m in _MODULI if m ** len(names) <= _MAX_RESIDUES):
            points = (dict(zip(names, x, strict=True)) for x in product(range(m), repeat=len(names)))
            if all(value(at) * scale % m for at in points):
                return mpq(1, scale)
    return mpq(0)
