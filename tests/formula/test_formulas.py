from fractions import Fraction

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from propp import InputError, LimitError, UndefinedError
from propp.base.numbers import rational, whole
from propp.formula.arrays.evaluate import floats
from propp.formula.exact import evaluate
from propp.formula.printing import plain
from propp.hyperterm.germ import germ, with_factorials
from propp.poly.ratfun import N, RatFun
from propp.syntax.parser import parse


def value(text, **at):
    return evaluate(parse(text, ["n", "k"]), at)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2n", 10),
        ("2nk", 20),
        ("(n+1)(n+2)", 42),
        ("n(n+1)/2", 15),
        ("n^2(n+1)", 150),
        ("n**2 k", 50),
        ("2^n^k", 2**25),
        ("-k^2", -4),
        ("k^-2", Fraction(1, 4)),
        ("(-1)^n", -1),
        ("(1/2)^n", Fraction(1, 32)),
        ("k^k!", 4),
        ("n!^2", 14400),
        ("n!/(k!(n-k)!)", 10),
        ("n 2^k", 20),
        ("C(n,k) + Binomial[n,k]", 20),
        ("rising(n,k) - falling(n,k)", 10),
        ("rising(n,-k)", Fraction(1, 12)),
        ("binomial(-n,k)", 15),
        ("binomial(1/2,k)", Fraction(-1, 8)),
        ("binomial(n,-1) + binomial(k,n)", 0),
        ("1/(k-n)!", 0),
        ("0.25n + 1e-2", Fraction(126, 100)),
        ("n \N{MINUS SIGN} k \N{MULTIPLICATION SIGN} 3", -1),
        ("n\N{SUPERSCRIPT TWO}", 25),
    ],
)
def test_reads_formulas_as_they_are_typed(text, expected):
    assert value(text, n=5, k=2) == expected
    assert value(plain(parse(text, ["n", "k"])), n=5, k=2) == expected


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("n +", 4, "the end"),
        ("(n+1", 5, "')'"),
        ("n + x", 5, "unknown name"),
        ("1/2n", 4, "ambiguous"),
        ("n!/k!(n-k)!", 6, "ambiguous"),
        ("2^2n", 4, "ambiguous"),
        ("n!!", 3, "always even or always odd"),
        ("n! !", 4, "ambiguous"),
        ("2*A000045(n)", 3, "A000045 is another sequence"),
        ("2 3", 3, "operator"),
        ("binomial(n)", 1, "2 arguments"),
        ("__import__('os')", 3, "unknown name"),
        ("", 1, "the end"),
    ],
)
def test_an_error_points_at_the_place(text, place, words):
    with pytest.raises(InputError, match=f"at character {place}:") as caught:
        parse(text, ["n", "k"])
    assert words in str(caught.value)


@pytest.mark.parametrize(
    "text", ["(" * 100 + "n" + ")" * 100, "n+" * 60000 + "n", "9^9^9", "(10^9)!", "1e999999"]
)
def test_refuses_what_is_too_large(text):
    with pytest.raises(LimitError, match="limit"):
        value(text, n=1)


@pytest.mark.parametrize("text", ["1/(n-5)", "(k-n)!", "0*(k-n)!", "1/binomial(k,n)", "(k-n)!/(k-n)!"])
def test_undefined(text):
    with pytest.raises(UndefinedError):
        value(text, n=5, k=2)


linear = st.builds("({}*n+{})".format, st.integers(-2, 3), st.integers(-4, 4))
top = st.one_of(linear, st.builds("({}+n/(2*n))".format, linear).map(lambda s: s.replace("n/(2*n)", "1/2")))
calls = st.builds("{}({},{})".format, st.sampled_from(["binomial", "rising", "falling"]), top, linear)


@given(st.lists(calls, min_size=1, max_size=3).map("*".join))
def test_a_germ_is_the_formula_from_its_start_on(text):
    direct = oracles.formula(text.replace("1/2", "half"))
    try:
        found = germ(parse(text, "n"), {"n": RatFun.of(N)})
    except UndefinedError:
        with pytest.raises(ZeroDivisionError):
            direct(n=30, half=0.5)
        return
    for n in range(found.start, found.start + 4):
        total = sum(evaluate(with_factorials(term), {"n": n}) for term in found.terms)
        assert total == direct(n=n, half=0.5) == value(text, n=n)


@pytest.mark.parametrize(
    "text",
    [
        "(n+1)^9 - n^9 - 9*n^8",
        "rising(k,74)/rising(n,74)",
        "(-1)^n/n",
        "2^n/2^k/2^(n-k)",
        "C(n,k)/2^n",
        "C(n,3)",
    ],
)
def test_floats_survive_overflow_and_cancellation(text):
    k = np.array([1, 2, 50, 2000, 20001])
    expected = [float(value(text, n=2 * int(x) + 1, k=int(x))) for x in k]
    assert floats(parse(text, ["n", "k"]), {"n": 2 * k + 1, "k": k}) == pytest.approx(expected, rel=1e-9)


def test_floats_at_lengths_beyond_a_word():
    n = np.array([2**80 + 1, 2**80 + 2], dtype=object)
    assert list(floats(parse("(-1)^n + (1/2)^n", "n"), {"n": n})) == [-1, 1]


@pytest.mark.parametrize("number", ["3/4", " 0.75", "75%", "7.5e-1", 0.75, Fraction(3, 4), np.float64(0.75)])
def test_numbers_in_every_spelling(number):
    assert rational(number, "p") == Fraction(3, 4)


def test_a_float_means_its_shortest_decimal():
    assert rational(0.1, "p") == Fraction(1, 10)
    assert whole("1e9", "x") == whole("10^9", "x") == whole(1e9, "x") == 10**9


@pytest.mark.parametrize("number", ["", "x", "1/0", "0,75", None, True, float("nan"), float("inf"), [1], "."])
def test_what_is_not_a_number(number):
    with pytest.raises(InputError, match="p must be a number"):
        rational(number, "p")
