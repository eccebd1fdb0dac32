"""Factors of integer polynomials in several variables, and what arithmetic on them is charged."""

from contextlib import suppress

from flint import fmpq_mpoly_ctx, fmpz_mpoly
from flint.utils.flint_exceptions import DomainError

from propp.plan.budget import charge
from propp.plan.work import CALL, multiplication

_LONG = 500  # terms
_TERM = 20  # word operations that FLINT spends on one term of a sparse polynomial, beside its coefficient
_FEW_PAIRS = 64  # of terms, which cost no more than the call


def _height(poly: fmpz_mpoly) -> int:
    """Return about the bits of a coefficient, from the middle one."""
    return int(poly.coefficient(len(poly) // 2).bit_length()) if poly else 0


def charge_product(a: fmpz_mpoly, b: fmpz_mpoly, times: float = 1) -> None:
    """Charge for so many products of this size. A gcd, a division or a shift counts as a few.

    FLINT multiplies each pair of terms, or packs both polynomials into integers if that is much less work.
    """
    if (pairs := len(a) * len(b)) < _FEW_PAIRS:
        return charge(times * CALL)
    first, second = _height(a), _height(b)
    width = first + second + 64
    packed = 8 * multiplication(len(a) * width, len(b) * width)
    written = (len(a) + len(b)) * (10 * _TERM + width / 16)
    return charge(times * (CALL + written + min(pairs * (_TERM + multiplication(first, second)), packed)))


def factor(poly: fmpz_mpoly) -> list[tuple[fmpz_mpoly, int]]:
    """The irreducible factors, primitive and with positive leading coefficients, and their exponents."""
    charge_product(poly, poly, 4)
    try:
        return [(f, int(e)) for f, e in poly.factor()[1]]
    except OverflowError:  # python-flint 0.9 cannot sort integer factors with long coefficients
        ring = poly.context()
        found = fmpq_mpoly_ctx.get(ring.names(), "lex").from_dict(poly.to_dict()).factor()[1]
        return [(ring.from_dict({key: c.p for key, c in f.to_dict().items()}), int(e)) for f, e in found]


def common_divisor(a: fmpz_mpoly, b: fmpz_mpoly) -> fmpz_mpoly:
    """The greatest. FLINT is slow to find that of a very long polynomial and a short one."""
    long, short = (a, b) if len(a) > len(b) else (b, a)
    if len(long) < _LONG or not 1 < len(short) < _LONG // 5:
        return a.gcd(b)
    charge_product(long, short, 4)
    common = short**0 * long.primitive()[0].gcd(short.primitive()[0])
    for f, e in factor(short):
        with suppress(DomainError):
            for _ in range(e):
                long, common = long / f, common * f
    return common
