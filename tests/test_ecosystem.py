import pickle
import subprocess
import sys
from importlib.resources import files

import mpmath
import numpy as np
import pandas
import pytest
import sympy

import propp
from propp.cli import propp as commands


def test_sympy_and_mpmath():
    value = propp.Coin("3/4").variance("H/N")
    assert sympy.sympify(value) == value.to_sympy() == sympy.sympify(str(value))
    assert propp.Coin("p").mean("N").to_sympy() == 1 / (2 * sympy.Symbol("p") - 1)
    with mpmath.workdps(60):
        assert propp.A()[1].to_mpmath() == mpmath.mpf(propp.A()[1]) == mpmath.pi / 4
        assert mpmath.almosteq(
            propp.Coin("3/4").mean("1/(N^2+1)").to_sympy().evalf(60),
            propp.Coin("3/4").mean("1/(N^2+1)").to_mpmath(),
            1e-50,
        )


def test_numpy_and_pandas(cli):
    column = np.fromiter(propp.A("3/4").decimals(range(1, 11)), float)
    cli("table A --p 3/4 --over r=1..10 --exact -o a.csv")
    assert list(pandas.read_csv("a.csv", index_col="index")["decimal"]) == pytest.approx(list(column), 1e-15)


def test_public_objects_pickle(tmp_path):
    (tmp_path / "f").write_text("HTHH")
    propp.A().save(tmp_path / "a.sqlite", range(5))
    coin, proof = propp.Coin("3/4"), propp.telescope("binomial(n,k)^2")
    uses = [
        (coin, lambda x: x.mean("H/N")),
        (coin.mean("H/N"), str),
        (propp.Coin("p").mean("H/N"), str),
        (propp.Die(4), lambda x: x.lengths(5)),
        (propp.Die(3).variance("1/N"), lambda x: x.decimal()),
        (propp.B("3/4"), lambda x: x[9]),
        (coin.family("H^r/N^r", "r", variance=True), lambda x: x[1]),
        (proof, str),
        (proof.recurrence, lambda x: x[30]),
        (propp.A("3/4").proof.recurrence, lambda x: x[30]),
        (coin.simulate("N", 99), lambda x: x),
        (coin.replay("N", tmp_path / "f"), lambda x: x),
        (propp.Die().play(99), lambda x: x.estimate("X2")),
        (propp.open_table(tmp_path / "a.sqlite"), lambda x: x[3]),
        (propp.VerificationError("identity", "no"), str),
    ]
    for thing, use in uses:
        expected = use(thing)
        assert use(pickle.loads(pickle.dumps(thing))) == expected


def test_notebooks_get_mathematics():
    assert propp.A()[1]._repr_latex_() == r"$\frac{\pi}{4} \approx 0.785398163397$"
    assert propp.Die(6).mean("1/N")._repr_latex_() == r"$\approx 0.905301403$"
    assert r"\pm" in propp.Coin().simulate("H/N", 100, seed=1)._repr_latex_()
    proof = propp.telescope("binomial(n,k)")
    assert r"$$\mathrm{F}(n, k) = \binom{n}{k}$$" in proof._repr_markdown_()
    assert r"S(0) = 1" in proof.recurrence._repr_latex_()


def test_types_are_shipped_and_all_names_resolve():
    assert files("propp").joinpath("py.typed").is_file()
    assert all(getattr(propp, name).__doc__ for name in propp.__all__)


@pytest.mark.parametrize("verb", commands.commands)
def test_every_help_has_an_example(cli, verb):
    assert f"propp {verb} " in cli(f"{verb} --help").partition("Example:")[2]


def test_help_loads_no_mathematics():
    code = "import sys, propp.cli as c; c.run(['--help']); sys.exit(len({'numpy', 'flint'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
