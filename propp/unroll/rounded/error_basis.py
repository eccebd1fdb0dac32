"""Set up runs of a recurrence in floating point. The error bound is in ``src/unroll/floating/floating.h``."""

import math
from collections.abc import Sequence
from operator import sub

from flint import fmpz_poly
from gmpy2 import mpz

from propp.base.balls import acb, acb_mat, arb
from propp.base.numbers import precision
from propp.base.rounding import dyadic
from propp.plan.kernel_crossovers import EIGENBASIS_ORDER
from propp.unroll.packed import Forcing, PackedEquation, Polynomial, along, dense
from propp.unroll.rounded._floating import FloatingRun

Seed = tuple[list[mpz], int, int]
"""A seed has mantissas m, an exponent e and an error r: each term is within 2^r of m 2^e."""

_LARGEST_RATIO, _LARGEST_BOUND = 2**100, 2.0**180
_ROOT_BITS = 192  # beyond the range of the bounds


def _top(x: arb) -> int:
    """Return an exponent e with |x| < 2^e, for an exact x."""
    mantissa, exponent = dyadic(x)
    return int(mantissa.bit_length()) + exponent


def seed_of(balls: Sequence[arb], bits: int) -> Seed:
    exponent = max((_top(b.mid()) for b in balls if b.mid() != 0), default=0) - bits
    pairs = [dyadic(b.mid()) for b in balls]
    mantissas = [m << (e - exponent) if e >= exponent else m >> (exponent - e) for m, e in pairs]
    return mantissas, exponent, 1 + max([exponent, *(_top(b.rad()) for b in balls if b.rad() != 0)])


def accuracy(seed: Seed) -> int:
    """Return the bits of the window's largest term that are known."""
    mantissas, exponent, error = seed
    return int(max(m.bit_length() for m in mantissas)) + exponent - error


def reversed_from(equation: PackedEquation, top: int) -> PackedEquation:
    """Return the equation of ``a(top - j)``. Its h(0) is the old ``h(top - order)``."""
    origin = top - equation.order

    def back(poly: Polynomial, more: int = 0) -> Polynomial:
        return dense(along(poly, origin - more, -1))

    forcing = (Forcing(back(f.weight), back(f.down, 1), back(f.up, 1)) for f in equation.forcing)
    return PackedEquation(tuple(map(back, reversed(equation.coefficients))), tuple(forcing))


def _identity(order: int) -> list[list[int]]:
    return [[int(i == j) for j in range(order)] for i in range(order)]


def _plain_basis(order: int) -> list[float]:
    """Return the basis of the window's own entries, with a limit of zero."""
    unit, zeros = [x for row in _identity(order) for x in row], [0] * order
    shift, last = [*unit[order:], *zeros], unit[-order:]
    return [*zeros, *unit, *zeros * order, *unit, *shift, *last, *[1] * order, *[math.inf] * order, 0]


def _companion(limit: list[acb]) -> acb_mat:
    return acb_mat([*_identity(len(limit))[1:], limit])


def _eigenvectors(limit: list[acb], gap: float) -> list[list[acb]]:
    """Return rough eigenvectors of the companion matrix. Equal roots are parted, since any basis is valid."""
    roots: list[acb] = []
    found = [x.mid() for x in _companion(limit).eig(algorithm="approx")]
    nudge = gap * (max(abs(complex(x)) for x in found) or 1.0)
    for root in found:
        while any(abs(complex(root - other)) < nudge / 2 for other in roots):
            root -= nudge
        roots.append(root)
    powers, last = range(len(roots)), len(roots) - 1
    return [[(x**i if abs(complex(x)) <= 1 else (1 / x) ** (last - i)).mid() for x in roots] for i in powers]


def _hull(weights: Sequence[Polynomial], steps: int) -> list[list[acb]]:
    """Return points whose convex hull holds each weight's ratio to the last, up to this step; or none.

    They are the ratios of the coefficients in Bernstein's basis.
    """
    length = max(map(len, weights))
    scaled = ([c * steps**k for k, c in enumerate(w)] + [0] * (length - len(w)) for w in weights)
    *above, below = (fmpz_poly(w[::-1])(fmpz_poly([1, 1])) for w in scaled)
    if any(below[k] * below[0] <= 0 for k in range(length)):
        return []
    return [[acb(w[k]) / below[k] for w in above] for k in range(length)]


def _above(x: arb) -> float:
    return math.nextafter(float(x.upper()), math.inf) if x.is_finite() else math.inf


def _bounds(limit: list[acb], vectors: list[list[acb]], hull: list[list[acb]]) -> list[float]:
    """Return the numbers of a basis, in the kernel's order."""
    order, basis = len(limit), acb_mat(vectors)
    inverse = basis.solve(acb_mat(_identity(order)), nonstop=True)
    growth = inverse * _companion(limit) * basis
    sizes = [abs(x) for x in (*basis.entries(), *growth.entries())]
    sizes += [abs(inverse[j, order - 1]) for j in range(order)]
    sizes += [sum((abs(inverse[j, i]) for i in range(order)), arb(0)) for j in range(order)]
    caps = [math.inf] * order
    if hull:
        moved = acb_mat([list(map(sub, point, limit)) for point in hull]) * basis
        caps = [max(_above(abs(moved[k, j])) for k in range(len(hull))) for j in range(order)]
    flat = [complex(x) for row in vectors for x in row]
    parts = [*(complex(x).real for x in limit), *(x.real for x in flat), *(x.imag for x in flat)]
    return [*parts, *map(_above, sizes), *caps]


def _basis(weights: Sequence[Polynomial], order: int, steps: int) -> list[float]:
    """Return a basis for the error bound: the middle step's eigenvectors, where errors do not mix."""
    if not 1 < order <= EIGENBASIS_ORDER:
        return _plain_basis(order)
    *window, divisor = (along(w)(steps // 2) for w in (*weights[:order], weights[-1]))
    if all(abs(w) < abs(divisor) * _LARGEST_RATIO for w in window):
        with precision(_ROOT_BITS):
            limit = [(acb(w) / divisor).mid() for w in window]
            vectors = _eigenvectors(limit, min(1e-3, max(1e-7, 1 / (steps + 1))))
        with precision(2 * _ROOT_BITS + 8 * order):
            bounds = _bounds(limit, vectors, _hull([*weights[:order], weights[-1]], steps))
        if all(abs(x) < _LARGEST_BOUND for x in bounds[:-order]):
            return [*bounds, min(steps, 2**53)]
    return _plain_basis(order)


def start(
    equation: PackedEquation, seed: Seed, forcing: Sequence[arb], steps: int, bits: int, digits: int
) -> FloatingRun:
    """Return a run from n = 0, with a basis that suits so many steps."""
    weights = equation.weights()
    windows = [(weights, _basis(weights, equation.order, steps), seed)]
    windows += [
        ([f.up, f.down], _plain_basis(1), seed_of([h], bits))
        for f, h in zip(equation.forcing, forcing, strict=True)
    ]
    return FloatingRun(windows, bits, digits)
