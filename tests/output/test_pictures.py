import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import propp
from propp.simulation.estimates.estimate import running


@pytest.mark.parametrize(
    ("line", "labels"),
    [
        ("table A --over r=1..9 --simulate 100", ["simulated, 95% interval", "z-score"]),
        ("table B --p 3/4 --over d=0..9999", ["Mean of H/N"]),
        ("simulate H/N 1/H --rounds 1e4", ["95% band", "exact law", "1/H"]),
        ("simulate X1/N --die 6 --tosses 1", ["length N"]),
        ("law --to 20 --until HH --cumulative", ["median 4", "tossed until HH"]),
        ("law --to 2 --lead 5", ["Law of the length"]),
        ("replay f.txt", ["running mean", "exact law"]),
        ("replay f.txt --lead 50", ["observed"]),
    ],
)
def test_pictures_leave_the_output_as_it_is(cli, line, labels):
    Path("f.txt").write_text("HTHHHTTHHH")
    line += " --seed 1" * ("simulate" in line)
    assert cli(line, "--plot=p.svg") == cli(line)
    assert all(label in Path("p.svg").read_text() for label in labels)


def test_a_bad_picture_is_refused_before_the_work(cli):
    for name in "p.doc", "nowhere/p.png":
        assert cli("simulate H/N --rounds 1e11 --plot", name, status=2) == ""
    assert not list(Path().iterdir())


def test_the_running_estimate(tmp_path):
    (tmp_path / "f").write_text("H THH H TTHHH")
    rounds, means, _ = running(propp.Coin("3/4").replay("T", tmp_path / "f"))
    assert list(rounds) == [2, 3, 4] and list(means) == pytest.approx([1 / 2, 1 / 3, 3 / 4])
    estimate = propp.Coin("3/4").simulate("H/N", 10**6, seed=1)
    rounds, means, reach = running(estimate)
    assert (rounds[-1], means[-1]) == (10**6, estimate.mean) and (np.diff(rounds) >= 0).all()
    assert (abs(means - estimate.mean)[rounds > 100] <= 2.5 * reach[rounds > 100]).all()


def test_a_closed_pipe_leaves_the_whole_picture(cli):
    line = "table A --over r=1..400 --simulate 10 --seed 1 --plot"
    reader, writer = os.pipe()
    os.close(reader)
    subprocess.run(
        [sys.executable, "-m", "propp", *line.split(), "cut.png"], stdout=writer, stderr=writer, check=True
    )
    os.close(writer)
    cli(line, "whole.png")
    assert Path("cut.png").read_bytes() == Path("whole.png").read_bytes()


def test_the_title_of_a_store(cli):
    cli("table B --p 3/4 --over d=0..3 -o t.sqlite")
    cli("table t.sqlite --plot p.svg")
    assert "for a coin with p = 3/4, tossed until heads lead by d + 1" in Path("p.svg").read_text()


def test_a_sample_of_one_value_gets_a_remark(cli):
    Path("same.txt").write_text("HHHHH")
    Path("mixed.txt").write_text("HHTHH")
    assert "says nothing" in cli("replay same.txt") and "says nothing" not in cli("replay mixed.txt")
