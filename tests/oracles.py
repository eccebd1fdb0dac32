"""Plain, slow ways to the numbers that propp derives. Nothing here imports propp."""

import math
from fractions import Fraction

import mpmath


def rising(x, m):
    if m < 0:
        return 1 / rising(x + m, -m)
    return math.prod((x + i for i in range(int(m))), start=Fraction(1))


def falling(x, m):
    return rising(x - m + 1, m)


def factorial(m):
    return rising(1, m)


def binomial(x, m):
    return falling(x, m) / factorial(m) if m >= 0 else Fraction(0)


def formula(text, **functions):
    """A test's own formula as a function of Fractions. Its divisions must have a variable on one side."""
    code = compile(text.replace("^", "**"), "<formula>", "eval")
    names = {
        "rising": rising,
        "falling": falling,
        "factorial": factorial,
        "binomial": binomial,
        "C": binomial,
        **functions,
    }
    return lambda **at: Fraction(eval(code, names, {name: Fraction(x) for name, x in at.items()}))


def chance(p, lead, odds, tails):
    n = (odds + 1) * tails + lead
    return Fraction(lead, n) * math.comb(n, tails) * p ** (n - tails) * (1 - p) ** tails


def direct_mean(statistic, p, lead=1, odds=1, terms=150, **index):
    """The first terms of the series, for a coin that is loaded enough for the rest not to matter."""
    value, p = formula(statistic), Fraction(p)
    return sum(
        chance(p, lead, odds, k) * value(H=odds * k + lead, T=k, N=(odds + 1) * k + lead, **index)
        for k in range(terms if p < 1 else 1)
    )


def agree(decimal, expected, digits):
    with mpmath.workdps(digits + 20):
        if isinstance(expected, Fraction):
            expected = mpmath.mpf(expected.numerator) / expected.denominator
        a, b = mpmath.mpf(decimal), mpmath.mpf(expected)
        return abs(a - b) <= (abs(b) if a else mpmath.mpf(10) ** -digits) * mpmath.mpf(10) ** -digits
