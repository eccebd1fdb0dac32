"""Wide blocks of terms as integrals, since one rule of Gauss and Legendre serves every width.

By Euler and Maclaurin's formula, the sum over a block and the integral differ by a series in the derivatives
at its two edges. Those of neighbouring blocks cancel.
"""

from functools import lru_cache
from itertools import count

from flint import fmpq, fmpq_poly

from propp.base.balls import arb, arb_poly, arb_series, precision
from propp.series.quadrature.term import SeriesTerm


@lru_cache(64)
def _legendre(points: int, bits: int) -> list[tuple[arb, arb]]:
    with precision(bits):
        return [arb.legendre_p_root(points, i, weight=True) for i in range(points // 2)]


def integral_rule(width: int, points: int, bits: int) -> tuple[list[arb], list[arb]]:
    """Return offsets and weights for the integral over a block, with the error of ``gauss.rule_error``."""
    half, pairs = arb(fmpq(width, 2)), _legendre(points, bits)
    return [x * side for side in (half, -half) for x, _ in pairs], 2 * [w * half for _, w in pairs]


def edge_error(width: int, order: int) -> arb:
    """Bound the remainder, divided by the block's width and by the term's bound on the block's disc."""
    return 4 * arb.fac_ui(order) / (2 * arb.pi() * width) ** order


def order_for(width: int, bits: int) -> int:
    """Return an even order with ``edge_error`` below ``2^-bits``, for a width of ``bits/2`` or more."""
    with precision(64):
        return next(order for order in count(2, 2) if edge_error(width, order) < arb(2) ** -bits)


def edge(series: SeriesTerm, k: int, order: int) -> arb:
    """Return what a block that ends just before k adds to its integral. One from k on takes as much."""
    x, (steady, slope) = arb_series([arb(k - fmpq(1, 2)), 1], prec=order), series.line()
    term = sum(((x * a + arb(b)).lgamma() * e for a, b, e in series.gammas), x * slope + steady).exp()
    for poly, e in series.polys:
        shifted = arb_series(arb_poly(poly(fmpq_poly([k - fmpq(1, 2), 1]))).coeffs(), prec=order) ** abs(e)
        term = term * shifted if e > 0 else term / shifted
    odd = zip(range(2, order + 1, 2), term.coeffs()[1::2], strict=False)
    return sum((c * arb.bernoulli(j) * (arb(2) ** (1 - j) - 1) / j for j, c in odd), arb(0))
