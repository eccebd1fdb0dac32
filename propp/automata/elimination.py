"""This module solves (I - Q) x = b for the sparse matrix Q of a chain's moves between live states."""

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from math import inf
from typing import Any, NamedTuple

from flint import fmpq_mat
from gmpy2 import mpq

from propp.automata.chain import Chain
from propp.base.numbers import to_fmpq, to_mpq
from propp.plan.budget import charge
from propp.plan.work import CALL, multiplication, splitting, words

_MOST_FILL = 50
"""A state whose removal changes more entries than this is left to FLINT's dense solver."""

_Row = dict[int, Any]  # of rationals, or of floats for an estimate


class _Step(NamedTuple):
    """A state is removed: its pivot, its moves, and the moves into it divided by the pivot."""

    state: int
    pivot: Any
    row: _Row
    column: _Row


def _bits(x: mpq | float) -> int:
    return 0 if isinstance(x, float) else x.numerator.bit_length() + x.denominator.bit_length()


def _rows(chain: Chain, scale: mpq | float) -> dict[int, _Row]:
    rows: dict[int, _Row] = {state: {} for state in range(len(chain.moves))}
    for state, moves in enumerate(chain.moves):
        for _, weight, target in moves:
            if target >= 0:
                entry = float(weight) * scale if isinstance(scale, float) else weight * scale
                rows[state][target] = rows[state].get(target, 0) + entry
    return rows


def _eliminate(rows: dict[int, _Row], one: mpq | float, most_fill: float) -> list[_Step]:
    """Remove states from the rows in Markowitz's order. A pivot that is not positive is a ZeroDivisionError.

    All pivots are positive if the absolute values of Q have a spectral radius below 1.
    """
    sources: dict[int, set[int]] = {state: set() for state in rows}
    for state, row in rows.items():
        for target in row.keys() - {state}:
            sources[target].add(state)

    def fill(state: int) -> int:
        return len(sources[state]) * (len(rows[state]) - (state in rows[state]))

    queue, steps = [(fill(state), state) for state in rows], []
    heapify(queue)
    while queue and queue[0][0] <= most_fill:
        changes, state = heappop(queue)
        if state not in rows or changes != fill(state):
            continue
        row = rows.pop(state)
        pivot: Any = one - row.pop(state, 0)
        if not pivot > 0:
            raise ZeroDivisionError
        charge(5 * CALL + (changes + 1) * (CALL // 4 + splitting(max(map(_bits, [pivot, *row.values()])))))
        column = {source: rows[source].pop(state) / pivot for source in sources.pop(state)}
        for target, weight in row.items():
            sources[target].remove(state)
            sources[target].update(column.keys() - {target})
            for source, factor in column.items():
                rows[source][target] = rows[source].get(target, 0) + factor * weight
        for neighbour in {*row, *column}:
            heappush(queue, (fill(neighbour), neighbour))
        steps.append(_Step(state, pivot, row, column))
    return steps


class Resolvent:
    """This is the inverse of I - scale * Q, kept as sparse steps and a dense core."""

    def __init__(self, chain: Chain, scale: mpq | int = 1) -> None:
        rows = _rows(chain, mpq(scale))
        self.steps, self.core = _eliminate(rows, mpq(1), _MOST_FILL), list(rows)
        size, place = len(rows), {state: i for i, state in enumerate(rows)}
        bits = max((_bits(x) for row in rows.values() for x in row.values()), default=0)
        self.core_work = size**3 * words(bits) + size * splitting(size * bits)
        charge(self.core_work)
        self.matrix = fmpq_mat(size, size)
        for state, row in rows.items():
            for target in {state, *row}:
                self.matrix[place[state], place[target]] = to_fmpq((state == target) - row.get(target, 0))

    def times(self, vector: Sequence[mpq]) -> list[mpq]:
        """Return x with (I - scale * Q) x = vector."""
        x = list(vector)
        for state, _, _, column in self.steps:
            charge(len(column) * (CALL + multiplication(_bits(x[state]))))
            for source, factor in column.items():
                x[source] += factor * x[state]
        if self.core:
            charge(self.core_work)
            right = fmpq_mat(len(self.core), 1, [to_fmpq(x[state]) for state in self.core])
            for state, value in zip(self.core, self.matrix.solve(right).entries(), strict=True):
                x[state] = to_mpq(value)
        for state, pivot, row, _ in reversed(self.steps):
            charge(sum(CALL + splitting(_bits(x[target])) for target in row))
            x[state] = sum((weight * x[target] for target, weight in row.items()), x[state]) / pivot
        return x


def visits(chain: Chain, scale: mpq | int = 1) -> list[mpq] | None:
    """Return the sum of (scale * Q)^n 1 over n >= 0, or None if it diverges. No weight may be negative.

    It converges just if (I - scale * Q) x = 1 has a positive solution.
    """
    try:
        x = Resolvent(chain, scale).times([mpq(1)] * len(chain.moves))
    except ZeroDivisionError:
        return None
    return x if min(x) > 0 else None


def seems_to_converge(chain: Chain, scale: float) -> bool:
    """Estimate in floating point whether ``visits`` converges, for a chain whose weights are chances."""
    try:
        _eliminate(_rows(chain, scale), 1.0, inf)
    except ZeroDivisionError:
        return False
    return True
