"""Exact forms and recurrences where a constant lies far from the others."""

import json
from fractions import Fraction
from math import comb, factorial, perm

import mpmath
import pytest
import sympy
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import direct_sum, finite_sums, methods_run, reduced
from oracles import agree, direct_mean, formula

import propp
from propp.formula.exact import evaluate
from propp.syntax.parser import parse
from propp.values.deferred import promptly


@settings(max_examples=20)
@given(
    st.sampled_from(
        [
            "1/(N+{})",
            "T/(N+{0})^3/(N+{0}+140)",
            "1/((N+{})^2+2)",
            "1/(2*T-{}*2-1)^2",
            "(-1)^T/(3*T+{})/T!",
        ]
    ),
    st.sampled_from([5, 130, 131, 777]),
    st.sampled_from([1, 2]),
)
def test_a_far_pole_is_moved_exactly(statistic, constant, odds):
    statistic = statistic.format(constant)
    value = reduced(statistic, "49/50", 2, odds)
    assert agree(
        value.decimal(40), direct_mean(statistic.replace("T!", "factorial(T)"), "49/50", 2, odds), 38
    )


@pytest.mark.parametrize(
    ("statistic", "lead", "odds"),
    [("1/(N+90)", 1, 1), ("1/(N+640)", 1, 1), ("H/N", 40, 1), ("1/(N+50)", 9, 2)],
)
def test_a_far_pole_with_p_open(statistic, lead, odds):
    exact = propp.Coin("p", lead, odds).mean(statistic).exact
    parts = ((evaluate(parse(c, "p", limit=10**7), {"p": mpq(19, 20)}), name) for name, c in exact.items())
    form = sum(sympy.Rational(str(c)) * sympy.sympify(name) for c, name in parts)
    found = sympy.N(form.subs("p", sympy.Rational(19, 20)), 45, maxn=2000)
    assert agree(str(found), direct_mean(statistic, "19/20", lead, odds), 40)


def test_a_pole_at_the_limit_has_its_exact_form():
    exact = propp.Value(propp.Coin("19/20").mean("1/(N+10^5)").exact)
    assert agree(exact.decimal(30), direct_mean("1/(N+10^5)", "19/20"), 28)


@pytest.mark.parametrize(
    ("summand", "term"),
    [
        ("binomial(n,k)/(k+100)", lambda n, k: Fraction(comb(n, k), k + 100)),
        ("binomial(n,k)/((k+30)*(k+7))", lambda n, k: Fraction(comb(n, k), (k + 30) * (k + 7))),
        ("binomial(n,k)^2/(k+10^6)", lambda n, k: Fraction(comb(n, k) ** 2, k + 10**6)),
        ("k^43/binomial(k+42,42)/(k+100)", lambda n, k: Fraction(k**43, comb(k + 42, 42) * (k + 100))),
        ("binomial(n,k)/(n-k+10^9)^2", lambda n, k: Fraction(comb(n, k), (n - k + 10**9) ** 2)),
    ],
)
def test_many_sums_with_a_far_divisor_have_a_recurrence(summand, term):
    found = finite_sums(summand, "0..n", range(20_001))
    assert isinstance(found, propp.Recurrence)
    assert list(found.terms(range(0, 201, 40))) == [
        sum(term(n, k) for k in range(n + 1)) for n in range(0, 201, 40)
    ]


@pytest.mark.parametrize("summand", ["binomial(n+k,k)/(2*k-121)", "binomial(k+100,k)/(2*k-25)"])
def test_a_constant_of_a_hundred_does_not_rule_out_the_recurrence(summand):
    rows = finite_sums(summand, "0..n", range(3001))
    assert isinstance(rows, propp.Recurrence)
    assert list(rows.terms(range(200, 201))) == [sum(formula(summand)(n=200, k=k) for k in range(201))]


def test_a_proof_that_is_asked_for_keeps_the_least_order_within_the_limits():
    assert propp.telescope("binomial(n,k)/(k+45)").recurrence.order == 1
    assert propp.telescope("binomial(n,k)/(k+10^6)").recurrence.order == 2


@pytest.mark.parametrize("part", ["coefficients", "right_side"])
def test_a_band_beyond_the_limit_hides_no_false_claim(part):
    document = json.loads(propp.telescope("binomial(n,k)/(k+10^6)").to_json())
    recurrence = document["recurrence"]
    recurrence[part] = "1" if part == "right_side" else [f"({recurrence[part][0]})+1", *recurrence[part][1:]]
    with pytest.raises(propp.VerificationError):
        propp.Proof(document).verify()


def test_exact_rows_at_a_large_lead(tmp_path):
    coin, rows = propp.Coin("3/4", lead=100), range(1, 301)
    family = coin.family("1/(N+r)", "r")
    family.save(tmp_path / "rows.sqlite", rows)
    stored = propp.open_table(tmp_path / "rows.sqlite")
    assert [stored[r].exact for r in (1, 150, 300)] == [coin.mean(f"1/(N+{r})").exact for r in (1, 150, 300)]
    assert stored.proof.recurrence.order == family.proof.recurrence.order + 1


@pytest.mark.parametrize("count", [20, 10**4, 10**6])
def test_a_head_of_zeros_is_passed_over(count):
    assert propp.infinite_sum(f"binomial(k,{count})/2^k").decimal() == "2.0000000000000000000"


@pytest.mark.parametrize("statistic", ["binomial(T,12)/2^T + 1/H", "rising(T-20,12)", "binomial(N,T-15)/4^N"])
def test_terms_that_start_at_different_places(statistic):
    ball = direct_sum(statistic, "49/50", 2)(100)
    assert agree(ball.str(30, radius=False), direct_mean(statistic, "49/50", 2), 28)


@pytest.mark.parametrize(
    "statistic", ["1/(1/binomial(T,200))", "binomial(T,200)/binomial(T,200)", "binomial(T,200)/(T-100)"]
)
def test_a_head_of_zeros_hides_no_pole(statistic):
    with pytest.raises(propp.UndefinedError):
        propp.Coin("3/4").mean(statistic)


def test_a_vast_constant_in_a_quadratic_divisor():
    """Only rounds of some 10^9 tosses count, whose chances are ``sqrt(2/pi) n^(-3/2)`` at odd n."""
    lost = 1 - mpmath.mpf(propp.Coin().mean("10^18/(N^2+10^18)").decimal())
    assert abs(lost / (mpmath.sqrt(mpmath.pi) / 2 / mpmath.sqrt(10**9)) - 1) < 1e-6


def test_terms_that_cancel_at_a_large_lead(cli):
    with mpmath.workdps(40):
        each = 2 * mpmath.sqrt(mpmath.mpf(7) / 4) - 2  # the root of u = 3/4 - u^2/4
        rows = propp.Coin("3/4", lead="d+5000").family("(-1)^T", "d").decimals(range(1, 4))
        assert all(agree(row, each ** (5000 + d), 19) for d, row in enumerate(rows, 1))


@pytest.mark.parametrize("constant", [10, 999, 10**4, 10**9])
def test_long_factorials_cancel_before_they_are_worked_out(constant):
    def row(summand):
        return list(finite_sums(summand.replace("c", str(constant)), "0..n", range(8)).terms(range(8)))

    assert row("(n+c)!/(k!*(n+c-k)!)") == [sum(comb(n + constant, k) for k in range(n + 1)) for n in range(8)]
    assert row("((k+c)!/(n+c)!)^2/(k-1)!") == [
        sum(Fraction(1, perm(n + constant, n - k) ** 2 * factorial(k - 1)) for k in range(1, n + 1))
        for n in range(8)
    ]


@pytest.mark.parametrize("text", ["(10^6)!/(10^6+1)!*(-1)!", "(10^6)!/((10^6+1)!*0)"])
def test_factorials_that_cancel_hide_no_pole(text):
    with pytest.raises(propp.UndefinedError):
        evaluate(parse(text, ""), {})


@pytest.mark.parametrize("exponent", [10**4, 10**9])
def test_a_vast_power_for_a_die(exponent):
    """Only a round of one roll counts, and the last face cannot end one."""
    assert propp.Die("1/2,1/3,1/6").mean(f"(X1/N)^{exponent}").decimal() == "0.50000000000000000000"
    assert propp.Die(3).mean(f"1/N^{exponent}").decimal() == "0.66666666666666666667"


@settings(max_examples=15)
@given(
    st.sampled_from(["N", "H*T^2-3", "binomial(T-2,3)", "(N-H)^2/7", "rising(H,2)*(T+1)/(T+1)", "H-T"]),
    st.sampled_from([70, 200]),
    st.sampled_from([1, 3]),
)
def test_a_polynomial_at_a_large_lead(statistic, lead, odds):
    exact = propp.Value(propp.Coin("49/50", lead, odds).mean(statistic).exact)
    assert agree(exact.decimal(30), direct_mean(statistic, "49/50", lead, odds), 28)


@pytest.mark.parametrize(
    "statistic",
    ["binomial(T,10)", "binomial(N,12)/7", "binomial(T-5,9)*H", "falling(2-T,9)+T^11", "binomial(T-5,T-15)"],
)
def test_a_long_binomial_at_a_large_lead(statistic):
    """The last is 0 for few tails, where its polynomial is not."""
    exact = propp.Value(propp.Coin("999/1000", 3000).mean(statistic).exact)
    assert agree(exact.decimal(30), direct_mean(statistic, "999/1000", 3000, terms=80), 28)


def test_a_polynomial_at_a_vast_lead_is_exact(cli):
    """By Wald's identities."""
    lead = 10**15
    assert propp.Coin("3/4", lead).variance("N") == 6 * lead
    assert propp.Coin("3/4", lead).mean("T-N/4").decimal() == propp.Coin("3/4").mean("0").decimal()
    assert str(propp.Coin("p", lead).mean("N")) == f"{lead}/(2*p - 1)"
    assert str(2 * lead) in cli(f"value N --p 3/4 --lead {lead}").splitlines()[0]
    with pytest.raises(propp.DivergentError):
        propp.Coin("1/2", lead).mean("N")


def test_nested_factorials_are_each_evaluated_once():
    assert evaluate(parse("(" * 28 + "k" + ")!*1!" * 28, "k"), {"k": 2}) == 2


@pytest.mark.parametrize("statistic", ["(1/2)^T", "binomial(-2,T)*(-1)^T", "binomial(3,T)", "H-T-10^6"])
def test_a_quick_exact_form_at_a_far_lead_still_comes(cli, statistic):
    assert json.loads(cli(f"value {statistic} --p 3/4 --lead 1e6 --format json"))["exact"] is not None


@pytest.mark.parametrize(
    ("statistic", "p", "odds", "lead"),
    [
        ("1/(T+1)", "3/4", 1, 10**6),
        ("1/((T+1)*(T+2)*(T+3))", "1/2", 1, 10**6),
        ("1/(H+1)", "0.777", 1, 10**12),
        ("1/(H+12)", "3/4", 1, 10**12),
        ("1/(N-20)", "5/6", 2, 10**9),
        ("rising(H,3)/rising(N,3)", "4/5", 2, 30_000),
        ("H/(H+10)", "9/10", 3, 10**9),
        ("binomial(T,20)", "19/20", 4, 2000),
        ("binomial(N,12)", "9/10", 1, 10**12),
    ],
)
def test_a_quick_form_is_shown_and_equals_its_series(statistic, p, odds, lead):
    value = propp.Coin(p, lead, odds).mean(statistic)
    assert promptly(value).exact
    series = direct_sum(statistic, p, lead, odds)(100)
    assert agree(propp.Value(value.exact).decimal(30), series.str(30, radius=False), 25)


@pytest.mark.parametrize("statistic", ["H/N", "1/(H+1000)", "binomial(10,T)", "(H/N)^4"])
def test_a_slow_form_is_not_waited_for(statistic):
    assert promptly(propp.Coin("0.99", 10**6).mean(statistic)).exact is None


@pytest.mark.parametrize("statistic", [*(f"1/(H+{c})" for c in range(10, 15)), "1/(N-20)", "1/(N-21)"])
def test_a_hurried_search_that_finds_a_lower_order(statistic):
    rows = propp.Coin("999/1000", "d+21").family(statistic, "d").table([1, 2, 5000])
    for d, row in zip([1, 2, 5000], rows, strict=True):
        assert agree(row.decimal(30), direct_mean(statistic, "999/1000", d + 21, terms=60), 28)


def test_a_far_factor_in_the_index_brings_no_warning():
    *_, last = propp.Coin("49/50").family("(r-10^6)/(N+r)", "r").table(range(1, 301))
    assert agree(last.decimal(30), direct_mean("(r-10^6)/(N+r)", "49/50", r=300), 28)


@pytest.mark.parametrize(
    ("statistic", "lead"), [("(r-120)/(N+r)", 1), ("1/(2*N-2*r-1)", 60), ("(r-50)^2*H/(N+r)/(r+1)", 2)]
)
def test_a_table_whose_recurrence_starts_late(tmp_path, statistic, lead):
    family, rows = propp.Coin("49/50", lead).family(statistic, "r"), range(1, 3001)
    family.save(tmp_path / "rows.sqlite", rows[:400])
    decimals, stored = list(family.decimals(rows, 30)), propp.open_table(tmp_path / "rows.sqlite")
    assert family._means.engine().first > 40
    for r in (1, 50, 51, 66, 119, 120, 121, 122, 123, 400):
        assert agree(decimals[r - 1], direct_mean(statistic, "49/50", lead, r=r), 28)
        assert stored[r].decimal(30) == decimals[r - 1]
    assert stored.proof.recurrence.offset == family.proof.recurrence.offset == 0


def test_variances_past_a_far_zero():
    scaled, plain = (propp.Coin("4/5").family(s, "r", variance=True) for s in ("(r-90)/(N+r)", "1/(N+r)"))
    assert scaled[1:300] == [x * (r - 90) ** 2 for r, x in enumerate(plain[1:300], 1)]


def test_a_row_by_itself_reaches_a_far_lead_as_a_value_does():
    coin = propp.Coin("3/4", 5000)
    assert coin.family("(H/N)^r", "r")[1:3] == [coin.mean("H/N"), coin.mean("(H/N)^2")]


def test_many_digits_of_early_rows_come_from_their_forms():
    family = propp.Coin().family("(r-40)*H/(N+r)", "r")
    assert "direct sum" not in methods_run(lambda: list(family.decimals(range(1, 40), 1000)))
    assert list(family.decimals(range(61), 1000)) == [x.decimal(1000) for x in family[0:61]]


def test_a_pole_in_the_index_alone_names_its_row(cli):
    cli("table 1/(r-40)/(N+r) --p 3/4 --over r=0..90", status=2)
    assert "at r = 40" in cli.err
