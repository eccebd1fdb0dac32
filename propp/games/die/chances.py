"""The fractions that floats stand for."""

import math
from collections.abc import Sequence
from numbers import Rational, Real

from gmpy2 import mpq

_REACHES = mpq(1, 2), mpq(4)  # in last places: one rounding, then the few of 1 - 2/3 or of w / w.sum()


def _simplest(low: mpq, high: mpq) -> mpq:
    """The fraction with the least denominator in a positive interval, by continued fractions."""
    whole = low.numerator // low.denominator
    if whole == low or whole + 1 <= high:
        return mpq(whole + (whole != low))
    return whole + 1 / _simplest(1 / (high - whole), 1 / (low - whole))


def _meant(number: object, chance: mpq, reach: mpq) -> mpq:
    if isinstance(number, float):
        value, place = float(number), math.ulp(number)
    elif isinstance(number, Real) and not isinstance(number, Rational) and hasattr(number, "dtype"):
        import numpy as np

        value = float(number)
        place = max(float(np.spacing(np.asarray(number))), math.ulp(value))
    else:
        return chance
    radius = reach * mpq(place)
    return _simplest(mpq(value) - radius, mpq(value) + radius) if radius < value else chance


def unrounded(numbers: Sequence[object], chances: tuple[mpq, ...]) -> tuple[mpq, ...]:
    """The simplest fractions that round to the floats, if those sum to 1; else the ``chances`` as read."""
    for reach in _REACHES:
        meant = tuple(_meant(number, p, reach) for number, p in zip(numbers, chances, strict=True))
        if sum(meant) == 1:
            return meant
    return chances
