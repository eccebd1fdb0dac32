"""This module decides whether a condition without patterns holds at some point with whole coordinates.

It splits on one inequality at a time, and decides each system of inequalities by Pugh's Omega test.
"""

from collections.abc import Iterable
from math import gcd

from propp.errors import LimitError
from propp.rules.condition import AllOf, AnyOf, AtLeast, Condition, Pattern, atoms

MAX_STEPS = 2 * 10**6
ALWAYS, NEVER = AllOf(()), AnyOf(())

_Weights = tuple[int, ...]
_System = dict[_Weights, int]
"""In a system each weighted sum is at least its bound."""


def _minus(weights: _Weights) -> _Weights:
    return tuple(-w for w in weights)


def negation(condition: Condition) -> Condition:
    """Return the opposite of a condition without patterns."""
    if isinstance(condition, AtLeast):
        return AtLeast(_minus(condition.weights), 1 - condition.bound)
    assert not isinstance(condition, Pattern)
    return (AnyOf if isinstance(condition, AllOf) else AllOf)(tuple(map(negation, condition.parts)))


class PointSearch:
    """A search raises LimitError once its questions have taken ``MAX_STEPS`` steps in all."""

    def __init__(self) -> None:
        self._steps = 0

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise LimitError("the rule has too many cases to be compared with another")

    def finds(self, condition: Condition) -> bool:
        """Tell whether some point meets the condition."""
        branches: list[tuple[_System, Condition]] = [({}, condition)]
        while branches:
            system, rest = branches.pop()
            rest = self._given(rest, system)
            parts = rest.parts if isinstance(rest, AllOf) else (rest,)
            if forced := [(x.weights, x.bound) for x in parts if isinstance(x, AtLeast)]:
                if (narrowed := self._tightened([*system.items(), *forced])) is not None:
                    branches.append((narrowed, rest))
            elif rest != NEVER and self._solvable(system.items()):
                if rest == ALWAYS:
                    return True
                atom = next(atoms(rest))
                branches += [(system, AllOf((side, rest))) for side in (negation(atom), atom)]
        return False

    def _given(self, condition: Condition, system: _System) -> Condition:
        """Return a condition, flat and without the inequalities that a parallel one of the system decides."""
        self._spend(1)
        if isinstance(condition, AtLeast):
            weights, bound = condition.weights, condition.bound
            if system.get(weights, bound - 1) >= bound:
                return ALWAYS
            return NEVER if system.get(_minus(weights), -bound) > -bound else condition
        assert not isinstance(condition, Pattern)
        decisive = NEVER if isinstance(condition, AllOf) else ALWAYS
        parts: list[Condition] = []
        for part in condition.parts:
            if (x := self._given(part, system)) == decisive:
                return decisive
            parts += x.parts if isinstance(x, type(condition)) else [x]
        return parts[0] if len(parts) == 1 else type(condition)(tuple(parts))

    def _tightened(self, rows: Iterable[tuple[_Weights, int]]) -> _System | None:
        """Return the system with common factors divided out, or None if two parallel rows contradict."""
        system: _System = {}
        for weights, bound in rows:
            self._spend(1 + len(weights) // 8)
            if common := gcd(*weights):
                weights, bound = tuple(w // common for w in weights), -(-bound // common)
                system[weights] = max(bound, system.get(weights, bound))
                if bound + system.get(_minus(weights), -bound) > 0:
                    return None
            elif bound > 0:
                return None
        return system

    def _solvable(self, rows: Iterable[tuple[_Weights, int]]) -> bool:
        while system := self._tightened(rows):
            if equations := [w for w, bound in system.items() if system.get(_minus(w)) == -bound]:
                rows = _on_plane(system, equations[0])
                continue
            columns = [(i, column) for i, column in enumerate(zip(*system, strict=True)) if any(column)]
            i, column = min(columns, key=lambda entry: _cost(entry[1]))
            if _cost(column)[0] > 1:
                return self._by_shadows(system, i)
            rows = _shadow(system, i, dark=False)
        return system is not None

    def _by_shadows(self, system: _System, i: int) -> bool:
        """Decide a system in which eliminating the variable i may gain points.

        A point that lies over the real shadow but not over the dark one is close to a lower bound.
        """
        if not self._solvable(_shadow(system, i, dark=False)):
            return False
        if self._solvable(_shadow(system, i, dark=True)):
            return True
        most = max(-w[i] for w in system)
        return any(
            self._solvable([*system.items(), (w, bound + gap), (_minus(w), -bound - gap)])
            for w, bound in system.items()
            for gap in range((most * w[i] - most - w[i]) // most + 1)
        )


def _cost(column: _Weights) -> tuple[int, int]:
    """Rank a variable for elimination, which is exact if the first entry is at most 1."""
    return min(max(column), -min(column)), sum(w > 0 for w in column) * sum(w < 0 for w in column)


def _shadow(system: _System, i: int, dark: bool) -> Iterable[tuple[_Weights, int]]:
    """Eliminate the variable i. Over each point of the ``dark`` shadow, it has a whole value."""
    yield from ((w, bound) for w, bound in system.items() if not w[i])
    uppers = [(w, bound) for w, bound in system.items() if w[i] < 0]
    for lower, low in system.items():
        for upper, high in uppers if lower[i] > 0 else ():
            a, b = lower[i], -upper[i]
            weights = tuple(b * x + a * y for x, y in zip(lower, upper, strict=True))
            yield weights, b * low + a * high + dark * (a - 1) * (b - 1)


def _on_plane(system: _System, equation: _Weights) -> Iterable[tuple[_Weights, int]]:
    """Take a step of Euclid's algorithm on an equation of the system, or eliminate a variable by it."""
    pivot, i = min((abs(w), i) for i, w in enumerate(equation) if w)
    multiples = [w // equation[i] if j != i or pivot == 1 else 0 for j, w in enumerate(equation)]
    value = system[equation] * equation[i] if pivot == 1 else 0
    for weights, bound in system.items():
        yield (
            tuple(w - weights[i] * m for w, m in zip(weights, multiples, strict=True)),
            bound - weights[i] * value,
        )
