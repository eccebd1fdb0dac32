"""Digits that are not proved are kept apart from those that are."""

import json

from gmpy2 import mpq

import propp
from propp.base.balls import arb, precision
from propp.values.enclosed import Enclosed


def test_they_have_a_field_and_a_line_of_their_own(cli):
    line = "value X1/N --die 3 --budget 1e7 --digits 25"
    report = json.loads(cli(f"{line} --format json"))
    assert report["extrapolated"] == "0.4412415549590486364536457" and not report["certified"]
    low, high = map(mpq, report["enclosure"])
    assert low < mpq(report["extrapolated"]) < high and len(report["decimal"]) < 8
    assert "0.4412415549590486364536457 (not proved)" in cli(line)
    assert json.loads(cli("value X1/N --die 3 --digits 2 --format json"))["extrapolated"] is None
    assert propp.Coin().mean("H/N").extrapolated() is None


def test_only_digits_that_agree_and_lie_in_the_enclosure_are_shown():
    def value(*guesses):
        with precision(200):
            balls = [arb(guess) for guess in guesses]
        return Enclosed(lambda *_: arb("0.5 +/- 0.01"), lambda _: balls)

    assert value("0.5012341111", "0.5012341122").extrapolated() == "0.5012341"
    assert value("0.5212341111", "0.5212341112").extrapolated() is None
    assert value("0.5012341111").extrapolated() is None
