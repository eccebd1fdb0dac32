"""A game with any stopping rule. What the rule means decides which methods serve it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from gmpy2 import mpq

from propp.automata.automaton import Automaton, automaton_of
from propp.automata.means import exact_mean
from propp.base.cached import cached_property
from propp.base.numbers import quoted, to_fraction
from propp.base.stages import doing
from propp.errors import Declined, DivergentError, InputError, LimitError, UndecidedError
from propp.formula.printing import plain
from propp.formula.tree import Expr, variables
from propp.games.coin.branches import is_plain
from propp.games.coin.family_rule import family_rule
from propp.games.coin.law import CoinLaw
from propp.games.coin.means import CoinRows
from propp.games.coin.model import CoinModel
from propp.games.die.model import DieModel, TwoFaces
from propp.games.model import Law, LongRounds, Model, Singly
from propp.games.question import Question
from propp.lattice.any_rule import ending, law, mean
from propp.lattice.walk import Walk
from propp.plan.budget import Once
from propp.plan.planner import first_of
from propp.rules.classify import coin_rule, die_rule
from propp.rules.coin import CoinRule
from propp.rules.condition import Until
from propp.series.quadrature.direct_sum import DirectSum
from propp.syntax.rule import RuleText
from propp.tables.family import ComputedFamily, Family, Rows
from propp.values.value import Value

if TYPE_CHECKING:
    from propp.simulation.kernels.any_rule import RuleSampler

_HYPERGEOMETRIC = "one line such as H = 3 or H - 2*T = 1, the tie, first to a or b, and these with a cap on N"


class RuleRows(CoinRows):
    """The means as a rule's index varies. Before the rule takes its lasting form, rows come ``singly``."""

    def __init__(self, law: CoinLaw, question: Question, singly: Singly) -> None:
        super().__init__(law, question)
        self._first, self._singly = question.first, singly

    def worked_out(self, index: int) -> Value:
        return self._singly.exact(index) if index < self._first else super().worked_out(index)

    def direct(self, index: int) -> DirectSum | None:
        return None if index < self._first else super().direct(index)


@dataclass(frozen=True)
class RuleModel(Model):
    """``chances`` is None for a coin whose p is open. ``index`` is the value of the rule's index, if any."""

    text: RuleText
    chances: tuple[mpq, ...] | None
    budget: int
    given_it_ends: bool = False
    index: int = 1

    def __post_init__(self) -> None:
        vars(self).update(faces=self.text.faces, settings=(), patterns=tuple(self.text.patterns()))

    @cached_property
    def rule(self) -> Until:
        return Until(self.text.at(self.index), self.text.text)

    def having(self, **settings: int) -> Model:
        return self

    def at(self, question: Question, index: int) -> Model:
        if not self.text.index:
            return self
        if index < 0 and question.no_negative_rows:
            raise InputError(question.no_negative_rows)
        here = replace(self, index=index)
        return here.with_lead() or here

    def _coin(self, rule: CoinRule) -> CoinModel:
        kind, p = CoinModel if "H" in self.faces else TwoFaces, self.chances[0] if self.chances else None
        return kind(p, rule, self.given_it_ends, lenient=True)

    @cached_property
    def _hypergeometric(self) -> CoinModel | None:
        rule = coin_rule(self.rule.condition) if len(self.faces) == 2 else None
        return self._coin(rule) if rule else None

    def with_lead(self) -> Model | None:
        """Return the same game as one that a lead names, if it is such a game and all its rounds end."""
        if self.patterns:
            return None
        if self.chances and len(self.faces) > 2:
            rule = die_rule(self.rule.condition, len(self.faces))
            walk = rule and Walk(self.chances, rule)
            return DieModel(walk, self.budget) if walk and walk.drift >= 0 else None
        if (coin := self._hypergeometric) and coin.coin.line and is_plain(coin.rule):
            with suppress(DivergentError):
                coin.require_ending()
                return coin if "H" in self.faces or coin.coin.line.odds == 1 else None
        return None

    def _chances(self) -> tuple[mpq, ...]:
        if self.chances is None:
            raise InputError(f"give p a value: it may stay open only for the mean under {_HYPERGEOMETRIC}")
        return self.chances

    @cached_property
    def _automaton(self) -> Once[Automaton]:
        return Once(partial(automaton_of, self.rule.condition, self._chances()))

    def require_ending(self) -> None:
        if self._hypergeometric:
            return self._hypergeometric.require_ending()
        try:
            chance = self._automaton().ending
        except (Declined, LimitError):
            return ending.require_ending(self.rule.condition, self._chances())
        if chance != 1:
            given = "; the value given that it ends is available for one line only" * self.given_it_ends
            raise DivergentError(f"the game may never end: it ends with probability {quoted(chance)}{given}")

    def _by_law(self, statistic: Expr) -> Value:
        if not self._hypergeometric or variables(statistic) - {*self.faces, "N"}:
            raise Declined(f"the law is hypergeometric only for {_HYPERGEOMETRIC}")
        if call := self._hypergeometric.beyond(statistic):
            raise Declined(f"{quoted(plain(call))} is not hypergeometric")
        return self._hypergeometric.mean(statistic)

    def _by_automaton(self, statistic: Expr) -> Value:
        self._require_unconditioned()
        return exact_mean(self._automaton(), statistic, self.faces)

    def _by_lattice(self, statistic: Expr) -> Value:
        self._require_unconditioned()
        condition = self.rule.condition
        return mean.swept_mean(condition, self._chances(), statistic, self.faces, self.budget, self._tail)

    @cached_property
    def _tail(self) -> mean.GeometricTail | None:
        with suppress(Declined, LimitError):
            return self._automaton().tail()
        return None

    def _require_unconditioned(self) -> None:
        self._chances()
        if self.given_it_ends:
            try:
                replace(self, given_it_ends=False).require_ending()
            except DivergentError:
                raise Declined("it does not condition on the round ending") from None

    def mean(self, statistic: Expr) -> Value:
        self.require_ending()
        ways = {"law": self._by_law, "automaton": self._by_automaton, "lattice": self._by_lattice}
        methods: dict[str, Callable[[], Value]] = {name: partial(x, statistic) for name, x in ways.items()}
        try:
            return first_of("the mean under a rule", methods, blame="lattice")
        except UndecidedError:
            try:
                self._automaton()
            except LimitError as cause:
                raise LimitError(f"{cause}; the rule still has its law, and can be simulated") from None
            except Declined:
                pass
            raise

    def beyond(self, statistic: Expr) -> None:
        """The sweep takes every function."""

    def means(self, question: Question) -> Rows:
        counts_alone = variables(question.statistic) <= {*self.faces, "N", question.over}
        if "H" in self.faces and counts_alone and not super().beyond(question.statistic):
            if not self.text.index and self._hypergeometric:
                return self._hypergeometric.means(question)
            if self.text.index and (family := family_rule(self.text)):
                (coin := self._coin(family.rule)).require_ending(
                    plain(family.settings["lead"]) if "lead" in family.settings else None
                )
                varied = replace(question, settings=family.settings, first=family.first)
                return RuleRows(coin.coin, varied, Singly(self, question))
        return Singly(self, question, enclosed=True)

    def variances(self, question: Question, title: str) -> Family:
        if self.means(question).enclosed:
            return ComputedFamily(Singly(self, question, variance=True, enclosed=True), title)
        return super().variances(question, title)

    @doing("walking the lattice")
    def law(self, horizon: int, faces: Sequence[str]) -> Law:
        if self._hypergeometric:
            return self._hypergeometric.law(horizon, faces)
        kept = tuple(map(self.faces.index, faces))
        return law.law(self.rule.condition, self._chances(), horizon, kept, self.budget)

    def kept(self, wanted: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in self.names if name in wanted)

    def sampler(self, faces: Sequence[str]) -> RuleSampler:
        from propp.simulation.kernels.any_rule import RuleSampler

        counts = tuple(self.faces.index(name) for name in faces if name in self.faces)
        marks = dict(zip(self.names[len(self.faces) :], self.patterns, strict=True))
        marked = tuple(marks[name] for name in faces if name in marks)
        chances, coin = self._chances(), self._hypergeometric
        if self.given_it_ends and coin and (p := coin.coin.p) is not None:
            chances = p, 1 - p
        return RuleSampler(tuple(map(to_fraction, chances)), self.rule.condition, counts, marked)

    def require_mean(self, statistic: Expr) -> None:
        try:
            self.require_ending()
        except DivergentError as cause:
            raise UndecidedError(str(cause)) from None
        if self._hypergeometric and not variables(statistic) - {*self.faces, "N"}:
            return self._hypergeometric.require_mean(statistic)
        mean.require_mean(
            self.rule.condition, self._chances(), statistic, self.faces, self.budget, self._tail
        )

    def long_round(self, size: int) -> tuple[dict[str, int], float]:
        raise Declined("the usual long round of this rule is not known")

    def tail(self) -> LongRounds | None:
        return None

    def range_from(self, statistic: Expr, start: int) -> tuple[float, float]:
        return mean.bounds(self.rule.condition, self._chances(), statistic, self.faces, start)

    def bounds(self, statistic: Expr) -> tuple[float, float]:
        return self.range_from(statistic, self.sampler(()).longest + 1)
