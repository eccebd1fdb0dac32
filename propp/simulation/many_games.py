"""Play one game after another, with the chunks of all of them shared among the cores."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, islice
from threading import Event

from propp.base.machine import cores
from propp.base.parallel import results
from propp.errors import ProppError
from propp.simulation.batch import Batch
from propp.simulation.chunk import Chunk, Sampler, cut, play_chunk
from propp.simulation.request import Run
from propp.simulation.tally import Tally, merge


def _play(task: tuple[Sampler, Chunk], cancelled: Event | None = None) -> Tally:
    return play_chunk(*task, cancelled)


def batches(games: Iterable[tuple[Sampler, int]], run: Run) -> Generator[Batch, None, None]:
    """Yield ``run.batch(rule, stream)`` for each game in order, only a few chunks ahead of the caller.

    A game that is refused raises its error in its turn. However this generator is left, its threads stop.
    """
    threads = run.threads or cores()
    if run.method != "bits" or (threads == 1 and run.executor is None):
        yield from (run.batch(rule, stream) for rule, stream in games)
        return
    begun: deque[tuple[Sampler, int, int]] = deque()
    refusals: list[ProppError] = []

    def tasks() -> Iterator[tuple[Sampler, Chunk]]:
        try:
            for rule, stream in games:
                begun.append((rule, stream, count := rule.chunks(run.size)))
                yield from ((rule, chunk) for chunk in cut(run.size, count, run.seed, stream))
        except ProppError as error:
            refusals.append(error)

    with ExitStack() as stack:
        if run.executor is None:
            pool, cancelled = stack.enter_context(ThreadPoolExecutor(threads, "propp")), Event()
            stack.callback(cancelled.set)
            tallies = results(pool, partial(_play, cancelled=cancelled), tasks(), 2 * threads + 1)
        else:
            tallies = results(run.executor, _play, tasks())
        for first in stack.enter_context(closing(tallies)):
            rule, stream, count = begun.popleft()
            tally = merge(chain([first], islice(tallies, count - 1)))
            yield Batch(rule, frozenset({(run.seed, stream)}), tally)
    if refusals:
        raise refusals[0]
