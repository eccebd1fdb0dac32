"""The coin game, as users see it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from propp.base.numbers import Number, flag, rational, whole
from propp.errors import InputError
from propp.formula.tree import ONE, num
from propp.games.coin.model import CoinModel, checked_p
from propp.games.game import Game, shown_lead
from propp.games.question import read_lead
from propp.plan.crossovers import DEFAULT_BUDGET
from propp.records.labels import Labels
from propp.rules.coin import Ahead
from propp.syntax.rule import parse_rule
from propp.tables.family import Family

if TYPE_CHECKING:
    from propp.simulation.estimates.estimate import Replay


class Named(NamedTuple):
    statistic: str
    over: str
    lead: str


PAPER = {"A": Named("rising(H,r)/rising(N,r)", "r", "1"), "B": Named("H/N", "d", "d+1")}
"""The two families of Ekhad and Zeilberger."""


class Coin(Game):
    """Toss a coin that shows heads with probability ``p`` until ``H - odds*T`` first equals ``lead``.

    ``p="p"`` leaves the probability open, for closed forms and proofs. The lead may be a formula in the
    index of a family. With ``given_it_ends``, a coin below 1/2 is conditioned on its rounds that end.
    ``until`` is any other rule, as text. ``budget`` caps the steps of a sweep for the digits of one mean.

    >>> print(Coin("3/4").mean("H/N"))
    sqrt(3)*pi/6
    >>> print(Coin(until="HHT or HTT").mean("HHT"))
    2/3
    """

    def __init__(
        self,
        p: Number = "1/2",
        lead: Number = 1,
        odds: Number = 1,
        *,
        given_it_ends: bool = False,
        until: str | None = None,
        budget: Number = DEFAULT_BUDGET,
    ) -> None:
        goal, self.odds = read_lead(lead), whole(odds, "the odds", 1)
        self.given_it_ends = flag(given_it_ends, "given_it_ends")
        self.budget = whole(budget, "the budget", 10**6)
        chance = None if isinstance(p, str) and p.strip() == "p" else rational(p, "p")
        self.p: mpq | str = "p" if chance is None else chance
        self.until: str | None = None
        if until is not None:
            from propp.games.any_rule import RuleModel  # it brings NumPy

            if goal != ONE or self.odds != 1:
                raise InputError(
                    "a lead and odds name a rule, so they do not go with another: write all in until"
                )
            text = parse_rule(until, CoinModel.faces)
            chances = None if chance is None else (checked_p(chance), 1 - chance)
            model = RuleModel(text, chances, self.budget, self.given_it_ends)
            if text.index or not (named := model.with_lead()) or not isinstance(named.rule, Ahead):
                self.until = text.text
                super().__init__(model, goal, text)
                return
            goal, self.odds = num(named.rule.lead), named.rule.odds
        super().__init__(CoinModel(chance, Ahead(odds=self.odds), self.given_it_ends, shown_lead(goal)), goal)

    def __repr__(self) -> str:
        rule = f"until={self.until!r}" if self.until else f"lead={self.lead!r}, odds={self.odds}"
        return f"Coin('{self.p}', {rule}{', given_it_ends=True' * self.given_it_ends})"

    def replay(
        self,
        statistic: str | Callable[..., object],
        path: str | os.PathLike[str] | Iterable[object],
        *,
        column: int | str | None = None,
        heads: str | None = None,
        faces: str | Sequence[object] | None = None,
        restart: bool | None = None,
    ) -> Replay:
        """Play on the tosses in a list, an array, an open file or a path (``"-"`` is standard input).

        ``column`` (names, or numbers from 1) and ``heads`` (the label that means heads) settle an ambiguous
        file. ``faces`` gives both labels, heads first.

        With ``restart=True`` each line, or each item of a list, is one round, which may be unfinished. With
        False the lines are joined. By default they are joined too, unless they may as well be rounds and
        would then give another result: such a record is refused.
        """
        if faces is not None and heads is not None:
            raise InputError("give the label of heads, or the labels of both faces, not both")
        return self._replay(
            statistic, path, Labels.of_coin(heads) if faces is None else Labels.of(faces, 2), column, restart
        )


def A(p: Number = "1/2") -> Family:
    """A_r, the mean of ``rising(H,r)/rising(N,r)`` at lead 1."""
    return Coin(p).family(PAPER["A"].statistic, over=PAPER["A"].over)


def B(p: Number = "1/2") -> Family:
    """B_d, the mean of ``H/N`` at lead d + 1."""
    return Coin(p, lead=PAPER["B"].lead).family(PAPER["B"].statistic, over=PAPER["B"].over)
