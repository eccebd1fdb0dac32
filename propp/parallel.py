"""Run tasks on any ``concurrent.futures`` executor, a few at a time, and take their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from typing import Any, TypeVar

from propp.errors import InputError, ProppError
from propp.numbers import quoted

IN_FLIGHT = 256  # tasks on an executor of unknown size

Result = TypeVar("Result")


def results(
    executor: Executor, work: Callable[[Any], Result], tasks: Iterable[Any], ahead: int = IN_FLIGHT
) -> Generator[Result, None, None]:
    """However this generator is left, the tasks that have not started are cancelled."""
    if not callable(getattr(executor, "submit", None)):
        raise InputError(f"the executor must be a concurrent.futures executor, not {quoted(executor)}")
    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor(pure=False)
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(work, task))
            if len(pending) >= ahead:
                yield _first(pending)
        while pending:
            yield _first(pending)
    except BrokenExecutor as error:
        raise ProppError(f"the executor broke down: {error}") from error
    finally:
        for future in pending:
            future.cancel()


def _first(pending: deque[Future[Result]]) -> Result:
    # A signal that lands on a worker does not wake a waiting thread, so wake up to look for one.
    while not pending[0].done():
        wait([pending[0]], timeout=0.1)
    return pending.popleft().result()
