"""A progress bar on standard error, for a terminal and for work that takes a while."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

_DELAY = 0.5  # seconds before a bar is worth showing

Item = TypeVar("Item")


def _ignore(_: int) -> None:
    """There is nobody to tell."""


@contextmanager
def progress(label: str, total: int | None, *, wanted: bool = True) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each amount of work done."""
    if not (wanted and sys.stderr.isatty()):
        yield _ignore
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, due, done = bar.add_task(label, total=total), time.monotonic() + _DELAY, 0
    with ExitStack() as stack:

        def advance(amount: int) -> None:
            nonlocal due, done
            done += amount
            if (now := time.monotonic()) > due:
                due = now + 0.1
                bar.update(task, completed=done)
                if not bar.live.is_started:
                    stack.enter_context(bar)

        yield advance


@contextmanager
def tracked(rows: Iterable[Item], total: int, output: str | None) -> Iterator[Iterable[Item]]:
    """The rows, counted as they pass. Rows that scroll by on the terminal are their own progress bar."""

    def counted() -> Iterator[Item]:
        for row in rows:
            yield row
            advance(1)

    with progress("rows", total, wanted=output is not None or not sys.stdout.isatty()) as advance:
        yield rows if advance is _ignore else counted()
