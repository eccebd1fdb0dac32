"""An estimate for each row of a family."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import lru_cache

import numpy as np

from propp.algebra.arrays import Floats, floats
from propp.algebra.expression import variables
from propp.errors import ProppError
from propp.games.leads import Indexed
from propp.games.model import Model
from propp.games.rounds import Played, screen
from propp.numbers import MAX_INDEX, index_range
from propp.sampling import many
from propp.sampling.chunk import Rule
from propp.sampling.estimate import Estimate, withheld
from propp.sampling.moments import summarize
from propp.sampling.request import Run
from propp.sampling.series import batches

_BLOCK = 2**15  # values at a time, so that the arrays stay in the cache
_FIRST_ROWS = 16  # and then twice as many each time, so that the first come soon
_FAR = 2**24, 2**24 + 1, 2**48, 2**48 + 1  # sizes of rounds, of both parities
_SCREENED = 2**10  # rows at a time


def simulate_rows(model: Model, rows: Indexed, indices: range, run: Run) -> Iterator[Estimate]:
    """The ends of the range are refused at once. Neighbours with one game share their rounds."""
    faces, wary = model.kept(variables(rows.statistic)), False
    for index in {*index_range(indices, -MAX_INDEX)[:1], *indices[-1:]}:
        (statistic, lead), here = rows.row(index), model.at(rows.over, index)
        wary |= screen(here, statistic, lead) is not None
        here.rule(lead, faces).chunks(run.size)
    return _estimates(model, rows, indices, faces, run, wary)


def _stretches(model: Model, rows: Indexed, indices: range) -> Iterator[tuple[Model, int, range]]:
    """Each longest stretch of rows that have one game, with its model and its lead."""

    @lru_cache(maxsize=1)
    def game(index: int) -> tuple[Model, int]:
        return model.at(rows.over, index), rows.lead_at(index)

    while indices:
        (here, lead), length = game(indices[0]), 1
        if here is model and rows.over not in variables(rows.lead):
            length = len(indices)
        with suppress(ProppError):  # a row that is refused begins the next stretch
            while length < len(indices) and here is model and game(indices[length]) == (here, lead):
                length += 1
        yield here, lead, indices[:length]
        indices = indices[length:]


def _estimates(
    model: Model, rows: Indexed, indices: range, faces: tuple[str, ...], run: Run, wary: bool
) -> Iterator[Estimate]:
    """A forked child inherits none of the threads that play ahead, so it starts anew from its row."""
    waiting: deque[tuple[Model, int, range]] = deque()

    def games() -> Iterator[tuple[Rule, int]]:
        for here, lead, stretch in _stretches(model, rows, indices):
            waiting.append((here, lead, stretch))
            yield here.rule(lead, faces), lead

    process, left = os.getpid(), indices
    with closing(batches(games(), run)) as played:
        for batch in played:
            here, lead, stretch = waiting.popleft()
            estimates = _measured(Played(here, lead, faces, batch), rows, stretch)
            yield from map(withheld, estimates, _reasons(here, lead, rows, stretch, wary))
            left = left[len(stretch) :]
            if os.getpid() != process:
                yield from _estimates(model, rows, left, faces, run, wary)
                return


def _reasons(model: Model, lead: int, rows: Indexed, indices: range, wary: bool) -> Iterator[str | None]:
    """For each row, why it has no interval, or None.

    Screening costs far more than a row does. So a row that does not grow in vast rounds is passed, unless
    the table is ``wary`` because one of its ends has no interval.
    """
    rounds = [model.long_round(lead, size)[0] for size in _FAR]
    counts = {name: np.array([at[name] for at in rounds], object) for name in rounds[0]}
    for first in range(0, len(indices), _SCREENED):
        block = indices[first : first + _SCREENED]
        try:
            sizes = abs(floats(rows.statistic, counts | {rows.over: np.array(block, object)[:, None]}))
            near, far = np.broadcast_to(sizes, (len(block), 4)).reshape(-1, 2, 2).max(axis=2).T
            level = np.isfinite(far) & (far / 2 <= near)
        except (ProppError, OverflowError):
            level = np.zeros(len(block), bool)
        for index, passed in zip(block, level, strict=True):
            yield None if passed and not wary else screen(model, rows.row(index)[0], lead, warn=False)


def _values(played: Played, rows: Indexed, block: range) -> Floats | None:
    """A row for each index and a column for each outcome, or None if some value is not a finite float."""
    index = {rows.over: np.array(block, object)[:, None]}
    parts = [np.empty((len(block), 0))]
    for part in played.batch.outcomes:
        counts = dict(zip(played.faces, part.counts, strict=False)) | {"N": part.lengths}
        try:
            parts.append(floats(rows.statistic, counts | index))
        except (ProppError, OverflowError):
            return None
    values = parts[1] if len(parts) == 2 else np.concatenate(parts, axis=1)
    return values if np.isfinite(values).all() else None


def _measured(played: Played, rows: Indexed, indices: range) -> Iterator[Estimate]:
    """A block that has a fault is done row by row, so that the rows before the fault come out."""
    batch, size = played.batch, _FIRST_ROWS
    weights = np.concatenate([np.empty(0), *(part.multiplicities.astype(float) for part in batch.outcomes)])
    while indices:
        size = min(2 * size, 1 + _BLOCK // (1 + len(weights)))
        block, indices = indices[:size], indices[size:]
        if (values := _values(played, rows, block)) is None:
            yield from (played.estimate(rows.row(index)[0]) for index in block)
        elif not batch.unfinished:
            yield from many.estimates(batch, values, weights)
        else:
            for index, row in zip(block, values, strict=True):
                low, high = played.model.bounds(rows.row(index)[0], played.lead)
                sample = [(row, weights)]
                yield Estimate(*summarize(sample, batch.unfinished, low, high), batch, sample)
