"""The terms of a generating function, from its power series."""

from collections.abc import Mapping
from math import factorial
from types import MappingProxyType

from flint import fmpq
from gmpy2 import mpq

from propp.errors import InputError, LimitError
from propp.formula.tree import variables
from propp.generating.equation import solution
from propp.generating.expansion import SeriesExpansion
from propp.generating.function import UNKNOWN, GeneratingFunction
from propp.generating.laurent import Imprecise, Laurent, Ramified

MAX_TERMS, MAX_RAMIFICATION, MAX_CANCELLED = 5001, 12, 1024
NOTHING: Mapping[int, mpq] = MappingProxyType({})


def power_series(gf: GeneratingFunction, count: int, known: Mapping[int, mpq]) -> tuple[Laurent, int]:
    """Return the series up to x^count at least, in a variable t, and the exponent of t that gives x."""
    if max([count, *known]) > MAX_TERMS:
        raise LimitError(f"a power series is limited to {MAX_TERMS} terms")
    if UNKNOWN in variables(gf.formula):
        if any(n < 0 for n in known):
            raise InputError("an equation is solved for a power series, which has no negative index")
        scaled = {n: fmpq(int(a.numerator), int(a.denominator)) / _weight(gf, n) for n, a in known.items()}
        return solution(gf.formula, count, scaled), 1
    index, spare = 1, 4
    while spare <= MAX_CANCELLED and index <= MAX_RAMIFICATION:
        try:
            series = SeriesExpansion((max(count, 0) + spare) * index, index).of(gf.formula)
            if series.end >= count * index:
                return series, index
            spare = max(2 * spare, spare + count - series.end // index)
        except Ramified as error:
            index *= error.index
        except Imprecise:
            spare *= 4
    if index > MAX_RAMIFICATION:
        raise InputError("the generating function has fractional powers of x, so it is no power series")
    raise Imprecise


def _weight(gf: GeneratingFunction, n: int) -> int:
    return factorial(n) if gf.exponential else 1


def terms(gf: GeneratingFunction, count: int, known: Mapping[int, mpq] = NOTHING) -> dict[int, mpq]:
    """Return a(n) for n < count, from 0 or from the first term that is not 0, whichever comes first.

    The known terms choose among the solutions of an equation.
    """
    series, index = power_series(gf, max(count, 1), known)
    if index > 1 and any(series[e] for e in range(series.low, series.end) if e % index):
        raise InputError("the generating function has fractional powers of x, so it is no power series")
    if gf.exponential and series.low < 0:
        raise InputError("an exponential generating function cannot have a pole at 0")
    found, weight = {}, fmpq(1)
    for n in range(min(0, series.low // index), count):
        weight *= n if gf.exponential and n else 1
        term = series[n * index] * weight
        found[n] = mpq(int(term.p), int(term.q))
    return found
