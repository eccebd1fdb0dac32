"""A linear recurrence in the form that the kernels take."""

from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpz_poly
from gmpy2 import mpq

from propp.errors import UndefinedError

Polynomial = tuple[int, ...]
"""Integer coefficients, lowest degree first; zero is the empty tuple."""


def dense(poly: fmpz_poly) -> Polynomial:
    return tuple(map(int, poly.coeffs()))


def along(poly: Polynomial, origin: int = 0, step: int = 1) -> fmpz_poly:
    """``poly(origin + step j)``, as a polynomial in j."""
    return fmpz_poly(list(poly))(fmpz_poly([origin, step]))


@dataclass(frozen=True)
class Forcing:
    """A term ``weight(n) h(n)`` of a right-hand side, where ``down(n) h(n+1) = up(n) h(n)``."""

    weight: Polynomial
    up: Polynomial = (1,)
    down: Polynomial = (1,)


@dataclass(frozen=True)
class Equation:
    """``sum(coefficients[i](n) a(n+i)) = sum(forcing)``."""

    coefficients: tuple[Polynomial, ...]
    forcing: tuple[Forcing, ...] = ()

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def moved(self, origin: int) -> "Equation":
        """The equation of ``a(origin + n)``."""

        def shifted(*polys: Polynomial) -> Iterator[Polynomial]:
            return (dense(along(poly, origin)) for poly in polys)

        forcing = (Forcing(*shifted(f.weight, f.up, f.down)) for f in self.forcing)
        return Equation(tuple(shifted(*self.coefficients)), tuple(forcing))

    def padded(self) -> "Equation":
        """An equation of order 0 as one of order 1: its window is unused, and its h(n) is the old h(n+1)."""
        moved = self.moved(1)
        return Equation(((), *moved.coefficients), moved.forcing)

    def weights(self) -> list[Polynomial]:
        """Those of the window and of each h in the next term, then their divisor."""
        *window, lead = self.coefficients
        return [*(tuple(-c for c in poly) for poly in window), *(f.weight for f in self.forcing), lead]

    def singular(self, low: int, high: int) -> int | None:
        """The first n from ``low`` up to but without ``high`` at which a step would divide by zero."""
        divisors = [self.coefficients[-1], *(f.down for f in self.forcing)]
        if not all(divisors):
            return low if low < high else None
        roots = (int(root) for poly in divisors for root, _ in along(poly).roots())
        return min((root for root in roots if low <= root < high), default=None)

    def require_regular(self, low: int, high: int) -> None:
        if (n := self.singular(low, high)) is not None:
            raise UndefinedError(f"the recurrence does not determine the term at index {n + self.order}")


@dataclass(frozen=True)
class State:
    """All that an equation needs to go on from ``index``.

    ``window`` holds a(index), ..., a(index + order - 1), and ``forcing`` each h(index).
    """

    index: int
    window: tuple[mpq, ...]
    forcing: tuple[mpq, ...] = ()
