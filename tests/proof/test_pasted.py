"""Whole lines that hold a sum, against sums written out in Python."""

from fractions import Fraction
from math import comb, factorial, prod

import pytest
from click.testing import CliRunner

from propp import infinite_sum, telescope
from propp.cli.verbs.sums import command
from propp.errors import InputError, ProppWarning
from propp.formula.exact import evaluate
from propp.syntax.parser import FUNCTIONS, ROUNDINGS, parse

N = range(9)


def rows(line, *more):
    arguments = [line, "--to", "8", "--format", "csv", *more]
    result = CliRunner().invoke(command, arguments, catch_exceptions=False)
    return {int(n): Fraction(x) for n, x in (row.split(",") for row in result.stdout.splitlines()[1:])}


def weighted(n, ks=None):
    return sum(comb(n, k) ** 2 * 7**k for k in (range(n + 1) if ks is None else ks))


@pytest.mark.parametrize(
    "formula",
    [
        "Sum_{k=0..n} C(n,k)^2*7^k",
        "Sum_{ j = 0...n } 7^j binomial(n, j)^2",
        "sum(i=0,n,C(n,i)^2*7^i)",
        "sum(C(n,m)^2*7^m, m=0..n)",
        "add(C(n,m)^2*7^m, m=0..n)",
        "sum(C(n,m)^2*7^m, m, 0, n)",
        "sum(k=0..n, C(n,k)^2*7^k)",
        "sum{k=0..n, C(n,k)^2*7^k}",
        "Sum_{k=0}^{n} C(n,k)^2*7^k",
        "Sum_{k=0}^n C(n,k)^2*7^k",
        "Sum_{0<=k<=n} C(n,k)^2*7^k",
        "Sum_{-1<r<n+1} C(n,r)^2*7^r",
        "Sum[Binomial[n,k]^2*7^k, {k,0,n}]",
        "Sum_{k>=0} C(n,k)^2*7^k",
        "Sum_{k=0..infinity} C(n,k)^2*7^k",
        "Sum_{k} C(n,k)^2*7^k",
        "7^n*Sum_{k=0..n} C(n,k)^2/7^k",
        "1/7 Sum_{k=0..n} C(n,k)^2*7^(k+1)",
        "(Sum_{k=0..n} C(n,k)^2*7^(k+1))/7",
        "Sum_{k=0..n} 8*C(n,k)^2*7^(k-1) - C(n,k)^2*7^(k-1)",
        "1 + Sum_{k=1..n} C(n,k)^2*7^k",
        "Sum_{k=0..n-1} (C(n,k)^2*7^k) + 7^n",
        "0^n + Sum_{k=0..n} C(n,k)^2*7^k*(1 - 0^n)",
    ],
)
def test_spellings(formula):
    assert rows(f"a(n) = {formula}. - _A. Writer_, Feb 03 2011") == {n: weighted(n) for n in N}


@pytest.mark.parametrize(
    ("span", "ks"),
    [
        ("0..n/2", lambda n: range(n // 2 + 1)),
        ("0..[n/3]", lambda n: range(n // 3 + 1)),
        ("0..n\\2", lambda n: range(n // 2 + 1)),
        ("n/2..n", lambda n: range((n + 1) // 2, n + 1)),
        ("floor(n/2)..n", lambda n: range(n // 2, n + 1)),
        ("ceiling(n/3)..ceiling(n/2)", lambda n: range((n + 2) // 3, (n + 1) // 2 + 1)),
    ],
)
def test_limits(span, ks):
    assert rows(f"a(n) = Sum_{{k={span}}} C(n,k)^2*7^k") == {n: weighted(n, ks(n)) for n in N}


def test_conditions_and_stated_values():
    later = {n: Fraction(weighted(n), n) for n in N[1:]}
    assert rows("a(0) = 5; a(n) = (1/n)*Sum_{k=0..n} C(n,k)^2*7^k for n > 0.") == {0: 5} | later
    assert rows("a(n) = Sum_{k=0..n} C(n,k)^2*7^k/n, n >= 3.") == {n: later[n] for n in N[3:]}
    assert rows("a(n+1) = Sum_{k=0..n} C(n,k)^2*7^k.") == {n: weighted(n - 1) for n in N[1:]}
    assert rows("b(m) = Sum_{n=0..m} C(m,n)^2*x^n", "--set", "x=7") == {n: weighted(n) for n in N}
    with pytest.warns(ProppWarning, match="from n = 1"):
        assert rows("a(n) = (1/n)*Sum_{k=1..n} n*k") == {n: comb(n + 1, 2) for n in N[1:]}
    with pytest.raises(InputError, match="undefined at n = 0"):
        rows("a(n) = (1/n)*Sum_{k=1..n} n*k", "--from", "0")


def test_proofs_and_values():
    proof = telescope("a(n) = n! + Sum_{j=1..n} (2*j-1)!!*Catalan(j)/j! for n > 1")
    parts = [Fraction(prod(range(1, 2 * j, 2)) * comb(2 * j, j), factorial(j + 1)) for j in N]
    assert list(proof.recurrence.terms(N[2:])) == [factorial(n) + sum(parts[1 : n + 1]) for n in N[2:]]
    assert str(infinite_sum("1 + Sum_{j>=1} j/2^j")) == "3"


def test_roundings_in_a_summand_give_terms_but_no_proof():
    line = "a(n) = Sum_{k=0..n} C(n,floor(k/2))*k!!"
    assert rows(line) == {n: sum(comb(n, k // 2) * prod(range(k, 0, -2)) for k in range(n + 1)) for n in N}
    with pytest.raises(InputError, match="not hypergeometric"):
        telescope(line)


@pytest.mark.parametrize("x", ["2*n", "2*n-1", "4*n+3", "n", "3*n-1"])
def test_double_factorials(x):
    expr = parse(f"({x})!!", ["n"], {**FUNCTIONS, **ROUNDINGS})
    for n in N:
        assert evaluate(expr, {"n": n}) == prod(range(int(evaluate(parse(x, ["n"]), {"n": n})), 0, -2))


@pytest.mark.parametrize("summand", ["C(n-1,k-1)", "C(n-2*k,k)"])
def test_binomials_that_others_read_otherwise(summand):
    with pytest.warns(ProppWarning, match="is taken to be"):
        rows(f"a(n) = Sum_{{k=0..n}} {summand}")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a(n) = Sum_{k=0..n} A000045(k)", "A000045 is another sequence"),
        ("a(n) = A000217(n) = Sum_{k=0..n} k", "A000217 is another sequence"),
        ("a(n) = Sum_{k=0..n} C(n,k) - 1", "whether the sum ends"),
        ("a(n) = Sum_{k=0}^n-1 C(n,k)", "upper limit ends"),
        ("a(n) = Sum_{k=0..n} Sum_{j=0..k} j", "second"),
        ("a(n) = sum(k=0,n,k)^2", "power"),
        ("a(n) = k*sum(k=0,n,k)", "outside"),
        ("a(n) = Sum_{k=0..n, k odd} k", "odd"),
        ("a(n) = Sum[k, {k,0,n,2}]", "expected"),
        ("a(n) = Sum_{k=0..n} a(k)", "unknown name"),
        ("a(2*n) = Sum_{k=0..n} k", "such as a"),
        ("a(n) = Sum_{k=0..n} k for n even", "every n"),
        ("a(n) = Sum_{k=0..n} k for n >= 0, a(1) = 2", "its sum is 1"),
    ],
)
def test_refusals(line, words):
    with pytest.raises(InputError, match=words):
        telescope(line)


def test_a_chain_is_read_at_its_sum():
    with pytest.warns(ProppWarning, match="not checked"):
        assert rows("a(n) = n*(n+1)/2 = Sum_{k=0..n} k") == {n: comb(n + 1, 2) for n in N}


def test_a_line_has_its_own_range():
    with pytest.raises(InputError, match="leave out --k"):
        telescope("a(n) = Sum_{k=0..n} k", k="0..n")


@pytest.mark.parametrize("factor", ["1/(n-20)", "(19-n)!", "1/(2^n-2^20)", "x/(n-20)"])
def test_a_pole_before_an_empty_sum(cli, factor):
    line = f"a(n) = {factor}*Sum_{{k=n..10}} k"
    assert cli("sum --from 0 --to 19 --format csv", line).endswith("19,0\n")
    cli("sum --from 0 --to 20", line, status=2)
    assert "undefined at n = 20" in cli.err
    cli("sum --from 0", line, status=2)


@pytest.mark.parametrize("total", ["Sum_{k=1..n} (k)", "Sum_{k=3..n} (k)", "Sum_{k>=0} (1/2^k)"])
def test_an_added_binomial_that_others_read_otherwise(total):
    with pytest.warns(ProppWarning, match=r"binomial\(-1, -1\) is taken to be 0"):
        rows(f"a(n) = binomial(n-1,n-1) + {total}")
