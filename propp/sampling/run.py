"""Play many rounds of a game, on several threads, with one result for one seed."""

import operator
import secrets
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from threading import Event

from propp.errors import InputError, LimitError
from propp.machine import cores
from propp.sampling.batch import Batch
from propp.sampling.chunk import Chunk, Rule, cut, play_chunk
from propp.sampling.tally import Tally, merge

MAX_ROUNDS = 10**16
MAX_THREADS = 1024


def play(
    rule: Rule,
    rounds: int,
    *,
    seed: int | None = None,
    stream: int = 0,
    threads: int | None = None,
    progress: Callable[[int], None] | None = None,
) -> Batch:
    """Play ``rounds`` rounds. The result depends on the rule, the rounds, the seed and the stream alone.

    Without a seed, one below 2^53 is drawn and kept in the batch. Under one seed, different
    streams are independent. ``threads`` defaults to all cores. ``progress`` is called in the
    caller's thread with the rounds done since its last call.

    >>> from fractions import Fraction
    >>> from propp.sampling.coin import CoinRule
    >>> play(CoinRule(Fraction(1), lead=3, odds=1), 10, seed=1).histogram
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
    with closing(
        _tallies(rule, cut(rounds, count, seed, stream), min(threads, count, MAX_THREADS))
    ) as tallies:
        return Batch(rule, frozenset({(seed, stream)}), merge(_reported(tallies, progress)))


def draw_seed() -> int:
    """A fresh seed that a double, and so any JSON reader, holds exactly."""
    return secrets.randbits(53)


def _tallies(rule: Rule, chunks: Iterable[Chunk], threads: int) -> Generator[Tally, None, None]:
    """The chunks' tallies. However this generator is left, its threads stop promptly."""
    if threads == 1:
        yield from (play_chunk(rule, chunk) for chunk in chunks)
        return
    cancelled, pool = Event(), ThreadPoolExecutor(threads, thread_name_prefix="propp")
    pending: deque[Future[Tally]] = deque()
    try:
        for chunk in chunks:
            pending.append(pool.submit(play_chunk, rule, chunk, cancelled))
            if len(pending) > 2 * threads:
                yield _result(pending.popleft())
        while pending:
            yield _result(pending.popleft())
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def _result(future: Future[Tally]) -> Tally:
    # A signal that lands on a worker does not wake a waiting thread, so wake up to look for one.
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()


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
