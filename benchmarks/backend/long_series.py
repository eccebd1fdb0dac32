"""What a million digits of a series cost, as a multiple of Arb's time. Here a smaller ratio is better."""

from collections.abc import Iterator

import flint

from benchmarks.measure import Row, seconds
from propp.values.constants import expr_ball, parse_constant

BITS = 3_321_950


def by_arb(above: list[float], below: list[float], z: float) -> flint.arb:
    with flint.ctx.workprec(BITS):
        return flint.arb(z).hypgeom(above, below)


def long_series() -> Iterator[Row]:
    for summand, name, arguments in (
        ("1/k!^3", "hyper([], [1, 1], 1)", ([], [1, 1], 1)),
        ("1/binomial(2k,k)^2", "hyper([1, 1, 1], [1/2, 1/2], 1/16)", ([1, 1, 1], [0.5, 0.5], 1 / 16)),
    ):
        ours, theirs = seconds(expr_ball, parse_constant(name), BITS), seconds(by_arb, *arguments)
        yield Row(f"the sum of {summand} to 10^6 digits", ours, "Arb's hypgeom", theirs, most=2)
