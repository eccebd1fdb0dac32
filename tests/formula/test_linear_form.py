"""Linear forms, against the values of their formulas."""

import pytest
from gmpy2 import mpq

from propp.formula.exact import evaluate
from propp.formula.linear_form import form_expr, linear_form
from propp.syntax.parser import parse


@pytest.mark.parametrize(
    "text", ["3*(k-n/2)+1", "2^3*k-3!", "(k+1)/(1+1/3)", "(k-k)*n", "n*binomial(5,2)/2^-2"]
)
def test_a_form_has_the_values_of_its_formula(text):
    expr = parse(text, ["k", "n"])
    form = linear_form(expr)
    assert all(form.values())
    for at in {"k": 0, "n": 0}, {"k": 7, "n": -3}, {"k": mpq(1, 3), "n": 11}:
        assert evaluate(form_expr(form), at) == evaluate(expr, at)


@pytest.mark.parametrize("text", ["k*n", "1/k", "2^k", "k!", "k/0", "k*2^(1/2)", "k+(-1)!", "k+10^10^10"])
def test_other_formulas_have_none(text):
    assert linear_form(parse(text, ["k", "n"])) is None


def test_gamma_functions_cancel_whatever_the_spelling_of_their_constants():
    assert evaluate(parse("gamma(k+2^-1)/gamma(1/2)", ["k"]), {"k": 3}) == mpq(15, 8)
