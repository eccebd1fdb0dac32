"""A few sums, or terms, wait for no proof; many use one; and both ways agree with Fraction."""

from fractions import Fraction
from math import comb, factorial

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import finite_sums
from oracles import formula

import propp
from propp.base.numbers import to_mpq
from propp.formula.exact import evaluate
from propp.proof.of_sums import read_sum
from propp.summation.sum import Line, Sum
from propp.syntax.parser import parse
from propp.tables.finite_sums import TermByTerm


def printed(cli, line):
    return [Fraction(row.split()[1]) for row in cli(f"{line} --format bfile").splitlines()]


@pytest.mark.parametrize(
    ("line", "first", "last", "oracle"),
    [
        ("'binomial(100,k)*binomial(200,n-k)'", 0, 3, lambda n: comb(300, n)),
        ("'C(10^6,k)*C(10^9,n-k)'", 0, 5, lambda n: comb(10**6 + 10**9, n)),
        ("'C(n,k)/(k+100)'", 0, 12, lambda n: sum(Fraction(comb(n, k), k + 100) for k in range(n + 1))),
        ("'C(k,8*(n-k))'", 0, 15, lambda n: sum(comb(k, 8 * (n - k)) for k in range(n + 1))),
        ("k --k 0..1000*n+2000", 0, 2, lambda n: comb(1000 * n + 2001, 2)),
        ("'C(n,k)'", 1500, 1501, lambda n: 2**n),
        ("'C(n,k)' --k 0..n+10^9", 0, 9, lambda n: 2**n),
        ("'C(n,k+2000)*2^k' --k -10^20..10^20*n", 0, 3, lambda n: Fraction(3**n, 2**2000)),
        ("'C(n,k-2000)' --k 0..10^9", 0, 3, lambda n: 2**n),
        ("'C(n,k)' --k 10^6..10^9", 0, 3, lambda n: 0),
        (
            "'(k-3000)*(k+3000)' --k -3000..3000",
            0,
            1,
            lambda n: sum(k * k - 3000**2 for k in range(-3000, 3001)),
        ),
        ("k^n", 0, 6, lambda n: sum(k**n for k in range(n + 1))),
        ("'1/(n^2+k^2+1)'", 0, 130, lambda n: sum(Fraction(1, n * n + k * k + 1) for k in range(n + 1))),
    ],
)
def test_sums_that_have_no_quick_proof(cli, line, first, last, oracle):
    assert printed(cli, f"sum {line} --from {first} --to {last}") == list(map(oracle, range(first, last + 1)))


def test_the_way_follows_the_count_of_terms():
    few, many = (finite_sums("C(n,k)^2", "0..n", range(count)) for count in (10, 3000))
    assert isinstance(few, TermByTerm) and isinstance(many, propp.Recurrence)
    assert (
        list(few.texts(range(10))) == list(many.texts(range(10))) == [str(comb(2 * n, n)) for n in range(10)]
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("'1/(k-7)' --to 9", "at n = 7, k = 7"),
        ("'C(n,k)/(k-5000)' --k 0..10^9 --to 3", "at n = 0, k = 5000"),
        ("'C(n,k)/C(6000,k)' --k 0..10^4 --to 3", "at n = 0, k = 6001"),
        ("1/(k+1) --k 0..10^12 --to 3", "at most 1000, not 1000000000000"),
        ("1/n --to 9", "--from"),
        ("k^n --to 1e6", "term by term would take too long"),
        ("1/(k+1) --k 0..10^30*n --to 2", "term by term would take too long"),
        ("k --to 3 --max-order 99", "at most 30"),
    ],
)
def test_errors_come_before_any_row(cli, line, cause):
    assert cli(f"sum {line}", status=2) == "" and cause in cli.err


def test_either_way_resumes_the_store_of_the_other(cli):
    propp.telescope("C(n,k)^2", "1..n", start=1).recurrence.save("s.sqlite", range(1, 4))
    problem = finite_sums("C(n,k)^2", "1..n", range(1, 9))
    assert isinstance(problem, TermByTerm)
    problem.save("s.sqlite", range(1, 9))
    cli("sum 'C(n,k)^2' --k 1..n --from 1 --to 12 -o s.sqlite")
    cli("sum 'C(1000,k)*C(2000,n-k)' --to 5 -o t.sqlite")
    with propp.open_table("s.sqlite") as proved, propp.open_table("t.sqlite") as plain:
        assert all(proved[n] == comb(2 * n, n) - 1 for n in range(1, 13)) and proved.proof.verify()
        assert plain[5] == comb(3000, 5)


@pytest.mark.parametrize(
    ("right", "oracle"),
    [
        ("(n+10^5)!/(n+10^5-1)!", lambda n: n + 10**5),
        ("binomial(100000,n)", lambda n: comb(10**5, n)),
        ("binomial(n,50000)", lambda n: 0),
        ("binomial(1000*n,n)/n!", lambda n: Fraction(comb(1000 * n, n), factorial(n))),
    ],
)
def test_a_right_side_too_large_for_the_kernels_still_gives_its_first_terms(cli, right, oracle):
    line = f"unroll 'a(n) = a(n-1) + {right}' --initial 1"
    assert printed(cli, f"{line} --from 2 --to 4") == [
        1 + sum(map(oracle, range(1, n + 1))) for n in (2, 3, 4)
    ]
    assert cli(f"{line} --at 1e6", status=2) == "" and "only the first 10000" in cli.err
    assert cli(f"{line} --format gp", status=2) == ""


FACTORS = st.builds(
    str.format,
    st.sampled_from(
        [
            "binomial({0}*k+{1}*n+{2},{3}*k+{4})",
            "rising({0}*k+{2},{3}*k+{1}*n+{4})",
            "falling({0}*k+{2}+1/2,{3}*k+{4})",
            "binomial({2}/2,{3}*k+{4})",
            "rising({2}/2,{3}*k+{1}*n+{4})",
            "factorial({0}*k+{1}*n+{2})",
            "rising({0}*k+{2},{3})",
            "({0}*k+{1}*n+{2})",
            "((n-3)*k+{4})",
            "((n-3)*k/(n*k-3*k)+k^2+{2})",
            "(k+{2})^(n-4)",
            "(-2/3)^({0}*k+n)",
        ]
    ),
    *(st.integers(-most, most) for most in (2, 2, 40, 2, 40)),
)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(FACTORS, st.sampled_from([1, 1, 2, -1])), min_size=1, max_size=3), st.integers(0, 5)
)
def test_stretches_add_up_as_the_terms_do(factors, n):
    summand = parse("*".join(f"({factor})^({e})" for factor, e in factors), "kn")
    problem = Sum(summand, Line(fmpq(0), fmpq(-5 * n)), Line(fmpq(1), fmpq(70)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("propp.summation.sum.SHORTEST", 2)
        total = 0
        for k in problem.span(n):
            try:
                total += evaluate(summand, {"n": n, "k": k})
            except propp.UndefinedError:
                with pytest.raises(propp.UndefinedError, match=f"k = {k}:"):
                    problem.total(n)
                return
        assert to_mpq(problem.total(n).unit) == total


def test_many_rows_with_a_large_constant(cli):
    assert printed(cli, "sum 'C(1000,k)*C(200,n-k)' --to 300") == [comb(1200, n) for n in range(301)]
    far = sum(Fraction(comb(700, k), k + 10**6) for k in range(701))
    assert printed(cli, "sum 'C(n,k)/(k+10^6)' --from 700 --to 700") == [far]


def test_a_refused_proof_points_to_the_terms(cli):
    cli("sum 1/k --k 1..2000", status=2)
    assert "--to gives terms" in cli.err
    assert printed(cli, "sum 1/k --k 1..2000 --to 0") == [sum(Fraction(1, k) for k in range(1, 2001))]


@given(
    st.sampled_from(
        ["k^3-n", "(-1)^k*k^2", "1/((2*k+1)*(2*k+7))", "binomial(k,5)", "(k-7)*(3/2)^k", "1/(2*k+1)", "n*k"]
    ),
    st.integers(-5500, 10),
    st.integers(0, 2),
)
@settings(max_examples=15)
def test_a_long_stretch_that_telescopes(summand, low, n):
    term = formula(summand.replace("(3/2)", "(3/(2+0*k))").replace("(-1)^k", "(0*k-1)^k"))
    found = finite_sums(summand, f"{low}..{low}+6000+n", range(n, n + 1))
    assert list(found.terms(range(n, n + 1))) == [sum(term(k=k, n=n) for k in range(low, low + 6001 + n))]


@pytest.mark.parametrize(
    ("line", "oracle"),
    [
        ("k^2 --k 1..10^12+n", lambda n: comb(2 * (10**12 + n) + 2, 3) // 4),
        ("'1/(k*(k+1))' --k 1..10^9*n", lambda n: Fraction(10**9 * n, 10**9 * n + 1)),
        ("'C(k,n)' --k 0..10^30", lambda n: comb(10**30 + 1, n + 1)),
        ("'k^100-(k-1)^100' --k 1..10^7*n", lambda n: (10**7 * n) ** 100),
    ],
)
def test_a_vast_range_that_telescopes(cli, line, oracle):
    assert printed(cli, f"sum {line} --to 3") == list(map(oracle, range(4)))


def test_a_vast_range_hides_no_pole(cli):
    cli("sum '1/((k-10^8)*(k-10^8+1))' --k 1..10^9*n --to 3", status=2)
    assert "k = 99999999" in cli.err


@pytest.mark.parametrize(
    "summand", ["k+k/2^k", "binomial(n+400,k)*(1/(k+9)+2^k*(k-3-(-1)^k))", "(k+2^k)^2", "2^k-2^k+1/(k-1)!"]
)
def test_unlike_terms_are_summed_apart(summand):
    term = formula(summand.replace("1/(k-1)!", "k/factorial(k)").replace("(-1)^k", "(0*k-1)^k"))
    found = TermByTerm(read_sum(summand, "0..300+n", 0).problem, 0)
    assert list(found.terms(range(3))) == [sum(term(k=k, n=n) for k in range(301 + n)) for n in range(3)]


def test_unlike_terms_hide_no_pole(cli):
    cli("sum '2^k*(k-500)+k/(k-500)' --k 0..1000 --to 3", status=2)
    assert "k = 500" in cli.err
