"""A request to play, and the rounds that come of it."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from propp.algebra.approximate import Floats, floats
from propp.algebra.expression import Expr
from propp.errors import InputError, UndefinedError
from propp.numbers import reporter, whole
from propp.sampling.batch import Batch
from propp.sampling.chunk import Rule
from propp.sampling.estimate import Estimate
from propp.sampling.run import MAX_ROUNDS, MAX_THREADS, draw_seed, play
from propp.sampling.tally import Integers
from propp.sampling.unbroken import MAX_TOSSES, play_stream

if TYPE_CHECKING:
    from propp.games.game import Game

Progress = Callable[[int], None]


@dataclass(frozen=True)
class Run:
    """``size`` counts tosses if the run is one unbroken stream, and otherwise rounds."""

    size: int
    unbroken: bool
    seed: int
    threads: int | None
    executor: Executor | None
    progress: Progress

    @staticmethod
    def of(
        rounds: Any, tosses: Any, seed: Any, threads: Any, executor: Any = None, progress: Any = None
    ) -> "Run":
        if (rounds is None) == (tosses is None):
            raise InputError("give either the number of rounds or the number of tosses")
        unbroken = rounds is None
        return Run(
            whole(tosses, "the number of tosses", 1, MAX_TOSSES)
            if unbroken
            else whole(rounds, "the number of rounds", 1, MAX_ROUNDS),
            unbroken,
            draw_seed() if seed is None else whole(seed, "the seed", 0, 2**128 - 1),
            None if threads is None else whole(threads, "the number of threads", 1, MAX_THREADS),
            executor,
            reporter(progress),
        )

    def batch(self, rule: Rule, stream: int) -> Batch:
        player = play_stream if self.unbroken else partial(play, stream=stream)
        return player(
            rule,
            self.size,
            seed=self.seed,
            threads=self.threads,
            executor=self.executor,
            progress=self.progress,
        )


@dataclass(frozen=True, repr=False)
class Rounds:
    """Rounds that were played. Any number of statistics follow from them, and ``+`` merges two exactly."""

    _game: "Game"
    _lead: int
    _faces: tuple[str, ...]
    _batch: Batch

    @property
    def rounds(self) -> int:
        return self._batch.rounds

    @property
    def seed(self) -> int | None:
        return self._batch.seed

    @property
    def histogram(self) -> dict[int, int]:
        """The number of finished rounds of each length."""
        return self._batch.histogram

    def estimate(self, statistic: str) -> Estimate:
        expr = self._game._statistic(statistic)
        self._game._screen(expr, self._lead)
        return self._estimate(expr)

    def _estimate(self, statistic: Expr) -> Estimate:
        return self._batch.estimate(
            partial(statistic_values, statistic, self._faces),
            partial(self._game._bounds, statistic, self._lead),
        )

    def __add__(self, other: "Rounds") -> "Rounds":
        if not isinstance(other, Rounds):
            return NotImplemented
        return replace(self, _batch=self._batch + other._batch)

    def __repr__(self) -> str:
        return f"<{self.rounds} rounds of {self._game!r}>"


def statistic_values(statistic: Expr, faces: Sequence[str], counts: Sequence[Integers]) -> Floats:
    """``counts`` has a row for each of the faces, and may have one more for all the others."""
    try:
        return floats(statistic, dict(zip(faces, counts, strict=False)) | {"N": sum(counts[1:], counts[0])})
    except UndefinedError as cause:
        raise UndefinedError(f"the statistic is undefined in a round that was played: {cause}") from None
