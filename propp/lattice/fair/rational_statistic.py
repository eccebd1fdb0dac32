"""A statistic as a quotient of polynomials, and how it behaves in the long rounds of a fair die.

There each count is N/k plus a multiple of sqrt(N). If no factor of the denominator is small near that
line, the statistic is a series in N^(-1/2) whose coefficients are polynomials in those multiples.
"""

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from propp.base.numbers import to_fmpq
from propp.errors import InputError, LimitError
from propp.formula.exact import evaluate
from propp.formula.tree import Add, Expr, Mul, Pow, Var, variables

_MAX_DEGREE = 24
_MAX_TERMS = 3000
_MAX_SCALE = 100  # a series that only begins in longer rounds than those summed would go unnoticed
_MAX_SLANT = 4


class Quotient(NamedTuple):
    """A statistic is a quotient of polynomials in the counts and, last, N."""

    top: fmpq_mpoly
    bottom: list[tuple[fmpq_mpoly, int]]
    """These are the irreducible factors, with their powers."""
    growth: int
    """The statistic is of the order of sqrt(N) to this power."""


class _UnfitError(Exception):
    pass


def _lowest(top: fmpq_mpoly, bottom: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    if bottom.is_zero() or any(p.total_degree() > _MAX_DEGREE or len(p) > _MAX_TERMS for p in (top, bottom)):
        raise _UnfitError
    common = top.gcd(bottom)
    return top / common, bottom / common


def _fraction(expr: Expr, ring: fmpq_mpoly_ctx) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    one = ring.constant(1)
    if not variables(expr):
        return one * to_fmpq(evaluate(expr, {})), one
    match expr:
        case Var(name) if name in ring.names():
            return ring.gen(ring.names().index(name)), one
        case Add(parts) | Mul(parts):
            top, bottom = _fraction(parts[0], ring)
            for part in parts[1:]:
                a, b = _fraction(part, ring)
                top, bottom = _lowest(top * b + a * bottom if isinstance(expr, Add) else top * a, bottom * b)
            return top, bottom
        case Pow(base, exponent) if not variables(exponent):
            e, (a, b), top, bottom = evaluate(exponent, {}), _fraction(base, ring), one, one
            if e.denominator == 1 and abs(e) <= _MAX_DEGREE:
                for _ in range(abs(int(e))):
                    top, bottom = _lowest(top * a, bottom * b) if e > 0 else _lowest(top * b, bottom * a)
                return top, bottom
    raise _UnfitError


def _centred(poly: fmpq_mpoly) -> fmpq_mpoly:
    """Substitute N/k + y_i for each count, where the y_i add up to 0 and take the places of the counts."""
    *ys, last, n = poly.context().gens()
    k = len(ys) + 1
    if comb(max((int(sum(e[:-1])) for e in poly.monoms()), default=0) + k, k) > _MAX_TERMS:
        raise _UnfitError
    return poly.compose(*(n / k + y for y in ys), n / k - sum(ys, 0 * last), n)


def _is_settled(centred: fmpq_mpoly) -> bool:
    """Tell whether a power of N outweighs the other terms, already in rounds that can be summed."""
    degree, k = int(centred.total_degree()), centred.context().nvars() - 1
    leading = abs(centred[(*[0] * k, degree)])
    return all(
        abs(c) <= leading * fmpq(_MAX_SCALE) ** (degree - sum(e)) * (_MAX_SLANT * k) ** sum(e[:-1])
        for e, c in centred.terms()
    )


def quotient(statistic: Expr, faces: Sequence[str]) -> Quotient | None:
    """Return the statistic as a quotient, if it is rational, of modest size, and has such a series."""
    try:
        top, bottom = _fraction(statistic, fmpq_mpoly_ctx.get((*faces, "N"), "lex"))
        content, factors = bottom.factor()
        if not (orders := [int(sum(e) + e[-1]) for e in _centred(top).monoms()]):
            return None  # the statistic is 0
        growth = max(orders)
        kept = []
        for factor, power in factors:
            centred = _centred(factor)
            if centred.is_zero() or not _is_settled(centred):
                return None
            growth -= 2 * power * int(centred.total_degree())
            kept.append((factor if any(centred.degrees()[:-1]) else centred, int(power)))
    except (_UnfitError, InputError, LimitError):
        return None
    return Quotient(top / content, kept, growth)
