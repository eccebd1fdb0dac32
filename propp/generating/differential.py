"""The differential equation of a function that is holonomic by its build.

The function is a polynomial over Q(x) in generators, whose derivatives are such polynomials too. Its
derivatives span a space of finite dimension, and a linear relation between them is the equation. Each step is
an identity between the functions themselves, so the generators need not be independent.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from math import prod

from flint import fmpq, fmpq_poly, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

from propp.errors import LimitError, NoRecurrenceError, UndefinedError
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
)
from propp.generating.curve import curves, in_unknown
from propp.generating.expansion import SeriesExpansion, constant, plain
from propp.generating.function import UNKNOWN, X
from propp.generating.laurent import Laurent
from propp.ore.operator import Operator

MAX_GENERATORS, MAX_ORDER, MAX_DEGREE, MAX_SIZE = 24, 24, 2000, 20_000
"""The limits are on generators, the equation's order, the degree in x, and the monomials of any one step."""
MAX_BITS = 2**26
"""The rows of an elimination may take this many bits in all."""
# A later generator comes first in the order, so that a remainder reduces its powers.
_RING = fmpz_mpoly_ctx.get((*(f"g{i}" for i in range(MAX_GENERATORS)), X), "lex")
_GENERATORS = _RING.gens()
_X = _GENERATORS[-1]
_ONE = _X**0


def _too_large() -> LimitError:
    return LimitError(
        f"the differential equation is limited to order {MAX_ORDER}, degree {MAX_DEGREE}, "
        f"{MAX_GENERATORS} generators, {MAX_SIZE} monomials in a step and {MAX_BITS} bits in all"
    )


def _not_holonomic(what: str) -> NoRecurrenceError:
    return NoRecurrenceError(f"the generating function is not holonomic by its build: it holds {what}")


@dataclass
class Element:
    """It is a polynomial in x and the generators, over a polynomial in x."""

    top: fmpz_mpoly
    bottom: fmpz_mpoly

    def __post_init__(self) -> None:
        if len(self.top) > MAX_SIZE or max(self.top.degrees()[-1], self.bottom.degrees()[-1]) > MAX_DEGREE:
            raise _too_large()
        common = self.top.gcd(self.bottom)
        self.top, self.bottom = self.top / common, self.bottom / common

    def __add__(self, other: "Element") -> "Element":
        common = self.bottom.gcd(other.bottom)
        left, right = other.bottom / common, self.bottom / common
        return Element(self.top * left + other.top * right, self.bottom * left)

    def __mul__(self, other: "Element") -> "Element":
        return Element(self.top * other.top, self.bottom * other.bottom)


def _number(value: fmpq | int) -> Element:
    return Element(_ONE * fmpq(value).p, _ONE * fmpq(value).q)


def _sparse(poly: fmpz_poly) -> fmpz_mpoly:
    return _RING.from_dict({(0,) * MAX_GENERATORS + (i,): c for i, c in enumerate(poly.coeffs()) if c})


def _rows(poly: fmpz_mpoly) -> dict[Hashable, fmpz_poly]:
    rows: dict[Hashable, fmpz_poly] = {}
    for monomial, c in poly.terms():
        rows.setdefault(monomial[:-1], fmpz_poly())[monomial[-1]] = c
    return rows


def _content(polys: Iterable[fmpz_poly]) -> fmpz_poly:
    common = fmpz_poly()
    for poly in polys:
        common = common.gcd(poly)
    return common


def _relation(elements: Iterable[Element], most: float = MAX_BITS) -> list[fmpz_poly]:
    """Return the weights of the first linear relation over Z[x], by elimination without fractions."""
    pivots: list[tuple[Hashable, dict[Hashable, fmpz_poly]]] = []
    zero, bottoms, bits = fmpz_poly(), list[fmpz_poly](), 0
    for j, element in zip(range(MAX_ORDER + 2), elements, strict=False):
        bottoms.extend(_rows(element.bottom).values())
        row = _rows(element.top) | {j: zero + 1}  # a whole key holds the weight of that element
        for key, pivot in pivots:
            if key in row:
                common = row[key].gcd(pivot[key])
                a, b = pivot[key] // common, row[key] // common
                row = {k: c for k in row | pivot if (c := a * row.get(k, zero) - b * pivot.get(k, zero))}
                common = _content(row.values())
                row = {k: c // common for k, c in row.items()}
                bits += sum(len(c) * c.height_bits() for c in row.values())
                if bits > most:
                    raise _too_large()
        if not (keys := [key for key in row if isinstance(key, tuple)]):
            weights = [row.get(i, zero) * bottom for i, bottom in enumerate(bottoms)]
            common = _content(weights)
            return [weight // common for weight in weights]
        pivots.append((min(keys, key=lambda key: len(row[key])), row))
    raise _too_large()


class Tower:
    """It holds the generators that formulas have needed so far, with their derivatives and relations."""

    def __init__(self) -> None:
        self._slopes: dict[int, Element] = {}
        self._relations: dict[int, fmpz_mpoly] = {}
        self._built: dict[Hashable, Element] = {}

    def _generator(self) -> tuple[int, Element]:
        if (i := MAX_GENERATORS - 1 - len(self._slopes)) < 0:
            raise _too_large()
        self._slopes[i] = _number(0)
        return i, Element(_GENERATORS[i], _ONE)

    def _reduced(self, f: Element) -> Element:
        top = f.top
        for relation in reversed(self._relations.values()):
            top %= relation
        return Element(top, f.bottom)

    def _algebraic(self, f: Element, what: str) -> Element:
        if any(d > 0 and i not in self._relations for i, d in enumerate(f.top.degrees()[:-1])):
            raise _not_holonomic(f"{what} a function that is not algebraic")
        return f

    def derivative(self, f: Element) -> Element:
        """Return the derivative in x."""
        total = Element(f.top.derivative(X) * f.bottom - f.top * f.bottom.derivative(X), f.bottom**2)
        for i, slope in self._slopes.items():
            if part := f.top.derivative(i):
                total += Element(part, f.bottom) * slope
        return self._reduced(total)

    def _powers(self, f: Element) -> Iterator[Element]:
        result = _number(1)
        while True:
            yield result
            result = self._reduced(result * f)

    def _inverse(self, f: Element) -> Element:
        """Return 1/f, from a polynomial that is 0 at f. A power of f divides out, as f is not 0."""
        weights = _relation(self._powers(Element(self._algebraic(f, "a division by").top, _ONE)))
        lowest, *others = weights[next(i for i, weight in enumerate(weights) if weight) :]
        if not others:
            raise UndefinedError("the generating function divides by 0")
        parts = zip(others, self._powers(Element(f.top, _ONE)), strict=False)
        return sum((Element(-_sparse(w) * f.bottom, _sparse(lowest)) * g for w, g in parts), _number(0))

    def _power(self, f: Element, exponent: int) -> Element:
        if abs(exponent) > MAX_DEGREE:
            raise _too_large()
        f, result = self._inverse(f) if exponent < 0 else f, _number(1)
        for bit in f"{abs(exponent):b}":
            if len(result.top) > MAX_SIZE // 8:
                raise _too_large()
            result = self._reduced(result * result * f if bit == "1" else result * result)
        return result

    def _radical(self, f: Element, degree: int) -> Element:
        if degree * max(1, f.bottom.degrees()[-1]) > MAX_DEGREE:
            raise _too_large()
        whole = Element(self._algebraic(f, "a root of").top * f.bottom ** (degree - 1), _ONE)
        i, root = self._generator()
        self._relations[i] = root.top**degree - whole.top
        ratio = self.derivative(whole) * self._inverse(whole)
        self._slopes[i] = self._reduced(root * ratio * _number(fmpq(1, degree)))
        return Element(root.top, f.bottom)

    def root(self, formula: Expr, series: Callable[[int], Laurent]) -> Element:
        """Return the solution of an algebraic equation whose series, to any length, is given."""
        candidates, length = [in_unknown(curve) for curve in curves(formula)], 16
        while len(candidates) > 1:  # one of them is 0 at the series, and the series refutes the others
            candidates = [rows for rows in candidates if not _value(rows, series(length))]
            length *= 2
        if len(rows := candidates[0]) > MAX_ORDER + 1:
            raise _too_large()
        scale = prod(row.denom() for row in rows)
        *lower, lead = (_sparse((row * scale).numer()) for row in rows)
        common = lead
        for c in lower:
            common = common.gcd(c)
        lower, lead = [c / common for c in lower], lead / common
        i, y = self._generator()  # it is the solution times the leading coefficient, so its relation is monic
        relation = self._relations[i] = y.top ** len(lower) + sum(
            c * y.top**j * lead ** (len(lower) - 1 - j) for j, c in enumerate(lower)
        )
        below = self._inverse(Element(relation.derivative(i), _ONE))
        self._slopes[i] = self._reduced(Element(-relation.derivative(X), _ONE) * below)
        return self._reduced(Element(y.top, lead))

    def _hypergeometric(self, upper: list[fmpq], lower: list[fmpq], z: Element) -> Element:
        """The generators are F, TF, ... for T = z d/dz, with T prod(T + b - 1) F = z prod(T + a) F."""
        if not self._algebraic(z, "a Bessel or hypergeometric function of").top:
            return _number(1)
        left = prod((fmpq_poly([b - 1, 1]) for b in lower), start=fmpq_poly([0, 1]))
        right = prod((fmpq_poly([a, 1]) for a in upper), start=fmpq_poly([1]))
        *weights, lead = (
            _number(left[j]) + _number(-right[j]) * z for j in range(max(len(left), len(right)))
        )
        indices, images = zip(*(self._generator() for _ in weights), strict=True)
        last = sum((w * g for w, g in zip(weights, images, strict=True)), _number(0))
        ratio = self.derivative(z) * self._inverse(z)
        for i, image in zip(indices, (*images[1:], last * self._inverse(lead * _number(-1))), strict=True):
            self._slopes[i] = self._reduced(image * ratio)
        first: Element = images[0]
        return first

    def _with_slope(self, slope: Element) -> Element:
        i, generator = self._generator()
        self._slopes[i] = self._reduced(slope)
        return generator

    def of(self, expr: Expr) -> Element:
        """Return the function of an explicit formula, whose series must exist."""
        if expr not in self._built:
            self._built[expr] = (
                self._bessel(expr) or self._build(plain(expr)) if variables(expr) else _number(constant(expr))
            )
        return self._built[expr]

    def _bessel(self, expr: Expr) -> Element | None:
        """Return a Bessel function of low order in the generators of order 0, which all such then share."""
        match expr:
            case Call("BesselI" | "BesselJ" as name, (order, z)) if 0 < (m := constant(order)) <= MAX_ORDER:
                f, argument = self.of(Call(name, (num(0), z))), self.of(z)
                if (slope := self.derivative(argument)).top:
                    per_z, over_z = self._inverse(slope), self._inverse(argument)
                    for k in range(int(m.p)):
                        f = self._reduced(self.derivative(f) * per_z + f * over_z * _number(-k))
                        f *= _number(1 if name == "BesselI" else -1)
                    return f
        return None

    def _build(self, expr: Expr) -> Element:
        match expr:
            case Num():
                return _number(constant(expr))
            case Var():
                return Element(_X, _ONE)
            case Add(parts):
                return sum(map(self.of, parts), _number(0))
            case Mul(parts):
                result = _number(1)
                for part in parts:
                    result = self._reduced(result * self.of(part))
                return result
            case Pow(Call("exp", (z,)), exponent):
                return self.of(Call("exp", (mul(exponent, z),)))
            case Pow(Mul(parts), exponent) if constant(exponent).q == 1:
                return self.of(Mul(tuple(Pow(part, exponent) for part in parts)))
            case Pow(Pow(base, inner), exponent) if constant(exponent).q == 1:
                return self.of(Pow(base, mul(inner, exponent)))
            case Pow(base, exponent):
                r = constant(exponent)
                if (key := (base, int(r.q))) not in self._built:
                    self._built[key] = self.of(base) if r.q == 1 else self._radical(self.of(base), int(r.q))
                return self._power(self._built[key], int(r.p))
            case Call(name, args):
                return self._call(name, args)

    def _call(self, name: str, args: tuple[Expr, ...]) -> Element:
        match name, args:
            case "exp" | "sin" | "cos" | "sinh" | "cosh", (z,):
                slope = self._algebraic(self.derivative(self.of(z)), f"{name} of")
                i, f = self._generator()
                if name == "exp":
                    self._slopes[i] = f * slope
                    return f
                hyperbolic = "h" * name.endswith("h")
                cosine = self._with_slope(f * slope * _number(1 if hyperbolic else -1))
                self._slopes[i] = cosine * slope
                self._built |= {Call("sin" + hyperbolic, args): f, Call("cos" + hyperbolic, args): cosine}
                return self._built[Call(name, args)]
            case "log" | "asin" | "asinh" | "atan" | "atanh", (z,):
                slope = self.derivative(self._algebraic(self.of(z), f"{name} of"))
                below = (
                    z
                    if name == "log"
                    else add(num(1), mul(num(1 if name in ("atan", "asinh") else -1), z, z))
                )
                below = Call("sqrt", (below,)) if name.startswith("asin") else below
                return self._with_slope(slope * self._inverse(self.of(below)))
            case "hypergeom", (Call("list", upper), Call("list", lower), z):
                return self._hypergeometric(
                    list(map(constant, upper)), list(map(constant, lower)), self.of(z)
                )
            case "integral", (z,):
                return self._with_slope(self.of(z))
            case "derivative", (z,):
                return self.derivative(self.of(z))
            case "reversion", (z,):
                equation = add(substitute(z, {X: Var(UNKNOWN)}), mul(num(-1), Var(X)))
                return self.root(equation, partial(_expanded, Call(name, args)))
            case "compose", (outer, z) if not _binds_x(outer):
                return self.of(substitute(outer, {X: z}))
        raise _not_holonomic(name)

    def equation(self, f: Element, bits: float = MAX_BITS) -> tuple[Operator[fmpz_poly], fmpz_poly]:
        """Return an operator in the derivative, and the polynomial into which it turns the function."""

        def derivatives(g: Element) -> Iterator[Element]:
            while True:
                yield g
                g = self.derivative(g)

        right, *weights = _relation(chain([_number(-1)], derivatives(f)), bits)
        return Operator(weights, "D"), right


def _expanded(expr: Expr, length: int) -> Laurent:
    return SeriesExpansion(length).of(expr)


def _binds_x(expr: Expr) -> bool:
    binders = ("integral", "derivative", "reversion", "compose")
    return any(isinstance(node, Call) and node.name in binders for node in nodes(expr))


def _value(rows: list[fmpq_poly], series: Laurent) -> Laurent:
    total = Laurent(fmpq_poly(), 0, series.end)
    for row in reversed(rows):
        total = total * series + Laurent(row, 0, series.end)
    return total
