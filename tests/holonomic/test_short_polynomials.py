"""Short polynomials skip the algebra of rational functions, and must give what it gives."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import at

from propp import InputError, Recurrence, UndefinedError
from propp.formula.exact import evaluate
from propp.holonomic.from_text import from_lists, line_of
from propp.ore.formulas import short_polynomial
from propp.syntax.parser import parse

lists = st.lists(st.lists(st.integers(-4, 4) | st.just(2**70), max_size=4), min_size=1, max_size=4)


@settings(max_examples=150)
@given(lists.filter(lambda polys: any(map(any, polys))), st.integers(-3, 3))
def test_the_packing_equals_that_of_rational_functions(polys, low):
    written = (" + ".join(f"({c})*n^{e}" for e, c in enumerate(poly)) or "0" for poly in polys)
    text = " + ".join(f"({c})*a(n{low + i:+})" for i, c in enumerate(written)).replace("*n^0", "") + " = 0"
    for relation in from_lists(polys, None), line_of(text).relation:
        assert relation._pack() == relation._pack_functions()


@given(lists.filter(lambda polys: any(map(any, polys))))
def test_integers_are_read_as_their_text_is(polys):
    plain, spelt = from_lists(polys, None), from_lists([list(map(str, poly)) for poly in polys], None)
    assert plain.sides() == spelt.sides() == pickle.loads(pickle.dumps(plain)).sides()
    assert (plain.equation, plain.operator) == (spelt.equation, spelt.operator)


@pytest.mark.parametrize("text", ["0", "n - n", "-(2*n - 1)^3*(n + 4) + 7", "2^5*n", "(n^2 + 1)^20"])
def test_a_formula_is_multiplied_out(text):
    expr = parse(text, ["n"])
    poly = list(map(int, short_polynomial(expr, "n").coeffs()))
    assert all(at(poly, n) == evaluate(expr, {"n": n}) for n in range(-25, 25))


@pytest.mark.parametrize("text", ["n/2", "n/n", "2^n", "n!", "x*n", "(n + 1)^(10^9)", "n^60*n^60"])
def test_other_formulas_are_left_alone(text):
    assert short_polynomial(parse(text, ["n", "x"]), "n") is None


def test_lists_keep_their_checks():
    with pytest.raises(UndefinedError, match=r"does not determine a\(4\)"):
        Recurrence([[1], [-3, 1]], [1])[9]
    with pytest.raises(InputError, match="must be a number"):
        Recurrence([[True], [1]], [1])
    with pytest.raises(InputError, match="no term"):
        Recurrence([[0], []], [1])
