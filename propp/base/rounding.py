"""Correctly rounded decimals of rationals and of balls.

A number is shown with exactly ``digits`` significant digits: positionally if its decimal exponent is at
least -5 and below ``digits`` (``0.00012345``, ``10.000``, ``123``), otherwise as ``1.2345e-7`` or
``1e+30``. Zero is ``0``. Ties go to the even digit.
"""

import math
from decimal import Context, Decimal
from functools import lru_cache

import gmpy2
from gmpy2 import mpq, mpz

from propp.base.balls import arb
from propp.errors import InputError, LimitError

_LOWEST_POSITIONAL = -5
_GUARD_BITS = 64
_FARTHEST_EXPONENT = 2**24
_BEYOND_FLOATS = 1100  # 2 to this power rounds to infinity, and its inverse to 0


def round_rational(q: mpq, digits: int) -> str:
    """Round ``q`` to ``digits`` significant digits.

    >>> round_rational(mpq(1, 8), 2)
    '0.12'
    """
    check_digits(digits)
    if q == 0:
        return "0"
    return _spell(q < 0, *_round(abs(mpz(q.numerator)), mpz(q.denominator), digits))


def round_ball(ball: arb, digits: int) -> str | None:
    """Return the decimal to which every point of ``ball`` rounds, or None if that is undecided.

    >>> round_ball(arb.pi(), 5)
    '3.1416'
    """
    check_digits(digits)
    if ball.is_zero():
        return "0"
    if not ball.is_finite() or ball.contains(arb(0)):
        return None
    middle, twos = dyadic(ball.mid())
    precision = middle.bit_length() + 4 * digits + _GUARD_BITS
    unit = twos + middle.bit_length() - precision
    centre, radius = abs(middle) << (twos - unit), _ceiling(*dyadic(ball.rad()), unit)
    if radius >= centre:
        return None
    low, high = centre - radius, centre + radius

    # A far exponent is taken out by an enclosure of the power of ten. No tie lies that far out.
    tens = _decimal_exponent(unit + precision) if abs(unit) > 8 * precision else 0
    below, above, shift = _power_of_five(abs(tens), precision)
    if tens > 0:
        ends, unit = ((low, above), (high, below)), unit - tens - shift
    else:
        ends, unit = ((low * below, mpz(1)), (high * above, mpz(1))), unit - tens + shift
    lower, upper = (_round(a << max(unit, 0), b << max(-unit, 0), digits) for a, b in ends)
    return _spell(middle < 0, lower[0], lower[1] + tens) if lower == upper else None


def round_between(context: Context, low: Decimal, high: Decimal) -> str | None:
    """Return the decimal to which all between two bounds rounds, at the context's digits, or None."""
    if (found := context.plus(high)) != context.plus(low):
        return None
    if not found:
        return "0"
    exponent = found.adjusted()
    if _LOWEST_POSITIONAL <= exponent < context.prec:
        return f"{found:.{context.prec - 1 - exponent}f}"
    return f"{found:.{context.prec - 1}e}"


def round_outward(ball: arb, digits: int) -> tuple[str, str]:
    """Return decimals below and above a finite ball, with no more digits than its width gives a meaning.

    >>> round_outward(arb.pi(), 3)
    ('3.14', '3.15')
    """
    if any(abs(dyadic(x)[1]) > _FARTHEST_EXPONENT + 8 * digits for x in (ball.mid(), ball.rad())):
        raise LimitError(f"the value is too large or too small to enclose in decimals: it is {ball.str(5)}")
    digits = min(digits, max(ball.rel_accuracy_bits(), 0) * 3 // 10 + 3)
    middle, radius = (mpq(m) * mpq(2) ** e for m, e in map(dyadic, (ball.mid(), ball.rad())))

    def rounded(end: mpq, way: int) -> str:
        if not end:
            return "0"
        step = mpq(10) ** (_round(abs(end.numerator), end.denominator, digits + 1)[1] + 1 - digits)
        return round_rational(-way * (-way * end // step) * step, digits)

    return rounded(middle - radius, -1), rounded(middle + radius, 1)


def _quotient(above: int, below: int) -> float:
    try:
        return above / below  # Python rounds this correctly, subnormals too
    except OverflowError:
        return math.inf if above > 0 else -math.inf


def float_of_rational(q: mpq) -> float:
    """Return the nearest float, which may be infinite."""
    return _quotient(int(q.numerator), int(q.denominator))


def float_of_ball(ball: arb) -> float | None:
    """Return the float to which every point of ``ball`` rounds, or None if that is undecided."""
    if ball.is_zero():
        return 0.0
    if not ball.is_finite() or ball.contains(arb(0)):
        return None
    middle, twos = dyadic(ball.mid())
    unit, length = twos - _GUARD_BITS, middle.bit_length() + _GUARD_BITS
    centre, radius = int(middle << _GUARD_BITS), int(_ceiling(*dyadic(ball.rad()), unit))
    if radius >= abs(centre):
        return None
    unit = max(-_BEYOND_FLOATS - length, min(unit, _BEYOND_FLOATS))
    low, high = (_quotient(x << max(unit, 0), 1 << max(-unit, 0)) for x in (centre - radius, centre + radius))
    return low if low == high else None


def around(decimal: str, digits: int) -> arb:
    """Return a ball that holds whatever rounds to this decimal of so many digits."""
    return arb(decimal) * arb(1, arb(10) ** (1 - digits))


def check_digits(digits: int) -> None:
    """Refuse a number of digits that is not positive."""
    if digits < 1:
        raise InputError("the number of digits must be at least 1")


def dyadic(point: arb) -> tuple[mpz, int]:
    """Return the pair (m, e) for which an exact ball is m 2^e."""
    mantissa, exponent = point.man_exp()
    return mpz(int(mantissa)), int(exponent)


def _ceiling(mantissa: mpz, exponent: int, unit: int) -> mpz:
    """Return the least multiple of 2^unit that reaches mantissa 2^exponent, in that unit."""
    if mantissa == 0:
        return mantissa
    if exponent >= unit:
        return mantissa << (exponent - unit)
    return -(-mantissa >> min(unit - exponent, mantissa.bit_length()))


@lru_cache(64)
def _decimal_exponent(twos: int) -> int:
    """Return an integer within one of log10(2^twos)."""
    context = gmpy2.context(precision=twos.bit_length() + 16)
    return int(context.mul(twos, context.log10(2)))


def _power_of_five(k: int, precision: int) -> tuple[mpz, mpz, int]:
    """Return (a, b, e) with a 2^e <= 5^k <= b 2^e, where a and b agree to about ``precision`` bits."""
    below, above, shift = mpz(1), mpz(1), 0
    for place in reversed(range(k.bit_length())):
        factor = 5 if k >> place & 1 else 1
        below, above = below * below * factor, above * above * factor
        excess = max(0, above.bit_length() - precision - k.bit_length())
        below, above, shift = below >> excess, -(-above >> excess), 2 * shift + excess
    return below, above, shift


@lru_cache(4)
def _power_of_ten(exponent: int) -> mpz:
    """Return a power that both ends of a ball need."""
    return mpz(10) ** exponent


def _round(numerator: mpz, denominator: mpz, digits: int) -> tuple[mpz, int]:
    """Return the leading digits and the decimal exponent of a positive fraction."""
    # Start at or below the true exponent, then drop the surplus digits.
    exponent = _decimal_exponent(numerator.bit_length() - denominator.bit_length()) - 2
    scale = digits - 1 - exponent
    if scale >= 0:
        numerator *= _power_of_ten(scale)
    else:
        denominator *= _power_of_ten(-scale)
    twos = denominator.bit_length() - 1
    if denominator == mpz(1) << twos:  # as for the end of a ball, where GMP would still divide at length
        whole = numerator >> twos
        rest = numerator - (whole << twos)
    else:
        whole, rest = divmod(numerator, denominator)
    limit = _power_of_ten(digits)
    while whole >= limit:
        whole, last = divmod(whole, 10)
        rest, denominator, exponent = rest + last * denominator, 10 * denominator, exponent + 1
    if 2 * rest > denominator or (2 * rest == denominator and whole.is_odd()):
        whole += 1
    return (whole // 10, exponent + 1) if whole == limit else (whole, exponent)


def _spell(negative: bool, significand: mpz, exponent: int) -> str:
    figures: str = significand.digits()
    sign = "-" if negative else ""
    if _LOWEST_POSITIONAL <= exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{figures}"
    if 0 <= exponent < len(figures):
        point, suffix = exponent + 1, ""
    else:
        point, suffix = 1, f"e{'+' if exponent > 0 else ''}{mpz(exponent).digits()}"
    return f"{sign}{figures[:point]}{'.' if point < len(figures) else ''}{figures[point:]}{suffix}"
