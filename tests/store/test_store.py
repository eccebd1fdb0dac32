import errno
import fcntl
import os
import pickle
import resource
import sqlite3
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from multiprocessing import get_context
from pathlib import Path

import pytest
from gmpy2 import mpq
from processes import PATIENCE, started, until

import propp
from propp.games import stored_table
from propp.plan.planner import using
from propp.store._packing import pack
from propp.store.database import writing

A = propp.A("3/4")
LONG = [sys.executable, "-m", "propp", "table", "A", "--p=3/4", "--over=r=1..50000", "-o"]


def edit(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


def assert_whole(path):
    with propp.open_table(path) as table:
        (span,) = table.spans
        assert all(a == b for a, b in zip(table.table(span), A.table(span), strict=True))
        return span


def test_a_store_is_extended_and_exported(cli):
    cli("table A --p 3/4 --over r=50..60 -o a.sqlite")
    cli("table A --p 0.75 --over r=1..10 -o a.sqlite")
    with propp.open_table("a.sqlite") as table:
        assert table.spans == [range(1, 11), range(50, 61)] and len(table) == 21 and 11 not in table
        with pytest.raises(propp.InputError, match=r"no row 11; it has 1\.\.10, 50\.\.60"):
            table[11]
        cli("table A --p 3/4 --over r=1..80 -o a.sqlite")
        assert table[74] == A[74] == pickle.loads(pickle.dumps(table))[74]
        assert table.proof.recurrence.order == 3 and table.problem["p"] == "3/4"
    for form in "text", "jsonl", "csv":
        direct = cli("table A --p 3/4 --over r=1..80 --exact --format", form)
        assert cli("table a.sqlite --exact --format", form) == direct
    assert [path.name for path in Path().iterdir()] == ["a.sqlite"]


def test_terms_sums_and_variances_have_stores(cli):
    cli("unroll 'a(n) = -a(n-1)/n + 1' --initial 0 --to 30 -o u.sqlite")
    assert cli("table u.sqlite --over 0..3 --format bfile") == "0 0\n1 1\n2 1/2\n3 5/6\n"
    cli("unroll 'a(n) = -a(n-1)/n + 1' --initial 1 --to 30 -o u.sqlite", status=2)
    cli("sum 'C(n,k)^3' --to 9 -o s.sqlite")
    cli("table N --lead r --p 3/4 --over r=1..4 --variance -o v.sqlite")
    with propp.open_table("s.sqlite") as sums, propp.open_table("v.sqlite") as variances:
        assert sums[4] == 346 and sums.proof.verify() and variances[3] == 18


def test_a_few_rows_do_not_wait_for_a_slow_proof_which_comes_when_wanted(tmp_path):
    def family():
        return propp.Coin("3/4", "d").family("1/(N+8)^4", "d")

    few, path = family(), tmp_path / "few.sqlite"
    few.save(path, range(1, 4))
    with propp.open_table(path) as table:
        assert table._store.record("proof") is None
        derived = table.proof.to_json()
        family().save(path, range(1, 1000))
        assert table._store.record("proof") and table.proof.to_json() == derived
        assert table[3] == propp.Coin("3/4", 3).mean("1/(N+8)^4")


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("table N --lead r --p 3/4 --over r=1..4 --variance", "two means"),
        ("table N --p 9/10 --over odds=1..3", "no one proved"),
        ("table (H/N)^r --p 3/4 --over r=1..2", "not hypergeometric"),
        ("unroll a(n)=n*a(n-1) --initial 1 --to 3", "no one proved"),
    ],
)
def test_a_store_says_why_it_has_no_proof(cli, command, reason):
    cli(f"{command} -o s.sqlite")
    with propp.open_table("s.sqlite") as table, pytest.raises(propp.NoRecurrenceError, match=reason):
        _ = table.proof


def test_a_store_of_format_one_opens(tmp_path):
    """Its bytes are spelled out, so that no change of the writer can hide a change of the reader."""
    with closing(sqlite3.connect(tmp_path / "old.sqlite")) as db:
        db.executescript((Path(__file__).parent / "store_v1.sql").read_text())
    with propp.open_table(tmp_path / "old.sqlite") as table:
        assert table[3].exact == {"pi": mpq(33, 64), "1": -1} and table.proof.verify()
    propp.A().save(tmp_path / "old.sqlite", range(1, 9))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (
            lambda p: edit(p, "UPDATE rows SET data = (SELECT data FROM rows WHERE key = 6) WHERE key = 7"),
            "checksum",
        ),
        (lambda p: edit(p, "DELETE FROM rows WHERE key = 7"), "row 7 is missing"),
        (lambda p: edit(p, "DROP TABLE rows"), "damaged"),
        (lambda p: edit(p, "PRAGMA user_version = 2"), "version 2"),
        (lambda p: edit(p, "PRAGMA application_id = 0"), "not a table store"),
        (lambda p: p.write_bytes(p.read_bytes()[:30000]), "damaged"),
        (lambda p: p.write_text("some notes\n" * 100), "not a table store"),
    ],
)
def test_a_damaged_store_is_refused_and_left_alone(cli, damage, words):
    A.save(path := Path("a.sqlite"), range(1, 40))
    damage(path)
    before = path.read_bytes()
    cli("table a.sqlite -o out.csv", status=2)
    assert words in cli.err and not Path("out.csv").exists()
    with pytest.raises(propp.StorageError, match=words):
        A.save(path, range(1, 50))
    assert path.read_bytes() == before


def test_another_problem_is_refused(tmp_path):
    A.save(tmp_path / "a.sqlite", range(1, 5))
    with pytest.raises(propp.StorageError, match="another problem"):
        propp.A("1/2").save(tmp_path / "a.sqlite", range(1, 5))


def test_a_second_writer_is_refused_and_a_killed_one_leaves_whole_rows(tmp_path):
    path = tmp_path / "a.sqlite"

    def committed():
        assert process.poll() is None
        with suppress(propp.StorageError), propp.open_table(path) as table:
            return len(table)

    with started([*LONG, path]) as process:
        rows = until(committed)
        with pytest.raises(propp.StorageError, match="another writer"):
            A.save(path, range(1, 5))
    span = assert_whole(path)
    assert rows <= len(span) < 50000
    A.save(path, range(1, span.stop + 10))
    assert assert_whole(path) == range(1, span.stop + 10)


@pytest.mark.parametrize("name", ["a.sqlite", "a.jsonl"])
def test_a_full_disk(tmp_path, name):
    done = subprocess.run(
        [*LONG, tmp_path / name, "--exact"],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30 << 20, 30 << 20)),
    )
    assert done.returncode == 2 and "cannot" in done.stderr and "Traceback" not in done.stderr
    assert assert_whole(tmp_path / name) if name == "a.sqlite" else not list(tmp_path.iterdir())


def test_an_executor_fills_one_store(tmp_path):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        A.save(tmp_path / "a.sqlite", range(1, 4500), executor=pool)
    assert assert_whole(tmp_path / "a.sqlite") == range(1, 4500)


def test_sqlite_is_called_as_python_3_15_requires(tmp_path, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda database, **options: connect(database, **options))
    A.save(tmp_path / "a.sqlite", range(1, 5))
    assert assert_whole(tmp_path / "a.sqlite") == range(1, 5)


def test_the_lock_under_the_rules_of_nfs(tmp_path, monkeypatch):
    """It needs a descriptor for writing, and a file that is removed while open lives on under a new name."""
    flock, lock, hidden = fcntl.flock, tmp_path / "a.sqlite-lock", tmp_path / ".nfs1"

    def on_nfs(descriptor, how):
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        if not hidden.exists():
            lock.rename(hidden)
        flock(descriptor, how)

    def second_writer(_):
        with pytest.raises(propp.StorageError, match="another writer"):
            A.save(tmp_path / "a.sqlite", range(1, 9))

    monkeypatch.setattr(fcntl, "flock", on_nfs)
    A.save(tmp_path / "a.sqlite", range(1, 5), progress=second_writer)
    assert assert_whole(tmp_path / "a.sqlite") == range(1, 5) and not lock.exists()


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("table A --p 3/4 --over r=1..90", "--exact"),
        ("table B --p 3/5 --over d=0..90", "--exact"),
        ("table A --p 3/4 --over r=1..90 --variance", "--exact"),
        ("unroll a(n)=(n-3)*a(n-1)/7+a(n-2) --initial 1,-5 --offset 2 --to 90", ""),
        ("sum binomial(n,k)^3 --k 0..n --to 90", ""),
    ],
)
def test_a_reprinted_export_gives_what_the_store_holds(cli, monkeypatch, command, flags):
    cli(f"{command} -o a.sqlite")
    with propp.open_table("a.sqlite") as table:
        problem = table.problem
    with writing("a.sqlite", problem, None) as store:
        list(store.extend(range(50, 51), [pack({"1": mpq(22, 7)})]))
    export = f"table a.sqlite {flags} --format csv"
    outright, converted, spelled = cli(export), [], stored_table.spelled
    assert "22/7" in outright
    monkeypatch.setattr(stored_table, "spelled", lambda row: converted.append(row) or spelled(row))
    with using("reprint by recurrence"):
        assert cli(export) == outright
    assert converted[stored_table.EARLY_ROWS :] == [mpq(22, 7)]

    edit("a.sqlite", "UPDATE rows SET checksum = checksum + 1 WHERE key = 70")
    with propp.open_table("a.sqlite") as table, pytest.raises(propp.StorageError, match="row 70 fails"):
        list(table.decimals(range(2, 91)))
