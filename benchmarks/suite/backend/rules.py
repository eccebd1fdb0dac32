import propp

from ..common import drain, needs


class RuleRounds:
    params = ("HH", "abs(H-T) = 5")
    param_names = ("until",)

    def setup(self, until: str) -> None:
        needs("propp.rules.condition")
        self.coin = propp.Coin(until=until)

    def time_rounds(self, until: str) -> None:
        self.coin.play(10**8, seed=1, threads=1)


class SoloRuleRounds:
    def setup(self) -> None:
        needs("propp.rules.condition")

    def time_a_long_run_of_heads(self) -> None:
        propp.Coin(until="H" * 14).play(300, seed=1, threads=1)

    def time_endless_rounds(self) -> None:
        propp.Coin("3/5", until="2*H - 3*T >= 1").play(10**6, seed=1, threads=1)

    def time_every_face(self) -> None:
        propp.Die(6, until="min(X1,X2,X3,X4,X5,X6) >= 1").simulate("N", 10**5, seed=1, threads=1)


class SoloRuleMeans:
    def setup(self) -> None:
        needs("propp.rules.condition")

    def time_table_of_first_to_m(self) -> None:
        drain(propp.Coin("3/5", until="max(H,T) = m").family("N", "m").table(range(1, 5001)))

    def time_a_thousand_states(self) -> None:
        propp.Coin(until="abs(H-T) = 500").mean("N^2")

    def time_logarithms_of_a_pattern(self) -> None:
        propp.Coin(until="HTHHTH").mean("H/N").decimal(50)

    def time_sweep(self) -> None:
        propp.Coin("9/10", until="2*H - 3*T >= 1").mean("H/N").decimal(50)
