"""The sums at each length against enumeration, and their limits against means known otherwise."""

from fractions import Fraction
from functools import reduce

import dice
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.base.balls import arb
from propp.base.numbers import precision, to_ball
from propp.lattice.fair.rational_statistic import quotient
from propp.lattice.fair.reflection import Transfer
from propp.lattice.fair.richardson import applies, extrapolate
from propp.lattice.walk import Walk
from propp.rules.dice import Leader, Overtake
from propp.syntax.parser import parse


def game(faces, statistic, lead=1, leader=False):
    walk = Walk((mpq(1, faces),) * faces, (Leader if leader else Overtake)(lead))
    return walk, parse(statistic, (*walk.names, "N"))


def hull(faces, statistic, digits, lead=1):
    estimates = extrapolate(*game(faces, statistic, lead), digits)
    assert len({str(x.mid().man_exp()) for x in estimates}) == 3
    with precision(300):
        return reduce(arb.union, estimates)


def check_sum(faces, lead, statistic, length):
    walk, formula = game(faces, statistic, lead)
    law = dice.by_states([Fraction(1, faces)] * faces, "overtake", lead, length)
    with precision(200):
        total = sum(Transfer(quotient(formula, walk.names), lead).terms(length))
        assert abs(total - to_ball(dice.partial_mean(statistic, law))) < 1e-40


@pytest.mark.parametrize(
    ("faces", "lead", "statistic"),
    [
        (3, 1, "X1/(X1+X2+X3)"),
        (3, 4, "(X2-X1)^2/(N^2+1)+X3"),
        (4, 1, "X2*X3/N^2-1/(X1+1)"),
        (5, 1, "X5^3/(2*X2+1)/(N+X1-X1)"),
        (6, 1, "(X1-3*X4+N)*X6/N"),
    ],
)
def test_the_transfer_gives_the_sums_of_enumeration(faces, lead, statistic):
    check_sum(faces, lead, statistic, 14)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(3, 5), st.integers(1, 3), st.lists(st.integers(-2, 2), min_size=4, max_size=4))
def test_any_product_of_the_counts(faces, lead, powers):
    names = ["X1", "X2", f"X{faces}", "N"]
    check_sum(faces, lead, "*".join(f"({x}+1)^({e})" for x, e in zip(names, powers, strict=True)), 8)


@pytest.mark.parametrize(
    ("faces", "statistic", "digits", "mean"),
    [
        (3, "X1/N", 28, "0.4412415549590486364536457170468"),
        (3, "X3/N", 25, "0.157370733709061054941599519876"),
        (4, "X1/N", 13, "0.29968739520792"),
        # Wald: each count has the mean E[N]/k.
        (3, "X2", 25, "1"),
        (6, "6*X1", 14, "1.2553807047879964111998777277722"),
        (5, "1/N", 20, "0.88269863988704141594917544985490"),
    ],
)
def test_known_means(faces, statistic, digits, mean):
    ball = hull(faces, statistic, digits)
    with precision(300):
        assert abs(ball - arb(mean)) < arb(10) ** -digits


@pytest.mark.parametrize("lead", [1, 3])
def test_the_shares_add_up_to_one(lead):
    shares = [hull(3, f"X{i}/N", 25, lead) for i in (1, 2, 3)]
    with precision(300):
        assert abs(sum(shares) - 1) < 1e-25


@pytest.mark.parametrize(("faces", "digits"), [(3, 25), (4, 10)])
def test_a_denominator_of_several_counts(faces, digits):
    rest = "+".join(f"X{i}" for i in range(2, faces + 1))
    first, second = (hull(faces, f"{top}/({rest}+1)", digits) for top in ("X1", "(N+1)"))
    with precision(300):
        assert abs(second - first - 1) < arb(10) ** -digits


def test_a_mean_of_zero():
    assert abs(hull(3, "X2-X1", 20)) < 1e-20


@pytest.mark.parametrize(
    "statistic",
    [
        "X1^2",  # no mean
        "(X2-X1)^3",
        "1/(X3-X1+2)",  # small where the long rounds are
        "N/((X3-X1)^2+N)",
        "X1/(N+10^20)",  # its series begins far beyond the sums
        "N^2/(N^2+10^9*(X3-X1)^2)",
        "X1/2^N",
        "1/binomial(N,X3)",
        "(X1/N)^1000",
        "X1+X2+X3-N",
    ],
)
def test_statistics_without_the_series_are_declined(statistic):
    assert not applies(*game(3, statistic))
    assert extrapolate(*game(3, statistic), 25) is None


def test_other_games_are_declined():
    walk, statistic = game(3, "X1/N")
    assert applies(walk, statistic)
    assert applies(*game(3, "(X2-X1)^2"))
    assert not applies(Walk((mpq(1, 2), mpq(1, 4), mpq(1, 4)), Overtake(1)), statistic)
    for other in game(3, "X1/N", leader=True), game(7, "X1/N"), game(4, "X1/N", 2), game(3, "X1/N", 11):
        assert not applies(*other)
