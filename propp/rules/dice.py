"""The two rules that end a round of a die game. They are this project's own definition.

A round ends on a wall, where one difference of two counts equals the lead. The counts at the ends on one wall
lie in a polyhedron, so a linear form in them is bounded by its values at the corners and along the edges.
Faces and walls are numbered from 0, and the wall None stands for all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from typing import ClassVar

from gmpy2 import mpq


def ties(chances: Sequence[mpq]) -> list[tuple[mpq, int]]:
    """Return the chance and the number of faces in each run of neighbours with one positive chance."""
    return [(p, len(list(run))) for p, run in groupby(chances) if p]


@dataclass(frozen=True)
class Overtake:
    """A round ends when some face leads the next by ``lead``. On the wall i, that is ``X_i - X_(i+1)``."""

    lead: int

    name: ClassVar[str] = "overtake"
    why_endless: ClassVar[str] = "each face is likelier than the one before"

    def is_met(self, counts: Sequence[int], face: int) -> bool:
        """Tell whether the roll of this face, which the counts include, ends the round."""
        return face + 1 < len(counts) and counts[face] - counts[face + 1] == self.lead

    def drift(self, chances: Sequence[mpq]) -> mpq:
        """Return the most that one of the differences gains in a roll, on average."""
        return max((a - b for a, b in pairwise(chances) if a), default=mpq(-1))

    def exponent(self, chances: Sequence[mpq]) -> mpq:
        """Return the e for which Pr(N > n) is of the order of ``n^-e``, if there is no drift."""
        return mpq(sum(m * (m - 1) for _, m in ties(chances)), 4)

    def walls(self, faces: int) -> range:
        """Return the walls of a die with so many faces."""
        return range(faces - 1)

    def least_slope(self, weights: Sequence[mpq], present: Sequence[int], wall: int | None) -> mpq:
        """Return the least gain of a linear form for each roll along an edge.

        The edges are ``e_i + ... + e_k``, but for the one that leaves the wall.
        """
        edges = enumerate(accumulate(reversed(weights)), 1)
        return min(total / count for count, total in edges if len(weights) - count - 1 != wall)

    def lowest_corner(self, weights: Sequence[mpq], wall: int | None) -> mpq:
        """Return the least value of a linear form that falls along no edge.

        A corner is made of runs of faces. In each the differences are as large as they can be, and the last
        count is 0. The last roll raised the difference of the wall, and lowered the one before.
        """
        k = len(weights)
        if wall is None:
            return sum((-self.lead * i * w for i, w in enumerate(weights)), mpq(0))
        gaps = [self.lead - 1 + (i == wall) - (i == wall - 1) for i in range(k)]
        best = {0: mpq(0)}  # over the faces before each place at which a run can begin
        for last in (i for i in range(k) if i != wall):
            count, run, totals = 0, mpq(0), []
            for first in range(last, -1, -1):
                run += count * weights[first]
                count += gaps[first - 1]
                if first in best:
                    totals.append(best[first] + run)
            best[last + 1] = min(totals)
        return best[k]


@dataclass(frozen=True)
class Leader:
    """A round ends when the first face leads all others by ``lead``. On the wall i, that is ``X_0 - X_i``."""

    lead: int

    name: ClassVar[str] = "leader"
    why_endless: ClassVar[str] = "another face is likelier than the first"

    def is_met(self, counts: Sequence[int], face: int) -> bool:
        """Tell whether the roll of this face, which the counts include, ends the round."""
        return not face and counts[0] - max(counts[1:]) == self.lead

    def drift(self, chances: Sequence[mpq]) -> mpq:
        """Return what the first face gains on its likeliest rival in a roll, on average."""
        return chances[0] - max(chances[1:])

    def exponent(self, chances: Sequence[mpq]) -> mpq:
        """Return an e for which Pr(N > n) falls no faster than ``n^-e``, if there is no drift."""
        return mpq(1, 2)

    def walls(self, faces: int) -> range:
        """Return the walls of a die with so many faces."""
        return range(1, faces)

    def least_slope(self, weights: Sequence[mpq], present: Sequence[int], wall: int | None) -> mpq:
        """Return the least gain of a linear form for each roll along an edge.

        The edges are ``e_0 + e_wall`` plus any of the other faces that are ``present``.
        """
        fixed = [0] if wall is None else [0, wall]
        free = sorted(weights[i] for i in present if i not in fixed)
        sums = accumulate(free, initial=sum((weights[i] for i in fixed), mpq(0)))
        return min(total / count for count, total in enumerate(sums, len(fixed)))

    def lowest_corner(self, weights: Sequence[mpq], wall: int | None) -> mpq:
        """Return the value of a linear form at the only corner, where no other face has come."""
        return self.lead * weights[0]


StoppingRule = Overtake | Leader
RULES: dict[str, type[StoppingRule]] = {rule.name: rule for rule in (Overtake, Leader)}
