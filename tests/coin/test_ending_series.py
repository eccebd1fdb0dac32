"""Digits of series that end far out, and of factorials of a negative or fractional constant."""

import json
from fractions import Fraction
from math import comb

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import methods_run
from oracles import agree, direct_mean, formula

import propp
from propp.base.balls import arb, precision
from propp.errors import Declined
from propp.series.quadrature.direct_sum import DirectSum
from propp.syntax.parser import parse


def encloses(summand, expected, bits):
    ball = DirectSum(parse(summand, ["k"]))(bits)
    with precision(4000):
        return ball.is_finite() and ball.overlaps(arb(expected.numerator) / expected.denominator)


@given(
    st.sampled_from(
        [
            "binomial({m},{x})",
            "falling({m},{x})/{m}^k",
            "rising(-{m},{x})/(-{m})^k",
            "binomial({m},{m}-({x}))^2",
            "binomial({m},k)*binomial(k,{m}-k)",
        ]
    ),
    st.integers(1, 200),
    st.sampled_from(["k", "2*k+1", "k-3", "k+40"]),
    st.sampled_from(["1", "(k-7)", "(-1)^k", "3^k/(k+2)", "(1+1/(k+1)*2^k)"]),
    st.sampled_from([8, 70]),
)
@settings(max_examples=40)
def test_a_series_that_ends_encloses_its_terms(call, m, x, factor, bits):
    summand = f"{call.format(m=m, x=x)}*{factor}"
    assert encloses(summand, sum(formula(summand)(k=k) for k in range(m + 5)), bits)


@pytest.mark.parametrize("call", ["binomial", "falling", "rising"])
@pytest.mark.parametrize("top", ["-7", "-5/2", "7/2", "0"])
@pytest.mark.parametrize("count", ["k", "2*k+3"])
def test_a_negative_or_fractional_constant(call, top, count):
    summand = f"{call}(x,{count})/factorial(3*k)"
    expected = sum(formula(summand)(k=k, x=Fraction(top)) for k in range(70))
    assert encloses(summand.replace("x", top), expected, 60)


@pytest.mark.parametrize("summand", ["(9000-k)!", "1/binomial(9000,k)", "binomial(9000-k,k)/k!^2"])
def test_what_does_not_plainly_end_is_not_summed(summand):
    with pytest.raises(Declined):
        DirectSum(parse(summand, ["k"]))


@pytest.mark.parametrize("m", [10**5, 10**9 + 7, 10**15])
def test_the_binomial_theorem_with_a_vast_exponent(m):
    with precision(200):
        expected = arb(3) ** m
        ball = DirectSum(parse(f"binomial({m},k)*2^k", ["k"]))(80)
        assert ball.contains(expected)
        assert ball.rel_accuracy_bits() > 70


@pytest.mark.parametrize("m", [10**4, 10**6, 2**64])
def test_the_chance_of_a_shared_birthday(cli, m):
    statistic = f"1-falling({m},N)/{m}^N"
    found = json.loads(cli(f"value {statistic} --p 9/10 --format json"))["decimal"]
    assert agree(found, direct_mean(statistic, "9/10", terms=70), 19)


def test_the_exact_mean_of_a_long_series_that_ends():
    m, p = 20_000, 2**61 - 1
    total, term = 0, 3 * pow(4, -1, p)
    for k in range(m + 1):
        total += term
        term = term * (m - k) * 3 * (2 * k + 1) * pow(8 * (k + 1) * (k + 2), -1, p) % p
    found = propp.Coin("3/4").mean(f"binomial({m},T)").exact["1"]
    assert found.numerator % p == total * found.denominator % p


def moment(statistic, p, odds, lead, power=1):
    """Of a statistic that is 0 after five tails."""
    lengths = enumerate(range(lead, lead + 6 * (odds + 1), odds + 1))
    chances = [Fraction(lead, n) * comb(n, k) * p ** (n - k) * (1 - p) ** k for k, n in lengths]
    return sum(chance * formula(statistic)(T=k) ** power for k, chance in enumerate(chances))


def rounds_to(text, expected, digits):
    return abs(Fraction(text) / expected - 1) < Fraction(10) ** (1 - digits)


@pytest.mark.parametrize("digits", [20, 300])
@pytest.mark.parametrize(
    ("statistic", "p", "odds"),
    [
        ("binomial(5,T)", "99/100", 40),
        ("(-1)^T*falling(5,T)", "300/301", 250),
        ("binomial(700,300*T)", "2/3", 1),
    ],
)
def test_a_limit_on_the_exact_form_does_not_bind_digits(cli, statistic, p, odds, digits):
    def expected(lead, variance):
        first, second = (moment(statistic, Fraction(p), odds, lead, power) for power in (1, 2))
        return second - first**2 if variance else first

    for variance in "", "--variance":
        line = f"{statistic} --p {p} --odds {odds} --digits {digits} --format json {variance}"
        assert rounds_to(json.loads(cli(f"value {line}"))["decimal"], expected(1, variance), digits)
        rows = cli(f"table {line}".replace("json", "jsonl"), "--lead", "r", "--over", "r=1..2").splitlines()
        for lead, row in zip((1, 2), rows, strict=True):
            assert rounds_to(json.loads(row)["decimal"], expected(lead, variance), digits)
    mean = propp.Coin(p, odds=odds).mean(statistic)
    assert rounds_to(mean.decimal(digits), expected(1, False), digits)
    with pytest.raises(propp.LimitError):
        _ = mean.exact


def test_terms_that_cancel_by_a_thousand_bits(cli):
    lead = 10**6
    with mpmath.workdps(500):
        half = mpmath.mpf(lead) / 2
        expected = mpmath.hyper([half, half + 0.5], [lead + 1, 1], -0.75) * mpmath.mpf(0.75) ** lead
    found = json.loads(cli(f"value (-1)^T/T! --p 3/4 --lead {lead} --format json"))["decimal"]
    assert agree(found, expected, 19)


def test_a_few_rows_without_a_direct_sum_wait_for_no_proof():
    family = propp.Coin("3/4", "r").family("binomial(129-N,-N)^2*(N-130)*binomial(258-N,2*N)", "r")
    assert "recurrence" not in methods_run(lambda: family.decimals(range(1, 7)))
    assert list(family.decimals(range(1, 7))) == ["0"] * 6
