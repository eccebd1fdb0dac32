"""Exports are loaded into the real systems, where those are installed."""

import csv
import json
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import oracles
import pytest
import sympy
from sympy.parsing.mathematica import parse_mathematica

import propp
from propp.syntax.dialects import LANGUAGES

needs_gp = pytest.mark.skipif(not shutil.which("gp"), reason="PARI/GP is not installed")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")


def gp(expression):
    script = f'default(realprecision, 40); x = 5; read("out.gp"); print({expression})'
    done = subprocess.run(
        ["gp", "-q", "-f"], input=script, capture_output=True, text=True, check=True, timeout=60
    )
    assert not done.stderr
    return done.stdout.strip()


@needs_gp
@pytest.mark.parametrize(
    "line",
    [
        "H/N --p 3/5",
        "H/N --p 3/4 --variance",
        "1/(N^3+N+1) --p 3/4",
        "1/T! --p 5/6 --odds 2",
        "H/N --p 4/5 --odds 2",
        "1/N --die 3",
        "1/(N^3+2)",
        "1/(N^2+2) --p 501/1000",
        "1/(N^2-2) --odds 2 --p 2/3",
        "(-1)^T/(N^2+3)",
        "1/N^3 --p 3/5",
        "(-1000)^T/T! --p 3/4",
        "rising(H,90)/rising(N,90) --p 9/10",
        "X1/N --die 2/3,1/6,1/6 --digits 30",
    ],
)
def test_values_in_gp(cli, line):
    cli(f"value {line} -o out.gp")
    assert oracles.agree(gp("real(value)"), json.loads(cli(f"value {line} --format json"))["decimal"], 18)


@needs_gp
def test_tables_and_formulas_in_gp(cli):
    cli("table A --p 3/5 --over r=0..30 --exact --simulate 100 --seed 1 -o out.gp")
    assert gp("[#rows, rows[31][1], vecmax([abs(r[2] - r[6]) | r <- rows]) < 1e-19]") == "[31, 30, 1]"
    cli("value H/N --p p -o out.gp")
    assert gp("abs(value(3/4) - Pi/sqrt(12)) < 1e-35") == "1"
    cli("law --die 3 --to 3 -o out.gp")
    assert gp("[r[3] | r <- rows]") == "[2/3, 1/9, 2/27]"


@needs_gp
@pytest.mark.parametrize(
    "line",
    [
        "unroll 'a(n) = n*a(n-1) + (-1)^n' --initial 1",
        "unroll '(n-5)*a(n+1) = a(n) - a(n-1)/2 + rising(n,3)*n!' --initial 1,-2/3,6=7 --offset 2",
        "unroll 'a(n) = a(n-1) + rising(1/2,3-n) + falling(1/3,-n) + 1/(2*(5-n)!)' --initial 1",
        "unroll 'a(n) = a(n-1) + binomial(-2,-n) + 1/rising(3,-n)^2 + rising(n,-2)' --initial 1 --offset 2",
        "unroll 'v(m) = m*v(m-1)' --initial 1",
        "sum 'binomial(2n,k)'",
        "sum 'k*k!' --k 1..n",
        "sum 'binomial(n,k)^3'",
    ],
)
def test_recurrences_in_gp(cli, line):
    cli(f"{line} -o out.gp")
    assert gp("a(20)") == cli(f"{line} --to 20 --format bfile").split()[-1]


@needs_gp
def test_a_family_for_every_p_in_gp(cli):
    cli("prove A -o out.gp")
    assert oracles.agree(
        gp("a(9, 3/4)"), oracles.direct_mean("rising(H,9)/rising(N,9)", "3/4", terms=300), 25
    )


@needs_latex
@pytest.mark.parametrize(
    "line",
    [
        "table A --p 3/4 --over r=1..60 --exact --simulate 10 --seed 1",
        "table X1/N^r --die 3 --over r=1..2 --budget 1e7",
        "value '1/(N^2+1)' --variance --p 3/4 --digits 300",
        "value H/N --p p",
        "prove B",
        "unroll 'a(n) = n*a(n-1)' --initial 1 --to 200",
        "unroll 'a(n) = n*a(n-1)' --initial 1",
        "replay f.csv --statistic '{H}^2/[N]'",
    ],
)
def test_latex_compiles(cli, line):
    Path("f.csv").write_text("n,\\input{x} $%&#_^~é\n1,H\n2,T\n3,H\n4,H\n")
    cli(f"{line} -o out.tex")
    done = subprocess.run(["pdflatex", "-halt-on-error", "-no-shell-escape", "out.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout[-800:]
    assert not (line.startswith("table") and b"Overfull" in done.stdout)


def test_text_stays_text_in_csv(cli):
    (row,) = csv.DictReader(cli("simulate -H/N --rounds 10 --format csv").splitlines())
    assert row["statistic"] == "'-H/N" and float(row["mean"]) < 0


def test_mathematica_and_maple(cli):
    value = propp.Coin("3/5").mean("H/N + 1/H")
    assert sympy.simplify(parse_mathematica(value.export("mathematica")) - sympy.sympify(str(value))) == 0
    assert propp.B("3/4")[1].export("maple") == "3*ln(4/3)"
    assert cli("table 1/10^r --over r=9 --digits 2 --format mathematica").endswith(
        "rows = {\n{9, 1.0*^-9}\n};\n"
    )
    doubling = propp.Recurrence("a(n+1) = 2*a(n) + n", [Fraction(1, 3)])
    maple, mathematica = doubling.export("maple"), doubling.export("mathematica")
    assert "table([(0) = 1/3]); i := 1;" in maple and "then v[i] := (n + 2*v[n]) end if" in maple
    assert "While[i <= m, If[!MemberQ[{}, i], a[i] = With[{n = i - (1)}, (n + 2*a[n])]]; i++]" in mathematica
    assert cli("value H/N --format maple").endswith("result := Pi/4:\n")
    assert cli("value H/N --format mathematica").endswith("value = Pi/4;\n")
    negative = propp.Recurrence("a(n) = a(n-1) + binomial(-2,-n)", [1])
    assert "If[-n < 0, 0, Binomial[-2, -n]]" in negative.export("mathematica")
    assert "`if`(-n < 0, 0, binomial(-2, -n))" in negative.export("maple")
    with pytest.raises(propp.InputError, match="latex, maple"):
        value.export("fortran")


@needs_gp
def test_an_unstable_recurrence_in_gp(cli):
    cli("prove A --p 9/10 -o out.gp")
    assert oracles.agree(gp("a(150)"), propp.A("9/10")[150].decimal(35), 30)


@needs_gp
def test_a_series_in_p_in_gp(cli):
    cli("value 1/(N^3+2) --p p -o out.gp")
    assert oracles.agree(gp("value(3/4)"), oracles.direct_mean("1/(N^3+2)", "3/4", terms=300), 25)


def test_comments_keep_formulas_and_cannot_be_closed():
    remark = LANGUAGES["mathematica"].remark
    assert remark("p < (2 + 3*sqrt(2))/7^2") == "(* p < (2 + 3*sqrt(2))/7^2 *)\n"
    assert remark("a*) (*b(**)\n") == "(* a ) ( b(  )  *)\n"


def test_fractions_in_a_bfile_give_one_warning(cli):
    cli("sum 1/k --k 1..n --to 5 -o h.sqlite")
    for line in (
        "sum 1/k --k 1..n --to 5",
        "unroll 'a(n) = a(n-1) + 1/n' --initial 0 --to 5",
        "table h.sqlite",
    ):
        assert cli(f"{line} --format bfile") == "0 0\n1 1\n2 3/2\n3 11/6\n4 25/12\n5 137/60\n"
        assert cli.err.count("warning") == 1 and "index 2 is a fraction" in cli.err
    cli("sum k --k 1..n --to 5 --format bfile")
    assert "warning" not in cli.err
