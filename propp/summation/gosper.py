"""Gosper's algorithm with parameters, lettered as in chapters 5 and 6 of *A = B*.

Given a term t and polynomials P_i, it asks for which constants c_i the term ``t * sum(c_i P_i)`` is a
difference G(k+1) - G(k). With t(k+1)/t(k) = a(k)/b(k) * c(k+1)/c(k), that is so just when

    a(k) x(k+1) - b(k-1) x(k) = c(k) sum(c_i P_i(k))

has a polynomial solution x, and then G = b(k-1) x(k) t(k)/c(k). The left side maps k^d to a polynomial of
degree d + gap, except for at most one d, so the system is triangular: x follows from the top down, and only
the few equations that are left over bind the c_i.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf

from flint import fmpz_mpoly

from propp.errors import LimitError
from propp.poly.factoring import charge_product
from propp.poly.nullspace import Row, primitive, require_small
from propp.poly.ratfun import (
    UNIT,
    Factor,
    K,
    N,
    RatFun,
    coefficients_in_k,
    common_factor,
    placed,
    shift_class,
)

MAX_DEGREE = 400


class DegreeError(LimitError):
    """Gosper's equation is too large."""


def _require_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise DegreeError(f"the certificate would have degree {degree} in k, and the limit is {MAX_DEGREE}")


def shifted_pairs(ratio: RatFun, reach: float = inf) -> Iterator[tuple[int, Factor, Factor, int]]:
    """Each h, f, g and e for which the ratio has the factor ``(f/g)^e``, with f(k) = g(k+h)."""
    factors = Counter(ratio.factored().factors)
    places = {f: shift_class(f.poly, 0) for f in factors if f.poly.degrees()[0]}
    pairs = [
        (up - down, f, g)
        for f, (family, up) in places.items()
        for g, (other, down) in places.items()
        if factors[f] > 0 > factors[g] and 0 < up - down <= reach and family == other
    ]
    for h, f, g in sorted(pairs, key=lambda pair: pair[0]):
        if (e := min(factors[f], -factors[g])) > 0:
            factors.update({f: -e, g: e})
            yield h, f, g, e


def _gosper_form(ratio: RatFun, reach: float) -> tuple[RatFun, RatFun]:
    """a/b and c with ``ratio = a(k)/b(k) * c(k+1)/c(k)``, and a(k) prime to b(k+h) for h up to the reach."""
    factored = ratio.factored()
    factors, c = Counter(factored.factors), Counter[Factor]()
    for h, f, g, e in shifted_pairs(factored, reach):
        _require_degree(c.total() + h * e)
        factors.update({f: -e, g: e})
        c.update({Factor(placed(g.poly, K + i, N)): e for i in range(h)})
    return RatFun(ratio.unit, factors), RatFun(1, c)


class GosperSystem:
    """The conditions on the c_i for ``t * sum(c_i * multipliers[i])`` to be a difference.

    ``ratio`` is t(k+1)/t(k). The unknowns are x's coefficient at the exceptional degree, then the c_i.
    Shifts beyond ``reach`` are ignored, as if their constants were generic, and so is such an exceptional
    degree if x need not come up to it. That may miss solutions, but gives no false one.
    """

    def __init__(self, ratio: RatFun, multipliers: Sequence[RatFun], reach: float = inf) -> None:
        common, polys = common_factor(multipliers)
        kernel, c = _gosper_form(ratio * common.shift(k=1) / common, reach)
        self.a, self.b = kernel.numerator(), kernel.shift(k=-1).denominator()
        self.scale = common * (RatFun.of(kernel.unit.q) * _below(kernel).shift(k=-1)) / c
        top = c.degree(0) + max(int(f.degrees()[0]) for f in polys)
        self.gap, self.exceptional = self._shape(max(reach, top + 1))
        _require_degree(max(self.exceptional, top))
        multiplier = c.numerator()
        helper = -self._image(self.a, self.b, self.exceptional) if self.exceptional >= 0 else 0 * UNIT
        self.columns = [helper, *(multiplier * poly for poly in polys)]

    def _shape(self, reach: float) -> tuple[int, int]:
        """The gap, and the exceptional degree or -1."""
        a, b = coefficients_in_k(self.a), coefficients_in_k(self.b)
        if len(a) != len(b) or a[-1] != b[-1]:
            return max(len(a), len(b)) - 1, -1
        degree = (RatFun.of(b[-2] - a[-2]) / a[-1]).constant() if len(a) > 1 else RatFun(0).unit
        whole = degree is not None and degree.q == 1 and 0 <= int(degree) <= reach
        return len(a) - 2, int(degree) if whole and degree is not None else -1

    @staticmethod
    def _image(a: fmpz_mpoly, b: fmpz_mpoly, degree: int) -> fmpz_mpoly:
        return a * (K + 1) ** degree - b * K**degree

    def _degrees(self, columns: Row) -> list[int]:
        top = max(int(column.degrees()[0]) for column in columns) - self.gap
        return [d for d in range(top, -1, -1) if d != self.exceptional]

    def _leading(self, poly: fmpz_mpoly, degree: int) -> fmpz_mpoly:
        monomial = K ** (degree + self.gap)
        return (poly // monomial) % K

    def conditions(self, point: dict[str | int, int] | None = None) -> list[Row]:
        """The equations that are left over; at a point (n, p), those that the point allows, or fewer."""
        a, b, *columns = (f.subs(point) if point else f for f in [self.a, self.b, *self.columns])
        for d in self._degrees(columns):
            image = self._image(a, b, d)
            pivot, *tops = primitive([self._leading(f, d) for f in [image, *columns]])
            if pivot.is_zero():
                return []
            charge_product(max(columns, key=len), pivot, len(columns))
            charge_product(max(tops, key=len), image, len(columns))
            columns = [pivot * column - top * image for column, top in zip(columns, tops, strict=True)]
            require_small(columns[-1:])
        lists = [coefficients_in_k(column) for column in columns]
        return [[f[i] if i < len(f) else 0 * UNIT for f in lists] for i in range(max(map(len, lists)))]

    def certificate(self, unknowns: Row) -> RatFun:
        """G/t, for unknowns that meet the conditions."""
        rest = sum((c * column for c, column in zip(unknowns, self.columns, strict=True)), 0 * UNIT)
        x = unknowns[0] * K**self.exceptional if self.exceptional >= 0 else 0 * UNIT
        pivots = []
        for d in self._degrees([rest]):
            image = self._image(self.a, self.b, d)
            pivot, top = primitive([self._leading(image, d), self._leading(rest, d)])
            if pivot.coefficient(0) < 0:
                pivot, top = -pivot, -top
            if not pivot.is_one():
                rest, x = rest * pivot, x * pivot
                pivots.append(RatFun.of(pivot) ** -1)
            charge_product(rest, pivot, 2)
            charge_product(top, image)
            rest, x = rest - top * image, x + top * K**d
        return RatFun.product([self.scale, RatFun.of(x), *pivots])


def _below(function: RatFun) -> RatFun:
    return RatFun(1, {f: -e for f, e in function.factors.items() if e < 0})
