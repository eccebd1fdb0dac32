"""Polynomials c_j of bounded degree with ``sum(c_j(n) x_j) = 0`` for each row ``(n, x)``.

A rank modulo a prime is never above the true one. So a prime can rule a fit out, but only suggest one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import count
from operator import add, mul
from random import Random
from typing import TypeVar

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, fmpz_poly, nmod, nmod_mat, nmod_poly

from propp.plan.budget import charge
from propp.plan.work import CALL, words

PRIMES = 2**61 - 31, 2**61 - 45, 2**61 - 229
_SPARE = 4  # points beyond those that determine a quotient

Number = TypeVar("Number", int, fmpq)


def residue(x: fmpq, prime: int) -> int:
    return int(nmod(x.p, prime) / nmod(x.q, prime))


def elimination_work(rows: int, columns: int, bits: int = 0) -> float:
    """Count the work to build a matrix, and to eliminate it modulo a prime or with entries of this length."""
    return rows * columns * (CALL / 4 + min(rows, columns) * (4 * words(bits) if bits else 0.5))


def _charge(rows: int, columns: int, bits: int = 0) -> None:
    charge(elimination_work(rows, columns, bits))


def _null_vector(matrix: Sequence[Sequence[fmpz]]) -> list[fmpz] | None:
    """Return the null vector, if it is unique but for a factor. FLINT lifts it and checks it."""
    _charge(len(matrix), len(matrix[0]), max(x.bit_length() for x in matrix[-1]))
    basis, dimension = fmpz_mat(matrix).nullspace()
    return [basis[i, 0] for i in range(basis.nrows())] if dimension == 1 else None


def pivots(matrix: Sequence[Sequence[fmpz]]) -> list[int]:
    """Return the places of the columns that are independent of those before them, modulo a prime."""
    _charge(len(matrix), len(matrix[0]))
    echelon, rank = nmod_mat(fmpz_mat(matrix), PRIMES[0]).rref()
    return [next(j for j in count(i) if int(echelon[i, j])) for i in range(rank)]


def nullity(rows: Iterable[tuple[int, Sequence[int]]], degree: int, prime: int) -> int:
    """Count the independent fits to one or more rows of residues. The exact rows have no more."""
    given, matrix = list(rows), []
    _charge(len(given), len(given[0][1]) * (degree + 1))
    for n, residues in given:
        powers = [1]
        for _ in range(degree):
            powers.append(powers[-1] * n % prime)
        matrix.append([x * y % prime for x in residues for y in powers])
    return len(matrix[0]) - nmod_mat(fmpz_mat(matrix), prime).rank()


def only_fit(rows: Iterable[tuple[int, Sequence[fmpq]]], degree: int) -> list[fmpz] | None:
    """Return the coefficients of each c_j in turn, from degree 0 up, if they are unique but for a factor."""
    matrix = []
    for n, window in rows:
        scaled = fmpq_mat([list(window)]).numer_denom()[0].entries()
        matrix.append([x * n**e for x in scaled for e in range(degree + 1)])
    return _null_vector(matrix) if matrix else None


def free_rows(
    polys: Sequence[fmpz_poly], term: Callable[[int], int], rows: range, prime: int
) -> Iterator[int]:
    """Yield the rows whose last term the recurrence does not give, though they hold. Terms come as residues.

    The leading coefficient vanishes in such a row. The singularity may be only apparent, as that of
    ``(n-20)*n!`` is: then the recurrence at n + x gives the term as x tends to 0, however the first terms
    vary with x. So it runs on power series in x, over a common denominator.
    """
    order, random = len(polys) - 1, Random(prime)
    roots = {int(m): int(times) for m, times in polys[-1].roots() if int(m) in rows}
    x, length = nmod_poly([0, 1], prime), 1 + sum(roots.values())
    *lower, lead = (nmod_poly(c.coeffs(), prime) for c in polys)
    window: list[nmod_poly] = []
    for m in range(rows.start, max(roots, default=-1) + 1):
        if not window:
            window = [term(m + j) + x * random.randrange(prime) for j in range(order)]
            below, zeros = x**0, 0
        following = -sum((c(x + m) * y for c, y in zip(lower, window, strict=True)), 0 * x)
        scale = lead(x + m)
        below, *window = (y % x**length for y in (*(y * scale for y in (below, *window[1:])), following))
        zeros += roots.get(m, 0)
        if m in roots and (window[-1] - below * term(m + order)) % x ** (zeros + 1):
            window = []
            yield m


def points_for(degree: int) -> int:
    """Return the number of points that determine and test a rational function of this degree."""
    return 2 * degree + 2 + _SPARE


def _mixed(vector: Sequence[Number]) -> Number:
    return reduce(add, (x * pow(i + 2, 11, 997) for i, x in enumerate(vector)))


def common_degree(points: Sequence[tuple[int, Sequence[int]]], bound: int, prime: int) -> int | None:
    """Guess from residues the degree that ``in_proportion`` needs. None says that it passes the bound."""
    if len(points) < points_for(bound):
        return None
    fits = nullity(((n, [_mixed(vector), -1]) for n, vector in points), bound, prime)
    return bound + 1 - fits if 0 < fits <= bound + 1 else None


def reconstruct(basis: Sequence[Sequence[fmpz]], vectors: Sequence[Sequence[fmpq]]) -> list[list[fmpz]]:
    """Reconstruct a vector of rational functions from its values, over one denominator, which is left out.

    ``basis`` has the values of some monomials at each point, and there are over twice as many points as
    monomials. The result has the coefficients of each numerator, and is empty if none fit all the points.
    One mixture of the entries is fitted as a quotient, whose denominator then serves for all.
    """
    size, mixed = len(basis[0]), map(_mixed, vectors)
    pade = [[f * x for f in row for x in (y.q, y.p)] for row, y in zip(basis, mixed, strict=True)]
    free = min(set(range(2 * size + 1)).difference(pivots(pade)))
    if free == 2 * size or not (null := _null_vector([row[: free + 1] for row in pade])):
        return []
    below = [sum(map(mul, null[1::2], row), fmpz(0)) for row in basis]
    scaled = [[x * y for x in vector] for y, vector in zip(below, vectors, strict=True)]
    _charge(len(basis), size + len(vectors[0]), max(x.height_bits() for x in scaled[-1]))
    try:
        solved = fmpq_mat(basis[:size]).solve(fmpq_mat(scaled[:size]))
    except ZeroDivisionError:
        return []
    if fmpq_mat(basis) * solved != fmpq_mat(scaled):
        return []
    return solved.numer_denom()[0].transpose().tolist()


def in_proportion(points: Sequence[tuple[int, Sequence[fmpq]]], degree: int) -> list[fmpz_poly]:
    """Return polynomials whose values are in proportion to the vector at each n, which ends in 1; or none."""
    used = points[: points_for(degree)]
    basis = [[fmpz(n) ** e for e in range(degree + 1)] for n, _ in used]
    return [fmpz_poly(row) for row in reconstruct(basis, [vector for _, vector in used])] if used else []
