"""This module estimates many statistics from one batch, all at once."""

import math
from collections.abc import Iterator

import numpy as np

from propp.simulation.batch import Batch
from propp.simulation.estimates.estimate import Estimate
from propp.simulation.estimates.moments import Floats, student_quantile


def estimates(batch: Batch, values: Floats, weights: Floats) -> Iterator[Estimate]:
    """Yield an estimate for each row of finite values, which has a column an outcome. All rounds must end."""
    rounds = float(weights.sum())
    # In units of a power of two near a row's largest value, no square overflows or vanishes.
    units = np.ldexp(0.5, np.frexp(np.maximum(values.max(axis=1), -values.min(axis=1)))[1])
    with np.errstate(all="ignore"):
        scaled = values / units[:, None]
        # Measuring from the commonest value makes the mean of equal values exact.
        common = scaled[:, weights.argmax()]
        centres = common + ((scaled - common[:, None]) * weights).sum(axis=1) / rounds
        squares = ((scaled - centres[:, None]) ** 2 * weights).sum(axis=1)
        means = centres * units
        errors = np.sqrt(squares / (rounds - 1) / rounds) * units if rounds > 1 else units * math.inf
    quantile = student_quantile(int(rounds) - 1)
    for mean, stderr, row in zip(means.tolist(), errors.tolist(), values, strict=True):
        reach = quantile * stderr
        yield Estimate(mean, stderr, (mean - reach, mean + reach), (mean, mean), batch, [(row, weights)])
