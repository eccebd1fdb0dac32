"""A rule has the class of what it means, and the verifier agrees by its own argument."""

from dataclasses import asdict, replace
from itertools import pairwise, product
from math import gcd

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.formula.exact import evaluate
from propp.formula.printing import plain
from propp.games.coin.family_rule import family_rule
from propp.rules.classify import coin_rule, die_rule
from propp.rules.coin import Ahead, FirstTo, FixedLength, Tie
from propp.rules.condition import AllOf, AtLeast, holds
from propp.rules.dice import Leader, Overtake
from propp.rules.integer_points import PointSearch
from propp.syntax.rule import parse_rule
from propp.verifier.ratfun import Refuted
from propp.verifier.rule import check_rule

BIG = 10**30
CLASSES = {
    Ahead(): ["H > T", "H - T = 1", "2*H >= N + 1", "H - T = 1 or H - T = 5", "H > T and H >= 1"],
    Ahead(3, 0): ["H = 3", "H > 5/2", "H >= 3 and pattern(H)"],
    Ahead(1, 0, True): ["T = 1", "pattern(T)"],
    Ahead(2, 2, True): ["T - 2*H = 2"],
    Ahead(BIG, BIG, cap=BIG**2): [f"H - {BIG}*T = {BIG} or N = {BIG**2}"],
    Ahead(cap=100): ["H > T or N = 100", "H > T or N >= 100", "max(H - T, N - 99) = 1"],
    Ahead(1, 0, cap=10): ["H = 1 or N = 10", "H = 1 or T = 10"],
    Tie(): ["H = T", "abs(H-T) < 1", "2*H = N"],
    Tie(9): ["H = T or N = 9"],
    FirstTo(4, 4): ["max(H,T) = 4", "H = 4 or T = 4", "max(H,T) = 4 or N = 7", "N + abs(H-T) = 8"],
    FirstTo(4, 5, 7): ["H = 4 or T = 5 or N = 7"],
    FixedLength(20): ["N = 20", "H - T = 20 or N = 20", "H = 30 or N > 19"],
    FixedLength(1): ["H != T", "N > 0"],
    None: [
        "2*H - T = 3",
        "H >= T",
        "H - T = 3 or T - H = 5",
        "H = T + 1 and N > 1",
        "HH",
        "N < 0",
        f"H > T and T != {BIG}",
        f"H > T or (H = 7 and T = {BIG})",
        "1000003*H > 1000000*T",
    ],
}


def texts(rule):
    return {name: str(value) for name, value in asdict(rule).items()}


def is_met(rule, heads, tails):
    if heads + tails == rule.cap:
        return True
    match rule:
        case Ahead(lead, odds, mirrored):
            return (tails - odds * heads if mirrored else heads - odds * tails) == lead
        case FirstTo():
            return heads == rule.heads or tails == rule.tails
    return isinstance(rule, Tie) and heads == tails


def agree(condition, rule, horizon=20):
    live = {(0, 0)}
    for _ in range(horizon):
        steps = {((h + 1 - face, t + face), face) for h, t in live for face in (0, 1)}
        if any(holds(condition, counts, [face]) != is_met(rule, *counts) for counts, face in steps):
            return False
        live = {counts for counts, _ in steps if not is_met(rule, *counts)}
    return True


@pytest.mark.parametrize(("text", "rule"), [(text, rule) for rule in CLASSES for text in CLASSES[rule]])
def test_spellings(text, rule):
    assert coin_rule(parse_rule(text, "HT").at(0)) == rule
    if rule:
        check_rule(text, None, 0, type(rule).__name__, texts(rule))
    if rule != Ahead():
        with pytest.raises(Refuted):
            check_rule(text, None, 0, "Ahead", {})


COMPARISONS = st.builds(
    "{} {} {}".format,
    st.sampled_from(["H", "T", "N", "H-T", "T-H", "H-2*T", "2*H-T", "3*T-2*H", "max(H,T)", "abs(H-T)"]),
    st.sampled_from(["=", "=", ">=", ">", "<", "!="]),
    st.sampled_from([*"01234", "m", "m+1", "2*m-3"]),
)
RULES = st.recursive(
    COMPARISONS | st.just("pattern(H)"),
    lambda x: st.builds("({} {} {})".format, x, st.sampled_from(["or", "or", "and"]), x),
    max_leaves=4,
)
CAPS = [None, *range(1, 6)]
SMALL = [
    *(Ahead(*x) for x in product(range(1, 5), range(3), (False, True), CAPS)),
    *(FirstTo(*x) for x in product(range(1, 5), range(1, 5), CAPS)),
    *map(Tie, CAPS),
]


@settings(max_examples=80, derandomize=True, deadline=None)
@given(RULES)
def test_classes_against_enumeration(text):
    parsed = parse_rule(text, "HT")
    if rule := coin_rule(condition := parsed.at(2)):
        assert agree(condition, rule)
    else:
        assert not any(agree(condition, x) for x in SMALL)
    if family := family_rule(parsed):
        for n in range(family.first, family.first + 4):
            values = {name: int(evaluate(x, {"m": n})) for name, x in family.settings.items()}
            assert agree(parsed.at(n), replace(family.rule, **values))
        fields = texts(family.rule) | {name: plain(x) for name, x in family.settings.items()}
        check_rule(text, "m", family.first, type(family.rule).__name__, fields)
        if family.first:
            with pytest.raises(Refuted):
                check_rule(text, "m", family.first - 1, type(family.rule).__name__, fields)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.tuples(*[st.integers(-9, 9)] * 3), st.integers(-9, 9), st.integers(0, 3)), max_size=3
    )
)
def test_whole_points_against_enumeration(strips):
    sides = [((1, 0, 0), -3, 6), ((0, 1, 0), -3, 6), ((0, 0, 1), -3, 6)]
    sides += [strip for strip in strips if gcd(*strip[0]) == 1]
    rows = (
        x for w, low, width in sides for x in (AtLeast(w, low), AtLeast(tuple(-x for x in w), -low - width))
    )
    condition = AllOf(tuple(rows))
    assert PointSearch().finds(condition) == any(holds(condition, x) for x in product(range(-3, 4), repeat=3))


@pytest.mark.parametrize(
    ("text", "rule", "formulas", "first"),
    [
        ("H > T", Ahead(), {}, 0),
        ("H = m", Ahead(1, 0), {"lead": "m"}, 1),
        ("H - 2*T > 3*m", Ahead(1, 2), {"lead": "3*m + 1"}, 0),
        ("H > T or N = m", Ahead(cap=1), {"cap": "m"}, 1),
        ("max(H,T) = m", FirstTo(1, 1), {"heads": "m", "tails": "m"}, 1),
        ("H = T or N = 2*m", Tie(2), {"cap": "2*m"}, 1),
        ("H = max(m, 1000)", Ahead(1000, 0), {"lead": "m"}, 1000),
        ("H = 3 or T = 4 or N = m", FirstTo(3, 4), {}, 6),
    ],
)
def test_families(text, rule, formulas, first):
    family = family_rule(parse_rule(text, "HT"))
    assert (family.rule, family.first) == (rule, first)
    assert {name: plain(x) for name, x in family.settings.items()} == formulas


@pytest.mark.parametrize("text", ["2*H >= m", "H - m*T = 1", "H = m^2", "abs(H-T) = m", "H = m or HH"])
def test_what_is_no_family(text):
    assert family_rule(parse_rule(text, "HT")) is None


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("Ahead", {"lead": "m + 1", "odds": "0"}),
        ("Ahead", {"lead": "m", "odds": "0", "mirrored": "True"}),
        ("Ahead", {"lead": "m", "odds": "0", "cap": "1000000"}),
        ("Ahead", {"lead": "m", "odds": "0", "heads": "1"}),
        ("Ahead", {"lead": "m - 1/2", "odds": "0"}),
        ("FirstTo", {"heads": "m"}),
        ("FixedLength", {}),
        ("Other", {}),
    ],
)
def test_false_claims_are_refuted(kind, fields):
    with pytest.raises(Refuted):
        check_rule("H = m", "m", 1, kind, fields)


@pytest.mark.parametrize(("faces", "lead"), [(3, 1), (3, BIG), (6, 2), (20, 1)])
def test_dice(faces, lead):
    names = [f"X{i + 1}" for i in range(faces)]
    gaps = [f"{a} - {b}" for a, b in pairwise(names)]
    spellings = {
        " or ".join(f"{gap} = {lead}" for gap in gaps): Overtake(lead),
        f"max({','.join(gaps)}) = {lead}": Overtake(lead),
        f"X1 = max({','.join(names[1:])}) + {lead}": Leader(lead),
        " and ".join(f"X1 - {x} >= {lead}" for x in names[1:]): Leader(lead),
        " and ".join(f"X1 - {x} = {lead}" for x in names[1:]): None,
        f"max({','.join(gaps)}) = {lead} or N = {10 * lead}": None,
        f"X1 = {lead}": None,
    }
    assert {text: die_rule(parse_rule(text, names).at(0), faces) for text in spellings} == spellings
