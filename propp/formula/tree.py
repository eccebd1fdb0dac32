"""A formula is a tree of the nodes below. Subtraction is a factor -1, and division a power -1."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from gmpy2 import mpq, mpz


@dataclass(frozen=True, slots=True)
class Num:
    value: mpq


@dataclass(frozen=True, slots=True)
class Var:
    name: str


@dataclass(frozen=True, slots=True)
class Add:
    terms: "tuple[Expr, ...]"


@dataclass(frozen=True, slots=True)
class Mul:
    factors: "tuple[Expr, ...]"


@dataclass(frozen=True, slots=True)
class Pow:
    base: "Expr"
    exponent: "Expr"


@dataclass(frozen=True, slots=True)
class Call:
    name: str
    args: "tuple[Expr, ...]"


Expr: TypeAlias = Num | Var | Add | Mul | Pow | Call


def num(value: mpq | mpz | int) -> Num:
    return Num(mpq(value))


ZERO, ONE, MINUS_ONE = num(0), num(1), num(-1)


def add(*terms: Expr) -> Expr:
    """Return the sum, flat and without zeros."""
    parts = (t for term in terms for t in (term.terms if isinstance(term, Add) else (term,)))
    flat = [t for t in parts if not isinstance(t, Num) or t.value]
    return ZERO if not flat else flat[0] if len(flat) == 1 else Add(tuple(flat))


def mul(*factors: Expr) -> Expr:
    """Return the product, flat and without ones."""
    parts = (f for part in factors for f in (part.factors if isinstance(part, Mul) else (part,)))
    flat = [f for f in parts if not isinstance(f, Num) or f.value != 1]
    return ONE if not flat else flat[0] if len(flat) == 1 else Mul(tuple(flat))


def power(base: Expr, exponent: int) -> Expr:
    return ONE if exponent == 0 else base if exponent == 1 else Pow(base, num(exponent))


def children(expr: Expr) -> tuple[Expr, ...]:
    if isinstance(expr, (Num, Var)):  # a match statement takes several times as long
        return ()
    if isinstance(expr, Pow):
        return expr.base, expr.exponent
    return expr.factors if isinstance(expr, Mul) else expr.terms if isinstance(expr, Add) else expr.args


def nodes(expr: Expr) -> Iterator[Expr]:
    yield expr
    for child in children(expr):
        yield from nodes(child)


def variables(expr: Expr) -> set[str]:
    return {node.name for node in nodes(expr) if isinstance(node, Var)}


def written_degree(expr: Expr, name: str | None = None) -> int | None:
    """Bound the degree in one variable or in all. The result is None unless it is written as a polynomial.

    A binomial of fixed length is one.
    """
    match expr:
        case Var(letter):
            return int(name in (None, letter))
        case Add(parts) | Mul(parts):
            degrees = [d for part in parts if (d := written_degree(part, name)) is not None]
            if len(degrees) == len(parts):
                return sum(degrees) if isinstance(expr, Mul) else max(degrees, default=0)
        case Pow(base, Num(times)) | Call("binomial" | "rising" | "falling", (base, Num(times))):
            if times >= 0 and times.denominator == 1 and (degree := written_degree(base, name)) is not None:
                return degree * int(times)
    return None if variables(expr) else 0


def factor_in(expr: Expr, name: str) -> tuple[Expr, Expr]:
    """Return the product of the factors that hold this variable and no other, and that of the rest."""
    if variables(expr) == {name}:
        return expr, ONE
    if isinstance(expr, Mul):
        scales, others = zip(*(factor_in(factor, name) for factor in expr.factors), strict=True)
        return mul(*scales), mul(*others)
    if isinstance(expr, Pow) and isinstance(expr.exponent, Num) and expr.exponent.value > 0:
        scale, rest = factor_in(expr.base, name)
        return (ONE, expr) if scale == ONE else (Pow(scale, expr.exponent), Pow(rest, expr.exponent))
    return ONE, expr


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """Return the formula with its variables replaced, all at once."""
    if isinstance(expr, (Num, Var)):
        return expr if isinstance(expr, Num) else values.get(expr.name, expr)
    return _with_children(expr, [substitute(child, values) for child in children(expr)])


def _with_children(expr: Expr, parts: Sequence[Expr]) -> Expr:
    if isinstance(expr, Call):
        return Call(expr.name, tuple(parts))
    return mul(*parts) if isinstance(expr, Mul) else add(*parts) if isinstance(expr, Add) else Pow(*parts)


def rebuilt(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """Return the formula with each of its nodes changed, from the leaves up."""
    parts = tuple(rebuilt(child, change) for child in children(expr))
    return change(expr if parts == children(expr) else _with_children(expr, parts))
