"""A formula as a sum of terms: powers of rationals, times a polynomial in the counts, over one in N.

The variables are numbered with N first, so the count of a face has the face's number plus one.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from math import comb, factorial
from typing import NamedTuple

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly
from gmpy2 import mpq

from propp.base.numbers import to_fmpq
from propp.errors import Declined, IrrationalError, UndefinedError
from propp.formula.exact import evaluate
from propp.formula.linear_form import linear_form
from propp.formula.printing import plain
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, Var, add, children, num, variables
from propp.plan.budget import charge
from propp.plan.work import CALL

MAX_DEGREE = 1000

Bases = tuple[mpq, ...]
"""Each variable is the exponent of its base."""


class Cofactor(NamedTuple):
    """A term multiplies its powers by a polynomial in N and the counts over one in N, in lowest terms."""

    top: fmpq_mpoly
    bottom: fmpq_mpoly


Terms = dict[Bases, Cofactor]


def in_length(poly: fmpq_mpoly) -> fmpq_poly:
    """Return a polynomial in N alone as one of a single variable."""
    coefficients = {powers[0]: c for powers, c in poly.terms()}
    return fmpq_poly([coefficients.get(i, 0) for i in range(poly.degrees()[0] + 1)])


def _is_positive(expr: Expr, strictly: bool = True) -> bool:
    """Tell whether a formula is plainly a positive whole number in every round, or else at least 0."""
    if (form := linear_form(expr)) is not None:
        whole = all(x > 0 and x.denominator == 1 for x in form.values())
        return whole and (not strictly or "" in form or "N" in form)
    if isinstance(expr, Call):
        return expr.name == "factorial" and _is_positive(expr.args[0], False)
    return all(_is_positive(child, strictly) for child in children(expr))


def _is_defined(expr: Expr) -> bool:
    """Tell whether a formula plainly has a value in every round."""
    match expr:
        case Pow(base, Num(exponent)) if exponent.denominator == 1:
            return _is_defined(base) if exponent >= 0 else _is_positive(base)
        case Num() | Var() | Add() | Mul():
            return all(map(_is_defined, children(expr)))
    return _is_positive(expr)


class Expander:
    """This expands formulas in the counts. No divisor that it has met is zero for any N > ``last_pole``."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names, self.last_pole = ("N", *names), 0
        self.ring = fmpq_mpoly_ctx.get(self.names, "lex")
        self.one, self.ones = self.ring.constant(1), (mpq(1),) * len(self.names)

    def terms(self, expr: Expr) -> Terms:
        """Expand a formula without conditions, or raise Declined."""
        match expr:
            case _ if not variables(expr):
                return self._constant(_number(expr), self.ones)
            case Var(name):
                return {self.ones: Cofactor(self.ring.gen(self.names.index(name)), self.one)}
            case Add(parts):
                return self._sum(term for part in parts for term in self.terms(part).items())
            case Mul(parts):
                if any(not variables(x) and not _number(x) for x in parts):
                    parts = (num(0), *(x for x in parts if not _is_defined(x)))
                return reduce(self._product, map(self.terms, parts))
            case Pow(base, exponent) if not variables(exponent):
                times = _count(exponent)
                factor = self.terms(base) if times >= 0 else self._reciprocal(base)
                return reduce(self._product, [factor] * abs(times), self.terms(num(1)))
            case Pow(base, exponent) if not variables(base) and (form := linear_form(exponent)) is not None:
                if _number(base):
                    scale, *bases = (_number(Pow(base, num(form.get(x, 0)))) for x in ("", *self.names))
                    return self._constant(scale, tuple(bases))
            case Call("binomial" | "rising" | "falling" as name, (x, count)) if not variables(count):
                if (times := _count(count)) > 0:
                    factors = (self.terms(add(x, num(i if name == "rising" else -i))) for i in range(times))
                    scale = mpq(1, factorial(times) if name == "binomial" else 1)
                    return reduce(self._product, factors, self._constant(scale, self.ones))
                if times == 0:
                    return self.terms(Pow(x, count))
        raise Declined(f"{plain(expr)} has no closed form for its mean under this rule")

    def _constant(self, value: mpq, bases: Bases) -> Terms:
        return {bases: Cofactor(self.one * to_fmpq(value), self.one)} if value else {}

    def _sum(self, terms: Iterable[tuple[Bases, Cofactor]]) -> Terms:
        total: Terms = {}
        for bases, (top, bottom) in terms:
            if other := total.pop(bases, None):
                top, bottom = top * other.bottom + other.top * bottom, bottom * other.bottom
            if max(top.total_degree(), bottom.total_degree()) > MAX_DEGREE:
                raise Declined(f"the statistic has a degree above {MAX_DEGREE}")
            if not top.is_zero():
                common = top.gcd(bottom)
                total[bases] = Cofactor(top / common, bottom / common)
        return total

    def _product(self, left: Terms, right: Terms) -> Terms:
        sizes = [sum(4 + len(x.top) for x in side.values()) for side in (left, right)]
        charge(CALL * sizes[0] * sizes[1])
        return self._sum(
            (tuple(x * y for x, y in zip(a, b, strict=True)), Cofactor(p.top * q.top, p.bottom * q.bottom))
            for a, p in left.items()
            for b, q in right.items()
        )

    def _reciprocal(self, expr: Expr) -> Terms:
        if len(terms := self.terms(expr)) == 1:
            ((bases, (top, bottom)),) = terms.items()
            length, *others, _ = self.ring.gens()
            charge(CALL * comb(int(top.total_degree()) + len(others) + 1, len(others) + 1))
            top = top.compose(length, *others, length - sum(others, 0 * length))
            if not top.is_zero() and not any(top.degrees()[1:]):
                self.last_pole = max([self.last_pole, *(int(x.floor()) for x, _ in in_length(top).roots())])
                return {tuple(1 / x for x in bases): Cofactor(bottom, top)}
        raise Declined(f"the statistic divides by {plain(expr)}, which is no polynomial in N")


def _number(expr: Expr) -> mpq:
    try:
        return evaluate(expr, {})
    except (IrrationalError, UndefinedError):
        raise Declined(f"{plain(expr)} is not a rational number") from None


def _count(expr: Expr) -> int:
    if (value := _number(expr)).denominator != 1 or abs(value) > MAX_DEGREE:
        raise Declined(f"{plain(expr)} is no whole number of at most {MAX_DEGREE}")
    return int(value)
