"""Tables with an open p, and exported functions of parameters."""

import csv
import json
import shutil
import subprocess
from fractions import Fraction

import pytest
import sympy
from oracles import agree, direct_mean

P = Fraction(19, 20)


def digits(formula):
    return str(sympy.sympify(formula).subs("p", P).evalf(25))


@pytest.mark.parametrize("exact", ["", "--exact"])
@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("A --over r=1..3", lambda r: (f"rising(H,{r})/rising(N,{r})", P, 1, 1)),
        ("B --over d=2,0", lambda d: ("H/N", P, d + 1, 1)),
        ("N^r --over r=0..2", lambda r: (f"N^{r}", P, 1, 1)),
        ("N --over odds=1..2", lambda odds: ("N", P, 1, odds)),
    ],
)
def test_an_open_p_gives_formulas(cli, line, row, exact):
    line = f"table {line} --p p {exact}"
    rows = list(csv.DictReader(cli(line, "--format=csv").splitlines()))
    objects, lines = json.loads(cli(line, "--format=json")), cli(line).splitlines()[1:]
    assert len(rows) > 1
    for found, fields, text in zip(rows, objects, lines, strict=True):
        expected = direct_mean(*row(fields["index"]), terms=70)
        total = " + ".join(f"({c})*{name}" for name, c in fields["exact"].items())
        assert agree(digits(found["exact"]), expected, 18) and agree(digits(total), expected, 18)
        assert text.endswith(found["exact"]) and fields["valid"] == found["valid"] and found["valid"] in text


def test_and_so_do_variances(cli):
    for row in csv.DictReader(cli("table N --p p --over lead=1,3, --variance --format csv").splitlines()):
        expected = int(row["index"]) * 4 * P * (1 - P) / (2 * P - 1) ** 3
        assert sympy.sympify(row["exact"]).subs("p", P) == expected


def test_one_formula_in_csv(cli):
    (row,) = csv.DictReader(cli("value H/N --p p --lead 3 --format csv").splitlines())
    assert agree(digits(row["exact"]), direct_mean("H/N", P, 3, terms=70), 18)


@pytest.mark.parametrize("more", ["--simulate 10", "--plot a.png", "-o a.sqlite"])
def test_what_needs_numbers_is_refused_before_any_output(cli, tmp_path, more):
    assert not cli(f"table A --p p --over r=1..3 {more}", status=2)
    assert "give p a value" in cli.err and not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("gp"), reason="PARI/GP is not installed")
def test_formulas_are_a_function_in_gp(cli):
    script = cli("table A --p p --over r=1..2 --format gp") + f"print(rows({P})[2][3])"
    done = subprocess.run(["gp", "-q", "-f"], input=script, capture_output=True, text=True, timeout=60)
    assert agree(done.stdout.strip(), direct_mean("rising(H,2)/rising(N,2)", P, terms=70), 18)


@pytest.mark.parametrize(
    ("summand", "head"),
    [
        ("binomial(n,k)*x^k*(1-x)^(n-k)", "a(m, x)"),
        ("binomial(n,k)*a^k*(z-a)^(n-k)", "a(m, aa, z)"),
        ("binomial(n,k)*m^k*(1-m)^(n-k)", "a(m0, m)"),
    ],
)
def test_an_export_takes_a_parameter_that_cancels(cli, summand, head):
    assert f"{{{head} = " in cli("sum --format gp", summand)
