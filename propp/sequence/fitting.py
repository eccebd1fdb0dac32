"""Polynomials c_j of bounded degree with ``sum(c_j(n) x_j) = 0`` for each row ``(n, x)``.

A rank modulo a prime is never above the true one. So a prime can rule a fit out, but only suggest one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import add
from random import Random
from typing import TypeVar

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, fmpz_poly, nmod, nmod_mat, nmod_poly

PRIMES = 2**61 - 31, 2**61 - 45, 2**61 - 229
_SPARE = 4  # points beyond those that determine a quotient

Number = TypeVar("Number", int, fmpq)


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


def free_rows(
    polys: Sequence[fmpz_poly], term: Callable[[int], int], rows: range, prime: int
) -> Iterator[int]:
    """The rows whose last term the recurrence does not give, though they hold. Terms come as residues.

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
    """How many the two functions below need."""
    return 2 * degree + 2 + _SPARE


def _mixed(vector: Sequence[Number]) -> Number:
    return reduce(add, (x * pow(i + 2, 11, 997) for i, x in enumerate(vector)))


def common_degree(points: Sequence[tuple[int, Sequence[int]]], bound: int, prime: int) -> int | None:
    """Probably that of ``in_proportion``, from residues; None if it passes the bound."""
    if len(points) < points_for(bound):
        return None
    count = nullity(((n, [_mixed(vector), -1]) for n, vector in points), bound, prime)
    return bound + 1 - count if 0 < count <= bound + 1 else None


def in_proportion(points: Sequence[tuple[int, Sequence[fmpq]]], degree: int) -> list[fmpz_poly] | None:
    """Probably polynomials whose values are in proportion to the vector at each n, which ends in 1.

    One mixture of the entries is fitted as a quotient, whose denominator then serves for all.
    """
    size = degree + 1
    mixed = [(n, [_mixed(vector), fmpq(-1)]) for n, vector in points[: points_for(degree)]]
    if not (fit := only_fit(mixed, degree)):
        return None
    below, first = fmpz_poly(fit[:size]), points[:size]
    powers = fmpq_mat([[n**e for e in range(size)] for n, _ in first])
    solved = powers.solve(fmpq_mat([[x * below(n) for x in vector] for n, vector in first]))
    return [fmpz_poly(column) for column in solved.numer_denom()[0].transpose().tolist()]
