"""An estimate for each row of a family."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import lru_cache

import numpy as np

from propp.base.numbers import MAX_INDEX, index_range
from propp.errors import Declined, ProppError
from propp.formula.arrays.evaluate import Floats, floats
from propp.formula.tree import variables
from propp.games.model import Model
from propp.games.question import Question
from propp.games.rounds import Played, screen
from propp.simulation.chunk import Sampler
from propp.simulation.estimates import many_statistics
from propp.simulation.estimates.estimate import Estimate, withheld
from propp.simulation.estimates.moments import summarize
from propp.simulation.many_games import batches
from propp.simulation.request import Run

_BLOCK = 2**15  # values at a time, so that the arrays stay in the cache
_FIRST_ROWS = 16  # and then twice as many each time, so that the first come soon
_FAR = 2**24, 2**24 + 1, 2**48, 2**48 + 1  # sizes of rounds, of both parities
_SCREENED = 2**10  # rows at a time


def simulate_rows(model: Model, question: Question, indices: range, run: Run) -> Iterator[Estimate]:
    """The ends of the range are refused at once. Neighbours with one game share their rounds."""
    wanted, wary = variables(question.statistic), False
    for index in {*index_range(indices, -MAX_INDEX)[:1], *indices[-1:]}:
        here = model.at(question, index)
        wary |= screen(here, question.statistic_at(index)) is not None
        here.sampler(here.kept(wanted)).chunks(run.size)
    return _estimates(model, question, indices, run, wary)


def _stretches(model: Model, question: Question, indices: range) -> Iterator[tuple[Model, range]]:
    """Yield each longest stretch of rows that have one game, with its model."""
    game = lru_cache(maxsize=1)(lambda index: model.at(question, index))
    while indices:
        first = game(indices[0])
        length = len(indices) if first is model else 1
        with suppress(ProppError):  # a row that is refused begins the next stretch
            while length < len(indices) and game(indices[length]).rule == first.rule:
                length += 1
        yield first, indices[:length]
        indices = indices[length:]


def _estimates(model: Model, question: Question, indices: range, run: Run, wary: bool) -> Iterator[Estimate]:
    """A forked child inherits none of the threads that play ahead, so it starts anew from its row."""
    waiting: deque[tuple[Model, range]] = deque()
    wanted = variables(question.statistic)

    def games() -> Iterator[tuple[Sampler, int]]:
        for here, stretch in _stretches(model, question, indices):
            waiting.append((here, stretch))
            yield here.sampler(here.kept(wanted)), here.scale

    process, left = os.getpid(), indices
    with closing(batches(games(), run)) as played:
        for batch in played:
            here, stretch = waiting.popleft()
            estimates = _measured(Played(here, here.kept(wanted), batch), question, stretch)
            yield from map(withheld, estimates, _reasons(here, question, stretch, wary))
            left = left[len(stretch) :]
            if os.getpid() != process:
                yield from _estimates(model, question, left, run, wary)
                return


def _reasons(model: Model, question: Question, indices: range, wary: bool) -> Iterator[str | None]:
    """For each row, why it has no interval, or None.

    Screening costs far more than a row does. So a row that does not grow in vast rounds is passed, unless
    the table is ``wary`` because one of its ends has no interval.
    """
    try:
        rounds = [model.long_round(size)[0] for size in _FAR]
    except Declined:
        yield from (screen(model, question.statistic_at(index), warn=False) for index in indices)
        return
    counts = {name: np.array([at[name] for at in rounds], object) for name in rounds[0]}
    for first in range(0, len(indices), _SCREENED):
        block = indices[first : first + _SCREENED]
        try:
            sizes = abs(
                floats(question.statistic, counts | {question.over: np.array(block, object)[:, None]})
            )
            near, far = np.broadcast_to(sizes, (len(block), 4)).reshape(-1, 2, 2).max(axis=2).T
            level = np.isfinite(far) & (far / 2 <= near)
        except (ProppError, OverflowError):
            level = np.zeros(len(block), bool)
        for index, passed in zip(block, level, strict=True):
            yield None if passed and not wary else screen(model, question.statistic_at(index), warn=False)


def _values(played: Played, question: Question, block: range) -> Floats | None:
    """A row for each index and a column for each outcome, or None if some value is not a finite float."""
    index = {question.over: np.array(block, object)[:, None]}
    parts = [np.empty((len(block), 0))]
    for part in played.batch.outcomes:
        counts = dict(zip(played.faces, part.counts, strict=False)) | {"N": part.lengths}
        try:
            parts.append(floats(question.statistic, counts | index))
        except (ProppError, OverflowError):
            return None
    values = parts[1] if len(parts) == 2 else np.concatenate(parts, axis=1)
    return values if np.isfinite(values).all() else None


def _measured(played: Played, question: Question, indices: range) -> Iterator[Estimate]:
    """A block that has a fault is done row by row, so that the rows before the fault come out."""
    batch, size = played.batch, _FIRST_ROWS
    weights = np.concatenate([np.empty(0), *(part.multiplicities.astype(float) for part in batch.outcomes)])
    while indices:
        size = min(2 * size, 1 + _BLOCK // (1 + len(weights)))
        block, indices = indices[:size], indices[size:]
        if (values := _values(played, question, block)) is None:
            yield from (played.estimate(question.statistic_at(index)) for index in block)
        elif not batch.unfinished:
            yield from many_statistics.estimates(batch, values, weights)
        else:
            for index, row in zip(block, values, strict=True):
                low, high = played.model.bounds(question.statistic_at(index))
                sample = [(row, weights)]
                yield Estimate(*summarize(sample, batch.unfinished, low, high), batch, sample)
