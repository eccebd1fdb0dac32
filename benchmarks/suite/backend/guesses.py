from contextlib import suppress
from importlib.util import find_spec
from random import Random

from gmpy2 import comb, mpz

import propp


def _needs_bases() -> None:
    if not (find_spec("propp.poly") and find_spec("propp.poly.fitting")):
        from asv_runner.benchmarks.mark import SkipNotImplemented

        raise SkipNotImplemented("large guesses are not there yet")


def power_sums(power: int, count: int) -> list[mpz]:
    return [sum(comb(n, k) ** power for k in range(n + 1)) for n in range(count)]


def random_weights(order: int, degree: int) -> list[list[int]]:
    random = Random(1)
    return [[random.randint(-9, 9) for _ in range(degree + 1)] for _ in range(order)]


def random_solution(order: int, degree: int, count: int) -> list[mpz]:
    """Return terms of ``a(n + order) = sum(weights[j](n) a(n + j))``, which start with ones."""
    weights, terms = random_weights(order, degree), [mpz(1)] * order
    for n in range(count - order):
        values = (sum(c * n**e for e, c in enumerate(weight)) for weight in weights)
        terms.append(sum(w * x for w, x in zip(values, terms[n:], strict=True)))
    return terms


CASES = {
    "order 8 and degree 20 from 400 terms": (random_solution, 8, 20, 400),
    "tenth powers of binomials from 400 terms": (power_sums, 10, 400),
    "order 8 and degree 40 from 500 terms": (random_solution, 8, 40, 500),
    "twelfth powers of binomials from 600 terms": (power_sums, 12, 600),
}


class LargeGuesses:
    params = tuple(CASES)
    param_names = ("case",)

    def setup(self, case: str) -> None:
        _needs_bases()
        make, *sizes = CASES[case]
        self.terms = make(*sizes)

    def time_guess(self, case: str) -> None:
        propp.guess(self.terms)


class NothingFits:
    def setup(self) -> None:
        _needs_bases()
        self.terms = Random(1).choices(range(10**6), k=1000)

    def time_search(self) -> None:
        with suppress(propp.NoRecurrenceError):
            propp.guess(self.terms)
