"""The die games. Their two rules are this project's own definition."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import log

from gmpy2 import mpq

from propp.base.balls import arb
from propp.base.numbers import precision, to_ball, to_fraction
from propp.base.stages import doing
from propp.errors import (
    Declined,
    LimitError,
    NotHypergeometricError,
    UndefinedError,
)
from propp.formula.asymptotics import LINEAR, LOG, SLIGHT, Monomial
from propp.formula.exact import evaluate
from propp.formula.tree import Expr, num, substitute, variables
from propp.games.coin.model import CoinModel
from propp.games.model import Law, LongRounds, Model, Singly, require_law
from propp.games.question import Question
from propp.lattice import short_rounds
from propp.lattice.conditions import mean_with_conditions
from propp.lattice.fair import mean as fair
from propp.lattice.fair import richardson
from propp.lattice.mean import LatticeMean, bounds, is_bounded
from propp.lattice.sweep import swept_law
from propp.lattice.tail_bound import tail_of
from propp.lattice.walk import Walk
from propp.plan.planner import first_of
from propp.rules.dice import Leader, Overtake
from propp.simulation.kernels.die import DieSampler
from propp.tables.family import ComputedFamily, Family, Rows
from propp.values.enclosed import Enclosed
from propp.values.value import Value

# These shape the map from seed to result.
_BRISK = mpq(1, 1024)  # with this drift, all rounds are rolled to their end
_PATIENCE = 2**16  # otherwise a round is given up at this many rolls, times the square of the lead
_NEVER = 2**60


class TwoFaces(CoinModel):
    """Under either rule a die of two faces is the coin, with X1 for heads."""

    faces = ("X1", "X2")
    settings = ("lead",)


class DieModel(Model):
    """It models a die of three faces or more. ``budget`` caps the steps spent on the digits of one mean."""

    def __init__(self, walk: Walk, budget: int) -> None:
        self.walk, self.budget, self.faces = walk, budget, walk.names

    @property
    def rule(self) -> Overtake | Leader:
        return self.walk.rule

    def having(self, **settings: int) -> Model:
        return DieModel(Walk(self.walk.chances, replace(self.rule, **settings)), self.budget)

    def _sure_counts(self) -> dict[str, Expr]:
        """Return the counts that are the same in every round, since a face has the chance 0 or 1."""
        chances = zip((*self.faces, "N"), (*self.walk.chances, max(self.walk.chances)), strict=True)
        return {name: num(self.rule.lead * p) for name, p in chances if p in (0, 1)}

    def require_mean(self, statistic: Expr) -> None:
        with suppress(Declined, NotHypergeometricError, LimitError):
            return fair.require_mean(self.walk, statistic)
        if not is_bounded(self.walk, statistic):
            LatticeMean(self.walk, statistic, self.budget)

    def mean(self, statistic: Expr) -> Value:
        if not variables(constant := substitute(statistic, self._sure_counts())):
            try:
                return Value({"1": evaluate(constant, {})})
            except UndefinedError as cause:
                raise UndefinedError(f"the statistic has a pole in every round: {cause}") from None
        walk = self.walk
        methods = {
            "short rounds apart": partial(mean_with_conditions, self.mean, self.law, statistic, self.faces),
            "closed form": partial(fair.closed_form, walk, statistic, self.budget),
            "series": partial(fair.series_mean, walk, statistic, self.budget),
            "lattice": partial(self._lattice_mean, walk, statistic),
        }
        return first_of("a die's mean", methods, blame="lattice")

    def _lattice_mean(self, walk: Walk, statistic: Expr) -> Value:
        guesses = (
            partial(richardson.extrapolate, walk, statistic) if richardson.applies(walk, statistic) else None
        )
        return Enclosed(LatticeMean(walk, statistic, self.budget).begin(), guesses)

    def means(self, question: Question) -> Rows:
        return Singly(self, question, enclosed=True)

    def variances(self, question: Question, title: str) -> Family:
        return ComputedFamily(Singly(self, question, variance=True, enclosed=True), title)

    def kept(self, wanted: Collection[str]) -> tuple[str, ...]:
        return tuple(face for face in self.faces if face in wanted)

    def long_round(self, size: int) -> tuple[dict[str, int], float]:
        with precision(64):
            tail = tail_of(self.walk)
        counts = {face: int(size * p) for face, p in zip(self.faces, self.walk.chances, strict=True)}
        decay = -float(tail.exponent) * log(size) if tail.exponent else size * log(float(tail.rate) or 1e-300)
        return counts | {"N": sum(counts.values())}, decay

    def tail(self) -> LongRounds | None:
        """With no drift, the shares in nearly all long rounds are the chances. With one, they are unknown."""
        if not (tail := tail_of(walk := self.walk)).sharp:
            return None
        shares = (arb(0.5, 0.5) if walk.drift else to_ball(p) * (1 + SLIGHT) for p in walk.chances)
        counts = {name: [Monomial(share, LINEAR)] for name, share in zip(walk.names, shares, strict=True)}
        rarity = (
            Monomial(tail.rate.log() + SLIGHT, LINEAR)
            if walk.drift
            else Monomial(-to_ball(tail.exponent), LOG)
        )
        return counts | {"N": [Monomial(arb(1), LINEAR)]}, [rarity]

    def range_from(self, statistic: Expr, start: int) -> tuple[float, float]:
        return bounds(self.walk, statistic, max(start, self.rule.lead))

    def _longest(self) -> int:
        walk = self.walk
        finite = walk.drift >= _BRISK or (walk.drift == 0 and walk.exponent > 1)
        return _NEVER if finite else min(_PATIENCE * self.rule.lead**2, _NEVER)

    def sampler(self, faces: Sequence[str]) -> DieSampler:
        chances, kept = tuple(map(to_fraction, self.walk.chances)), tuple(map(self.faces.index, faces))
        return DieSampler(chances, self.rule, self._longest(), kept)

    def bounds(self, statistic: Expr) -> tuple[float, float]:
        return bounds(self.walk, statistic, self._longest() + 1)

    @doing("walking the lattice")
    def law(self, horizon: int, faces: Sequence[str]) -> Law:
        if horizon < self.rule.lead:
            return {}
        # Each gives a plan that runs afterwards, since a law that is too large for one is so for all.
        ways = {
            "recurrence": self._by_recurrence,
            "ballot numbers": self._by_ballots,
            "lattice": self._by_lattice,
        }
        methods = {name: partial(way, self.walk, horizon, faces) for name, way in ways.items()}
        return first_of("a die's law", methods, blame="lattice")()

    def _by_recurrence(self, walk: Walk, horizon: int, faces: Sequence[str]) -> Callable[[], Law]:
        if faces or not fair.has_moments(walk):
            raise Declined("it gives only the law of N, for a fair die under overtake at a small lead")

        def run() -> Law:
            require_law(horizon, horizon * len(self.faces).bit_length() // 8 + 300)
            return {(n,): chance for n, chance in fair.lengths(walk, horizon)}

        return run

    def _by_ballots(self, walk: Walk, horizon: int, faces: Sequence[str]) -> Callable[[], Law]:
        short_rounds.require(walk, horizon, faces, self.budget)

        def run() -> Law:
            law, size = Law(), horizon * sum(walk.weights).bit_length() // 4 + 8 * len(faces) + 300
            require_law(horizon + 1 - walk.rule.lead, size)
            for outcome, chance in short_rounds.ends(walk, horizon, faces):
                law[outcome] = chance
                require_law(len(law), size)
            return law

        return run

    def _by_lattice(self, walk: Walk, horizon: int, faces: Sequence[str]) -> Callable[[], Law]:
        return partial(swept_law, walk, horizon, faces, self.budget)
