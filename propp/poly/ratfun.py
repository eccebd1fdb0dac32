"""Rational functions of k, n and some parameters, kept as products of irreducible polynomials.

Hypergeometric terms are long products of short factors. Keeping them so makes products, shifts and the
search for poles cheap, and no gcd or resultant is ever needed.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from math import comb, prod
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

from propp.base.numbers import to_mpq
from propp.errors import LimitError
from propp.formula.exact import require_bits
from propp.formula.tree import Expr, Num, Var, add, mul, power
from propp.plan.budget import charge, remembered
from propp.plan.work import CALL
from propp.poly.factoring import charge_product, factor

MAX_DEGREE = 4000
MAX_FACTORING_DEGREE = 600
MAX_POLYNOMIAL_BITS = 1 << 28
_FEW_TERMS = 12

SLOTS = ("p", "p1", "p2", "p3", "p4", "p5")
"""The parameters, of which a coin's open p is the first. Eight exponents still share one machine word."""
NAMES = ("k", "n", *SLOTS)
RING = fmpz_mpoly_ctx.get(NAMES, "lex")
K, N, *PARAMETERS = RING.gens()
P = PARAMETERS[0]
UNIT = RING.constant(1)
_FREE = (0,) * len(SLOTS)

Scalar: TypeAlias = int | fmpz | fmpq


def is_generic(poly: fmpz_mpoly) -> bool:
    """Whether it holds a parameter."""
    return len(unused := poly.unused_gens()) < len(SLOTS) or unused[-len(SLOTS) :] != SLOTS


def linear_parts(poly: fmpz_mpoly) -> tuple[fmpz, fmpz, fmpz]:
    """The coefficients of k, n and 1."""
    return poly[1, 0, *_FREE], poly[0, 1, *_FREE], poly[0, 0, *_FREE]


def placed(poly: fmpz_mpoly, k: fmpz_mpoly, n: fmpz_mpoly) -> fmpz_mpoly:
    """With polynomials in place of k and n."""
    return poly.compose(k, n, *PARAMETERS)


class Factor(str):
    """An irreducible polynomial with a positive leading coefficient and no content.

    It is its own text, since a string is quick to hash and compare.
    """

    __slots__ = ("poly",)
    poly: fmpz_mpoly

    def __new__(cls, poly: fmpz_mpoly) -> "Factor":
        self = super().__new__(cls, poly)
        self.poly = poly
        return self


def expand(factors: Iterable[tuple[fmpz_mpoly, int]]) -> fmpz_mpoly:
    """The product of powers, refused beforehand if it would be too large."""
    pairs = [(f, e) for f, e in factors if e and not f.is_one()]
    total = sum(e * int(f.total_degree()) for f, e in pairs)
    if total > 40:
        each = ([e * int(d) for d in f.degrees()] for f, e in pairs)
        degrees = [d for d in map(sum, zip(*each, strict=True)) if d]
        terms = min(prod(d + 1 for d in degrees), comb(total + len(degrees), len(degrees)))
        bits = sum(e * sum(map(abs, f.coeffs()), fmpz(0)).bit_length() for f, e in pairs)
        if max(degrees) > MAX_DEGREE or terms * bits > MAX_POLYNOMIAL_BITS:
            raise LimitError(
                f"a polynomial of degree {max(degrees)} with {terms} terms is needed; the limits are "
                f"degree {MAX_DEGREE} and {MAX_POLYNOMIAL_BITS} bits"
            )
    polys = [f if e == 1 else f**e for f, e in pairs] or [UNIT]
    while len(polys) > 1:
        charge_product(polys[0], polys[1], len(polys) // 2)
        polys = [a * b for a, b in zip(polys[::2], polys[1::2], strict=False)] + polys[len(polys) & ~1 :]
    return polys[0]


def _irreducibles(poly: fmpz_mpoly) -> dict[Factor, int]:
    degree = poly.total_degree()
    if degree > MAX_FACTORING_DEGREE:
        raise LimitError(
            f"a sum of degree {degree} must be factored, and the limit is {MAX_FACTORING_DEGREE}"
        )
    if degree < 2:
        return {Factor(poly): 1} if degree else {}
    if len(poly) <= _FEW_TERMS:
        return dict(_short_factors(Factor(poly)))
    return {Factor(f): e for f, e in factor(poly)}


@remembered(512)
def _short_factors(whole: Factor) -> list[tuple[Factor, int]]:
    """The same few polynomials come up again and again. ``whole`` serves only as a key."""
    return [(Factor(f), e) for f, e in factor(whole.poly)]


class RatFun:
    """``unit * rest * prod(factor^exponent)`` in lowest terms.

    ``rest`` is a primitive part of the numerator that nobody has yet needed in factors.
    """

    __slots__ = ("factors", "rest", "unit")

    def __init__(
        self, unit: Scalar, factors: Mapping[Factor, int] | None = None, rest: fmpz_mpoly = UNIT
    ) -> None:
        charge(CALL * (6 + len(factors or ())))
        self.unit = fmpq(unit)
        self.factors = {f: e for f, e in factors.items() if e} if factors and unit else {}
        self.rest = rest if unit else UNIT

    @staticmethod
    def of(value: "RatFun | fmpz_mpoly | Scalar") -> "RatFun":
        if isinstance(value, RatFun):
            return value
        if not isinstance(value, fmpz_mpoly):
            return RatFun(value)
        if value.is_zero():
            return RatFun(0)
        content, poly = value.primitive()
        if poly.coefficient(0) < 0:
            content, poly = -content, -poly
        return RatFun(content, _irreducibles(poly)) if poly.total_degree() <= 2 else RatFun(content, {}, poly)

    @staticmethod
    def product(parts: Iterable["RatFun"]) -> "RatFun":
        unit = fmpq(1)
        factors: dict[Factor, int] = {}
        rests = []
        for part in parts:
            unit *= part.unit
            require_bits(unit.height_bits())
            for f, e in part.factors.items():
                factors[f] = factors.get(f, 0) + e
            if not part.rest.is_one():
                rests.append((part.rest, 1))
        if not rests:
            return RatFun(unit, factors)
        rest = expand(rests)
        for f in factors:
            while factors[f] < 0 and (division := divmod(rest, f.poly))[1].is_zero():
                rest = division[0]
                factors[f] += 1
        return RatFun(unit, factors, rest)

    @staticmethod
    def sum(parts: Iterable["RatFun"]) -> "RatFun":
        terms = [part for part in parts if part]
        if len(terms) < 2:
            return terms[0] if terms else RatFun(0)
        if not any(term.factors or not term.rest.is_one() for term in terms):
            require_bits(2 * sum(term.unit.q.bit_length() for term in terms))
            return RatFun(sum((term.unit for term in terms[1:]), terms[0].unit))
        common, polys = common_factor(terms)
        return common * sum(polys[1:], polys[0])

    def __bool__(self) -> bool:
        return bool(self.unit)

    def __mul__(self, other: "RatFun | fmpz_mpoly | Scalar") -> "RatFun":
        factor = RatFun.of(other)
        for x, scalar in (self, factor), (factor, self):
            if scalar.constant() is not None:
                if scalar.unit == 1:
                    return x
                require_bits((unit := x.unit * scalar.unit).height_bits())
                return RatFun(unit, x.factors, x.rest)
        return RatFun.product((self, factor))

    def __add__(self, other: "RatFun | Scalar") -> "RatFun":
        return RatFun.sum((self, RatFun.of(other)))

    def __neg__(self) -> "RatFun":
        return RatFun(-self.unit, self.factors, self.rest)

    def __sub__(self, other: "RatFun | Scalar") -> "RatFun":
        return self + -other

    def __rsub__(self, other: Scalar) -> "RatFun":
        return -self + other

    def __truediv__(self, other: "RatFun | fmpz_mpoly | Scalar") -> "RatFun":
        return self * RatFun.of(other) ** -1

    def __rtruediv__(self, other: Scalar) -> "RatFun":
        return self**-1 * other

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: int) -> "RatFun":
        if exponent == 1 or self.constant() == 1:
            return self
        base = self.factored()
        if base.factors and abs(exponent) > MAX_DEGREE:
            raise LimitError(f"a power passes the limit of degree {MAX_DEGREE}")
        if abs(base.unit) == 1:
            unit = base.unit ** (exponent % 2)
        else:
            require_bits(abs(exponent) * max(1, base.unit.height_bits() - 1))
            unit = base.unit**exponent
        return RatFun(unit, {f: e * exponent for f, e in base.factors.items()})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RatFun | int | fmpq):
            return NotImplemented
        a, b = self.factored(), RatFun.of(other).factored()
        return a.unit == b.unit and a.factors == b.factors

    def __hash__(self) -> int:
        return hash((int(self.unit.p), frozenset(self.factored().factors.items())))

    def factored(self) -> "RatFun":
        """The same function, with nothing left in ``rest``."""
        if self.rest.is_one():
            return self
        factors = Counter(self.factors)
        factors.update(_irreducibles(self.rest))
        return RatFun(self.unit, factors)

    def powers(self) -> list[tuple[fmpz_mpoly, int]]:
        return [(f.poly, e) for f, e in self.factors.items()] + [(self.rest, 1)] * (not self.rest.is_one())

    def poles(self) -> list[fmpz_mpoly]:
        return [f.poly for f, e in self.factors.items() if e < 0]

    def numerator(self) -> fmpz_mpoly:
        return expand((f, e) for f, e in self.powers() if e > 0) * self.unit.p

    def denominator(self) -> fmpz_mpoly:
        return expand((f, -e) for f, e in self.powers() if e < 0) * self.unit.q

    def constant(self) -> fmpq | None:
        return None if self.factors or not self.rest.is_one() else self.unit

    def has(self, variable: int) -> bool:
        return any(f.degrees()[variable] for f, _ in self.powers())

    def generic(self) -> bool:
        return any(is_generic(f) for f, _ in self.powers())

    def given(self, values: Mapping[str, Scalar]) -> "RatFun":
        """The function with numbers in place of some variables; ZeroDivisionError at a pole."""
        ring, parts = fmpq_mpoly_ctx.get(NAMES, "lex"), [RatFun(self.unit)]
        for f, e in self.powers():
            image = fmpq_mpoly(f, ring).subs({name: fmpq(x) for name, x in values.items()}).to_dict()
            scale = reduce(fmpz.lcm, (c.q for c in image.values()), fmpz(1))
            parts.append(
                (RatFun.of(RING.from_dict({m: (c * scale).p for m, c in image.items()})) / scale) ** e
            )
        return RatFun.product(parts)

    def degree(self, variable: int) -> int:
        return sum(e * int(f.degrees()[variable]) for f, e in self.powers())

    def _charge_composition(self) -> None:
        charge(10 * CALL * len(self.factors))
        if len(self.rest) > _FEW_TERMS:
            charge_product(self.rest, self.rest, 2)

    def shift(self, k: int = 0, n: int = 0) -> "RatFun":
        point = K + k, N + n, *PARAMETERS
        self._charge_composition()
        factors = {Factor(f.poly.compose(*point)): e for f, e in self.factors.items()}
        return RatFun(self.unit, factors, self.rest.compose(*point))

    def at(self, k: fmpz_mpoly | int = K, n: fmpz_mpoly | int = N, p: fmpz_mpoly | int = P) -> "RatFun":
        """The function with polynomials in place of its variables; ZeroDivisionError at a pole."""
        point = UNIT * k, UNIT * n, UNIT * p, *PARAMETERS[1:]
        self._charge_composition()
        images = [RatFun.of(f.compose(*point)) ** e for f, e in self.powers()]
        return RatFun.product([RatFun(self.unit), *images])

    def expr(self, names: Sequence[str] = NAMES) -> Expr:
        powers = sorted(self.powers(), key=lambda pair: (pair[0].total_degree(), len(pair[0]), str(pair[0])))
        return mul(Num(to_mpq(self.unit)), *(power(polynomial_expr(f, names), e) for f, e in powers))


def common_factor(parts: Sequence[RatFun]) -> tuple[RatFun, list[fmpz_mpoly]]:
    """``c`` and integer polynomials with ``parts[i] = c * polynomials[i]``; ``c`` takes what it can."""
    nonzero = [part for part in parts if part]
    keys = {f: None for part in nonzero for f in part.factors}
    lowest = {f: min(part.factors.get(f, 0) for part in nonzero) for f in keys}
    above, below = fmpz(0), fmpz(1)
    for part in nonzero:
        above, below = above.gcd(part.unit.p), below.lcm(part.unit.q)
    unit = fmpq(above or 1, below)
    polys = [
        expand([(part.rest, 1), *((f.poly, part.factors.get(f, 0) - e) for f, e in lowest.items())])
        * (part.unit / unit).p
        if part
        else 0 * UNIT
        for part in parts
    ]
    return RatFun(unit, lowest), polys


def polynomial_expr(poly: fmpz_mpoly, names: Sequence[str] = NAMES) -> Expr:
    letters = [Var(name) for name in names]
    return add(
        *(
            mul(
                Num(to_mpq(fmpq(c))),
                *(power(v, int(e)) for v, e in zip(letters, exponents, strict=False) if e),
            )
            for exponents, c in zip(poly.monoms(), poly.coeffs(), strict=True)
        )
    )


def univariate(poly: fmpz_mpoly, variable: int) -> fmpz_poly:
    """A polynomial in just one of the variables, as FLINT's dense type."""
    before, after = (0,) * variable, (0,) * (len(NAMES) - variable - 1)
    return fmpz_poly([poly[*before, i, *after] for i in range(poly.degrees()[variable] + 1)])


def from_univariate(poly: fmpz_poly | fmpq_poly, variable: int) -> RatFun:
    dense = fmpq_poly(poly)
    terms = {
        tuple(i * (v == variable) for v in range(len(NAMES))): c for i, c in enumerate(dense.numer().coeffs())
    }
    return RatFun.of(RING.from_dict(terms)) / dense.denom()


def integer_roots(poly: fmpz_mpoly, variable: int) -> list[int]:
    """The integers at which the polynomial vanishes whatever the other variables are."""
    roots = []
    for f in RatFun.of(poly).factored().factors:
        if f.poly.total_degree() == 1 == f.poly.degrees()[variable] == sum(f.poly.degrees()):
            constant, slope = univariate(f.poly, variable).coeffs()
            if slope == 1:
                roots.append(int(-constant))
    return roots


def coefficients_in_k(poly: fmpz_mpoly) -> list[fmpz_mpoly]:
    """The coefficients of 1, k, k^2, ..., which are polynomials in n and the parameters."""
    rows = []
    charge_product(poly, K, max(0, int(poly.degrees()[0])))
    while not poly.is_zero():
        poly, row = divmod(poly, K)
        rows.append(row)
    return rows


def shift_class(poly: fmpz_mpoly, variable: int) -> tuple[Factor, int]:
    """``f`` and ``h`` with ``poly(x) = f(x + h)``, where all shifts of an irreducible have the same ``f``."""
    top = list(max(poly.monoms(), key=lambda monomial: (monomial[variable], monomial)))
    below = [e - (i == variable) for i, e in enumerate(top)]
    offset = int(poly[tuple(below)] // (poly[tuple(top)] * top[variable]))
    return Factor(poly.compose(*(x - offset * (i == variable) for i, x in enumerate(RING.gens())))), offset
