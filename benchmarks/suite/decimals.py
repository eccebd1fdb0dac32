import propp

from .common import drain


class Tables:
    params = (("A", "B"), (10**5, 10**6))
    param_names = ("family", "rows")

    def setup(self, family: str, rows: int) -> None:
        self.family = getattr(propp, family)("3/4")
        _ = self.family[10]

    def time_30_digits(self, family: str, rows: int) -> None:
        drain(self.family.decimals(range(1, rows + 1), 30))

    peakmem_30_digits = time_30_digits


class Values:
    params = ("H/N", "1/(N^2+1)")
    param_names = ("statistic",)

    def time_1000_digits_of_the_fair_coin(self, statistic: str) -> None:
        propp.Coin().mean(statistic).decimal(1000)
