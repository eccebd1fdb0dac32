"""Polynomials c_j of bounded degree with ``sum(c_j(n) x_j) = 0`` for each row ``(n, x)``.

A rank modulo a prime is never above the true one. So a prime can rule a fit out, but only suggest one.
"""

from collections.abc import Iterable, Sequence

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, nmod, nmod_mat

PRIMES = 2**61 - 31, 2**61 - 45, 2**61 - 229


def residue(x: fmpq, prime: int) -> int:
    return int(nmod(x.p, prime) / nmod(x.q, prime))


def nullity(rows: Iterable[tuple[int, Sequence[int]]], degree: int, prime: int) -> int:
    """The number of independent fits to one or more rows of residues: at least that of the exact rows."""
    matrix = []
    for n, residues in rows:
        powers = [1]
        for _ in range(degree):
            powers.append(powers[-1] * n % prime)
        matrix.append([x * y % prime for x in residues for y in powers])
    return len(matrix[0]) - nmod_mat(fmpz_mat(matrix), prime).rank()


def only_fit(rows: Iterable[tuple[int, Sequence[fmpq]]], degree: int) -> list[fmpz] | None:
    """The coefficients of each c_j in turn, from degree 0 up, if they are unique but for a factor.

    FLINT solves a large system modulo a prime, lifts the solution, and checks it exactly.
    """
    matrix = []
    for n, window in rows:
        scaled = fmpq_mat([list(window)]).numer_denom()[0].entries()
        matrix.append([x * n**e for x in scaled for e in range(degree + 1)])
    basis, count = fmpz_mat(matrix).nullspace()
    return [basis[i, 0] for i in range(basis.nrows())] if count == 1 else None
