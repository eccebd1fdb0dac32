import tracemalloc
from fractions import Fraction

import mpmath
import oracles
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import methods_run

import propp

A_R = "rising(H,r)/rising(N,r)"


def test_the_orders_and_the_certificate_of_the_paper():
    proof = propp.A("p").proof
    assert (proof.recurrence.order, proof.first_index, proof.verify()) == (3, 0, True)
    assert sympy.simplify(sympy.sympify(f"({proof.certificate})/((k+1)*(r+1)*(r+2)*(r+3)/(r+2*k+1))")) == -1
    assert propp.A("1/2").proof.recurrence.order == 2
    assert propp.B("p").proof.recurrence.order == propp.B("3/4").proof.recurrence.order == 4


def test_the_two_step_recurrence_inside_b():
    assert propp.B("3/4").proof.shortest.coefficients == ((9, 3), (), (1, 1))
    assert str(propp.B("p").proof.shortest) == "(d + 1)*(p - 1)*S(d + 2) - p*(d + 3)*S(d) = -p*(d + 3)"


@pytest.mark.parametrize("p", ["1/2", "0.500000001", "3/5", "3/4", "4/5", "99/100", "1", f"1/1.{'3' * 30}7"])
def test_rows_by_recurrence_equal_rows_by_reduction(p):
    A, B = propp.A(p), propp.B(p)
    assert list(A.table(range(0, 30, 3))) == [
        propp.Coin(p).mean(A_R.replace("r)", f"{r})")) for r in range(0, 30, 3)
    ]
    assert list(B.table(range(20, 26))) == [propp.Coin(p, d + 1).mean("H/N") for d in range(20, 26)]
    for family in (A, B):
        assert list(family.decimals(range(400), 30)) == [
            value.decimal(30) for value in family.table(range(400))
        ]


def test_the_printed_digits_that_the_paper_has_wrong():
    assert propp.A("3/4")[74].decimal(16) == "0.7538126278134397"


@pytest.mark.parametrize("p", ["1/2", "3/4", "99/100"])
def test_far_rows_of_b(p):
    d, B = 20001, propp.B(p)
    with mpmath.workdps(40):
        expected = mpmath.hyp2f1(1, (d + 1) / 2, (d + 3) / 2, 1 - 1 / mpmath.mpf(p))
    assert oracles.agree(B[d].decimal(30), expected, 29)
    assert next(B.decimals(range(d, d + 1), 30)) == B[d].decimal(30)


def test_a_table_holds_few_rows():
    rows = propp.A("3/4").table(range(1, 3001))
    tracemalloc.start()
    assert sum(1 for _ in rows) == 3000
    assert tracemalloc.get_traced_memory()[1] < 200_000
    tracemalloc.stop()


FAMILIES = [
    ("1/(N+r)", "1", 1),
    ("H/(N+r)", "2*r+1", 1),
    ("1/(T+1)", "r", 1),
    ("1/(T+r)", "3", 1),
    ("H/N", "r+1", 2),
    ("binomial(r,T)", "1", 1),
    ("binomial(T,r)/2^r", "2", 1),
    ("(-1)^T*r + 2^-r/N", "r+1", 1),
    ("(N^2+r+1)/(H+r)", "1", 1),
    ("1/(2*T+2*r-21)", "1", 1),
    ("H/N + 0*r", "2", 1),
    ("binomial(T-2,2)/3^T", "r+1", 1),
    ("T/(-2)/N/(1^2)", "(2*r+4)/2", 1),
    ("r/factorial(T+r)", "1", 1),
]


@pytest.mark.parametrize(("statistic", "lead", "odds"), FAMILIES)
def test_any_family_has_a_proved_table(statistic, lead, odds):
    family = propp.Coin("15/16", lead, odds).family(statistic, over="r")
    assert family.proof.verify()
    rows = range(1, 30, 7)
    for r, value, decimal in zip(rows, family.table(rows), family.decimals(rows, 30), strict=True):
        expected = oracles.direct_mean(
            statistic, "15/16", int(oracles.formula(lead)(r=r)), odds, terms=170, r=r
        )
        assert oracles.agree(decimal, expected, 28) and value.decimal(30) == decimal


def test_a_sum_of_terms_has_a_proof_for_the_sure_coin():
    family = propp.Coin(1, "r+1").family("H + N^2", over="r")
    assert family.proof.verify() and family[9] == 110


@settings(max_examples=12)
@given(st.tuples(*[st.integers(0, 2)] * 4), st.sampled_from(["1/2", "2/3"]))
def test_random_families_agree_with_single_values(shape, p):
    a, b, c, step = shape
    statistic = f"(H+{c}*r)/(N+{a}*r+{b})"
    family = propp.Coin(p, f"{step}*r+1").family(statistic, over="r")
    assert family.proof.verify()
    assert family[17] == propp.Coin(p, step * 17 + 1).mean(statistic.replace("r", "17"))


@pytest.mark.parametrize(("statistic", "lead"), [("H/N", "r+1"), ("1/(N+r)", "1"), ("N", "r+1")])
def test_tables_of_variances(statistic, lead):
    family = propp.Coin("3/4", lead).family(statistic, over="r", variance=True)
    singles = [
        propp.Coin("3/4", lead.replace("r", str(r))).variance(statistic.replace("r", str(r)))
        for r in range(25)
    ]
    assert list(family.table(range(25))) == singles
    assert list(family.decimals(range(25), 25)) == [value.decimal(25) for value in singles]


def test_a_family_without_a_recurrence_is_derived_row_by_row():
    family = propp.Coin("3/4").family("N^r", over="r")
    assert list(family.table(range(3))) == [1, 2, 10]
    with pytest.raises(propp.NotHypergeometricError):
        _ = family.proof
    assert propp.Coin("3/4", lead="2^r").family("N", over="r")[3] == Fraction(16)


def test_bad_rows_are_refused_before_any_is_given():
    with pytest.raises(propp.UndefinedError, match="r = 0"):
        propp.Coin("3/4").family("1/(T+r)", over="r").table(range(5))
    with pytest.raises(propp.InputError, match="lead at d = -1"):
        propp.B("3/4")[-1]
    with pytest.raises(propp.LimitError):
        propp.A("3/4").table(range(10**13))
    with pytest.raises(propp.InputError, match="whole"):
        propp.A().table([1, 2.5])


def test_one_batch_serves_every_row_of_a():
    estimates = list(propp.Coin("3/4").simulate_family(A_R, "r", range(1, 101), 10000, seed=1))
    assert len({id(estimate._batch) for estimate in estimates}) == 1
    values = propp.A("3/4").table(range(1, 101))
    assert max(abs(e.z(float(v))) for e, v in zip(estimates, values, strict=True)) < 4


@pytest.mark.parametrize(("lead", "at"), [("d+1000", lambda d: d + 1000), ("30*d-45", lambda d: 30 * d - 45)])
@pytest.mark.parametrize("variance", [False, True])
def test_a_steep_or_distant_lead_takes_its_rows_from_the_family_of_all_leads(lead, at, variance):
    family, whole = (propp.Coin("3/4", x).family("H/N", "d", variance=variance) for x in (lead, "d"))
    indices = range(2, 130)
    leads = [at(d) for d in indices]
    assert "recurrence" not in methods_run(lambda: family[indices])
    assert list(family.table(indices)) == list(whole.table(leads))
    assert list(family.decimals(indices[::7], 25)) == list(whole.decimals(leads[::7], 25))
    assert list(family.floats([90, 5, 6])) == list(whole.floats([at(90), at(5), at(6)]))
    with pytest.raises(propp.InputError, match="the lead at d = -1000"):
        list(family.table(range(-1000, 130)))


def test_the_store_of_a_steep_lead_holds_a_proof_in_its_own_index(tmp_path):
    family = propp.Coin("19/20", "5*d").family("H/N", "d")
    family.save(tmp_path / "steep.sqlite", range(1, 200))
    with propp.open_table(tmp_path / "steep.sqlite") as table:
        assert table[150] == table.proof.recurrence[150]
        assert oracles.agree(table[7].decimal(), oracles.direct_mean("H/N", "19/20", 35), 19)


def test_moments_whose_recurrences_count_differently_are_combined_row_by_row():
    family, indices = propp.Coin("19/20", "5*d").family("H/N", "d", variance=True), range(1, 100)
    means = family.moments[0]._means
    means.plan = lambda *_: means.engine()
    whole = propp.Coin("19/20", "d").family("H/N", "d", variance=True)
    assert list(family.table(indices)) == list(whole.table(range(5, 500, 5)))


def test_a_high_moment_by_leads_has_a_recurrence_in_even_shifts():
    coin = propp.Coin("3/4", "d+1")
    family = coin.family("(H/N)^6", "d")
    rows, digits = list(family.table(range(1, 400))), list(family.decimals(range(1, 3001)))
    assert not any(family.proof.recurrence.coefficients[1::2])
    for d in 40, 41:
        assert rows[d - 1] == propp.Coin("3/4", d + 1).mean("(H/N)^6")
    assert [row.decimal(20) for row in rows[-2:]] == digits[397:399]
    assert digits[-1] == propp.Coin("3/4", 3001).mean("(H/N)^6").decimal(20)
