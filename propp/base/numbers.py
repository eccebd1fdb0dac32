"""This module reads users' numbers, and converts numbers between gmpy2 and FLINT."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import TypeAlias

from flint import fmpq, fmpz
from gmpy2 import mpq, mpz

from propp.base.balls import arb
from propp.base.balls import precision as precision
from propp.errors import InputError, LimitError

Number: TypeAlias = int | float | str | Fraction | Decimal | mpz | mpq | fmpz | fmpq

Rational: TypeAlias = mpz | mpq

MAX_DIGITS = 10**7
MAX_EXPONENT = 10**5
MAX_INDEX = 10**18

_PLAIN = float | mpz | mpq | fmpz | fmpq | None
_DECIMAL = r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?"


def quoted(thing: object) -> str:
    """Return a short, safe spelling of an argument, for an error message."""
    text = str(mpz(thing)) if type(thing) is int else thing if isinstance(thing, str) else None
    if text is None:
        text = str(thing) if isinstance(thing, _PLAIN) else f"<{type(thing).__name__}>"
    text = text if len(text) <= 60 else text[:57] + "..."
    return repr(text) if isinstance(thing, str) else text


def _decimal(text: str) -> mpq | None:
    match = re.fullmatch(_DECIMAL, text.strip())
    if not match or not (match[2] or match[3]):
        return None
    sign, whole_part, fraction, exponent = match.groups(default="")
    power = mpz(exponent or "0")
    if abs(power) > MAX_EXPONENT:
        raise LimitError(f"the exponent in {quoted(text)} is beyond the limit of {MAX_EXPONENT}")
    return mpz(sign + whole_part + fraction) * mpq(10) ** (power - len(fraction))


def _from_text(text: str) -> mpq | None:
    text = re.sub(r"(?<=[0-9])_(?=[0-9])", "", text.strip().replace("\N{MINUS SIGN}", "-"))
    top, slash, bottom = text.removesuffix("%").partition("/")
    numerator, denominator = _decimal(top), _decimal(bottom) if slash else 1
    if numerator is None or not denominator:
        return None
    return numerator / denominator / (100 if text.endswith("%") else 1)


def rational(number: object, what: str) -> mpq:
    """Return the exact value of a user's number. A float means its shortest decimal."""
    if type(number) is int:
        return mpq(number)
    if isinstance(number, fmpq | fmpz):
        return to_mpq(fmpq(number))
    if isinstance(number, mpq | mpz | Fraction):
        return mpq(number)
    if isinstance(number, Integral) and not isinstance(number, bool):
        return mpq(int(number))
    if isinstance(number, str | Real | Decimal):
        value = _from_text(str(number))
        if value is not None:
            return value
    raise InputError(f"{what} must be a number such as 3, 3/4, 0.75 or 75%, not {quoted(number)}")


def whole(number: object, what: str, least: int = -MAX_INDEX, most: int = MAX_INDEX) -> int:
    """Read a user's integer, which may be written ``1e9``, ``10^9`` or ``10,000``, between two bounds."""
    if type(number) is int and least <= number <= most:
        return number
    if isinstance(number, str) and re.fullmatch(r" *-?[1-9][0-9]{0,2}(,[0-9]{3})+ *", number):
        number = number.replace(",", "")
    power = isinstance(number, str) and re.fullmatch(r" *([0-9]{1,9}) *(?:\^|\*\*) *([0-9]{1,3}) *", number)
    try:
        value = mpq(power[1]) ** int(power[2]) if power else rational(number, what)
    except InputError:
        value = None
    if value is None or value.denominator != 1:
        raise InputError(f"{what} must be a whole number, not {quoted(number)}")
    if value < least:
        raise InputError(f"{what} must be at least {least}, not {quoted(number)}")
    if value > most:
        raise LimitError(f"{what} must be at most {most}, not {quoted(number)}")
    return int(value)


def flag(value: object, what: str) -> bool:
    kind = type(value)
    of_numpy = kind.__module__ == "numpy" and kind.__name__ in ("bool", "bool_")  # renamed in NumPy 2
    if not (of_numpy or isinstance(value, Integral | None)):
        raise InputError(f"{what} must be True or False, not {quoted(value)}")
    return bool(value)


def reporter(progress: object) -> Callable[[int], None]:
    """Return a user's progress function, or one that does nothing."""
    if progress is None:
        return lambda _: None
    if not callable(progress):
        raise InputError(f"progress must be a function, not {quoted(progress)}")
    return progress or (lambda _: None)


def digit_count(digits: object) -> int:
    return whole(digits, "the number of digits", 1, MAX_DIGITS)


def index_range(indices: object, least: int) -> range:
    """Check a user's rising range of indices, none of which may lie below ``least``."""
    if not isinstance(indices, range):
        raise InputError(f"the indices must be a range, such as range(1, 101), not {quoted(indices)}")
    if indices.step < 0:
        raise InputError("the range of indices must rise")
    if indices:
        whole(indices[0], "the first index", least)
        whole(indices[-1], "the last index")
    return indices


def between(indices: range, low: int, high: int | None = None) -> range:
    """Return the indices from ``low`` up to but without ``high``."""
    start, step = indices.start, indices.step
    end = None if high is None else max(0, -((start - high) // step))
    return indices[max(0, -((start - low) // step)) : end]


def to_mpq(number: fmpq) -> mpq:
    return mpq(int(number.p), int(number.q))


def to_fmpq(number: Rational | int) -> fmpq:
    return fmpq(int(number.numerator), int(number.denominator))


def to_fraction(number: mpq) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))


def to_ball(number: Rational | int) -> arb:
    """Return a ball around the number at the working precision."""
    return arb(int(number.numerator)) / int(number.denominator)
