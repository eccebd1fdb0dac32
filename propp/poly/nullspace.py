"""Linear dependence among columns of polynomials."""

from collections.abc import Iterable, Sequence

from flint import fmpz_mpoly

from propp.errors import LimitError
from propp.poly.factoring import charge_product
from propp.poly.interpolation import null_vector
from propp.poly.ratfun import MAX_POLYNOMIAL_BITS, RING, SLOTS, UNIT, from_univariate, univariate

Row = list[fmpz_mpoly]

_WIDE = 9  # columns: with fewer, elimination is quicker than interpolation
_RADIX_BITS = 60
_RADIX = 2**_RADIX_BITS


def _content(polys: Iterable[fmpz_mpoly]) -> fmpz_mpoly:
    common = 0 * UNIT
    for entry in sorted(polys, key=len):
        if common.is_one():
            break
        charge_product(common, entry, 2)
        common = common.gcd(entry)
    return common or UNIT


def primitive(row: Sequence[fmpz_mpoly]) -> Row:
    """The row without its common factor."""
    common = _content(row)
    return list(row) if common.is_one() else [entry / common for entry in row]


def require_small(polys: Sequence[fmpz_mpoly]) -> None:
    bits = sum(len(f) * (64 + f.coefficient(len(f) // 2).bit_length()) for f in polys if not f.is_zero())
    if bits > MAX_POLYNOMIAL_BITS // 4:
        raise LimitError(f"the linear system passes the limit of {MAX_POLYNOMIAL_BITS // 4} bits a row")


def dependence(rows: Sequence[Row], width: int, helpers: int = 0) -> Row | None:
    """A primitive null vector that ends as early as it can, and not within the first ``helpers`` columns."""
    rows = [primitive(row) for row in rows]
    used = {name for row in rows for x in row for name in set(SLOTS) - set(x.unused_gens()) if x}
    guess: Row = []
    # The answer is often far smaller than the steps towards it, so it is guessed, and then checked.
    if used == {"p"}:  # at one large p, its coefficients in p can be read off as digits
        packed = _eliminate([[x.subs({"p": _RADIX}) for x in row] for row in rows], width, helpers)
        guess = [_unpack(x) for x in packed or ()]
    elif not used and min(width, len(rows)) >= _WIDE and any(x.degrees()[1] > 0 for row in rows for x in row):
        found = null_vector([[univariate(x, 1) for x in row] for row in rows], helpers)
        guess = _positive(primitive([from_univariate(f, 1).numerator() for f in found])) if found else []
    if guess and not any(_dot(row, guess) for row in rows):
        return guess
    return _eliminate(rows, width, helpers)


def _positive(vector: Row) -> Row:
    last = next(x for x in reversed(vector) if x)
    return vector if last.coefficient(0) > 0 else [-x for x in vector]


def _unpack(poly: fmpz_mpoly) -> fmpz_mpoly:
    terms: dict[tuple[int, ...], int] = {}
    for (k, n, _, *others), c in zip(poly.monoms(), poly.coeffs(), strict=True):
        for e in range(c.bit_length() // _RADIX_BITS + 2):
            c, digit = divmod(c + _RADIX // 2, _RADIX)
            terms[k, n, e, *others] = digit - _RADIX // 2
    return RING.from_dict(terms)


def _dot(row: Row, vector: Row) -> fmpz_mpoly:
    return sum((x * y for x, y in zip(row, vector, strict=True)), 0 * UNIT)


def _eliminate(pending: list[Row], width: int, helpers: int) -> Row | None:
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
            charge_product(a, row[-1], 2 * width)
            pending.append(primitive([a * x - b * y for x, y in zip(row, pivot, strict=True)]))
    return None


def _back_substitute(pivots: list[tuple[int, Row]], free: int, width: int) -> Row:
    vector = [UNIT * int(column == free) for column in range(width)]
    for column, row in reversed(pivots):
        scale, entry = primitive([row[column], -_dot(row, vector)])
        vector = [x * scale for x in vector]
        vector[column] = entry
    return _positive(vector)
