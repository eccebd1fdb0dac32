"""Rows by slices and by lists of indices, for whatever can give the rows of a rising range.

The indices are sorted and covered by ranges. A range takes in the rows between two indices where passing
them is cheaper than a fresh start.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from itertools import chain, islice
from math import gcd
from typing import TYPE_CHECKING, Generic, SupportsIndex, TypeAlias, TypeVar, overload

from propp.base.machine import require
from propp.base.numbers import MAX_INDEX, quoted, whole
from propp.errors import InputError, LimitError
from propp.plan.kernel_crossovers import FRESH_START

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Row = TypeVar("Row")
Made = TypeVar("Made")
Indices: TypeAlias = Iterable[SupportsIndex]
Floats: TypeAlias = "NDArray[np.float64]"

MAX_STREAMED_INDICES = 10**6
_HELD_ROWS = {True: 4 * FRESH_START, False: 1 << 20}  # of a falling range: exact rows, or rounded ones


def _is_many(indices: object) -> bool:
    single = isinstance(indices, str | bytes | bytearray | Mapping) or getattr(indices, "ndim", 1) == 0
    return isinstance(indices, Iterable) and not single


def _listed(indices: Indices, least: int) -> Sequence[int]:
    """Return a user's indices, checked: a range stays one."""
    if isinstance(indices, range):
        for end in (*indices[:1], *indices[-1:]):
            whole(end, "the first index" if end == indices[0] else "the last index", least)
        return indices
    if not _is_many(indices):
        raise InputError(
            f"the indices must be a range or a list, such as range(1, 101), not {quoted(indices)}"
        )
    if isinstance(indices, Sized):
        found = list(indices.tolist() if hasattr(indices, "tolist") else indices)
    elif len(found := list(islice(indices, MAX_STREAMED_INDICES + 1))) > MAX_STREAMED_INDICES:
        raise LimitError(f"an iterator may give {MAX_STREAMED_INDICES} indices: for more use a range or list")
    if bool in set(map(type, found)):
        raise InputError("the indices must be whole numbers, not True or False")
    return [i if type(i) is int and least <= i <= MAX_INDEX else whole(i, "an index", least) for i in found]


def _cover(rising: Sequence[int], passable: int | None, exact: bool) -> list[range]:
    """Return ranges that hold these distinct indices, and others only from ``passable`` on."""
    runs: list[range] = []
    first, last, step = rising[0], rising[0], 0
    for index in rising[1:]:
        gap = index - last
        if step and gap != step:
            # Rounded rows are never jumped to, so their fresh start costs all the steps so far.
            worth = FRESH_START if exact else FRESH_START + abs(last) // 2
            finer = gcd(step, gap)
            passed = (index - first) // finer - (last - first) // step
            if passable is None or first < passable or passed > worth:
                runs.append(range(first, last + 1, step))
                first, step, gap = index, 0, 0
        last, step = index, gcd(step, gap)
    return [*runs, range(first, last + 1, step or 1)]


def _in_order(wanted: Sequence[int], made: Iterator[tuple[int, Row]]) -> Iterator[Row]:
    """Yield the rows in the order wanted. Each is held from when it is made until it is last wanted."""
    uses, held = Counter(wanted), dict[int, Row]()
    for index in wanted:
        while index not in held:
            at, row = next(made)
            if at in uses:
                held[at] = row
        uses[index] -= 1
        yield held[index] if uses[index] else held.pop(index)


def gathered(numbers: Iterable[float]) -> Floats:
    import numpy as np

    return np.fromiter(numbers, np.float64)


def joined(parts: Iterable[Floats]) -> Floats:
    import numpy as np

    return np.concatenate([np.empty(0), *parts])


class RowSource(ABC, Generic[Row]):
    """A source has a row for each index. A subclass makes those of a rising range."""

    @abstractmethod
    def _exact(self, indices: range) -> Iterator[Row]: ...

    @abstractmethod
    def _floats(self, indices: range) -> Floats: ...

    def _least(self) -> int:
        return -MAX_INDEX

    def _ends(self) -> tuple[int | None, int | None]:
        """Return the first index and the last, where there is one."""
        return None, None

    def _passable(self, rising: Sequence[int], exact: bool) -> int | None:
        """Return the index from which the rows between these exist and are cheap, if there is one."""
        return None

    def _runs(self, wanted: Sequence[int], exact: bool) -> list[range]:
        rising = sorted(set(wanted))
        return _cover(rising, self._passable(rising, exact) if len(rising) > 2 else None, exact)

    def _picked(
        self, rows: Callable[[range], Iterator[Made]], indices: Indices, exact: bool = True
    ) -> Iterator[Made]:
        """Return ``rows`` at any indices, lazily. The first range is begun at once, to raise its errors."""
        wanted = _listed(indices, self._least())
        if isinstance(wanted, range) and wanted.step > 0:
            return rows(wanted)
        if not wanted:
            return rows(range(0))
        if isinstance(wanted, range):
            size = _HELD_ROWS[exact]
            blocks = (rows(wanted[i : i + size][::-1]) for i in range(0, len(wanted), size))
            return chain.from_iterable(reversed(list(block)) for block in chain([next(blocks)], blocks))
        made = (zip(run, rows(run), strict=True) for run in self._runs(wanted, exact))
        return _in_order(wanted, chain(next(made), chain.from_iterable(made)))

    def _sliced(self, part: slice) -> range:
        step = 1 if part.step is None else whole(part.step, "the step of a slice")
        if not step:
            raise InputError("the step of a slice cannot be 0")
        way = 1 if step > 0 else -1
        start, last = self._ends()[::way] if None in (part.start, part.stop) else (None, None)
        stop = None if last is None else last + way
        start = start if part.start is None else whole(part.start, "the start of a slice")
        stop = stop if part.stop is None else whole(part.stop, "the end of a slice")
        if start is None or stop is None:
            side = "first" if (start is None) == (step > 0) else "last"
            raise InputError(f"there is no {side} index, so the slice needs both its ends, as in [1:101]")
        return range(start, stop, step)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice | Indices) -> list[Row]: ...
    def __getitem__(self, index: int | slice | Indices) -> Row | list[Row]:
        """Return one row, or a list of them.

        A slice goes by index: -1 is the index -1, and never the last row.
        """
        if isinstance(index, slice):
            index = self._sliced(index)
        if isinstance(index, Iterable) and _is_many(index):
            wanted = _listed(index, self._least())
            require(100 * len(wanted), f"a list of {len(wanted)} rows")
            return list(self._picked(self._exact, wanted))
        at = whole(index, self._index_name(), self._least())
        return next(self._exact(range(at, at + 1)))

    def _index_name(self) -> str:
        return "the index"

    def floats(self, indices: Indices) -> Floats:
        """Return the nearest float64 to each row, as a NumPy array. What is too large for one is infinite."""
        import numpy as np

        wanted = _listed(indices, self._least())
        require(16 * len(wanted), f"an array of {len(wanted)} floats")
        if not wanted:
            return self._floats(range(0))
        if isinstance(wanted, range):
            return self._floats(wanted) if wanted.step > 0 else self._floats(wanted[::-1])[::-1].copy()
        rising, places = np.unique(wanted, return_inverse=True)
        parts = []
        for run in self._runs(wanted, False):
            require(16 * len(run), f"an array of {len(run)} floats")
            low, high = np.searchsorted(rising, [run.start, run.stop])
            parts.append(self._floats(run)[(rising[low:high] - run.start) // run.step])
        return joined(parts)[places]
