"""Titles, Catalan numbers, hypergeometric series and whole infinite sums in a line, against direct sums."""

import re
from fractions import Fraction
from math import comb, prod

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from propp import Recurrence, telescope
from propp.cli.verbs.sums import command
from propp.errors import InputError, ProppWarning

PELL = "a(0) = 0, a(1) = 1; for n > 1, a(n) = 2*a(n-1) + a(n-2)."
HALF = Fraction(1, 2)


def rows(line, *more):
    result = CliRunner().invoke(command, [line, "--to", "7", *more], catch_exceptions=False)
    return {int(n): Fraction(x) for n, x in re.findall(r"(?m)^ *(\d+)[ ,]+(\S+)$", result.stdout)}


def catalan(k):
    return comb(2 * k, k) - comb(2 * k, k + 1)


def terminating(uppers, lowers, z):
    total, term, k = 1, Fraction(1), 0
    while top := prod(a + k for a in uppers):
        term *= Fraction(top * z) / (prod(b + k for b in lowers) * (k + 1))
        total, k = total + term, k + 1
    return total


def test_a_name_before_the_formula_is_passed_over():
    assert list(Recurrence(f"Pell numbers: {PELL}").terms(range(6))) == [0, 1, 2, 5, 12, 29]


@pytest.mark.parametrize("title", ["Paths of a king, w(n+1,2):", "Doubled numbers;", "A sum of two kinds,"])
def test_any_other_title_is_named_in_a_warning(title):
    with pytest.warns(ProppWarning, match=re.escape(title[:-1])):
        assert Recurrence(f"{title} {PELL}")[5] == 29


@pytest.mark.parametrize(
    "title",
    ["Modulo 7", "Numerators of", "Partial sums of", "Pell numbers (n > 5)", "Twice a(n-1)", "Odd terms"],
)
def test_a_title_that_may_change_the_meaning_is_refused(title):
    with pytest.raises(InputError, match="at character"):
        Recurrence(f"{title}: {PELL}")


@pytest.mark.parametrize(
    "ending",
    ["C(k)", "A000108(k)", "C(k), where C(n) is the n-th Catalan number.", "C(k) with C(j) = A000108(j)"],
)
def test_catalan_numbers_are_read(ending):
    expected = {n: sum(comb(n, k) * catalan(k) for k in range(n + 1)) for n in range(8)}
    assert rows(f"a(n) = Sum_{{k=0..n}} C(n,k)*{ending}") == expected


@pytest.mark.parametrize(
    "line",
    [
        "C(n) = Sum_{k=0..n-1} C(k)",
        "a(n) = Sum_{k=0..n} C(k), where C(n) = 2^n",
        "a(n) = Sum_{k=0..n} C(k), where C(n) = A000108(n+1)",
        "a(n) = Sum_{k=0..n} C(k), where C(n) = Catalan(n)^2",
        "Cullen numbers C(n): a(n) = Sum_{k=0..n} C(k)",
        "a(n) = Sum_{k=0..n} binomial(k)",
        "a(n) = hypergeom([-2*n, 1], [-n], 2)",
        "a(n) = hypergeom([-n], [-n], 2)",
        "a(n) = hypergeom([1], [-n], 1/2)",
        "a(n) = hypergeom([1-n, 2], [3], -1) for n >= 0",
        "a(n) = hypergeom([-n, k], [3], -1) + hypergeom([-n], [], 2)",
        "a(n) = 3F2([-n, 1], [2], 3)",
    ],
)
def test_a_line_in_doubt_is_refused(line):
    with pytest.raises(InputError):
        rows(line)


@pytest.mark.parametrize(
    "series",
    [
        "hypergeom([-n, n+1], [2], -3)",
        "HypergeometricPFQ[{-n, n+1}, {2}, -3]",
        "Hypergeometric2F1[-n, n+1, 2, -3]",
        "2F1(-n, n+1; 2; -3)",
        "2F1([-n, n+1], [2], -3)",
    ],
)
def test_spellings_of_a_series(series):
    assert rows(f"a(n) = n + 2*{series}") == {n: n + 2 * terminating([-n, n + 1], [2], -3) for n in range(8)}


@settings(max_examples=25)
@given(
    st.sampled_from([[(-1, 0)], [(-1, 1), (-1, 0)], [(-HALF, 0), (-HALF, HALF)], [(0, -3), (1, 1)]]),
    st.sampled_from([[], [(0, 2)], [(-2, -3)], [(-1, HALF)], [(-1, -4), (1, 1)]]),
    st.integers(-4, 4),
)
def test_a_terminating_series_stops_before_its_poles(uppers, lowers, z):
    lists = (", ".join(f"({s})*n + ({c})" for s, c in row) for row in (uppers, lowers))
    expected = {
        n: terminating(*([s * n + c for s, c in row] for row in (uppers, lowers)), z) for n in range(8)
    }
    assert rows("a(n) = hypergeom([{}], [{}], {})".format(*lists, z)) == expected


def test_a_series_starts_where_it_terminates():
    with pytest.warns(ProppWarning, match="taken from n = 1"):
        found = rows("a(n) = hypergeom([1-n, n+2], [2], -1)")
    assert found == {n: terminating([1 - n, n + 2], [2], -1) for n in range(1, 8)}


def test_a_bfile_of_an_infinite_sum():
    expected = {n: round(sum(Fraction((5 * k - 2) ** n, 2**k) for k in range(1, 200))) for n in range(8)}
    assert rows("a(n) = Sum_{k>=1} (5*k-2)^n/2^k", "--format", "bfile") == expected
    assert rows("a(0) = 9; a(n) = Sum_{k>=1} (5*k-2)^n/2^k", "--format", "bfile") == expected | {0: 9}
    for summand in ("k^n/3^k", "k^n/k!"):
        with pytest.raises(InputError, match="whole numbers"):
            rows(f"a(n) = Sum_{{k>=1}} {summand}", "--format", "bfile")


def test_parameters_that_take_turns_to_be_whole_have_a_proof():
    proof = telescope("a(n) = hypergeom([(1-n)/2, -n/2], [2], 4)")
    expected = [sum(comb(n, 2 * k) * catalan(k) for k in range(n + 1)) for n in range(20)]
    assert [proof.recurrence[n] for n in range(20)] == expected
