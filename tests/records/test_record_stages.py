"""Each stage of reading a record, by itself."""

import io
import zipfile

import openpyxl
import pytest

import propp
from propp.records.columns import choose_columns
from propp.records.delimited import SheetLine, sheet_of
from propp.records.heading import NO_HEADER, Preamble, find_heading, find_named, is_total
from propp.records.labels import EDGE, Cell, Labels, whole_number
from propp.records.outcomes import read_outcomes
from propp.records.survey import CellReader
from propp.records.text import Text, blocks, text_of
from propp.records.workbook import UNSAVED, sheets_of

COIN, DIE = Labels.of_coin(None), Labels.of(range(1, 7), 6)


def sheet(text):
    return sheet_of(Text(text.replace(" / ", "\n"), "utf-8"))


def lines(text):
    return list(sheet(text).lines())


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("H\r\nT\r".encode("utf-16"), ("H\nT\n", "utf-16")),
        (b"sep=;\n\xe9;H", ("#\n\xe9;H", "cp1252")),
        ("```csv\n\uff11,\u200b\x1b[31mH\n```".encode(), ("#\n1,H\n#", "utf-8")),
        (b"HTTHHTHT\0HTTHHTHT", ("HTTHHTHT\ufffdHTTHHTHT", "utf-8")),
    ],
)
def test_text(data, expected):
    assert text_of(data) == expected


@pytest.mark.parametrize("end", ["", "\n"])
def test_blocks_keep_every_line_and_its_number(end):
    found = list(blocks("\n".join(map(str, range(1, 60001))) + end))
    pairs = [pair for first, block in found for pair in enumerate(block.split("\n"), first)]
    assert len(found) > 1 and pairs == [(i, str(i)) for i in range(1, 60001)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# c / H T # d /  / T", {2: ("H", "T"), 4: ("T",)}),
        ('#;"a;b" / 1; H', {1: ("#", "a;b"), 2: ("1", "H")}),
        ('1,"a\nb",H / 2,c,T / 3,d,T', {1: ("1", "a b", "H"), 3: ("2", "c", "T"), 4: ("3", "d", "T")}),
        ('1,",H / 2,",T', {1: ("1", '"', "H"), 2: ("2", '"', "T")}),
        ("1,coin #2,H / 2,a,T # b, c", {1: ("1", "coin #2", "H"), 2: ("2", "a", "T")}),
    ],
)
def test_cells(text, expected):
    assert dict(lines(text)) == expected
    assert list(sheet(text).backwards()) == lines(text)[::-1]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ('t="str"><f>A9</f><v>H</v>', "H"),
        ('t="str"><f>A9</f><v></v>', ""),
        ("><f>A9</f><v>0</v>", "0"),
        ("><f>A9</f>", UNSAVED),
    ],
)
def test_formulas_in_a_workbook(cell, expected):
    book, data, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active["A3"], book.active["B3"] = "x", "=A9"
    book.save(data)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            before, found, after = old.read(name).partition(b'<c r="B3"')
            new.writestr(
                name, before + (found and found + f" {cell}".encode() + after[after.find(b"</c>") :])
            )
    assert list(sheets_of(changed.getvalue())["Sheet"].lines()) == [(3, ("x", expected))]


def test_labels():
    assert COIN.read("Heads, tE") == Cell(bytes([0, 1, EDGE]), "H/T")
    assert (DIE.read("316"), DIE.read("3.0")) == (Cell(bytes([2, 0, 5]), "1..6", True), Cell(b"\2", "1..6"))
    assert (COIN.read("n/a"), COIN.read("H1"), DIE.read("7"), DIE.read("2.5E+00")) == (Cell(b""), *[None] * 3)
    assert list(map(whole_number, ["012", "12.0", "1.2E+01", "1.2"])) == [12, 12, 12, None]


def test_survey():
    columns = CellReader(DIE).survey(lines("1,4,ok / ,2, / 3,6,no / 4,2,3"))
    assert [(c.counts_rows, c.holds_outcomes) for c in columns] == [
        (True, True),
        (False, True),
        (False, False),
    ]


def heading(text, labels):
    return find_heading(lines(text), CellReader(labels), sheet(text).spaced, Preamble(0, NO_HEADER))


@pytest.mark.parametrize(
    ("text", "labels", "size"),
    [
        ("n,flip / ,H / 2,H / 3,T", COIN, 1),
        ("n,flip / 1, / 2,H / 3,T", COIN, 1),
        ("My tosses / side / H / T", COIN, 2),
        ("n,flip / -,(H/T) / 1,H / 2,T / 3,T", COIN, 2),
        ("6 sided die / 4 / 2 / 4", DIE, 1),
        ("Experiment 2 / 1 4 / 2 2 / 3 6", DIE, 1),
        ("Dice,1 / n,roll / 1,4 / 2,2 / 3,6", DIE, 2),
        ("n,roll / inf,3 / 1,4 / 2,2 / 3,6", DIE, 1),
        ("round,1,2 / 1,4,4 / 2,2,1 / 3,6,3", DIE, 1),
    ],
)
def test_heading(text, labels, size):
    assert heading(text, labels) == (size, lines(text)[size - 1])


@pytest.mark.parametrize(
    ("text", "labels", "line"),
    [
        ("flip / X / H / T / T", COIN, 2),
        ("flip / H! / H / T / T", COIN, 2),
        ("haeds / tails / heads / tails", COIN, 1),
        ("n,flip / ,lost / 2,H / 3,T / 4,T", COIN, 2),
        ("H / 2 H / 3 T / 4 T", COIN, 1),
        ("roll / about 3 / 4 / 2 / 6 / 6", DIE, 2),
    ],
)
def test_what_may_be_an_outcome_is_no_heading(text, labels, line):
    with pytest.raises(propp.InputError, match=f"line {line}: "):
        heading(text, labels)


def test_names_and_totals():
    found = lines("title, / n,The  Flip / 1,H")
    assert find_named(found, ["the flip"], False) == ([1], (2, found[1]))
    last = [("Total", "4"), ("Total", "H"), ("Tom", "4")]
    assert [is_total(SheetLine(9, x), SheetLine(8, ("8", "1")), CellReader(DIE)) for x in last] == [
        True,
        False,
        False,
    ]


def layout(text, labels):
    header, *rows = lines(text)
    return choose_columns(rows, header, CellReader(labels), False)


def test_columns():
    found = layout("n,Roll 1,Roll 2,note / 1,4,4,ok / 2,2,1, / 3,6,3,", DIE)
    assert (found.places, found.alphabet, found.ignored) == ((1, 2), "1..6", {0, 3})
    with pytest.raises(propp.InputError, match="may count the rows"):
        layout("Roll 1,Roll 2 / 1,6 / 2,3 / 3,3", DIE)


def test_outcomes():
    found = layout("n,flip / 1,H / 2,T / 3,T", COIN)
    faces, *rest, lengths = read_outcomes(
        sheet("n,flip / 1,H / 2, / # c / 3,e / 4,T / x,y"), range(2, 7), found, CellReader(COIN)
    )
    assert (list(faces), rest, list(lengths)) == ([0, 1], [1, 1], [1, 0, 0, 0, 1])
    for bad in "T", "4,,T", "4,H,T", "4,X":
        with pytest.raises(propp.InputError, match="line 40001: "):
            read_outcomes(sheet("1,H\n" * 40000 + bad), range(1, 40002), found, CellReader(COIN))
