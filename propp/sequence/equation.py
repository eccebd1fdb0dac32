"""A linear recurrence in the form that the kernels take."""

from dataclasses import dataclass

from gmpy2 import mpq

Polynomial = tuple[int, ...]
"""Integer coefficients, lowest degree first; zero is the empty tuple."""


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


@dataclass(frozen=True)
class State:
    """All that an equation needs to go on from ``index``.

    ``window`` holds a(index), ..., a(index + order - 1), and ``forcing`` each h(index).
    """

    index: int
    window: tuple[mpq, ...]
    forcing: tuple[mpq, ...] = ()
