from decimal import Context, Decimal

import mpmath
import pytest
from flint import arb, ctx, fmpq
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.base.rounding import round_ball, round_rational
from propp.errors import InputError


@pytest.mark.parametrize(
    ("number", "digits", "text"),
    [
        ("0", 5, "0"),
        ("0.00012345", 5, "0.00012345"),
        ("0.00001", 2, "0.000010"),
        ("0.000001", 2, "1.0e-6"),
        ("10", 5, "10.000"),
        ("123", 3, "123"),
        ("-1234", 3, "-1.23e+3"),
        ("999.5", 3, "1.00e+3"),
        ("0.125", 2, "0.12"),
        ("0.375", 2, "0.38"),
        ("1e30", 1, "1e+30"),
    ],
)
def test_format(number, digits, text):
    assert round_rational(mpq(number), digits) == text


@settings(max_examples=300)
@given(st.integers(), st.integers(1), st.integers(-900, 900), st.integers(1, 40))
def test_agrees_with_the_decimal_module(a, b, tens, digits):
    q = mpq(a, b) * mpq(10) ** tens
    text = round_rational(q, digits)
    assert Decimal(text) == Context(prec=digits).divide(int(q.numerator), int(q.denominator))
    with ctx.workprec(400):
        ball = arb(fmpq(int(q.numerator), int(q.denominator)))
    tie = round_rational(q * (1 + mpq(1, 2**390)), digits) != round_rational(q * (1 - mpq(1, 2**390)), digits)
    assert round_ball(ball, digits) in ((text, None) if tie else (text,))


def test_undecided_balls():
    for ball in (arb(0, 1e-30), arb(0.125, 1e-30), arb(1, 0.01), arb.nan(), arb.pos_inf()):
        assert round_ball(ball, 2) is None
    assert round_ball(arb(0.125), 2) == "0.12"
    assert round_ball(arb(1, 1e-300), 3) == "1.00"


@pytest.mark.parametrize("twos", [10**4, -(10**4), 10**12, -(10**12), 10**30])
def test_huge_exponents(twos):
    with mpmath.workprec(300):
        expected = mpmath.nstr(mpmath.ldexp(3, twos), 20, strip_zeros=False)
    assert round_ball(arb((3, twos)), 20) == expected


def test_many_digits():
    assert round_rational(mpq(2, 3), 10_000) == "0." + "6" * 9_999 + "7"


def test_no_digits():
    with pytest.raises(InputError):
        round_rational(mpq(1), 0)
