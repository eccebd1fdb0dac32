"""A constant is its name: text that SymPy reads, and that is evaluated here in Arb."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from math import prod
from typing import Any

from flint import fmpq, fmpq_poly

from propp.base.balls import acb, arb, guarded
from propp.base.numbers import precision, to_ball, to_fmpq
from propp.errors import InputError
from propp.formula.exact import evaluate
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, Var, add, nodes
from propp.plan.budget import charge, remembered
from propp.plan.work import CALL, multiplication, splitting
from propp.series.hypergeometric import resolved_sum
from propp.series.polylogarithm import polylogarithm
from propp.syntax.parser import parse

MAX_PARAMETERS = 2000

_UNARY: dict[str, Callable[[acb], acb]] = {
    "sqrt": acb.sqrt,
    "log": acb.log,
    "atan": acb.atan,
    "exp": acb.exp,
    "cos": acb.cos,
    "sin": acb.sin,
    "im": lambda x: acb(x.imag),
}
FUNCTIONS = dict.fromkeys((*_UNARY, "zeta"), 1)
FUNCTIONS |= {"polylog": 2, "hyper": 3, "CRootOf": 2, "RootSum": 2, "Lambda": 2}
NUMBERS = "pi", "I", "Catalan"


@lru_cache(maxsize=1024)
def parse_constant(name: str) -> Expr:
    return parse(name, (*NUMBERS, "x", "p"), FUNCTIONS, limit=10**7)


def _is_rational(expr: Expr) -> bool:
    return not any(isinstance(node, Call | Var) for node in nodes(expr))


def _rational(expr: Expr) -> fmpq:
    if not _is_rational(expr):
        raise InputError("a constant has an argument that must be rational and is not")
    return to_fmpq(evaluate(expr, {}))


def _fraction(expr: Expr) -> fmpq | None:
    with suppress(InputError):
        return _rational(expr)
    return None


def _polynomial(expr: Expr) -> fmpq_poly:
    match expr:
        case Var("x"):
            return fmpq_poly([0, 1])
        case Pow(Var("x"), Num(degree)) if degree.denominator == 1 and 0 < degree <= MAX_PARAMETERS:
            return fmpq_poly([0, 1]) ** int(degree)
        case Add(terms):
            return sum(map(_polynomial, terms), fmpq_poly())
        case Mul(factors):
            return prod(map(_polynomial, factors), start=fmpq_poly([1]))
    return fmpq_poly([_rational(expr)])


def _conjugates(parameter: Expr) -> fmpq_poly:
    """Return the product of k + a over the conjugates a of a rational, a quadratic surd or a CRootOf."""
    if _is_rational(parameter):
        return fmpq_poly([_rational(parameter), 1])
    if isinstance(parameter, Call) and parameter.name == "CRootOf":
        poly = _polynomial(parameter.args[0])(fmpq_poly([0, -1]))
        if poly.degree() < 2 or _rational(parameter.args[1]) not in range(poly.degree()):
            raise InputError("CRootOf names no irrational root")
        return poly / poly.leading_coefficient()
    terms = parameter.terms if isinstance(parameter, Add) else (parameter,)
    middle = _rational(add(*(term for term in terms if _is_rational(term))))
    surds = [term for term in terms if not _is_rational(term)]
    if len(surds) > 1:
        raise InputError("a parameter of hyper has more than one square root")
    return fmpq_poly([middle, 1]) ** 2 - _square(surds[0])


def _square(expr: Expr) -> fmpq:
    match expr:
        case Var("I"):
            return fmpq(-1)
        case Call("sqrt", (radicand,)):
            return _rational(radicand)
        case Mul(factors):
            return prod(map(_square, factors), start=fmpq(1))
    return _rational(expr) ** 2


def _parameters(items: Expr) -> fmpq_poly:
    """Return the product of k + a over a list of parameters that is closed under conjugation."""
    if not isinstance(items, Call) or items.name != "list":
        raise InputError("hyper needs two lists of parameters")
    if len(items.args) > MAX_PARAMETERS:
        raise InputError("hyper has too many parameters")
    classes: dict[tuple[fmpq, ...], Counter[Expr]] = {}
    for item in items.args:
        classes.setdefault(tuple(_conjugates(item).coeffs()), Counter())[item] += 1
    product = fmpq_poly([1])
    for coefficients, members in classes.items():
        degree = len(coefficients) - 1
        if degree > 1 and (len(members) != degree or len(set(members.values())) != 1):
            raise InputError("the parameters of hyper must come with their conjugates")
        product *= fmpq_poly(list(coefficients)) ** (members.total() // degree)
    return product


def _hyper(args: Sequence[Expr], bits: int) -> arb:
    z = _rational(args[2])
    a, b = _parameters(args[0]), _parameters(args[1]) * fmpq_poly([1, 1])
    d = b.degree()
    on_the_edge = abs(z) == 1 and (a - b)[d - 1] < (-1 if z > 0 else 0)
    converges = a.degree() < d or (a.degree() == d and (abs(z) < 1 or on_the_edge))
    if not converges or any(root.q == 1 and root >= 0 for root, _ in b.roots()):
        raise InputError("a hyper(...) constant does not converge")
    a *= z
    return resolved_sum(a.numer() * b.denom(), b.numer() * a.denom(), bits)


def _root_sum(poly: fmpq_poly, summand: Expr, bits: int) -> acb:
    """Add up a formula in x over a polynomial's roots, with guard bits for the cancellation at each root."""
    if poly.degree() < 1:
        raise InputError("RootSum needs a polynomial in x that has roots")
    bits += 2 * (poly.degree() + poly.numer().height_bits())
    charge(10 * poly.degree() ** 2 * (CALL + multiplication(bits)))
    with precision(bits):
        roots: Any = guarded(poly.complex_roots)()  # python-flint's stub omits the multiplicities
        return sum((_ball(summand, bits, acb(root)) * times for root, times in roots), acb(0))


def _ball(expr: Expr, bits: int, x: acb | None = None) -> acb:
    match expr:
        case Var("x") if x is not None:
            return x
        case Call("RootSum", (poly, Call("Lambda", (Var("x"), summand)))) if x is None:
            return _root_sum(_polynomial(poly), summand, bits)
        case Num(value):
            return acb(to_ball(value))
        case Var("pi"):
            return acb.pi()
        case Var("I"):
            return acb(0, 1)
        case Var("Catalan"):
            charge(CALL + 4 * splitting(bits))
            return acb(arb.const_catalan())
        case Call("zeta", (order,)):
            return polylogarithm(_rational(order), acb(1), fmpq(1), bits)
        case Add(terms):
            return sum((_ball(term, bits, x) for term in terms), acb(0))
        case Mul(factors):
            return prod((_ball(factor, bits, x) for factor in factors), start=acb(1))
        case Pow(base, exponent):
            return _ball(base, bits, x) ** _ball(exponent, bits, x)
        case Call("hyper", args):
            return acb(_hyper(args, bits))
        case Call("polylog", (order, argument)):
            exact = _fraction(argument)
            return polylogarithm(_rational(order), _ball(argument, bits), exact, bits)
        case Call(name, (argument,)) if name in _UNARY:
            charge(CALL + splitting(bits) * (1 if name in ("sqrt", "im") else 4))
            return _UNARY[name](_ball(argument, bits, x))
    raise InputError("the constant is not a number")


def expr_ball(expr: Expr, bits: int) -> arb:
    """Return a ball around a real constant, worked out at ``bits`` bits, and charge for the work."""
    with precision(bits):
        value = _ball(expr, int(bits))
        if not value.imag.contains(0):
            raise InputError("the constant is not real")
        return value.real


@remembered(64)
def _cached_ball(name: str, bits: int) -> arb:
    return expr_ball(parse_constant(name), bits)


def constant_ball(name: str, bits: int) -> arb:
    """Return the ball of a named constant. Precisions are rounded up, so that a table's rows share it."""
    step = 1 << max(6, bits.bit_length() - 4)
    return _cached_ball(name, bits + -bits % step)
