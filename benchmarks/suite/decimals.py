import propp

from .common import drain, needs


class Tables:
    params = (("A", "B"), (10**5, 10**6))
    param_names = ("family", "rows")

    def setup(self, family: str, rows: int) -> None:
        self.family = getattr(propp, family)("3/4")
        _ = self.family[10]

    def time_30_digits(self, family: str, rows: int) -> None:
        drain(self.family.decimals(range(1, rows + 1), 30))

    peakmem_30_digits = time_30_digits


class HighOrder:
    """A recurrence whose characteristic roots crowd together."""

    number, repeat = 1, (1, 3, 5.0)

    def time_20000_rows_of_a_sixth_moment(self) -> None:
        needs("propp.sequence.factors")
        drain(propp.Coin("3/4", lead="d").family("(H/N)^6", "d").decimals(range(1, 20_001)))


class Variances:
    """The second moment of A loses digits in both directions."""

    number, repeat = 1, (1, 3, 5.0)

    def time_100000_rows_of_a(self) -> None:
        needs("propp.values.outline")
        family = propp.Coin("3/4").family("rising(H,r)/rising(N,r)", "r", variance=True)
        drain(family.decimals(range(1, 100_001)))


class Values:
    params = ("H/N", "1/(N^2+1)")
    param_names = ("statistic",)

    def time_1000_digits_of_the_fair_coin(self, statistic: str) -> None:
        propp.Coin().mean(statistic).decimal(1000)
