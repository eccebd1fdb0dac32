"""What one far term costs, as a multiple of the best known way to it. Here a smaller ratio is better."""

import random
from collections.abc import Iterator

import gmpy2
from flint import fmpz, fmpz_poly

import propp
from benchmarks.measure import Row, seconds
from benchmarks.suite.backend.far_terms import CATALAN, FIBONACCI, with_weights


def by_flint(weights: list[int], initial: list[int], n: int) -> fmpz:
    """Term n from x^n modulo the characteristic polynomial. The first weight is that of the latest term."""
    modulus, power = fmpz_poly([*(-w for w in reversed(weights)), 1]), fmpz_poly(1)
    for bit in f"{n:b}":
        power = (power * power).left_shift(int(bit)) % modulus
    return sum((power[i] * term for i, term in enumerate(initial)), fmpz(0))


def far_terms() -> Iterator[Row]:
    draw = random.Random(1)
    for order, n in (10, 10**6), (200, 10**5):
        weights = [draw.randint(-9, 9) or 1 for _ in range(order)]
        ours = seconds(with_weights([(w, 0) for w in weights]).__getitem__, n)
        theirs = seconds(by_flint, weights, list(range(order)), n)
        yield Row(f"term {n:,} of order {order}", ours, "powers of x in python-flint", theirs, most=1.1)
    ours = seconds(propp.Recurrence(FIBONACCI, [0, 1]).__getitem__, 10**8)
    yield Row("Fibonacci number 10^8", ours, "gmpy2.fib", seconds(gmpy2.fib, 10**8), most=2)
    ours = seconds(propp.Recurrence(CATALAN, [1]).__getitem__, 10**7)
    yield Row("Catalan number 10^7", ours, "gmpy2.comb", seconds(gmpy2.comb, 2 * 10**7, 10**7), most=2)
    for order, n in (20, 20_000), (100, 10_000):
        sequence = with_weights([(draw.randint(-9, 9), draw.randint(-9, 9) or 1) for _ in range(order)])
        ours, table = seconds(sequence.__getitem__, n), seconds(sequence.terms, range(n + 1))
        yield Row(f"term {n:,} of order {order}, linear weights", ours, "the table up to it", table, most=1.1)
