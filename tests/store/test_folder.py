"""A folder of stores: its pieces, its writers, and reading it as one table."""

import pickle
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from math import factorial
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from processes import PATIENCE, started, until

import propp
from propp.store import partition
from propp.store.partition import sent_pieces, stored_pieces

ROWS = "table A --p 3/4 --over r=1..600"


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(partition, "_START", 10**5)
    monkeypatch.setattr(partition, "_JUMP", 0)


@given(st.integers(-(10**5), 10**6), st.integers(1, 10**6))
def test_pieces_cover_their_range_with_equal_work(first, count):
    rows = range(first, first + count)
    for pieces in stored_pieces(rows), list(sent_pieces(rows)):
        assert (pieces[0].start, pieces[-1].stop) == (rows.start, rows.stop)
        assert all(a.stop == b.start for a, b in pairwise(pieces))
    works = [sum(abs(n) + 5000 for n in piece[::50]) for piece in stored_pieces(rows)]
    assert max(works) < 1.05 * min(works)


def test_a_piece_repays_its_jump():
    assert [len(stored_pieces(range(*x))) for x in ((1, 40_001), (190_000, 190_401))] == [2, 1]
    assert len(stored_pieces(range(1, 10**6))) >= 16 and len(list(sent_pieces(range(190_000, 190_401)))) == 1


def test_a_folder_reads_as_one_table(cli, small_pieces):
    cli(f"{ROWS} --exact -o A/")
    files, plain = sorted(Path("A").iterdir()), cli(f"{ROWS} --exact")
    assert len(files) == 4 and cli("table A --exact") == cli("table A/ --over r=1..600 --exact") == plain
    with propp.open_table("A") as table, propp.open_table(files[1]) as piece:
        assert table.spans == [range(1, 601)] and table.lacking == [] and table.proof.verify()
        assert table[[600, 1]] == propp.A("3/4")[[600, 1]]
        assert pickle.loads(pickle.dumps(table))[7] == table[7]
        assert piece[piece.spans[0]] == table[piece.spans[0]]
    cli("table A -o one.sqlite")
    assert cli("table one.sqlite --exact") == plain


def test_missing_rows_are_named_and_then_added(cli, small_pieces):
    cli(f"{ROWS} -o rows/")
    first, second, third, last = sorted(Path("rows").iterdir())
    with propp.open_table(second) as lost:
        (gap,) = lost.spans
    second.unlink()
    last.write_bytes(b"")
    kept = first.read_bytes()
    cli("table rows --over 1..600", status=2)
    assert f"lacks {gap[0]}..{gap[-1]}, " in cli.err and "..600" in cli.err
    cli("table rows")
    assert f"lacks the rows {gap[0]}..{gap[-1]}, " in cli.err
    cli("table A --p 3/4 --over r=1..700 -o rows")
    assert cli("table rows") == cli("table A --p 3/4 --over r=1..700") and not cli.err
    assert first.read_bytes() == kept and third.exists()


def test_any_sequence_and_any_executor(tmp_path, small_pieces):
    done = []
    with ThreadPoolExecutor(2) as pool:
        sequence = propp.Recurrence("a(n) = n*a(n-1)", [1])
        sequence.save(f"{tmp_path}/f/", range(400), executor=pool, progress=done.append)
    with propp.open_table(tmp_path / "f") as table:
        assert table[:] == [factorial(n) for n in range(400)] and sum(done) == 400


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("table B --over d=1..3 -o rows/", "another problem"),
        ("table mixed", "different problems"),
        ("table empty/", "holds no table store"),
        ("table A --over r=1..3 -o rows/ --format csv", "is a folder"),
        ("value H/N -o rows/", "is a folder"),
        ("table A --over r=1..3 -o a.sqlite/", "cannot make the folder"),
        ("table 1/(r-1) --over r=1..3 -o new/", "pole"),
    ],
)
def test_refusals(cli, line, cause):
    cli("table A --over r=1..3 -o rows/")
    cli("table B --over d=1..3 -o a.sqlite")
    shutil.copy("a.sqlite", shutil.copytree("rows", "mixed"))
    Path("empty").mkdir()
    cli(line, status=2)
    assert cause in cli.err and not Path("new").exists()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_the_writers_end_with_the_command_and_the_folder_resumes(tmp_path, stop):
    folder, family = tmp_path / "rows", propp.A("3/4")
    command = [sys.executable, *f"-m propp table A --p 3/4 --over r=1..200000 -o {folder}/".split()]
    with started(command, stderr=subprocess.PIPE) as process:
        until(lambda: any(file.stat().st_size > 10**6 for file in folder.glob("*.sqlite")))
        process.send_signal(stop)
        process.communicate(timeout=PATIENCE)  # the workers hold its pipes too
    with propp.open_table(folder) as table:
        gap = table.lacking[0]
        assert table.lacking[-1][-1] == 200_000
    family.save(folder, gap[:5])
    with propp.open_table(folder) as table:
        assert table[gap[:5]] == family[gap[:5]] and table.lacking[0] == gap[5:]
