"""Make rows on another thread while the caller uses the ones before."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

_BATCH_CHARACTERS = 1 << 20
_BATCH_ROWS = 1000


def _batch(rows: Iterator[str]) -> list[str]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        if (size := size + len(row)) > _BATCH_CHARACTERS or len(batch) == _BATCH_ROWS:
            break
    return batch


def ahead(rows: Iterator[str]) -> Iterator[str]:
    """The same rows. The first is made by the caller, since it may take long and must answer Ctrl-C."""
    if (first := next(rows, None)) is None:
        return
    with ThreadPoolExecutor(1) as pool:
        batch = [first]
        while batch:
            coming = pool.submit(_batch, rows)
            yield from batch
            batch = coming.result()
