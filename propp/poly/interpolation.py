"""A null vector of polynomials in one variable, from its values at whole points.

Elimination passes through far longer coefficients than the answer has. This is only a guess, to be checked.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, islice

from flint import fmpq, fmpq_mat, fmpz_poly

from propp.plan.budget import charge
from propp.plan.work import CALL, words
from propp.poly import reconstruct

_PRIME = reconstruct.PRIMES[0]
_PROBE = 1_000_003
_MAX_DEGREE = 500

Rows = Sequence[Sequence[fmpz_poly]]


def _solutions(rows: Rows) -> Iterator[tuple[int, list[fmpq]]]:
    """Yield the vector that ends in 1, at each point near 0 where there is just one. Few points fail."""
    length = max(words(f.height_bits() + 8 * f.degree()) for row in rows for f in row)
    for n in (n for size in count(1) for n in (size, 1 - size)):
        charge(len(rows) ** 2 * (2 * CALL + 10 * len(rows) * length**2))
        values = [[f(n) for f in row] for row in rows]
        square, last = fmpq_mat([row[:-1] for row in values]), fmpq_mat([[-row[-1]] for row in values])
        with suppress(ZeroDivisionError):
            # Lifting stops as soon as the answer is there. python-flint's stub omits the choice.
            solved = square.solve(last, algorithm="dixon")  # type: ignore[call-arg]
            yield n, [*solved.entries(), fmpq(1)]


def _polynomials(rows: Rows) -> list[fmpz_poly] | None:
    solutions, points = _solutions(rows), list[tuple[int, list[fmpq]]]()
    residues: list[tuple[int, list[int]]] = []
    bound = max(f.degree() for row in rows for f in row) // 2
    while (bound := bound + bound // 4 + 4) <= _MAX_DEGREE:
        points += islice(solutions, reconstruct.points_for(bound) - len(points))
        residues += [(n, [reconstruct.residue(x, _PRIME) for x in v]) for n, v in points[len(residues) :]]
        if (degree := reconstruct.common_degree(residues, bound, _PRIME)) is not None:
            return reconstruct.in_proportion(points, degree)
    return None


def null_vector(rows: Rows, helpers: int) -> list[fmpz_poly] | None:
    """Guess the null vector that ends as early as it can, but not within the first ``helpers`` columns."""
    probe, width = [[f(_PROBE) for f in row] for row in rows], len(rows[0])
    pivots = reconstruct.pivots(probe)
    free = next((j for j in range(helpers, width) if j not in pivots), 0)
    if not (columns := [j for j in pivots if j < free]):
        return None
    kept = reconstruct.pivots([[row[j] for row in probe] for j in columns])
    with suppress(ZeroDivisionError):  # the prime divides a denominator
        if found := _polynomials([[rows[i][j] for j in (*columns, free)] for i in kept]):
            entries = dict(zip((*columns, free), found, strict=True))
            return [entries.get(j, fmpz_poly()) for j in range(width)]
    return None
