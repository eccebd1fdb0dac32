"""Series whose terms fall by a factor just below 1."""

import math
from fractions import Fraction

import mpmath
import pytest
from flint import fmpq, fmpq_poly
from hypothesis import assume, given
from hypothesis import strategies as st
from oracles import agree

import propp
from propp.base.balls import arb, precision
from propp.plan.budget import BudgetError, budget
from propp.plan.planner import explaining, using
from propp.series.hypergeometric import _near_one, series_sum
from propp.values.constants import constant_ball

parameters = st.builds(Fraction, st.integers(1, 12), st.sampled_from([1, 2, 3]))


def quotient(above, below, z):
    a, b = (math.prod(fmpq_poly([fmpq(*x.as_integer_ratio()), 1]) for x in xs) for xs in (above, below))
    a *= z
    return a.numer() * b.denom(), b.numer() * a.denom()


@given(parameters, parameters, parameters, st.sampled_from([3, 5, 24, 200]), st.sampled_from([20, 300]))
def test_gauss_function(a, b, c, zeros, digits):
    found = series_sum(*quotient([a, b], [c, 1], 1 - fmpq(1, 10**zeros)), 4 * digits)
    assert found.rel_accuracy_bits() >= 4 * digits - 2
    with mpmath.workdps(digits + zeros + 20):
        ratios = (x.as_integer_ratio() for x in (a, b, c))
        expected = mpmath.hyp2f1(*ratios, 1 - mpmath.mpf(10) ** -zeros)
        assert abs(mpmath.mpf(found.mid().str(digits + 5, radius=False)) / expected - 1) < 10 ** mpmath.mpf(
            -digits
        )


@given(st.lists(st.tuples(parameters, parameters), min_size=1, max_size=3), st.integers(1, 6))
def test_a_rough_rest_holds_the_true_one(pairs, steps):
    z, k = fmpq(99, 100), 1000
    a, b = quotient(*zip(*pairs, strict=True), z)
    with precision(128):
        term, total = arb(1), arb(0)
        for n in range(k, k + 12_000):
            total, term = total + term, term * a(n) / b(n)
        rest = _near_one(a, b, z, k, steps)
    assume(rest.is_finite())
    assert rest.overlaps(total)


@pytest.mark.parametrize("statistic", ["1/(N+3)^3", "1/(N+300)^2", "1/(N^2+3)"])
def test_the_closed_form_agrees_with_the_direct_sum(statistic):
    coin = propp.Coin("0.500000000001", lead=2)
    long = propp.Value(coin.mean(statistic).exact).decimal(1000)
    assert agree(long, next(coin.family(f"r*({statistic})", "r").decimals([1], 35)), 33)


def test_many_digits_with_a_far_irrational_pole():
    value = propp.Coin().mean("1/(N^2+10^18)")
    assert agree(value.decimal(220), value.decimal(35), 33)


@pytest.mark.parametrize("above", [[1, Fraction(1, 2)], [-7, 3]])
def test_terms_that_die_early_need_no_long_tail(above):
    fates = {}
    with explaining(lambda _, name, fate: fates.update({name: fate})):
        found = series_sum(*quotient(above, [Fraction(2001, 2), 1], fmpq(999, 1000)), 700)
    assert fates["geometric"].startswith("ran")
    with mpmath.workdps(220):
        expected = mpmath.hyp2f1(*(x.as_integer_ratio() for x in above), (2001, 2), mpmath.mpf(999) / 1000)
    assert agree(found.mid().str(210, radius=False), expected, 200)


@given(parameters, parameters, parameters, st.sampled_from([fmpq(98, 100), fmpq(-97, 100), fmpq(999, 1000)]))
def test_a_geometric_bound_and_an_accelerated_tail_agree(a, b, c, z):
    balls = []
    for name in "geometric", "accelerated":
        with using(name):
            balls.append(series_sum(*quotient([a, b], [c, 1], z), 300))
    assert balls[0].overlaps(balls[1]) and all(x.rel_accuracy_bits() > 100 for x in balls)


@pytest.mark.parametrize("name", ["hyper([1, 1/3], [7/2], 9/10)", "polylog(3, 1/3)", "log(3)"])
def test_a_constant_is_charged_even_when_it_is_remembered(name):
    constant_ball(name, 3000)
    with pytest.raises(BudgetError), budget(10**4):
        constant_ball(name, 3000)
