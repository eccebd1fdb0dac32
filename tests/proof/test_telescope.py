import math
from fractions import Fraction
from random import Random

import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.poly.interpolation import null_vector
from propp.poly.nullspace import _eliminate, dependence
from propp.poly.ratfun import N, univariate


def direct(summand, k, n):
    low, high = (oracles.formula(limit)(n=n) for limit in k.split(".."))
    term = oracles.formula(summand)
    return sum(term(n=n, k=j) for j in range(math.ceil(low), math.floor(high) + 1))


def check(summand, k, count=25):
    proof = propp.telescope(summand, k=k)
    count = max(count, proof.first_index + proof.recurrence.order + 8)
    expected = [direct(summand, k, n) for n in range(count)]
    assert list(proof.recurrence.terms(range(count))) == expected
    assert list(proof.shortest.terms(range(count))) == expected
    return proof


@pytest.mark.parametrize(
    ("summand", "k", "order", "first"),
    [
        ("binomial(n,k)^3", "0..n", 2, 0),
        ("(binomial(n,k)*binomial(n+k,k))^2", "0..n", 2, 0),
        ("(-1)^k*binomial(2*n,k)^3", "0..2*n", 1, 0),
        ("2^(k-1)*binomial(n-1,k-1)", "1..n", 1, 1),
        ("k^2*binomial(2,k)", "0..n", 1, 2),
        ("binomial(2*n,k)", "0..n", 1, 0),
        ("binomial(n,k)/(k+1)", "0..n", 1, 0),
        ("1/binomial(n,k)", "0..n", 1, 0),
        ("k*factorial(k)", "1..n", 0, 0),
        ("C(n-k,k)^2", "0..n", 4, 0),
        ("binomial(n,k)^7", "0..n", 4, 0),
    ],
)
def test_the_classical_sums(summand, k, order, first):
    proof = check(summand, k)
    assert (proof.recurrence.order, proof.first_index) == (order, first)


@pytest.mark.parametrize(
    ("summand", "k"),
    [
        ("binomial(n,k)", "0..n/2"),
        ("binomial(n,2*k)", "0..n"),
        ("binomial(n,3*k+1)", "-n..n"),
        ("binomial(n-k,k)", "0..n/2"),
        ("binomial(n-2*k,k)", "0..n"),
        ("binomial(2*k-5,k)", "0..n"),
        ("binomial(n,k)", "n-3..n+2"),
        ("binomial(n,k)", "n..7"),
        ("binomial(n,k)", "2*n..n+9"),
        ("1/k", "1..n"),
        ("1/(n+k+1)", "0..n"),
        ("1/(k^2+1)", "0..n"),
        ("1/(2*k-7)", "0..n"),
        ("(-1)^k", "0..n"),
        ("binomial(n,k) + k*2^k - 1/(k+1)", "0..n"),
        ("binomial(n,k) - binomial(n,n-k)", "0..n"),
        ("binomial(n,k)*(k^2+n+3)", "0..n"),
        ("binomial(n,k)*(n-2*k)", "0..n"),
        ("binomial(k,n)", "-n..2*n"),
        ("binomial(n+k,k)/2^k", "0..n"),
        ("rising(-n,k)*rising(n+1,k)/factorial(k)^2", "0..2*n"),
        ("binomial(30,k)*binomial(n,k)", "0..n"),
        ("(-1)^k*binomial(n,k)*binomial(3*k,n)", "0..n"),
        ("k^2-4", "0..n"),
        ("falling(k-1,9)", "0..n"),
        ("(k-1)*binomial(2*n+k-1,3*n+k+4)", "0..n"),
        ("0", "0..n"),
        ("n", "1..n"),
    ],
)
def test_awkward_ranges_and_summands(summand, k):
    check(summand, k)


linear = st.builds("({}*n+{}*k+{})".format, st.integers(-1, 2), st.integers(-1, 1), st.integers(-2, 2))
factor = st.one_of(
    st.builds("binomial({},{})".format, linear, linear),
    st.builds("rising({},k)".format, linear),
    st.builds("(-2)^{}".format, linear),
    st.builds("{}^-1".format, linear),
    linear,
)
limit = st.builds(
    "({}*n+{})/{}".format, st.integers(-1, 2), st.integers(-2, 3), st.sampled_from([1, 1, 1, 2])
)


@settings(max_examples=60)
@given(st.lists(factor, min_size=1, max_size=2).map("*".join), st.one_of(st.just("0"), limit), limit)
def test_random_sums_agree_with_direct_summation(summand, low, high):
    try:
        check(summand, f"{low}..{high}", 16)
    except propp.UndefinedError:
        with pytest.raises(ZeroDivisionError):
            [direct(summand, f"{low}..{high}", n) for n in range(30)]


def test_the_three_refusals_differ():
    with pytest.raises(propp.NotHypergeometricError, match="k\\^k"):
        propp.telescope("k^k")
    with pytest.raises(propp.UndefinedError, match="n = 3, k = 3"):
        propp.telescope("binomial(n,k)/(k-3)")
    with pytest.raises(propp.UndefinedError, match="k = 700"):
        propp.telescope("1/(k-700)")
    with pytest.raises(propp.NoRecurrenceError, match="up to order 2"):
        propp.telescope("binomial(n,k)^5", max_order=2)
    with pytest.raises(propp.NoRecurrenceError, match="up to order 12"):
        propp.telescope("1/(n^2+k^2+1)")


def test_a_cancelled_pole_is_still_a_pole():
    with pytest.raises(propp.UndefinedError):
        propp.telescope("(k^2-400)/(k-20)")


def test_a_later_start():
    with pytest.raises(propp.UndefinedError, match="start="):
        propp.telescope("binomial(n,k)/n")
    assert propp.telescope("binomial(n,k)/n", start=1).recurrence[6] == Fraction(64, 6)


def test_a_shorter_recurrence_is_found_and_proved():
    proof = check("(-1)^k*binomial(n,k)*binomial(3*k,n)", "0..n")
    assert (proof.recurrence.order, str(proof.shortest)) == (2, "S(n + 1) + 3*S(n) = 0")


def test_long_coefficients_are_factored():
    check("1/(n+k+10^12)", "0..n", count=5)


@pytest.mark.parametrize("base", ["2^61-1", "2^61-31", "(2^61-31)*(2^61-45)*(2^61-229)"])
def test_a_divisor_may_be_a_multiple_of_a_word_sized_prime(base):
    found = propp.telescope(f"binomial(n,k)^3/({base})^n").recurrence
    assert found[5] * oracles.formula(base)() ** 5 == 2252


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(9, 11), st.integers(0, 2), st.integers(0, 2))
def test_a_wide_system_is_solved_as_by_elimination(seed, width, helpers, spare):
    random = Random(seed)
    rows = [
        [random.randint(-3, 3) * N + random.randint(-9, 9) for _ in range(width)]
        for _ in range(width - 1 - spare)
    ]
    rows += [[N * x - y for x, y in zip(*rows[i : i + 2], strict=True)] for i in range(spare + 1)]
    guess = null_vector([[univariate(x, 1) for x in row] for row in rows], helpers)
    assert guess and all(
        not sum(univariate(x, 1) * y for x, y in zip(row, guess, strict=True)) for row in rows
    )
    assert dependence(rows, width, helpers) == _eliminate(rows, width, helpers)
