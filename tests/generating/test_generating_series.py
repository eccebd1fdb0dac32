"""Series and derived recurrences of generating functions, against sums and closed forms."""

from fractions import Fraction
from math import comb, factorial

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.errors import InputError, LimitError, NoRecurrenceError
from propp.formula.tree import Call, Num, Pow, Var, add, mul, num, power
from propp.generating.function import GeneratingFunction
from propp.generating.recurrence import recurrence_of
from propp.generating.series import terms

x, A, one = Var("x"), Var("A"), num(1)


def call(name, *args):
    return Call(name, tuple(num(a) if isinstance(a, int) else a for a in args))


def minus(a, b):
    return add(a, mul(num(-1), b))


def times(c, a=x):
    return mul(num(c), a)


def catalan(n):
    return comb(2 * n, n) // (n + 1)


def bell(n):
    return sum(
        Fraction((-1) ** (k - j) * comb(k, j) * j**n, factorial(k))
        for k in range(n + 1)
        for j in range(k + 1)
    )


def unrolled(gf, count, known=None):
    operator, found = recurrence_of(gf, known or {})
    for n in range(max(found) + 1, count):
        *weights, lead = map(int, operator.at(start := n - operator.order))
        found[n] = -sum(w * found[start + i] for i, w in enumerate(weights)) / mpq(lead)
    return {n: a for n, a in found.items() if n < count}


ROOT = call("sqrt", minus(one, times(4)))
HALF = Num(mpq(1, 2))
HOLONOMIC = [
    (mul(minus(one, ROOT), power(times(2), -1)), False, catalan),
    (mul(num(2), power(add(one, ROOT), -1)), False, catalan),
    (call("sqrt", mul(num(2), power(add(one, ROOT), -1))), False, lambda n: mpq(catalan(2 * n), 4**n)),
    (minus(A, add(one, mul(x, power(A, 3)))), False, lambda n: comb(3 * n, n) // (2 * n + 1)),
    (minus(call("sqrt", A), add(one, mul(x, A))), False, lambda n: catalan(n + 1)),
    (call("reversion", minus(x, power(x, 2))), False, lambda n: catalan(n - 1) if n else 0),
    (add(power(x, 40), power(minus(one, x), -1)), False, lambda n: 1 + (n == 40)),
    (add(power(x, 40), call("exp", x)), True, lambda n: 1 + (n == 40) * factorial(40)),
    (power(add(one, x), 7), False, lambda n: comb(7, n)),
    (call("cosh", call("sqrt", x)), False, lambda n: mpq(1, factorial(2 * n))),
    (call("log", minus(one, x)), False, lambda n: mpq(-1, n) if n else 0),
    (
        call("integral", call("atan", x)),
        False,
        lambda n: mpq((-1) ** (n // 2 + 1), n * n - n) if n and n % 2 == 0 else 0,
    ),
    (mul(call("sin", x), call("cos", x)), True, lambda n: n % 2 * (-4) ** (n // 2)),
    (
        mul(call("exp", x), call("BesselI", 1, times(2)), power(x, -1)),
        True,
        lambda n: sum(comb(n, 2 * k) * catalan(k) for k in range(n + 1)),
    ),
    (call("BesselJ", 3, times(2)), True, lambda n: n % 2 * (-1) ** (n // 2 + 1) * comb(n, n // 2 + 2)),
    (
        call("hypergeom", call("list", HALF, HALF), call("list", 1), times(16)),
        False,
        lambda n: comb(2 * n, n) ** 2,
    ),
]


@pytest.mark.parametrize(("formula", "exponential", "term"), HOLONOMIC)
def test_series_and_recurrence_give_the_closed_form(formula, exponential, term):
    gf, expected = GeneratingFunction(formula, exponential), {n: term(n) for n in range(70)}
    assert terms(gf, 70) == expected
    assert unrolled(gf, 70) == expected


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(-5, 5), st.integers(-7, 7), st.integers(1, 5), st.integers(-4, 4))
def test_a_shifted_power_gives_binomials(c, p, q, shift):
    gf = GeneratingFunction(mul(power(x, shift), Pow(add(one, times(c)), Num(mpq(p, q)))))
    expected, term = dict.fromkeys(range(shift), 0), mpq(1)
    for k in range(40 - shift):
        expected[k + shift], term = term, term * c * (mpq(p, q) - k) / (k + 1)
    assert unrolled(gf, 40) == expected


@pytest.mark.parametrize(
    ("formula", "exponential", "known", "term"),
    [
        (call("exp", minus(call("exp", x), one)), True, {}, bell),
        (minus(A, call("exp", mul(x, A))), True, {}, lambda n: mpq(n + 1) ** (n - 1)),
        (minus(A, add(one, mul(x, call("derivative", mul(x, A))))), False, {}, factorial),
        (call("LambertW", x), True, {}, lambda n: (-n) ** (n - 1) if n else 0),
        (minus(A, add(x, call("compose", A, power(x, 2)))), False, {0: mpq(0)}, lambda n: n.bit_count() == 1),
        (minus(call("derivative", A), power(A, 2)), False, {0: mpq(2)}, lambda n: 2 ** (n + 1)),
        (
            minus(
                A,
                add(
                    one,
                    mul(x, power(minus(one, x), -1), call("compose", A, mul(x, power(minus(one, x), -1)))),
                ),
            ),
            False,
            {},
            bell,
        ),
    ],
)
def test_other_functions_have_terms_but_no_recurrence(formula, exponential, known, term):
    gf = GeneratingFunction(formula, exponential)
    assert terms(gf, 20, known) == {n: term(n) for n in range(20)}
    with pytest.raises(NoRecurrenceError):
        recurrence_of(gf, known)


def test_initial_terms_choose_among_solutions():
    gf = GeneratingFunction(minus(power(A, 2), mul(power(x, 2), minus(one, times(4)))))
    with pytest.raises(InputError, match=r"2 solutions.*a\(1\)"):
        terms(gf, 5, {0: mpq(0)})
    assert unrolled(gf, 40, {1: mpq(-1)})[39] == 2 * catalan(37)
    with pytest.raises(InputError, match="no power series"):
        terms(gf, 5, {1: mpq(3)})


@pytest.mark.parametrize(
    "formula", [call("sqrt", x), call("log", x), call("exp", add(one, x)), call("sqrt", add(num(2), x))]
)
def test_a_function_without_a_rational_series_is_refused(formula):
    with pytest.raises(InputError):
        terms(GeneratingFunction(formula), 5)


def test_limits_are_refused():
    with pytest.raises(LimitError):
        terms(GeneratingFunction(x), 10**6)
    for formula in (power(x, 10**9), power(minus(one, power(x, 1500)), -1), power(minus(x, x), -1)):
        with pytest.raises(LimitError):
            recurrence_of(GeneratingFunction(formula))
