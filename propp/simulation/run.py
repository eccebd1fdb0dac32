"""Play many rounds of a game, on several threads, with one result for one seed."""

import operator
import secrets
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from threading import Event

from propp.base.machine import cores
from propp.base.parallel import results
from propp.errors import InputError, LimitError
from propp.simulation.batch import Batch
from propp.simulation.chunk import Chunk, Sampler, cut, play_chunk
from propp.simulation.tally import Tally, merge

MAX_ROUNDS = 10**16
MAX_THREADS = 1024


def play(
    rule: Sampler,
    rounds: int,
    *,
    seed: int | None = None,
    stream: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> Batch:
    """Play ``rounds`` rounds. The result depends on the rule, the rounds, the seed and the stream alone.

    Without a seed, one below 2^53 is drawn and kept in the batch. Under one seed, different
    streams are independent. ``threads`` defaults to all cores, and an ``executor`` takes their place.
    ``progress`` is called in the caller's thread with the rounds done since its last call.

    >>> from fractions import Fraction
    >>> from propp.simulation.kernels.coin import CoinSampler
    >>> play(CoinSampler(Fraction(1), lead=3, odds=1), 10, seed=1).histogram
    {3: 10}
    """
    rounds = _whole("the number of rounds", rounds, least=1)
    seed = draw_seed() if seed is None else _whole("the seed", seed, least=0)
    stream = _whole("the stream", stream, least=0)
    threads = cores() if threads is None else _whole("the number of threads", threads, least=1)
    if stream >= 2**64:
        raise InputError("the stream must be below 2^64")
    if rounds > MAX_ROUNDS:
        raise LimitError(f"at most {MAX_ROUNDS:.0e} rounds can be played at once")
    count = rule.chunks(rounds)
    chunks = cut(rounds, count, seed, stream)
    if executor is None:
        tallies = _tallies(rule, chunks, min(threads, count, MAX_THREADS))
    else:
        tallies = results(executor, partial(play_chunk, rule), chunks)
    with closing(tallies):
        return Batch(rule, frozenset({(seed, stream)}), merge(_reported(tallies, progress)))


def draw_seed() -> int:
    """Return a fresh seed that a double, and so any JSON reader, holds exactly."""
    return secrets.randbits(53)


def _tallies(rule: Sampler, chunks: Iterable[Chunk], threads: int) -> Generator[Tally, None, None]:
    """Yield the chunks' tallies. However this generator is left, its threads stop promptly."""
    if threads == 1:
        yield from (play_chunk(rule, chunk) for chunk in chunks)
        return
    cancelled = Event()
    with ThreadPoolExecutor(threads, thread_name_prefix="propp") as pool:
        try:
            yield from results(pool, partial(play_chunk, rule, cancelled=cancelled), chunks, 2 * threads + 1)
        finally:
            cancelled.set()


def _reported(tallies: Iterable[Tally], progress: Callable[[int], None] | None) -> Iterator[Tally]:
    for tally in tallies:
        if progress is not None:
            progress(tally.rounds)
        yield tally


def _whole(name: str, value: int, least: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be an integer, not {type(value).__name__}") from None
    if number < least:
        raise InputError(f"{name} must be at least {least}")
    return number
