"""What some rounds came to, as exact integers that add up in any order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from propp.errors import LimitError
from propp.machine import require

Integers = NDArray[Any]
"""An array of int64, or of Python ints with dtype object."""

HUGE = 2**62
"""Rounds of this many tosses or more are kept as Python ints."""

MAX_BYTES = 4 * 10**9


@dataclass(frozen=True, eq=False)
class Outcomes:
    """``multiplicities[i]`` rounds ended with the counts ``counts[:, i]``, one row a face."""

    counts: Integers
    multiplicities: NDArray[np.int64]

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
        """The sum of all lengths, without overflow."""
        lengths, times = self.lengths, self.multiplicities
        small = (lengths < 2**31) & (times < 2**31) | (lengths < HUGE) & (times == 1)
        products = lengths[small].astype(np.int64) * times[small]
        rest = sum(n * k for n, k in zip(lengths[~small].tolist(), times[~small].tolist(), strict=True))
        return (int((products >> 31).sum()) << 31) + int((products & (2**31 - 1)).sum()) + int(rest)


@dataclass(frozen=True)
class Tally:
    """The distinct outcomes, in order of length and then of counts, and the totals.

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
        parts = _gather(pieces)
        return cls(parts, sum(part.tosses for part in parts) + spare, **totals)

    @property
    def size(self) -> int:
        return sum(map(len, self.parts))

    @property
    def rounds(self) -> int:
        return sum(int(part.multiplicities.sum()) for part in self.parts) + self.unfinished

    def histogram(self) -> dict[int, int]:
        """The number of finished rounds of each length, shortest first."""
        histogram: dict[int, int] = {}
        for part in self.parts:
            lengths = part.lengths
            starts = _starts(lengths[1:] != lengths[:-1])
            totals = np.add.reduceat(part.multiplicities, starts)
            histogram.update(zip(lengths[starts].tolist(), totals.tolist(), strict=True))
        return histogram


def merge(tallies: Iterable[Tally]) -> Tally:
    """The sum of the tallies. A long stream of them takes memory of the order of the result."""
    held: list[Tally] = []
    waiting = 0
    for tally in tallies:
        held.append(tally)
        waiting += tally.size
        if waiting > 2 * held[0].size + 2**16:
            held = [_add(held)]
            waiting = held[0].size
            _require_room(held[0])
    return held[0] if len(held) == 1 else _add(held)


def _require_room(tally: Tally) -> None:
    """The next merge may be three times as large, and works on several copies."""
    size = sum(part.counts.nbytes + 40 * len(part) for part in tally.parts)
    if size > MAX_BYTES:
        raise LimitError(
            f"the rounds have too many distinct outcomes to keep: {tally.size} after {tally.rounds} rounds. "
            "Play fewer, or simulate a statistic of fewer faces"
        )
    require(8 * size, "keeping the distinct outcomes of these rounds")


def _add(tallies: Sequence[Tally]) -> Tally:
    return Tally(
        _gather(part for tally in tallies for part in tally.parts),
        tosses=sum(tally.tosses for tally in tallies),
        drawn=sum(tally.drawn for tally in tallies),
        unfinished=sum(tally.unfinished for tally in tallies),
        bits=sum(tally.bits for tally in tallies),
        left_over=sum(tally.left_over for tally in tallies),
    )


def _gather(pieces: Iterable[Outcomes]) -> tuple[Outcomes, ...]:
    split = [part for piece in pieces for part in _by_size(piece) if len(part)]
    small = [part for part in split if part.counts.dtype != object]
    huge = [part for part in split if part.counts.dtype == object]
    return tuple(_distinct(group) for group in (small, huge) if group)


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
    """Whether each column, taken in this order, differs from the next."""
    changes = np.zeros(len(order) - 1, bool)
    for row in rows:
        ordered = row[order]
        changes |= ordered[1:] != ordered[:-1]
    return changes


def _starts(changes: NDArray[np.bool_]) -> Integers:
    return np.flatnonzero(np.concatenate(([True], changes)))
