"""Tables of high order with short weights, and the set-up of a small recurrence."""

import random

import propp

from ..common import drain

MOTZKIN = [[-3, -3], [-5, -2], [4, 1]]


def linear_weights(order: int) -> list[list[int]]:
    """Return weights a + b n with a and b in -9..9. The lowest is not zero."""
    draw = random.Random(order).randint
    return [[draw(1, 9), draw(-9, 9)], *([draw(-9, 9), draw(-9, 9)] for _ in range(order - 1))]


def weighted(weights: list[list[int]]) -> "propp.Recurrence":
    """Return the sequence that starts with ones, and whose next term is the window times these weights."""
    return propp.Recurrence([*weights, [-1]], [1] * len(weights))


class Windows:
    params = ((20, 100, 500), ("linear", "ones"))
    param_names = ("order", "weights")

    def setup(self, order: int, weights: str) -> None:
        self.recurrence = weighted(linear_weights(order) if weights == "linear" else [[1]] * order)

    def time_2000_terms(self, order: int, weights: str) -> None:
        drain(self.recurrence.terms(range(2000)))

    def time_2000_texts(self, order: int, weights: str) -> None:
        drain(self.recurrence.texts(range(2000)))


class SmallRecurrence:
    def time_from_lists(self) -> None:
        drain(propp.Recurrence(MOTZKIN, [1, 1]).terms(range(30)))

    def time_from_text(self) -> None:
        drain(propp.Recurrence("(n+2)*a(n) = (2*n+1)*a(n-1) + (3*n-3)*a(n-2)", [1, 1]).terms(range(30)))
