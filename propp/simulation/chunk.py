"""A chunk is the unit of a simulation's work: some rounds of one game, on a random stream of their own."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from threading import Event
from typing import Protocol

import numpy as np

from propp.simulation.kernels._toss import STATE_WORDS, Stream
from propp.simulation.tally import Integers, Tally

Checkpoint = Callable[[], None]
"""A checkpoint raises if the work is no longer wanted."""


@dataclass(frozen=True)
class Chunk:
    """This is the ``index``-th share of a run. Its rule and these four numbers fix its result."""

    rounds: int
    seed: int
    stream: int = 0
    index: int = 0

    def bits(self) -> Stream:
        """Return this chunk's random bits, from their beginning."""
        # SeedSequence runs the words of a key together, so each part has a fixed width.
        key = (*divmod(self.stream, 2**32), self.index)
        state = np.random.SeedSequence(self.seed, spawn_key=key).generate_state(STATE_WORDS, np.uint64)
        return Stream(state.astype(np.uint64))


class Sampler(Protocol):
    """A rule is a game that can be simulated. It is a picklable value, equal to the same game only."""

    def chunks(self, rounds: int) -> int:
        """Return into how many chunks a run is cut, or raise LimitError if it is too large."""

    def play(self, chunk: Chunk, checkpoint: Checkpoint) -> Tally:
        """Play a chunk, calling ``checkpoint`` several times a second."""

    def within(self, tosses: int) -> "Sampler":
        """Return the same game with every toss made. A round longer than ``tosses`` stays unfinished."""

    def rounds_in(self, outcomes: Integers) -> Integers:
        """Return the final counts of the rounds in a sequence of faces: a row a face, a column a round."""


def cut(rounds: int, count: int, seed: int, stream: int) -> Iterator[Chunk]:
    """Cut a run into ``count`` chunks of nearly equal size."""
    size, larger = divmod(rounds, count)
    return (Chunk(size + (index < larger), seed, stream, index) for index in range(count))


def play_chunk(rule: Sampler, chunk: Chunk, cancelled: Event | None = None) -> Tally:
    """Play one chunk, in any thread or process. Setting ``cancelled`` abandons it."""

    def checkpoint() -> None:
        if cancelled is not None and cancelled.is_set():
            raise CancelledError

    return rule.play(chunk, checkpoint)
