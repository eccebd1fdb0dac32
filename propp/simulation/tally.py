"""A tally says what some rounds came to, in exact integers that add up in any order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from propp.base.machine import require
from propp.errors import LimitError
from propp.simulation._merge import absorb, in_order

Integers = NDArray[Any]
"""Such an array holds int64, or Python ints with dtype object."""

HUGE = 2**62
"""Rounds of this many tosses or more are kept as Python ints."""

MAX_BYTES = 4 * 10**9
TAPER = 4  # of the tables that wait to be merged, each is this many times as long as the next


@dataclass(frozen=True, eq=False)
class Outcomes:
    """``multiplicities[i]`` rounds ended with the counts ``counts[:, i]``.

    A column adds up to the length of its round. The last row may be just what the others leave of that.
    """

    counts: Integers
    multiplicities: Integers

    def __post_init__(self) -> None:
        self.counts.flags.writeable = self.multiplicities.flags.writeable = False

    def __reduce__(self) -> tuple[type["Outcomes"], tuple[Integers, Integers]]:
        return Outcomes, (self.counts, self.multiplicities)

    def __len__(self) -> int:
        return len(self.multiplicities)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Outcomes)
            and np.array_equal(self.counts, other.counts)
            and np.array_equal(self.multiplicities, other.multiplicities)
        )

    @property
    def lengths(self) -> Integers:
        lengths: Integers = self.counts.sum(axis=0)
        return lengths

    @property
    def tosses(self) -> int:
        """This is the sum of the lengths of all the rounds, without overflow."""
        lengths, times = self.lengths, self.multiplicities
        if int(lengths.max(initial=0)) * int(times.max(initial=0)) * len(times) < HUGE:
            return int(lengths @ times)
        small = (lengths < 2**31) & (times < 2**31) | (lengths < HUGE) & (times == 1)
        products = lengths[small].astype(np.int64) * times[small].astype(np.int64)
        rest = sum(n * k for n, k in zip(lengths[~small].tolist(), times[~small].tolist(), strict=True))
        return (int((products >> 31).sum()) << 31) + int((products & (2**31 - 1)).sum()) + int(rest)


@dataclass(frozen=True)
class Tally:
    """A tally holds the distinct outcomes, in order of length and then of counts, and the totals.

    ``parts`` has the outcomes shorter than HUGE as int64, then the others; an empty part is left out.
    ``tosses`` includes those of unfinished rounds, and the ``left_over`` ones at the end of a stream.
    """

    parts: tuple[Outcomes, ...]
    tosses: int
    drawn: int = 0
    unfinished: int = 0
    bits: int = 0
    left_over: int = 0

    @classmethod
    def of(cls, pieces: Iterable[Outcomes], *, spare: int = 0, **totals: int) -> "Tally":
        """Tally finished rounds, given in any order and with repeats, and ``spare`` other tosses."""
        merger = _Merger()
        merger.add(pieces)
        parts = merger.parts()
        return cls(parts, sum(part.tosses for part in parts) + spare, **totals)

    @property
    def size(self) -> int:
        return sum(map(len, self.parts))

    @property
    def rounds(self) -> int:
        return sum(int(part.multiplicities.sum()) for part in self.parts) + self.unfinished

    def histogram(self) -> dict[int, int]:
        """Return the number of finished rounds of each length, shortest first."""
        histogram: dict[int, int] = {}
        for part in self.parts:
            lengths = part.lengths
            starts = _starts(lengths[1:] != lengths[:-1])
            totals = np.add.reduceat(part.multiplicities, starts)
            histogram.update(zip(lengths[starts].tolist(), totals.tolist(), strict=True))
        return histogram


def merge(tallies: Iterable[Tally]) -> Tally:
    """Add up tallies. A long stream of them takes little more memory than the result."""
    stream = iter(tallies)
    held = list(islice(stream, 2))
    if len(held) == 1:
        return held[0]
    merger, rounds, checked = _Merger(), 0, min(MAX_BYTES, 2**22)
    totals = dict.fromkeys(("tosses", "drawn", "unfinished", "bits", "left_over"), 0)
    for tally in chain((held.pop(0) for _ in range(len(held))), stream):
        merger.add(tally.parts)
        rounds += tally.rounds
        for name in totals:
            totals[name] += getattr(tally, name)
        if merger.weight > checked:
            _require_room(merger, rounds)
            checked = min(MAX_BYTES, merger.weight * 3 // 2)
    return Tally(merger.parts(), **totals)


class _Merger:
    """This gathers outcomes. Those in int64 are merged in place, and the others by sorting."""

    def __init__(self) -> None:
        self.tables: list[NDArray[np.int64]] = []  # the counts, above the multiplicities
        self.crowded: list[Outcomes] = []  # with multiplicities as Python ints
        self.huge: list[Outcomes] = []

    @property
    def size(self) -> int:
        return sum(table.shape[1] for table in self.tables) + sum(map(len, self.crowded + self.huge))

    @property
    def weight(self) -> int:
        """This estimates the bytes of the outcomes, and of an estimate from them."""
        counts = [table[:-1] for table in self.tables] + [part.counts for part in self.crowded + self.huge]
        return sum(rows.nbytes for rows in counts) + 40 * self.size

    def add(self, pieces: Iterable[Outcomes]) -> None:
        for part in (part for piece in pieces for part in _by_size(piece) if len(part)):
            if object in (part.counts.dtype, part.multiplicities.dtype):
                group = self.huge if part.counts.dtype == object else self.crowded
                group.append(part)
                if sum(map(len, group)) > 2 * len(group[0]) + 2**12:
                    group[:] = [_distinct(group)]
                continue
            table = _table(part)
            self.tables.append(table if in_order(table) else _table(_distinct([part])))
            while len(self.tables) > 1 and self.tables[-2].size < TAPER * self.tables[-1].size:
                absorb(self.tables[-2], self.tables.pop())

    def parts(self) -> tuple[Outcomes, ...]:
        """Return the merged outcomes. Nothing may be added afterwards."""
        while len(self.tables) > 1:
            absorb(self.tables[-2], self.tables.pop())
        small = [Outcomes(table[:-1], table[-1]) for table in self.tables]
        if self.crowded:
            small = [_distinct(small + self.crowded)]
        return (*small, _distinct(self.huge)) if self.huge else tuple(small)


def _table(part: Outcomes) -> NDArray[np.int64]:
    table = np.empty((len(part.counts) + 1, len(part)), np.int64)
    table[:-1], table[-1] = part.counts, part.multiplicities
    return table


def _require_room(merger: _Merger, rounds: int) -> None:
    """Require memory for half as many outcomes again, since they may grow so much before the next check."""
    if merger.weight > MAX_BYTES:
        raise LimitError(
            f"the rounds have too many distinct outcomes to keep: {merger.size} after {rounds} rounds. "
            "Play fewer, or simulate a statistic of fewer faces"
        )
    require(2 * merger.weight, "keeping the distinct outcomes of these rounds")


def _by_size(piece: Outcomes) -> Iterator[Outcomes]:
    if piece.counts.dtype != object:
        yield piece
        return
    huge = piece.lengths >= HUGE
    yield Outcomes(piece.counts[:, ~huge].astype(np.int64), piece.multiplicities[~huge])
    yield Outcomes(piece.counts[:, huge], piece.multiplicities[huge])


def _distinct(pieces: Sequence[Outcomes]) -> Outcomes:
    counts = np.concatenate([piece.counts for piece in pieces], axis=1)
    times = np.concatenate([piece.multiplicities for piece in pieces])
    lengths = counts.sum(axis=0)
    # A stable sort merges runs that are already in order. For a coin the length settles the rest.
    order = np.argsort(lengths, kind="stable")
    changes = _changes(counts, order)
    if (changes > _changes(lengths[None], order)).any():
        order = np.lexsort((*counts[::-1], lengths))
        changes = _changes(counts, order)
    starts = _starts(changes)
    return Outcomes(counts.take(order[starts], axis=1), np.add.reduceat(times[order], starts))


def _changes(rows: Integers, order: Integers) -> NDArray[np.bool_]:
    """Return whether each column, taken in this order, differs from the next."""
    changes = np.zeros(len(order) - 1, bool)
    for row in rows:
        ordered = row[order]
        changes |= ordered[1:] != ordered[:-1]
    return changes


def _starts(changes: NDArray[np.bool_]) -> Integers:
    return np.flatnonzero(np.concatenate(([True], changes)))
