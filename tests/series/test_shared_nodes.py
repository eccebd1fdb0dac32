"""Decimal rows that share one plan of summation."""

import math
import pickle
import re

import pytest
from flint import fmpq, fmpq_poly
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import agree, direct_mean

import propp
from propp.base.balls import arb, precision
from propp.formula.exact import evaluate
from propp.plan.planner import using
from propp.series.quadrature import shared_nodes
from propp.series.quadrature.discrete_gauss import points_for, rule
from propp.series.quadrature.moving_sum import MovingSum
from propp.series.quadrature.shared_nodes import SharedNodes
from propp.syntax.parser import parse

A = "rising(H,r)/rising(N,r)"


def balls(statistic, p, lead, indices, bits=70, odds=1):
    return list(propp.Coin(p, lead, odds).family(statistic, "r")._means.runs.balls(indices, bits))


@given(st.sampled_from([1, 30, 100, 300]), st.integers(1, 200), st.data())
def test_a_rule_sums_low_powers_exactly(bits, spare, data):
    points = points_for(bits)
    width, power = 3 * points // 2 + spare, data.draw(st.integers(0, 2 * points - 1))
    exact = sum((k - fmpq(width - 1, 2) + width) ** power for k in range(width))
    with precision(400):
        total = sum(
            (w * (x + width) ** power for x, w in zip(*rule(width, points, 128), strict=True)), arb(0)
        )
        assert total.contains(exact) and total.rel_accuracy_bits() > 115


_WHOLES = st.integers(1, 9) | st.sampled_from([2**64 - 1, 2**64, 2**128 - 1, 3**200])
_SIZES = st.builds(fmpq, _WHOLES, _WHOLES)
_SIGNED = _SIZES | _SIZES.map(lambda x: -x) | st.just(fmpq(0))
_POWERS = st.lists(
    st.tuples(st.lists(_WHOLES, min_size=1, max_size=3), st.sampled_from([1, -1, 2, -11])), max_size=3
)


@given(
    st.lists(st.tuples(_SIZES | st.just(fmpq(0)), _SIGNED, _SIGNED), min_size=1, max_size=5),
    st.lists(_POWERS, min_size=1, max_size=4),
    st.sampled_from([64, 128, 150, 500]),
)
def test_a_moving_sum_holds_the_exact_one_closely(terms, rows, bits):
    points, ratios, values = zip(*terms, strict=True)
    with precision(bits + 100):
        moving = MovingSum(*(list(map(arb, part)) for part in (points, ratios, values)), bits)
        for powers in rows:
            values = [
                value * ratio * math.prod(fmpq_poly(poly)(x) ** e for poly, e in powers)
                for x, ratio, value in zip(points, ratios, values, strict=True)
            ]
            found = moving.moved(powers)
            assert (
                abs(found.mid().fmpq() - sum(values))
                <= found.rad().fmpq()
                <= sum(map(abs, values)) / 2 ** (bits - 16)
            )


@pytest.mark.parametrize(
    ("statistic", "lead", "odds", "indices"),
    [
        (A, "40", 1, range(1, 300)),
        (A, "1", 7, range(5, 200, 3)),
        ("1/(N+10000)", "r", 1, range(1, 200)),
        ("(H/N)^12", "2*r+1", 1, range(1, 90)),
        ("(T/N)^r", "r", 1, range(1, 90)),
        ("(r-50)*(T-20)/(N+r)", "1", 1, range(1, 90)),
        ("1/(N^2+1000)", "r", 2, range(1, 90)),
        ("rising((3*H+1)/3,r)/rising((2*N+1)/2,r) - 1/(H+r)", "3", 1, range(1, 60)),
        ("1/(N+200-r)", "1", 1, range(1, 199)),
        ("(-1)^T/(N+r+1000)", "1", 1, range(1, 90)),
        ("((2*T-5)/N)^r", "3", 1, range(1, 60)),
        ("((H+r)/(N+2*r))^r", "1", 1, range(1, 60)),
    ],
)
def test_rows_agree_with_sums_of_their_terms(statistic, lead, odds, indices):
    found = balls(statistic, "19/20", lead, indices, odds=odds)
    assert sum(ball is None for ball in found) < len(indices) / 10
    for place in 11, len(indices) // 2, -9:
        row, at = (re.sub(r"\br\b", str(indices[place]), text) for text in (statistic, lead))
        expected = direct_mean(row, "19/20", int(evaluate(parse(at, ""), {})), odds)
        assert agree(found[place].str(22, radius=False), expected, 19)


@pytest.mark.parametrize("spare", [-10, 40])
@settings(max_examples=8)
@given(
    st.sampled_from([(A, "{}"), ("1/(N+{})", "r"), ("H/N", "r+{}"), ("1/(N+{})^r", "2"), ("(H/N)^r", "{}")]),
    st.sampled_from([1, 7, 300]),
    st.sampled_from(["1/2", "0.502", "2/3"]),
    st.integers(1, 400),
)
def test_each_ball_holds_its_row_even_where_the_plan_is_coarse(spare, texts, constant, p, first):
    statistic, lead = (text.format(constant) for text in texts)
    indices, means = range(first, first + 60), propp.Coin(p, lead).family(statistic, "r")._means
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shared_nodes, "_SPARE_BITS", spare)
        found = list(means.runs.balls(indices, 12))
    for place in 9, 30, 51:
        assert found[place] is None or found[place].contains(means.single(indices[place]).ball(200))


def test_a_table_with_a_large_lead_agrees_with_the_recurrence():
    by_runs, by_recurrence = propp.Coin("1/2", "r+30").family("H/N", "r"), propp.B("1/2")
    decimals, floats = (
        list(by_recurrence.decimals(range(30, 149), 30)),
        list(by_recurrence.floats(range(30, 149))),
    )
    with using("shared nodes"):
        assert list(by_runs.decimals(range(1, 120), 30)) == decimals
        assert list(by_runs.floats(range(1, 120))) == floats


@pytest.mark.parametrize(
    "statistic",
    [
        "H/N/(r-20)",
        "(r*H-20*H)/(r-20)/(N+1000) + 1/N",
        "1/(N-41+r)^2 * (N-41+r)^2/(N+1000)",
        "1/(1/(H+19-r))/(N+1000)",
        "(H-H)/(r-20)*2^T + 1/(N+1000)",
    ],
)
def test_a_pole_between_the_ends_is_found(statistic):
    indices = range(1, 45)
    assert balls(statistic, "3/4", 1, indices)[indices.index(20)] is None
    with pytest.raises(propp.UndefinedError):
        list(propp.Coin("3/4").family(statistic, "r").decimals(indices))


def test_a_tie_and_a_zero_in_a_run_are_settled_exactly():
    family = propp.Coin("3/4").family("N/8 - r/4", "r")
    with using("shared nodes", "direct sums"):
        assert list(family.decimals(range(1, 9), 1)) == ["0", "-0.2", "-0.5", "-0.8", "-1", "-1", "-2", "-2"]


def test_rows_far_apart_and_a_row_below_one_are_left_alone():
    sums = SharedNodes(parse("1/(k+n+5)^2/factorial(k+n+5)", "kn"))
    assert not sums.run(range(1, 10**4, 1000)) and not sums.run(range(0, 50)) and sums.run(range(1, 50))
    with precision(100):
        expected = sum(arb(fmpq(1, j * j)) / arb.fac_ui(j) for j in range(15, 60))
    assert list(sums.balls(range(-2, 30), 60))[12].overlaps(expected)


def test_a_family_that_has_used_runs_can_be_pickled():
    family = propp.Coin(mpq(3, 4), 1000).family(A, "r")
    rows = list(family.decimals(range(1, 9)))
    assert list(pickle.loads(pickle.dumps(family)).decimals(range(1, 9))) == rows
