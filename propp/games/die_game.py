"""The die games, as users see them."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from gmpy2 import mpq

from propp.base.numbers import Number, quoted, rational, whole
from propp.errors import DivergentError, InputError, LimitError
from propp.formula.tree import ONE, num
from propp.games.any_rule import RuleModel
from propp.games.coin.model import MAX_P_DIGITS
from propp.games.die.chances import unrounded
from propp.games.die.model import DieModel, TwoFaces
from propp.games.game import Game
from propp.games.question import read_lead
from propp.lattice.walk import Walk
from propp.plan.crossovers import DEFAULT_BUDGET
from propp.records.labels import Labels
from propp.rules.coin import Ahead
from propp.rules.dice import RULES, Leader
from propp.syntax.rule import parse_rule

if TYPE_CHECKING:
    from propp.simulation.estimates.estimate import Replay

MAX_FACES = 200


def _chances(faces: object) -> tuple[mpq, ...]:
    if isinstance(faces, str) and "," in faces:
        faces = faces.strip("[]() ").split(",")
    if isinstance(faces, str | bytes | range) or not isinstance(faces, Collection):
        count = whole(faces, "the number of faces (or give chances, as in 1/2,1/3,1/6)", 2, MAX_FACES)
        return (mpq(1, count),) * count
    whole(len(faces), "the number of faces", 2, MAX_FACES)
    if isinstance(faces, dict | set | frozenset):
        raise InputError("the chances of the faces must be in order: give a list")
    numbers = list(faces.to_numpy() if hasattr(faces, "to_numpy") else faces)  # pandas would widen float32
    chances = tuple(rational(p, "the chance of a face") for p in numbers)
    for p in chances:
        if not 0 <= p <= 1:
            raise InputError(f"the chance of a face must lie between 0 and 1, not {quoted(p)}")
        if p.denominator.num_digits() > MAX_P_DIGITS:
            raise LimitError(f"a chance has more digits than the limit of {MAX_P_DIGITS}")
    if sum(chances) != 1 and sum(chances := unrounded(numbers, chances)) != 1:
        raise InputError(f"the chances of the faces must sum to 1, and these sum to {quoted(sum(chances))}")
    return chances


class Die(Game):
    """Roll a die until a rule is met. ``faces`` is their number if it is fair, and else their chances.

    ``overtake`` stops when ``X_i - X_(i+1)`` first equals the lead for some i, and ``leader`` when X1 first
    leads every other count by that much. ``until`` may also be any rule, as text. ``budget`` caps the steps
    spent on the digits of one mean.

    >>> print(Die(3).mean("1/N"))
    log(3)/2 + sqrt(3)*pi/2 - 5/2
    >>> Die("1/2,1/3,1/6").mean("X1/N").decimal(12)
    '0.563619224933'
    """

    def __init__(
        self,
        faces: Number | Sequence[Number] = 6,
        until: str = "overtake",
        lead: Number = 1,
        *,
        budget: Number = DEFAULT_BUDGET,
    ) -> None:
        goal = read_lead(lead)
        self.chances, self.until = _chances(faces), until
        self.budget = whole(budget, "the budget", 10**6)
        if not isinstance(until, str) or (re.fullmatch(r"[a-zA-Z\s]*", until) and until not in RULES):
            raise InputError(
                f"the rule must be overtake, leader or a condition such as X1 = 3, not {quoted(until)}"
            )
        if until not in RULES:
            if goal != ONE:
                raise InputError("a lead goes with overtake or leader: for another rule, write all in until")
            text = parse_rule(until, [f"X{i + 1}" for i in range(len(self.chances))])
            model = RuleModel(text, self.chances, self.budget)
            if text.index or not (named := model.with_lead()):
                self.until = text.text
                super().__init__(model, goal, text)
                return
            goal, self.until = num(named.scale), "leader" if isinstance(named.rule, Leader) else "overtake"
        walk = Walk(self.chances, RULES[self.until](1))
        if walk.drift < 0:
            why = walk.rule.why_endless
            raise DivergentError(f"the game may never end: {why}, so the lead may never be reached")
        two = len(self.chances) == 2
        super().__init__(TwoFaces(self.chances[0], Ahead()) if two else DieModel(walk, self.budget), goal)

    def __repr__(self) -> str:
        faces = len(self.chances) if len(set(self.chances)) == 1 else ",".join(map(str, self.chances))
        return f"Die({faces!r}, until={self.until!r}{f', lead={self.lead!r}' * (self.until in RULES)})"

    def replay(
        self,
        statistic: str | Callable[..., object],
        path: str | os.PathLike[str] | Iterable[object],
        *,
        column: int | str | None = None,
        faces: str | Sequence[object] | None = None,
        restart: bool | None = None,
    ) -> Replay:
        """Play on the rolls in a list, an array, an open file or a path (``"-"`` is standard input).

        ``faces`` gives their labels in order, if these are not 1, 2, ....
        ``column`` and ``restart`` are as for a coin.
        """
        count = len(self.chances)
        return self._replay(
            statistic,
            path,
            Labels.of(range(1, count + 1) if faces is None else faces, count),
            column,
            restart,
        )
