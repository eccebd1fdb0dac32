"""Files that must not be replaced, and files in each encoding."""

from math import comb
from pathlib import Path

import pytest

import propp
from propp.base.files import decode, whole_file
from propp.store.database import Writer

ENDLESS = "simulate H/N --p 3/4 --rounds 1e15"


@pytest.mark.parametrize("name", ["old.sqlite", "old.csv", "old"])
def test_a_store_is_not_overwritten_whatever_its_name(cli, name):
    cli("table A --over r=1..3 --format sqlite -o", name)
    before = Path(name).read_bytes()
    Path("link.png").symlink_to(name)
    for line in (
        f"table A --over r=1..3 --format csv -o {name}",
        f"{ENDLESS} --format json -o {name}",
        f"{ENDLESS} --plot link.png",
    ):
        assert not cli(line, status=2) and "table store" in cli.err
    with pytest.raises(propp.StorageError, match="table store"):
        propp.telescope("binomial(n,k)").save(name)
    assert Path(name).read_bytes() == before


def test_nor_is_one_that_appears_during_the_work(tmp_path):
    with pytest.raises(propp.StorageError, match="table store"), whole_file(tmp_path / "a"):
        propp.A().save(tmp_path / "a", range(1, 3))
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize("mode", [0o444, 0o464])
def test_a_read_only_file_is_kept(cli, mode):
    cli("table A --over r=1..3 -o a.sqlite --exact")
    Path("a.json").write_text("mine")
    Path("a.png").write_text("mine")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for path in before:
        path.chmod(mode)
    for line in f"{ENDLESS} -o a.json", f"{ENDLESS} --plot a.png", "table A --over r=1..9 -o a.sqlite":
        assert not cli(line, status=2) and "read-only" in cli.err
    with pytest.raises(propp.StorageError, match="read-only"):
        propp.telescope("binomial(n,k)").save("a.json")
    with pytest.raises(propp.StorageError, match="read-only"):
        propp.Recurrence("a(n) = 2*a(n-1)", [1]).save("a.sqlite", range(3))
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_list_checks_a_store_once(cli, monkeypatch):
    checks, prepare = [], Writer.prepare
    monkeypatch.setattr(Writer, "prepare", lambda *args: checks.append(prepare(*args)))
    cli("table A --over r=9,2,5,2,3 -o a.sqlite")
    cli("table a.sqlite -o b.sqlite")
    assert len(checks) == 2
    assert cli("table b.sqlite --exact") == cli("table A --over r=2,3,5,9 --exact")


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize(
    "text",
    [
        "H\nT\n",
        "HTTHHTH" * 9000,
        "Résultat\nH\nT\nH\n",
        "toss,result\n" + "1,H\n2,T\n" * 9000 + "# café\n",
        "# Apéry\n" + "".join(f"{n} {comb(2 * n, n)}\n" for n in range(90)),
    ],
    ids=len,
)
def test_text_is_read_in_each_encoding(text, encoding, mark):
    assert decode((mark + text).encode(encoding))[0] == decode(text.encode("cp1252"))[0] == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("text", ["+1\n-1\n" * 40, "\N{CHECK MARK}\n\N{BALLOT X}\n" * 900], ids=len)
def test_so_are_columns_of_signs(text, encoding):
    assert decode(text.encode(encoding))[0] == text
