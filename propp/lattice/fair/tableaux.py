"""Pr(N > n) for a fair die of k faces under ``overtake`` at lead 1, by a recurrence that is derived here.

k^n Pr(N > n) counts the standard tableaux with n cells and at most k rows. With I_j for Bessel's I_j(2x),
Gordon and Gessel give their exponential generating function F as a determinant of size m = floor(k/2):

    det(I_(i-j) + I_(i+j-1)) for even k, and exp(x) det(I_(i-j) - I_(i+j)) for odd k.

That is a polynomial in I_0, I_1 and y = 1/x, and so are its derivatives. The operator x^j D^(i+j) turns the
n-th count into the (n+i)-th times n (n-1) ... (n-j+1), so a linear relation between these polynomials is a
recurrence, and its proof.
"""

from collections.abc import Iterator
from functools import cache
from itertools import islice, product
from math import prod

from flint import fmpq, fmpz, fmpz_mat, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

from propp.base.stages import doing
from propp.errors import VerificationError
from propp.ore.operator import Operator

MAX_FACES = 24
_Y, _I0, _I1 = fmpz_mpoly_ctx.get(("y", "I0", "I1"), "lex").gens()


def _determinant(faces: int) -> fmpz_mpoly:
    """Return F without its factor exp(x), by Bareiss's elimination. Each pivot is 1 at x = 0, so not 0."""
    bessel, indices = [_I0, _I1], range(1, faces // 2 + 1)
    for j in range(1, faces):
        bessel.append(bessel[j - 1] - j * _Y * bessel[j])
    rows = [
        [bessel[abs(i - j)] + (-bessel[i + j] if faces % 2 else bessel[i + j - 1]) for j in indices]
        for i in indices
    ]
    before = _Y**0
    while len(rows) > 1:
        (pivot, *top), *others = rows
        rows = [[(pivot * x - r[0] * t) / before for x, t in zip(r[1:], top, strict=True)] for r in others]
        before = pivot
    return rows[0][0]


def _derivative(f: fmpz_mpoly) -> fmpz_mpoly:
    return 2 * _I1 * f.derivative(1) + (2 * _I0 - _Y * _I1) * f.derivative(2) - _Y**2 * f.derivative(0)


@cache
@doing("deriving the recurrence")
def _relation(faces: int) -> Operator[fmpz_poly]:
    """Return the shortest operator of degree m that annihilates the counts, for all n >= 0."""
    m, derivatives = faces // 2, [_determinant(faces)]
    for _ in range(2 * m + 1):
        derivatives.append(_derivative(derivatives[-1]) + faces % 2 * derivatives[-1])
    falling = [prod((fmpz_poly([-i, 1]) for i in range(j)), start=fmpz_poly([1])) for j in range(m + 1)]
    for size in (m + 1, m + 2):
        images = [
            (_Y ** (m - j) * derivatives[i + j]).to_dict() for i, j in product(range(size), range(m + 1))
        ]
        matrix = fmpz_mat([[image.get(key, 0) for image in images] for key in set().union(*images)])
        kernel, nullity = (matrix.transpose() * matrix).nullspace()  # over Q this has the same kernel
        if nullity:
            found = [
                sum((f * kernel[i * (m + 1) + j, 0] for j, f in enumerate(falling)), fmpz_poly())
                for i in range(size)
            ]
            if all(c * found[-1][0] > 0 for c in found[-1].coeffs()):  # so it has no root at any n >= 0
                content = fmpz(0)
                for c in found:
                    content = content.gcd(c.content())
                return Operator(c // content for c in found)
    raise VerificationError("recurrence", f"none was found for a fair die of {faces} faces")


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
