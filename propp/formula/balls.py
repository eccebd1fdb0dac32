"""This module evaluates a formula in balls, where its exact value is irrational, too large or too slow."""

from functools import reduce
from math import prod

from gmpy2 import mpq

from propp.base.balls import arb, working_bits
from propp.base.numbers import precision, to_ball
from propp.errors import InputError, IrrationalError, LimitError, UndefinedError
from propp.formula.exact import COMPARISONS, Point, evaluate
from propp.formula.tree import MINUS_ONE, Add, Call, Expr, Mul, Num, Pow, num

TIE_BITS = 4096
"""Irrational numbers that agree to so many bits count as equal, as log(8)/log(2) and 3 do."""


def _sign(expr: Expr, at: Point) -> int:
    value = _ball(expr, at)
    if not (value > 0 or value < 0 or value.is_zero()):
        try:
            value = to_ball(evaluate(expr, at))
        except (IrrationalError, LimitError):
            with precision(max(TIE_BITS, working_bits())):
                value = _ball(expr, at)
        if not value.is_finite():
            raise LimitError("a number in the formula is too large to compare")
    return int(value > 0) - int(value < 0)


def _difference(left: Expr, right: Expr) -> Expr:
    return Add((left, Mul((MINUS_ONE, right))))


def _rounded(expr: Expr, at: Point, way: int) -> arb:
    """Return the floor for ``way = -1``, and the ceiling for 1."""
    value = _ball(expr, at)
    if not (value.rad() < 0.25 and abs(value) < 2**TIE_BITS):
        return value + arb(0, 1)
    mantissa, exponent = value.mid().man_exp()
    nearest = int((int(mantissa) * mpq(2) ** max(int(exponent), -2 * TIE_BITS - working_bits()) * 2 + 1) // 2)
    return arb(nearest + way * (_sign(_difference(expr, num(nearest)), at) == way))


def _rational(expr: Expr, at: Point) -> mpq | None:
    try:
        return evaluate(expr, at)
    except IrrationalError:
        value = _ball(expr, at)
        return mpq(int(value.unique_fmpz() or 0)) if value.is_exact() and value.is_integer() else None


def _factorials(expr: Call, at: Point) -> arb:
    x, count = (_rational(arg, at) for arg in (expr.args[0], expr.args[-1]))
    if count is None or count.denominator != 1:
        raise UndefinedError(f"the last argument of {expr.name} is not a whole number")
    first = _ball(expr.args[0], at) if x is None else x
    lowest = (
        mpq(1) if expr.name == "factorial" else first if expr.name == "rising" else first - int(count) + 1
    )
    if x is not None and isinstance(lowest, mpq):
        if count < 0 or (lowest <= 0 and lowest.denominator == 1):
            return to_ball(evaluate(Call(expr.name, (Num(x), Num(count))[: len(expr.args)]), {}))
        lowest = to_ball(lowest)
    assert not isinstance(lowest, mpq)
    product = lowest.rising(to_ball(count))
    return product * to_ball(count + 1).rgamma() if expr.name == "binomial" else product


def _power(base: Expr, exponent: Expr, at: Point) -> arb:
    e = _rational(exponent, at)
    if e is not None and e.denominator == 1:
        with precision(working_bits() + e.numerator.bit_length()):
            x = _ball(base, at)
            if not x.contains(0) or e == 0:
                return x ** int(e)
            if e < 0 and not _sign(base, at):
                raise UndefinedError("it divides by zero")
            return arb(0, (abs(x).upper() ** int(e)).upper()) if e > 0 else arb("nan")
    if (sign := _sign(base, at)) < 0:
        raise UndefinedError("it takes a root of a negative number")
    if not sign and _sign(exponent, at) < 0:
        raise UndefinedError("it divides by zero")
    return _ball(base, at) ** _ball(exponent, at) if sign else arb(int(not _sign(exponent, at)))


def _call(expr: Call, at: Point) -> arb:
    name, x = expr.name, expr.args[0]
    match name:
        case "log" if (sign := _sign(x, at)) <= 0:
            raise UndefinedError(f"it takes the logarithm of {'a negative number' if sign else 0}")
        case "log":
            return _ball(x, at).log()
        case "exp":
            return _ball(x, at).exp()
        case "sqrt":
            return _power(x, num(mpq(1, 2)), at)
        case "abs":
            return abs(_ball(x, at))
        case "floor" | "ceil":
            return _rounded(x, at, -1 if name == "floor" else 1)
        case "min" | "max":
            return reduce(arb.min if name == "min" else arb.max, (_ball(arg, at) for arg in expr.args))
        case _ if name in COMPARISONS:
            return arb(int(COMPARISONS[name](_sign(_difference(*expr.args), at), 0)))
    return _factorials(expr, at)


def _ball(expr: Expr, at: Point) -> arb:
    match expr:
        case Add(terms):
            return sum((_ball(term, at) for term in terms), arb(0))
        case Mul(factors):
            return prod((_ball(factor, at) for factor in factors), start=arb(1))
        case Pow(base, exponent):
            try:
                return _power(base, exponent, at)
            except UndefinedError as cause:  # but the reciprocal of a factorial's pole is 0
                return _exactly(expr, at, cause)
        case Call():
            return _call(expr, at)
    return to_ball(evaluate(expr, at))


def _exactly(expr: Expr, at: Point, otherwise: InputError) -> arb:
    try:
        return to_ball(evaluate(expr, at))
    except IrrationalError:
        raise otherwise from None


def ball(expr: Expr, at: Point, bits: int) -> arb:
    """Return the value as a ball with about ``bits`` good bits. What balls cannot settle is done exactly."""
    for working in (bits + 64, 8 * bits + 512):
        with precision(working):
            value = _ball(expr, at)
        if value.is_finite() and (value.is_zero() or value.rel_accuracy_bits() >= bits):
            return value
    try:
        with precision(bits + 8):
            return to_ball(evaluate(expr, at))
    except IrrationalError:
        with precision(max(TIE_BITS, 16 * bits)):
            value = _ball(expr, at)
    if not (value.rel_accuracy_bits() >= bits or value.rad() < arb(2) ** -(TIE_BITS // 2)):
        raise LimitError("the numbers in the formula are too large for its value to be settled")
    return value
