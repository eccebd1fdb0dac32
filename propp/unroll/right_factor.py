"""Equations that are quicker to unroll, and that some solutions of an equation obey too.

The windows of such solutions span a space that is a rational function of n. That is interpolated, and the
equation which it gives is kept only if it is a right factor of the whole one, or a left multiple.

A column of terms may use such a factor only if its first window obeys it. Where a column vanishes but for one
class of the index, a multiple keeps the classes apart, since their denominators differ.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from itertools import islice
from typing import Any

from flint import fmpq_mat, fmpz_mat, fmpz_poly, nmod_mat

from propp.base.numbers import MAX_INDEX, to_fmpq
from propp.ore.operator import Operator
from propp.plan.budget import charge
from propp.plan.work import CALL, multiplication
from propp.poly import reconstruct
from propp.unroll.binary_splitting import advance
from propp.unroll.exact import rows as unrolled
from propp.unroll.packed import Forcing, PackedEquation, State, along, dense
from propp.unroll.residuals import residuals

_PRIME = reconstruct.PRIMES[0]
_IRREGULAR = 10  # windows whose first terms need not determine the rest
_LATER = 64  # steps, after which a solution of higher order plainly has the longer terms

Cast = Callable[[fmpz_mat], Any]
Spaces = Iterator[tuple[int, Any]]
"""A space of windows comes for each n, as an echelon matrix that is rational or modulo a prime."""
Steps = list[tuple[int, fmpz_mat]]
"""Each n comes with a multiple of the matrix that moves the row ``(h(n), a(n), a(n+stride), ...)``."""


def _steps(equation: PackedEquation, first: int, count: int) -> Steps:
    (f,), stride, steps = equation.forcing, equation.stride, []
    polys = [*map(along, (f.weight, *equation.coefficients[::stride])), *f.over(stride)]
    charge(count * len(polys) * 2 * CALL)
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


def _charge(space: Any, step: fmpz_mat) -> None:
    """Charge for moving a space by one step, and for its echelon form."""
    rows, columns = space.nrows(), space.ncols()
    bits = space[0, columns - 1].height_bits() if isinstance(space, fmpq_mat) else 0
    charge(10 * CALL + rows * columns * step.nrows() * (10 + 5 * multiplication(bits)))


def _spans(steps: Steps, rows: fmpz_mat, cast: Cast) -> Spaces:
    """Yield the span of the rows at each n, as the steps move them."""
    space = cast(rows)
    for n, step in steps:
        _charge(space, step)
        yield n, (space := space.rref()[0])
        space *= cast(step)


def _sections(steps: Steps, stride: int, cast: Cast) -> Spaces:
    """Yield the space of all solutions' ``(h(n), a(n), a(n+stride), ...)``, from the last n down."""
    size = steps[0][1].nrows()
    first = cast(fmpz_mat([[int(i == j < 2) for j in range(size + 1)] for i in range(size)]))
    later = cast(fmpz_mat([[int(j == i + 1 > 1) for j in range(size + 1)] for i in range(size + 1)]))
    space = first
    for count, end in enumerate(range(len(steps), 0, -stride), 2):
        for _, step in reversed(steps[end - stride : end]):
            _charge(space, step)
            space = (matrix := cast(step)) * space * (1 / matrix[2, 1])
        space = space * later + first
        if count >= size:
            yield steps[end - stride][0], space.rref()[0]


def _relations(spaces: Spaces, size: int, forced: bool) -> Iterator[tuple[int, list[Any]]]:
    """Yield the linear relation between the first entries of each space. Unless forced, it leaves h out."""
    for n, space in spaces:
        if (one := space[size - 1, size - forced]) == 1:
            yield n, [*(-space[i, size + 1 - forced] for i in range(size)), one]


def _modular(matrix: fmpz_mat) -> nmod_mat:
    return nmod_mat(matrix, _PRIME)


def _guess(
    spaces: Callable[[Cast], Spaces], size: int, forcing: Sequence[Forcing], stride: int, bound: int
) -> PackedEquation | None:
    """Interpolate the linear relations of the spaces to an equation, unless its degree passes the bound."""
    forced = bool(forcing)
    residues = [(n, list(map(int, x))) for n, x in _relations(spaces(_modular), size, forced)]
    if (degree := reconstruct.common_degree(residues, bound, _PRIME)) is None:
        return None
    points = islice(_relations(spaces(fmpq_mat), size, forced), reconstruct.points_for(degree))
    if not (polys := reconstruct.in_proportion(list(points), degree)):
        return None
    common = reduce(fmpz_poly.gcd, polys)
    spread = [c for poly in polys[forced:] for c in (poly // common, *[fmpz_poly()] * (stride - 1))]
    return PackedEquation.of(
        Operator(spread), (Forcing(dense(-polys[0] // common), f.up, f.down) for f in forcing)
    )


def _degree(equation: PackedEquation) -> int:
    return max(map(len, equation.weights())) - 1


def divides(factor: PackedEquation, equation: PackedEquation) -> bool:
    """Tell whether the equation is a left multiple of the factor, on both sides. They share any h."""
    scale, quotient, remainder = equation.operator.divide(factor.operator)
    weight = sum((scale * along(f.weight) for f in equation.forcing), fmpz_poly())
    for f in factor.forcing:
        up = fmpz_poly(1)  # with the downs that have been multiplied in, this is h(n+i)/h(n)
        for i, q in enumerate(quotient.coefficients):
            weight = (weight - q * along(f.weight, i) * up) * along(f.down, i)
            up *= along(f.up, i)
    return not (remainder or weight)


def _independent(states: Sequence[State], skipped: int, stride: int) -> list[list[Any]]:
    """Return a whole basis of one residue class's windows, with the shortest first and a forced one last."""
    rows = ([*state.forcing[:1], *state.window[skipped::stride]] for state in states)
    wholes = (fmpq_mat([list(map(to_fmpq, row))]).rref()[0].numer_denom()[0].entries() for row in rows)
    kept: list[list[Any]] = []
    for row in sorted(wholes, key=lambda row: (bool(row[0]), sum(x.bit_length() for x in row[1:]))):
        if fmpz_mat([*kept, row]).rank() > len(kept):
            kept.append(row)
    return kept


def right_factors(equation: PackedEquation, states: Sequence[State]) -> list[PackedEquation]:
    """Return the right factors that the shortest solutions obey, by rising order. None is singular later."""
    stride, first = equation.stride, states[0].index
    order, found = equation.order // stride, []
    if order < 2 or len(equation.forcing) != 1:
        return []
    states = advance(equation, states, first + _LATER)
    classes = (_independent(states, skipped, stride) for skipped in range(stride))
    skipped, rows = max(enumerate(classes), key=lambda pair: len(pair[1]))
    bound = _degree(equation)
    steps = _steps(equation, first + _LATER + skipped, reconstruct.points_for(bound) + _IRREGULAR)
    for size, row in enumerate(rows, 1):
        whole = equation if row[0] else PackedEquation(equation.coefficients)
        if 0 < size - len(whole.forcing) < order:
            spaces = partial(_spans, steps, fmpz_mat(rows[:size]))
            factor = _guess(spaces, size, whole.forcing, stride, bound)
            if factor and divides(factor, whole) and factor.singular(first, MAX_INDEX) is None:
                found.append(factor)
    return found


def _period(state: State) -> int:
    """Return the stride at which the terms of a window are not zero."""
    places = [i for i, term in enumerate(state.window) if term]
    return math.gcd(*(i - places[0] for i in places)) or 1


def with_longer_window(equation: PackedEquation, state: State, order: int) -> State:
    """Return the state with a window of ``order`` terms."""
    more = unrolled(equation, state, range(state.index + equation.order, state.index + order))
    return replace(state, window=(*state.window, *more))


def strided_multiple(equation: PackedEquation, states: Sequence[State]) -> PackedEquation:
    """Return a left multiple that keeps residue classes apart, if a solution vanishes on all but one."""
    order, first = equation.order, states[0].index
    if order < 2 or equation.stride > 1 or len(equation.forcing) != 1:
        return equation
    stride = max(_period(with_longer_window(equation, state, 3 * order)) for state in states)
    if stride == 1:
        return equation
    bound = stride * (_degree(equation) + 1)
    steps = _steps(equation, first + _LATER, stride * (reconstruct.points_for(bound) + _IRREGULAR + order))
    with suppress(ZeroDivisionError):  # the prime divides the leading coefficient
        spaces = partial(_sections, steps, stride)
        found = _guess(spaces, next(spaces(_modular))[1].rank(), equation.forcing, stride, bound)
        if found and found.order >= order and divides(equation, found):
            return found if found.singular(first, MAX_INDEX) is None else equation
    return equation


def obeyed_factors(factors: Sequence[PackedEquation], state: State) -> list[PackedEquation]:
    """Return those right factors of the state's equation that its solution obeys."""
    return [
        factor
        for factor in factors
        if factor.forcing or not any(state.forcing)
        if not any(residuals(factor, state.index, state.forcing[: len(factor.forcing)], state.window))
    ]


def under_factor(factor: PackedEquation, states: Sequence[State]) -> tuple[PackedEquation, list[State]]:
    """Return a factor that all the states obey, and the states under it, each with the same next term."""
    if not any(any(state.forcing) for state in states):
        factor, states = PackedEquation(factor.coefficients), [State(x.index, x.window) for x in states]
    spared = len(states[0].window) - factor.order
    return factor, [
        State(x.index + spared, x.window[spared:], factor.forced(x.index, x.forcing, spared)) for x in states
    ]
