"""Extrapolated means of a fair die's counts."""

import propp

from .common import since


class Extrapolating:
    params = (("3 X1/N", "4 X2*X3/N^2", "6 X1/N", "3 X1/(X2+X3+1)"),)
    param_names = ("faces and statistic",)
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    @since("propp.lattice.extrapolation")
    def time_25_digits(self, case: str) -> None:
        faces, statistic = case.split()
        propp.Die(faces, budget=10**7).mean(statistic).extrapolated(25)
