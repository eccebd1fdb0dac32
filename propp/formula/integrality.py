"""This module proves that a formula takes only whole values. Then it is no matter if [x] means floor(x)."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod

from propp.errors import ProppError
from propp.formula.exact import COMPARISONS, evaluate, evaluator
from propp.formula.tree import (
    Add,
    Call,
    Expr,
    Mul,
    Num,
    Pow,
    Var,
    add,
    mul,
    nodes,
    num,
    substitute,
    variables,
    written_degree,
)

Domain = Sequence[Mapping[str, Expr]]
"""A domain lists the edges of a convex set. Each gives some of the variables in terms of variables that are 0
or more. A variable that is not given may be any whole number."""

_REAL = "p", "pi"
_MAX_POINTS = 5000


class _Unknown(Exception):
    """No proof was found."""


def _is_constant(expr: Expr) -> bool:
    return not variables(expr) and not any(isinstance(node, Call) for node in nodes(expr))


def _degree(expr: Expr, name: str | None = None) -> int:
    if (degree := written_degree(expr, name)) is None:
        raise _Unknown
    return degree


class _Polynomials:
    """This writes formulas as polynomials in whole unknowns: the variables, and the calls that are whole."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.unknowns: dict[Expr, Var] = {}

    def unknown(self, expr: Expr) -> Var:
        return self.unknowns.setdefault(expr, Var(f"#{len(self.unknowns)}"))

    def of(self, expr: Expr) -> Expr:
        match expr:
            case _ if _is_constant(expr):
                return Num(evaluate(expr, {}))
            case Var(name) if name not in _REAL:
                return expr
            case Add(parts) | Mul(parts):
                return type(expr)(tuple(map(self.of, parts)))
            case Pow(base, exponent) if self.whole(exponent):
                return self.power(expr, self.of(base), self.of(exponent))
            case Call(name, _) if name in ("floor", "ceil", *COMPARISONS):
                return self.unknown(expr)
            case Call(name, args) if all(map(self.whole, args)) and (
                name in ("binomial", "factorial", "abs", "min", "max")
                or (name in ("rising", "falling") and self.counts(args[1]))
            ):
                return self.unknown(expr)
        raise _Unknown

    def power(self, expr: Pow, base: Expr, exponent: Expr) -> Expr:
        if isinstance(exponent, Num) and exponent.value >= 0:
            return Pow(base, exponent)
        if base == num(-1):
            return add(num(1), mul(num(-2), self.unknown(expr)))
        if self.whole(base) and self.counts(exponent):
            return self.unknown(expr)
        raise _Unknown

    def whole(self, expr: Expr) -> bool:
        """Test integrality. A polynomial is whole everywhere if it is so on a grid wider than its degrees."""
        poly = self.of(expr)
        if all(node.value.denominator == 1 for node in nodes(poly) if isinstance(node, Num)):
            return True
        sizes = {name: _degree(poly, name) + 1 for name in variables(poly)}
        if prod(sizes.values()) > _MAX_POINTS:
            return False
        value, grid = evaluator(poly), product(*map(range, sizes.values()))
        return all(value(dict(zip(sizes, point, strict=True))).denominator == 1 for point in grid)

    def counts(self, expr: Expr) -> bool:
        """Return whether the formula is linear, and at least 0 along each edge of the domain."""
        poly = self.of(expr)
        if _degree(poly) > 1:
            return False
        for edge in self.domain or [{}]:
            if variables(poly) - edge.keys():
                return False
            along = substitute(poly, edge)
            origin = dict.fromkeys(variables(along), 0)
            first = evaluate(along, origin)
            if first < 0 or any(evaluate(along, origin | {name: 1}) < first for name in origin):
                return False
        return True


def always_whole(expr: Expr, domain: Domain = ()) -> bool:
    """Return True only if the formula is whole wherever its variables are whole numbers in the domain."""
    try:
        return _Polynomials(domain).whole(expr)
    except (_Unknown, ProppError):
        return False
