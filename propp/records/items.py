"""This module reads outcomes that come one by one, with no table: from Python, or from a printed vector."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import lru_cache
from itertools import chain, islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from propp.base.numbers import quoted
from propp.errors import InputError, LimitError
from propp.records.delimited import SAMPLE
from propp.records.labels import SHEET_HINT, Labels, is_run
from propp.records.outcomes import BLANK, RecordedFaces, outcomes_of

MAX_ITEMS = 10**8
_BLOCK = 1 << 16


class Items(NamedTuple):
    """These texts stand on the line with this ``number``, or else in a list from this position on."""

    texts: Sequence[str]
    number: int
    on_line: bool

    def place(self, text: str) -> str:
        if self.on_line:
            return f"line {self.number}"
        return f"position {self.number + self.texts.index(text)} (from 0)"


@lru_cache(1024, typed=True)
def _text(item: object) -> str:
    """Spell an item. A number of several digits is one outcome, and must not pass for a run of outcomes."""
    kind = type(item).__name__
    if item is None or kind in ("NAType", "NaTType", "MaskedConstant"):
        return ""
    if isinstance(item, str) or kind in ("bool", "bool_"):
        return str(item)
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    if not isinstance(item, Real):
        return quoted(item)
    if item < -1e15 or not item < 1e15 or item % 1:
        return quoted(item) if isinstance(item, int) else str(item)
    return str(number := int(float(item))) + ".0" * (number > 9)


def _line(item: Any, position: int, nested: bool) -> object:
    """Turn an item that is itself a list into a line of outcomes, but only if the user has allowed that."""
    cells = item.tolist() if isinstance(item, np.ndarray) else item
    if not isinstance(cells, list | tuple):
        return cells
    if not nested:
        raise InputError(
            f"position {position} (from 0) holds a list: give restart=True (--restart) if each list is a "
            "round, or restart=False to join them"
        )
    return " ".join(map(_text.__wrapped__, cells))


def items_of(outcomes: object, nested: bool) -> Iterator[Items]:
    """Yield the items of a list, an array or any ordered iterable. If it is ``nested``, they may be lists."""
    if isinstance(outcomes, Mapping | Set | bytes | bytearray) or not isinstance(outcomes, Iterable):
        raise InputError(f"expected the path of a file, an open file or a list, not {quoted(outcomes)}")
    if (axes := getattr(outcomes, "ndim", 1)) != 1:
        raise InputError(f"the outcomes have {axes} dimensions: pick a column, or flatten them with ravel()")
    stream, start = iter(outcomes.tolist() if hasattr(outcomes, "tolist") else outcomes), 0
    while block := list(islice(stream, _BLOCK)):
        if any(issubclass(kind, list | tuple | np.ndarray) for kind in set(map(type, block))):
            block = [_line(item, at, nested) for at, item in enumerate(block, start)]
        try:
            texts = list(map(_text, block))
        except TypeError:  # an item has no hash
            texts = list(map(_text.__wrapped__, block))
        yield Items(texts, start, False)
        if (start := start + len(block)) > MAX_ITEMS:
            raise LimitError(f"there are more outcomes than the limit of {MAX_ITEMS}")


def read_items(source: Iterator[Items], labels: Labels) -> tuple[RecordedFaces, str]:
    """Return the outcomes, and their alphabet. Each item is outcomes, a blank, or an error."""
    head: list[Items] = []
    sample: list[str] = []
    while len(sample) < SAMPLE and (items := next(source, None)):
        head.append(items)
        sample += items.texts
    if not sample:
        raise InputError("the record is empty")
    labels = labels.settled([[" ".join(sample)]])
    runs = is_run([cell for cell in map(labels.read, sample[:SAMPLE]) if cell and cell.codes])
    codes: dict[str, str] = {}
    alphabet = ""

    def read(items: Items) -> list[str]:
        nonlocal alphabet
        for text in [text for text in dict.fromkeys(items.texts) if text not in codes]:
            cell = labels.read(text)
            if cell is None or (cell.run and not runs):
                shown = quoted(text if items.on_line else text.removesuffix(".0"))
                why = f"is not one of the labels {' or '.join(labels.alphabets)}"
                if cell:
                    why += SHEET_HINT
                if text in ("...", "\N{HORIZONTAL ELLIPSIS}"):
                    why = "stands for outcomes that were not printed"
                raise InputError(f"{items.place(text)}: {shown} {why}")
            if cell.alphabet not in (alphabet := alphabet or cell.alphabet, ""):
                raise InputError(
                    f"{items.place(text)}: {quoted(text)} is not written like the other outcomes"
                )
            codes[text] = cell.codes.decode("latin-1") or BLANK
        return list(map(codes.__getitem__, items.texts))

    stream = chain.from_iterable(map(read, chain(head, source)))
    outcomes = outcomes_of(chain([[]], iter(lambda: list(islice(stream, _BLOCK)), [])))
    if not alphabet:
        raise InputError("the record has no outcomes")
    return outcomes, alphabet
