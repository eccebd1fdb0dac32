import propp


class Rounds:
    params = ("3/4", "3/5", "1/2")
    param_names = ("p",)

    def time_rounds(self, p: str) -> None:
        propp.Coin(p).play(10**8 if p == "1/2" else 10**10, seed=1, threads=1)

    peakmem_rounds = time_rounds


class Stream:
    params = ("1/2", "3/4")
    param_names = ("p",)

    def time_tosses(self, p: str) -> None:
        propp.Coin(p).play(tosses=10**10, seed=1, threads=1)
