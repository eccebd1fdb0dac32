"""A formula in k as a sum of products of gamma functions and polynomials, none of them multiplied out.

Unlike hypergeometric terms these cost nothing for a large constant or exponent. They serve for digits only.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product as pairs

from flint import fmpq, fmpq_poly

from propp.algebra.evaluate import evaluate
from propp.algebra.expression import ONE, Add, Call, Expr, Mul, Num, Pow, Var, mul, nodes, num, variables
from propp.algebra.ratfun import K, RatFun, univariate
from propp.algebra.term import MAX_UNLIKE_TERMS, Expansion
from propp.errors import ProppError
from propp.numbers import to_fmpq, to_mpq

_SHORT = 8  # a product of so few factors is a polynomial
_VAST = 10**20


class Unsuited(ProppError):
    """The formula is no such sum."""


@dataclass(frozen=True)
class Product:
    """``scale * prod(c^(e k)) * prod(gamma(a k + b)^e) * prod(poly(k)^e)``, with a >= 0."""

    scale: Expr = ONE
    bases: tuple[tuple[fmpq, int], ...] = ()
    gammas: tuple[tuple[int, fmpq, int], ...] = ()
    polys: tuple[tuple[fmpq_poly, int], ...] = ()

    @property
    def alternates(self) -> bool:
        return sum(e for c, e in self.bases if c < 0) % 2 == 1

    def __mul__(self, other: "Product") -> "Product":
        scale = mul(self.scale, other.scale)
        return Product(scale, self.bases + other.bases, self.gammas + other.gammas, self.polys + other.polys)

    def __pow__(self, e: int) -> "Product":
        return Product(
            Pow(self.scale, num(e)),
            tuple((c, f * e) for c, f in self.bases),
            tuple((a, b, f * e) for a, b, f in self.gammas),
            tuple((poly, f * e) for poly, f in self.polys),
        )

    def along(self, step: int, first: int) -> "Product":
        """At ``k = step * j + first``, as a product in j."""
        return Product(
            mul(self.scale, *(Pow(Num(to_mpq(c)), num(e * first)) for c, e in self.bases if first)),
            tuple((c, e * step) for c, e in self.bases),
            tuple((a * step, a * first + b, e) for a, b, e in self.gammas),
            tuple((poly(fmpq_poly([first, step])), e) for poly, e in self.polys),
        )


class Products:
    """``terms`` add up to the formula at every whole ``k >= start``."""

    def __init__(self, expr: Expr) -> None:
        self.start = 0
        try:
            self.terms = self._of(expr)
        except ProppError as cause:
            raise Unsuited(str(cause)) from None
        for term in self.terms:
            sizes = [fmpq(abs(e)) for _, e in (*term.bases, *term.polys)]
            if any(size > _VAST for size in (*sizes, *(a + abs(b) + abs(e) for a, b, e in term.gammas))):
                raise Unsuited("an exponent, or a number in a factorial, is too large")

    def _avoid(self, polys: Iterable[fmpq_poly]) -> None:
        self.start = max([self.start, *(int(x) + 1 for f in polys for x, _ in f.roots() if x.q == 1)])

    def _rational(self, expr: Expr) -> RatFun | None:
        expansion = Expansion({"k": RatFun.of(K)})
        try:
            terms = expansion.terms(expr)
        except ProppError:
            return None
        if not all(term.is_rational() for term in terms):
            return None
        self._avoid(fmpq_poly(univariate(f, 0)) for f in expansion.hazards)
        return RatFun.sum(term.rational for term in terms)

    def _of(self, expr: Expr) -> list[Product]:
        match expr:
            case _ if not variables(expr):
                return [Product(expr)]
            case Mul(factors):
                return self._multiplied(map(self._of, factors))
            case Pow(base, exponent):
                return self._power(base, *_linear(exponent))
            case Call() if _is_long(expr):
                return [self._gammas(expr)]
        if not any(map(_is_long, _calls(expr))) and (x := self._rational(expr)) is not None:
            polys = tuple((fmpq_poly(univariate(f, 0)), e) for f, e in x.powers())
            return [Product(Num(to_mpq(x.unit)), polys=polys)] if x else []
        if not isinstance(expr, Add):
            raise Unsuited("a call is not hypergeometric")
        return [part for term in expr.terms for part in self._of(term)]

    @staticmethod
    def _multiplied(sums: Iterable[list[Product]]) -> list[Product]:
        total = [Product()]
        for parts in sums:
            if len(total) * len(parts) > MAX_UNLIKE_TERMS:
                raise Unsuited("there are too many terms")
            total = [a * b for a, b in pairs(total, parts)]
        return total

    def _power(self, base: Expr, slope: int, first: fmpq) -> list[Product]:
        if first.q != 1 or (slope and (variables(base) or not evaluate(base, {}))):
            raise Unsuited("a power is not hypergeometric")
        if slope:
            return [Product(Pow(base, Num(to_mpq(first))), ((to_fmpq(evaluate(base, {})), slope),))]
        parts, e = self._of(base), int(first)
        if len(parts) == 1:
            self._avoid(poly for poly, _ in parts[0].polys if e < 0)
            return [parts[0] ** e]
        if not 0 <= e <= MAX_UNLIKE_TERMS:
            raise Unsuited("it divides by a sum of unlike terms")
        return self._multiplied([parts] * e)

    def _gammas(self, call: Call) -> Product:
        (a, x), (b, m) = _linear(call.args[0]), _linear(call.args[-1])
        gammas = [(a + b, x + m, 1), (a, x, -1)]
        if call.name != "rising":
            count = {"factorial": 1, "falling": 2, "binomial": 3}.get(call.name, 0)
            gammas = [(a, x + 1, 1), (a - b, x - m + 1, -1), (b, m + 1, -1)][:count]
        if m.q != 1 or not gammas or any((s, c) <= (0, 0) for s, c, _ in gammas):
            raise Unsuited("the argument of a factorial does not end up positive")
        self.start = max([self.start, *(int((-c / s).floor()) + 1 for s, c, _ in gammas if s)])
        return Product(gammas=tuple(gammas))


def _calls(expr: Expr) -> Iterable[Call]:
    return (node for node in nodes(expr) if isinstance(node, Call) and variables(node))


def _is_long(call: Call) -> bool:
    """Whether the count varies or is large."""
    return bool(variables(call.args[-1])) or abs(evaluate(call.args[-1], {})) > _SHORT


def _is_linear(expr: Expr) -> bool:
    match expr:
        case Add(terms):
            return all(map(_is_linear, terms))
        case Mul(factors):
            varying = [factor for factor in factors if variables(factor)]
            return len(varying) <= 1 and all(map(_is_linear, varying))
    return isinstance(expr, Var) or not variables(expr)


def _linear(expr: Expr) -> tuple[int, fmpq]:
    if not _is_linear(expr):
        raise Unsuited("an argument is not linear")
    first, second = (to_fmpq(evaluate(expr, {"k": k})) for k in (0, 1))
    if (second - first).q != 1:
        raise Unsuited("a multiplier is not whole")
    return int(second - first), first
