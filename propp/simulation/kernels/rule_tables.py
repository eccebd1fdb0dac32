"""A stopping rule becomes the tables that ``rule.h`` reads: a program of tests, and the patterns' states."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from propp.errors import LimitError
from propp.rules.condition import AllOf, AtLeast, Condition, Pattern, patterns
from propp.simulation.kernels._toss import RULE_DEPTH, RuleTables

MAX_LENGTH = 10**15  # of a round
MAX_NUMBER = 10**18  # as a weight or a bound
MAX_ENTRIES = 10**8  # in the tables of the patterns

_AT_LEAST, _PATTERN, _ALL_OF, _ANY_OF = range(4)


def rule_tables(
    condition: Condition, possible: Sequence[bool], marked: Sequence[Pattern]
) -> tuple[RuleTables, NDArray[np.uint8]]:
    """Return the kernel's tables, and for each marked pattern a row that tells which states end on it."""
    numbers = {x: i for i, x in enumerate(dict.fromkeys([*patterns(condition), *marked]))}
    moves, matched = _states(list(numbers), len(possible))
    can_come = [all(possible[face] for face in x.faces) for x in numbers]
    rows = np.vstack([matched, np.array(can_come, np.uint8)])
    program = _Program(numbers, possible)
    program.add(condition, 1)
    tables = RuleTables(
        np.array(program.nodes, np.int64),
        np.array(program.terms, np.int64),
        moves,
        np.column_stack([rows, rows.any(axis=1)]),
        max((len(x.faces) for x in numbers), default=0),
    )
    return tables, matched.T[[numbers[x] for x in marked]]


def _states(wanted: Sequence[Pattern], faces: int) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Return the moves of Aho and Corasick's automaton, and which patterns each of its states ends on.

    A state is the longest end of the tosses that begins a pattern.
    """
    children: list[dict[int, int]] = [{}]
    ends = []
    for pattern in wanted:
        state = 0
        for face in pattern.faces:
            state = children[state].setdefault(face, len(children))
            if state == len(children):
                children.append({})
        ends.append(state)
    if len(children) * (faces + len(wanted)) > MAX_ENTRIES:
        raise LimitError(f"the rule's patterns need more than the limit of {MAX_ENTRIES:.0e} table entries")
    moves = np.zeros((len(children), faces), np.int32)
    matched = np.zeros((len(children), len(wanted)), np.uint8)
    matched[ends, range(len(wanted))] = 1
    waiting = deque([(0, 0)])  # a state, and that of its tosses without the first
    while waiting:
        state, suffix = waiting.popleft()
        moves[state] = moves[suffix]
        matched[state] |= matched[suffix]
        for face, child in children[state].items():
            waiting.append((child, int(moves[state, face])))
            moves[state, face] = child
    return moves, matched


class _Program:
    """This gathers the nodes of a condition in postfix order, and the terms of its linear forms."""

    def __init__(self, numbers: dict[Pattern, int], possible: Sequence[bool]) -> None:
        self.numbers, self.possible = numbers, possible
        self.nodes: list[tuple[int, int, int, int, int]] = []
        self.terms = [(0, 0)]  # so that the table is never empty

    def add(self, condition: Condition, depth: int) -> None:
        if depth > RULE_DEPTH:
            raise LimitError(f"a rule that is nested more than {RULE_DEPTH} deep cannot be simulated")
        if isinstance(condition, AtLeast):
            self._inequality(condition.weights, condition.bound)
        elif isinstance(condition, Pattern):
            self.nodes.append((_PATTERN, self.numbers[condition], 0, 0, 0))
        elif not condition.parts:
            self._constant(isinstance(condition, AllOf))
        else:
            self.add(condition.parts[0], depth)
            for part in condition.parts[1:]:
                self.add(part, depth + 1)
                self.nodes.append((_ALL_OF if isinstance(condition, AllOf) else _ANY_OF, 0, 0, 0, 0))

    def _constant(self, holds: bool) -> None:
        self.nodes.append((_AT_LEAST, 0, 0, int(not holds), 0))

    def _inequality(self, weights: Sequence[int], bound: int) -> None:
        largest = max(map(abs, weights))
        if abs(bound) > largest * MAX_LENGTH:
            return self._constant(bound < 0)
        if max(largest, abs(bound)) > MAX_NUMBER:
            raise LimitError(
                f"a rule can be simulated only if its comparisons, written in whole numbers, "
                f"have none above {MAX_NUMBER:.0e}"
            )
        first = len(self.terms)
        self.terms += [(face, weight) for face, weight in enumerate(weights) if weight]
        rise = max(weight for weight, possible in zip(weights, self.possible, strict=True) if possible)
        self.nodes.append((_AT_LEAST, first, len(self.terms), bound, max(rise, 0)))
