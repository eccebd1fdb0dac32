"""What a statistic is in the rounds of some length or more, from where the rule lets them end.

The ends lie on walls. Each is a polyhedron of inequalities, of which one at a time bounds a linear form.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial, reduce
from itertools import combinations

from gmpy2 import mpq

from propp.base.numbers import precision
from propp.errors import UndecidedError, UndefinedError
from propp.formula.exact import COMPARISONS, evaluate
from propp.formula.tree import MINUS_ONE, ZERO, Call, Expr, Mul, Num, mul, num, rebuilt, substitute, variables
from propp.lattice.any_rule.logic import alternatives
from propp.lattice.any_rule.walk import RuleWalk
from propp.lattice.divisors import minus
from propp.lattice.growth_order import Size
from propp.lattice.mean import BOUND_BITS
from propp.lattice.statistic_bound import Sizes
from propp.lattice.walk import Floor
from propp.rules.condition import AllOf, AtLeast, Condition, Pattern

_MAX_WALLS = 32
_MAX_INEQUALITIES = 64  # of one wall; leaving some out only widens it

_Wall = tuple[AtLeast, ...]


def _walls(condition: Condition, faces: int) -> list[_Wall]:
    """Return polyhedra that hold all the counts at which the condition can hold."""
    match condition:
        case AtLeast():
            return [(condition,)]
        case Pattern(word):
            units = ((tuple(int(i == face) for i in range(faces)), n) for face, n in Counter(word).items())
            return [tuple(AtLeast(*unit) for unit in units)]
        case AllOf(parts):
            walls: list[_Wall] = [()]
            for part in parts:
                if len(walls) * len(more := _walls(part, faces)) <= _MAX_WALLS:
                    walls = [x + y for x in walls for y in more]
            return walls
    walls = [wall for part in condition.parts for wall in _walls(part, faces)]
    return walls if 0 < len(walls) <= _MAX_WALLS else [()]


def _floors(wall: _Wall, present: Sequence[int], weights: tuple[mpq, ...]) -> list[Floor]:
    """If a.x >= b and t >= 0, then w.x >= t b + min(w - t a) N. The best t lie where that minimum turns."""
    lines = {(mpq(0), min(weights[i] for i in present))}
    for atom in wall:
        pairs = {(weights[i], atom.weights[i]) for i in present}
        turns = {(w - v) / (a - b) for (w, a), (v, b) in combinations({*pairs, (mpq(0), 0)}, 2) if a != b}
        lines |= {(t * atom.bound, min(w - t * a for w, a in pairs)) for t in turns if t > 0}
    return sorted(lines)


def _decided(sizes: Sizes, expr: Expr) -> Expr:
    """Return a comparison, abs, min or max as the branch that it takes in all these rounds, if it has one."""
    if not isinstance(expr, Call):
        return expr
    with suppress(UndecidedError):
        if expr.name == "abs" and (sign := sizes.of(expr.args[0]).sign):
            return expr.args[0] if sign > 0 else mul(MINUS_ONE, expr.args[0])
        if expr.name in COMPARISONS:
            sign, low, _ = sizes.of(minus(*expr.args))
            signs = [*([sign] if sign else [1, -1]), *([] if low.c > 0 else [0])]
            if len(truths := {COMPARISONS[expr.name](x, 0) for x in signs}) == 1:
                return num(int(truths.pop()))
        if expr.name in ("min", "max"):
            way = 1 if expr.name == "max" else -1
            for i, x in enumerate(expr.args):
                gaps = (minus(x, y) if way > 0 else minus(y, x) for j, y in enumerate(expr.args) if j != i)
                if all(sizes.of(gap).sign > 0 for gap in gaps):
                    return x
    return expr


def _folded(expr: Expr) -> Expr:
    """Return a formula that has no pole as a number, if it is constant or has a factor 0."""
    if isinstance(expr, Mul) and ZERO in expr.factors:
        return ZERO
    with suppress(UndefinedError):  # a factorial below the fraction bar may have a pole
        return expr if variables(expr) else Num(evaluate(expr, {}))
    return expr


class LongEnds:
    """It bounds one statistic at the ends of long rounds."""

    def __init__(self, walk: RuleWalk, statistic: Expr) -> None:
        present = [i for i, p in enumerate(walk.chances) if p]
        absent = {name: ZERO for name, p in zip(walk.names, walk.chances, strict=True) if not p}
        self.names, self.statistic = walk.names, substitute(statistic, absent)
        # A barrier that ends a round by itself is passed by one step at most.
        passed = tuple(
            AtLeast(tuple(-w for w in x.weights), -max(x.bound - 1, 0) - max(x.weights))
            for x in alternatives(walk.condition)
            if isinstance(x, AtLeast)
        )
        walls = ((wall + passed)[:_MAX_INEQUALITIES] for wall in _walls(walk.condition, len(walk.names)))
        self._floors = [cache(partial(_floors, wall, present)) for wall in walls]

    def _on_walls(self, start: int) -> list[tuple[Size, Expr]]:
        found = []
        for floors in self._floors:
            sizes = Sizes(self.names, lambda w, floors=floors: floors(tuple(w)), start)  # type: ignore[misc]
            try:
                branch = rebuilt(self.statistic, partial(_decided, sizes))
                size = sizes.of(branch)  # this shows that it has no pole
            except UndefinedError as cause:
                raise UndecidedError(f"the statistic may have a pole in long rounds: {cause}") from None
            folded = rebuilt(branch, _folded)
            found.append((size if variables(folded) == variables(branch) else sizes.of(folded), folded))
        return found

    def size(self, start: int) -> Size:
        """Bound the statistic in the rounds of this length or more."""
        with precision(BOUND_BITS):
            return reduce(lambda x, y: x.union(y, start), (size for size, _ in self._on_walls(start)))

    def constant(self, start: int) -> mpq | None:
        """Return the value of the statistic in the rounds of this length or more, if it has just one."""
        with precision(BOUND_BITS), suppress(UndecidedError):
            first, *others = {value for _, value in self._on_walls(start)}
            return first.value if isinstance(first, Num) and not others else None
        return None
