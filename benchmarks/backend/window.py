"""Tables of high order, and a small recurrence, as multiples of plain loops. A smaller ratio is better."""

from collections import deque
from collections.abc import Iterator
from functools import partial

from gmpy2 import mpz

import propp
from benchmarks.measure import Row, in_turns, once, seconds
from benchmarks.suite.backend.window import MOTZKIN, linear_weights, weighted

LOOP = "a plain mpz loop"


def linear_loop(weights: list[list[int]], count: int) -> Iterator[mpz]:
    window = deque([mpz(1)] * len(weights), maxlen=len(weights))
    for n in range(count - len(weights)):
        window.append(sum(((a + b * n) * x for (a, b), x in zip(weights, window, strict=True)), mpz(0)))
        yield window[-1]


def sum_loop(order: int, count: int) -> Iterator[mpz]:
    window = deque([mpz(1)] * order, maxlen=order)
    for _ in range(count - order):
        window.append(sum(window, mpz(0)))
        yield window[-1]


def motzkin_loops(times: int) -> None:
    for _ in range(times):
        terms = [mpz(1), mpz(1)]
        for n in range(28):
            terms.append(((2 * n + 5) * terms[-1] + (3 * n + 3) * terms[-2]) // (n + 4))


def motzkin_recurrences(times: int) -> None:
    for _ in range(times):
        list(propp.Recurrence(MOTZKIN, [1, 1]).terms(range(30)))


def windows() -> Iterator[Row]:
    for order, count in (20, 20_000), (100, 10_000):
        weights = linear_weights(order)
        ours, theirs = seconds(weighted(weights).terms, range(count)), seconds(linear_loop, weights, count)
        yield Row(f"order {order} to {count}, weights a + b n", ours, LOOP, theirs, most=0.33)
    ours, theirs = seconds(weighted([[1]] * 20).terms, range(10**5)), seconds(sum_loop, 20, 10**5)
    yield Row("the sum of the last 20, to 10^5", ours, LOOP, theirs, most=0.5)
    ours, theirs = in_turns(partial(once, motzkin_recurrences, 200), partial(once, motzkin_loops, 200))
    yield Row("30 Motzkin numbers from lists, 200 times", ours, LOOP, theirs, most=15)
