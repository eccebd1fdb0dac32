"""Play a game on recorded outcomes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propp.simulation.batch import Batch
from propp.simulation.chunk import Sampler
from propp.simulation.estimates.estimate import Statistic, values_of
from propp.simulation.estimates.moments import Sample, Summary, summarize
from propp.simulation.tally import Integers, Outcomes, Tally

_BLOCK = 1 << 17  # outcomes
_MEMORY = 1 << 14  # distinct lines
_MANY = 1 << 20  # rounds: more are summed by their distinct counts, which needs no second array of them all


def joined(rule: Sampler, outcomes: NDArray[np.uint8]) -> Iterator[Integers]:
    """Yield the final counts of the rounds, some at a time. Each block starts where a round does."""
    start, size = 0, _BLOCK
    while True:
        yield (counts := rule.rounds_in(outcomes[start : start + size]))
        if start + size >= len(outcomes):
            return
        used = int(counts.sum())
        start, size = start + used, _BLOCK if used else 4 * size


def _distinct(counts: Integers) -> tuple[Integers, Integers]:
    """Return the distinct columns, and for each column its place among them."""
    order = np.lexsort(counts.astype(np.min_scalar_type(counts.max(initial=0))))
    ordered, new = counts.take(order, axis=1), np.ones(len(order), bool)
    new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    places = np.empty(len(order), np.min_scalar_type(new.sum()))
    places[order] = np.cumsum(new) - 1
    return ordered[:, new], places


class Lines(NamedTuple):
    """This is what the lines of a record come to, when each is played from the start of a round."""

    counts: Integers
    """These are the final counts of the lines that are whole rounds, in their order."""
    unfinished: dict[int, int]
    """This maps the index of each line that stops short to its length."""
    overrun: tuple[int, int] | None
    """This is the index of the first line that goes on past the end of its round, and that round's length.

    The lines from there on are not played.
    """


def by_lines(rule: Sampler, outcomes: NDArray[np.uint8], lengths: Integers) -> Lines:
    """Play each line as one round. ``lengths`` counts the outcomes in each, and an empty line is no round."""

    @lru_cache(_MEMORY)
    def first_round(line: bytes) -> list[int]:
        rounds = (counts for counts in joined(rule, np.frombuffer(line, np.uint8)) if counts.size)
        return next((counts[:, 0].tolist() for counts in rounds), [])

    finished, unfinished, overrun, start = [], {}, None, 0
    for index, length in enumerate(map(int, lengths)):
        if not length:
            continue
        if not (counts := first_round(outcomes[start : (start := start + length)].tobytes())):
            unfinished[index] = length
        elif sum(counts) == length:
            finished.append(counts)
        else:
            overrun = index, sum(counts)
            break
    rows = len(rule.rounds_in(outcomes[:1]))
    return Lines(np.array(finished, np.int64).reshape(-1, rows).T, unfinished, overrun)


def replay(
    rule: Sampler,
    statistic: Statistic,
    rounds_read: Iterable[Integers],
    total: int,
    unfinished: int,
    bounds: tuple[float, float],
) -> tuple[Summary, Batch, Sample]:
    """Tally blocks of final counts from ``total`` outcomes. The sample keeps the rounds in their order.

    The outcomes that are in no finished round belong to the unfinished ones, in which the statistic lies
    within ``bounds``. If there are none, those outcomes are left over.
    """
    blocks = [_distinct(counts) for counts in rounds_read]
    counts, merged = _distinct(np.concatenate([columns for columns, _ in blocks], axis=1))
    times, orders, start = np.zeros(counts.shape[1], np.int64), [], 0
    for columns, places in blocks:
        orders.append(merged[start:][places])
        times += np.bincount(orders[-1], minlength=len(times))
        start += columns.shape[1]
    rounds = Outcomes(counts, times)
    left_over = 0 if unfinished else total - rounds.tosses
    tally = replace(Tally.of([rounds]), tosses=total, unfinished=unfinished, left_over=left_over)
    values = values_of(statistic, rounds) if len(rounds) else np.empty(0)
    ordered = values[np.concatenate(orders)]
    sample: Sample = [(ordered, np.broadcast_to(1.0, len(ordered)))]
    summed = [(values, times.astype(np.float64))] if len(ordered) > _MANY else sample
    return summarize(summed, unfinished, *bounds), Batch(rule, frozenset(), tally), sample
