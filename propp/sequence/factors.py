"""Equations of lower order that some solutions of an equation obey too.

The windows of such solutions span a space that is a rational function of n. That is interpolated, and the
equation which it gives is kept only if it is a right factor of the whole one.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import islice
from typing import Any

from flint import fmpq_mat, fmpz_mat, fmpz_poly, nmod_mat

from propp.numbers import MAX_INDEX, to_fmpq
from propp.sequence import fitting
from propp.sequence.equation import Equation, Forcing, State, along, dense
from propp.sequence.far import advance
from propp.sequence.residuals import residuals

_PRIME = fitting.PRIMES[0]
_IRREGULAR = 10  # windows whose first terms need not determine the rest
_LATER = 64  # steps, after which a solution of higher order plainly has the longer terms

Steps = list[tuple[int, fmpz_mat]]
"""Each n of a class, and a multiple of the matrix that moves the row ``(h(n), a(n), a(n+stride), ...)``."""


def _steps(equation: Equation, first: int, count: int) -> Steps:
    (f,), stride, steps = equation.forcing, equation.stride, []
    polys = [*map(along, (f.weight, *equation.coefficients[::stride])), *f.over(stride)]
    for n in range(first, first + stride * count, stride):
        weight, *window, lead, up, down = (poly(n) for poly in polys)
        last, shift = len(window), lead * down
        matrix = fmpz_mat(last + 1, last + 1)
        matrix[0, 0], matrix[0, last] = up * lead, weight * down
        for i, c in enumerate(window, 1):
            matrix[i, last] = -c * down
        for i in range(1, last):
            matrix[i + 1, i] = shift
        steps.append((n, matrix))
    return steps


def _relations(
    steps: Steps, rows: fmpz_mat, forced: bool, cast: Callable[[fmpz_mat], Any]
) -> Iterator[tuple[int, list[Any]]]:
    """At each n, what ties the first entries of the rows to the next one. Unless forced, h is left out."""
    space, size = cast(rows), rows.nrows()
    for n, step in steps:
        space = space.rref()[0]
        if (one := space[size - 1, size - forced]) == 1:
            yield n, [*(-space[i, size + 1 - forced] for i in range(size)), one]
        space *= cast(step)


def _guess(steps: Steps, rows: fmpz_mat, forced: bool, bound: int) -> list[fmpz_poly] | None:
    """The polynomials of that relation, unless their degree passes the bound."""
    modular = _relations(steps, rows, forced, lambda matrix: nmod_mat(matrix, _PRIME))
    degree = fitting.common_degree([(n, list(map(int, x))) for n, x in modular], bound, _PRIME)
    if degree is None:
        return None
    points = islice(_relations(steps, rows, forced, fmpq_mat), fitting.points_for(degree))
    if not (polys := fitting.in_proportion(list(points), degree)):
        return None
    common = reduce(fmpz_poly.gcd, polys)
    return [poly // common for poly in polys]


def divides(factor: Equation, equation: Equation) -> bool:
    """Whether shifts of the factor, times rational functions, add up to the equation. They share any h."""
    rest = [along(c) for c in equation.coefficients]
    weights = [along(f.weight) for f in equation.forcing]
    for shift in range(equation.order - factor.order, -1, -1):
        if top := rest.pop():
            *window, lead = (along(c, shift) for c in factor.coefficients)
            rest = [c * lead for c in rest]
            for i, c in enumerate(window, shift):
                rest[i] -= top * c
            for f in factor.forcing:
                up, down = f.over(shift)
                weights = [w * lead * down - top * along(f.weight, shift) * up for w in weights]
                rest = [c * down for c in rest]
    return not any(weights + rest)


def _independent(states: Sequence[State], skipped: int, stride: int) -> list[list[Any]]:
    """Whole multiples of the rows of a class that span all, the shortest first and any forced one last."""
    rows = ([*state.forcing[:1], *state.window[skipped::stride]] for state in states)
    wholes = (fmpq_mat([list(map(to_fmpq, row))]).rref()[0].numer_denom()[0].entries() for row in rows)
    kept: list[list[Any]] = []
    for row in sorted(wholes, key=lambda row: (bool(row[0]), sum(x.bit_length() for x in row[1:]))):
        if fmpz_mat([*kept, row]).rank() > len(kept):
            kept.append(row)
    return kept


def right_factors(equation: Equation, states: Sequence[State]) -> list[Equation]:
    """Those that the shortest few of the solutions obey, by rising order. None is singular from there on."""
    stride, first = equation.stride, states[0].index
    order, found = equation.order // stride, []
    if order < 2 or len(equation.forcing) != 1:
        return []
    states = advance(equation, states, first + _LATER)
    classes = (_independent(states, skipped, stride) for skipped in range(stride))
    skipped, rows = max(enumerate(classes), key=lambda pair: len(pair[1]))
    bound, (f,) = max(map(len, equation.weights())) - 1, equation.forcing
    steps = _steps(equation, first + _LATER + skipped, fitting.points_for(bound) + _IRREGULAR)
    for size, row in enumerate(rows, 1):
        forced = bool(row[0])
        if 0 < size - forced < order and (polys := _guess(steps, fmpz_mat(rows[:size]), forced, bound)):
            spread = [c for poly in polys[forced:] for c in (dense(poly), *[()] * (stride - 1))]
            forcing = (Forcing(dense(-polys[0]), f.up, f.down),) * forced
            factor = Equation(tuple(spread[: len(spread) - stride + 1]), forcing)
            whole = equation if forced else Equation(equation.coefficients)
            if divides(factor, whole) and factor.singular(first, MAX_INDEX) is None:
                found.append(factor)
    return found


def obeyed(factors: Sequence[Equation], state: State) -> list[Equation]:
    """Those right factors of the state's equation that its solution obeys."""
    return [
        factor
        for factor in factors
        if factor.forcing or not any(state.forcing)
        if not any(residuals(factor, state.index, state.forcing[: len(factor.forcing)], state.window))
    ]


def lowered(factor: Equation, states: Sequence[State]) -> tuple[Equation, list[State]]:
    """The states, with the same next term, under a factor that they all obey; unforced if they all are."""
    if not any(any(state.forcing) for state in states):
        factor, states = Equation(factor.coefficients), [State(x.index, x.window) for x in states]
    spared = len(states[0].window) - factor.order
    return factor, [
        State(x.index + spared, x.window[spared:], factor.forced(x.index, x.forcing, spared)) for x in states
    ]
