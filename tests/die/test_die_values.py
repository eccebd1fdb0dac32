import math
import pickle
from fractions import Fraction as F
from itertools import pairwise

import dice
import mpmath
import oracles
import pytest
from flint import fmpz_mat
from gmpy2 import mpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import propp
from propp.base.balls import arb
from propp.base.numbers import precision, to_ball
from propp.errors import UndecidedError
from propp.games.die.model import DieModel
from propp.games.game import model_of
from propp.lattice import short_rounds
from propp.lattice.mean import LatticeMean
from propp.lattice.statistic_bound import Sizes
from propp.lattice.sweep import Sweep
from propp.lattice.tail_bound import tail_of
from propp.lattice.walk import Walk
from propp.rules.dice import Overtake
from propp.syntax.parser import parse
from propp.values.enclosed import Enclosed

RULES = st.sampled_from(["overtake", "leader"])
WEIGHTS = st.lists(st.integers(0, 4), min_size=3, max_size=4).filter(any)


def game(weights, until, lead):
    chances = [F(w, sum(weights)) for w in weights]
    try:
        return chances, propp.Die(chances, until, lead)
    except propp.DivergentError:
        assume(False)


def on_the_lattice(die, statistic):
    return Enclosed(LatticeMean(model_of(die).walk, model_of(die).statistic(statistic), die.budget))


@pytest.mark.parametrize(
    ("statistic", "faces", "until", "lead", "expected"),
    [
        ("X1/N", "3/4,1/4", "leader", 1, "0.906899682117"),
        ("X1/N", "3/4,1/4", "overtake", 2, "0.863046217355"),
        ("X1/N", "2/3,1/6,1/6", "leader", 1, "0.859410505781"),
        ("X2/N", "7/10,1/5,1/10", "leader", 2, "0.116376777340"),
        ("X1/N", "1/2,1/3,1/6", "overtake", 1, "0.563619224933"),
        ("N", "1/2,1/3,1/6", "overtake", 2, "4.059935895057"),
        ("X4/N", "2/5,3/10,1/5,1/10", "overtake", 1, "0.047574964565"),
        ("1/N", 3, "overtake", 1, "0.770005190685"),
        ("1/N", 6, "overtake", 1, "0.905301402"),
    ],
)
def test_known_means_by_the_lattice_and_by_rolling(statistic, faces, until, lead, expected):
    die = propp.Die(faces, until, lead)
    found = die.mean(statistic).decimal(9 if faces == 6 else 30)
    assert abs(F(found) - F(expected)) <= F(1, 10 ** len(expected.partition(".")[2]))
    assert abs(die.simulate(statistic, 10**6, seed=1).z(float(expected))) < 4


@given(WEIGHTS, RULES, st.integers(1, 3))
@settings(max_examples=25)
def test_the_law_is_that_of_all_roll_sequences(weights, until, lead):
    chances, die = game(weights, until, lead)
    horizon = 10 - len(weights)
    expected = dice.by_sequences(chances, until, lead, horizon)
    assert die.outcomes(horizon) == expected == dice.by_states(chances, until, lead, horizon)
    lengths = {sum(x) for x in expected}
    assert die.lengths(horizon) == {n: sum(p for x, p in expected.items() if sum(x) == n) for n in lengths}


@pytest.mark.parametrize("lead", [1, 3])
def test_far_chances_are_those_of_the_reflection_determinant(lead):
    chances = dice.chances_of("5/11,4/11,2/11")
    law = propp.Die(chances, lead=lead).outcomes(150)
    for end in list(law)[-20:]:
        face = next(i for i in range(2) if end[i] - end[i + 1] == lead)
        shifted = [n - (i == face) + lead * i for i, n in enumerate(end)]
        matrix = fmpz_mat([[math.perm(n, lead * i) for n in shifted] for i in range(3)])
        paths = F(math.factorial(sum(end) - 1) * int(matrix.det()), math.prod(map(math.factorial, shifted)))
        assert law[end] == paths * math.prod(p**n for p, n in zip(chances, end, strict=True))


STATISTICS = st.sampled_from(
    [
        "X1/N",
        "(X1-X3)^2",
        "X2/(X1+1) - N",
        "(-1)^X2*X3",
        "1/(2*X2-1)",
        "rising(X1,3)/rising(N,3)",
        "binomial(N,X2)/2^N",
        "1/factorial(X2)",
        "2^(X2-X1)/N",
        "X1*X2/(N^2-2)",
        "0^X3 + 3/(N+X2)^2",
    ]
)


@given(WEIGHTS, RULES, st.integers(1, 3), STATISTICS, st.integers(3, 9))
def test_the_bounds_hold_at_every_outcome(weights, until, lead, statistic, start):
    chances, die = game(weights, until, lead)
    value, walk = oracles.formula(statistic), model_of(die).walk
    with precision(100):
        _, low, high = size = Sizes(walk.names, walk.floors, start).of(parse(statistic, [*walk.names, "N"]))
        for x in dice.by_states(chances, until, lead, 12):
            if (n := sum(x)) >= start:
                exact = value(N=n, **dict(zip(walk.names, x, strict=True)))
                assert size.sign * exact >= 0
                assert not to_ball(abs(exact)) < low.at(n) and not to_ball(abs(exact)) > high.at(n)


@given(WEIGHTS, st.integers(1, 3))
@pytest.mark.parametrize("until", ["overtake", "leader"])
def test_the_tail_bound_holds(until, weights, lead):
    _, die = game(weights, until, lead)
    law, left = die.lengths(40), mpq(1)
    with precision(600):
        tail = tail_of(model_of(die).walk)
        for n in range(1, 41):
            left -= law.get(n, 0)
            assert not to_ball(left) > tail.constant * tail.rate**n * arb(n) ** to_ball(-tail.exponent)


@pytest.mark.parametrize(("faces", "horizon"), [(3, 600), (4, 200), (5, 100)])
def test_the_tail_bound_of_a_fair_die_is_off_by_about_two(faces, horizon):
    die = propp.Die(faces)
    tail = tail_of(model_of(die).walk)
    bound = float(tail.constant) * horizon ** -float(tail.exponent)
    assert 2 < bound / float(1 - sum(die.lengths(horizon).values())) < 3.5


@given(STATISTICS, RULES, st.integers(1, 2))
@settings(max_examples=15)
def test_means_agree_with_a_direct_sum(statistic, until, lead):
    chances = dice.chances_of("97/100,2/100,1/100")
    expected = dice.partial_mean(statistic, dice.by_states(chances, until, lead, 26))
    assert abs(F(propp.Die(chances, until, lead).mean(statistic).decimal(25)) - expected) < 1e-11


@given(WEIGHTS, RULES, STATISTICS)
@settings(max_examples=30)
def test_rough_enclosures_contain_fine_ones(weights, until, statistic):
    _, die = game(weights, until, 1)
    try:
        source = LatticeMean(model_of(die).walk, model_of(die).statistic(statistic), 10**8)
    except (UndecidedError, propp.DivergentError):
        assume(False)
    balls = [source._sweep(bits, 10**7).ball for bits in (3, 8, 30)]
    assert all(a.overlaps(b) for a, b in pairwise([*balls, balls[0]]))


@pytest.mark.parametrize("until", ["overtake", "leader"])
@pytest.mark.parametrize("faces", ["4/5,3/20,1/20", "0.8000000000000001,0.1,0.0999999999999999"])
def test_a_sweep_that_narrows_stays_just_below_the_exact_law(faces, until):
    die = propp.Die(faces, until, lead=2)
    exact, sweep = die.lengths(120), Sweep(model_of(die).walk, [], 0, bits=90)
    first, ended = sweep.limbs, 0
    while sweep.length < 120 and not sweep.over:
        ends = sweep.roll()
        chance = sum(ends.masses) / ends.scale
        ended += chance
        assert chance <= exact.get(ends.length, 0)
        assert 0 <= 1 - ended - sweep.alive() < mpq(1, 2**88)
    assert sweep.limbs < first


@given(WEIGHTS, RULES, st.integers(1, 9), st.integers(0, 5))
@settings(max_examples=40)
def test_a_horizon_drops_only_rounds_that_end_after_it(weights, until, lead, more):
    chances, die = game(weights, until, lead)
    assert die.outcomes(lead + more) == dice.by_states(chances, until, lead, lead + more)


@pytest.mark.parametrize(("until", "ways"), [("overtake", 2), ("leader", 1)])
def test_the_first_chances_of_a_large_lead(until, ways):
    assert propp.Die(3, until=until, lead=1000).lengths(1002)[1000] == mpq(ways, 3**1000)


def test_walds_identities():
    die = propp.Die("1/2,3/10,1/5", lead=2)
    length = F(die.mean("N").decimal(30))
    assert abs(F(die.mean("X2").decimal(30)) - length * F(3, 10)) < 1e-28
    assert abs(F(die.variance("X1 - N/2").decimal(20)) - length / 4) < 1e-18
    assert die.mean("(21/20)^X3*(100/101)^N").decimal(15) == "1.00000000000000"


def test_two_faces_are_the_coin():
    die, coin = propp.Die("3/5,2/5", "leader", 2), propp.Coin("3/5", 2)
    assert die.mean("X1/N") == coin.mean("H/N") and die.variance("X2/N") == coin.variance("T/N")
    assert (
        die.outcomes(9) == coin.outcomes(9) == dice.by_sequences(dice.chances_of("3/5,2/5"), "leader", 2, 9)
    )
    assert propp.Die(2).family("X1/(N+r)", "r")[300] == propp.Coin().family("H/(N+r)", "r")[300]


def test_the_fair_three_sided_die_exactly():
    die = propp.Die(3)
    assert die.mean("N") == 3
    assert die.mean("1/N") == propp.Value({"log(3)": "1/2", "sqrt(3)*pi": "1/2", "1": "-5/2"})

    def density(angle):
        x = (1 + 2 * mpmath.cos(angle)) / 3
        return mpmath.polylog(2, x) * (1 - x) / x * mpmath.sin(angle) ** 2

    with mpmath.workdps(70):
        expected = mpmath.quad(density, [0, 1, 2, mpmath.pi]) * 2 / mpmath.pi
    assert oracles.agree(die.mean("1/N^2").decimal(300), expected, 50)


@pytest.mark.parametrize("faces", [3, 4])
@pytest.mark.parametrize(
    ("statistic", "lead", "digits"),
    [
        ("1/N", 1, 6),
        ("1/(N-1) + 1/(N+4)", 2, 5),
        ("(-1)^N/N^3", 3, 7),
        ("N^2/2^N", 4, 25),
        ("1/N!", 2, 12),
        ("binomial(2N,N)/(4^N*(N^2+1))", 2, 8),
    ],
)
def test_fair_dice_by_recurrence_and_on_the_lattice(faces, statistic, lead, digits):
    die = propp.Die(faces, lead=lead)
    assert die.mean(statistic).ball(400).overlaps(on_the_lattice(die, statistic).ball(3 * digits))


@pytest.mark.parametrize("e", [1, 2, 3, 4])
def test_a_power_of_a_statistic_that_is_zero_at_some_outcomes(e):
    die = propp.Die("3/4,1/6,1/12", lead=2)
    found = die.mean(f"(X3/(X1+2) - X2/N)^{e}").decimal(12)
    law = die.outcomes(80).items()
    expected = sum(p * (mpq(c, a + 2) - mpq(b, a + b + c)) ** e for (a, b, c), p in law)
    assert abs(mpq(found) / expected - 1) < 1e-11


def test_a_statistic_that_cannot_vary_is_exact():
    assert propp.Die("1,0,0", lead=3).mean("X1/2^N") == F(3, 8)
    assert propp.Die("0,1,0", lead=3).variance("X2/2^N") == 0
    assert propp.Die("2/3,1/3,0").variance("2^-X3") == propp.Die(6).mean("0") == 0
    with pytest.raises(propp.UndefinedError):
        propp.Die("2/3,1/3,0").mean("1/X3")


def test_what_the_budget_cannot_reach_is_said():
    value = propp.Die(3, budget=10**7).mean("X1/N")
    with pytest.warns(propp.ProppWarning, match="30 digits could not be certified.*between 0.44"):
        assert "0.441241".startswith(value.decimal(30)[:-1])
    low, high = value.enclosure()
    assert value.exact is None and F(low) < F("0.4412413") < F(high) < F(low) + F(1, 1000)


def test_tables_and_pickles():
    family = pickle.loads(pickle.dumps(propp.Die("1/2,1/3,1/6", lead="d").family("N", "d")))
    assert list(family.decimals(range(1, 3), 13))[1] == "4.059935895057"
    assert pickle.loads(pickle.dumps(family[2])).decimal(8) == "4.0599359"
    spread = propp.Die(4, lead=1).family("1/(N+r)", "r", variance=True)[0]
    assert spread.ball(30).overlaps(propp.Die(4).variance("(X1+X2+X3+X4)/N^2").ball(20))


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: propp.Die("1/2,1/3"), propp.InputError, "sum to 5/6"),
        (lambda: propp.Die("3/2,-1/2"), propp.InputError, "between 0 and 1"),
        (lambda: propp.Die(1), propp.InputError, "at least 2"),
        (lambda: propp.Die(6, "first"), propp.InputError, "overtake, leader or a condition"),
        (lambda: propp.Die("1/6,1/3,1/2"), propp.DivergentError, "may never end"),
        (lambda: propp.Die("0,0,1"), propp.DivergentError, "may never end"),
        (lambda: propp.Die("1/3,1/2,1/6", "leader"), propp.DivergentError, "may never end"),
        (lambda: propp.Die(3).mean("N^2"), propp.DivergentError, r"n\^\(-3/2\)"),
        (lambda: propp.Die(3).variance("X1"), propp.DivergentError, "variance does not exist"),
        (lambda: propp.Die(4).mean("(-1)^N*N^3"), propp.DivergentError, "does not exist"),
        (lambda: propp.Die(3, "leader").mean("X2"), propp.DivergentError, "does not exist"),
        (lambda: propp.Die("1/4,1/4,1/2").mean("N"), propp.DivergentError, "does not exist"),
        (lambda: propp.Die("1/2,1/3,1/6").mean("2^N"), propp.DivergentError, "0.90856"),
        (lambda: propp.Die(6).mean("1/X1"), propp.UndefinedError, "X1 = 0"),
        (lambda: propp.Die(6).mean("1/(N-7)"), propp.UndefinedError, "N = 7"),
        (lambda: propp.Die(3).mean("1/(N-5000)"), propp.UndefinedError, "N = 5000"),
        (lambda: propp.Die("1/2,1/3,1/6").mean("1/(X1-900)"), propp.LimitError, "cannot be ruled out"),
        (lambda: propp.Die(20, lead=5, budget=10**8).mean("1/N"), propp.LimitError, "too large"),
        (lambda: propp.Die(6, budget=10**7).outcomes(500), propp.LimitError, "too large"),
        (lambda: propp.Die(6).mean("X7"), propp.InputError, "unknown name"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_a_pole_that_cannot_be_met_is_harmless():
    chances = dice.chances_of("97/100,2/100,1/100")
    expected = dice.partial_mean("1/(N-2) + 1/X1", dice.by_states(chances, "leader", 1, 26))
    assert abs(F(propp.Die(chances, "leader").mean("1/(N-2) + 1/X1").decimal()) - expected) < 1e-12


@settings(max_examples=25)
@given(
    st.lists(st.integers(0, 3), min_size=3, max_size=5).filter(lambda weights: 0 < weights[0] >= weights[1]),
    st.integers(1, 7),
    st.data(),
)
def test_short_rounds_have_the_law_that_the_lattice_gives(weights, lead, data):
    walk = Walk(tuple(mpq(w, sum(weights)) for w in weights), Overtake(lead))
    faces = sorted(data.draw(st.sets(st.sampled_from(walk.names))))
    swept = DieModel(walk, 10**9).law(2 * lead - 1, faces)
    assert list(short_rounds.ends(walk, 2 * lead - 1, faces)) == list(swept.items())


def test_the_first_lengths_at_a_large_lead():
    lead = 10**5
    law = propp.Die(6, lead=lead).lengths(lead + 10)
    assert len(law) == 11 and law[lead] * 6**lead == 5 and law[lead + 1] * 6 ** (lead + 1) == 5 * 4 * lead
