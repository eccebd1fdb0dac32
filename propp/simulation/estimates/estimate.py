"""This module estimates the mean of one statistic from a batch of rounds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, SupportsFloat, TypeVar

import numpy as np
from numpy.typing import NDArray

from propp.base.extras import extra
from propp.base.numbers import quoted
from propp.errors import InputError, LimitError, UndefinedError
from propp.simulation.batch import Batch
from propp.simulation.estimates.moments import Floats, Sample, summarize
from propp.simulation.estimates.running_mean import running_means
from propp.simulation.estimates.running_plot import draw_running
from propp.simulation.tally import Integers, Outcomes
from propp.syntax import latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Statistic = Callable[[Sequence[Integers]], NDArray[np.float64]]
"""A statistic takes one array of final counts for each face, and gives the value of each outcome."""

_SLICE = 2**16  # outcomes
ROUNDING_ULPS = 16  # a standard error this small is the statistic's rounding, not its spread


def _exact_float(exact: SupportsFloat) -> float:
    try:
        return float(exact)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the exact value must fit a float, and {quoted(exact)} does not") from None


@dataclass(frozen=True, repr=False)
class Estimate:
    """An estimate is a sample mean with its standard error and its 95% interval.

    With no round all three are NaN.
    One round has an infinite standard error. If all rounds gave one value it is 0 and the
    interval is a point: the sample then says nothing about outcomes that it did not meet.
    ``_mean_range`` holds the least and the greatest sample mean that unfinished rounds could
    lead to, and the interval reaches out from both.
    Where the variance is known to be infinite, so is the standard error. The ends of the interval are then
    NaN, and ``no_interval`` says why.
    """

    mean: float
    stderr: float
    interval: tuple[float, float]
    _mean_range: tuple[float, float] = field(repr=False)
    _batch: Batch = field(repr=False)
    _sample: Sample = field(repr=False, compare=False)
    """The sample holds the statistic's values on the finished rounds. It can be read more than once."""
    no_interval: str | None = field(default=None, repr=False, kw_only=True)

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
    def longest(self) -> int:
        """This is the length of the longest round that ended."""
        return self._batch.longest

    @property
    def left_over(self) -> int:
        """This counts the tosses after the last whole round of a stream or a record."""
        return self._batch.tally.left_over

    @property
    def histogram(self) -> dict[int, int]:
        return self._batch.histogram

    def z(self, exact: SupportsFloat) -> float | None:
        """Return by how many standard errors the sample lies above ``exact``, or None if that is meaningless.

        Unfinished rounds count as close to ``exact`` as their bounds allow.
        """
        exact = _exact_float(exact)
        low, high = self._mean_range
        if not all(map(math.isfinite, (low, high, self.stderr, exact))):
            return None
        if self.stderr <= ROUNDING_ULPS * math.ulp(self.mean):
            return None
        return (min(max(exact, low), high) - exact) / self.stderr

    def plot(self, exact: SupportsFloat | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the running mean with its 95% band, and the ``exact`` mean if that is given.

        The picture goes on the Matplotlib axes ``ax``, or on new ones, and the axes are returned.
        """
        level = None if exact is None else _exact_float(exact)
        panel: Axes = ax or extra("matplotlib.pyplot", "plot", "a plot").subplots(layout="constrained")[1]
        draw_running(panel, running(self), level, band=not self.no_interval, unfinished=bool(self.unfinished))
        panel.set_xlabel("rounds" if isinstance(self, Replay) else "rounds, in a random order")
        panel.set_ylabel("mean")
        return panel

    def __repr__(self) -> str:
        shown = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        shown |= {"no_interval": self.no_interval} if self.no_interval else {}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    def _repr_latex_(self) -> str:
        if self.no_interval and math.isfinite(self.mean):
            mean = latex.decimal(f"{self.mean:.6g}")
            return f"${mean}$, with no interval: {latex.escaped(self.no_interval)}"
        if not (math.isfinite(self.mean) and math.isfinite(self.stderr)):
            return f"no estimate with a finite error, from {self.rounds} rounds"
        spread = abs(self.mean) / self.stderr if self.stderr else 1e15
        digits = min(17, 2 + max(0, int(math.log10(spread or 1))))
        mean, stderr = map(latex.decimal, (f"{self.mean:.{digits + 1}g}", f"{self.stderr:.2g}"))
        return rf"${mean} \pm {stderr}$"


@dataclass(frozen=True, repr=False)
class Replay(Estimate):
    """A replay is the estimate from a record. ``read`` says how the file was understood."""

    read: str
    edges: int
    blanks: int

    @property
    def outcomes(self) -> int:
        """This counts the tosses or rolls that were read, without the edge landings and the blanks."""
        return self.tosses


_AnyEstimate = TypeVar("_AnyEstimate", bound=Estimate)


def withheld(estimate: _AnyEstimate, reason: str | None) -> _AnyEstimate:
    """Return the estimate without its error bars, if there is a reason why its variance is infinite."""
    if reason is None:
        return estimate
    stderr = math.nan if math.isnan(estimate.mean) else math.inf
    return replace(estimate, stderr=stderr, interval=(math.nan, math.nan), no_interval=reason)


def values_of(statistic: Statistic, part: Outcomes) -> NDArray[np.float64]:
    too_large = "the statistic is infinite, or beyond the range of a float, in a round that was played"
    try:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(np.asarray(statistic(tuple(part.counts)), np.float64), len(part))
    except OverflowError:
        raise LimitError(too_large) from None
    except ZeroDivisionError:
        raise UndefinedError("the statistic divides by zero in a round that was played") from None
    if np.isnan(values).any():
        raise UndefinedError("the statistic has no value as a float in a round that was played")
    if np.isinf(values).any():
        raise LimitError(too_large)
    return values


@dataclass(frozen=True)
class _Slices:
    """This sample is computed as it is read, since a batch may have millions of outcomes."""

    batch: Batch
    statistic: Statistic

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        for part in self.batch.outcomes:
            for first in range(0, len(part), _SLICE):
                places = slice(first, first + _SLICE)
                some = Outcomes(part.counts[:, places], part.multiplicities[places])
                yield values_of(self.statistic, some), some.multiplicities.astype(np.float64)


def estimate(
    batch: Batch,
    statistic: Statistic,
    bounds: Callable[[], tuple[float, float]] | None = None,
    *,
    keep: bool = False,
) -> Estimate:
    """Estimate the mean of a statistic.

    It is called on slices of ``outcomes``, in order, and again for a plot unless its values are to be kept.
    Its int64 arrays wrap around on overflow, so it should convert them before it multiplies. ``bounds`` gives
    its range on unfinished rounds and is called only if there are some.
    """
    slices = _Slices(batch, statistic)
    sample = list(slices) if keep or batch.tally.size <= _SLICE else slices
    low, high = bounds() if bounds is not None and batch.unfinished else (-math.inf, math.inf)
    return Estimate(*summarize(sample, batch.unfinished, low, high), batch, sample)


def same_rounds(one: Estimate, other: Estimate) -> bool:
    return one._batch is other._batch


def running(estimate: Estimate) -> Floats:
    """Return the running means of an estimate. Only a record has its rounds in order."""
    return running_means(estimate._sample, estimate.seed, ordered=isinstance(estimate, Replay))
