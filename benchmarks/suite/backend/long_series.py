from importlib.util import find_spec

import flint

SERIES = {
    "1/k!^3": ("hyper([], [1, 1], 1)", 3_321_950, ([], [1, 1], 1)),
    "1/binomial(2k,k)^2": ("hyper([1, 1, 1], [1/2, 1/2], 1/16)", 332_195, ([1, 1, 1], [0.5, 0.5], 1 / 16)),
}


class LongSeries:
    """The first sum is taken to 10^6 digits, and the second to 10^5."""

    params = tuple(SERIES)
    param_names = ("summand",)

    def setup(self, summand: str) -> None:
        if not (find_spec("propp.plan") and find_spec("propp.series.partial_sums")):
            raise NotImplementedError("binary splitting of series is not there yet")

    def time_sum(self, summand: str) -> None:
        from propp.values.constants import expr_ball, parse_constant

        name, bits, _ = SERIES[summand]
        expr_ball(parse_constant(name), bits)

    def time_arb(self, summand: str) -> None:
        _, bits, (above, below, z) = SERIES[summand]
        with flint.ctx.workprec(bits):
            flint.arb(z).hypgeom(above, below)
