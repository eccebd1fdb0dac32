"""Any stopping rule, as a condition on the counts and the last tosses.

Faces are numbered from 0, heads first.
A round ends after the first toss at which its condition holds, so never before the first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class AtLeast:
    """The counts, each times its weight, add up to the bound or more. The weights have no common factor."""

    weights: tuple[int, ...]
    bound: int


@dataclass(frozen=True)
class Pattern:
    """The last tosses were these faces, the earliest first."""

    faces: tuple[int, ...]

    def name(self, coin: bool) -> str:
        """Return the variable that is 1 in a statistic if the round ends on this pattern, and otherwise 0."""
        if coin and len(self.faces) > 1:
            return "".join("HT"[face] for face in self.faces)
        return f"pattern({','.join(str(face + 1) for face in self.faces)})"


@dataclass(frozen=True)
class AllOf:
    """Every part holds. With no parts, this is always so."""

    parts: "tuple[Condition, ...]"


@dataclass(frozen=True)
class AnyOf:
    """Some part holds. With no parts, this is never so."""

    parts: "tuple[Condition, ...]"


Condition: TypeAlias = AtLeast | Pattern | AllOf | AnyOf


def atoms(condition: Condition) -> Iterator[AtLeast | Pattern]:
    """Yield the inequalities and patterns that a condition is made of, perhaps more than once."""
    if isinstance(condition, AllOf | AnyOf):
        for part in condition.parts:
            yield from atoms(part)
    else:
        yield condition


def patterns(condition: Condition) -> list[Pattern]:
    """Return the distinct patterns of a condition, in the order in which they are written."""
    return list(dict.fromkeys(x for x in atoms(condition) if isinstance(x, Pattern)))


def holds(condition: Condition, counts: Sequence[int], last: Sequence[int] = ()) -> bool:
    """Tell whether the condition holds for these counts, where ``last`` ends with the latest toss."""
    match condition:
        case AtLeast(weights, bound):
            return sum(w * x for w, x in zip(weights, counts, strict=True)) >= bound
        case Pattern(faces):
            return tuple(last[-len(faces) :]) == faces
    return (all if isinstance(condition, AllOf) else any)(holds(x, counts, last) for x in condition.parts)


@dataclass(frozen=True)
class Until:
    """A rule that is none of those with a class of their own. ``text`` is how the user spelled it."""

    condition: Condition
    text: str
