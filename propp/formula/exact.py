"""The exact value of a formula at a point, straight from factorials. This defines what formulas mean.

``rising(x, m)`` is x (x+1) ... (x+m-1), and 1/((x-1) ... (x+m)) for negative m. ``falling(x, m)`` is
``rising(x-m+1, m)``, ``m!`` is ``rising(1, m)``, and ``binomial(x, m)`` is ``falling(x, m)/m!``, or 0 for
negative m. Where ``rising`` divides by zero it has a pole: no value of its own, but 0 as its reciprocal.
"""

import operator
from collections.abc import Callable, Mapping

import gmpy2
from gmpy2 import mpq, mpz

from propp.base.numbers import quoted
from propp.errors import IrrationalError, LimitError, UndefinedError
from propp.formula.factorial_ratios import apart, gaps, nearly_cancel
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, Var, nodes
from propp.plan.budget import charge
from propp.plan.work import splitting

MAX_BITS = 1 << 26
_SHORT_BITS = 2000

COMPARISONS: Mapping[str, Callable[[mpq | int, mpq | int], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
"""Each is a call that gives 1 or 0."""

Point = Mapping[str, mpq | int]
_Extended = mpq | None
"""A rational, or None for a pole."""
_ZERO = mpq(0)
_NEGATIVE_FACTORIAL = "it takes the factorial of a negative number"


def _bits(x: mpq) -> int:
    return int(x.numerator.bit_length() + x.denominator.bit_length())


def require_bits(bits: int) -> None:
    """Refuse a rational of this length if it is too long, and charge for it if it is not short."""
    if bits > _SHORT_BITS:
        if bits > MAX_BITS:
            raise LimitError(f"a number in the formula would pass the limit of {MAX_BITS} bits")
        charge(splitting(bits // 2))


def _integer(x: mpq, role: str) -> int:
    if x.denominator != 1:
        raise IrrationalError(f"{role} must be a whole number for the result to be rational, not {quoted(x)}")
    return int(x)


def _progression(first: mpz, step: mpz, count: int) -> mpz:
    if count > 16:
        half = count // 2
        return _progression(first, step, half) * _progression(first + half * step, step, count - half)
    product = mpz(1)
    for i in range(count):
        product *= first + i * step
    return product


def _rising(x: mpq, m: int) -> _Extended:
    if m < 0:
        reciprocal = _ascending(x + m, -m)
        return 1 / reciprocal if reciprocal else None
    return _ascending(x, m)


def _ascending(x: mpq, m: int) -> mpq:
    """``rising(x, m)`` for m >= 0, where it has no pole."""
    if x.denominator == 1 and x <= 0 < x + m:
        return mpq(0)
    require_bits(m * (_bits(x) + m.bit_length()))
    if x == 1:
        return mpq(gmpy2.fac(m))
    return mpq(_progression(x.numerator, x.denominator, m), x.denominator**m)


def _binomial(x: mpq, m: int) -> mpq:
    if x.denominator != 1:
        return _ascending(x - m + 1, m) / _ascending(mpq(1), m) if m >= 0 else mpq(0)
    top = x.numerator if x >= 0 else m - 1 - x.numerator
    if not 0 <= m <= top:
        return mpq(0)
    shorter = min(mpz(m), top - m)
    require_bits(int(min(top, shorter * top.bit_length())))
    return mpq(gmpy2.comb(top, shorter)) * (-1 if x < 0 and m % 2 else 1)


def _call(name: str, args: list[mpq]) -> _Extended:
    if name in ("floor", "ceil"):
        return mpq(args[0] // 1 if name == "floor" else -(-args[0] // 1))
    if name in ("min", "max", "abs"):
        return abs(args[0]) if name == "abs" else min(args) if name == "min" else max(args)
    if name in COMPARISONS:
        return mpq(int(COMPARISONS[name](*args)))
    if name in ("log", "exp", "sqrt"):
        raise IrrationalError(f"{name} has no rational value")
    m = _integer(args[-1], f"the last argument of {name}")
    if name == "binomial":
        return _binomial(args[0], m)
    return _rising(mpq(1) if name == "factorial" else args[0] if name == "rising" else args[0] - m + 1, m)


def _power(base: _Extended, exponent: mpq) -> _Extended:
    e = _integer(exponent, "an exponent")
    if base is None:
        if e == 0:
            raise UndefinedError(_NEGATIVE_FACTORIAL)
        return mpq(0) if e < 0 else None
    if not base and e < 0:
        raise UndefinedError("it divides by zero")
    if base in (-1, 0, 1):
        return base ** (e and 2 - e % 2)
    require_bits(abs(e) * (_bits(base) - 2))
    return base**e


def _finite(value: _Extended) -> mpq:
    if value is None:
        raise UndefinedError(_NEGATIVE_FACTORIAL)
    return value


def _product(values: list[_Extended]) -> _Extended:
    product, pole = mpq(1), False
    for value in values:
        if value is None:
            pole = True
        else:
            product *= value
            require_bits(product.numerator.bit_length() + product.denominator.bit_length())
    if pole and not product:
        raise UndefinedError(_NEGATIVE_FACTORIAL)
    return None if pole else product


def _compile_product(expr: Mul) -> Callable[[Point], _Extended]:
    parts, (others, factorials) = [_compile(factor) for factor in expr.factors], apart(expr)
    if len(factorials) < 2 or any(isinstance(node, Call) for x, _ in factorials for node in nodes(x)):
        return lambda at: _product([part(at) for part in parts])
    arguments = [(_compile(x), e) for x, e in factorials]

    def product(at: Point) -> _Extended:
        values = ((argument(at), e) for argument, e in arguments)
        whole = [(int(x), e) for x, e in values if x is not None and x >= 0 and x.denominator == 1]
        if len(whole) < len(arguments) or not nearly_cancel(whole):
            return _product([part(at) for part in parts])
        spans = (_power(_ascending(mpq(low + 1), high - low), mpq(e)) for low, high, e in gaps(whole))
        return _product([_compile(others)(at), *spans])

    return product


def _compile(expr: Expr) -> Callable[[Point], _Extended]:
    match expr:
        case Num(value):
            return lambda at: value
        case Var(name):
            return lambda at: mpq(at[name])
        case Add(terms):
            parts = [_compile(term) for term in terms]
            return lambda at: sum([_finite(part(at)) for part in parts], _ZERO)
        case Mul():
            return _compile_product(expr)
        case Pow(base, exponent):
            below, above = _compile(base), _compile(exponent)
            return lambda at: _power(below(at), _finite(above(at)))
        case Call(name, args):
            parts = [_compile(arg) for arg in args]
            return lambda at: _call(name, [_finite(part(at)) for part in parts])


def evaluator(expr: Expr) -> Callable[[Point], mpq]:
    """A function from the variables' values to the formula's. It raises UndefinedError with the cause."""
    function = _compile(expr)
    return lambda at: _finite(function(at))


def evaluate(expr: Expr, at: Point) -> mpq:
    return evaluator(expr)(at)
