"""This module plays a single stream of tosses, in which each round starts where the last one ended.

Rounds are independent and alike, so their order matters only where the stream stops. They are played in
batches, with every toss made. The batch that runs past the end is put into a random order and cut there.
That has exactly the law of playing them one after another.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from propp.simulation.batch import Batch
from propp.simulation.chunk import Chunk, Sampler
from propp.simulation.kernels._toss import Stream
from propp.simulation.run import play
from propp.simulation.tally import Outcomes, Tally, merge

MAX_TOSSES = 10**15

# These shape the map from seed to result.
FIRST_STREAM = 2**63
GROWTH = 16  # a batch adds at most this share to the rounds so far, so that few tosses fall past the end


def _fitting(tally: Tally, room: int, bits: Stream) -> Tally:
    """Keep the rounds that come before the cut, when not all fit. Fair bits sort them into halves."""
    if not tally.parts:
        return Tally((), 0)
    (part,) = tally.parts
    group, endless = part.multiplicities.copy(), tally.unfinished
    taken = np.zeros_like(group)
    while group.sum() + endless > 1:
        first, first_endless = np.array([bits.ones(n) for n in group.tolist()]), bits.ones(endless)
        length = Outcomes(part.counts, first).tosses
        if first_endless or length > room:
            group, endless = first, first_endless
        else:
            group, taken, room = group - first, taken + first, room - length
    return Tally.of([Outcomes(part.counts[:, taken > 0], taken[taken > 0])])


def play_stream(
    rule: Sampler,
    tosses: int,
    *,
    seed: int,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> Batch:
    """Play the rounds that end within ``tosses`` tosses. ``progress`` is told of tosses."""

    def tallies() -> Iterator[Tally]:
        rounds, room, stream = 0, tosses, FIRST_STREAM
        while room:
            size = max(1, min(rounds // GROWTH, rounds * room // (2 * (tosses - room) or 1)))
            bounded = rule.within(room)
            shared = executor if bounded.chunks(size) > 1 else None
            tally = play(bounded, size, seed=seed, stream=stream, threads=threads, executor=shared).tally
            if tally.unfinished or tally.tosses > room:
                tally = _fitting(tally, room, Chunk(0, seed, stream + 1).bits())
                tally = replace(tally, tosses=room, left_over=room - tally.tosses)
            rounds, room, stream = rounds + size, room - tally.tosses, stream + 2
            if progress is not None:
                progress(tally.tosses)
            yield tally

    return Batch(rule, frozenset({(seed, FIRST_STREAM)}), merge(tallies()))
