"""While a terminal waits, one line on standard error names the stage of the work."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from propp.activity import watching
from propp.cli._interrupt import after_write, before_write, name_stage, start_status

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_DELAY = 1.5  # seconds of silence; with start-up, under two
_BUFFER = 1 << 16
_LINE_ENDS = b"\n", b"\x1b[2K"  # the second is how the progress bar erases itself


class _Shared(io.FileIO):
    """A stream that may reach the terminal. The line makes way for all that is written to it."""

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
def status_line(delay: float = _DELAY) -> Iterator[None]:
    """For the whole of a process, whose standard streams it replaces."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    sys.stderr = _shared(sys.stderr)
    if not stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode):  # a pipe, too, may end on the terminal
        sys.stdout = _shared(sys.stdout)
    start_status(delay)
    with watching(name_stage, "working"):
        yield
