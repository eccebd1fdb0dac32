"""This module finds a record's column of names, and tells which lines belong to each student."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from propp.errors import InputError
from propp.records.columns import Layout, column_name
from propp.records.delimited import UNIT, Sheet, SheetLine
from propp.records.heading import column_names, find_named
from propp.records.outcomes import Lengths

_NAMES = re.compile(
    r"((student|pupil)('?s)?|first|last|full|given|family|sur|your)?[ _-]?names?:?"
    r"|(student|pupil)(s|[ _-]?(id|no\.?|number))?:?",
    re.IGNORECASE,
)


class Students(NamedTuple):
    """``lines`` maps each name to the places of its lines in ``lengths``. A missing name is empty text."""

    lines: dict[str, list[int]]
    columns: str


def name_places(
    names: object, lines: Sequence[SheetLine], header: SheetLine, layout: Layout, spaced: bool
) -> list[int]:
    """Return the columns of names: those that were asked for, none for False, or by the header for None."""
    if names is False:
        return []
    if names is None:
        return [at for at, text in enumerate(header.cells) if at in layout.ignored and _NAMES.fullmatch(text)]
    try:
        places, _ = find_named(lines, column_names(names), spaced)
    except InputError as error:
        raise InputError(f"--names: {str(error).replace('--column', 'it')}") from None
    if not all(0 <= place < layout.width for place in places):
        raise InputError(f"--names: the record has {layout.width} columns, numbered from 1")
    if set(places) & set(layout.places):
        raise InputError("--names picks a column that is read as outcomes: say where those are with --column")
    return places


def students_in(
    sheet: Sheet, places: Sequence[int], header: SheetLine, first: int, lengths: Lengths
) -> Students:
    """Group the lines with outcomes, from line ``first`` on. Case and spacing do not tell names apart."""
    spellings: dict[str, str] = {}
    groups: dict[str, list[int]] = {}
    for line in sheet.lines():
        if 0 <= (index := line.number - first) < len(lengths) and lengths[index]:
            name = unicodedata.normalize("NFC", " ".join(" ".join(map(line.at, places)).split()))
            if sheet.delimiter == UNIT:  # a workbook's whole numbers were spelled as floats
                name = re.sub(r"\b([0-9]+)\.0\b", r"\1", name)
            groups.setdefault(spellings.setdefault(name.casefold(), name), []).append(index)
    return Students(groups, " and ".join(column_name(place, header) for place in places))
