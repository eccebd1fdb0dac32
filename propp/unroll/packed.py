"""A linear recurrence in the form that the kernels take."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from flint import fmpz_poly
from gmpy2 import mpq

from propp.errors import UndefinedError
from propp.ore.operator import Operator

Polynomial = tuple[int, ...]
"""A polynomial is its integer coefficients, lowest degree first. Zero is the empty tuple."""


def dense(poly: fmpz_poly) -> Polynomial:
    return tuple(map(int, poly.coeffs()))


def along(poly: Polynomial, origin: int = 0, step: int = 1) -> fmpz_poly:
    """Return ``poly(origin + step j)``, as a polynomial in j."""
    found = fmpz_poly(list(poly))
    return found if (origin, step) == (0, 1) else found(fmpz_poly([origin, step]))


@lru_cache(8)
def pieces(divisor: Polynomial) -> tuple[Polynomial, ...]:
    """Return the irreducible factors of a polynomial, and then its content."""
    content, factors = along(divisor).factor()
    return *(dense(factor) for factor, _ in factors), (int(content),)


@lru_cache(32)
def whole_roots(poly: Polynomial) -> list[int]:
    """Return the distinct integer roots of a polynomial that is not zero."""
    return [int(root) for root, _ in along(poly).roots()]


@dataclass(frozen=True)
class Forcing:
    """A forcing is a term ``weight(n) h(n)`` of a right side, where ``down(n) h(n+1) = up(n) h(n)``."""

    weight: Polynomial
    up: Polynomial = (1,)
    down: Polynomial = (1,)

    def over(self, steps: int) -> tuple[fmpz_poly, fmpz_poly]:
        """Return ``h(n + steps) / h(n)``, as a numerator and a denominator."""
        up, down = (
            math.prod((along(g, i) for i in range(steps)), start=fmpz_poly(1)) for g in (self.up, self.down)
        )
        return up, down


@dataclass(frozen=True)
class PackedEquation:
    """This is ``sum(coefficients[i](n) a(n+i)) = sum(forcing)``, in plain integers that can be hashed."""

    coefficients: tuple[Polynomial, ...]
    forcing: tuple[Forcing, ...] = ()

    @staticmethod
    def of(operator: Operator[fmpz_poly], forcing: Iterable[Forcing] = ()) -> "PackedEquation":
        """Pack an operator with its right side."""
        return PackedEquation(tuple(map(dense, operator.coefficients)), tuple(forcing))

    @property
    def operator(self) -> Operator[fmpz_poly]:
        """The operator is the left side, unpacked."""
        return Operator(map(along, self.coefficients))

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    @property
    def stride(self) -> int:
        """Only terms that lie a multiple of this apart are related."""
        return math.gcd(*(i for i, poly in enumerate(self.coefficients) if poly)) or 1

    def forced(self, n: int, values: Sequence[mpq], steps: int) -> tuple[mpq, ...]:
        """Return each ``h(n + steps)``, from each h(n)."""
        ratios = (mpq(*(int(poly(n)) for poly in f.over(steps))) for f in self.forcing)
        return tuple(h * ratio for h, ratio in zip(values, ratios, strict=True))

    def part(self, state: "State", skipped: int, stride: int) -> "tuple[PackedEquation, State]":
        """Return the equation and state of every ``stride``-th term, after the ``skipped`` first ones."""
        forcing = self.forced(state.index, state.forcing, skipped)
        return _part(self, state.index + skipped, stride), State(0, state.window[skipped::stride], forcing)

    def moved(self, origin: int) -> "PackedEquation":
        """Return the equation of ``a(origin + n)``."""
        if not origin:
            return self

        def shifted(*polys: Polynomial) -> Iterator[Polynomial]:
            return (dense(along(poly, origin)) for poly in polys)

        forcing = (Forcing(*shifted(f.weight, f.up, f.down)) for f in self.forcing)
        return PackedEquation(tuple(shifted(*self.coefficients)), tuple(forcing))

    def padded(self) -> "PackedEquation":
        """Write an equation of order 0 as one of order 1, whose window is unused and whose h is one ahead."""
        moved = self.moved(1)
        return PackedEquation(((), *moved.coefficients), moved.forcing)

    def weights(self) -> list[Polynomial]:
        """Return the weights of the window and of each h in the next term, and then their divisor."""
        *window, lead = self.coefficients
        return [*(tuple(-c for c in poly) for poly in window), *(f.weight for f in self.forcing), lead]

    def singular(self, low: int, high: int) -> int | None:
        """Return the first n from ``low`` up to but without ``high`` at which a step would divide by zero."""
        divisors = [self.coefficients[-1], *(f.down for f in self.forcing)]
        if not all(divisors):
            return low if low < high else None
        return min(
            (root for poly in divisors for root in whole_roots(poly) if low <= root < high), default=None
        )

    def require_regular(self, low: int, high: int) -> None:
        if (n := self.singular(low, high)) is not None:
            raise UndefinedError(f"the recurrence does not determine the term at index {n + self.order}")


@lru_cache(32)
def _part(equation: PackedEquation, origin: int, stride: int) -> PackedEquation:
    line = fmpz_poly([origin, stride])

    def placed(*polys: fmpz_poly) -> Iterator[Polynomial]:
        return (dense(poly(line)) for poly in polys)

    forcing = (Forcing(*placed(along(f.weight), *f.over(stride))) for f in equation.forcing)
    return PackedEquation(tuple(placed(*map(along, equation.coefficients[::stride]))), tuple(forcing))


@dataclass(frozen=True)
class State:
    """A state is all that an equation needs to go on from ``index``.

    ``window`` holds a(index), ..., a(index + order - 1), and ``forcing`` each h(index).
    """

    index: int
    window: tuple[mpq, ...]
    forcing: tuple[mpq, ...] = ()
