import math
from fractions import Fraction

import mpmath
import oracles
import pytest
import sympy
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import propp

# Statistic, p, lead, odds, variance?, and the value by direct summation (extrapolated for critical coins).
KNOWN = [
    ("H/N", "1/2", 1, 1, False, "0.785398163397448309615660845819875721049292"),
    ("T/N", "1/2", 1, 1, False, "0.214601836602551690384339154180124278950708"),
    ("1/N", "1/2", 1, 1, False, "0.570796326794896619231321691639751442098585"),
    ("H/N", "1/2", 2, 1, False, "0.6931471805599453094172321214581765680755"),
    ("H/N", "1/2", 3, 1, False, "0.643805509807655071153017462540372836852123"),
    ("rising(H,2)/rising(N,2)", "1/2", 1, 1, False, "0.678097245096172464423491268729813581573939"),
    ("rising(H,3)/rising(N,3)", "1/2", 1, 1, False, "0.619883712007237138582300494503493674664165"),
    ("rising(H,74)/rising(N,74)", "1/2", 1, 1, False, "0.503425160762111237238957662669999421239714"),
    ("H/N", "3/4", 1, 1, False, "0.906899682117108925297039128821077866142033"),
    ("rising(H,3)/rising(N,3)", "3/4", 1, 1, False, "0.83341182449885646625620814874479046555182"),
    ("rising(H,74)/rising(N,74)", "3/4", 1, 1, False, "0.753812627813439746604841955944942237904576"),
    ("rising(H,100)/rising(N,100)", "3/4", 1, 1, False, "0.752819177147948530382737278804087665112885"),
    ("rising(H,300)/rising(N,300)", "99/100", 1, 1, False, "0.990064932586478187226916600862613423425272"),
    ("rising(H,40)/rising(N,40)", "3/5", 1, 1, False, "0.607363657003921658819740455862575923655096"),
    ("H/N", "3/4", 2, 1, False, "0.863046217355342782317657017981482294510529"),
    ("H/N", "3/4", 71, 1, False, "0.755206848595387030954236426000231690080992"),
    ("H/N", "3/5", 1, 1, False, "0.838606332220382341678626787100845718931696"),
    ("H/N", "4/5", 1, 1, False, "0.927295218001612232428512462922428804057074"),
    ("rising(H,5)/rising(N,5)", "3/4", 4, 1, False, "0.534758333761761560623727721066881273917841"),
    ("N", "3/4", 5, 1, False, "10.0"),
    ("N", "3/4", 1, 1, True, "6.0"),
    ("(1/2)^N", "1/2", 1, 1, False, "0.267949192431122706472553658494127633057195"),
    ("T/H", "1/2", 1, 1, False, "0.386294361119890618834464242916353136151"),
    ("1/(N-2)", "3/4", 1, 1, False, "-0.583333333333333333333333333333333333333333"),
    ("1/(H+2*T)", "3/4", 1, 1, False, "0.797121086698498756043663656883379274966092"),
    ("1/(N^2+1)", "1/2", 1, 1, False, "0.266489087419724152913257384174066756604762"),
    ("1/N^2", "1/2", 1, 1, False, "0.517996718356904446019022757479055531570707"),
    ("H/N", "1/2", 1, 1, True, "0.0480470679185895074432608476973801579848629"),
    ("H/N", "3/4", 1, 1, True, "0.0265597938932969718527868457811781447366098"),
    ("H/N", "3/4", 2, 1, True, "0.0260825629027909262795452240748584957632307"),
    ("H/N", "2/3", 1, 2, False, "0.901644258527509671814025715062578672368297"),
    ("H/N", "8/9", 1, 2, False, "0.970803884300775847329774498188227145643852"),
]


@pytest.mark.parametrize(("statistic", "p", "lead", "odds", "variance", "decimal"), KNOWN)
def test_known_values(statistic, p, lead, odds, variance, decimal):
    coin = propp.Coin(p, lead=lead, odds=odds)
    value = coin.variance(statistic) if variance else coin.mean(statistic)
    assert oracles.agree(value.decimal(45), decimal, 40)
    if len(str(value)) < 300 and not str(value).endswith(", 1)/20"):
        assert oracles.agree(str(sympy.N(sympy.sympify(str(value)), 30)), decimal, 25)


@pytest.mark.parametrize(
    ("statistic", "p", "lead", "text"),
    [
        ("H/N", "1/2", 1, "pi/4"),
        ("T/N", "1/2", 1, "1 - pi/4"),
        ("H/N", "3/4", 1, "sqrt(3)*pi/6"),
        ("H/N", "3/4", 2, "3*log(4/3)"),
        ("H/N", "4/5", 1, "2*atan(1/2)"),
        ("rising(H,2)/rising(N,2)", "1/2", 1, "3*pi/8 - 1/2"),
        ("rising(H,3)/rising(N,3)", "1/2", 1, "33*pi/64 - 1"),
        ("(1/2)^N", "1/2", 1, "2 - sqrt(3)"),
        ("1/(N-2)", "3/4", 1, "-7/12"),
        ("H - T", "1/2", 3, "3"),
        ("N - C(N,1)", "1/2", 1, "0"),
        ("(-1)^N", "1/2", 3, "-1"),
        ("binomial(1,T)", "1/2", 1, "5/8"),
        ("H/N", "1", 7, "1"),
        ("1/(N-3)", "1", 1, "-1/2"),
        ("4^T*N/(C(N,T)*H*(H+1))", "1/2", 1, "1/2"),
    ],
)
def test_exact_spellings(statistic, p, lead, text):
    assert str(propp.Coin(p, lead=lead).mean(statistic)) == text


linear = st.builds("({}*H+{}*T+{})".format, st.integers(0, 2), st.integers(0, 2), st.integers(1, 4))
factor = st.one_of(
    linear,
    linear.map("{}^-1".format),
    linear.map("{}^-2".format),
    st.sampled_from(["N^-1", "N^-2", "H^-1", "(-1)^T", "2^-N", "(-3)^-T", "(N^2+3)^-1", "(T^3+2)^-1"]),
    st.sampled_from(["factorial(T)^-1", "binomial(N,T)^-1", "binomial(4,T)", "(2*T-5)^-1", "falling(H,2)"]),
)
statistics = st.lists(st.lists(factor, min_size=1, max_size=3).map("*".join), min_size=1, max_size=2)


@given(
    statistics.map(" - ".join),
    st.sampled_from(["9/10", "15/16", "27/28"]),
    st.integers(1, 5),
    st.integers(1, 3),
)
def test_random_statistics_agree_with_direct_summation(statistic, p, lead, odds):
    expected = oracles.direct_mean(statistic, p, lead, odds, terms=220)
    assert oracles.agree(propp.Coin(p, lead, odds).mean(statistic).decimal(25), expected, 20)


@pytest.mark.parametrize("statistic", ["H/N", "N", "(1/2)^N + 1/H", "(-1)^T/N", "1/(H+2*T)"])
def test_variances_agree_with_direct_summation(statistic):
    python = statistic.replace("(1/2)^N", "2^-N")
    expected = oracles.direct_mean(f"({python})^2", "9/10", 2) - oracles.direct_mean(python, "9/10", 2) ** 2
    assert oracles.agree(propp.Coin("9/10", 2).variance(statistic).decimal(45), expected, 40)


@pytest.mark.parametrize(
    ("statistic", "lead", "odds"),
    [
        ("H/N", 1, 1),
        ("H/N", 4, 1),
        ("1/N^2", 1, 1),
        ("1/N^2", 2, 1),
        ("(-1)^T/N", 1, 1),
        ("N^2", 2, 2),
        ("H/N", 1, 2),
        ("1/(H+2*T)", 1, 1),
    ],
)
def test_closed_forms_in_p(statistic, lead, odds):
    form = sympy.sympify(str(propp.Coin("p", lead, odds).mean(statistic)))
    value = sympy.N(form.subs("p", sympy.Rational(10, 11)), 30)
    assert oracles.agree(str(value), oracles.direct_mean(statistic, "10/11", lead, odds, terms=200), 25)


def test_a_closed_form_has_no_digits():
    with pytest.raises(propp.InputError, match="give p a value"):
        propp.Coin("p").variance("H/N").decimal(5)


def test_many_digits_of_the_fair_coin():
    with mpmath.workdps(10010):
        assert propp.Coin().mean("H/N").decimal(10000) == mpmath.nstr(mpmath.pi / 4, 10000, strip_zeros=False)


def test_a_thousand_digits_of_a_series_without_a_name():
    """The sum of binomial(2k,k)/(4^k (k+1/3)) is Euler's beta(1/3, 1/2)."""
    with mpmath.workdps(1020):
        expected = mpmath.beta(mpmath.mpf(1) / 3, 0.5) / 2
        assert oracles.agree(propp.Coin().mean("H/(T+1/3)").decimal(1000), expected, 999)


@pytest.mark.parametrize("p", ["0.501", "0.500001"])
def test_a_series_without_a_name_next_to_the_critical_coin(p):
    with mpmath.workdps(50):
        x, third = mpmath.mpf(p), mpmath.mpf(1) / 3
        expected = 3 * x * mpmath.hyp2f1(0.5, third, 1 + third, 4 * x * (1 - x))
        assert oracles.agree(propp.Coin(p).mean("H/(T+1/3)").decimal(30), expected, 29)


def test_an_alternating_series_at_the_critical_coin():
    with mpmath.workdps(50):
        terms = lambda k: (-1) ** k * mpmath.binomial(2 * k, k) / (k + 1) / 4**k / 2 / ((2 * k + 1) ** 2 + 1)  # noqa: E731
        expected = mpmath.nsum(terms, [0, mpmath.inf], method="alternating")
        assert oracles.agree(propp.Coin().mean("(-1)^T/(N^2+1)").decimal(40), expected, 38)


def test_a_large_lead():
    expected = mpmath.hyp2f1(1, 50001 / 2, 50001 / 2 + 1, -1 / 3)
    assert oracles.agree(propp.Coin("3/4", lead=50001).mean("H/N").decimal(20), expected, 14)


def test_the_views_of_a_value():
    value = propp.Coin().mean("rising(H,3)/rising(N,3)")
    assert value.exact == {"pi": Fraction(33, 64), "1": -1}
    assert float(value) == pytest.approx(33 * math.pi / 64 - 1, rel=1e-15)
    assert isinstance(value.ball(200), arb) and value.ball(200).rel_accuracy_bits() >= 200
    assert propp.Coin("3/4", lead=5).mean("N") == 10
    assert propp.Coin().mean("binomial(1,T)").decimal(2) == "0.62"


@pytest.mark.parametrize(
    ("statistic", "p", "error", "words"),
    [
        ("N", "1/2", propp.DivergentError, r"k\^\(-1/2\)"),
        ("(-1)^T*N", "1/2", propp.DivergentError, "mean does not exist"),
        ("2^N", "3/4", propp.DivergentError, r"\(3\)\^k"),
        ("N!", "99/100", propp.DivergentError, "factorial"),
        ("1/(N-3)", "3/4", propp.UndefinedError, "N = 3"),
        ("1/T", "3/4", propp.UndefinedError, "T = 0"),
        ("(N-3)/(N-3)", "3/4", propp.UndefinedError, "N = 3"),
        ("1/(N-1000000001)", "3/4", propp.UndefinedError, "N = 1000000001"),
        ("(5-T)!", "3/4", propp.UndefinedError, "negative"),
        ("N^N", "3/4", propp.NotHypergeometricError, "not hypergeometric"),
        ("1/(2^N+1)", "3/4", propp.NotHypergeometricError, "unlike terms"),
        ("N^100000", "3/4", propp.LimitError, "limit"),
    ],
)
def test_honest_refusals(statistic, p, error, words):
    with pytest.raises(error, match=words):
        _ = propp.Coin(p).mean(statistic).exact


def test_below_the_critical_coin():
    with pytest.raises(propp.DivergentError, match=r"may never end.*probability 1/4"):
        propp.Coin("1/3", lead=2)
    with pytest.raises(propp.DivergentError, match=r"probability 0\.6180339887"):
        propp.Coin("1/2", odds=2)
    conditional = oracles.direct_mean("H/N", "1/10", 2) / Fraction(1, 81)
    assert oracles.agree(propp.Coin("1/10", 2, given_it_ends=True).mean("H/N").decimal(45), conditional, 40)


@pytest.mark.parametrize(
    "game", [{"p": "3/2"}, {"p": -1}, {"p": 0}, {"lead": 0}, {"lead": 1.5}, {"odds": 0}, {"lead": "a+b"}]
)
def test_bad_games(game):
    with pytest.raises(propp.InputError):
        propp.Coin(**game)
