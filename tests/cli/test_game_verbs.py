import csv
import json
from pathlib import Path

import pytest


def test_several_statistics_share_their_rounds(cli):
    heads, tails = json.loads(cli("simulate H/N T/N --p 3/4 --rounds 1e6 --seed 1 --histogram --format json"))
    assert heads["mean"] + tails["mean"] == pytest.approx(1) and heads["z"] == pytest.approx(-tails["z"])
    assert (
        heads["exact"] == {"sqrt(3)*pi": "1/6"}
        and sum(heads["histogram"].values()) == heads["rounds"] == 10**6
    )


def test_an_unseeded_run_can_be_repeated(cli):
    first = json.loads(cli("simulate X1/N --die 6 --tosses 1e5 --format json"))
    assert json.loads(cli("simulate X1/N --die 6 --tosses 1e5 --format json --seed", first["seed"])) == first
    assert first["tosses"] == 10**5 and first["longest"] > 3 and abs(first["z"]) < 6


def test_no_finite_variance_is_a_warning(cli):
    assert "does not exist" in cli("simulate N --rounds 100 --seed 1") and "no finite variance" in cli.err


def test_replay(cli):
    Path("f.txt").write_text("H TTHHH THH T")
    found = json.loads(cli("replay f.txt --format json"))
    assert (found["outcomes"], found["rounds"], found["left_over"]) == (10, 3, 1)
    assert found["mean"] == pytest.approx((1 + 3 / 5 + 2 / 3) / 3)
    assert json.loads(cli("replay f.txt --lead 9 --format json"))["mean"] is None
    assert "no round" in cli("replay f.txt --lead 9")
    Path("f.txt").write_text("1 8 4 4")
    assert json.loads(cli("replay f.txt --faces 1,2,3,4,8 --statistic N --format json"))["rounds"] == 2
    cli("replay f.txt -o f.txt", status=2)


def test_digits_beyond_the_budget_give_an_enclosure(cli):
    found = json.loads(cli("value X1/N --die 3 --budget 1e7 --format json"))
    low, high = map(float, found["enclosure"])
    assert (found["certified"], found["exact"]) == (False, None) and low < 0.4412413 < high
    assert "could not be certified" in cli("value X1/N --die 3 --budget 1e7")
    assert json.loads(cli("value 1/N --die 6 --digits 8 --format json"))["decimal"] == "0.90530140"


def test_a_table_for_a_die(cli):
    line = "table N --die 1/2,1/3,1/6 --lead d --over d=1..2 --digits 13 --simulate 1e5 --seed 1 --exact"
    rows = list(csv.DictReader(cli(line, "--format=csv").splitlines()))
    assert rows[1]["decimal"] == "4.059935895057" and all(abs(float(row["z"])) < 4 for row in rows)
    assert "4.059935895057" in cli(line)
    short = json.loads(cli("table X1^r/N^r --die 3 --over r=1..2 --budget 1e7 --format json"))
    assert not any(row["certified"] for row in short) and "in 2 of the rows" in cli.err


def test_the_law(cli):
    assert [row["chance"] for row in json.loads(cli("law --die 3 --to 3 --format json"))] == [
        "2/3",
        "1/9",
        "2/27",
    ]
    assert (
        cli("law --to 3 --counts --digits 3 --format csv")
        == "N,H,T,decimal,chance\n1,1,0,0.500,1/2\n3,2,1,0.125,1/8\n"
    )
