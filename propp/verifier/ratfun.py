"""Quotients of polynomials in k, n and the parameters, for the verifier.

Each is kept in the smaller of two rings that holds it, so that a proof pays only for the parameters it has.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import count
from math import comb, prod

from flint import fmpq, fmpq_mpoly_ctx, fmpz, fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import mpq

from propp.errors import LimitError, ProppError
from propp.formula.tree import Add, Expr, Mul, Num, Pow, Var
from propp.plan.budget import charge, remembered
from propp.plan.work import CALL
from propp.poly.factoring import charge_product, common_divisor, factor

SLOTS = ("p", "p1", "p2", "p3", "p4", "p5")
"""The names that the parameters take, in their order."""

_RING = fmpz_mpoly_ctx.get(("k", "n", "p"), "lex")
_WIDE = fmpz_mpoly_ctx.get(("k", "n", *SLOTS), "lex")
_UNIT = _RING.constant(1)
_MAX_BITS = 1 << 30
_FEW_TERMS = 12  # a shorter polynomial costs no more than the call
_FEW_PRODUCTS = 200  # of terms: with more, factors are cancelled before multiplying


class Refuted(ProppError):
    """The document does not show what it claims."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refuted(otherwise)


def _require_room(*powers: tuple[fmpz_mpoly, int]) -> None:
    columns = zip(*([e * max(int(d), 0) for d in f.degrees()] for f, e in powers), strict=True)
    degrees = [d for d in map(sum, columns) if d]
    degree = sum(e * max(int(f.total_degree()), 0) for f, e in powers)
    terms = min(prod(d + 1 for d in degrees), comb(degree + len(degrees), len(degrees)))
    bits = sum(e * (sum(map(abs, f.coeffs()), fmpz(0)) - 1).bit_length() for f, e in powers)
    if terms * (bits + 1) > _MAX_BITS:
        raise LimitError(f"the check needs a polynomial beyond the limit of {_MAX_BITS} bits")


def _times(a: fmpz_mpoly, b: fmpz_mpoly) -> fmpz_mpoly:
    if len(a) * len(b) > 10**5:
        _require_room((a, 1), (b, 1))
    if len(a) + len(b) > _FEW_TERMS:
        charge_product(a, b)
    return a * b


def _widened(poly: fmpz_mpoly) -> fmpz_mpoly:
    return poly if poly.context() is _WIDE else poly.project_to_context(_WIDE)


class Frac:
    """``top/bottom`` in lowest terms. It is ``wide`` if it holds a parameter other than the first."""

    __slots__ = ("_hash", "_linear", "bottom", "top", "wide")

    def __init__(
        self,
        top: fmpz_mpoly | fmpz | int,
        bottom: fmpz_mpoly | fmpz | int = _UNIT,
        shared: fmpz_mpoly | None = None,
    ) -> None:
        """``shared``, if given, divides the bottom and is a multiple of the common factor."""
        self.top = top if isinstance(top, fmpz_mpoly) else _RING.constant(top)
        self.bottom = bottom if isinstance(bottom, fmpz_mpoly) else _RING.constant(bottom)
        charge(6 * CALL)
        self._hash = 0
        self._linear: tuple[fmpq, fmpq, fmpq] | None = None
        self.wide = self.top.context() is _WIDE
        if self.wide:
            self.bottom = _widened(self.bottom)
        if not self.bottom.is_one():
            if self.bottom.is_zero():
                raise ZeroDivisionError("a formula divides by zero")
            if len(self.top) > _FEW_TERMS:
                charge_product(self.top, self.bottom)
            common = common_divisor(self.top, shared if shared and self.top else self.bottom)
            common *= 1 if self.bottom.coefficient(0) > 0 else -1
            if not common.is_one():
                self.top, self.bottom = self.top / common, self.bottom / common
        if self.wide and max(*self.top.degrees()[3:], *self.bottom.degrees()[3:]) <= 0:
            self.top, self.bottom = self.top.project_to_context(_RING), self.bottom.project_to_context(_RING)
            self.wide = False

    @staticmethod
    def of(x: "Frac | fmpq | fmpz | mpq | int") -> "Frac":
        return x if isinstance(x, Frac) else _number(int(x.numerator), int(x.denominator))

    def _parts(self, x: "Frac") -> tuple[fmpz_mpoly, ...]:
        """Both tops and bottoms, in one ring."""
        parts = self.top, self.bottom, x.top, x.bottom
        return tuple(map(_widened, parts)) if self.wide != x.wide else parts

    def __add__(self, other: "Frac | fmpq | fmpz | mpq | int") -> "Frac":
        a, b, c, d = self._parts(Frac.of(other))
        if b == d:
            return Frac(a + c, b)
        common = b.gcd(d)
        b = b / common
        return Frac(_times(a, d / common) + _times(c, b), _times(b, d), common)

    def __mul__(self, other: "Frac | fmpq | fmpz | mpq | int") -> "Frac":
        x = Frac.of(other)
        if self is ONE or x is ONE:
            return x if self is ONE else self
        a, b, c, d = self._parts(x)
        if len(a) * len(c) < _FEW_PRODUCTS:
            return Frac(a * c, b if d.is_one() else _times(b, d))
        left, right = common_divisor(a, d), common_divisor(c, b)
        return Frac(_times(a / left, c / right), _times(b / right, d / left), left**0)

    def __sub__(self, other: "Frac | fmpq | fmpz | mpq | int") -> "Frac":
        return self + Frac.of(other) * -1

    def __pow__(self, e: int) -> "Frac":
        if self is ONE or e == 1:
            return self
        if abs(e) > 64 or (abs(e) > 1 and len(self.top) + len(self.bottom) > 2):
            _require_room((self.top, abs(e)))
            _require_room((self.bottom, abs(e)))
        return Frac(self.top**e, self.bottom**e) if e >= 0 else Frac(self.bottom**-e, self.top**-e)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frac) or self.wide != other.wide:
            return False
        return self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        self._hash = self._hash or hash(str(self.top))
        return self._hash

    def degree(self, variable: int) -> int:
        return int(self.top.degrees()[variable] - self.bottom.degrees()[variable])

    def has(self, variable: int) -> bool:
        return self.top.degrees()[variable] > 0 or self.bottom.degrees()[variable] > 0

    def generic(self) -> bool:
        """Whether it holds a parameter."""
        return self.wide or self.has(2)

    def is_line(self) -> bool:
        """Whether a polynomial is of degree 1 and holds no parameter."""
        return self.top.total_degree() == 1 and not self.generic()

    def divides(self, poly: fmpz_mpoly) -> bool:
        """For a primitive polynomial."""
        return not _widened(poly) % _widened(self.top)

    def constant_term(self) -> fmpq:
        """A number that follows the quotient when that is shifted or scaled by a rational."""
        return fmpq(self.top[self.bottom.monomial(0)], self.bottom.coefficient(0))

    def given(self, values: Sequence[fmpq]) -> fmpq:
        """The value of a function of the parameters alone."""
        require(not self.has(0) and not self.has(1), "a formula should be a number")
        ring = fmpq_mpoly_ctx.get(self.top.context().names(), "lex")
        point = [fmpq(0), fmpq(0), *values, *[fmpq(0)] * len(SLOTS)][: ring.nvars()]
        top, bottom = (ring.from_dict(f.to_dict())(*point) for f in (self.top, self.bottom))
        return top / bottom

    def number(self) -> fmpq:
        require(self.top.is_constant() and self.bottom.is_constant(), "a formula should be a number")
        return fmpq(self.top[0, 0, 0], self.bottom[0, 0, 0])

    def linear(self) -> tuple[fmpq, fmpq, fmpq]:
        """The coefficients of k, n and 1."""
        if self._linear is None:
            top, (bottom, *_) = self.top, self.bottom.coeffs()
            linear = top.total_degree() <= 1 and self.bottom.is_constant()
            require(linear and not self.wide and not top[0, 0, 1], "not linear")
            self._linear = fmpq(top[1, 0, 0], bottom), fmpq(top[0, 1, 0], bottom), fmpq(top[0, 0, 0], bottom)
        return self._linear

    def at(self, k: "Frac", n: "Frac") -> "Frac":
        """The value where k and n are polynomials in k and n."""
        point = (_widened(k.top), _widened(n.top), *_WIDE.gens()[2:]) if self.wide else (k.top, n.top, P.top)
        if len(self.top) > _FEW_TERMS:
            charge_product(self.top, self.top, 2)
        return Frac(self.top.compose(*point), self.bottom.compose(*point))


_small = remembered(None)(Frac)


def _number(top: int, bottom: int) -> Frac:
    """The few small numbers that formulas are full of are made once."""
    return _small(top, bottom) if abs(top) + bottom < 1000 else Frac(top, bottom)


ONE = Frac.of(1)
K, N, P = map(Frac, _RING.gens())
LETTERS: Mapping[str, Frac] = dict(zip(_WIDE.names(), map(Frac, _WIDE.gens()), strict=True))
_PLACES = {name: place for place, name in enumerate(LETTERS)}
_FIRST_POWER = Num(mpq(1))


def _sum(parts: list[Frac]) -> Frac:
    half = len(parts) // 2
    return _sum(parts[:half]) + _sum(parts[half:]) if half else parts[0]


def _monomial(expr: Expr, exponents: list[int]) -> int | None:
    """The coefficient, if the formula is a whole number times powers of letters, which it adds up."""
    if isinstance(expr, Mul):
        product = 1
        for part in expr.factors:
            if (coefficient := _monomial(part, exponents)) is None:
                return None
            product *= coefficient
        return product
    if isinstance(expr, Num):
        return int(expr.value) if expr.value.denominator == 1 else None
    base, e = (expr.base, expr.exponent) if isinstance(expr, Pow) else (expr, _FIRST_POWER)
    if isinstance(base, Var) and isinstance(e, Num) and e.value.denominator == 1 and 0 <= e.value <= 64:
        exponents[_PLACES[base.name]] += int(e.value)
        return 1
    return None


def _added(terms: Sequence[Expr]) -> Frac:
    """Most terms of a long sum are monomials, which need no arithmetic."""
    monomials, others = Counter[tuple[int, ...]](), []
    for term in terms:
        exponents = [0] * len(_PLACES)
        if (coefficient := _monomial(term, exponents)) is None:
            others.append(fraction(term))
        else:
            monomials[tuple(exponents)] += coefficient
    return _sum([Frac(_WIDE.from_dict(monomials)), *others])


def fraction(expr: Expr) -> Frac:
    """A formula that is written as a rational function."""
    match expr:
        case Num(value):
            return Frac.of(value)
        case Var(name):
            return LETTERS[name]
        case Add(terms):
            return _added(terms) if len(terms) > 3 else _sum(list(map(fraction, terms)))
        case Mul(factors):
            return prod(map(fraction, factors[1:]), start=fraction(factors[0]))
        case Pow(base, Num(exponent)) if exponent.denominator == 1:
            return fraction(base) ** int(exponent)
    raise Refuted("a formula should be a rational function")


def factors(poly: fmpz_mpoly) -> list[Frac]:
    """The irreducible factors. Those in the parameters alone, which are never 0, may be left out."""
    if poly.total_degree() == 1:
        return [Frac(poly)]
    return [Frac(f) for f, _ in factor(poly)] if max(poly.degrees()[:2]) > 0 else []


def divisors(expr: Expr, inverted: bool = False) -> set[Frac]:
    """Irreducibles among which are the poles of a rational formula. Its factors are not multiplied out."""
    match expr:
        case Mul(parts):
            return {f for part in parts for f in divisors(part, inverted)}
        case Pow(base, Num(exponent)):
            return divisors(base, inverted != (exponent < 0))
        case Add(terms) if not inverted:
            return {
                f for term in terms if _monomial(term, [0] * len(_PLACES)) is None for f in divisors(term)
            }
    return set(factors(fraction(expr).top if inverted else fraction(expr).bottom))


def past_roots(polys: list[Frac]) -> int:
    """The least n >= 0 beyond the root of each of these irreducibles that is linear in n alone."""
    lines = [f.linear() for f in polys if f.is_line() and not f.has(0)]
    return max([0, *(int((-one / n).floor()) + 1 for _, n, one in lines)])


def whole_roots(poly: fmpz_mpoly) -> list[int]:
    """Where a polynomial in one of k and n is 0, whatever the parameters are."""
    lines = [f.linear() for f in factors(poly) if f.is_line()]
    return [int(root.p) for k, n, one in lines if (root := -one / (k + n)).q == 1]


def past_common_zeros(f: Frac) -> int:
    """The least n >= 0 beyond each whole point where an irreducible is 0 whatever its parameters are.

    There the coefficient of each monomial in the parameters is 0. These have no common factor, so the first
    is prime to some combination of the others, and the resultant of the two is 0 at the point's n.
    """
    groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpz]] = {}
    for (k, n, *rest), c in f.top.to_dict().items():
        groups.setdefault(tuple(rest), {})[k, n, 0] = c
    first, *others = sorted(map(_RING.from_dict, groups.values()), key=lambda c: c.total_degree())
    if first.is_constant() or not (f.has(0) and f.has(1)):
        return 0
    mixtures = (sum((c * t**i for i, c in enumerate(others)), _UNIT * 0) for t in count(1))
    second = next(c for c in mixtures if c.gcd(first).is_constant())
    free = [c for c in (first, second) if c.degrees()[0] <= 0]
    for n in sorted(whole_roots(free[0] if free else first.resultant(second, "k")), reverse=True):
        common = reduce(fmpz_mpoly.gcd, (c.subs({"n": n}) for c in (first, *others)))
        if n >= 0 and whole_roots(common):
            return n + 1
    return 0
