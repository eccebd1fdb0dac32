import propp

from .common import since
from .loops import c_die

ROUNDS = 10**8


class Rolling:
    params = ("1/2,1/3,1/6", "6")
    param_names = ("faces",)

    def setup(self, faces: str) -> None:
        self.die = propp.Die(faces)
        self.loop = c_die(self.die.chances)

    def time_rounds(self, faces: str) -> None:
        self.die.simulate("X1/N", ROUNDS, seed=1, threads=1)

    peakmem_rounds = time_rounds

    def time_rounds_in_a_c_loop(self, faces: str) -> None:
        self.loop(ROUNDS)


class Means:
    params = (("1/2,1/3,1/6 overtake 30", "1/2,1/3,1/6 leader 30", "6 overtake 9"),)
    param_names = ("faces, rule and digits",)

    def time_digits(self, case: str) -> None:
        faces, until, digits = case.split()
        propp.Die(faces, until).mean("X1/N").decimal(int(digits))

    peakmem_digits = time_digits


class FairMeans:
    params = (("6 1/N 30", "12 1/N 30", "6 1/N 1000", "6 1/(N+10000) 30"),)
    param_names = ("faces, statistic and digits",)

    def time_digits(self, case: str) -> None:
        faces, statistic, digits = case.split()
        propp.Die(faces).mean(statistic).decimal(int(digits))


class FairLaw:
    @since("propp.lattice.tableaux")
    def time_lengths(self) -> None:
        propp.Die(6).lengths(5000)
