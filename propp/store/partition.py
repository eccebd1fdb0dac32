"""Cut a range of rows into pieces that can be made apart.

Work is counted in the length that a term gains in one step. Row n then counts n, since terms grow about
linearly. A piece must first jump to its first row, which by binary splitting counts ``n log(n)^2``.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from math import log2

_ROW = 5000  # the work of handling a row, however short
_START = 10**7  # the work of starting a worker
_JUMP = 16  # times n log(n)^2
_LOST_SHARE = 6  # the jumps add at most one part in so many to the work of the rows
_MOST_PIECES = 256
_SENT_WORK = 10**7, 10**8  # of a piece whose rows are sent back: about as many bytes, at least and at most
_SENT_ROWS = 20, 2000


def _rows_work(rows: range) -> int:
    def before(n: int) -> int:
        return n * abs(n) // 2 + _ROW * n

    return before(rows.stop) - before(rows.start)


def _jump_rows(index: int) -> int:
    """Return the number of rows at an index that take as much work as the jump to it."""
    return int(_JUMP * log2(2 + abs(index)) ** 2)


def _equal_pieces(rows: range, count: int) -> list[range]:
    whole = _rows_work(rows)
    cuts = (
        bisect_left(range(len(rows)), whole * i // count, key=lambda length: _rows_work(rows[:length]))
        for i in range(count)
    )
    return [rows[low:high] for low, high in pairwise([*cuts, len(rows)]) if low < high]


def stored_pieces(rows: range) -> list[range]:
    """Return as many pieces of equal work as repay their jumps. Their number is a power of 2."""
    pieces = [rows]
    while len(pieces) < _MOST_PIECES:
        finer = _equal_pieces(rows, 2 * len(pieces))
        lost = sum(_START + abs(piece.start) * _jump_rows(piece.start) for piece in finer[1:])
        if len(finer) <= len(pieces) or _LOST_SHARE * lost > _rows_work(rows):
            break
        pieces = finer
    return pieces


def sent_pieces(rows: range) -> Iterator[range]:
    """Yield pieces that are short enough to be sent back whole, and within that as long as their jumps."""
    while rows:
        least, most = (work // (abs(rows[0]) + 1) for work in _SENT_WORK)
        length = max(_SENT_ROWS[0], min(least, _SENT_ROWS[1]), min(_jump_rows(rows[0]), most))
        yield rows[:length]
        rows = rows[length:]
