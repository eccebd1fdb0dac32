"""Pr(N > n) for a fair die of k faces under ``overtake`` at lead 1, by a recurrence that is derived here.

k^n Pr(N > n) counts the standard tableaux with n cells and at most k rows. With I_j for Bessel's I_j(2x),
Gordon and Gessel give their exponential generating function F as a determinant of size m = floor(k/2):

    det(I_(i-j) + I_(i+j-1)) for even k, and exp(x) det(I_(i-j) - I_(i+j)) for odd k.

Its differential equation, and so the recurrence, is derived as for any other generating function.
"""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from math import inf

from flint import fmpq, fmpz, fmpz_poly

from propp.base.stages import doing
from propp.errors import VerificationError
from propp.formula.tree import Call, Var, mul, num
from propp.generating.differential import Element, Tower
from propp.generating.function import X
from propp.generating.recurrence import on_coefficients, primitive
from propp.ore.operator import Operator

MAX_FACES = 24


def _determinant(tower: Tower, faces: int) -> Element:
    """Return F, by Bareiss's elimination. Each pivot is 1 at x = 0, so not 0."""
    twice, indices = mul(num(2), Var(X)), range(1, faces // 2 + 1)
    bessel, minus = [tower.of(Call("BesselI", (num(j), twice))) for j in range(faces)], tower.of(num(-1))
    rows = [
        [bessel[abs(i - j)] + (minus * bessel[i + j] if faces % 2 else bessel[i + j - 1]) for j in indices]
        for i in indices
    ]
    scale = tower.of(num(1))
    while len(rows) > 1:
        (pivot, *top), *others = rows
        rows = [
            [(pivot * x + minus * r[0] * t) * scale for x, t in zip(r[1:], top, strict=True)] for r in others
        ]
        scale = Element(pivot.bottom, pivot.top)  # it cancels in each entry
    return rows[0][0] * tower.of(Call("exp", (Var(X),))) if faces % 2 else rows[0][0]


@cache
@doing("deriving the recurrence")
def _relation(faces: int) -> Operator[fmpz_poly]:
    """Return an operator that annihilates the counts, for all n >= 0."""
    tower = Tower()
    equation, right = tower.equation(_determinant(tower, faces), inf)
    operator, _ = on_coefficients(equation, exponential=True)
    if right or any(root >= 0 for root, _ in operator.leading.roots()):
        raise VerificationError("recurrence", f"that of a fair die of {faces} faces has a singular index")
    return primitive(operator)


def recurrence(faces: int) -> Operator[fmpz_poly]:
    """Return an operator that annihilates Pr(N > n)."""
    return Operator(c * faces**i for i, c in enumerate(_relation(faces).coefficients))


def counts(faces: int) -> Iterator[fmpz]:
    """Yield k^n Pr(N > n), from n = 0. With up to k cells, the tableaux are as many as the involutions."""
    relation, involutions = _relation(faces), Operator([fmpz_poly([-1, -1]), fmpz_poly([-1]), fmpz_poly([1])])
    return relation.solution(0, islice(involutions.solution(0, [fmpz(1), fmpz(1)]), relation.order))


def survivals(faces: int, length: int) -> list[fmpq]:
    """Return Pr(N > n) for each n below the length."""
    return [fmpq(u, fmpz(faces) ** n) for n, u in zip(range(length), counts(faces), strict=False)]
