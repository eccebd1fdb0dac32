"""Factors of integer polynomials in several variables."""

from flint import fmpq_mpoly_ctx, fmpz_mpoly


def factor(poly: fmpz_mpoly) -> list[tuple[fmpz_mpoly, int]]:
    """The irreducible factors, primitive and with positive leading coefficients, and their exponents."""
    try:
        return [(f, int(e)) for f, e in poly.factor()[1]]
    except OverflowError:  # python-flint 0.9 cannot sort integer factors with long coefficients
        ring = poly.context()
        found = fmpq_mpoly_ctx.get(ring.names(), "lex").from_dict(poly.to_dict()).factor()[1]
        return [(ring.from_dict({key: c.p for key, c in f.to_dict().items()}), int(e)) for f, e in found]
