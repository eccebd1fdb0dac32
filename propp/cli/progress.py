"""While a terminal waits, standard error shows a progress bar, or a line that names the stage of the work."""

import io
import os
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TextIO, TypeVar

from propp.base.stages import watching
from propp.cli._interrupt import after_write, before_write, name_stage, start_status

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_STATUS_DELAY = 1.5  # seconds of silence; with start-up, under two
_BUFFER = 1 << 16
_LINE_ENDS = b"\n", b"\x1b[2K"  # the second is how the progress bar erases itself
_BAR_DELAY = 0.5  # seconds before a bar is worth showing

Item = TypeVar("Item")


def _ignore(_: int) -> None:
    """There is nobody to tell."""


@contextmanager
def progress(label: str, total: int | None, *, wanted: bool = True) -> Iterator[Callable[[int], None]]:
    """Give a function to call with each amount of work done."""
    if not (wanted and sys.stderr.isatty()):
        yield _ignore
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, due, done = bar.add_task(label, total=total), time.monotonic() + _BAR_DELAY, 0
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
    """Count the rows as they pass. Rows that scroll by on the terminal are their own progress bar."""

    def counted() -> Iterator[Item]:
        for row in rows:
            yield row
            advance(1)

    with progress("rows", total, wanted=output is not None or not sys.stdout.isatty()) as advance:
        yield rows if advance is _ignore else counted()


class _Shared(io.FileIO):
    """This stream may reach the terminal, so the status line makes way for all that is written to it."""

    def write(self, data: "ReadableBuffer", /) -> int:
        mid_line = not bytes(memoryview(data)[-4:]).endswith(_LINE_ENDS)
        before_write()
        try:
            return super().write(data)
        finally:
            after_write(mid_line)


def _shared(stream: TextIO) -> TextIO:
    stream.flush()
    raw = _Shared(stream.fileno(), "w", closefd=False)
    buffer = io.BufferedWriter(raw, _BUFFER)
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=raw.isatty())


@contextmanager
def status_line(delay: float = _STATUS_DELAY) -> Iterator[None]:
    """Show the stage whenever the terminal is quiet. This replaces the standard streams of the process."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    sys.stderr = _shared(sys.stderr)
    if not stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode):  # a pipe, too, may end on the terminal
        sys.stdout = _shared(sys.stdout)
    start_status(delay)
    with watching(name_stage, "working"):
        yield
