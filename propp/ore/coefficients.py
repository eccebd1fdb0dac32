"""The three rings that an operator's coefficients may lie in, behind one set of functions.

``fmpz_poly`` is Z[n], and the quickest. ``fmpz_mpoly`` is Z[n, parameters], in the ring of
``propp.poly.ratfun``. ``RatFun`` is the field Q(n, parameters), which holds the other two.
"""

from typing import TypeVar

from flint import fmpz, fmpz_mpoly, fmpz_poly

from propp.poly.ratfun import K, N, RatFun, from_univariate, placed

C = TypeVar("C", fmpz_poly, fmpz_mpoly, RatFun)


def shifted(c: C, steps: int) -> C:
    """Return ``c(n + steps)``."""
    if not steps or not c:
        return c
    if isinstance(c, fmpz_poly):
        return c(fmpz_poly([steps, 1]))
    elif isinstance(c, fmpz_mpoly):
        return placed(c, K, N + steps)
    else:
        return c.shift(n=steps)


def derivative(c: C) -> C:
    """Return the derivative with respect to n."""
    if isinstance(c, fmpz_poly):
        return c.derivative()
    elif isinstance(c, fmpz_mpoly):
        return c.derivative("n")
    else:
        return RatFun.sum(c / f * (f.derivative("n") * e) for f, e in c.powers())


def value(c: C, n: int) -> fmpz | fmpz_mpoly | RatFun:
    """Return ``c(n)`` for a whole n. A pole raises ZeroDivisionError."""
    if isinstance(c, fmpz_poly):
        return c(n)
    elif isinstance(c, fmpz_mpoly):
        return c.subs({"n": n})
    else:
        return c.at(n=n)


def lowest_terms(a: C, b: C) -> tuple[C, C]:
    """Return a numerator and a denominator of ``a/b``. In the field the denominator is 1."""
    if isinstance(a, RatFun):
        return a / b, RatFun(1)
    else:
        common = a.gcd(b)
        return a / common, b / common


def in_field(c: C) -> RatFun:
    """Return the coefficient as a rational function."""
    return from_univariate(c, 1) if isinstance(c, fmpz_poly) else RatFun.of(c)
