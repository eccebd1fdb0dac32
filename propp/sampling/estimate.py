"""What a batch says about the mean of one statistic."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from propp.sampling.batch import Batch

ROUNDING_ULPS = 16  # a standard error this small is the statistic's rounding, not its spread


@dataclass(frozen=True)
class Estimate:
    """A sample mean with its standard error and its 95% interval.

    One round has an infinite standard error. If all rounds gave one value it is 0 and the
    interval is a point: the sample then says nothing about outcomes that it did not meet.
    ``_mean_range`` holds the least and the greatest sample mean that unfinished rounds could
    lead to, and the interval reaches out from both.
    """

    mean: float
    stderr: float
    interval: tuple[float, float]
    _mean_range: tuple[float, float] = field(repr=False)
    _batch: "Batch" = field(repr=False)

    @property
    def rounds(self) -> int:
        return self._batch.rounds

    @property
    def tosses(self) -> int:
        return self._batch.tosses

    @property
    def seed(self) -> int | None:
        return self._batch.seed

    @property
    def drawn(self) -> int:
        return self._batch.drawn

    @property
    def unfinished(self) -> int:
        return self._batch.unfinished

    @property
    def histogram(self) -> dict[int, int]:
        return self._batch.histogram

    def z(self, exact: float) -> float | None:
        """By how many standard errors the sample lies above ``exact``, or None if that has no meaning.

        Unfinished rounds count as close to ``exact`` as their bounds allow.
        """
        low, high = self._mean_range
        if not all(map(math.isfinite, (low, high, self.stderr, exact))):
            return None
        if self.stderr <= ROUNDING_ULPS * math.ulp(self.mean):
            return None
        return (min(max(exact, low), high) - exact) / self.stderr
