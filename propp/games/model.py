"""What a game must supply. ``Game`` reads the user's arguments, and then asks its model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gmpy2 import mpq

from propp.errors import DivergentError, InputError, LimitError, UndecidedError
from propp.formula.exact import COMPARISONS
from propp.formula.tree import Call, Expr, nodes, power
from propp.games.question import Question
from propp.plan.crossovers import MAX_LAW_BYTES
from propp.rules.coin import Ahead, CoinRule
from propp.rules.condition import Pattern, Until
from propp.rules.dice import Leader, Overtake
from propp.syntax.parser import SIMULATED
from propp.syntax.statistic import parse_statistic
from propp.tables.family import ComputedFamily, Family, Rows
from propp.tables.variance import Variances
from propp.values.enclosed import spread
from propp.values.value import Value, variance

if TYPE_CHECKING:
    from propp.formula.asymptotics import AsymptoticSeries
    from propp.simulation.chunk import Sampler

CAN_BE_SIMULATED = "such a formula has no exact mean here, but it can be simulated"
_PIECEWISE = {*COMPARISONS, "abs", "min", "max"}

Law = dict[tuple[int, ...], mpq]
"""The chance of each outcome: the counts of some faces, then N."""


LongRounds = tuple[dict[str, "AsymptoticSeries"], "AsymptoticSeries"]
"""The counts in rounds of size n, and a lower bound on the logarithm of n times the chance of that size."""


def require_law(outcomes: int, size: int) -> None:
    """Refuse an exact law with this many chances of this many bytes, if it is too long."""
    if outcomes * size > MAX_LAW_BYTES:
        raise LimitError(f"the exact law to this horizon would pass the limit of {MAX_LAW_BYTES:.0e} bytes")


def only_simulated(statistic: Expr) -> Call | None:
    """A call in the statistic that no exact method takes, if there is one."""
    return next((x for x in nodes(statistic) if isinstance(x, Call) and x.name in SIMULATED), None)


class Model(ABC):
    """A coin or a die with its stopping rule. A statistic is a formula in a round's final counts and N."""

    faces: tuple[str, ...]
    """The names of the counts."""
    settings: tuple[str, ...] = ("lead",)
    """The settings of the rule that an index may vary."""
    patterns: tuple[Pattern, ...] = ()
    """Those of the rule. A statistic may ask whether a round ended on one."""

    @property
    @abstractmethod
    def rule(self) -> CoinRule | Overtake | Leader | Until: ...

    @property
    def scale(self) -> int:
        """The lead, if the rule has one. Rounds grow with it, and it picks the random stream of a row."""
        return self.rule.lead if isinstance(self.rule, Ahead | Overtake | Leader) else 1

    @property
    def names(self) -> tuple[str, ...]:
        """The variables of an outcome but for N: the counts, and then the patterns."""
        return (*self.faces, *(pattern.name("H" in self.faces) for pattern in self.patterns))

    @abstractmethod
    def having(self, **settings: int) -> Model:
        """Return the same game with other values for some settings of its rule."""

    @abstractmethod
    def mean(self, statistic: Expr) -> Value: ...

    @abstractmethod
    def means(self, question: Question) -> Rows: ...

    @abstractmethod
    def sampler(self, faces: Sequence[str]) -> Sampler:
        """Return what plays the rounds. Its outcomes have a row for each of these faces, then the rest."""

    @abstractmethod
    def law(self, horizon: int, faces: Sequence[str]) -> Law:
        """Return the exact law of these counts and N, up to a length."""

    @abstractmethod
    def require_mean(self, statistic: Expr) -> None:
        """Raise UndefinedError or DivergentError if it is plain that the statistic has no mean."""

    @abstractmethod
    def long_round(self, size: int) -> tuple[dict[str, int], float]:
        """Return the counts of a usual round of about this length, and about the logarithm of its chance."""

    @abstractmethod
    def tail(self) -> LongRounds | None:
        """Return how long rounds behave, if that is known."""

    @abstractmethod
    def range_from(self, statistic: Expr, start: int) -> tuple[float, float]:
        """Bound the statistic in rounds of this length or more."""

    def variance(self, statistic: Expr) -> Value:
        try:
            second, first = self.mean(power(statistic, 2)), self.mean(statistic)
        except (DivergentError, UndecidedError) as cause:
            raise type(cause)(str(cause).replace("the mean", "the variance")) from None
        if first.exact is None or second.exact is None:
            return spread(first, second)
        return variance(first, second)

    def require_ending(self) -> None:  # noqa: B027  # most games refuse when they are made
        """Raise DivergentError if it is known that a round may never end."""

    def beyond(self, statistic: Expr) -> Call | None:
        """Return a call in the statistic that none of this game's methods takes, if there is one."""
        calls = (x for x in nodes(statistic) if isinstance(x, Call) and x.name in SIMULATED)
        return next((x for x in calls if x.name not in _PIECEWISE), None)

    def variances(self, question: Question, title: str) -> Family:
        first = ComputedFamily(self.means(question), f"{title}.moments[0]")
        return Variances(first, ComputedFamily(self.means(question.squared()), f"{title}.moments[1]"), title)

    def at(self, question: Question, index: int) -> Model:
        """Return the game of one row of a family."""
        settings = question.settings_at(index)
        return self.having(**settings) if settings else self

    def kept(self, wanted: Collection[str]) -> tuple[str, ...]:
        """Return those of ``names`` that are kept when these are wanted."""
        return self.faces

    def bounds(self, statistic: Expr) -> tuple[float, float]:
        """Return the range of the statistic over the rounds that a simulation leaves unfinished."""
        return -float("inf"), float("inf")

    def least(self) -> dict[str, int]:
        """Return a lower bound on each count at the end of a round."""
        return dict.fromkeys(self.faces, 0) | {"N": 1}

    def statistic(self, text: object, over: str | None = None, *, signed: bool = True) -> Expr:
        """Read a user's formula. The index ``over`` may be negative if it is ``signed``."""
        return parse_statistic(text, self.least(), over, signed, self.patterns)


@dataclass
class Singly(Rows):
    """Means, or variances, that are worked out one row at a time."""

    model: Model
    question: Question
    variance: bool = False
    enclosed: bool = False

    def __post_init__(self) -> None:
        self.over = self.question.over

    def single(self, index: int) -> Value:
        try:
            model = self.model.at(self.question, index)
            return (model.variance if self.variance else model.mean)(self.question.statistic_at(index))
        except (InputError, LimitError) as error:
            raise type(error)(f"at {self.over} = {index}, {error}") from None
