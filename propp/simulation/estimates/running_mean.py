"""This module follows the running mean of a sample, as its rounds come in."""

from collections.abc import Iterator

import numpy as np

from propp.simulation.estimates.moments import Floats, Sample, summarize

_POINTS = 200
_FEWEST = 10  # simulated rounds: below this the band would swamp the picture


def _thinned(random: np.random.Generator, weights: Floats, share: float) -> Floats:
    """Keep each round with this chance. For a count beyond NumPy's binomial, a picture can use the normal."""
    vast = weights > 2**53
    kept = random.binomial(np.where(vast, 0, weights).astype(np.int64), share).astype(float)
    kept[vast] = random.normal(weights[vast] * share, np.sqrt(weights[vast] * share * (1 - share))).round()
    return kept


def _first_rounds(sample: Sample, seed: int | None, ordered: bool) -> Iterator[tuple[Floats, Floats]]:
    """Yield ever shorter beginnings of the sample. Simulated rounds get a random order, by thinning."""
    values, weights = map(np.concatenate, zip((np.empty(0),) * 2, *sample, strict=True))
    total = weights.sum()
    if ordered:
        sizes: list[int] = sorted(set(map(round, np.geomspace(2, total, _POINTS)))) if total > 1 else []
        yield from ((values[:size], weights[:size]) for size in reversed(sizes))
        return
    random, share = np.random.default_rng(seed), max(total, 2) ** (-1 / _POINTS)
    while weights.sum() >= max(2, min(_FEWEST, total / 10)):
        yield values, weights
        weights = _thinned(random, weights, share)
        values, weights = values[weights > 0], weights[weights > 0]


def running_means(sample: Sample, seed: int | None, ordered: bool) -> Floats:
    """Return three rows: numbers of finished rounds, their mean, and the radius of its 95% interval."""
    summaries = ((w.sum(), summarize([(values, w)])) for values, w in _first_rounds(sample, seed, ordered))
    points = [(rounds, found.mean, found.interval[1] - found.mean) for rounds, found in summaries]
    return np.array(points[::-1]).reshape(-1, 3).T
