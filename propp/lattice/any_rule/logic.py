"""Conditions rewritten: without faces that never come, and with a line that cannot be jumped as a barrier."""

from collections.abc import Callable, Iterable, Sequence
from math import gcd

from gmpy2 import mpq

from propp.rules.condition import AllOf, AnyOf, AtLeast, Condition, Pattern, atoms, holds

ALWAYS, NEVER = AllOf(()), AnyOf(())
Atom = AtLeast | Pattern


def joined(kind: type[AllOf] | type[AnyOf], parts: Iterable[Condition]) -> Condition:
    """Return the conjunction or disjunction, flat and without repeats or constant parts."""
    flat = dict.fromkeys(x for part in parts for x in (part.parts if isinstance(part, kind) else (part,)))
    decisive = NEVER if kind is AllOf else ALWAYS
    return decisive if decisive in flat else next(iter(flat)) if len(flat) == 1 else kind(tuple(flat))


def replaced(condition: Condition, change: Callable[[Atom], Condition]) -> Condition:
    """Return the condition with each inequality and pattern changed."""
    if isinstance(condition, AllOf | AnyOf):
        return joined(type(condition), (replaced(part, change) for part in condition.parts))
    return change(condition)


def holds_if(condition: Condition, true: Callable[[Atom], bool]) -> bool:
    """Tell whether the condition holds when just these inequalities and patterns do."""
    if isinstance(condition, AllOf | AnyOf):
        return (all if isinstance(condition, AllOf) else any)(holds_if(x, true) for x in condition.parts)
    return true(condition)


def alternatives(condition: Condition) -> tuple[Condition, ...]:
    return condition.parts if isinstance(condition, AnyOf) else (condition,)


def inequalities(condition: Condition) -> list[AtLeast]:
    return list(dict.fromkeys(x for x in atoms(condition) if isinstance(x, AtLeast)))


def drift(atom: AtLeast, chances: Sequence[mpq]) -> mpq:
    """Return the mean gain of an inequality's form in one toss."""
    return sum((w * p for w, p in zip(atom.weights, chances, strict=True)), mpq(0))


def negated(atom: AtLeast) -> AtLeast:
    return AtLeast(tuple(-w for w in atom.weights), 1 - atom.bound)


def _possible(atom: Atom, chances: Sequence[mpq]) -> Condition:
    if isinstance(atom, Pattern):
        return atom if all(chances[face] for face in atom.faces) else NEVER
    steps = [w for w, p in zip(atom.weights, chances, strict=True) if p]
    if min(steps) >= max(atom.bound, 0):
        return ALWAYS
    if max(steps) <= min(atom.bound - 1, 0):
        return NEVER
    common = gcd(*steps)
    weights = tuple(w // common if p else 0 for w, p in zip(atom.weights, chances, strict=True))
    return AtLeast(weights, -(-atom.bound // common))


def _implies(x: Condition, y: Condition) -> bool:
    """Tell whether the form of two conditions shows that the first implies the second."""
    if isinstance(x, AnyOf):
        return all(_implies(part, y) for part in x.parts)
    if isinstance(y, AllOf):
        return all(_implies(x, part) for part in y.parts)
    if isinstance(x, AllOf):
        return any(_implies(part, y) for part in x.parts)
    if isinstance(y, AnyOf):
        return any(_implies(x, part) for part in y.parts)
    return isinstance(x, AtLeast) and isinstance(y, AtLeast) and x.weights == y.weights and x.bound >= y.bound


def _about_to_fail(condition: Condition) -> Condition:
    """Return what must have held one toss before the condition is false."""
    match condition:
        case Pattern():
            return ALWAYS
        case AtLeast():
            opposite = negated(condition)
            return AtLeast(opposite.weights, opposite.bound - max(opposite.weights))
    return joined(AnyOf if isinstance(condition, AllOf) else AllOf, map(_about_to_fail, condition.parts))


def _crossed(condition: Condition, origin: Sequence[int]) -> Condition:
    """Drop the parts of a conjunction that cannot fail before the others hold, as ``H <= 3`` in ``H = 3``."""
    if not isinstance(condition, AllOf):
        return condition
    goal = joined(AllOf, (part for part in condition.parts if not holds(part, origin)))
    danger = _about_to_fail(joined(AllOf, (part for part in condition.parts if holds(part, origin))))
    return goal if not holds(danger, origin) and _implies(danger, goal) else condition


def simplified(condition: Condition, chances: Sequence[mpq]) -> Condition:
    """Return a condition that ends every round that can happen at the same toss."""
    possible = replaced(condition, lambda atom: _possible(atom, chances))
    return joined(AnyOf, (_crossed(part, [0] * len(chances)) for part in alternatives(possible)))
