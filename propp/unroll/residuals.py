"""The residuals of an equation on many terms, with no step in Python for each."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, repeat
from operator import add, mul, sub

from gmpy2 import mpq

from propp.base.numbers import Rational
from propp.unroll.packed import PackedEquation, Polynomial, along


def _values(poly: Polynomial, start: int) -> Iterator[int]:
    """Yield a polynomial's values at start, start + 1, ..., by summing its finite differences."""
    shifted = along(poly, start)
    row, firsts = [int(shifted(j)) for j in range(max(len(poly), 1))], []
    while row:
        firsts.append(row[0])
        row = [b - a for a, b in pairwise(row)]
    values: Iterator[int] = repeat(firsts.pop())
    for first in reversed(firsts):
        values = accumulate(values, initial=first)
    return values


def residuals(
    equation: PackedEquation, m: int, shapes: Sequence[mpq], terms: Sequence[Rational | int]
) -> list[bool]:
    """Tell whether the sides differ at m, m + 1, ..., given the terms from a(m) on and each h(m).

    Raises ZeroDivisionError where a shape cannot be stepped.
    """
    coefficients, count = equation.coefficients, len(terms) - len(equation.coefficients) + 1
    total: Iterator[Rational | int] = repeat(0, count)
    for i, poly in enumerate(coefficients):
        if any(poly):
            total = iter(list(map(add, total, map(mul, _values(poly, m), terms[i : i + count]))))
    for forcing, shape in zip(equation.forcing, shapes, strict=True):
        ratios = map(mpq, _values(forcing.up, m), _values(forcing.down, m))
        steps = repeat(shape) if forcing.up == forcing.down else accumulate(ratios, mul, initial=shape)
        total = iter(list(map(sub, total, map(mul, _values(forcing.weight, m), steps))))
    return list(map(bool, total))
