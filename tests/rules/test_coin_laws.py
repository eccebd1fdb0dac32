"""The hypergeometric laws of a coin, against a walk over the counts."""

import json
import pickle
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.errors import DivergentError, InputError, LimitError, UndefinedError, VerificationError
from propp.formula.exact import evaluate
from propp.games.coin.model import CoinModel
from propp.games.question import Question
from propp.proof.proof import Proof, document_of
from propp.rules.coin import Ahead, FirstTo, FixedLength, Tie
from propp.syntax.parser import parse
from propp.tables.family import ComputedFamily
from propp.values.constants import expr_ball, parse_constant

SAMPLE = Path(__file__).with_name("version_3.json")


def stops(rule, h, t):
    if h + t == rule.cap:
        return True
    match rule:
        case Ahead(lead, odds, mirrored):
            return (t - odds * h if mirrored else h - odds * t) == lead
        case FirstTo(heads, tails):
            return h == heads or t == tails
    return isinstance(rule, Tie) and h == t


def walked(rule, p, horizon):
    going, law = {(0, 0): Fraction(1)}, Counter()
    for n in range(1, horizon + 1):
        later = Counter()
        for (h, t), chance in going.items():
            for counts, step in ((h + 1, t), Fraction(p)), ((h, t + 1), 1 - Fraction(p)):
                if step and stops(rule, *counts):
                    law[*counts, n] += chance * step
                elif step:
                    later[counts] += chance * step
        going = later
    return dict(law)


def walked_mean(rule, p, statistic, horizon=60):
    law = walked(rule, p, horizon)
    return sum(mpq(c) * evaluate(statistic, dict(zip("HTN", key, strict=True))) for key, c in law.items())


def mean(rule, p, text):
    model = CoinModel(p and mpq(p), rule)
    return model.mean(model.statistic(text))


def family(rule, p, text, until, **varied):
    model = CoinModel(p and mpq(p), rule)
    formulas = {name: parse(x, ["m"]) for name, x in varied.items()}
    return ComputedFamily(model.means(Question(model.statistic(text, "m"), "m", formulas, until=until)), "")


def rules(caps):
    small = st.integers(1, 5)
    return st.one_of(
        st.builds(Ahead, small, st.integers(0, 3), st.booleans(), caps),
        st.builds(Tie, caps),
        st.builds(FirstTo, small, small, caps),
        st.builds(FixedLength, small),
    )


CHANCES = st.sampled_from(["0", "1/3", "1/2", "4/5", "1"])


@settings(max_examples=80, derandomize=True, deadline=None)
@given(rules(st.none() | st.integers(1, 12)), CHANCES, st.integers(0, 13))
def test_a_law_is_that_of_the_walk(rule, p, horizon):
    assert CoinModel(mpq(p), rule, lenient=True).law(horizon, "HT") == walked(rule, p, horizon)


@settings(max_examples=70, derandomize=True, deadline=None)
@given(
    rules(st.integers(1, 12)),
    CHANCES,
    st.sampled_from(["H/N", "1/T", "1/(H-T)", "H > T", "min(N,4)*2^H", "1/max(T,1)", "H*T > 3", "(T-1)!"]),
)
def test_a_bounded_mean_is_that_of_the_walk_and_has_its_poles(rule, p, text):
    try:
        expected = walked_mean(rule, p, CoinModel(mpq(p), rule).statistic(text), 12)
    except UndefinedError:
        with pytest.raises(UndefinedError, match="an outcome that can happen"):
            mean(rule, p, text)
    else:
        assert mean(rule, p, text) == expected


@pytest.mark.parametrize(
    ("rule", "p", "text", "decimal"),
    [
        (Ahead(1, 0), "1/2", "H/N", "0.69314718055994530942"),
        (Ahead(1, 0), "1/2", "1/N^2", "0.58224052646501250590"),
        (Ahead(1, 0), "1/2", "1/N!", "0.64872127070012814685"),
        (Ahead(3, 0), "1/3", "H/N", "0.41197960825054113427"),
        (Ahead(), "3/4", "N > 10", "0.018943786621093750000"),
        (Ahead(2, 2, True), "1/6", "T/N", "0.92874183289606197844"),
        (Ahead(cap=100), "1/2", "H/N", "0.78066373104494155756"),
        (FirstTo(11, 11), "1/2", "N", "18.299861907958984375"),
        (Tie(), "1/2", "1/N", "0.30685281944005469058"),
        (Tie(), "1/2", "1/(N+1)", "0.21460183660255169038"),
    ],
)
def test_known_means(rule, p, text, decimal):
    assert mean(rule, p, text).decimal(20) == decimal


@pytest.mark.parametrize(
    ("rule", "text", "p"),
    [
        (Ahead(2, 0), "H/N", "1/5"),
        (Ahead(2, 0, True), "1/N", "4/5"),
        (Ahead(1, 1, True), "T/N", "1/4"),
        (Ahead(2, 1, True), "1/(N+1) + H", "1/5"),
        (Ahead(2, 2, cap=9), "H/N", "1/3"),
        (FirstTo(4, 3), "H > T", "2/7"),
    ],
)
def test_an_open_p_gives_the_value_at_each_p(rule, text, p):
    formula = parse_constant(str(mean(rule, None, text)).replace("p", f"({p})"))
    assert float(expr_ball(formula, 80)) == pytest.approx(float(mean(rule, p, text)), rel=1e-14)


def test_the_range_of_an_open_p_is_mirrored_with_the_rule():
    assert mean(Ahead(1, 0), None, "2^T").valid.startswith("1/2 < p < 1")
    assert mean(Ahead(1, 0, True), None, "3^H").valid.startswith("0 < p < 1/3")
    assert mean(Ahead(1, 2, True), None, "N").valid.startswith("0 < p < 1/3")


@pytest.mark.parametrize(
    ("rule", "p", "text", "reason"),
    [
        (Tie(), "1/3", "1/N", "probability 2/3"),
        (Tie(), None, "1/N", "only at p = 1/2"),
        (Ahead(2, 1, True), "3/4", "1/N", "probability 1/9"),
        (Ahead(2, 0), "0", "1/N", "probability 0"),
        (Tie(), "1/2", "N", "does not exist"),
        (Ahead(1, 0), "1/2", "2^N", "does not exist"),
    ],
)
def test_means_that_do_not_exist(rule, p, text, reason):
    with pytest.raises(DivergentError, match=reason):
        mean(rule, p, text)


def test_a_cap_that_is_too_long_is_refused():
    for rule, p in (Ahead(1, 2, cap=10**6), "1/2"), (FixedLength(10**12), "1/3"), (FixedLength(10**5), None):
        with pytest.raises(LimitError):
            mean(rule, p, "1/(H+1)")


@pytest.mark.parametrize(
    ("rule", "p", "text", "until", "varied"),
    [
        (FirstTo(1, 1), "1/3", "H/N", "max(H,T) = m", {"heads": "m", "tails": "m"}),
        (FirstTo(1, 3), "1/3", "N", "H = m or T = 3", {"heads": "m"}),
        (Ahead(cap=2), "1/2", "H/N", "H > T or N = 2*m", {"cap": "2*m"}),
        (Ahead(2, 1, True, 2), "2/5", "N", "T - H = 2 or N = m", {"cap": "m"}),
        (Ahead(3, 0, cap=2), "2/5", "H/N", "H = 3 or N = m", {"cap": "m"}),
        (Tie(2), "1/3", "1/N", "H = T or N = 2*m", {"cap": "2*m"}),
        (FixedLength(1), "2/3", "T/(H+1)", "N = m", {"cap": "m"}),
        (FixedLength(4), "2/3", "rising(H,m)/rising(N,m)", "N = 4", {}),
    ],
)
def test_a_proved_recurrence_gives_the_rows_of_the_walk(rule, p, text, until, varied):
    rows = family(rule, p, text, until, **varied)
    proof, statistic = rows.proof, CoinModel(mpq(p), rule).statistic(text, "m")
    assert proof.verify() and until in " ".join(str(proof).split())
    for m in 5, 14:
        at = replace(rule, **{name: int(evaluate(parse(x, ["m"]), {"m": m})) for name, x in varied.items()})
        expected = walked_mean(at, p, Question(statistic, "m", {}).statistic_at(m), 30)
        assert proof.recurrence[m] == rows[m] == expected


def test_a_table_of_a_series_survives_pickling():
    rows = family(Ahead(1, 0), "1/2", "H/N", "H = m", lead="m")
    assert rows.proof.recurrence[40] == mean(Ahead(40, 0), "1/2", "H/N")
    assert list(pickle.loads(pickle.dumps(rows)).table(range(1, 60)))[6] == mean(Ahead(7, 0), "1/2", "H/N")


def test_rows_without_a_recurrence_come_singly():
    rows = family(Ahead(1, 2, cap=1), "1/2", "H > T", "H > 2*T or N = m", cap="m")
    statistic = CoinModel(mpq(1, 2), Tie()).statistic("H > T")
    expected = [walked_mean(Ahead(1, 2, cap=m), "1/2", statistic, m) for m in range(1, 9)]
    assert list(rows.table(range(1, 9))) == expected


def test_a_row_before_the_rule_has_its_form_is_refused():
    model, cap = CoinModel(mpq(1, 2), Ahead(3, 0, cap=4)), {"cap": parse("m", ["m"])}
    rows = model.means(Question(model.statistic("N"), "m", cap, first=4, until="H = 3 or N = m"))
    assert rows.exact(4) == mpq(31, 8)
    with pytest.raises(InputError, match="only from m = 4"):
        rows.exact(3)


def test_a_proof_with_an_open_p():
    for rule, until, name in (Ahead(1, 0), "H = m", "lead"), (FixedLength(1), "N = m", "cap"):
        proof = family(rule, None, "1/(N+H)" if name == "lead" else "1/(H+1)", until, **{name: "m"}).proof
        assert proof.verify() and until in proof.latex()


def test_a_file_of_version_3_opens_and_is_what_is_written():
    proof = family(Ahead(cap=2), "1/2", "N", "H > T or N = 2*m", cap="2*m").proof
    assert document_of(Proof.load(SAMPLE))["game"] == document_of(proof)["game"]
    assert document_of(proof)["version"] == 3


@pytest.mark.parametrize(
    "change",
    [
        {"until": "H > T or N = 2*m + 1"},
        {"until": "T > H or N = 2*m"},
        {"p": "1/3"},
        {"statistic": "H"},
        {"rule": "Tie"},
        {"until": "H > T or N = 2*m + 2", "settings": {"lead": "1", "odds": "1", "cap": "2*m + 2"}},
        {"until": "H > T", "settings": {"lead": "1", "odds": "1"}},
    ],
)
def test_a_proof_of_another_game_is_refuted(change):
    document = json.loads(SAMPLE.read_text())
    document["game"] |= change
    with pytest.raises(VerificationError, match="statement"):
        Proof(document).verify()


def test_an_older_version_cannot_hold_a_rule():
    document = json.loads(SAMPLE.read_text())
    for version in 1, 2:
        with pytest.raises(InputError, match="cannot hold"):
            Proof(document | {"version": version})
