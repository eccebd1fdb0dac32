"""Rounds of a game, played or recorded, and the estimates that follow from them."""

import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, overload

import numpy as np

from propp.base.balls import precision
from propp.base.machine import require
from propp.base.numbers import flag, quoted
from propp.errors import (
    Declined,
    DivergentError,
    InputError,
    LimitError,
    NotHypergeometricError,
    ProppWarning,
    UndecidedError,
    UndefinedError,
)
from propp.formula.arrays.evaluate import Floats, floats
from propp.formula.asymptotics import diverges
from propp.formula.balls import TIE_BITS, ball
from propp.formula.printing import plain
from propp.formula.tree import Expr, power, variables
from propp.games.model import Model, only_simulated
from propp.games.user_function import Function
from propp.simulation.batch import Batch
from propp.simulation.estimates.estimate import Estimate, estimate, withheld
from propp.simulation.request import Run
from propp.simulation.tally import Integers
from propp.syntax.statistic import is_condition

Statistic = Expr | Function
Range = tuple[float, float]

_TOLERANCE = 1e-9  # of a statistic's values; a huge batch needs a smaller one
_LONG = 2**24, 2**48  # rounds at which to see how fast a statistic grows
_INFINITE = {
    "mean": "no finite mean and no finite variance, so the average does not settle",
    "variance": "no finite variance, so the average settles slowly and is not nearly normal",
}


def measured(model: Model, statistic: object) -> Statistic:
    """A user's statistic: a formula, or a function of arrays."""
    return Function(statistic, model.names) if callable(statistic) else model.statistic(statistic)


def counts_in(statistic: Statistic) -> set[str]:
    return set(statistic.names) if isinstance(statistic, Function) else variables(statistic)


def _require_mean(model: Model, statistic: Expr) -> None:
    """Where no exact method can tell, two long rounds show whether the statistic outgrows their rarity."""
    if not only_simulated(statistic):
        with suppress(NotHypergeometricError):
            return model.require_mean(statistic)
    with suppress(Declined, UndefinedError):
        rounds = (model.long_round(size * model.scale**2) for size in _LONG)
        near, far = (abs(ball(statistic, at, 53)).log() + rarity for at, rarity in rounds)
        if far > near - 0.1:
            raise UndecidedError("it seems to grow faster than long rounds get rare")


def _has_no_mean(model: Model, statistic: Expr) -> bool:
    """Tell whether the mean of the absolute value is known to be infinite. False says nothing."""
    with precision(TIE_BITS):
        return (tail := model.tail()) is not None and diverges(statistic, *tail)


def _no_interval(model: Model, statistic: Expr) -> tuple[str | None, str | None]:
    """Why the variance is known to be infinite, or else why it is in doubt. Each is None if it is not."""
    name, doubt, within_limits = quoted(plain(statistic)), None, True
    for moment, expr in (("mean", statistic), ("variance", power(statistic, 2))):
        infinite = False
        try:
            if within_limits:
                _require_mean(model, expr)
        except DivergentError:
            infinite = True
        except UndefinedError:
            raise
        except UndecidedError as cause:
            reason = str(cause).replace("the mean may not exist: ", "")
            doubt = doubt or f"{name} may have no finite {moment}, so trust its interval with care: {reason}"
        except (InputError, LimitError):
            within_limits = False
        if infinite or _has_no_mean(model, expr):
            return f"{name} has {_INFINITE[moment]}", None
    return None, doubt


def screen(model: Model, statistic: Statistic, *, warn: bool = True) -> str | None:
    """Refuse a pole that a round can meet. If the variance is known to be infinite, give that as a reason."""
    if isinstance(statistic, Function):
        return None
    reason, doubt = _no_interval(model, statistic)
    if warn and (message := f"{reason}; no 95% interval is given" if reason else doubt):
        warnings.warn(message, ProppWarning, stacklevel=3)
    return reason


def statistic_range(statistic: Statistic, of_formula: Callable[[Expr], Range]) -> Range:
    """Bounds for unfinished rounds. ``of_formula`` gives those of a formula that exact methods take."""
    if not isinstance(statistic, Function) and is_condition(statistic):
        return 0, 1
    if isinstance(statistic, Function) or only_simulated(statistic):
        return -np.inf, np.inf
    return of_formula(statistic)


@dataclass(frozen=True)
class Played:
    """A batch of rounds, with what it takes to measure a statistic on them."""

    model: Model
    faces: tuple[str, ...]
    """The names of the outcomes' rows: the kept faces, and then any patterns."""
    batch: Batch

    @staticmethod
    def of(model: Model, wanted: Collection[str], run: Run, stream: int = 0) -> "Played":
        faces = model.kept(wanted)
        return Played(model, faces, run.batch(model.sampler(faces), stream))

    def estimate(self, statistic: Statistic) -> Estimate:
        tolerance, parts = (
            min(_TOLERANCE, max(1e-14, 0.01 / (self.batch.rounds + 1) ** 0.5)),
            self.batch.outcomes,
        )
        values = partial(statistic_values, statistic, self.faces, tolerance=tolerance)
        if isinstance(statistic, Function) and parts:  # it is promised one call
            ready = iter(values(list(np.concatenate([part.counts for part in parts], axis=1))))
            return estimate(self.batch, lambda counts: np.fromiter(ready, float, len(counts[0])), keep=True)
        bounds = partial(statistic_range, statistic, self.model.bounds)
        return estimate(self.batch, values, bounds)


@dataclass(frozen=True, repr=False)
class Rounds:
    """Rounds that were played. Any number of statistics follow from them, and ``+`` merges two exactly."""

    _played: Played
    _title: str

    @property
    def rounds(self) -> int:
        return self._played.batch.rounds

    @property
    def seed(self) -> int | None:
        return self._played.batch.seed

    @property
    def histogram(self) -> dict[int, int]:
        """The number of finished rounds of each length."""
        return self._played.batch.histogram

    @overload
    def counts(self, *, distinct: Literal[False] = False) -> Integers: ...

    @overload
    def counts(self, *, distinct: Literal[True]) -> tuple[Integers, Integers]: ...

    def counts(self, *, distinct: bool = False) -> Integers | tuple[Integers, Integers]:
        """The final counts of the finished rounds: a row for each round, and a column for each face.

        The rows are in order of length, not of play. They are int64, or Python ints if a round has 2^62
        tosses or more. With ``distinct``, each row comes once, and a second array has how many rounds had it.
        """
        parts, faces = self._played.batch.outcomes, len(self._played.model.faces)
        size = sum(map(len, parts))
        require(16 * size * (faces + 1), "the distinct counts of these rounds")
        rows = np.concatenate([np.empty((0, faces), np.int64), *(part.counts[:faces].T for part in parts)])
        times = np.concatenate([np.empty(0, np.int64), *(part.multiplicities for part in parts)])
        if flag(distinct, "distinct"):
            return rows, times
        rounds = sum(times.tolist())
        require(8 * faces * rounds, f"without distinct=True, the counts of {quoted(rounds)} rounds")
        return np.repeat(rows, times.astype(np.int64), axis=0)

    def estimate(self, statistic: str | Callable[..., object]) -> Estimate:
        expr = measured(self._played.model, statistic)
        reason = screen(self._played.model, expr)
        return withheld(self._played.estimate(expr), reason)

    def __add__(self, other: "Rounds") -> "Rounds":
        if not isinstance(other, Rounds):
            return NotImplemented
        return Rounds(replace(self._played, batch=self._played.batch + other._played.batch), self._title)

    def __repr__(self) -> str:
        return f"<{self.rounds} rounds of {self._title}>"


def statistic_values(
    statistic: Statistic, faces: Sequence[str], counts: Sequence[Integers], tolerance: float = _TOLERANCE
) -> Floats:
    """``counts`` has a row for each of these faces or patterns, and may have one more for the rest of N."""
    at = dict(zip(faces, counts, strict=False)) | {"N": sum(counts[1:], counts[0])}
    try:
        return (
            statistic(at) if isinstance(statistic, Function) else floats(statistic, at, tolerance=tolerance)
        )
    except UndefinedError as cause:
        raise UndefinedError(f"the statistic is undefined in a round that was played: {cause}") from None


def simulate(model: Model, statistics: Sequence[Statistic], run: Run) -> list[Estimate]:
    """The statistics share their rounds."""
    reasons = [screen(model, statistic) for statistic in statistics]
    played = Played.of(model, set().union(*map(counts_in, statistics)), run)
    return list(map(withheld, map(played.estimate, statistics), reasons))
