"""Tables with an estimate beside each row."""

from importlib.util import find_spec

import propp

from .common import drain

CASES = {
    "A, p = 3/4": ("3/4", "1", "rising(H,r)/rising(N,r)", 10_000),
    "A, p = 1/2": ("1/2", "1", "rising(H,r)/rising(N,r)", 2000),
    "B, p = 3/4": ("3/4", "r+1", "H/N", 200),
    "B, p = 1/2": ("1/2", "r+1", "H/N", 30),
    "powers, p = 1/2": ("1/2", "1", "(H/N)^r", 1000),
}


class SimulatedRows:
    number, repeat, warmup_time = 1, (1, 3, 0.7), 0
    params = (tuple(CASES),)
    param_names = ("family",)

    def setup(self, family: str) -> None:
        if family == "A, p = 1/2" and not find_spec("propp.games.simulated_rows"):
            raise NotImplementedError("such an old commit takes over a minute")

    def time_10000_rounds_a_row(self, family: str) -> None:
        p, lead, statistic, rows = CASES[family]
        drain(propp.Coin(p, lead=lead).simulate_family(statistic, "r", range(1, rows + 1), 10_000, seed=1))
