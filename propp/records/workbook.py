"""This module reads the sheets of an xlsx workbook, into the same form as text that is cut into cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from propp.base.extras import extra
from propp.errors import InputError, LimitError
from propp.records.delimited import COMMENT_LINE, UNIT, Sheet
from propp.records.text import COMMENT

MAX_UNPACKED_BYTES = 5 * 10**8
MAX_SHEET_CELLS = 10**7
UNSAVED = "#UNSAVED!"
"""This stands for a formula whose value is not in the file."""


def _text(value: object) -> str:
    """Spell a value. A long number has lost any leading zeros, so it must not pass for a run of outcomes."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) >= 10:
        return f"{value:.1f}"
    return "" if value is None else " ".join(str(value).split())


def _saved(cell: Any) -> str:
    """Return the value of a formula. One that came to empty text is saved with the type of text."""
    return UNSAVED if cell.value is None and cell.data_type not in ("s", "str") else _text(cell.value)


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > MAX_SHEET_CELLS:
            raise LimitError(f"the sheet has more cells than the limit of {MAX_SHEET_CELLS}")
        yield row


def _body(written: Any, saved: Any) -> str:
    """Return a sheet as text. openpyxl gives formulas and values apart, and values are read as needed."""
    lines, values = [], enumerate(_rows(saved))
    for number, row in enumerate(_rows(written)):
        formulas = any(cell.data_type == "f" for cell in row)
        results = next(found for at, found in values if at == number) if formulas else row
        cells = [
            _saved(y) if x.data_type == "f" else _text(x.value) for x, y in zip(row, results, strict=True)
        ]
        comment = cells and cells[0] != "#" and COMMENT_LINE.match(cells[0])
        lines.append(COMMENT if comment else UNIT.join(cells))
    return "\n".join(lines)


def sheets_of(data: bytes) -> dict[str, Sheet]:
    """Return the sheets that hold something, by name."""
    openpyxl = extra("openpyxl", "xlsx", "reading a workbook")
    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED_BYTES:
            raise LimitError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES} bytes")
        with warnings.catch_warnings(action="ignore"):
            written, saved = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values).worksheets
                for values in (False, True)
            )
            bodies = {sheet.title: _body(sheet, twin) for sheet, twin in zip(written, saved, strict=True)}
    except LimitError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"the file is a zip archive, but no readable xlsx workbook: {error}") from None
    sheets = {name: Sheet(body, UNIT, "an xlsx workbook") for name, body in bodies.items()}
    return {name: sheet for name, sheet in sheets.items() if any(sheet.lines())}
