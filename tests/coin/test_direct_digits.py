"""Digits that do not wait for a closed form or a recurrence."""

import json
import pickle
from fractions import Fraction

import mpmath
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import direct_sum, methods_run, reduced
from oracles import agree, direct_mean

import propp
from propp.plan.budget import Once, charge
from propp.series.quadrature.direct_sum import DirectSum
from propp.syntax.parser import parse
from propp.values.deferred import Deferred, promptly


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("value 1/(H-100) --p 3/4 --lead 201", "0.004999445921367678993"),
        ("value 1/(N+10000) --p 3/4", "0.00009998000998901949209"),
        ("table (r-500)/(N+r) --p 4/5 --over r=1..3", Fraction(-5467, 48)),
        ("table A --p 19/20 --odds 5 --over r=99..100", "0.9521811291718819082"),
        ("table (H/N)^r --p 3/4 --over r=99..100", "0.7500000000000000003"),
    ],
)
def test_large_constants(cli, line, expected):
    assert agree(json.loads(cli(f"{line} --format jsonl").splitlines()[-1])["decimal"], expected, 18)


@pytest.mark.parametrize(
    ("p", "lead", "odds"),
    [
        ("3/4", 10**6, 1),
        ("1/2", 10**5, 1),
        ("0.9999", 10**9, 1000),
        ("0.9999999", 10**9, 10**6),
        ("1000000/1000001", 10**7, 10**6),
    ],
)
def test_a_large_lead_agrees_with_the_integral(p, lead, odds):
    with mpmath.workdps(40):
        heads = mpmath.mpmathify(Fraction(p))
        share = mpmath.quad(
            lambda t: heads * mpmath.exp(-t) / (heads + (1 - heads) * mpmath.exp(-t * (odds + 1) / lead)),
            [0, 10, 100],
        )
    assert agree(propp.Coin(p, lead, odds).mean("H/N").decimal(25), share, 24)


def test_a_far_row_agrees_with_the_recurrence():
    far = 2 * 10**5
    assert (
        list(propp.A("3/4").decimals(range(far, far + 1)))
        == list(propp.A("3/4").decimals(range(1, far + 1)))[-1:]
    )


STATISTICS = st.builds(
    str.format,
    st.sampled_from(
        [
            "1/(N+{})^2",
            "(T-{})/N^3",
            "(-1)^T/(2*T-2*{}-1)",
            "rising(H,{0})/rising(N,{0})",
            "binomial(T,{})/2^T - 1/H",
            "1/(T^2+{})",
            "{}^T/factorial(T)",
        ]
    ),
    st.integers(1, 14),
)


@settings(max_examples=10)
@given(STATISTICS, st.sampled_from(["1/2", "0.51", "2/3", "0.95"]), st.sampled_from([1, 2, 30]))
def test_the_direct_sum_holds_the_closed_form_tightly(statistic, p, lead):
    ball = direct_sum(statistic, p, lead)(60)
    assert ball.overlaps(reduced(statistic, p, lead).ball(200)) and ball.rel_accuracy_bits() > 30


@settings(max_examples=15)
@given(
    st.sampled_from(["H/N", "1/(N+{})^2", "(T-{})/N^2", "rising(H,{0})/rising(N,{0})", "1/(2*T-2*{}-1)"]),
    st.integers(1, 30),
    st.sampled_from([1, 2, 50]),
    st.sampled_from([1, 2]),
)
def test_a_critical_series_is_summed_to_its_end(statistic, constant, lead, odds):
    game = statistic.format(constant), mpq(odds, odds + 1), lead, odds
    exact = reduced(*game).ball(400)
    for bits in 1, 30, 200:
        ball = direct_sum(*game)(bits)
        assert ball.contains(exact) and ball.rel_accuracy_bits() > bits - 20


@pytest.mark.parametrize(("p", "bits"), [("1/2", 1500), ("3/4", 8000)])
def test_many_digits_of_a_direct_sum(p, bits):
    ball = direct_sum("1/(N+300)", p)(bits)
    assert ball.contains(reduced("1/(N+300)", p).ball(2 * bits)) and ball.rel_accuracy_bits() > bits


@pytest.mark.parametrize("shift", [1, 1000, 10**12])
@pytest.mark.parametrize(
    "summand", ["1/(k+{})^2", "(-4)^k/(k+{})^2/(-2)^(2*k)*(-1)^k", "(2^(10^5))^k/4^(50000*k)/(k+{})^2"]
)
def test_powers_that_cancel_leave_a_critical_series(summand, shift):
    with mpmath.workdps(50):
        found = DirectSum(parse(summand.format(shift), "k"))(120)
        assert agree(found.str(35, radius=False), mpmath.zeta(2, shift), 33)


@pytest.mark.parametrize(
    ("statistic", "lead", "singly"),
    [
        ("1/(N+r+1000)", 1, False),
        ("1000*H/(N+r)", 1, False),
        ("1/(N+1000)", "r", True),
        ("(r-900)/(N+r)", 1, False),
        ("1/(N+r)", 700, True),
        ("H/N", "r+1000", False),
        ("H/(N+r)", "r+1000", True),
        ("H/(N+r)", "30*r", True),
        ("1/(N+100*r)", 1, True),
    ],
)
def test_a_constant_counts_against_the_recurrence_only_where_it_slows_it(statistic, lead, singly):
    family = propp.Coin("3/4", lead).family(statistic, "r")
    ran = methods_run(lambda: family.decimals(range(1, 2001)))
    assert ran.isdisjoint({"recurrence", "recurrence in the lead"}) == singly


def test_a_large_factor_does_not_hold_back_the_exact_form(cli):
    large, plain = (json.loads(cli(f"value {c}*H/N --p 3/4 --lead 5000 --format json")) for c in (1000, 1))
    assert {c: mpq(x) / 1000 for c, x in large["exact"].items()} == {
        c: mpq(x) for c, x in plain["exact"].items()
    }


@pytest.mark.parametrize(
    "statistic",
    ["(N-1001)/(N-1001)", "1/(1/(T-700))", "(-1/factorial(T-9)^-1)^0", "(H-H)/0*2^T + 1/(N+1000)"],
)
def test_a_hidden_pole_is_still_a_pole(statistic):
    with pytest.raises(propp.UndefinedError):
        propp.Coin("3/4").mean(statistic)


@pytest.mark.parametrize("statistic", ["1/T!^(10^400)", "1/(10^400*T)!", "1/(T+10^30)!", "(H/N)^(10^400)"])
def test_a_vast_number_is_refused(statistic):
    with pytest.raises(propp.LimitError):
        propp.Coin("3/4").mean(statistic).decimal()


def test_terms_that_peak_late_are_not_summed_from_the_start():
    with mpmath.workdps(30):
        expected = 0.75 * mpmath.hyper([0.5], [2], mpmath.mpf(3) / 4 * 10**9)
        assert abs(mpmath.mpf(propp.Coin("3/4").mean("(10^9)^T/T!").decimal()) / expected - 1) < 1e-19


def test_a_vast_power_of_minus_one():
    assert propp.Coin("3/4", lead=10**9).mean("(-1)^(10^19*T+1)").decimal(5) == "-1.0000"


def test_the_exact_form_comes_when_it_is_read(cli):
    value = propp.Coin("9/10").variance("1/(N+20000)")
    assert isinstance(value, Deferred)
    first, second = (direct_mean(f"1/(N+20000)^{e}", "9/10") for e in (1, 2))
    assert agree(pickle.loads(pickle.dumps(value)).decimal(), second - first**2, 19)
    assert propp.Value(value.exact).decimal() == value.decimal()
    assert "--exact" in cli("value H/N --p 3/4 --lead 1e7")
    assert json.loads(cli("value H/N --p 3/4 --lead 1e7 --format json"))["exact"] is None
    assert "log" in cli("value H/N --p 3/4 --lead 300 --exact")


def test_a_tie_and_a_zero_fall_back_on_the_exact_form():
    assert list(propp.Coin("3/4").family("N/8 - r/4", "r").decimals(range(2), 1)) == ["0.2", "0"]


def test_a_form_that_outlasts_its_budget_is_given_up():
    def endless():
        while True:
            charge(10**6)

    shown = promptly(Deferred(Once(endless), direct_sum("H/N", "1/2")))
    assert shown.exact is None and shown.decimal(5) == "0.78540"
