"""Read a record of tosses or rolls, stage by stage."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propp.base.files import is_file, read_bytes
from propp.base.machine import require
from propp.base.numbers import quoted
from propp.errors import InputError
from propp.records.columns import Layout, choose_columns, column_name
from propp.records.delimited import SAMPLE, WIDEST, Sheet, SheetLine, sheet_of
from propp.records.heading import NO_HEADER, Preamble, column_names, find_heading, find_named, is_total
from propp.records.items import Items, items_of, read_items
from propp.records.labels import Labels
from propp.records.outcomes import Lengths, read_outcomes
from propp.records.printed_lists import printed_items, unjoined
from propp.records.students import Students, name_places, students_in
from propp.records.survey import CellReader
from propp.records.text import text_of
from propp.records.workbook import UNSAVED, sheets_of

MAX_BYTES = 10**8


class Record(NamedTuple):
    """A record holds faces, numbered from 0. ``read`` tells the user how the file was understood.

    ``lengths`` has the number of outcomes in each line from ``first_line`` on, or in each item of a list.
    """

    outcomes: NDArray[np.uint8]
    edges: int
    blanks: int
    lengths: Lengths
    read: str
    first_line: int | None = None
    students: Students | None = None

    def place(self, index: int) -> str:
        """Return the user's name for the line or the item with this place in ``lengths``."""
        return f"position {index} (from 0)" if self.first_line is None else f"line {self.first_line + index}"


def _first_lines(sheet: Sheet) -> list[SheetLine]:
    return list(islice(sheet.lines(), SAMPLE))


def _outcomes_in(sheet: Sheet, labels: Labels) -> int:
    """Count how many of the first cells of a sheet may be outcomes."""
    lines = _first_lines(sheet)
    try:
        columns = CellReader(labels.settled(line.cells for line in lines)).survey(lines)
    except InputError:  # the label for heads is not there
        return 0
    return sum(len(c.cells) * c.holds_outcomes + c.texts.count(UNSAVED) for c in columns)


def _only_record(sheets: dict[str, Sheet], labels: Labels) -> Sheet:
    """Return the sheet with outcomes, if all the others are short notes."""
    if len(sheets) < 2:
        return next(iter(sheets.values()), Sheet("", None, ""))
    counts = {name: count for name, sheet in sheets.items() if (count := _outcomes_in(sheet, labels))}
    if len(counts) == 1:
        [(name, count)] = counts.items()
        if count > 1 and all(
            len(_first_lines(sheets[other])) <= 2 * count for other in sheets if other != name
        ):
            return sheets[name]._replace(form=f"sheet {quoted(name)} of an xlsx workbook")
    raise InputError(f"the workbook has several sheets ({', '.join(sheets)}): save the right one by itself")


def _content(path: object, labels: Labels) -> Sheet | tuple[Iterator[Items], str]:
    """Return the source as a table, or else as single items and the name of their form."""
    if not is_file(path):
        return items_of(path, nested=labels.rounds is not None), "a sequence"
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("the file is a workbook in the old xls format: save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _only_record(sheets_of(data), labels)
    require(20 * len(data), "reading the record")
    text = text_of(data)
    del data
    return printed_items(text.body, labels) or sheet_of(text._replace(body=unjoined(text.body, labels)))


def _where(layout: Layout, header: SheetLine, asked: bool) -> list[str]:
    count, first = len(layout.places), layout.places[0]
    if count == 1:
        return [f"column {column_name(first, header)}"] if header.cells or first else []
    if not asked and not header.cells:
        return ["read line by line"]
    return [f"{count}{' or more' * (count > WIDEST)} columns, row by row"]


def _set_aside(heading: Preamble, total: SheetLine | None, lines: Sequence[SheetLine]) -> list[str]:
    notes = [f"{heading.size} line{'s' * (heading.size > 1)} of heading set aside"] * bool(heading.size)
    if total:
        notes.append(f"line {total.number} set aside as a total")
    unsaved = sorted({at + 1 for line in lines for at, text in enumerate(line.cells) if text == UNSAVED})
    return notes + [f"formulas with no saved value ignored in column {place}" for place in unsaved]


def read_record(path: object, labels: Labels, column: object = None, names: object = None) -> Record:
    """Read a record. ``names`` is the column of names, or False for none, or None to go by the header."""
    wanted = None if column is None else column_names(column)
    if not isinstance(sheet := _content(path, labels), Sheet):
        items, form = sheet
        if wanted or names:
            raise InputError(f"the record is {form}, and has no columns")
        outcomes, alphabet = read_items(items, labels)
        return Record(*outcomes, f"{form}; labels {alphabet}")
    if not (lines := _first_lines(sheet)):
        raise InputError("the record is empty")
    places, named = find_named(lines, wanted, sheet.spaced) if wanted else ([], Preamble(0, NO_HEADER))
    rows = ([line.at(at) for at in places if at >= 0] or line.cells for line in lines[named.size :])
    read = CellReader(labels.settled(rows), places)

    heading = find_heading(lines, read, sheet.spaced, named)
    top, lines = lines, lines[heading.size :]
    last, *above = islice(sheet.backwards(), 2)
    total = None
    if len(lines) > 1 and is_total(last, above[0], read):
        total, last, lines = last, above[0], [line for line in lines if line.number < last.number]
    layout = choose_columns(lines, heading.header, read, sheet.spaced)
    found = read_outcomes(sheet, range(lines[0].number, last.number + 1), layout, read)

    notes = [sheet.form, f"labels {layout.alphabet}", *_where(layout, heading.header, bool(places))]
    notes += [f"lines {lines[0].number} to {last.number}", *_set_aside(heading, total, lines)]
    students = None
    if columns := name_places(names, top, heading.header, layout, sheet.spaced):
        students = students_in(sheet, columns, heading.header, lines[0].number, found.lengths)
    return Record(*found, "; ".join(notes), lines[0].number, students)
