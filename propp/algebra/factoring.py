"""Factors of integer polynomials in several variables, and what arithmetic on them is charged."""

from contextlib import suppress

from flint import fmpq_mpoly_ctx, fmpz_mpoly
from flint.utils.flint_exceptions import DomainError

from propp.plan.budget import charge
from propp.plan.work import CALL, multiplication

_LONG = 500  # terms
_TERM_BITS = 512  # FLINT handles a term of a sparse polynomial in about the time of so many bits


def packed_bits(poly: fmpz_mpoly) -> int:
    """About the length of the polynomial as one integer, from its middle coefficient."""
    count = len(poly)
    return (
        count * (_TERM_BITS + poly.coefficient(count // 2).bit_length()) if count > 8 else count * _TERM_BITS
    )


def charge_product(a: fmpz_mpoly, b: fmpz_mpoly, times: float = 1) -> None:
    """Charge for so many products of this size. A gcd, a division or a shift counts as a few."""
    charge(times * (CALL + multiplication(packed_bits(a), packed_bits(b))))


def factor(poly: fmpz_mpoly) -> list[tuple[fmpz_mpoly, int]]:
    """The irreducible factors, primitive and with positive leading coefficients, and their exponents."""
    charge_product(poly, poly, 20)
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
    common = short**0 * long.primitive()[0].gcd(short.primitive()[0])
    for f, e in factor(short):
        with suppress(DomainError):
            for _ in range(e):
                long, common = long / f, common * f
    return common
