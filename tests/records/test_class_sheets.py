import io
import math
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import propp

LINES = ["H", "THH", "TTTTT", "H", "H", "H"]
ROLLS = ["1", "322", "3332", "333", "2", "1"]


def text(lines, header=None):
    return io.StringIO("\n".join([header] * bool(header) + list(lines)) + "\n")


def workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    return io.BytesIO(data.getvalue())


def sheets(lines):
    names, widest = ["Ann", "Bob", "Ed", "Di Li", "Seth", "Flo"], max(map(len, lines))
    named, numbered = list(zip(names, lines, strict=True)), list(enumerate(lines, 1))
    titles = [f"Toss {i + 1}" for i in range(widest)]
    return {
        "plain": text(lines),
        "blank lines": text(x + "\n" for x in lines),
        "spaces": text(map(" ".join, lines)),
        "commas": text(map(",".join, lines)),
        "dashes": text(map("-".join, lines)),
        "names": text((f"{n},{x}" for n, x in named), "Name,Tosses"),
        "names and spaces": text(f"{n[:2]}: {' '.join(x)}" for n, x in named),
        "quoted": text((f'{n},"{",".join(x)}"' for n, x in named), "Name,Tosses"),
        "index": text((f"{i};{x}" for i, x in numbered), "Round;Tosses"),
        "ragged": text(",".join([n, *x]) for n, x in named),
        "ragged under one name": text((",".join([n, *x]) for n, x in named), "Name,Tosses"),
        "padded": text(
            (",".join([str(i), *x]) + "," * (widest - len(x)) for i, x in numbered), ",".join(["No", *titles])
        ),
        "workbook": workbook([("Name", "Tosses"), *named]),
        "workbook across": workbook([["Name", *titles], *([n, *x] for n, x in named)]),
        "list": lines,
        "lists": list(map(list, lines)),
        "arrays": [np.array(list(x)) for x in lines],
        "printed": text([repr(lines)]),
    }


@pytest.mark.parametrize("shape", sheets(LINES))
@pytest.mark.parametrize("letters", ["HT", "10"])
def test_each_line_is_a_round(shape, letters):
    lines = [x.translate(str.maketrans("HT", letters)) for x in LINES]
    found = propp.Coin().replay("H/N", sheets(lines)[shape], restart=True)
    assert (found.rounds, found.unfinished, found.left_over, found.outcomes) == (6, 1, 0, 12)
    assert found.histogram == {1: 4, 3: 1}
    with pytest.raises(propp.InputError, match="--restart"):
        propp.Coin().replay("H/N", sheets(lines)[shape])


@pytest.mark.parametrize("shape", sheets(ROLLS))
def test_each_line_is_a_round_of_a_die(shape):
    found = propp.Die(3).replay("X1/N", sheets(ROLLS)[shape], restart=True)
    assert (found.rounds, found.unfinished, found.histogram) == (6, 2, {1: 3, 3: 1})


def test_rolls_that_were_saved_as_numbers():
    for source in workbook([[1], [322], [333]]), [1, 322, 333]:
        found = propp.Die(3).replay("X1/N", source, restart=True)
        assert (found.unfinished, found.histogram) == (1, {1: 1, 3: 1})
    with pytest.raises(propp.InputError, match="line 2"):
        propp.Coin(lead=2).replay("H/N", workbook([[1], [11], [1]]), restart=True)


def test_the_refusal_names_both_readings():
    with pytest.raises(propp.InputError, match=r"line 3 .* 5 finished and 1 unf.* 2 finished.*--no-restart"):
        propp.Coin().replay("H/N", text(LINES))
    found = propp.Coin().replay("H/N", text(LINES), restart=False)
    assert (found.rounds, found.unfinished, found.left_over) == (2, 0, 8)


def test_a_line_that_goes_on_is_named():
    with pytest.raises(propp.InputError, match=r"line 5 goes on .* outcome 3 of 4"):
        propp.Coin().replay("H/N", text(["H", "# break", "", "THHT"], "Tosses"), restart=True)
    with pytest.raises(propp.InputError, match=r"position 1 \(from 0\) goes on"):
        propp.Coin().replay("H/N", ["H", "HH"], restart=True)


@pytest.mark.parametrize(
    ("lead", "lines"),
    [
        (1, list("THHTTH")),
        (1, ["THH", "TTT", "THH"]),
        (1, ["H", "THH", "TT"]),
        (1, ["TT", "H", "HHH"]),
        (6, ["HHTH", "HHHH", "HH"]),
        (4, ["HHHH", *["HHTH"] * 10, "HH"]),
    ],
)
def test_a_stream_is_still_joined(lead, lines):
    game = propp.Coin(lead=lead)
    found, whole = game.replay("H/N", text(lines)), game.replay("H/N", list("".join(lines)))
    assert (found.mean, found.rounds, found.left_over) == (whole.mean, whole.rounds, whole.left_over)


@given(st.lists(st.text("HT", min_size=1, max_size=9), min_size=2), st.integers(1, 3), st.integers(1, 2))
def test_the_interval_holds_the_mean_however_the_rounds_would_end(lines, lead, odds):
    def gap(x):
        return lead - x.count("H") + odds * x.count("T")

    lines = [next((x[:i] for i in range(len(x)) if not gap(x[:i])), x) for x in lines]
    found = propp.Coin("3/4", lead, odds).replay("H/N", lines, restart=True)
    assert (found.rounds, found.unfinished) == (len(lines), sum(gap(x) > 0 for x in lines))
    assert all(map(math.isfinite, found.interval))
    for tails in 0, 1000:
        longer = [x + "T" * tails * (gap(x) > 0) for x in lines]
        mean = sum(Fraction(x.count("H") + gap(x), len(x) + gap(x)) for x in longer) / len(lines)
        assert found.interval[0] - 1e-12 <= mean <= found.interval[1] + 1e-12
