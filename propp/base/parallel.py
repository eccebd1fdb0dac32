"""Run tasks on any ``concurrent.futures`` executor, a few at a time, and take their results in order."""

import os
import pickle
import signal
import threading
import traceback
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from typing import Any, Generic, TypeVar

from propp.base.machine import cores
from propp.base.numbers import quoted
from propp.errors import InputError, ProppError

IN_FLIGHT = 256  # tasks on an executor of unknown size

_ATTEMPTS = 5
_TICK, _PROBE_TICKS = 0.1, 50  # seconds of one wait, and the waits between two probes of an executor

Task = TypeVar("Task")
Result = TypeVar("Result")

_LOST = "the connection to the scheduler was lost"
_OTHER_CODE = "a worker runs another version of propp; install this one there and restart the workers"


def _fingerprint(folder: str, digest: int = 0) -> int:
    """Hash the source, since the version stays the same between releases. Binaries differ with the compiler.

    Every command pays for this, and it guards against accidents only, so it is a plain checksum.
    """
    for name in sorted(os.listdir(folder)):
        path = f"{folder}/{name}"
        if name.endswith(".py") and name[:-3].isidentifier():  # not an editor's copy
            with open(path, "rb", buffering=0) as file:
                digest = zlib.crc32(b"%b\0%b\0" % (name.encode(), file.read()), digest)
        elif name.isidentifier() and os.path.isfile(f"{path}/__init__.py"):
            digest = _fingerprint(path, zlib.crc32(f"{name}/".encode(), digest))
    return digest


# Taken at import, since an upgrade changes the files under a process that goes on with the old code.
_CODE = f"{_fingerprint(os.path.dirname(os.path.dirname(__file__))):08x}"


def _run_if_same_code(code: str, job: bytes) -> object:
    if code != _CODE:
        raise ProppError(_OTHER_CODE)
    return pickle.loads(job)()


class _Call:
    """Unpickling this object calls the function on the arguments."""

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self.parts = function, arguments

    def __reduce__(self) -> tuple[object, ...]:
        return self.parts


class _Job(Generic[Result]):
    """A job is a plain call in this process. To another it travels as bytes, opened only when it runs.

    So a scheduler needs no propp, a worker without it fails the task and lives, and every worker, even one
    that joins late, compares its code with ours before it reads any of our objects.
    """

    def __init__(self, work: Callable[[Task], Result], task: Task) -> None:
        self.call = partial(work, task)

    def __call__(self) -> Result:
        return self.call()

    def __reduce__(self) -> tuple[object, ...]:
        return partial, (pickle.loads, pickle.dumps(_Call(_run_if_same_code, _CODE, pickle.dumps(self.call))))


def _is_from_dask(module: str) -> bool:
    return module.startswith("distributed.")


def _fault(error: Exception) -> str | None:
    """Say what went wrong, if the fault lies with the executor and not with the work."""
    if isinstance(error, BrokenExecutor):
        return f"the executor broke down: {error}"
    if isinstance(error, ImportError):
        return f"a worker cannot load propp ({error}); install this version there"
    if isinstance(error, AttributeError) and _run_if_same_code.__name__ in str(error):
        return _OTHER_CODE
    if isinstance(error, CancelledError):
        lost = getattr(error, "reason", None) == "scheduler-connection-lost"
        return _LOST if lost else "the executor cancelled the work"
    if _is_from_dask(type(error).__module__):
        return f"the cluster could not finish the work: {error}"
    return None


def results(
    executor: Executor, work: Callable[[Task], Result], tasks: Iterable[Task], ahead: int = IN_FLIGHT
) -> Generator[Result, None, None]:
    """Yield the tasks' results in order. However this generator is left, unstarted tasks are cancelled."""
    if not callable(getattr(executor, "submit", None)):
        raise InputError(f"the executor must be a concurrent.futures executor, not {quoted(executor)}")
    # A Dask client's own futures do all that is needed here, and its status tells when they never will.
    client: Any = executor if hasattr(executor, "get_executor") else None
    submit = executor.submit if client is None else partial(client.submit, pure=False)
    pending: deque[tuple[_Job[Result], Future[Result]]] = deque()

    def lost() -> bool:
        return client is not None and client.status != "running"

    def wait_for(future: Future[Result]) -> BaseException | None:
        """Wait in short spells, since a signal that lands on a worker does not wake a waiting thread."""
        for tick in count(1):
            if lost():
                break
            with suppress(TimeoutError):
                return future.exception(timeout=_TICK)
            if tick % _PROBE_TICKS == 0 and client is None and _is_from_dask(type(executor).__module__):
                executor.submit(int)  # Dask's executor shows that its client has closed only by refusing work
        raise CancelledError

    def first() -> Result:
        for _ in range(_ATTEMPTS):
            job, future = pending[0]
            if not _mislaid(wait_for(future)):
                return pending.popleft()[1].result()
            pending[0] = job, submit(job)
        raise BrokenExecutor("a result was lost again and again")

    try:
        for task in tasks:
            job = _Job(work, task)
            pending.append((job, submit(job)))
            if len(pending) >= ahead:
                yield first()
        while pending:
            yield first()
    except Exception as error:
        if fault := _LOST if lost() else _fault(error):
            raise ProppError(fault) from error
        raise
    finally:
        while pending and not lost():  # each cancellation would wait for the scheduler
            pending.pop()[1].cancel()


def _hold_on(lifeline: tuple[int, int]) -> None:
    """Make a forked worker end as soon as its parent lets go of the pipe, however the parent ends."""

    def wait() -> None:
        os.read(lifeline[0], 1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.close(lifeline[1])
    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def local_processes(tasks: int) -> Iterator[Executor | None]:
    """Give a process for each core that so many tasks can use, or None if this one is to do them itself."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if (count := min(tasks, cores())) < 2 or multiprocessing.current_process().daemon:
        yield None
        return
    lifeline = os.pipe()
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _hold_on, (lifeline,))
    try:
        yield pool
        pool.shutdown()
    finally:
        for end in lifeline:
            os.close(end)
        pool.shutdown()


def _mislaid(error: BaseException | None) -> bool:
    """Return whether Dask's executor tried to raise a result, as it does if the worker dies at the fetch."""
    if not isinstance(error, TypeError | ValueError | AttributeError) or _fault(error):
        return False  # a worker that cannot open the job raises one of these too, with no frames of its own
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return bool(frames) and all(_is_from_dask(frame.f_globals.get("__name__", "")) for frame in frames)
