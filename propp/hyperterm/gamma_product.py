"""This module writes a formula in k as a sum of products of gamma functions and polynomials, unexpanded.

Unlike hypergeometric terms these cost nothing for a large constant or exponent. They serve for digits only.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product as pairs
from math import prod

from flint import fmpq, fmpq_poly, fmpz_mpoly, fmpz_poly

from propp.base.numbers import to_fmpq, to_mpq
from propp.errors import Declined, ProppError
from propp.formula.exact import evaluate
from propp.formula.linear_form import linear_form
from propp.formula.tree import (
    MINUS_ONE,
    ONE,
    Add,
    Call,
    Expr,
    Mul,
    Num,
    Pow,
    add,
    mul,
    nodes,
    num,
    substitute,
    variables,
)
from propp.hyperterm.term import MAX_UNLIKE_TERMS, Atom, Expansion, Linear
from propp.poly.ratfun import K, N, RatFun, polynomial_expr, univariate
from propp.syntax.parser import FUNCTIONS

_SHORT = 8  # a product of so few factors is a polynomial
_FEW = 50  # values are sooner looked at than ruled out
_VAST = 10**20
_QUICK_BITS = 10**4
_X = fmpq_poly([0, 1])


@dataclass(frozen=True)
class Product:
    """A product stands for ``scale * prod(c^(e k)) * prod(gamma(a k + b)^e) * prod(poly(k)^e)``."""

    scale: Expr = ONE
    bases: tuple[tuple[fmpq, int], ...] = ()
    gammas: tuple[tuple[int, fmpq, int], ...] = ()
    polys: tuple[tuple[fmpq_poly, int], ...] = ()

    @property
    def alternates(self) -> bool:
        return sum(e for c, e in self.bases if c < 0) % 2 == 1

    def quotient(self, most: int) -> tuple[fmpz_poly, fmpz_poly] | None:
        """Return the ratio t(k+1)/t(k), or None if its degree passes ``most`` or its numbers are long."""
        degree = sum(abs(a * e) for a, _, e in self.gammas) + sum(
            2 * f.degree() * abs(e) for f, e in self.polys
        )
        if degree > most or sum(abs(e) * c.height_bits() for c, e in self.bases) > _QUICK_BITS:
            return None
        steps = [(_X**0 * c, e) for c, e in self.bases]
        for a, b, e in self.gammas:
            steps += [(_X * a + b + i, e if a > 0 else -e) for i in range(min(a, 0), max(a, 0))]
        steps += [pair for f, e in self.polys if f.degree() for pair in ((f(_X + 1), e), (f, -e))]
        up, down = (prod((f ** (e * s) for f, e in steps if e * s > 0), start=_X**0) for s in (1, -1))
        return up.numer() * down.denom(), down.numer() * up.denom()

    @property
    def start(self) -> int:
        """This is the first k at which all the growing factorials have positive arguments."""
        return max([0, *(int((-b / a).floor()) + 1 for a, b, _ in self.gammas if a > 0)])

    @property
    def end(self) -> int | None:
        """This is the first k at which some shrinking factorial has no positive argument."""
        return min((int((-b / a).ceil()) for a, b, _ in self.gammas if a < 0), default=None)

    def along(self, step: int, first: int) -> "Product":
        """Substitute ``k = step * j + first``, and return the result as a product in j."""
        return Product(
            mul(self.scale, *(Pow(Num(to_mpq(c)), num(e * first)) for c, e in self.bases if first)),
            tuple((c, e * step) for c, e in self.bases),
            tuple((a * step, a * first + b, e) for a, b, e in self.gammas),
            tuple((poly(fmpq_poly([first, step])), e) for poly, e in self.polys),
        )


def in_k(poly: fmpz_mpoly, n: int) -> fmpq_poly:
    return fmpq_poly(univariate(poly.subs({"n": n}), 0))


@dataclass(frozen=True)
class ProductFamily:
    """This gives a Product for each n. The exponent of a polynomial is ``first + slope * n``."""

    scale: Expr = ONE
    bases: tuple[tuple[fmpq, int], ...] = ()
    gammas: tuple[tuple[Linear, int], ...] = ()
    polys: tuple[tuple[fmpz_mpoly, int, int], ...] = ()

    def __mul__(self, other: "ProductFamily") -> "ProductFamily":
        scale = mul(self.scale, other.scale)
        return ProductFamily(
            scale, self.bases + other.bases, self.gammas + other.gammas, self.polys + other.polys
        )

    def raised(self, exponent: Expr, e: int, slope: int) -> "ProductFamily":
        """Raise the product to the ``exponent``, which equals ``e + slope * n``."""
        if slope and (self.bases or self.gammas or any(s for _, _, s in self.polys)):
            raise Declined("an exponent is not linear")
        return ProductFamily(
            Pow(self.scale, exponent),
            tuple((c, f * e) for c, f in self.bases),
            tuple((x, f * e) for x, f in self.gammas),
            tuple((poly, f * e, s * e + f * slope) for poly, f, s in self.polys),
        )

    def at(self, n: int) -> Product:
        term = Product(
            substitute(self.scale, {"n": num(n)}),
            self.bases,
            tuple((x.k, x.at(n), e) for x, e in self.gammas),
            tuple((in_k(poly, n), first + slope * n) for poly, first, slope in self.polys),
        )
        sizes = [fmpq(abs(e)) for _, e in (*term.bases, *term.polys)]
        if any(size > _VAST for size in (*sizes, *(abs(a) + abs(b) + abs(e) for a, b, e in term.gammas))):
            raise Declined("an exponent, or a number in a factorial, is too large")
        return term


class Products:
    """The ``products`` of a formula in k, and perhaps n > 0, add up to it at every whole k >= ``start(n)``.

    Before that lie the zeros of its ``divisors``, and the ``arguments`` of factorials that are not positive.
    """

    def __init__(self, expr: Expr) -> None:
        self.divisors: list[fmpz_mpoly] = []
        self.arguments: list[Linear] = []
        self._strict: list[Linear] = []  # the others only make their term 0, while they are not positive
        try:
            self.products = self._of(expr)
        except ProppError as cause:
            raise Declined(str(cause)) from None

    def terms(self) -> list[Product]:
        """Return the products that add up to the formula, which must be free of n."""
        return [product.at(0) for product in self.products]

    def start(self, n: int = 0) -> int:
        return self._past(self.arguments, n)

    def head(self) -> int:
        """Return a k from which on the formula is defined, and each term is 0 outside its start and end."""
        self._past([x for x in self.arguments if not x.k], 0)
        return self._past(self._strict, 0)

    def _past(self, arguments: list[Linear], n: int) -> int:
        if any((x.k, x.at(n)) <= (0, 0) for x in arguments):
            raise Declined("the argument of a factorial does not end up positive")
        zeros = (int(x) + 1 for f in self.divisors for x, _ in in_k(f, n).roots() if x.q == 1)
        return max([0, *zeros, *(int((-x.at(n) / x.k).floor()) + 1 for x in arguments if x.k)])

    def _rational(self, expr: Expr) -> RatFun | None:
        expansion = Expansion({"k": RatFun.of(K), "n": RatFun.of(N)})
        try:
            terms = expansion.terms(expr)
        except ProppError:
            return None
        if not all(term.is_rational() for term in terms):
            return None
        self.divisors += expansion.hazards
        return RatFun.sum(term.rational for term in terms)

    def _of(self, expr: Expr) -> list[ProductFamily]:
        match expr:
            case _ if "k" not in variables(expr):
                return [ProductFamily(expr)]
            case Mul(factors):
                return self._multiplied(map(self._of, factors))
            case Pow(base, exponent):
                return self._power(base, exponent)
            case Call() if _is_long(expr):
                return self._of(mirrored) if (mirrored := self._mirrored(expr)) else [self._gammas(expr)]
        if not any(map(_is_long, _calls(expr))) and (x := self._rational(expr)) is not None:
            if not x:
                raise Declined("a zero may hide a pole")
            steady = (Pow(polynomial_expr(f), num(e)) for f, e in x.powers() if not f.degrees()[0])
            polys = tuple((f, e, 0) for f, e in x.powers() if f.degrees()[0])
            return [ProductFamily(mul(Num(to_mpq(x.unit)), *steady), polys=polys)]
        if not isinstance(expr, Add):
            raise Declined("a call is not hypergeometric")
        return [part for term in expr.terms for part in self._of(term)]

    @staticmethod
    def _multiplied(sums: Iterable[list[ProductFamily]]) -> list[ProductFamily]:
        total = [ProductFamily()]
        for parts in sums:
            if len(total) * len(parts) > MAX_UNLIKE_TERMS:
                raise Declined("there are too many terms")
            total = [a * b for a, b in pairs(total, parts)]
        return total

    def _power(self, base: Expr, exponent: Expr) -> list[ProductFamily]:
        by_k, by_n, first, _ = linear(exponent)
        if first.q != 1 or (by_k and (variables(base) or not evaluate(base, {}))):
            raise Declined("a power is not hypergeometric")
        if by_k:
            steady = Pow(base, substitute(exponent, {"k": num(0)}))
            return [ProductFamily(steady, ((to_fmpq(evaluate(base, {})), by_k),))]
        parts, e = self._of(base), int(first)
        if len(parts) == 1:
            self.divisors += (poly for poly, _, _ in parts[0].polys if min(by_n, e + by_n) < 0)
            self._strict += (x for x, _ in parts[0].gammas if e <= 0)
            return [parts[0].raised(substitute(exponent, {"k": num(0)}), e, by_n)]
        if by_n or not 0 <= e <= MAX_UNLIKE_TERMS:
            raise Declined("it divides by a sum of unlike terms")
        return self._multiplied([parts] * e)

    def _mirrored(self, call: Call) -> Expr | None:
        """Rewrite a call on a negative or fractional constant, by factorials that are positive or end."""
        top, count = call.args[0], call.args[-1]
        if call.name not in ("binomial", "falling", "rising") or variables(top):
            return None
        x, m, rising = evaluate(top, {}), linear(count), call.name == "rising"
        if m.k <= 0 or (x > 0 if rising else x >= 0 and x.denominator == 1):
            return None
        if rising and x.denominator > 1:  # its negative factors stand apart
            first = int(-x) + 1
            others = Call("rising", (Num(x + first), add(count, num(-first))))
            return mul(Call("rising", (top, num(first))), others)
        self.arguments.append(m.plus(1))
        self._strict.append(m.plus(1))
        below = [Pow(Call("factorial", (count,)), MINUS_ONE)] if call.name == "binomial" else []
        return mul(Pow(MINUS_ONE, count), Call("falling" if rising else "rising", (Num(-x), count)), *below)

    def _gammas(self, call: Call) -> ProductFamily:
        x, m = linear(call.args[0]), linear(call.args[-1])
        if m.constant.q != 1 or call.name not in FUNCTIONS:
            raise Declined("a call is not hypergeometric")
        gammas = Atom(call.name, (x, m)).gammas()
        self.arguments += (argument for argument, _ in gammas)
        self._strict += (x for x, e in gammas if e > 0 or x.constant.q != 1)
        return ProductFamily(gammas=tuple(gammas))


def doubtful(expr: Expr, settled: int, most: int) -> list[int]:
    """List the first and last k at which a formula may have a pole, if it has none from ``settled`` on."""
    if settled > _FEW:
        with suppress(Declined):
            settled = min(settled, Products(expr).head())
    return [*range(min(settled, most)), max(settled - 1, 0)]


def _calls(expr: Expr) -> Iterable[Call]:
    return (node for node in nodes(expr) if isinstance(node, Call) and variables(node))


def _is_long(call: Call) -> bool:
    """Return whether the call's number of factors varies or is large."""
    return bool(variables(call.args[-1])) or abs(evaluate(call.args[-1], {})) > _SHORT


def linear(expr: Expr) -> Linear:
    """Return a formula in k and n as a linear form with whole slopes, or raise Declined if it is none."""
    if (form := linear_form(expr)) is None or form.keys() - {"k", "n", ""}:
        raise Declined("an argument is not linear")
    k, n, constant = (to_fmpq(form.get(name, 0)) for name in ("k", "n", ""))
    if k.q != 1 or n.q != 1:
        raise Declined("a multiplier is not whole")
    return Linear(int(k), int(n), constant)
