"""Read the labels in every line of the data. Each cell is outcomes, a blank, or an error."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from propp.base.numbers import quoted
from propp.errors import InputError
from propp.records.columns import Layout
from propp.records.delimited import UNIT, Sheet
from propp.records.labels import EDGE
from propp.records.survey import CellReader
from propp.records.text import COMMENT, blocks

BLANK = "\u0100"  # beyond the code of any face
_END = "\u0101"
_LONG = 10**5  # characters: the survey has read such a cell
_MEMORY = 10**4  # distinct cells


Lengths = NDArray[np.unsignedinteger[Any]]


class RecordedFaces(NamedTuple):
    """These are the faces read from a record. ``lengths`` has their number in each line, or in each item."""

    faces: NDArray[np.uint8]
    edges: int
    blanks: int
    lengths: Lengths


class _UnreadableError(Exception):
    """This error carries the cell, and whether it is an outcome outside its column."""


class _Codes(dict[str, str]):
    """This maps a cell to a character for each of its outcomes. Cells are read when they are first met."""

    def __init__(self, layout: Layout, read: CellReader) -> None:
        self.layout, self.read = layout, read

    def __missing__(self, text: str) -> str:
        cell = self.read.cell(text) if len(text) > _LONG else self.read.labels.read(text)
        if (
            cell is None
            or cell.alphabet not in (self.layout.alphabet, "")
            or (cell.run and not self.layout.runs)
        ):
            raise _UnreadableError(text.strip(), False)
        if len(self) > _MEMORY:
            self.clear()
        self[text] = codes = cell.codes.decode("latin-1") or BLANK
        return codes

    def of_row(self, row: Sequence[str]) -> str:
        """Return the codes of any row, even one that is short, long or shifted."""
        layout = self.layout
        spare = [at for at, text in enumerate(row) if at not in layout.places and text.strip()]
        unseen = [at for at in spare if at not in layout.ignored]
        places = sorted((*layout.places, *unseen)) if layout.open_ended else layout.places
        codes = "".join([self[row[at]] for at in places if at < len(row)]) or BLANK
        suspects = spare if not codes.strip(BLANK) else [] if self.read.places else unseen
        short = len(row) <= min(layout.places) and not self.read.places
        for at in suspects:
            if at not in places and (short or at not in layout.rivals) and self._is_outcome(row[at]):
                raise _UnreadableError(row[at].strip(), True)
        return codes

    def _is_outcome(self, text: str) -> bool:
        cell = self.read.labels.read(text)
        return (
            cell is not None and cell.alphabet == self.layout.alphabet and (self.layout.runs or not cell.run)
        )


def _read_block(lines: list[str], first: int, sheet: Sheet, codes: _Codes) -> list[str]:
    """Read a block, each distinct line once. Most lines are as wide as the table, with no unknown column."""
    layout, cut, found = codes.layout, sheet.cut, dict.fromkeys(lines, "")
    places, width, single = layout.places, layout.width, len(layout.places) == 1
    empty = [at for at in range(width) if at not in places and at not in layout.ignored]
    try:
        for line in found:
            if line == COMMENT:
                continue
            row = cut(line)
            if len(row) == width and not (empty and any(map(row.__getitem__, empty))):
                read = codes[row[places[0]]] if single else "".join([codes[row[at]] for at in places])
                if read[0] != BLANK:
                    found[line] = read
                    continue
            found[line] = codes.of_row(row)
    except _UnreadableError as error:
        (text, shifted), number = error.args, first + lines.index(line)
        if not shifted:
            codes.read.refuse_cell(number, text)
        raise InputError(
            f"line {number}: {quoted(text)} may be an outcome, but is not in the column of the others"
        ) from None
    return list(map(found.__getitem__, lines))


def _unquoted(block: str, mark: str | None) -> str:
    """Drop a block's quotes if each pair holds one whole plain cell, since that makes it quicker to cut."""
    if mark is None or mark == UNIT or '"' not in block:
        return block
    cell = rf'(?:"[^"\n{mark}]*+"|[^"\n{mark}]*+)'
    return block.replace('"', "") if re.fullmatch(rf"{cell}(?>[\n{mark}]{cell})*+", block) else block


def read_outcomes(sheet: Sheet, numbers: range, layout: Layout, read: CellReader) -> RecordedFaces:
    """Read the outcomes in the lines with these numbers. The empty end of the last row counts as no blank."""
    codes = _Codes(layout, read)
    lines = (
        _read_block(
            _unquoted(block, sheet.delimiter).split("\n")[
                max(numbers.start - first, 0) : max(numbers.stop - first, 0)
            ],
            max(first, numbers.start),
            sheet,
            codes,
        )
        for first, block in blocks(sheet.body)
    )
    return outcomes_of(lines, padded=len(layout.places) > 1)


def _lengths(lines: list[str]) -> Lengths:
    codes = np.frombuffer(_END.join([*lines, ""]).encode("utf-16-le"), "<u2")
    ends = np.flatnonzero(codes[(codes != EDGE) & (codes != ord(BLANK))] == ord(_END))
    lengths = np.diff(ends, prepend=-1) - 1
    return lengths.astype(np.min_scalar_type(lengths.max(initial=0)))


def outcomes_of(blocks: Iterable[list[str]], padded: bool = False) -> RecordedFaces:
    """Gather blocks of lines that have a character for each outcome, edge or blank. Padding is dropped."""
    texts, lengths = zip(*(("".join(lines), _lengths(lines)) for lines in blocks), strict=True)
    text = "".join(texts).rstrip(BLANK * padded)
    del texts
    faces = text.replace(BLANK, "").replace(chr(EDGE), "").encode("latin-1")
    edges, blanks = text.count(chr(EDGE)), text.count(BLANK)
    return RecordedFaces(np.frombuffer(bytearray(faces), np.uint8), edges, blanks, np.concatenate(lengths))
