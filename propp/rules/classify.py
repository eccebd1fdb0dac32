"""This module finds the class of a rule by what it means, however it is spelled.

Two rules are the same if every sequence of tosses stops at the same toss under both. A few rounds fix the
settings of a candidate. It is right if the two agree after each toss of a round that it has not yet ended.
"""

from collections.abc import Iterator
from contextlib import suppress

from propp.errors import LimitError
from propp.rules.coin import Ahead, CoinRule, FirstTo, FixedLength, Tie
from propp.rules.condition import AllOf, AnyOf, AtLeast, Condition, Pattern, atoms, holds, patterns
from propp.rules.dice import Leader, Overtake
from propp.rules.integer_points import ALWAYS, NEVER, PointSearch, negation


def _after(condition: Condition, face: int) -> Condition:
    """Return the condition on the counts before a toss of this face, for a rule that is met after it."""
    if isinstance(condition, AtLeast):
        return AtLeast(condition.weights, condition.bound - condition.weights[face])
    if isinstance(condition, Pattern):
        return ALWAYS if condition.faces == (face,) else NEVER
    return type(condition)(tuple(_after(part, face) for part in condition.parts))


def _weights(size: int, plus: int, minus: int | None = None) -> tuple[int, ...]:
    return tuple((i == plus) - (i == minus) for i in range(size))


def _has_memory(condition: Condition) -> bool:
    """Tell whether a condition has a pattern of more than one toss."""
    return any(len(pattern.faces) > 1 for pattern in patterns(condition))


def disagreements(condition: Condition, known: Condition, faces: int, size: int) -> Iterator[Condition]:
    """Yield the conditions on a round that the ``known`` rule has not ended, that one toss parts the two.

    The first ``faces`` of the ``size`` variables are counts. Neither rule may have memory,
    and the known one must not hold before the first toss.
    """
    unfinished = (*(AtLeast(_weights(size, face), 0) for face in range(faces)), negation(known))
    for face in range(faces):
        pair = _after(condition, face), _after(known, face)
        for stops, goes_on in pair, pair[::-1]:
            yield AllOf((stops, negation(goes_on), *unfinished))


def _same(condition: Condition, known: Condition, faces: int) -> bool:
    """Tell whether two rules are proved to be the same."""
    with suppress(LimitError):
        return not any(map(PointSearch().finds, disagreements(condition, known, faces, faces)))
    return False


def _run(condition: Condition, counts: tuple[int, ...], face: int) -> int | None:
    """Return after how many more tosses of one face the condition first holds, if it ever does."""
    changes = {1}
    for atom in atoms(condition):
        if isinstance(atom, AtLeast) and (slope := atom.weights[face]) > 0:
            lacking = atom.bound - sum(w * x for w, x in zip(atom.weights, counts, strict=True))
            changes.add(max(1, -(-lacking // slope)))
    for tosses in sorted(changes):
        if holds(condition, [x + tosses * (i == face) for i, x in enumerate(counts)], [face]):
            return tosses
    return None


def coin_condition(rule: CoinRule) -> Condition:
    """Return a condition for a rule of the coin. Each bound in it is a setting, or a constant."""
    parts: list[Condition] = [] if rule.cap is None else [AtLeast((1, 1), rule.cap)]
    match rule:
        case Ahead(lead, odds, mirrored):
            parts.append(AtLeast((-odds, 1) if mirrored else (1, -odds), lead))
        case Tie():
            parts.append(AllOf((AtLeast((1, -1), 0), AtLeast((-1, 1), 0), AtLeast((1, 0), 1))))
        case FirstTo(heads, tails):
            parts += [AtLeast((1, 0), heads), AtLeast((0, 1), tails)]
    return AnyOf(tuple(parts))


def _candidates(condition: Condition) -> Iterator[CoinRule]:
    """Yield for each class the only rule that the condition can mean, the simplest class first."""
    heads, tails = (_run(condition, (0, 0), face) for face in (0, 1))
    if heads and heads == tails:
        yield FixedLength(heads)
    for face, (lead, cap) in enumerate([(heads, tails), (tails, heads)]):
        if lead and (more := _run(condition, (face, 1 - face), face)) and more >= lead:
            yield Ahead(lead, more - lead, bool(face), cap)
    if heads == tails:
        yield Tie(heads)
    if heads and tails:
        more = _run(condition, (heads - 1, 0), 1)
        yield FirstTo(heads, tails, heads - 1 + more if more and more < tails else None)


def coin_rule(condition: Condition) -> CoinRule | None:
    """Return the rule with a hypergeometric law that a condition on a coin means, if there is one."""
    if _has_memory(condition):
        return None
    return next((x for x in _candidates(condition) if _same(condition, coin_condition(x), 2)), None)


def die_rule(condition: Condition, faces: int) -> Overtake | Leader | None:
    """Return the named rule that a condition on a die means, if there is one."""
    if _has_memory(condition) or not (lead := _run(condition, (0,) * faces, 0)):
        return None
    overtake = AnyOf(tuple(AtLeast(_weights(faces, i - 1, i), lead) for i in range(1, faces)))
    if _same(condition, overtake, faces):
        return Overtake(lead)
    leader = AllOf(tuple(AtLeast(_weights(faces, 0, i), lead) for i in range(1, faces)))
    return Leader(lead) if _same(condition, leader, faces) else None
