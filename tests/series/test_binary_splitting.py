"""Series to many digits, by binary splitting."""

import math
from fractions import Fraction

import pytest
from flint import fmpq, fmpq_poly, fmpz_poly
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.base.balls import acb, arb, precision
from propp.errors import LimitError
from propp.plan.budget import budget
from propp.plan.planner import explaining, using
from propp.series.hypergeometric import _CONSTANT, _split_tail, series_sum, telescoped
from propp.series.partial_sums import SplitSum
from propp.series.quadrature.direct_sum import DirectSum
from propp.syntax.parser import parse
from propp.values.constants import expr_ball, parse_constant

K = fmpz_poly([0, 1])
parameters = st.lists(st.builds(fmpq, st.integers(1, 40), st.sampled_from([1, 2, 3])), max_size=3)


def quotient(above, below, z):
    a, b = (math.prod((fmpq_poly([x, 1]) for x in xs), start=fmpq_poly([1])) for xs in (above, below))
    a *= z
    return a.numer() * b.denom(), b.numer() * a.denom()


def constant(name, bits):
    return expr_ball(parse_constant(name), bits)


@given(st.lists(st.integers(-9, 9), max_size=3), parameters, st.integers(1, 600), st.integers(60, 900))
def test_a_partial_sum_holds_the_exact_one(above, below, end, bits):
    a, b = fmpz_poly(above), quotient([], below, 1)[1]
    with precision(bits):
        partial = SplitSum(a, b)
        partial.run(end // 3)
        partial.run(end)
    total, term = Fraction(0), Fraction(1)
    for k in range(partial.k):
        total, term = total + term, term * int(a(k)) / int(b(k))
    assert partial.k >= end or not term
    with precision(4 * bits):
        assert partial.total.overlaps(arb(fmpq(*total.as_integer_ratio())))
        assert partial.term.overlaps(arb(fmpq(*term.as_integer_ratio())))


@settings(max_examples=40)
@given(parameters, parameters, st.sampled_from([fmpq(1, 16), fmpq(3, 4), fmpq(-2, 3)]))
def test_it_agrees_with_arb(above, below, z):
    above = above[: len(below) + 1]
    a, b = quotient(above, [*below, 1], z)
    with using("binary splitting"):
        found = series_sum(a, b, 2000)
    with precision(2600):
        assert found.overlaps(arb(z).hypgeom([arb(x) for x in above], [arb(x) for x in below]))
    assert found.rel_accuracy_bits() >= (1998 if z > 0 else 1600)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ((K + 1) ** 5 + 3, 3 * (K**5 + 3)),  # a polynomial factor
        (-2 * (K**2 + 2), 3 * (K**2 + 2 * K + 3)),  # irrational poles
        ((K - 700) * (2 * K + 1), -3 * (K + 1) ** 2),  # the terms end
        (fmpz_poly([10**5]), (2 * K - 1601) ** 2),  # they fall far, and then rise again
    ],
)
def test_it_is_as_tight_as_adding_blocks(a, b):
    with using("binary splitting"):
        split = series_sum(a, b, 6000)
    with using("geometric"):
        added = series_sum(a, b, 6000)
    assert split.overlaps(added) and split.rel_accuracy_bits() >= min(5998, added.rel_accuracy_bits() - 8)


@given(parameters, st.sampled_from([fmpq(1), fmpq(-1), fmpq(-9, 10)]), st.integers(4, 60))
def test_a_split_tail_is_the_telescoped_one(above, z, steps):
    a, b = quotient([*above, fmpq(1, 2)], [*(x + fmpq(1, 3) for x in above), 2], z)
    with precision(1000):
        split, stepped = _split_tail(a, b, 2000, steps), telescoped(a, b, 2000, steps, _CONSTANT, [arb(1)])
        assert split.is_finite() and abs(split.mid() - stepped.mid()) < arb(2) ** -900
        assert abs(split.rad() - stepped.rad()) < stepped.rad() / 1000 + arb(2) ** -900


@pytest.mark.parametrize(
    ("name", "known", "bits", "method"),
    [
        ("hyper([], [], -1)", lambda: arb(-1).exp(), 10**6, "binary splitting"),
        ("hyper([1, 1], [3/2], 1/2)", lambda: arb.pi() / 2, 10**5, "binary splitting"),
        ("hyper([1, 1/2], [3/2], -1)", lambda: arb.pi() / 4, 30_000, "accelerated binary splitting"),
        ("hyper([1, 1, 1], [2, 2], 1)", lambda: arb.pi() ** 2 / 6, 20_000, "accelerated binary splitting"),
    ],
)
def test_many_digits_of_known_constants(name, known, bits, method):
    fates = {}
    with explaining(lambda _, name, fate: fates.update({name: fate})):
        found = constant(name, bits)
    with precision(bits + 64):
        assert found.overlaps(known()) and found.rel_accuracy_bits() >= bits - 4
    assert fates[method].startswith("ran")


@pytest.mark.parametrize("argument", ["1/3", "-2/5", "1", "-1", "I", "(I*sqrt(3) - 1)/2"])
def test_a_polylogarithm_by_its_series(argument):
    name = f"im((2 + I)*polylog(3, {argument}))"
    with using("power series"):
        found = constant(name, 10**4)
    assert found.overlaps(constant(name, 1000)) and found.rel_accuracy_bits() > 10**4 - 32


def test_a_polylogarithm_elsewhere_is_left_to_arb():
    with using("power series"), pytest.raises(LimitError, match="root of unity"):
        constant("im(polylog(3, (3 + 4*I)/5))", 10**4)
    with precision(200):
        assert constant("polylog(2, sqrt(2)/2)", 10**4).overlaps((acb(2).sqrt() / 2).polylog(2).real)


@pytest.mark.parametrize(
    "summand",
    ["k*(k-5)*(-1)^k/k!^2 + 1/(3*k)!", "rising(1/3, k)/k!/(k+10^6)/5^k", "(-700)^k/(k+2)!/(k^2+2)", "3^(-k)"],
)
def test_a_direct_sum_by_its_quotient(summand):
    series = DirectSum(parse(summand, ["k"]))
    with using("shift quotient"):
        found = series(12_000)
    assert found.overlaps(series(500)) and found.rel_accuracy_bits() >= 11_900


@pytest.mark.parametrize(
    "name", ["hyper([1, 1/3], [1/2], 999/1000)", "hyper([], [1], 10^20)", "polylog(3, sqrt(2)/2)"]
)
def test_what_is_past_the_limits_is_refused_before_any_work(name):
    with pytest.raises(LimitError, match="limit"), budget(10**10):
        constant(name, 4 * 10**6)


def test_a_mean_without_a_form_is_refused_before_its_blocks_are_planned():
    asked = []
    value = propp.Coin("0.501").mean("1/(N+10^6)")
    with explaining(lambda question, *_: asked.append(question)), pytest.raises(LimitError, match="limit"):
        value.decimal(10**6)
    assert "a series to many digits" in asked and "an alternating series" not in asked
    assert "the blocks of a series" not in asked
