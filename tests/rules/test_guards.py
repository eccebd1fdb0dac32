"""Conditions that are rewritten by guards keep their values, their poles and their means."""

from fractions import Fraction
from itertools import product
from math import comb

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.errors import NotHypergeometricError, UndefinedError
from propp.formula.exact import evaluate
from propp.formula.tree import Var, mul, substitute
from propp.hyperterm.conditions import has_conditions, without_conditions
from propp.hyperterm.term import Expansion
from propp.poly.ratfun import K, N, RatFun
from propp.summation.infinite.evaluate import infinite_sum
from propp.syntax.parser import parse
from propp.syntax.statistic import StatisticParser
from propp.values.value import from_form


def read(text):
    return StatisticParser(text, ["k"], "n").read()


def outcome(expr, k, n):
    try:
        return evaluate(expr, {"k": k, "n": n})
    except UndefinedError:
        return None


LINES = st.builds("({}*k + {}*n + {})".format, st.integers(-3, 3), st.integers(-1, 1), st.integers(-6, 6))
PIECES = st.recursive(
    LINES,
    lambda x: st.builds(
        str.format,
        st.sampled_from(
            ["min({},{})", "max({},{},2)", "abs({}-{})", "({}+{})", "({}/2 > {} or k = 3)"]
            + [f"({{}} {sign} {{}})" for sign in ("<", "<=", "=", "!=", ">=", ">")]
        ),
        x,
        x,
    ),
    max_leaves=4,
)
SHAPES = ["{}*{}", "{}/{}", "factorial({})+{}", "{}/factorial({})", "2^{}*{}", "binomial({},{})", "{}^{}"]


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.sampled_from(SHAPES), PIECES, PIECES)
def test_values_and_poles_stay(shape, left, right):
    expr = read(shape.format(left, right))
    guarded = without_conditions(expr)
    assert not has_conditions(guarded)
    for k, n in product(range(7), range(3)):
        assert outcome(guarded, k, n) == outcome(expr, k, n)


@pytest.mark.parametrize("text", ["1/min(2*k+1,100)", "2^min(k,n)", "max(k,n)!", "abs(k-n)^3*(k != 4)"])
def test_each_case_is_hypergeometric(text):
    assert Expansion({"k": RatFun.of(K), "n": RatFun.of(N)}).terms(without_conditions(read(text)))


def test_what_is_not_linear_is_refused_and_what_is_plain_stays():
    with pytest.raises(NotHypergeometricError, match="linear"):
        without_conditions(read("k^2 > 10"))
    assert without_conditions(expr := read("1/(k+n)")) is expr


@pytest.mark.parametrize(
    "text",
    ["N > 10", "N > 1000", "min(N,100)", "N = 5", "1/max(T,1)", "1/min(N,100)", "(N > 6)/N", "3^min(N,9)"],
)
def test_means_at_the_law_of_the_coin(text):
    statistic = StatisticParser(text, [*"HTN"], None).read()
    in_k = substitute(statistic, {"T": Var("k"), "N": parse("2*k+1", ["k"])})
    law = parse("binomial(2*k+1,k)/(2*k+1)*(9/10)^(k+1)*(1/10)^k", ["k"])
    direct = sum(
        mpq(comb(2 * k + 1, k) * 9 ** (k + 1), (2 * k + 1) * 10 ** (2 * k + 1)) * evaluate(in_k, {"k": k})
        for k in range(600)
    )
    found = from_form(infinite_sum(mul(law, without_conditions(in_k))), None)
    assert float(found) == pytest.approx(float(Fraction(direct)), rel=1e-14, abs=0)
