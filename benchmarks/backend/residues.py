"""A far term modulo a prime, as a multiple of plain baby steps and giant steps. A smaller ratio is better."""

from collections.abc import Iterator
from math import isqrt

from flint import fmpz_mod_poly_ctx

import propp
from benchmarks.measure import Row, seconds

MOTZKIN = "(n+2)*a(n) = (2*n+1)*a(n-1) + (3*n-3)*a(n-2)"


def motzkin_by_multipoint_evaluation(n: int, prime: int) -> int:
    """The product of about sqrt(n) step matrices, as polynomials, is evaluated at each giant step."""
    x, length = fmpz_mod_poly_ctx(prime).gen(), isqrt(n - 1)

    def product(low: int, high: int) -> list:
        if high - low == 1:
            return [0 * x, x + low + 2, 3 * (x + low - 1), 2 * (x + low) + 1, x + low + 2]
        (a, b, c, d, s), (e, f, g, h, t) = product((low + high) // 2, high), product(low, (low + high) // 2)
        return [a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h, s * t]

    points = list(range(2, 2 + length**2, length))
    giants = zip(*(map(int, entry.multipoint_evaluate(points)) for entry in product(0, length)), strict=True)
    rest = ((0, k + 2, 3 * k - 3, 2 * k + 1, k + 2) for k in range(2 + length**2, n + 1))
    u = v = divisor = 1
    for a, b, c, d, s in (*giants, *rest):
        u, v, divisor = (a * u + b * v) % prime, (c * u + d * v) % prime, divisor * s % prime
    return v * pow(divisor, -1, prime) % prime


def residues() -> Iterator[Row]:
    n, prime = 10**9, 2**61 - 1
    ours = seconds(lambda: propp.Recurrence(MOTZKIN, [1, 1]).mod(prime)[n])
    theirs = seconds(motzkin_by_multipoint_evaluation, n, prime)
    yield Row("Motzkin number 10^9 modulo 2^61 - 1", ours, "multipoint evaluation", theirs, most=0.5)
