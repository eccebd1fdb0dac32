"""Statistics of a die whose bounds need the walls, residues, or factors set against each other."""

from fractions import Fraction as F
from functools import cache

import dice
import oracles
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.base.numbers import precision, to_ball
from propp.errors import UndecidedError
from propp.formula.exact import evaluator
from propp.lattice.mean import size_of
from propp.lattice.walk import Walk
from propp.rules.dice import Leader, Overtake
from propp.syntax.parser import parse

BOUNDED = [
    "X1/(X1+X2)",
    "1/binomial(N,X3)",
    "1/(X1-X2) + 1/(1+X1^2)",
    "1/((2*X1-2*X2+1)*(X3^2-2))",
    "1/(2*X1*X2-1)",
    "factorial(X1)*factorial(X2)*factorial(X3)/factorial(N)",
    "1/rising(X1+1,X2) - 1/falling(N,X3)",
    "binomial(X1+X2,X2)/binomial(N,X2)",
    "rising(X1,X3)/rising(N,X3)",
    "X3^2/(1+X3^2) + 2^X2/(1+2^X2)",
    "(X1/N)^X2 + 1/(1+X1)^X3",
]
SHAPES = [
    *BOUNDED,
    "A/B",
    "A^2/(B*D)",
    "1/binomial(A,B)",
    "1/rising(A,B)",
    "1/falling(A,B)",
    "factorial(A)/factorial(B)",
    "A/(1+A^2)",
    "binomial(A,D)/binomial(B,D)",
    "falling(A,D)/falling(B,D)",
    "rising(A,D)/rising(B,D)",
    "1/(A*B+D)",
    "A^B",
    "(1/A)^B",
    "rising(A,2)/rising(B,2)",
    "X1*X2/(3+X1^2*X2/2)",
    "1/A+1/B",
    "1/rising(X2+1/2,A)",
]
FORMS = [
    "X1",
    "X2",
    "X3",
    "N",
    "X1+X2",
    "X2+X3",
    "X1+1",
    "X2-X1",
    "X1-X3",
    "N-X3",
    "2*X2-1",
    "X1+X2+1",
    "N-4",
    "X3-X2+2",
]
GAMES = st.tuples(
    st.lists(st.integers(0, 3), min_size=3, max_size=4).filter(any), st.booleans(), st.integers(1, 3)
)


@cache
def ends(present, leader, lead):
    return list(dice.by_states([int(p) for p in present], "leader" if leader else "overtake", lead, 12))


def walk_and_ends(game):
    weights, leader, lead = game
    weights = [weights[0] or int(leader), *weights[1:]]
    walk = Walk(tuple(mpq(w, sum(weights)) for w in weights), (Leader if leader else Overtake)(lead))
    return walk, ends(tuple(map(bool, weights)), leader, lead)


@given(GAMES, st.lists(st.integers(-3, 3), min_size=4, max_size=4))
def test_the_floors_of_a_wall_hold_on_it(game, weights):
    walk, outcomes = walk_and_ends(game)
    weights = [mpq(w) for w in weights[: len(walk.chances)]]
    for x in outcomes:
        on = [
            i
            for i in walk.walls
            if i is None
            or walk.rule.lead == (x[0] - x[i] if isinstance(walk.rule, Leader) else x[i] - x[i + 1])
        ]
        value = sum(w * n for w, n in zip(weights, x, strict=True))
        assert on and all(a + b * sum(x) <= value for i in on for a, b in walk.floors(weights, i))


@given(GAMES, st.sampled_from(SHAPES), st.tuples(*[st.sampled_from(FORMS)] * 3), st.integers(1, 8))
@settings(max_examples=120)
def test_a_bound_holds_at_every_end_and_leaves_no_pole(game, shape, forms, start):
    walk, outcomes = walk_and_ends(game)
    text = shape.translate({ord(name): f"({form})" for name, form in zip("ABD", forms, strict=True)})
    try:
        sign, low, high = size_of(walk, parse(text, [*walk.names, "N"]), start)
    except UndecidedError:
        return
    value = evaluator(parse(text, [*walk.names, "N"]))
    with precision(100):
        for x in (x for x in outcomes if sum(x) >= start):
            exact = value(dict(zip(walk.names, x, strict=True), N=sum(x)))
            assert sign * exact >= 0 and not to_ball(abs(exact)) < low.at(sum(x))
            assert high is None or not to_ball(abs(exact)) > high.at(sum(x))


@pytest.mark.parametrize("statistic", BOUNDED)
@pytest.mark.parametrize(("until", "lead"), [("overtake", 1), ("leader", 2)])
def test_means_agree_with_enumeration(statistic, until, lead):
    chances = dice.chances_of("997/1000,2/1000,1/1000")
    expected = dice.partial_mean(statistic, dice.by_states(chances, until, lead, 14))
    assert abs(F(propp.Die(chances, until, lead).mean(statistic).decimal(16)) - expected) < 1e-12


@pytest.mark.parametrize("statistic", BOUNDED[:2])
def test_the_mean_and_variance_for_a_mildly_loaded_die(statistic):
    die, value = propp.Die("1/2,1/3,1/6"), oracles.formula(statistic)
    law = [(p, value(X1=a, X2=b, X3=c, N=a + b + c)) for (a, b, c), p in die.outcomes(90).items()]
    first, second = (sum(float(p) * float(x) ** e for p, x in law) for e in (1, 2))
    assert abs(float(die.mean(statistic).decimal(10)) - first) < 1e-6
    assert abs(float(die.variance(statistic).decimal(10)) - second + first**2) < 1e-6


@pytest.mark.parametrize("statistic", ["X2/(X2+X3+1)", "rising(X2,2)/rising(X2+X3+1,2)", "X2/(1+X2^2)"])
def test_a_bounded_quotient_has_a_mean_where_the_length_has_none(statistic):
    walk = Walk((mpq(1, 4),) * 4, Leader(1))
    assert size_of(walk, parse(statistic, walk.names), 1).high.most(1) < 5


@pytest.mark.parametrize(
    ("faces", "statistic", "error"),
    [
        ("2/5,3/10,1/5,1/10", "X1/(X1+X2)", propp.UndefinedError),
        ("1/2,1/3,1/6", "1/binomial(X2,X1)", propp.UndefinedError),
        ("1/2,1/3,1/6", "1/(X1+X2-5001)", UndecidedError),
        ("1/2,1/3,1/6", "1/(X3^2-1000000)", UndecidedError),
        ("1/2,1/3,1/6", "1/binomial(5000,X3)", UndecidedError),
        ("1/2,1/3,1/6", "2^N/(X1+X2)", propp.DivergentError),
        (3, "N^3/(X1+X2)", propp.DivergentError),
    ],
)
def test_poles_and_divergent_means_are_refused(faces, statistic, error):
    with pytest.raises(error):
        propp.Die(faces).mean(statistic)
