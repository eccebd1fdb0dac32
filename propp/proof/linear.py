"""Linear dependence among columns of polynomials."""

from collections.abc import Sequence

from flint import fmpz_mpoly

from propp.algebra.ratfun import MAX_POLYNOMIAL_BITS, UNIT
from propp.errors import LimitError

Row = list[fmpz_mpoly]


def primitive(row: Sequence[fmpz_mpoly]) -> Row:
    """The row without its common factor."""
    common = 0 * UNIT
    for entry in sorted(row, key=len):
        if common.is_one():
            break
        common = common.gcd(entry)
    return list(row) if common.is_one() or common.is_zero() else [entry / common for entry in row]


def require_small(polys: Sequence[fmpz_mpoly]) -> None:
    bits = sum(len(f) * (64 + f.coefficient(len(f) // 2).bit_length()) for f in polys if not f.is_zero())
    if bits > MAX_POLYNOMIAL_BITS // 4:
        raise LimitError(f"the linear system passes the limit of {MAX_POLYNOMIAL_BITS // 4} bits a row")


def dependence(rows: Sequence[Row], width: int, helpers: int = 0) -> Row | None:
    """A primitive null vector that ends as early as it can, and not within the first ``helpers`` columns."""
    pending = [primitive(row) for row in rows]
    pivots: list[tuple[int, Row]] = []
    for column in range(width):
        active = sorted((row for row in pending if row[column]), key=lambda row: sum(map(len, row)))
        if not active:
            if column >= helpers:
                return _back_substitute(pivots, column, width)
            continue
        pivot = active[0]
        require_small(pivot)
        pivots.append((column, pivot))
        pending = [row for row in pending if not row[column]]
        for row in active[1:]:
            a, b = primitive([pivot[column], row[column]])
            pending.append(primitive([a * x - b * y for x, y in zip(row, pivot, strict=True)]))
    return None


def _back_substitute(pivots: list[tuple[int, Row]], free: int, width: int) -> Row:
    vector = [UNIT * int(column == free) for column in range(width)]
    for column, row in reversed(pivots):
        total = sum((x * y for x, y in zip(row, vector, strict=True)), 0 * UNIT)
        scale, entry = primitive([row[column], -total])
        vector = [x * scale for x in vector]
        vector[column] = entry
    return vector if vector[free].coefficient(0) > 0 else [-x for x in vector]
