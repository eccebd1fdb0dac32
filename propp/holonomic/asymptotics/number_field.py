"""Number fields Q[x]/(modulus), whose elements are polynomials, and the adjoining of roots to them."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpq_poly

from propp.base.balls import acb, guarded
from propp.errors import LimitError

MAX_FIELD_DEGREE = 40
X, ZERO, ONE = fmpq_poly([0, 1]), fmpq_poly(), fmpq_poly([1])


def complex_roots(poly: fmpq_poly) -> list[acb]:
    """Return the distinct roots. A real one has an imaginary part of exactly 0."""
    roots: Any = guarded(poly.numer().complex_roots)()  # python-flint's stub omits the multiplicities
    return [acb(root) for root, _ in roots]


def embedded(element: fmpq_poly, generator: acb) -> acb:
    """Return the complex number that an element is, where the field's generator has this value."""
    total = acb(0)
    for c in reversed(element.coeffs()):
        total = total * generator + acb(c)
    return total


class Root(NamedTuple):
    """A root stands for all its conjugates. ``generator`` is that of the smaller field, in the new one."""

    field: "NumberField"
    generator: fmpq_poly
    value: fmpq_poly

    def lifted(self, element: fmpq_poly) -> fmpq_poly:
        """Return an element of the smaller field as one of the root's."""
        return self.field.value([fmpq_poly([c]) for c in element.coeffs()], self.generator)


class NumberField(NamedTuple):
    """The modulus is irreducible. A polynomial over the field is a list of elements from degree 0 up."""

    modulus: fmpq_poly

    def inverse(self, element: fmpq_poly) -> fmpq_poly:
        common, inverse, _ = element.xgcd(self.modulus)
        return inverse / common[0]

    def value(self, poly: Sequence[fmpq_poly], point: fmpq_poly) -> fmpq_poly:
        total = ZERO
        for c in reversed(poly):
            total = (total * point + c) % self.modulus
        return total

    def taylor(self, poly: Sequence[fmpq_poly], point: fmpq_poly) -> list[fmpq_poly]:
        """Return the coefficients of ``poly(point + y)``."""
        found = list(poly)
        for low in range(len(found)):
            for i in range(len(found) - 2, low - 1, -1):
                found[i] = (found[i] + point * found[i + 1]) % self.modulus
        return found

    def minimal_polynomial(self, element: fmpq_poly) -> fmpq_poly:
        span = range(self.modulus.degree())
        rows = [element * X**i % self.modulus for i in span]
        return fmpq_mat([[row[j] for j in span] for row in rows]).minpoly()

    def _divide(self, a: list[fmpq_poly], b: list[fmpq_poly]) -> tuple[list[fmpq_poly], list[fmpq_poly]]:
        rest, inverse, quotient = list(a), self.inverse(b[-1]), []
        for shift in range(len(a) - len(b), -1, -1):
            quotient.append(top := rest.pop() * inverse % self.modulus)
            rest[shift:] = [(x - top * y) % self.modulus for x, y in zip(rest[shift:], b, strict=False)]
        while rest and not rest[-1]:
            rest.pop()
        return quotient[::-1], rest

    def _gcd(self, a: list[fmpq_poly], b: list[fmpq_poly]) -> list[fmpq_poly]:
        while b:
            a, b = b, self._divide(a, b)[1]
        return a

    def roots(self, poly: list[fmpq_poly]) -> Iterator[tuple[Root, int]]:
        """Yield a root of each irreducible factor, with its multiplicity."""
        squarefree = self._divide(poly, self._gcd(poly, [c * i for i, c in enumerate(poly)][1:]))[0]
        for root in self._simple_roots(squarefree):
            taylor = root.field.taylor([root.lifted(c) for c in poly], root.value)
            yield root, next(i for i, c in enumerate(taylor) if c)

    def _simple_roots(self, poly: list[fmpq_poly]) -> Iterator[Root]:
        """Follow Trager: z = y + k x generates the larger field, once the norm in z is squarefree."""
        if len(poly) == 2:
            yield Root(self, X % self.modulus, -poly[0] * self.inverse(poly[1]) % self.modulus)
            return
        if (degree := self.modulus.degree() * (len(poly) - 1)) > MAX_FIELD_DEGREE:
            raise LimitError(
                f"the expansion needs algebraic numbers of degree up to {degree}, "
                f"and the limit is {MAX_FIELD_DEGREE}"
            )
        x, z = fmpq_mpoly_ctx.get(("x", "z"), "lex").gens()
        modulus = sum((c * x**i for i, c in enumerate(self.modulus.coeffs())), 0 * x)
        for k in count():
            terms = (
                c * x**i * (z - k * x) ** j for j, e in enumerate(poly) for i, c in enumerate(e.coeffs())
            )
            moved = sum(terms, 0 * x)
            norm = _rows(modulus.resultant(moved, "x").to_dict())[0]
            if norm.gcd(norm.derivative()).degree() == 0:
                break
        for factor, _ in norm.factor()[1]:
            field = NumberField(fmpq_poly(factor))
            rest = [row % field.modulus for row in _rows(moved.to_dict())]
            while rest and not rest[-1]:
                rest.pop()
            low, high = field._gcd([fmpq_poly([c]) for c in self.modulus.coeffs()], rest)
            generator = -low * field.inverse(high) % field.modulus
            yield Root(field, generator, (X - k * generator) % field.modulus)


def composed_sum(a: fmpq_poly, b: fmpq_poly) -> fmpq_poly:
    """Return a polynomial whose roots are the sums of a root of a and a root of b."""
    x, z = fmpq_mpoly_ctx.get(("x", "z"), "lex").gens()
    first, second = (
        sum((c * y**i for i, c in enumerate(p.coeffs())), 0 * x) for p, y in ((a, x), (b, z - x))
    )
    return _rows(first.resultant(second, "x").to_dict())[0]


def _rows(terms: dict[tuple[int, ...], fmpq]) -> list[fmpq_poly]:
    """Return the coefficient of each power of the first of two variables, as a polynomial in the second."""
    rows = [ZERO] * (1 + max(int(i) for i, _ in terms))
    for (i, j), c in terms.items():
        rows[i] = rows[i] + c * X ** int(j)
    return rows


RATIONALS = NumberField(X)
