import propp


class Families:
    params = (("A", "B"), ("3/4", "p"))
    param_names = ("family", "p")

    def time_prove(self, family: str, p: str) -> None:
        _ = getattr(propp, family)(p).proof

    peakmem_prove = time_prove


class Sums:
    params = (3, 7, 8)
    param_names = ("power",)

    def setup(self, power: int) -> None:
        self.proof = propp.telescope(f"binomial(n,k)^{power}")

    def time_telescope(self, power: int) -> None:
        propp.telescope(f"binomial(n,k)^{power}")

    def time_verify(self, power: int) -> None:
        self.proof.verify()


class SecondMoment:
    def time_prove(self) -> None:
        _ = propp.Coin("p", lead="d+1").family("(H/N)^2", over="d").proof
