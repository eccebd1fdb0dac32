"""Nothing that is accepted is ignored in silence."""

import json
from fractions import Fraction

import pytest
from oracles import agree, direct_mean

import propp


def rows(cli, line):
    return json.loads(cli(f"{line} --format json"))


def test_an_index_named_lead_is_the_lead(cli):
    found = [row["exact"] for row in rows(cli, "table H/N --over lead=1..3 --exact")]
    assert found == [{"pi": "1/4"}, {"log(2)": "1"}, {"pi": "-3/4", "1": "3"}]
    die = propp.Die(3).family("1/N", over="lead")
    assert die[2] == propp.Die(3, lead=2).mean("1/N")


def test_an_index_named_odds_is_the_odds(cli):
    for row in rows(cli, "table H/N --p 19/20 --lead 2 --over odds=1..3 --simulate 1e5 --seed 1"):
        assert agree(row["decimal"], direct_mean("H/N", Fraction(19, 20), 2, row["index"], terms=70), 18)
        assert abs(row["z"]) < 4
    cli("table H/N --p 9/10 --over odds=1..2 --variance -o odds.sqlite")
    with propp.open_table("odds.sqlite") as table:
        assert table[2] == propp.Coin("9/10", odds=2).variance("H/N")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("table H/N --over lead=0..2", "at least 1"),
        ("table H/N --over odds=1..2", "critical"),
        ("table H/N --over lead=1..2 --lead 2", "does not go with --lead"),
        ("table H/N --p 0.9 --over odds=1..2 --odds 2", "does not go with --odds"),
    ],
)
def test_a_setting_that_cannot_vary_so(cli, line, reason):
    assert not cli(line, status=2)
    assert reason in cli.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("table H/N --over r=1..2 --simulate 10", "uses the index r"),
        ("table 1/N --die 3 --over odds=1..1", "uses the index odds"),
        ("table A --over r=1..2 --seed 1", "--seed has no effect"),
        ("table A --over r=1..2 --digits 5 -o a.sqlite", "--digits has no effect"),
        ("table A --over r=1..9 --over r=1..2", "--over is given more than once"),
        ("value H/N --p p --digits 5", "--digits has no effect"),
        ("value X1/N --die 2 --budget 1e7", "--budget has no effect"),
        ("law --to 3 --p 1/2 --p 3/4", "--p is given more than once"),
        ("value H/N -oa.txt --output=b.txt", "--output is given more than once"),
        ("constants pi --top 1 --simulate --simulate 10", "--simulate is given more than once"),
        ("table A --p p --over r=1..2 --digits 5", "--digits has no effect"),
        ("prove 1/(N+r) --over r=1..5 --p 1", "range in --over has no effect"),
    ],
)
def test_what_does_nothing_gets_one_warning(cli, line, words):
    cli(line)
    assert cli.err.count(words) == 1


@pytest.mark.parametrize(
    ("statistic", "odds", "bound", "outside", "inside"),
    [
        ("2^T", 1, "sqrt(2)/4 + 1/2 < p", "0.8535", "0.8536"),
        ("(-4/3)^T + 1/N", 1, "3/4 < p", "0.749", "0.751"),
        ("binomial(2T,T)", 1, "about 0.93301270", "0.933", "0.934"),
        ("2^T", 2, "about 0.91068360", "0.9106", "0.9107"),
        ("2^T*binomial(3,T) + 9^T/T!", 1, "1/2 < p", "0.499", "0.501"),
    ],
)
def test_an_open_p_has_its_true_range(statistic, odds, bound, outside, inside):
    assert bound in propp.Coin("p", odds=odds).mean(statistic).valid
    assert propp.Coin(inside, odds=odds).mean(statistic).exact
    with pytest.raises(propp.DivergentError):
        propp.Coin(outside, odds=odds).mean(statistic)


def test_so_have_a_variance_and_a_theorem():
    assert "about 0.93301270" in propp.Coin("p").variance("2^T").valid
    proof = propp.Coin("p").family("2^T/(T+r+1)", "r").proof
    assert "sqrt(2)/4 + 1/2" in str(proof) and "sqrt(2)" in proof.recurrence.initial[0].valid
