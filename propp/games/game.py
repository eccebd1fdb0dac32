"""The front door that coins and dice share."""

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from propp.algebra.approximate import Floats, floats
from propp.algebra.evaluate import evaluate
from propp.algebra.expression import Expr, Num, num, power, substitute, variables
from propp.algebra.parser import FUNCTIONS, parse
from propp.algebra.printing import plain
from propp.errors import DivergentError, InputError, LimitError, ProppWarning, UndefinedError
from propp.exact.family import Family, Variances
from propp.exact.value import Value
from propp.numbers import MAX_INDEX, Number, index_range, quoted, whole
from propp.sampling.batch import Batch
from propp.sampling.chunk import Rule
from propp.sampling.estimate import Estimate
from propp.sampling.run import MAX_ROUNDS, MAX_THREADS, draw_seed, play
from propp.sampling.tally import Integers

Progress = Callable[[int], None]


def _lead(lead: Any) -> Expr:
    if not isinstance(lead, str) or re.fullmatch(r"[-0-9eE._/ ]*", lead):
        return num(whole(lead, "the lead", 1))
    expr = parse(lead, None)
    if len(variables(expr)) > 1:
        raise InputError(f"the lead {quoted(lead)} may hold only one index")
    return expr if variables(expr) else num(whole(evaluate(expr, {}), "the lead", 1))


class Game(ABC):
    """A rule for when a round ends. A statistic is a formula in the round's final counts and its length N."""

    _faces: tuple[str, ...]
    """The names of the counts."""

    def __init__(self, lead: Number) -> None:
        self._lead = _lead(lead)

    @property
    def lead(self) -> int | str:
        return int(self._lead.value) if isinstance(self._lead, Num) else plain(self._lead)

    @abstractmethod
    def _mean(self, statistic: Expr, lead: int) -> Value: ...

    @abstractmethod
    def _variance(self, statistic: Expr, lead: int) -> Value: ...

    @abstractmethod
    def _family(self, statistic: Expr, over: str) -> Family: ...

    @abstractmethod
    def _rule(self, lead: int) -> Rule: ...

    @abstractmethod
    def _require_mean(self, statistic: Expr, lead: int) -> None:
        """Raise UndefinedError or DivergentError if it is plain that the statistic has no mean."""

    def _bounds(self, statistic: Expr, lead: int) -> tuple[float, float]:
        """The range of the statistic over all rounds."""
        return -float("inf"), float("inf")

    def _statistic(self, text: str, over: str | None = None) -> Expr:
        return parse(text, [*self._faces, "N", *([over] if over else [])])

    def _fixed_lead(self) -> int:
        if not isinstance(self._lead, Num):
            raise InputError(
                f"the lead {self.lead} holds an index, so it serves only for a family or a table"
            )
        return int(self._lead.value)

    def _row(self, statistic: Expr, over: str, index: int) -> tuple[Expr, int]:
        """The statistic and the lead at one index."""
        lead = whole(evaluate(self._lead, {over: index}), f"the lead at {over} = {index}", 1)
        return substitute(statistic, {over: num(index)}), lead

    def _index(self, over: Any) -> str:
        taken = {*self._faces, "N", "C", "p", "S", "F", "G", "oo", *FUNCTIONS}
        if (
            not (isinstance(over, str) and over.isascii() and over.isalpha() and len(over) < 20)
            or over in taken
        ):
            raise InputError(f"{quoted(over)} cannot name the index: use a letter such as r or d")
        if variables(self._lead) - {over}:
            raise InputError(f"the lead {self.lead} is not a formula in the index {over}")
        return over

    def mean(self, statistic: str) -> Value:
        """The expected value of the statistic at the end of a round."""
        return self._mean(self._statistic(statistic), self._fixed_lead())

    def variance(self, statistic: str) -> Value:
        """The variance of the statistic at the end of a round."""
        return self._variance(self._statistic(statistic), self._fixed_lead())

    def family(self, statistic: str, over: str, *, variance: bool = False) -> Family:
        """The means, or the variances, as the index ``over`` varies in the statistic, the lead or both."""
        expr = self._statistic(statistic, self._index(over))
        return self._variances(expr, over) if variance else self._family(expr, over)

    def _variances(self, statistic: Expr, over: str) -> Family:
        return Variances(self._family(statistic, over), self._family(power(statistic, 2), over))

    def play(
        self,
        rounds: Number,
        *,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> "Rounds":
        """Play rounds at random. One seed gives one result, whatever the threads or the processor."""
        return self._play(self._fixed_lead(), 0, rounds, seed, threads, executor, progress)

    def _play(
        self,
        lead: int,
        stream: int,
        rounds: Number,
        seed: Any,
        threads: Any,
        executor: Executor | None,
        progress: Progress | None,
    ) -> "Rounds":
        batch = play(
            self._rule(lead),
            whole(rounds, "the number of rounds", 1, MAX_ROUNDS),
            seed=None if seed is None else whole(seed, "the seed", 0, 2**128 - 1),
            stream=stream,
            threads=None if threads is None else whole(threads, "the number of threads", 1, MAX_THREADS),
            executor=executor,
            progress=progress,
        )
        return Rounds(self, lead, batch)

    def simulate(
        self,
        statistic: str,
        rounds: Number,
        *,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Estimate:
        """Estimate the mean of the statistic from random rounds."""
        expr = self._statistic(statistic)
        self._screen(expr, self._fixed_lead())
        return self.play(rounds, seed=seed, threads=threads, executor=executor, progress=progress)._estimate(
            expr
        )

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
        expr, seed = self._statistic(statistic, self._index(over)), draw_seed() if seed is None else seed
        for index in {*index_range(indices, -MAX_INDEX)[:1], *indices[-1:]}:
            row = self._row(expr, over, index)
            self._screen(*row)
            self._rule(row[1]).chunks(whole(rounds, "the number of rounds", 1, MAX_ROUNDS))

        def estimates() -> Iterator[Estimate]:
            played = None
            for index in indices:
                row, lead = self._row(expr, over, index)
                if played is None or played._lead != lead:
                    played = self._play(lead, lead, rounds, seed, threads, executor, None)
                yield played._estimate(row)

        return estimates()

    def _screen(self, statistic: Expr, lead: int) -> None:
        """Refuse a pole that a round can meet, and warn where the usual error bars mean nothing."""
        for moment, expr in (("mean", statistic), ("variance", power(statistic, 2))):
            try:
                self._require_mean(expr, lead)
            except DivergentError:
                message = f"{quoted(plain(statistic))} has no finite {moment}"
                consequence = (
                    "the average does not settle" if moment == "mean" else "the average settles slowly"
                )
                extra = " and no finite variance" * (moment == "mean")
                warnings.warn(
                    f"{message}{extra}: {consequence}, and its standard error and interval cannot be trusted",
                    ProppWarning,
                    stacklevel=3,
                )
                return
            except UndefinedError:
                raise
            except (InputError, LimitError):
                return


@dataclass(frozen=True, repr=False)
class Rounds:
    """Rounds that were played. Any number of statistics follow from them, and ``+`` merges two exactly."""

    _game: Game
    _lead: int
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
            lambda counts: statistic_values(statistic, self._game._faces, counts),
            lambda: self._game._bounds(statistic, self._lead),
        )

    def __add__(self, other: "Rounds") -> "Rounds":
        if not isinstance(other, Rounds):
            return NotImplemented
        return Rounds(self._game, self._lead, self._batch + other._batch)

    def __repr__(self) -> str:
        return f"<{self.rounds} rounds of {self._game!r}>"


def statistic_values(statistic: Expr, faces: Sequence[str], counts: Sequence[Integers]) -> Floats:
    try:
        return floats(statistic, dict(zip(faces, counts, strict=True)) | {"N": sum(counts[1:], counts[0])})
    except UndefinedError as cause:
        raise UndefinedError(f"the statistic is undefined in a round that was played: {cause}") from None
