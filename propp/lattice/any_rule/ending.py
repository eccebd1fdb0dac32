"""Whether a round surely ends.

In the long run, an inequality holds if its form drifts upwards, and fails if it drifts downwards. That a
condition holds again and again has the chance 0 or 1, by the law of Hewitt and Savage.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count
from operator import mul

from flint import fmpz_mat
from gmpy2 import mpq

from propp.base.numbers import quoted
from propp.errors import DivergentError, UndecidedError
from propp.lattice.any_rule.logic import (
    ALWAYS,
    NEVER,
    Atom,
    alternatives,
    drift,
    holds_if,
    inequalities,
    replaced,
)
from propp.lattice.any_rule.tail import is_suffix
from propp.lattice.any_rule.walk import RuleWalk
from propp.lattice.sweep import longest_seen
from propp.rules.condition import AtLeast, Condition, Pattern, holds, patterns

_SEARCH_WORK = 300_000  # products of a weight and a count, in the search for a round that escapes
_ESCAPE_TOSSES = 64
_MAX_DIRECTIONS = 64
_MAX_SHOWN_POWER = 1000

_Counts = tuple[int, ...]


def _value(atom: AtLeast, counts: Sequence[int]) -> int:
    return int(sum(map(mul, atom.weights, counts)))


def _tossed(counts: _Counts, face: int) -> _Counts:
    return (*counts[:face], counts[face] + 1, *counts[face + 1 :])


def _can_hold(condition: Condition, true: set[AtLeast]) -> bool:
    """Tell whether the condition holds for some last tosses, where these inequalities do."""
    rest = replaced(condition, lambda x: x if isinstance(x, Pattern) else ALWAYS if x in true else NEVER)
    return rest == ALWAYS or any(_holds_after(rest, word) for word in patterns(rest))


def _holds_after(condition: Condition, word: Pattern) -> bool:
    return holds_if(condition, lambda atom: is_suffix(atom, word))


def _directions(forms: Sequence[AtLeast]) -> Iterator[Sequence[int]]:
    yield [sum(column) for column in zip(*(x.weights for x in forms), strict=True)]
    yield from (x.weights for x in forms[:_MAX_DIRECTIONS])
    faces = range(len(forms[0].weights))
    yield from ([sign * (i == face) for i in faces] for face in faces[:_MAX_DIRECTIONS] for sign in (1, -1))


def _recurs(condition: Condition) -> bool:
    """Tell whether a condition on forms with no drift is seen to hold again and again.

    The forms stray far in every direction. If they span at most a plane, they come back to every point.
    """
    if not (forms := inequalities(condition)):
        return _can_hold(condition, set())
    directions = list(_directions(forms))
    if any(_can_hold(condition, {x for x in forms if _value(x, way) > 0}) for way in directions):
        return True
    if fmpz_mat([list(x.weights) for x in forms]).rank() > 2:
        return False
    scales = {0, 1, *(abs(x.bound) for x in forms[:_MAX_DIRECTIONS])}
    points = ([scale * x for x in way] for way in directions for scale in scales)
    if any(_can_hold(condition, {x for x in forms if _value(x, at) >= x.bound}) for at in points):
        return True
    on_a_line = fmpz_mat([list(x.weights) for x in forms]).rank() == 1  # then every whole value is taken
    levels = ({y for y in forms if x.bound * (1 if y.weights == x.weights else -1) >= y.bound} for x in forms)
    return on_a_line and any(_can_hold(condition, true) for true in levels)


def _escapes(walk: RuleWalk, falling: Sequence[AtLeast], start: _Counts) -> bool:
    """Tell whether some word lowers enough falling forms, and keeps them false, to rule out an end.

    It can be repeated until they are so low that they may never come back.
    """
    guards, at = [x for x in falling if _value(x, start) < x.bound], start
    present = [face for face, p in enumerate(walk.chances) if p]
    for _ in range(_ESCAPE_TOSSES):
        if holds_if(walk.condition, lambda x, false=set(guards): x not in false):  # type: ignore[misc]
            return False
        steps = (_tossed(at, face) for face in present)
        at = min(
            steps, key=lambda to: sorted((_value(x, to) - _value(x, start) for x in guards), reverse=True)
        )
        guards = [x for x in guards if _value(x, at) < x.bound]
        lower: set[Atom] = {x for x in guards if _value(x, at) < _value(x, start)}
        if not holds_if(walk.condition, lambda x, false=lower: x not in false):  # type: ignore[misc]
            return True
    return False


def _may_escape(walk: RuleWalk) -> bool:
    """Search the rounds that go on for one that may never end, first where the falling forms are lowest."""
    falling = [x for x in inequalities(walk.condition) if drift(x, walk.chances) < 0]
    if holds_if(walk.condition, lambda x: x not in falling):
        return False
    memory = max((len(x.faces) for x in patterns(walk.condition)), default=1)
    origin, order, faces = (0,) * len(walk.chances), count(), len(walk.chances)
    queue: list[tuple[int, int, _Counts, _Counts]] = [(0, 0, origin, ())]
    seen = set[tuple[_Counts, _Counts]]()
    for _ in range(1 + _SEARCH_WORK // (faces**2 * (1 + len(inequalities(walk.condition))) + memory)):
        if not queue:
            break
        *_, counts, last = heapq.heappop(queue)
        if _escapes(walk, falling, counts):
            return True
        for face in (face for face, p in enumerate(walk.chances) if p):
            state = _tossed(counts, face), (*last, face)[-memory:]
            if state not in seen and not holds(walk.condition, *state):
                seen.add(state)
                excess = sum(max(_value(x, state[0]) - x.bound + 1, 0) for x in falling)
                heapq.heappush(queue, (excess, -next(order), *state))
    return False


def _chance_of_ending(walk: RuleWalk) -> mpq | None:
    """Return the chance of reaching one barrier against the drift, if the steps are at most 1."""
    barrier = walk.condition
    if not isinstance(barrier, AtLeast) or max(map(abs, barrier.weights)) > 1:
        return None
    steps = list(zip(barrier.weights, walk.chances, strict=True))
    up, down = (sum((p for w, p in steps if w == way), mpq(0)) for way in (1, -1))
    return (up / down) ** barrier.bound if 0 < barrier.bound <= _MAX_SHOWN_POWER else None


def require_ending(condition: Condition, chances: Sequence[mpq]) -> None:
    """Raise DivergentError if a round may never end, and UndecidedError unless it is proved to end."""
    walk = RuleWalk(condition, chances)

    def in_the_long_run(atom: Atom) -> Condition:
        gain = drift(atom, chances) if isinstance(atom, AtLeast) else 0
        return ALWAYS if gain > 0 else NEVER if gain < 0 else atom

    late = replaced(walk.condition, in_the_long_run)
    if any(map(_recurs, (*alternatives(late), late))):
        return
    if not _can_hold(walk.condition, set(inequalities(walk.condition))):
        raise DivergentError("a round never ends under this rule: it ends with the chance 0")
    if _may_escape(walk):
        chance = _chance_of_ending(walk)
        known = "" if chance is None else f": it ends with the chance {quoted(chance)}"
        raise DivergentError(f"a round may never end under this rule{known}")
    if longest_seen(walk) is None:
        raise UndecidedError("it is not known whether a round surely ends under this rule")
