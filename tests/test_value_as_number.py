"""A value is a number: against Fraction, float's own formats, and mpmath."""

import math
import operator
import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, fmpq
from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import direct_sum

from propp import Coin, Die, InputError, LimitError, Value
from propp.plan.budget import Once, charge
from propp.values.deferred import Deferred
from propp.values.enclosed import Enclosed

PI = Value({"pi": 1})
SPECS = r"(\*?[<>=^]|0=)?[-+ ]?z?#?0?(9|1[0-9])?[,_]?(\.[12]?[0-9][eEfgG]?|[efg])"


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.floats(-1e22, 1e22) | st.integers(-999, 999).map(lambda n: n / 8), st.from_regex(SPECS, fullmatch=True)
)
def test_formats_are_those_of_float(x, spec):
    assert format(Value({"1": Fraction(x)}), spec) == format(x + 0.0, spec)


@pytest.mark.parametrize("q", [Fraction(n, 8) for n in (-2000, -20, -1, 0, 3, 12, 1200)])
def test_rationals_round_and_hash_as_fractions(q):
    value = PI + q - PI
    for rule in (
        round,
        math.floor,
        math.ceil,
        int,
        bool,
        abs,
        hash,
        lambda x: round(x, 2),
        lambda x: round(x, -2),
    ):
        assert rule(value) == rule(q)
    assert value == float(q) and Decimal(float(q)) == value and value <= q <= value


@pytest.mark.parametrize("three", [3, Fraction(3), mpz(3), mpq(3), fmpq(3), np.int64(3), np.uint8(3)])
def test_rationals_on_either_side(three):
    for operation in (operator.add, operator.sub, operator.mul):
        assert operation(PI, three).to_sympy() == operation(sympy.pi, 3)
        assert operation(three, PI).to_sympy() == operation(3, sympy.pi)
    assert str(PI / three) == "pi/3" and str(PI**three) == "pi**3"
    assert three < PI and three / Value({"1": 6}) == 0.5


def test_exact_values():
    assert Value({"2**(1/3)": 1}) ** 6 == Value({"sqrt(2)": 1}) ** 4 == 4
    assert Value({"sqrt(3)/pi": 1}) ** 2 * PI == Value({"1/pi": 3})
    assert sum([PI, (PI - 1) ** 2, PI]) == PI * PI + 1
    assert math.pi < PI < math.inf and not math.nan < PI and Value({"1": "1/10"}) != 0.1
    assert type(PI + 0.5) is type(0.5 / PI) is float
    assert (f"{PI}", f"{PI:>4}", f"{-PI:.1%}") == ("pi", "  pi", "-314.2%")
    assert PI + sympy.Integer(1) == sympy.pi + 1 and isinstance(PI * mpmath.mpf(2), mpmath.mpf)
    with mpmath.workdps(400):
        assert f"{PI * 10**40:.300f}" == mpmath.nstr(mpmath.pi * 10**40, 341, strip_zeros=False)


def test_refusals():
    zero = Value({"log(6)": 1, "log(2)": -1, "log(3)": -1})
    for undecided in (bool, math.floor, lambda x: x < 0, lambda x: round(x + Fraction(1, 2))):
        with pytest.raises(LimitError, match="cannot be decided"):
            undecided(zero)
    for inexact in (lambda: 1 / PI, lambda: PI ** Fraction(1, 2), lambda: f"{PI:d}"):
        with pytest.raises(InputError):
            inexact()
    with pytest.raises(ZeroDivisionError):
        PI / 0


def test_digits_do_not_wait_for_the_form():
    series = direct_sum("4*H/N", "1/2")
    slow = Deferred(Once(lambda: charge(10**20) or pytest.fail("derived")), series)
    value = sum([slow] * 1500) / 1500 - slow**2
    assert f"{value:.8f}" == f"{math.pi - math.pi**2:.8f}" and value < -6 and round(abs(value)) == 7
    assert 2 * Deferred(Once(lambda: PI), series) - PI <= PI


def test_enclosed_values():
    rough = 2 * Enclosed(lambda bits, enough: arb(1.2341, 1e-5)) + 1
    assert rough.exact is None and f"{rough:.3f}" == "3.468" and 3 < rough <= rough
    for unproved in (lambda: f"{rough:.8f}", lambda: f"{rough:.8e}", lambda: rough < 3.4682):
        with pytest.raises(LimitError):
            unproved()
    mean = Die(["3/4", "1/8", "1/8"]).mean("1/N")
    copy = pickle.loads(pickle.dumps(1 - mean**2))
    assert f"{copy:.3f}" == f"{1 - float(mean.decimal(6)) ** 2:.3f}"


def test_formulas_in_p():
    mean = Coin("p").mean("N")
    result = pickle.loads(pickle.dumps(mean**2 - PI * mean / 2))
    assert sympy.simplify(result.to_sympy().subs("p", sympy.Rational(3, 4))) == 4 - sympy.pi
    assert mean and mean + 1 - mean == 1 and result.valid == mean.valid
    with pytest.raises(InputError, match="formula in p"):
        round(mean)
