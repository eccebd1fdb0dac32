"""The polynomial that an algebraic equation implies, and the power series at which it is 0."""

from collections.abc import Iterator

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from propp.errors import InputError, LimitError, NoRecurrenceError
from propp.formula.tree import Add, Expr, Mul, Num, Pow, Var
from propp.generating.expansion import constant, plain
from propp.generating.function import UNKNOWN, X

MAX_ROOTS, MAX_DEGREE, MAX_SIZE = 4, 64, 20_000
"""An equation may hold this many radicals, and have this degree in the unknown and this many monomials."""
_RING = fmpq_mpoly_ctx.get((X, UNKNOWN, *(f"r{i}" for i in range(MAX_ROOTS))), "lex")
_X, _A, *_ROOTS = _RING.gens()


def _require_small(poly: fmpq_mpoly, exponent: int = 1) -> None:
    x, *others = (int(d) * exponent for d in poly.degrees())
    if max(others) > MAX_DEGREE or (x + 1) * (max(others) + 1) > MAX_SIZE:
        raise LimitError(f"an equation is limited to degree {MAX_DEGREE} and to {MAX_SIZE} monomials")


def curves(formula: Expr) -> list[fmpq_mpoly]:
    """Return irreducible polynomials in x and the unknown, of which one is 0 wherever the formula is."""
    radicals: dict[tuple[Expr, int], tuple[fmpq_mpoly, fmpq_mpoly]] = {}

    def fraction(expr: Expr) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        top, bottom = _X**0, _X**0
        match expr := plain(expr):
            case Num():
                top *= constant(expr)
            case Var(name) if name in (X, UNKNOWN):
                top = _X if name == X else _A
            case Add(parts) | Mul(parts):
                top *= int(isinstance(expr, Mul))
                for p, q in map(fraction, parts):
                    top, bottom = top * p if isinstance(expr, Mul) else top * q + p * bottom, bottom * q
                    common = top.gcd(bottom)
                    top, bottom = top / common, bottom / common
                    _require_small(top)
            case Pow(base, exponent):
                (top, bottom), r = fraction(base), constant(exponent)
                if (q_th := int(r.q)) > 1:
                    if (base, q_th) not in radicals:
                        if len(radicals) == MAX_ROOTS:
                            raise LimitError(f"an equation is limited to {MAX_ROOTS} radicals")
                        _require_small(root := _ROOTS[len(radicals)], q_th)
                        radicals[base, q_th] = root, root**q_th * bottom - top
                    top, bottom = radicals[base, q_th][0], _X**0
                _require_small(top, abs(int(r.p)))
                _require_small(bottom, abs(int(r.p)))
                top, bottom = (top**r.p, bottom**r.p) if r >= 0 else (bottom**-r.p, top**-r.p)
                if not bottom:
                    raise InputError("the equation divides by 0")
            case _:
                raise NoRecurrenceError("the equation is not algebraic, so no recurrence follows from it")
        return top, bottom

    poly = fraction(formula)[0]
    for (_, degree), (root, relation) in reversed(radicals.items()):
        _require_small(poly, degree)
        poly = poly.resultant(relation, str(root))
    if not poly:
        raise InputError("the equation does not determine the function")
    _require_small(poly)
    return [factor for factor, _ in poly.factor()[1] if factor.degrees()[1]]


def in_unknown(curve: fmpq_mpoly) -> list[fmpq_poly]:
    """Return the coefficient of each power of the unknown, as a polynomial in x."""
    rows = [fmpq_poly() for _ in range(curve.degrees()[1] + 1)]
    for (i, j, *_), c in curve.terms():
        rows[j][i] = c
    return rows


def branches(curve: fmpq_mpoly) -> Iterator[tuple[list[fmpq], fmpq_mpoly]]:
    """Yield each power series over Q on the curve, as its first terms and a curve for the rest.

    The rest is the series without these terms, divided by x^(number of terms - 1). It is a simple root, and
    0 at x = 0.
    """
    pending: list[tuple[list[fmpq], fmpq_mpoly]] = [([], curve)]
    while pending:
        first, curve = pending.pop()
        curve /= _X ** min(monomial[0] for monomial in curve.monoms())
        for root, multiplicity in fmpq_poly([row[0] for row in in_unknown(curve)]).roots():
            if multiplicity == 1:
                yield [*first, root], curve.compose(_X, _A + root, *_ROOTS)
            else:
                pending.append(([*first, root], curve.compose(_X, _X * _A + root, *_ROOTS)))
