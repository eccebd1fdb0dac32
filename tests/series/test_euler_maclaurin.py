"""Many digits of a direct sum, whose wide blocks are integrated."""

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import direct_sum, reduced

from propp.hyperterm.gamma_product import Products
from propp.plan.planner import using
from propp.series.quadrature.direct_sum import DirectSum
from propp.series.quadrature.partition import Partition, Quadrature
from propp.series.quadrature.term import SeriesTerm
from propp.syntax.parser import parse

TERMS = [
    "binomial(2*k,k)/4^k*(99/100)^k/(k+3)",
    "(k-1500+1/2)^3*(995/1000)^k/(k^2+7)",
    "3000^k/k!",
    "binomial(60000,k)/(2*k-50001)",
    "(9/10)^k*rising(1000/3,k)/k!",
]


@given(st.sampled_from(TERMS), st.sampled_from([30, 64, 100, 200]))
@settings(max_examples=12)
def test_integrals_and_edges_hold_the_sum_of_the_terms(term, bits):
    (product,) = Products(parse(term, "k")).terms()
    series = SeriesTerm(product)
    integrated = Quadrature(Partition([series], bits), integrals=True)
    added = Quadrature(Partition([series], bits + 60, leaf=10**9))
    assert any(rule.integral for rule in integrated._rules) and not added._rules
    assert integrated.total().overlaps(added.total()) and integrated.total().rel_accuracy_bits() > bits - 25


@pytest.mark.parametrize(
    ("statistic", "p", "lead"), [("H/N", "1/2", 300), ("1/(N+3000)", "0.501", 2), ("T/H", "3/5", 2000)]
)
def test_many_digits_hold_the_closed_form(statistic, p, lead):
    ball = direct_sum(statistic, p, lead)(900)
    assert ball.rel_accuracy_bits() >= 900
    assert ball.overlaps(reduced(statistic, p, lead).ball(1000))


def test_a_far_shift_by_the_digamma_function():
    ball = DirectSum(parse("1/((k+1)*(k+10^12+1))", "k"))(1000)
    with mpmath.workprec(1100):
        assert abs(mpmath.mpf(ball.mid().str(320, radius=False)) * 10**12 - mpmath.harmonic(10**12)) < 1e-295


@pytest.mark.parametrize("term", TERMS)
def test_gauss_and_euler_maclaurin_agree(term):
    balls = []
    for name in "Gauss's rule", "Euler-Maclaurin":
        with using(name):
            balls.append(DirectSum(parse(term, "k"))(40))
    assert balls[0].overlaps(balls[1]) and all(x.rel_accuracy_bits() > 20 for x in balls)
