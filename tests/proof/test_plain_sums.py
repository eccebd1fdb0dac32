"""A few sums, or terms, wait for no proof; many use one; and both ways agree with Fraction."""

from fractions import Fraction
from math import comb, factorial

import pytest

import propp
from propp.proof.plain import PlainSums, sums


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
    few, many = (sums("C(n,k)^2", "0..n", range(count)) for count in (10, 3000))
    assert isinstance(few, PlainSums) and isinstance(many, propp.Recurrence)
    assert (
        list(few.texts(range(10))) == list(many.texts(range(10))) == [str(comb(2 * n, n)) for n in range(10)]
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("'1/(k-7)' --to 9", "at n = 7, k = 7"),
        ("'C(n,k)/(k-5000)' --k 0..10^9 --to 3", "at n = 0, k = 5000"),
        ("'C(n,k)/C(6000,k)' --k 0..10^4 --to 3", "at n = 0, k = 6001"),
        ("k --k 0..10^12 --to 3", "at most 1000, not 1000000000000"),
        ("1/n --to 9", "--from"),
        ("k^n --to 1e6", "term by term would take too long"),
        ("k --k 0..10^30*n --to 2", "term by term would take too long"),
        ("k --to 3 --max-order 99", "at most 30"),
    ],
)
def test_errors_come_before_any_row(cli, line, cause):
    assert cli(f"sum {line}", status=2) == "" and cause in cli.err


def test_either_way_resumes_the_store_of_the_other(cli):
    propp.telescope("C(n,k)^2", "1..n", start=1).recurrence.save("s.sqlite", range(1, 4))
    problem = sums("C(n,k)^2", "1..n", range(1, 9))
    assert isinstance(problem, PlainSums)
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
