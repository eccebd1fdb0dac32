from contextlib import suppress

from flint import fmpz

import propp

from .common import APERY, since


class Guessing:
    params = (80, 2000)
    param_names = ("terms",)

    def setup(self, count: int) -> None:
        self.apery = list(propp.Recurrence(APERY, [1, 5]).terms(range(count)))
        self.primes = [n for n in range(1224) if fmpz(n).is_prime()][:count]  # at most 200

    @since("propp.sequence.guessing")
    def time_apery(self, count: int) -> None:
        propp.guess(self.apery)

    @since("propp.sequence.guessing")
    def time_nothing_fits(self, count: int) -> None:
        with suppress(propp.NoRecurrenceError):
            propp.guess(self.primes)
