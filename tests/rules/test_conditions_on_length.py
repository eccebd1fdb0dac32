"""A condition on N alone changes the mean of a die's statistic by a finite sum."""

from collections import Counter

import pytest
from gmpy2 import mpq

from propp.errors import Declined
from propp.formula.exact import evaluate
from propp.games.die.model import DieModel
from propp.lattice.conditions import mean_with_conditions
from propp.lattice.walk import Walk
from propp.rules.dice import Leader, Overtake
from propp.syntax.statistic import StatisticParser

NAMES = "X1", "X2", "X3"
FAIR, LOADED = (mpq(1, 3),) * 3, (mpq(9, 10), mpq(3, 50), mpq(1, 25))


def mean(text, chances, rule):
    model = DieModel(Walk(chances, rule), 10**8)
    return mean_with_conditions(model.mean, model.law, read(text), NAMES)


def read(text):
    return StatisticParser(text, [*NAMES, "N"], None).read()


def enumerated(text, chances, rule, horizon):
    """Return the part of the mean that the rounds up to the horizon give, and the chance of the others."""
    live, total, statistic = {(0, 0, 0): mpq(1)}, mpq(0), read(text)
    for length in range(1, horizon + 1):
        before, live = live, Counter()
        for counts, chance in before.items():
            for face, p in enumerate(chances):
                after = tuple(x + (i == face) for i, x in enumerate(counts))
                if rule.is_met(after, face):
                    total += chance * p * evaluate(statistic, dict(zip(NAMES, after, strict=True), N=length))
                else:
                    live[after] += chance * p
    return total, sum(live.values())


@pytest.mark.parametrize(("chances", "rule"), [(FAIR, Overtake(1)), (FAIR, Leader(1)), (LOADED, Overtake(2))])
@pytest.mark.parametrize(
    ("text", "finally_"),
    [
        ("N > 10", 1),
        ("min(N,12)", 12),
        ("N = 5 or 2*N < 5", 0),
        ("1/min(N,7)", mpq(1, 7)),
        ("X2/N*(N <= 9)", 0),
    ],
)
def test_a_statistic_that_ends_up_constant_has_a_rational_mean(chances, rule, text, finally_):
    short, rest = enumerated(text, chances, rule, 13)
    assert mean(text, chances, rule) == short + rest * finally_


@pytest.mark.parametrize("text", ["max(N,5)", "abs(N-4)*X2/N"])
def test_other_statistics_have_certified_digits(text):
    short, _ = enumerated(text, LOADED, Overtake(1), 30)
    assert float(mean(text, LOADED, Overtake(1))) == pytest.approx(float(short), rel=1e-7)


@pytest.mark.parametrize("text", ["X1 > X2", "1/N", "1/max(N-1,1)"])
def test_other_conditions_are_declined(text):
    with pytest.raises(Declined):
        mean(text, FAIR, Overtake(1))
