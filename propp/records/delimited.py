"""Cut text into cells. A sheet stays one string, and a line is cut only when it is asked for."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from propp.records.text import COMMENT, SPREADSHEET_ERROR, Text, blocks

WIDEST = 200  # the cells beyond are kept together, in the last
SAMPLE = 2000  # lines from which the layout is told
UNIT = "\x1f"
"""This delimits cells that were never text, and so are never quoted."""

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_OPENS = rf"(?:(?!{SPREADSHEET_ERROR})#(?!\"?[,;\t|])|//)"  # a lone # may name the index column
COMMENT_LINE = re.compile(rf"^[ \t\"]*{_OPENS}.*", re.MULTILINE)
_REMARK = re.compile(rf"[ \t]{_OPENS}.*")
_QUOTED = re.compile('"[^"\n]*"')

Row = tuple[str, ...]


class SheetLine(NamedTuple):
    number: int
    cells: Row

    def at(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


class Sheet(NamedTuple):
    """A sheet is lines of cells between delimiters, or else spaces. ``form`` names its format."""

    body: str
    delimiter: str | None
    form: str

    @property
    def spaced(self) -> bool:
        return self.delimiter is None

    def cut(self, line: str) -> list[str]:
        """Cut a line into cells, with the spaces around them. A quote that is never closed quotes nothing."""
        mark = self.delimiter
        if '"' not in line or mark is None or mark == UNIT or line.count('"') % 2 or len(line) > 10**5:
            return line.split(mark, WIDEST)
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        return cells if len(cells) <= WIDEST else [*cells[:WIDEST], " ".join(cells[WIDEST:])]

    def _row(self, line: str) -> Row:
        return () if line == COMMENT else tuple(cell.strip() for cell in self.cut(line))

    def lines(self) -> Iterator[SheetLine]:
        """Yield the lines that hold something."""
        for first, block in blocks(self.body):
            for number, line in enumerate(block.split("\n"), first):
                if line and any(row := self._row(line)):
                    yield SheetLine(number, row)

    def backwards(self) -> Iterator[SheetLine]:
        """Yield the lines that hold something, from the last to the first."""
        end, number = len(self.body), self.body.count("\n") + 1
        while end > 0:
            start = self.body.rfind("\n", 0, end) + 1
            if start < end and any(row := self._row(self.body[start:end])):
                yield SheetLine(number, row)
            end, number = start - 1, number - 1


def _delimiter(body: str) -> tuple[str | None, int]:
    """Return the mark that at least half of the last lines have, and how many of it a line usually has."""
    bare = [_REMARK.sub("", line) for line in _last_lines(body)]
    mark, count = Counter({mark: sum(mark in line for line in bare) for mark in _DELIMITERS}).most_common(1)[
        0
    ]
    if not count or 2 * count < len(bare):
        return None, 0
    return mark, Counter(line.count(mark) for line in bare if mark in line).most_common(1)[0][0]


def _last_lines(body: str) -> list[str]:
    """Return the start of each of the last lines that hold something, without what is quoted."""
    lines: list[str] = []
    end = len(body)
    while end > 0 and len(lines) < SAMPLE:
        start = body.rfind("\n", 0, end) + 1
        if (line := body[start : min(end, start + 1000)]).strip() not in ("", COMMENT):
            lines.append(_QUOTED.sub("", line))
        end = start - 1
    return lines


def _join_broken_cells(body: str, mark: str, usual: int) -> str:
    """Put a row with a line break in a quoted cell on one line. Quotes around a row's worth are dittos."""
    edge = re.escape(mark)
    cell = re.compile(rf'(?<![^{edge}\n]) *+"(?>[^"]++|"")*+"(?= *(?:{edge}|\n|\Z))')

    def join(match: re.Match[str]) -> str:
        text = match[0]
        return text.replace("\n", "\0") if "\n" in text and text.count(mark) < usual else text

    if not re.search(r'(?m)^[^"\n]*+(?>"[^"\n]*+"[^"\n]*+)*+"', body):
        return body
    return re.sub(
        r"(?m)^[^\n\0]*+\0.*",
        lambda row: row[0].replace("\0", " ") + f"\n{COMMENT}" * row[0].count("\0"),
        cell.sub(join, body),
    )


def _without_remarks(body: str, mark: str | None, usual: int) -> str:
    """Drop the comments that follow content. One that would take cells of the row with it is a note."""

    def drop(match: re.Match[str]) -> str:
        if mark is None or mark not in match[0][1:]:
            return ""
        before = body[body.rfind("\n", 0, match.start()) + 1 : match.start()]
        short = before.count('"') % 2 or _QUOTED.sub("", before).count(mark) < usual
        return match[0] if short or match[0][2].isdigit() else ""

    return _REMARK.sub(drop, body)


def sheet_of(text: Text) -> Sheet:
    commented = "#" in text.body or "//" in text.body
    body = COMMENT_LINE.sub(COMMENT, text.body) if commented else text.body
    mark, usual = _delimiter(body)
    if mark and '"' in body:
        body = _join_broken_cells(body, mark, usual)
    if commented:
        body = _without_remarks(body, mark, usual)
    return Sheet(body, mark, f"{text.encoding.upper()} text" + (f" with {_DELIMITERS[mark]}" if mark else ""))
