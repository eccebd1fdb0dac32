"""The one type for the left side of a linear recurrence or of a linear differential equation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from flint import fmpz_mpoly, fmpz_poly

from propp.ore.coefficients import C, derivative, in_field, lowest_terms, shifted, value
from propp.ore.stepping import solution
from propp.poly.ratfun import RatFun, common_factor, univariate

T = TypeVar("T")
Generator = Literal["S", "D"]
"""S is the shift, with ``S c(n) = c(n+1) S``. D is the derivative, with ``D c(n) = c(n) D + c'(n)``."""


class Operator(Generic[C]):
    """The polynomial ``sum(coefficients[i] * X^i)`` in a generator X, which is the shift S by default.

    Its coefficients are all ``fmpz_poly``, all ``fmpz_mpoly`` or all ``RatFun``, and an operation takes
    operators of one kind. The last coefficient is not zero, except in the zero operator, which has only one.

    >>> n = fmpz_poly([0, 1])
    >>> Operator([0 * n, n**0]) * Operator([n, n**0])
    Operator([0, x + 1, 1], 'S')
    """

    __slots__ = ("coefficients", "generator")
    coefficients: tuple[C, ...]
    generator: Generator

    def __init__(self, coefficients: Iterable[C], generator: Generator = "S") -> None:
        kept = list(coefficients)
        while len(kept) > 1 and not kept[-1]:
            kept.pop()
        self.coefficients, self.generator = tuple(kept), generator

    @property
    def order(self) -> int:
        """The order is the highest power of the generator."""
        return len(self.coefficients) - 1

    @property
    def leading(self) -> C:
        """The leading coefficient is that of the highest power of the generator."""
        return self.coefficients[-1]

    def __repr__(self) -> str:
        return f"Operator({list(self.coefficients)}, {self.generator!r})"

    def __bool__(self) -> bool:
        return bool(self.leading)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Operator):
            return NotImplemented
        return self.generator == other.generator and bool(self.coefficients == other.coefficients)

    def _like(self, coefficients: Iterable[C]) -> "Operator[C]":
        return Operator(coefficients, self.generator)

    def require_like(self, other: "Operator[C]") -> None:
        """Raise TypeError unless both operators have the same generator."""
        if self.generator != other.generator:
            raise TypeError("an operator in the shift does not combine with one in the derivative")

    def __add__(self, other: "Operator[C]") -> "Operator[C]":
        self.require_like(other)
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=self.leading * 0)
        return self._like(a + b for a, b in pairs)

    def __neg__(self) -> "Operator[C]":
        return self._like(-c for c in self.coefficients)

    def __sub__(self, other: "Operator[C]") -> "Operator[C]":
        return self + -other

    def scaled(self, factor: C) -> "Operator[C]":
        """Return ``factor * self``, for a function of n."""
        return self._like(factor * c for c in self.coefficients)

    def shifted(self, steps: int) -> "Operator[C]":
        """Return the operator with ``n + steps`` in place of n."""
        return self._like(shifted(c, steps) for c in self.coefficients)

    def raised(self, power: int = 1) -> "Operator[C]":
        """Return ``X^power * self``, where X is the generator."""
        if not power:
            return self
        zero = self.leading * 0
        if self.generator == "S":
            return self._like((zero,) * power + self.shifted(power).coefficients)
        lower = self.raised(power - 1).coefficients
        return self._like(chain([zero], lower)) + self._like(map(derivative, lower))

    def __mul__(self, other: "Operator[C]") -> "Operator[C]":
        """The product applies ``other`` first, and then ``self``."""
        self.require_like(other)
        parts = (other.raised(i).scaled(c) for i, c in enumerate(self.coefficients) if c)
        return sum(parts, self._like([self.leading * 0]))

    def divide(self, divisor: "Operator[C]") -> "Division[C]":
        """Divide on the right. With polynomial coefficients this is a pseudo-division."""
        self.require_like(divisor)
        if not divisor:
            raise ZeroDivisionError("division by the zero operator")
        zero = self.leading * 0
        scale: C = zero + 1
        quotient: list[C] = []  # from the highest power down
        rest: list[C] = list(self.coefficients)
        for power in range(self.order - divisor.order, -1, -1):
            top: C = rest.pop()
            if top:
                multiple: tuple[C, ...] = divisor.raised(power).coefficients
                top, below = lowest_terms(top, multiple[-1])
                if below != 1:
                    scale, quotient, rest = (
                        scale * below,
                        [c * below for c in quotient],
                        [c * below for c in rest],
                    )
                rest = [a - top * b if b else a for a, b in zip(rest, multiple, strict=False)]
            quotient.append(top)
        return Division(scale, self._like(quotient[::-1] or [zero]), self._like(rest or [zero]))

    def adjoint(self) -> "Operator[C]":
        """Return ``sum((-D)^i c_i)``, or ``sum(S^-i c_i) S^order``, which has no negative power.

        For the shift, coefficient j is therefore ``c_i(n - i)`` with ``i = order - j``.
        """
        if self.generator == "S":
            return self._like([shifted(c, -i) for i, c in enumerate(self.coefficients)][::-1])
        result = self._like([self.leading])
        for c in self.coefficients[-2::-1]:
            result = self._like([c]) - result.raised()
        return result

    def over_field(self) -> "Operator[RatFun]":
        """Return the same operator with rational functions as coefficients."""
        return Operator(map(in_field, self.coefficients), self.generator)

    def primitive(self) -> "Operator[fmpz_mpoly]":
        """Return the multiple whose coefficients are coprime polynomials, the last with a positive lead."""
        polys = common_factor(self.over_field().coefficients)[1]
        if not self:
            return Operator(polys, self.generator)
        common = polys[-1]
        for poly in polys:
            common = common.gcd(poly)
        common *= 1 if polys[-1].coefficient(0) > 0 else -1
        return Operator((poly / common for poly in polys), self.generator)

    def dense(self: "Operator[fmpz_mpoly]") -> "Operator[fmpz_poly]":
        """Return the same operator with dense coefficients. It must hold no parameter."""
        return Operator((univariate(c, 1) for c in self.coefficients), self.generator)

    def at(self, n: int) -> list[Any]:
        """Evaluate the coefficients at a whole n. Dense ones give ``fmpz``, and others keep their type."""
        return [value(c, n) for c in self.coefficients]

    def apply(self, n: int, terms: Sequence[T]) -> T:
        """Return ``sum(c_i(n) * terms[i])``, where the terms are a(n), a(n+1), ..., or f(n), f'(n), ...."""
        first, *others = (x * c for x, c in zip(terms, self.at(n), strict=True))
        total: T = sum(others, first)
        return total

    def solution(
        self, start: int, initial: Iterable[T], right: Callable[[int], T] | None = None
    ) -> Iterator[T]:
        """Yield a(start), a(start + 1), ... for ``self a = right``: the initial terms, and then by steps."""
        return solution(self.at, self.order, start, initial, right)


class Division(NamedTuple, Generic[C]):
    """It holds that ``scale * dividend = quotient * divisor + remainder``. Over the field the scale is 1."""

    scale: C
    quotient: Operator[C]
    remainder: Operator[C]
