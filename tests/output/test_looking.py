"""Cumulative laws, rounded terms, captions, long b-file lines and the plots of families."""

import json
from fractions import Fraction
from itertools import product
from math import factorial

import pytest
from matplotlib.figure import Figure

import propp
from propp.errors import InputError, ProppWarning


@pytest.mark.parametrize("pattern", ["HT", "HH", "HTH", "HHHH"])
def test_the_cumulative_law_and_its_median(cli, monkeypatch, pattern):
    said = []
    monkeypatch.setattr("propp.cli.options.say", said.append)
    ended = {
        n: Fraction(sum(pattern in "".join(x) for x in product("HT", repeat=n)), 2**n)
        for n in range(len(pattern), 10)
    }
    rows = json.loads(cli(f"law --until {pattern} --to 9 --cumulative --format json"))
    assert {row["N"]: Fraction(row["cumulative"]) for row in rows} == ended
    median = min((n for n in ended if 2 * ended[n] >= 1), default="above 9")
    assert said[0].partition(":")[0] == f"the median of N is {median}"


def test_rounded_terms(cli):
    text = cli("unroll 'a(n) = n*a(n-1)' --initial 1 --at 100 --digits 8 --format json")
    assert Fraction(json.loads(text)[0]["decimal"]) == round(factorial(100), -150)


@pytest.mark.parametrize("more", ["--mod 7", "--format bfile", "-o t.sqlite", "--digits 0"])
def test_digits_that_make_no_sense_are_refused(cli, more):
    assert cli(f"unroll 'a(n) = n*a(n-1)' --initial 1 --to 5 --digits 8 {more}", status=2) == ""


@pytest.mark.parametrize("line", ["law --to 3", "table A --over r=1..2"])
def test_a_caption_names_the_game(cli, line):
    assert "for a coin with p = 3/4" in cli(f"{line} --p 3/4 --format latex").partition(r"\caption")[2]


def test_long_lines_of_a_bfile_give_one_warning():
    from propp.output.rows import FORMATS

    with pytest.warns(ProppWarning, match="index 2 is the first with over 1,000") as caught:
        assert len(list(FORMATS["bfile"]([], [(n, "1" * (997 + n)) for n in range(5)]))) == 5
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("indices", "scale"), [([5, 1, 2], "linear"), (range(1, 300), "log"), (range(300), "symlog")]
)
def test_a_family_draws_itself(indices, scale):
    family = propp.Coin("3/4").family("N + r", "r")
    panel = family.plot(iter(indices), ax=Figure().subplots())
    assert panel.get_xscale() == scale
    assert panel.lines[0].get_xydata().tolist() == [[r, r + 2] for r in sorted(indices)]
    with pytest.raises(InputError):
        family.plot([])


def test_an_estimate_draws_itself(tmp_path):
    (tmp_path / "f").write_text("H THH H TTHHH")
    means, exact = propp.Coin("3/4").replay("T", tmp_path / "f").plot(0.5, ax=Figure().subplots()).lines
    assert list(means.get_ydata()) == pytest.approx([1 / 2, 1 / 3, 3 / 4])
    assert set(exact.get_ydata()) == {0.5}
