"""Summands with free parameters, and gamma functions."""

import mpmath
import pytest
from gmpy2 import mpq

from propp import Recurrence, telescope
from propp.errors import InputError, IrrationalError
from propp.formula.exact import evaluate
from propp.formula.printing import plain
from propp.syntax.summand import parse_summand


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("2ak", "2*a*k"),
        ("x^k(1-x)^(n-k)", "x^k*(1 - x)^(n - k)"),
        ("nbinomial(a,k)", "n*binomial(a, k)"),
        ("ab/(a+b+k)", "a*b/(a + b + k)"),
        ("gamma(k+a)/Gamma(a)", "rising(a, k)"),
        ("(a+k)!/a!", "rising(a + 1, k)"),
        ("binomial(n+c,c+k)", "binomial(n + c, n - k)"),
        ("gamma(2k+4)", "factorial(2*k + 3)"),
    ],
)
def test_reading(text, meaning):
    assert plain(parse_summand(text).formula) == meaning


@pytest.mark.parametrize(
    "text",
    [
        "binomal(n,k)",
        "sin(k)",
        "fact(n)",
        "f(k)",
        "F(k)",
        "a(n)",
        "ln(k)",
        "pi",
        "alpha",
        "a1",
        "a[k]",
        "qbinomial(n,k)",
        "S*k",
        "G^k",
        "C*k",
        "[a+k]",
        "rising(2e+1,k)*e",
        "p*i*pi",
    ],
)
def test_what_is_no_parameter(text):
    with pytest.raises(InputError):
        parse_summand(text)


def test_values():
    assert evaluate(parse_summand("binomial(a,k)*k^b", values={"a": "7/3", "b": 2}).formula, {"k": 2}) == mpq(
        56, 9
    )
    for letter in "bn":
        with pytest.raises(InputError, match="its parameters are a"):
            parse_summand("a^n", values={letter: 1})


@pytest.mark.parametrize(
    "text",
    [
        "binomial(n,k)*factorial(n-1/4)*factorial(1/4)/(factorial(n-k-1/4)*factorial(2*n+k+5/4))",
        "gamma(n+3/2)/(gamma(k+1/2)*gamma(n-k+1))",
        "gamma(k+1/6)*gamma(5/6-n)/gamma(1/2)**2",
        "(gamma(k+1/4)*gamma(n+3/4))**2/gamma(-1/2)**4",
        "(gamma(k+a)+gamma(n+a-2))/gamma(a+1)",
        "binomial(n,k+1/3)*gamma(1/3)*gamma(2/3)",
        "binomial(a+n,k+1/2)*gamma(a+1/2)*gamma(1/2)/gamma(a)",
    ],
)
def test_gammas_against_mpmath(text):
    expr = parse_summand(text).formula
    for n, k in (0, 0), (3, 1), (5, 4):
        oracle = eval(text, {**vars(mpmath), "n": n, "k": k, "a": mpmath.mpf(9) / 7})
        assert float(evaluate(expr, {"n": n, "k": k, "a": mpq(9, 7)})) == pytest.approx(float(oracle), 1e-9)


def test_the_reciprocal_of_a_pole_is_zero():
    assert evaluate(parse_summand("1/gamma(n-k)").formula, {"n": 2, "k": 2}) == 0


@pytest.mark.parametrize(
    ("text", "left"),
    [("(n-1/4)!", r"gamma\(3/4\)"), ("gamma(k+1/4)*gamma(3/4)/gamma(1/2)^2", "gamma"), ("(a+k)!", r"a \+ 1")],
)
def test_a_constant_that_is_left_is_named(text, left):
    with pytest.raises(IrrationalError, match=f"{left}.* is left over.*Dividing"):
        parse_summand(text)


def test_gamma_in_sums_and_recurrences():
    proof = telescope("gamma(k+1/2)^2*gamma(n-k+1/2)^2/(gamma(1/2)^4*k!^2*(n-k)!^2)")
    assert proof.recurrence[4] == mpq(1787, 8192)
    assert Recurrence("b(n) = b(n-1) + gamma(n+1/2)/gamma(1/2)", [1])[2] == mpq(9, 4)
