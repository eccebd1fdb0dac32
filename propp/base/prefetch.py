"""Prefetch rows on another thread while the caller uses the ones before."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from propp.base.machine import cores

_BATCH_CHARACTERS = 1 << 22
_BATCH_ROWS = 1000

Texts = Callable[[range], Iterator[str]]
"""Such a function starts a kernel on some rows."""


def _batch(texts: Iterator[str]) -> list[str]:
    batch, size = [], 0
    for row in texts:
        batch.append(row)
        if (size := size + len(row)) > _BATCH_CHARACTERS or len(batch) == _BATCH_ROWS:
            break
    return batch


def prefetched(make: Texts, indices: range) -> Iterator[str]:
    """Return ``make(indices)``, made on another thread. A range that is out of reach is refused at once."""
    return _prefetched(make(indices), make, indices) if cores() > 1 else make(indices)


def _prefetched(texts: Iterator[str], make: Texts, left: range) -> Iterator[str]:
    """The first row is made by the caller, since it may take long and must answer Ctrl-C.

    A forked child inherits no thread, and a kernel that may be in mid-step, so it starts anew from its row.
    """
    if (first := next(texts, None)) is None:
        return
    batch, process, pool = [first], os.getpid(), ThreadPoolExecutor(1)
    try:
        while batch:
            coming, left = pool.submit(_batch, texts), left[len(batch) :]
            yield from batch
            if os.getpid() != process:
                yield from prefetched(make, left)
                return
            batch = coming.result()
    finally:
        if os.getpid() == process:
            pool.shutdown()
