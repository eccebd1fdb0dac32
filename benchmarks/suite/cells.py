import propp

from .common import since


class Cells:
    params = ("3/4", "3/5")
    param_names = ("p",)

    @since("propp.sampling.cells")
    def time_rounds(self, p: str) -> None:
        propp.Coin(p).play(10**24, seed=1, method="cells")
