"""This module finds the mean, the standard error and the 95% interval of weighted values."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propp.errors import InputError

Floats = NDArray[np.float64]
Sample = Iterable[tuple[Floats, Floats]]
"""A sample comes in pieces. Each has finite values, and the number of rounds that had each of them."""

NORMAL_QUANTILE = 1.959963984540054
STUDENT_QUANTILES = (math.inf, 12.706205, 4.302653, 3.182447, 2.776446, 2.570582, 2.446912, 2.364625)
_VAST = 1e17  # rounds: from here on the interval allows for the rounding of the mean


class Summary(NamedTuple):
    mean: float
    stderr: float
    interval: tuple[float, float]
    mean_range: tuple[float, float]


class _Sums(NamedTuple):
    """The mean is centre * unit, and the sum of the squares about it is squares * unit^2."""

    rounds: float
    unit: float
    centre: float
    squares: float


def summarize(sample: Sample, unfinished: int = 0, low: float = 0, high: float = 0) -> Summary:
    """Summarize a sample, and ``unfinished`` more values that are only known to lie in [low, high]."""
    known = [_sums(values, weights) for values, weights in sample if len(values)]
    if not unfinished:
        return _pooled(known)
    if not low <= high:
        raise InputError("the bounds of a statistic must be two numbers in order")

    def filled(value: float) -> Summary:
        if not math.isfinite(value):
            return Summary(value, math.inf, (value, value), (value, value))
        return _pooled([*known, _sums(np.array([value], float), np.array([unfinished], float))])

    guess = min(max(_pooled(known).mean, low), high) if known else low / 2 + high / 2
    least, middle, most = filled(low), filled(guess), filled(high)
    interval = min(least.interval[0], middle.interval[0]), max(most.interval[1], middle.interval[1])
    return Summary(middle.mean, middle.stderr, interval, (least.mean, most.mean))


def student_quantile(freedom: int) -> float:
    """Return the 97.5% point of Student's t, to five digits: a table, then its expansion in 1/freedom."""
    if freedom < len(STUDENT_QUANTILES):
        return STUDENT_QUANTILES[freedom]
    z = NORMAL_QUANTILE
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return math.fsum(term / freedom**power for power, term in enumerate(terms))


def _sums(values: Floats, weights: Floats, least_unit: float = 0) -> _Sums:
    """Sum a piece in units of a power of 2 near its largest value, so no square overflows or vanishes."""
    rounds, largest = float(weights.sum()), float(max(values.max(), -values.min(), least_unit, math.ulp(0)))
    unit = math.ldexp(0.5, math.frexp(largest)[1])
    with np.errstate(under="ignore"):
        work = values / unit  # the one array that is needed, as a record may have millions of rounds
        # Measuring from the commonest value makes the mean of equal values exact.
        common = float(work[weights.argmax()])
        work -= common
        work *= weights
        centre = common + float(work.sum()) / rounds
        np.divide(values, unit, out=work)
        work -= centre
        work *= work
        work *= weights
        return _Sums(rounds, unit, centre, float(work.sum()))


def _pooled(pieces: Sequence[_Sums]) -> Summary:
    """Pool the pieces. The sum of squares is that between the pieces' means plus that within them."""
    if not pieces:
        return Summary(math.nan, math.nan, (math.nan, math.nan), (math.nan, math.nan))
    sizes, units, centres, within = np.array(pieces).T
    with np.errstate(under="ignore"):
        rounds, unit, centre, squares = _sums(centres * units, sizes, units.max())
        squares += float((within * (units / unit) ** 2).sum())
    mean = centre * unit
    stderr = math.sqrt(squares / (rounds - 1) / rounds) * unit if rounds > 1 else math.inf
    reach = student_quantile(int(rounds) - 1) * stderr
    if stderr and rounds > _VAST:
        reach += 2 * math.ulp(mean)
    return Summary(mean, stderr, (mean - reach, mean + reach), (mean, mean))
