"""A game as a walk of its counts, and where that walk can end."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from gmpy2 import lcm, mpq

from propp.lattice._sweep import Levels
from propp.rules.dice import Leader, StoppingRule

Floor = tuple[mpq, mpq]
"""The pair (a, b) stands for ``a + b N``."""

_MAX_WALLS = 32  # a die with more faces has its ends bounded all at once


class LatticeWalk(ABC):
    """This is what a sweep needs to know of a game."""

    chances: tuple[mpq, ...]

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """These are the names of the counts."""

    @property
    @abstractmethod
    def shortest(self) -> int:
        """No round is shorter than this."""

    @abstractmethod
    def levels(self, faces: Sequence[str], limbs: int, room: int, horizon: int) -> Levels:
        """Return the kernel at the origin. Its ends hold these variables."""

    @property
    def weights(self) -> list[int]:
        """The weights are the numerators of the chances over their common denominator."""
        common = lcm(*(p.denominator for p in self.chances))
        return [int(p * common) for p in self.chances]


@dataclass(frozen=True)
class Walk(LatticeWalk):
    """A die with these chances is rolled until the rule is met."""

    chances: tuple[mpq, ...]
    rule: StoppingRule

    @property
    def is_fair(self) -> bool:
        return len(set(self.chances)) == 1

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"X{i + 1}" for i in range(len(self.chances)))

    @property
    def shortest(self) -> int:
        return self.rule.lead

    def levels(self, faces: Sequence[str], limbs: int, room: int, horizon: int) -> Levels:
        kept, leader = [self.names.index(face) for face in faces], isinstance(self.rule, Leader)
        return Levels(self.weights, leader, self.rule.lead, kept, limbs, room, horizon)

    @property
    def drift(self) -> mpq:
        """The drift is the mean gain of the difference that decides. Below 0, the game may never end."""
        return self.rule.drift(self.chances)

    @property
    def exponent(self) -> mpq:
        """With no drift, Pr(N > n) falls no faster than n to minus this exponent."""
        return self.rule.exponent(self.chances)

    @property
    def walls(self) -> list[int | None]:
        """A round can end on these walls of the rule. None stands for all of them."""
        walls: list[int | None] = [i for i in self.rule.walls(len(self.chances)) if self.chances[i]]
        return walls if 0 < len(walls) <= _MAX_WALLS else [None]

    def floors(self, weights: Sequence[mpq], wall: int | None = None) -> list[Floor]:
        """Return lines below ``sum(weights[i] X_i)`` at the end of every round, or of those on one wall.

        The ends lie in polyhedra. There a linear form grows least along an edge, from one of the corners.
        """
        return list(_floors(self, tuple(weights), wall))

    def usual_floors(self, weights: Sequence[mpq], wall: int | None = None) -> list[Floor]:
        """Return such lines for nearly all long rounds with no drift, whose shares are the chances."""
        mean = sum(w * p for w, p in zip(weights, self.chances, strict=True))
        return [*self.floors(weights, wall), (mpq(0), mean - (max(weights) - min(weights)) / 2**100)]


@lru_cache(maxsize=1024)
def _floors(walk: Walk, weights: tuple[mpq, ...], wall: int | None) -> tuple[Floor, ...]:
    present = [i for i, p in enumerate(walk.chances) if p]
    slope = walk.rule.least_slope(weights, present, wall)
    slopes = [slope, mpq(0)] if slope > 0 else [slope]
    lines = ((walk.rule.lowest_corner([w - s for w in weights], wall), s) for s in slopes)
    return (mpq(0), min(weights[i] for i in present)), *lines
