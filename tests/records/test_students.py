import csv
import io
import json
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.cli.verbs import replay, value

SHEET = "Name,Tosses\n007,HTT\nZoë,HHTHH\n=1+1,TTTT\n007,HHHT\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(SHEET, encoding="utf-8")


def run(line, verb=replay):
    return CliRunner().invoke(verb.command, line.split(), catch_exceptions=False).stdout


def shares(tosses):
    heads = length = 0
    for toss in tosses:
        heads, length = heads + (toss == "H"), length + 1
        if 2 * heads > length:
            yield Fraction(heads, length)
            heads = length = 0


@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from(["Ann", "Bo", "Cy"]), st.text("HT", min_size=1, max_size=6))))
def test_no_round_runs_from_one_student_into_the_next(rows):
    rows = [("Ann", "HT"), ("Bo", "HH"), *rows]
    text = "Student,Tosses\n" + "".join(f"{name},{tosses}\n" for name, tosses in rows)
    found = propp.Coin().replay("H/N", io.StringIO(text), restart=False)
    own = {name: list(shares("".join(x for n, x in rows if n == name))) for name, _ in rows}
    assert [(part.name, part.estimate.rounds) for part in found.parts] == [
        (n, len(x)) for n, x in own.items()
    ]
    pooled = [share for some in own.values() for share in some]
    assert found.mean == pytest.approx(float(sum(pooled) / len(pooled)))


def test_no_round_runs_from_one_file_into_the_next():
    Path("x").write_text("H T\n")
    Path("y").write_text("H H T\n")
    found = json.loads(run("x y --format json"))
    assert (found["mean"], found["rounds"], found["left_over"]) == (1, 3, 2)
    assert [(part["file"], part["rounds"]) for part in found["parts"]] == [("x", 1), ("y", 2)]
    Path("y").write_text("H\nT\nQ\nH\n")
    for line, message in [("x y", "y: line 3"), ("x ./x", "twice"), ("x y -o y", "overwrite")]:
        with pytest.raises(propp.InputError, match=message):
            run(line)


def test_names_stay_text():
    assert [x["name"] for x in json.loads(run("a.csv --format json"))["parts"]] == ["007", "Zoë", "=1+1"]
    rows = csv.DictReader(run("a.csv --format csv").splitlines())
    assert [row["name"] for row in rows] == ["", "007", "Zoë", "'=1+1"]
    page = run("a.csv --format latex")
    assert all(x in page for x in ("\n007 & $", '\nZo\\"{e} & $', r"\frac{H}{N}", r"\frac{\pi}{4}"))


def test_a_workbook_with_numbered_students():
    book = openpyxl.Workbook()
    for row in ("Student ID", "Tosses"), (1042, "THH"), (77, "TT"), (None, "H"):
        book.active.append(row)
    book.save("b.xlsx")
    parts = json.loads(run("b.xlsx --restart --format json"))["parts"]
    assert [(x["name"], x["unfinished"]) for x in parts] == [("1042", 0), ("77", 1), ("", 0)]
    with pytest.raises(propp.InputError, match="line 4 has outcomes but no name"):
        run("b.xlsx --no-restart")


def test_one_stream_stays_one():
    assert "parts" not in json.loads(run("a.csv --no-names --format json"))
    found = propp.Coin().replay("H/N", io.StringIO("Name,Toss\nAnn,T\nBo,H\nCy,H\n"))
    assert found.histogram == {3: 1}


def test_a_long_form_comes_after_the_digits():
    assert run("H/N", value).startswith("exact")
    assert run("H/N --lead 600", value).startswith("decimal")
