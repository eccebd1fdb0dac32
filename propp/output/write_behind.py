"""Write a long file on another thread, while its next lines are made."""

import time
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import BinaryIO

_BATCH_BYTES, _BATCH_SECONDS = 1 << 20, 0.2


def write_behind(file: BinaryIO, lines: Iterable[bytes]) -> None:
    """Write as ``file.writelines`` does. If making a line fails, the lines before it are still written."""
    batch, due = bytearray(), time.monotonic() + _BATCH_SECONDS
    writing: Future[int] | None = None
    with ThreadPoolExecutor(1) as pool:
        try:
            for line in lines:
                batch += line
                if len(batch) > _BATCH_BYTES or time.monotonic() > due:
                    if writing:
                        writing.result()
                    full, batch, due = batch, bytearray(), time.monotonic() + _BATCH_SECONDS
                    writing = pool.submit(file.write, full)
        finally:
            if writing:
                writing.result()
            file.write(batch)
