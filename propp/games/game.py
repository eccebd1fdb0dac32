"""The front door that coins and dice share. It reads the user's arguments, and asks the game's model.

Simulation is imported on first use, so that exact work does not wait for NumPy.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gmpy2 import mpq

from propp.base.numbers import Number, flag, quoted, whole
from propp.errors import InputError, IrrationalError, NotHypergeometricError, ProppWarning
from propp.formula.printing import plain
from propp.formula.tree import Expr, Num, Var, variables
from propp.games.model import CAN_BE_SIMULATED, Model
from propp.games.question import Question
from propp.syntax.parser import FUNCTIONS
from propp.syntax.rule import RuleText
from propp.tables.family import ComputedFamily, Family
from propp.values.value import Value

if TYPE_CHECKING:
    from propp.games.rounds import Rounds
    from propp.records.labels import Labels
    from propp.simulation.estimates.estimate import Estimate, Replay
    from propp.simulation.request import Progress, Run


def shown_lead(lead: Expr) -> int | str:
    return int(lead.value) if isinstance(lead, Num) else plain(lead)


@contextmanager
def _exactly(model: Model, statistic: Expr) -> Iterator[None]:
    """Around an exact method: what is beyond it may still be simulated."""
    try:
        if call := model.beyond(statistic):
            raise NotHypergeometricError(f"{quoted(plain(call))} is not hypergeometric")
        yield
    except (NotHypergeometricError, IrrationalError) as refusal:
        raise NotHypergeometricError(f"{refusal}; {CAN_BE_SIMULATED}") from None


class Game:
    """A rule for when a round ends. A statistic is a formula in the round's final counts and its length N."""

    def __init__(self, model: Model, lead: Expr, until: RuleText | None = None) -> None:
        self._model = model.having(lead=int(lead.value)) if isinstance(lead, Num) else model
        self._lead, self._until = lead, until

    @property
    def lead(self) -> int | str:
        return shown_lead(self._lead)

    def _varying(self) -> tuple[str, set[str]]:
        """Return what to call the rule in a message, and the index that it holds, if any."""
        if self._until:
            return f"the rule {quoted(self._until.text)}", {*filter(None, [self._until.index])}
        return f"the lead {self.lead}", variables(self._lead)

    def _fixed(self) -> Model:
        """Return the model, unless its rule holds an index."""
        name, indices = self._varying()
        if indices:
            raise InputError(f"{name} holds an index, so it serves only for a family or a table")
        return self._model

    def _playable(self) -> Model:
        (model := self._fixed()).require_ending()
        return model

    def _index(self, over: object) -> str:
        taken = {*self._model.faces, "N", "C", "p", "S", "F", "G", "oo", *FUNCTIONS}
        if (
            not (isinstance(over, str) and over.isascii() and over.isalpha() and len(over) < 20)
            or over in taken
        ):
            raise InputError(f"{quoted(over)} cannot name the index: use a letter such as r or d")
        name, indices = self._varying()
        if indices - {over}:
            raise InputError(f"{name} is not a formula in the index {over}")
        return over

    def _question(self, statistic: str, over: str) -> Question:
        over, settings = self._index(over), self._model.settings
        varied = {"lead": self._lead} if variables(self._lead) else {}
        if self._until and self._until.index:
            varied["index"] = Var(over)
        try:
            expr, refusal = self._model.statistic(statistic, over), ""
        except InputError as error:  # square brackets, perhaps, that are whole only from index 0 on
            expr, refusal = self._model.statistic(statistic, over, signed=False), str(error)
        if over in settings and over not in varied:
            if (fixed := getattr(self, over)) != 1:
                warnings.warn(f"the index {over} takes the place of {over}={fixed}", ProppWarning, 3)
            varied[over] = Var(over)
        elif not varied and over not in variables(expr):
            message = f"neither the statistic nor the game uses the index {over}, so all rows are equal"
            hint = f"; an index named {' or '.join(settings)} varies the game" * bool(settings)
            warnings.warn(message + hint, ProppWarning, 3)
        return Question(expr, over, varied, refusal, until=self._until.text if self._until else None)

    def mean(self, statistic: str) -> Value:
        """The expected value of the statistic at the end of a round."""
        with _exactly(self._model, expr := self._model.statistic(statistic)):
            return self._fixed().mean(expr)

    def variance(self, statistic: str) -> Value:
        """The variance of the statistic at the end of a round."""
        with _exactly(self._model, expr := self._model.statistic(statistic)):
            return self._fixed().variance(expr)

    def family(self, statistic: str, over: str, *, variance: bool = False) -> Family:
        """The means, or the variances, as the index ``over`` varies in the statistic, the lead or both.

        An index named ``lead``, or for a coin ``odds``, is that setting of the game.
        """
        question, variance = self._question(statistic, over), flag(variance, "variance")
        title = f"{self!r}.family({plain(question.statistic)!r}, over={over!r}{', variance=True' * variance})"
        with _exactly(self._model, question.statistic):
            return (
                self._model.variances(question, title)
                if variance
                else ComputedFamily(self._model.means(question), title)
            )

    def lengths(self, horizon: int) -> dict[int, mpq]:
        """The exact law of N: the chance of each length up to ``horizon`` that a round can have."""
        law = self._fixed().law(whole(horizon, "the horizon", 0), self._model.kept(()))
        return {key[-1]: chance for key, chance in law.items()}

    def outcomes(self, horizon: int) -> dict[tuple[int, ...], mpq]:
        """The exact law of the final counts, for the rounds no longer than ``horizon``."""
        law = self._fixed().law(whole(horizon, "the horizon", 0), self._model.faces)
        return {key[:-1]: chance for key, chance in law.items()}

    def play(
        self,
        rounds: Number | None = None,
        *,
        tosses: Number | None = None,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
        method: str = "bits",
    ) -> Rounds:
        """Play ``rounds`` rounds at random, or one unbroken stream of ``tosses`` tosses.

        One seed gives one result, whatever the threads, the executor or the processor. ``progress`` is
        called with the rounds, or the tosses, that were played since its last call. The method
        ``"cells"`` splits equal rounds by exact binomial draws, and so reaches far more of them.
        """
        from propp.games.rounds import Played, Rounds
        from propp.simulation.request import Run

        run = Run.of(rounds, tosses, seed, threads, executor, progress, method)
        return Rounds(Played.of(self._playable(), self._model.names, run), repr(self))

    def simulate(
        self,
        statistic: str | Callable[..., object],
        rounds: Number | None = None,
        *,
        tosses: Number | None = None,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
        method: str = "bits",
    ) -> Estimate:
        """Estimate the mean of a formula, or of a function that takes arrays of counts by their names.

        The other arguments are those of ``play``.
        """
        from propp.simulation.request import Run

        return simulate_all(
            self, [statistic], Run.of(rounds, tosses, seed, threads, executor, progress, method)
        )[0]

    def simulate_family(
        self,
        statistic: str,
        over: str,
        indices: range,
        rounds: Number,
        *,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> Iterator[Estimate]:
        """An estimate for each row of a family. Rows with the same lead share one batch of rounds."""
        from propp.games.simulated_table import simulate_rows
        from propp.simulation.request import Run

        question = self._question(statistic, over)
        return simulate_rows(self._model, question, indices, Run.of(rounds, None, seed, threads, executor))

    def _replay(
        self, statistic: object, path: object, labels: Labels, column: int | str | None, restart: object
    ) -> Replay:
        from propp.games.replay import replay_file
        from propp.games.rounds import measured

        expr, restart = (
            measured(self._model, statistic),
            None if restart is None else flag(restart, "restart"),
        )
        return replay_file(self._fixed(), expr, path, labels, column, restart)


def model_of(game: Game) -> Model:
    return game._model


def simulate_all(game: Game, statistics: Sequence[object], run: Run) -> list[Estimate]:
    """An estimate for each statistic, from the same rounds."""
    from propp.games.rounds import measured, simulate

    exprs = [measured(game._model, statistic) for statistic in statistics]
    return simulate(game._playable(), exprs, run)
