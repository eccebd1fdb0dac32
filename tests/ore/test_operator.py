"""Operators are checked by what they do to sequences and to polynomials."""

from fractions import Fraction
from itertools import islice
from math import comb, factorial

import pytest
from flint import fmpq, fmpq_poly, fmpz, fmpz_poly, nmod
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.ore.closure import gcrd, lclm, symmetric_product
from propp.ore.operator import Operator
from propp.poly.ratfun import UNIT, N, P, RatFun

X = fmpz_poly([0, 1])
quick = settings(max_examples=15, deadline=None, derandomize=True)
polys = st.lists(st.integers(-4, 4), max_size=3).map(fmpz_poly)
positive = st.lists(st.integers(1, 4), min_size=1, max_size=2).map(fmpz_poly)
generators = st.sampled_from("SD")
coefficients = st.builds(lambda lower, lead: [*lower, lead], st.lists(polys, max_size=2), positive)
functions = st.lists(st.integers(-9, 9), min_size=8, max_size=8).map(fmpz_poly)


def acted(operator, f):
    """Apply a dense operator to a polynomial, straight from the definition."""
    total = fmpz_poly()
    for c in operator.coefficients:
        total += c * f
        f = f(X + 1) if operator.generator == "S" else f.derivative()
    return total


def terms_of(operator, seed, count=12):
    """Return a solution in fractions, by a plain loop."""
    *lower, lead = operator.coefficients
    terms = [Fraction(seed + i * i) for i in range(len(lower))]
    for n in range(count - len(lower)):
        terms.append(-sum((int(c(n)) * terms[n + i] for i, c in enumerate(lower)), Fraction()) / int(lead(n)))
    return [fmpq(x.numerator, x.denominator) for x in terms]


def annihilates(operator, terms):
    size = operator.order + 1
    return not any(operator.dense().apply(n, terms[n : n + size]) for n in range(6, len(terms) - size))


@quick
@given(coefficients, coefficients, generators, functions)
def test_a_product_acts_as_one_factor_after_the_other(a, b, generator, f):
    a, b = Operator(a, generator), Operator(b, generator)
    assert acted(a * b, f) == acted(a, acted(b, f))
    assert acted(a - b, f) == acted(a, f) - acted(b, f)
    assert (a * b).over_field() == a.over_field() * b.over_field()
    a, b = a.primitive(), b.primitive()
    assert (a * b).dense() == a.dense() * b.dense()


@quick
@given(coefficients, coefficients, coefficients, generators)
def test_division_restores_the_dividend_in_each_ring(a, b, c, generator):
    a, b, c = (Operator(x, generator) for x in (a, b, c))
    for ring in (lambda x: x, Operator.primitive, Operator.over_field):
        dividend, divisor = ring(a * b + c), ring(b)
        scale, quotient, remainder = dividend.divide(divisor)
        assert scale
        assert quotient * divisor + remainder == dividend.scaled(scale)
        assert not remainder or remainder.order < divisor.order
    assert (a * b).over_field().divide(b.over_field())[:2] == (1, a.over_field())


@quick
@given(coefficients, coefficients, coefficients, generators)
def test_the_orders_of_gcrd_and_lclm_add_up(a, b, c, generator):
    a, b, c = (Operator(x, generator) for x in (a[-2:], b[-2:], c))
    a, b = (a * c).primitive(), (b * c).primitive()
    divisor, multiple = gcrd(a, b), lclm(a, b)
    for large, small in (a, divisor), (b, divisor), (divisor, c.primitive()), (multiple, a), (multiple, b):
        assert not large.divide(small).remainder
    assert divisor.order + multiple.order == a.order + b.order


@quick
@given(coefficients, coefficients)
def test_sums_and_products_of_solutions_are_annihilated(a, b):
    a, b = Operator(a), Operator(b)
    pairs = list(zip(terms_of(a, 1, 16), terms_of(b, -2, 16), strict=True))
    assert annihilates(lclm(a, b), [x + y for x, y in pairs])
    assert annihilates(product := symmetric_product(a, b), [x * y for x, y in pairs])
    assert product
    assert product.order <= a.order * b.order


def test_the_square_of_the_sine_obeys_an_equation_of_order_three():
    sine = Operator([X**0, 0 * X, X**0], "D")
    assert symmetric_product(sine, sine).dense() == Operator([0 * X, 4 * X**0, 0 * X, X**0], "D")
    root, exponential = Operator([-(X**0), 2 * X], "D"), Operator([-(X**0), X**0], "D")
    assert symmetric_product(root, exponential).dense() == Operator([-2 * X - 1, 2 * X], "D")


@quick
@given(coefficients, functions, functions)
def test_an_adjoint_moves_the_operator_to_the_other_factor(a, f, g):
    shift, order = Operator(a), len(a) - 1

    def u(n):
        return g(n) if 0 <= n < 5 else 0

    moved = sum(
        f(n) * c(n) * u(n + j - order) for n in range(9) for j, c in enumerate(shift.adjoint().coefficients)
    )
    assert sum(u(n) * acted(shift, f)(n) for n in range(5)) == moved
    differential, bump = Operator(a, "D"), g * (X * (X - 1)) ** 2
    gap = bump * acted(differential, f) - f * acted(differential.adjoint(), bump)
    assert fmpq_poly(gap).integral()(1) == 0


@quick
@given(coefficients.filter(lambda c: len(c) > 1))
def test_steps_agree_with_a_plain_loop(a):
    operator = Operator(a)
    terms = terms_of(operator, 3)
    for given_terms in (operator.order, operator.order + 2):
        assert list(islice(operator.solution(0, terms[:given_terms]), 12)) == terms


def test_steps_run_in_any_domain():
    catalan, expected = Operator([-4 * X - 2, X + 2]), [comb(2 * n, n) // (n + 1) for n in range(9)]
    assert list(islice(catalan.solution(0, [fmpz(1)]), 9)) == expected
    assert list(islice(catalan.solution(0, [nmod(1, 101)]), 9)) == [x % 101 for x in expected]
    powers = Operator([-P * (N + 1), UNIT]).solution(0, [RatFun(1)])
    assert list(islice(powers, 5)) == [RatFun.of(factorial(n) * P**n) for n in range(5)]
    halves = Operator([2 * X**0]).solution(3, [], fmpq)
    assert list(islice(halves, 3)) == [fmpq(n, 2) for n in (3, 4, 5)]


def test_parameters_take_part_in_the_algebra():
    a, b = Operator([-P, UNIT]), Operator([-N - P, N + 1])
    assert gcrd(a * b, b * b) == b
    assert symmetric_product(a, b) == Operator([-P * (N + P), N + 1])


def test_operators_that_cannot_be_combined_are_refused():
    shift, differential = Operator([X, X]), Operator([X, X], "D")
    for combine in (Operator.__mul__, Operator.__add__, Operator.divide, gcrd, lclm, symmetric_product):
        with pytest.raises(TypeError, match="does not combine"):
            combine(shift, differential)
    with pytest.raises(ZeroDivisionError):
        shift.divide(shift - shift)
    with pytest.raises(ValueError, match="needs as many"):
        next(shift.solution(0, []))
