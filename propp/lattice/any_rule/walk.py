"""Any rule as the tables of the kernel in ``src/lattice/any_rule.h``."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from gmpy2 import mpq

from propp.errors import LimitError
from propp.lattice._sweep import Levels, RuleLevels
from propp.lattice.any_rule.logic import Atom, holds_if, inequalities, negated, simplified
from propp.lattice.walk import LatticeWalk
from propp.rules.condition import AllOf, AtLeast, Condition, Pattern, patterns

MAX_WEIGHT = 2**31
_OUT_OF_REACH = 2**62
_AT_LEAST, _BELOW, _MATCHED, _ALL_OF, _ANY_OF = range(5)

_Form = tuple[int, ...]


class RuleWalk(LatticeWalk):
    """A coin or a die is tossed until the condition holds. ``marks`` has the rule's patterns by name."""

    def __init__(self, condition: Condition, chances: Sequence[mpq], names: Sequence[str] = ()) -> None:
        self.condition, self.chances = simplified(condition, chances), tuple(chances)
        self._names = tuple(names) or tuple(f"X{i + 1}" for i in range(len(chances)))
        self.marks = {x.name(coin): x for x in patterns(condition) for coin in {False, len(chances) == 2}}

    @property
    def names(self) -> tuple[str, ...]:
        return self._names

    @property
    def shortest(self) -> int:
        return _earliest(self.condition)

    def levels(self, faces: Sequence[str], limbs: int, room: int, horizon: int) -> Levels:
        """The counts must come before the patterns. Faces that move alike are tossed as one."""
        kept = [tuple(int(x == face) for x in self.names) for face in faces if face in self.names]
        marked = [self.marks[face] for face in faces[len(kept) :]]
        words = [*marked, *(x for x in patterns(self.condition) if x not in marked)]
        caps = _caps(self.condition)
        sums = [*(kept or [(0,) * len(self.names)]), *caps]
        follow, matched = _matcher(words, len(self.names))
        moves: dict[tuple[_Form, _Form], int] = {}
        for face, weight in enumerate(self.weights):
            if weight:
                move = tuple(form[face] for form in sums), tuple(row[face] for row in follow)
                moves[move] = moves.get(move, 0) + weight
        others = max(len(kept) - 1, 0)
        tables = (
            [step for step, _ in moves],
            [*[_OUT_OF_REACH] * others, *caps.values()] or [0],
            list(zip(*(column for _, column in moves), strict=True)),
            matched if words else [0],
            _nodes(self.condition, {form: others + i for i, form in enumerate(caps)}, words),
        )
        flat = tuple(np.array(table, np.int64).ravel() for table in tables)
        return RuleLevels(list(moves.values()), flat, len(words), len(kept), len(marked), limbs, room)

    def first_states(self, most: int) -> list[list[int]]:
        """Return where each face leads from the states that are met first; -1 is an end or any other."""
        caps, words = _caps(self.condition), patterns(self.condition)
        follow, matched = _matcher(words, len(self.names))
        upright = {x: _upright(x) for x in inequalities(self.condition)}

        def is_true(values: dict[_Form, int], last: int, atom: Atom) -> bool:
            if isinstance(atom, Pattern):
                return matched[last][words.index(atom)]
            line = upright[atom]
            return (values[line.weights] >= line.bound) == (line.weights == atom.weights)

        states = [((0,) * len(caps), 0)]
        number, moves = dict[tuple[_Form, int], int](), list[list[int]]()
        for sums, last in states:
            moves.append([])
            for face, after in enumerate(follow[last]):
                values = {form: min(x + form[face], caps[form]) for form, x in zip(caps, sums, strict=True)}
                state = tuple(values.values()), after
                new = self.chances[face] and state not in number and len(states) < most
                if new and not holds_if(self.condition, partial(is_true, values, after)):
                    number[state] = len(states)
                    states.append(state)
                moves[-1].append(number.get(state, -1))
        return moves


def _earliest(condition: Condition) -> int:
    """Return a length before which the condition cannot hold."""
    match condition:
        case AtLeast(weights, bound):
            return -(-bound // max(weights)) if bound > 0 else 1
        case Pattern(faces):
            return len(faces)
    return (max if isinstance(condition, AllOf) else min)(map(_earliest, condition.parts), default=1)


def _upright(atom: AtLeast) -> AtLeast:
    """Return the inequality or its negation, whichever has its first weight other than 0 positive."""
    weights, bound = (x := max(atom, negated(atom), key=lambda x: x.weights)).weights, x.bound
    if max(map(abs, weights)) >= MAX_WEIGHT:
        raise LimitError("exact chances need a rule whose weights, as whole numbers, are below 2^31")
    return AtLeast(weights, max(-_OUT_OF_REACH, min(bound, _OUT_OF_REACH)))


def _caps(condition: Condition) -> dict[_Form, int]:
    """Return the rule's linear forms. One that never falls need not be followed past its largest bound."""
    caps: dict[_Form, int] = {}
    for atom in map(_upright, inequalities(condition)):
        cap = atom.bound if min(atom.weights) >= 0 else _OUT_OF_REACH
        caps[atom.weights] = max(caps.get(atom.weights, 0), cap)
    return caps


def _nodes(condition: Condition, places: dict[_Form, int], words: list[Pattern]) -> list[_Form]:
    match condition:
        case AtLeast(weights):
            atom = _upright(condition)
            return [(_AT_LEAST if atom.weights == weights else _BELOW, places[atom.weights], atom.bound)]
        case Pattern():
            return [(_MATCHED, words.index(condition), 0)]
    parts = [node for part in condition.parts for node in _nodes(part, places, words)]
    return [(_ALL_OF if isinstance(condition, AllOf) else _ANY_OF, len(parts), 0), *parts]


def _matcher(words: Sequence[Pattern], faces: int) -> tuple[list[list[int]], list[list[bool]]]:
    """Return Aho and Corasick's automaton: each state's successors, and the patterns that it matches."""
    starts = dict.fromkeys([(), *(x.faces[: i + 1] for x in words for i in range(len(x.faces)))])
    number = {start: i for i, start in enumerate(sorted(starts, key=len))}
    follow: list[list[int]] = []
    fallback = [0] * len(number)
    for start, state in number.items():
        row = list(follow[fallback[state]]) if state else [0] * faces
        for face in range(faces):
            if longer := number.get((*start, face)):
                fallback[longer], row[face] = row[face], longer
        follow.append(row)
    return follow, [[start[-len(x.faces) :] == x.faces for x in words] for start in number]
