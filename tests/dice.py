"""The die games by brute force. Nothing here imports propp."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise, product
from math import prod

import oracles


def over(x, until, lead):
    if until == "leader":
        return all(x[0] - other >= lead for other in x[1:])
    return any(a - b == lead for a, b in pairwise(x))


def by_sequences(chances, until, lead, horizon):
    """The law of the final counts, from every sequence of ``horizon`` rolls."""
    law = Counter()
    for rolls in product(range(len(chances)), repeat=horizon):
        x = [0] * len(chances)
        for face in rolls:
            x[face] += 1
            if over(x, until, lead):
                law[tuple(x)] += prod(chances[face] for face in rolls)
                break
    return +law


def by_states(chances, until, lead, horizon):
    """The same from a table of the states. It is the twin of the lattice kernel."""
    states, law = Counter({(0,) * len(chances): Fraction(1)}), Counter()
    for _ in range(horizon):
        states, before = Counter(), states
        for (x, mass), (face, p) in product(before.items(), enumerate(chances)):
            y = (*x[:face], x[face] + 1, *x[face + 1 :])
            if p:
                (law if over(y, until, lead) else states)[y] += mass * p
    return law


def partial_mean(statistic, law):
    value = oracles.formula(statistic)
    return sum(p * value(N=sum(x), **{f"X{i + 1}": n for i, n in enumerate(x)}) for x, p in law.items())


def chances_of(text):
    return [Fraction(p) for p in text.split(",")]
