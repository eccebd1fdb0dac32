"""This module checks a user's request to simulate, and hands it to the method that was asked for."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

from propp.base.numbers import quoted, reporter, whole
from propp.errors import InputError, LimitError, ProppWarning
from propp.simulation.batch import Batch
from propp.simulation.chunk import Sampler
from propp.simulation.kernels import binomial_splitting
from propp.simulation.run import MAX_ROUNDS, MAX_THREADS, draw_seed, play
from propp.simulation.single_stream import MAX_TOSSES, play_stream

Progress = Callable[[int], None]

METHODS = ("bits", "cells")
_LONG = 60  # seconds of the method bits, beyond which cells are suggested
_SAMPLE = 2  # seconds, from which the whole time is foreseen
_CELLS = 'the method cells (simulate --method cells, or method="cells")'


@dataclass(frozen=True)
class Run:
    """A run is a checked request. Its ``size`` counts tosses for a single stream, and otherwise rounds."""

    size: int
    single_stream: bool
    seed: int
    threads: int | None
    executor: Executor | None
    progress: Progress
    method: str = "bits"

    @staticmethod
    def of(
        rounds: object,
        tosses: object,
        seed: object,
        threads: object,
        executor: Executor | None = None,
        progress: object = None,
        method: object = "bits",
    ) -> "Run":
        if (rounds is None) == (tosses is None):
            raise InputError("give either the number of rounds or the number of tosses")
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"the method must be {' or '.join(METHODS)}, not {quoted(method)}")
        single_stream = rounds is None
        if single_stream and method == "cells":
            raise InputError("the method cells plays a number of rounds, not an unbroken stream of tosses")
        return Run(
            whole(tosses, "the number of tosses", 1, MAX_TOSSES)
            if single_stream
            else _rounds(rounds, method),
            single_stream,
            draw_seed() if seed is None else whole(seed, "the seed", 0, 2**128 - 1),
            None if threads is None else whole(threads, "the number of threads", 1, MAX_THREADS),
            executor,
            reporter(progress),
            method,
        )

    def batch(self, rule: Sampler, stream: int) -> Batch:
        if self.method == "cells":
            return binomial_splitting.play_cells(rule, self.size, self.seed, stream, self.progress)
        player = play_stream if self.single_stream else partial(play, stream=stream)
        try:
            return player(
                rule,
                self.size,
                seed=self.seed,
                threads=self.threads,
                executor=self.executor,
                progress=self.progress if self.single_stream else self._advising(rule),
            )
        except LimitError as refusal:
            if self.single_stream or binomial_splitting.obstacle(rule, self.size):
                raise
            raise LimitError(f"{refusal}; {_CELLS} can play them") from None

    def _advising(self, rule: Sampler) -> Progress:
        """Wrap ``progress`` so that it suggests cells, once, if the run proves long and they would serve."""
        began, done, advised = time.monotonic(), 0, False

        def advance(rounds: int) -> None:
            nonlocal done, advised
            self.progress(rounds)
            done, spent = done + rounds, time.monotonic() - began
            if not advised and spent > _SAMPLE and spent * (self.size - done) > _LONG * done:
                advised = True
                if not binomial_splitting.obstacle(rule, self.size):
                    message = f"these rounds will take more than a minute; {_CELLS} can play them too"
                    warnings.warn(
                        f"{message}, in a time that hardly grows with their number",
                        ProppWarning,
                        stacklevel=2,
                    )

        return advance


def _rounds(rounds: object, method: str) -> int:
    most = binomial_splitting.MAX_ROUNDS if method == "cells" else MAX_ROUNDS
    try:
        return whole(rounds, "the number of rounds", 1, most)
    except LimitError as refusal:
        if method == "cells":
            raise
        games = "of a coin that is not critical, or of a die with few cells"
        raise LimitError(
            f"{refusal}; {_CELLS} plays up to {binomial_splitting.MAX_ROUNDS:.0e} {games}"
        ) from None
