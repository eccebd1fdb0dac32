"""Alternating series whose terms cancel, as integrals."""

import mpmath
import pytest
from flint import fmpq
from gmpy2 import mpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from methods import coin_law
from oracles import agree, chance, formula

import propp
from propp.base.balls import arb, precision
from propp.errors import Declined
from propp.formula.balls import ball
from propp.hyperterm.gamma_product import Products
from propp.plan.budget import BudgetError, budget, spent
from propp.plan.planner import using
from propp.series.quadrature.direct_sum import DirectSum
from propp.series.quadrature.mellin_barnes import Contour
from propp.syntax.parser import parse


def integral(summand, bits):
    (term,) = Products(summand).terms()
    with precision(bits + 64):
        return Contour(term).integral(bits).run() * ball(term.scale, {}, bits + 64)


@settings(max_examples=60)
@given(
    st.sampled_from(
        [
            "1",
            "H/N",
            "1/(T+1)",
            "T^3/(2*T+41)^2",
            "(T+7)*(T-9)/(N^2+50)",
            "(H/N)^30",
            "1/(H^3+H+1)",
            "(T+12)^9",
        ]
    ),
    st.sampled_from(["1", "1/2", "1/30"]),
    st.sampled_from([1, 9, 60, 250]),
    st.sampled_from([1, 2, 5]),
    st.sampled_from([2, 15, 90]),
)
def test_the_ball_holds_the_sum(factor, base, lead, odds, bits):
    p, statistic = mpq(49, 50), f"(-{base})^T*{factor}"
    try:
        found = integral(coin_law(p, lead, odds).summand(parse(statistic, "HTN")), bits)
    except Declined:
        assume(False)
    value, z = formula(f"{factor}+0*T"), -mpq(base)
    total = sum(
        chance(p, lead, odds, k) * z**k * mpq(value(H=odds * k + lead, T=k, N=(odds + 1) * k + lead))
        for k in range(400)
    )
    with precision(1000):
        assert found.contains(arb(fmpq(int(total.numerator), int(total.denominator))))
    if "^30" not in factor or lead > 30:  # else the integrand is far larger than any term
        assert found.rel_accuracy_bits() > bits - 50


@pytest.mark.parametrize(
    "summand",
    [
        "(-1000)^k/k!^2",
        "(-100)^k*rising(900,k)/rising(500,k)/k!",
        "(-100)^k/k!/(k-1/2)",
        "(-1)^k/k!/(k+1/10^400)",
        "(-1/2)^k/((k+5)^400+2)",
    ],
)
def test_what_has_no_bound_along_a_line_is_left_to_the_terms(summand):
    with pytest.raises(Declined):
        integral(parse(summand, "k"), 50)


@pytest.mark.parametrize("lead", [10**4, 10**6, 10**9, 10**15])
@pytest.mark.parametrize(("p", "z", "odds"), [("3/4", "-1", 1), ("1/2", "-1", 1), ("5/6", "-1/3", 3)])
def test_a_far_lead_gives_a_power_of_the_first(p, z, odds, lead):
    with mpmath.workdps(80):
        heads, base = (mpmath.mpf(int(x.numerator)) / int(x.denominator) for x in map(mpq, (p, z)))
        first = mpmath.findroot(lambda u: heads + (1 - heads) * base * u ** (odds + 1) - u, heads)
        found = propp.Coin(p, lead, odds).mean(f"({z})^T").decimal(30)
        assert abs(mpmath.mpf(found) / first**lead - 1) < 1e-29


def test_rows_at_a_far_lead_obey_the_first_toss():
    """With one more toss, ``(-1)^T`` at the lead L is 3/4 of that at L - 1, less 1/4 of that at L + 1."""
    family = propp.Coin("3/4", lead="d+10^7").family("(-1)^T", "d")
    with mpmath.workdps(40):
        rows = list(map(mpmath.mpf, family.decimals(range(1, 9), 30)))
        assert all(
            abs((3 * a - c) / b - 4) < 1e-27 for a, b, c in zip(rows, rows[1:], rows[2:], strict=False)
        )


def test_a_series_with_a_vast_argument():
    with mpmath.workdps(40):
        assert agree(propp.infinite_sum("(-10^9)^k/k!/(k+1/2)").decimal(), mpmath.sqrt(mpmath.pi / 10**9), 19)


def test_many_digits_beside_a_pole_come_from_a_higher_precision():
    found = DirectSum(parse("(-1000)^k/k!/(k+1)", "k"))(2000)
    with precision(2100):
        assert found.rel_accuracy_bits() > 1900 and found.overlaps(-arb(-1000).expm1() / 1000)


@pytest.mark.parametrize(("name", "good"), [("contour", 190), ("more bits", 190), ("halves", 20)])
def test_each_method_holds_an_alternating_sum(name, good):
    with using(name):
        found = DirectSum(parse("(-100)^k/k!/(k+3)", "k"))(200)
    with precision(400):
        assert found.contains((2 - arb(-100).exp() * 10202) / 10**6) and found.rel_accuracy_bits() > good


def test_a_count_is_free_and_a_sum_is_charged_before_it_starts():
    series, before = DirectSum(parse("(-100)^k/k!/(k+3)", "k")), spent()
    work = series.work(200)
    assert spent() - before < work / 10
    with pytest.raises(BudgetError), budget(work / 2):
        series(200)
