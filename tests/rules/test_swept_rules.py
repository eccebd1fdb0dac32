"""The sweep under any rule, against enumeration and known values."""

import pickle
from collections import Counter

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.errors import DivergentError, UndecidedError, UndefinedError
from propp.formula.exact import evaluate
from propp.lattice.any_rule.ending import require_ending
from propp.lattice.any_rule.law import law
from propp.lattice.any_rule.mean import bounds, require_mean, swept_mean
from propp.lattice.any_rule.tail import longest_round, tail_of
from propp.lattice.any_rule.walk import RuleWalk
from propp.rules.condition import AllOf, AnyOf, AtLeast, Pattern, holds
from propp.syntax.rule import parse_rule
from propp.syntax.statistic import StatisticParser

BUDGET = 10**9
SIX = ",".join(["1/6"] * 6)


def game(until, p, statistic="N"):
    chances = tuple(map(mpq, p.split(","))) if "," in p else (mpq(p), 1 - mpq(p))
    names = tuple(f"X{i + 1}" for i in range(len(chances))) if "," in p else ("H", "T")
    rule = parse_rule(until, names)
    return rule.at(0), chances, StatisticParser(statistic, [*names, "N"], None, rule.patterns()).read(), names


def enumerated(condition, chances, horizon):
    """Return the law of all counts and N, toss by toss."""
    going, ends = {(): mpq(1)}, Counter()
    for n in range(1, horizon + 1):
        tossed = {
            (*word, face): mass * p for word, mass in going.items() for face, p in enumerate(chances) if p
        }
        going = {}
        for word, mass in tossed.items():
            counts = [word.count(face) for face in range(len(chances))]
            if holds(condition, counts, word):
                ends[(*counts, n)] += mass
            else:
                going[word] = mass
    return ends


@st.composite
def games(draw):
    faces = draw(st.integers(2, 3))
    weights = draw(st.tuples(*[st.integers(0, 3)] * faces).filter(any))
    form = st.tuples(*[st.integers(-2, 2)] * faces).filter(lambda w: 1 in w or -1 in w)
    line = st.builds(AtLeast, form, st.integers(-2, 4))
    equality = line.map(lambda x: AllOf((x, AtLeast(tuple(-w for w in x.weights), -x.bound))))
    word = st.lists(st.integers(0, faces - 1), min_size=1, max_size=3).map(lambda x: Pattern(tuple(x)))
    condition = st.recursive(
        line | equality | word,
        lambda part: st.tuples(part, part).map(AllOf) | st.tuples(part, part).map(AnyOf),
        max_leaves=4,
    )
    kept = draw(st.lists(st.integers(0, faces - 1), unique=True))
    return draw(condition), tuple(mpq(w, sum(weights)) for w in weights), kept


@settings(max_examples=100, derandomize=True, deadline=None)
@given(games(), st.sampled_from(["X1 - X2", "min(X1,2) - abs(X2-1)", "(X1 > X2)/max(X2,1)", "X1/N"]))
def test_random_rules_agree_with_enumeration(drawn, text):
    condition, chances, kept = drawn
    ends, expected = enumerated(condition, chances, 6), Counter()
    for outcome, mass in ends.items():
        expected[(*(outcome[face] for face in kept), outcome[-1])] += mass
    assert law(condition, chances, 6, kept, BUDGET) == expected

    walk = RuleWalk(condition, chances)
    tail, alive = tail_of(walk), 1 - sum(law(condition, chances, 60, [], BUDGET).values())
    assert tail.exponent or not tail.constant * tail.rate**60 < float(alive) * 0.999
    assert not alive or (longest_round(walk) or 61) > 60

    statistic = StatisticParser(text, [*walk.names, "N"], None).read()
    low, high = bounds(condition, chances, statistic, walk.names, 3)
    for outcome in (outcome for outcome in ends if outcome[-1] >= 3):
        assert (
            low - 1e-9
            <= evaluate(statistic, dict(zip((*walk.names, "N"), outcome, strict=True)))
            <= high + 1e-9
        )


@pytest.mark.parametrize(
    ("until", "p", "statistic", "tail", "decimal"),
    [
        ("2*H - 3*T >= 1", "9/10", "H/N", None, "0.9664290792405521994792948473534355203897"),
        ("2*H - 3*T >= 1", "9/10", "N", None, "1.276250175754742385878675238745610764732"),
        ("H > T and N >= 10", "4/5", "H/N", None, "0.8020936912762371591673326472322155949811"),
        ("H - T = 3 or TTTT", "7/10", "N", None, "6.889104522117727817715024713946183058544"),
        ("HH", "1/2", "(H/N)^2", (mpq(2), mpq(81, 100)), "0.4621317715733880943493949754084922427411"),
        ("HHT or HTT", "1/2", "HHT", None, "0.6666666666666666666666666666666666666667"),
        ("abs(H-T) = 2", "1/2", "1/N", None, "0.3465735902799726547086160607290882840378"),
        ("H - T = 3 or T - H = 5", "9/19", "H > T", None, "0.5241713826520857561159911442500088537484"),
        ("min(X1,X2,X3,X4,X5,X6) >= 1", SIX, "1/N", None, "0.07915626983545683086642327300639620268338"),
    ],
)
def test_certified_digits(until, p, statistic, tail, decimal):
    mean = swept_mean(*game(until, p, statistic), BUDGET, tail)
    assert mean.decimal(40) == decimal
    assert pickle.loads(pickle.dumps(mean)).decimal(3) == mean.decimal(3)


@pytest.mark.parametrize(
    ("until", "p", "statistic", "rest"),
    [
        ("2*H - 3*T >= 1", "1/2", "N <= 10", 0),
        ("2*H - 3*T >= 1", "3/5", "N > 10", 1),
        ("2*H - 3*T >= 1", "3/5", "min(N,9)", 9),
        ("HTH", "1/3", "(N < 8)*2^H", 0),
        ("H > T or N = 10", "1/2", "N!/H!", 0),
        ("HH or T = 3", "1/2", "abs(H-T)/N", 0),
    ],
)
def test_finite_sums_are_exact(until, p, statistic, rest):
    condition, chances, formula, names = asked = game(until, p, statistic)
    ends = enumerated(condition, chances, 10)
    values = (evaluate(formula, dict(zip((*names, "N"), x, strict=True))) for x in ends)
    expected = rest + sum((value - rest) * mass for value, mass in zip(values, ends.values(), strict=True))
    assert swept_mean(*asked, BUDGET) == expected


@pytest.mark.parametrize(
    ("until", "p", "error"),
    [
        ("2*H - 3*T >= 1", "3/5", None),
        ("2*H - 3*T = 1", "3/5", None),
        ("HH and H > T", "1/2", None),
        ("X1 = X2 and X2 = X3", "1/3,1/3,1/3", None),
        ("max(H,T) = 1000000", "1/3", None),
        ("2*H - 3*T >= 1", "1/2", DivergentError),
        ("2*H - 3*T = 1", "9/10", DivergentError),
        ("H > T and N = 100", "9/10", DivergentError),
        ("HT", "1", DivergentError),
        ("HT and HH", "1/2", DivergentError),
        ("X1 > X3 or X2 > X3", "1/4,1/4,1/2", DivergentError),
        ("X1 = X2 and X2 = X3 and X3 = X4", "1/4,1/4,1/4,1/4", UndecidedError),
    ],
)
def test_whether_a_round_ends(until, p, error):
    if error:
        with pytest.raises(error):
            require_ending(*game(until, p)[:2])
    else:
        assert require_ending(*game(until, p)[:2]) is None


@pytest.mark.parametrize("method", [swept_mean, require_mean])
@pytest.mark.parametrize(
    ("until", "p", "statistic", "error", "words"),
    [
        ("2*H - 3*T >= 1", "3/5", "N", DivergentError, "does not exist"),
        ("2*H - 3*T >= 1", "9/10", "2^N", DivergentError, "does not exist"),
        ("HH", "1/2", "(5/4)^N", DivergentError, "does not exist"),
        ("H > T and N >= 10", "1/2", "N", DivergentError, "does not exist"),
        ("HTH", "1/2", "1/(N-500)", UndefinedError, "N = 500"),
        ("2*H - 3*T >= 1", "9/10", "1/T", UndefinedError, "T = 0"),
        ("HH", "1/2", "(N < 5)/(N-20)", UndefinedError, "N = 20"),
        ("X1 > X2 or X1 > X3", "1/3,1/3,1/3", "N", UndecidedError, "no geometric bound"),
    ],
)
def test_refusals_give_their_reason(method, until, p, statistic, error, words):
    with pytest.raises(error, match=words):
        method(*game(until, p, statistic), BUDGET)


def test_a_critical_rule_encloses_a_bounded_statistic():
    condition, chances, *_ = asked = game("2*H - 3*T >= 1", "3/5", "1/N")
    ball, ends = swept_mean(*asked, 10**8).ball(8), law(condition, chances, 400, [], BUDGET)
    low = sum(mass / n for (n,), mass in ends.items())
    assert ball.upper() > float(low) and ball.lower() < float(low + (1 - sum(ends.values())) / 400)
