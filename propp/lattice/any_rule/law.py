"""The exact law of the rounds under any rule, up to a length."""

from collections.abc import Sequence

from gmpy2 import mpq

from propp.base.stages import doing
from propp.lattice.any_rule.walk import RuleWalk
from propp.lattice.sweep import swept_law
from propp.rules.condition import Condition


@doing("walking the lattice")
def law(
    condition: Condition, chances: Sequence[mpq], horizon: int, kept: Sequence[int], budget: int
) -> dict[tuple[int, ...], mpq]:
    """Return the chance of each outcome: the counts of the kept faces, then N. A round need not end."""
    walk = RuleWalk(condition, chances)
    if horizon < walk.shortest:
        return {}
    return swept_law(walk, horizon, [walk.names[face] for face in kept], budget)
