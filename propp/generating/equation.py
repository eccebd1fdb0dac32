"""The power series that satisfies an equation."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

from flint import fmpq, fmpq_mpoly, fmpq_poly
from gmpy2 import mpq

from propp.errors import InputError, IrrationalError, LimitError, NoRecurrenceError
from propp.formula.tree import ONE, ZERO, Add, Call, Expr, Mul, Num, Pow, Var, add, mul, num, variables
from propp.generating.curve import branches, curves, in_unknown
from propp.generating.expansion import ELEMENTARY, SeriesExpansion, constant, plain
from propp.generating.function import UNKNOWN
from propp.generating.laurent import Imprecise, Laurent, Ramified

MAX_STEPS = 500
"""An equation that gives only a few terms at each step is followed for this many steps."""
_SPARE, _TRIAL = 16, 24


class _Contradiction(InputError):
    """No solution starts with the terms that were tried."""


class _Pinned(Exception):
    """The series has rational coefficients only if the formula ``zero`` is 0 at x = 0."""

    def __init__(self, zero: Expr) -> None:
        self.zero = zero


def solution(formula: Expr, end: int, known: Mapping[int, fmpq]) -> Laurent:
    """Return, up to x^end, the only power series with the known coefficients at which the formula is 0."""
    solvers: list[Callable[[int], Laurent]]
    try:
        solvers = [
            partial(_on_curve, formula, *branch) for curve in curves(formula) for branch in branches(curve)
        ]
    except NoRecurrenceError:
        starts = [known[0]] if 0 in known else _constant_terms(formula)
        solvers = [partial(_by_steps, formula, {**known, 0: start}) for start in starts]
    found = []
    for solver in solvers:
        with suppress(_Contradiction, IrrationalError, Imprecise, Ramified):
            series = solver(max(_TRIAL, max(known, default=0) + 1, end if len(solvers) == 1 else 0))
            if all(series[n] == c for n, c in known.items()):
                found.append((solver, series))
    if not found:
        given = " and these initial terms" if known else ""
        raise InputError(f"no power series with rational coefficients{given} satisfies the equation")
    if len(found) > 1:
        n = min((series - found[0][1]).low for _, series in found[1:])
        raise InputError(
            f"the equation has {len(found)} solutions: give initial terms, up to a({n}) at least"
        )
    solver, series = found[0]
    return series if series.end >= end else solver(end)


def _on_curve(formula: Expr, first: list[fmpq], curve: fmpq_mpoly, end: int) -> Laurent:
    """Follow a branch by Newton's method, and check that the formula's radicals take that branch."""
    rows, rest = in_unknown(curve), fmpq_poly()
    end = max(end, _TRIAL + Laurent(rows[0], 0, len(rows[0])).low)  # this reaches a term that is not 0
    for shift in range(end.bit_length(), -1, -1):
        length, value, slope = (end >> shift) + 1, fmpq_poly(), fmpq_poly()
        for row in reversed(rows):
            slope, value = slope.mul_low(rest, length) + value, value.mul_low(rest, length) + row
        rest -= (Laurent(value, 0, length) / Laurent(slope, 0, length)).dense(0, length)
    series = Laurent(fmpq_poly(first) + rest.left_shift(len(first) - 1), 0, end + len(first))
    if SeriesExpansion(series.end, 1, series).of(formula):
        raise _Contradiction("no power series satisfies the equation")
    return series


def _by_steps(formula: Expr, known: Mapping[int, fmpq], end: int) -> Laurent:
    series = Laurent(fmpq_poly([known[0]]), 0, 1)
    for _ in range(MAX_STEPS):
        if series.end >= end:
            if SeriesExpansion(end + _SPARE, 1, series, series).of(formula):
                raise _Contradiction("no power series satisfies the equation")
            return series
        longer = _newton_step(formula, series, min(2 * series.end, end))
        series = _next_term(formula, series, known) if longer is None else longer
    raise LimitError(f"this equation gives a few terms at a time, and is limited to {series.end} terms")


def _newton_step(formula: Expr, series: Laurent, end: int) -> Laurent | None:
    """Return more terms, if those that are known of the inner occurrences of the unknown settle any."""
    m, padded = series.end, series.ending(end)
    with suppress(Imprecise):
        value = SeriesExpansion(end + _SPARE, 1, padded, series).of(formula)
        if value.end > m:
            moved = SeriesExpansion(end + _SPARE, 1, padded + Laurent(fmpq_poly([1]), m, end), series).of(
                formula
            )
            if (slope := (moved - value).scaled(1, -m)) and slope.low == 0:
                if value.low < m:
                    raise _Contradiction("no power series satisfies the equation")
                return padded - value / slope
    return None


def _next_term(formula: Expr, series: Laurent, known: Mapping[int, fmpq]) -> Laurent:
    """Return one more term, from the first coefficient of the formula that depends on it, linearly."""
    m = series.end

    def extended(c: fmpq | int) -> Laurent:
        return series.ending(m + 1) + Laurent(fmpq_poly([c]), m, m + 1)

    if m in known:
        return extended(known[m])
    with suppress(Imprecise):
        at_1, at_2, at_3 = (
            SeriesExpansion(m + _SPARE, 1, f, f).of(formula) for f in map(extended, (1, 2, 3))
        )
        slope = at_2 - at_1
        if at_1.low < slope.low:
            raise _Contradiction("no power series satisfies the equation")
        if slope and (at_3 - at_2 - slope).low > slope.low:
            return extended(1 - at_1[slope.low] / slope[slope.low])
    raise InputError(f"the equation does not plainly determine a({m}): give initial terms, up to that one")


def _constant_terms(formula: Expr) -> list[fmpq]:
    """Return rational numbers among which is the constant term of each solution."""
    try:
        try:
            zero = _at_zero(formula)
        except _Pinned as pinned:
            zero = pinned.zero
        return [first[0] for curve in curves(zero) for first, _ in branches(curve)]
    except (InputError, NoRecurrenceError):
        raise InputError("the equation does not plainly determine a(0): give initial terms") from None


def _at_zero(expr: Expr) -> Expr:
    """Return the value at x = 0, in terms of the unknown's. InputError says that it is not plain."""
    if UNKNOWN not in variables(expr):
        if (series := SeriesExpansion(_TRIAL).of(expr)).low >= 0:
            return Num(mpq(int(series[0].p), int(series[0].q)))
        raise InputError("a pole")
    match expr := plain(expr):
        case Var():
            return expr
        case Add(parts):
            return add(*map(_at_zero, parts))
        case Mul(parts):
            return ZERO if ZERO in (factors := list(map(_at_zero, parts))) else mul(*factors)
        case Pow(base, exponent):
            return (
                ZERO if (value := _at_zero(base)) == ZERO and constant(exponent) > 0 else Pow(value, exponent)
            )
        case Call("integral" | "reversion", _):
            return ZERO
        case Call("compose", (f, _)):
            return _at_zero(f)
        case Call(name, (*_, z)) if name in (*ELEMENTARY, "LambertW", "hypergeom"):
            if UNKNOWN in variables(zero := add(_at_zero(z), num(-int(name == "log")))):
                raise _Pinned(zero)
            return ONE if name in ("exp", "cos", "cosh", "hypergeom") else ZERO
        case Call("derivative", (f,)):
            return Call("derivative", (_at_zero(f),))  # it is finite, so a factor 0 removes it
    raise InputError("an unknown function")
