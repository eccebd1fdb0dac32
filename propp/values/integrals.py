"""Wide blocks of terms as integrals, since one rule of Gauss and Legendre serves every width.

By Euler and Maclaurin's formula, the sum over a block and the integral differ by a series in the derivatives
at its two edges. Those of neighbouring blocks cancel.
"""

from functools import lru_cache
from itertools import count

from flint import fmpq, fmpq_poly

from propp.balls import arb, arb_poly, arb_series, precision
from propp.values.blocks import Blocks


@lru_cache(64)
def _legendre(points: int, bits: int) -> list[tuple[arb, arb]]:
    with precision(bits):
        return [arb.legendre_p_root(points, i, weight=True) for i in range(points // 2)]


def integral_rule(width: int, points: int, bits: int) -> tuple[list[arb], list[arb]]:
    """As ``gauss.rule``, with the same bound on its error, for the integral over the block."""
    half, pairs = arb(fmpq(width, 2)), _legendre(points, bits)
    return [x * side for side in (half, -half) for x, _ in pairs], 2 * [w * half for _, w in pairs]


def edge_error(width: int, order: int) -> arb:
    """Over the block's width and the term's bound on the disc, which reaches a width past the block."""
    return 4 * arb.fac_ui(order) / (2 * arb.pi() * width) ** order


def order_for(width: int, bits: int) -> int:
    """The even order at which ``edge_error`` is below ``2^-bits``, for a width of ``bits/2`` or more."""
    with precision(64):
        return next(order for order in count(2, 2) if edge_error(width, order) < arb(2) ** -bits)


def edge(series: Blocks, k: int, order: int) -> arb:
    """What a block that ends just before k adds to its integral. One that starts at k takes as much."""
    x, (steady, slope) = arb_series([arb(k - fmpq(1, 2)), 1], prec=order), series.line()
    term = sum(((x * a + arb(b)).lgamma() * e for a, b, e in series.gammas), x * slope + steady).exp()
    for poly, e in series.polys:
        shifted = arb_series(arb_poly(poly(fmpq_poly([k - fmpq(1, 2), 1]))).coeffs(), prec=order) ** abs(e)
        term = term * shifted if e > 0 else term / shifted
    odd = zip(range(2, order + 1, 2), term.coeffs()[1::2], strict=False)
    return sum((c * arb.bernoulli(j) * (arb(2) ** (1 - j) - 1) / j for j, c in odd), arb(0))
