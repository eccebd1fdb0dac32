"""Find where the data start and end.

They start at the first line with an outcome in a column of outcomes, whatever its other cells hold. A line
above it is set aside only if nothing in it may be an outcome, damaged or out of place. The few captions that
read as an outcome, such as ``6 sided die``, are listed in ``is_caption``.
"""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import takewhile
from typing import NamedTuple, NoReturn

from propp.base.numbers import quoted
from propp.errors import InputError
from propp.records.delimited import SheetLine
from propp.records.survey import CellReader, refuse_counts
from propp.records.text import SPREADSHEET_ERROR

NO_HEADER = SheetLine(0, ())

_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average|count):?", re.IGNORECASE)
_TITLE = re.compile(  # phrases that open with a label
    r"\w+ (or|and|vs\.?|versus|[&/=]) |\d+ (\w+ )?(sided|faces|sides|dic?e|d\d+|coins?|rolls|throws|tosses"
    r"|flips|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w* \d+)\b",
    re.IGNORECASE,
)


class Preamble(NamedTuple):
    """The first ``size`` lines of a table are set aside, and the last of them is the ``header``."""

    size: int
    header: SheetLine


def column_names(column: object) -> list[str]:
    if type(column) not in (int, str) or len(quoted(column)) > 200:
        raise InputError(f"a column is a name or a number, not {quoted(column)}")
    names = [_plain(name) for name in (column if type(column) is str else quoted(column)).split(",")]
    if not all(names) or max(map(len, names)) >= 200 or len(set(names)) < len(names):
        raise InputError(f"{quoted(column)} does not name distinct columns")
    return names


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def find_named(lines: Sequence[SheetLine], wanted: list[str], spaced: bool) -> tuple[list[int], Preamble]:
    """Find the places of the columns that were asked for. A name also shows which line is the header."""
    if all(name.isascii() and name.isdigit() for name in wanted):
        return [int(name) - 1 for name in wanted], Preamble(0, NO_HEADER)
    for size, line in enumerate(lines[:100], 1):
        names = [_plain(cell.strip("\"'")) for cell in line.cells]
        for asked in wanted, [",".join(wanted)]:
            if spaced and asked == [" ".join(names)]:
                names = asked
            if set(asked) <= set(names):
                if any(names.count(name) > 1 for name in asked):
                    raise InputError("two columns have that name: give --column a number")
                return [names.index(name) for name in asked], Preamble(size, line)
    raise InputError(f"the record has no column named {quoted(','.join(wanted))}")


class _Table:
    """This answers questions about one line, in the light of the columns that all the lines form."""

    def __init__(self, lines: Sequence[SheetLine], read: CellReader, spaced: bool) -> None:
        self.lines, self.read, self.spaced = lines, read, spaced
        self.columns = columns = read.survey(lines)
        found = read.candidates(columns, lines)
        most = max(len(c.texts) for c in found)
        self.chosen = [c for c in found if 2 * len(c.texts) >= most]
        self.places, self.alphabet = [c.place for c in self.chosen], self.chosen[0].alphabet
        self.others = [c.place for c in columns if c.place not in self.places]
        self.sparse = [c.place for c in columns if spaced and 2 * len(c.texts) <= most]
        self.width = 1 + max(c.place for c in columns if 2 * len(c.texts) > most)
        self.index = next((c.place for c in columns if c.place in self.others and c.counts_rows), None)
        self.words = [label for label in read.labels.alphabets[self.alphabet] if len(label) > 2]
        self.in_words = any(text.casefold() in self.words for text in self.chosen[0].texts[-20:][1:])

    def _cells(self, line: SheetLine) -> list[str]:
        return [line.at(place) for place in self.places]

    def _fits(self, text: str) -> bool:
        """Return whether a cell holds outcomes. Here ``side`` counts as a column's name, not as an edge."""
        return self.read.fits(text, self.alphabet) and text.casefold() != "side"

    def number(self, line: SheetLine) -> int | None:
        return None if self.index is None else self.read.index(line.at(self.index))

    def _next_number(self, at: int) -> int | None:
        return next((n for line in self.lines[at + 1 :] if (n := self.number(line)) is not None), None)

    def _is_prose(self, line: SheetLine) -> bool:
        """Return whether words run on where the other lines have ended."""
        return any(self.read.cell(line.at(place)) is None for place in self.sparse)

    def _is_row(self, line: SheetLine) -> bool:
        """Return whether the other cells are those of a row: it has an index, a date or a measurement."""
        figure = not self.spaced and any(line.at(place)[:1].isdigit() for place in self.others)
        numbered = self.number(line) is not None and not self._is_prose(line)
        return len(line.cells) >= self.width and (figure or numbered)

    def _is_header(self, line: SheetLine) -> bool:
        """Return whether the index and the outcomes all have names here."""
        names = [*self._cells(line), *([] if self.index is None else [line.at(self.index)])]
        named = all(name[:1].isalpha() or name == "#" for name in names)
        return named and not any(self.read.blank(name) or self._fits(name) for name in self._cells(line))

    def _is_under_header(self, at: int) -> bool:
        above, line = self.lines[at - 1], self.lines[at]
        as_wide = len(above.cells) == (self.width if self.spaced else len(line.cells))
        return above.number + 1 == line.number and as_wide and self._is_header(above)

    def has_outcome(self, line: SheetLine) -> bool:
        texts = [text for c in self.chosen if self.read.fits(text := line.at(c.place), c.alphabet)]
        return any(text.casefold() != "side" or self._is_row(line) for text in texts)

    def is_caption(self, at: int) -> bool:
        """Return whether what reads as an outcome in this line is plainly something else."""
        line = self.lines[at]
        return (self.spaced and self._is_sentence(line)) or self._is_lettered(line) or self._is_uncounted(at)

    def _is_sentence(self, line: SheetLine) -> bool:
        if all(map(self.read.cell, line.cells)) or self._is_row(line):
            return False
        if _TITLE.match(" ".join(line.cells)):
            return True
        first = next(filter(None, self._cells(line)))
        word = not self.in_words if first.casefold() in self.words else first.istitle() and len(first) > 1
        return self._is_prose(line) and (word or self.read.cell(line.cells[0]) is None)

    def _is_lettered(self, line: SheetLine) -> bool:
        """Return whether a few of many names happen to be labels, as in a,b,c,d,e."""
        cells = self._cells(line)
        names = [text for text in cells if self.read.cell(text) is None and text[0].isalpha()]
        return 2 * len(names) > len(cells) and not self._is_row(line)

    def _is_uncounted(self, at: int) -> bool:
        """Return whether the line holds figures, but the rows are counted from below it."""
        line = self.lines[at]
        if self.index is None or self.number(line) is not None or self._next_number(at) not in (0, 1):
            return False
        key, numbers = line.at(self.index), [self.read.index(text) for text in self._cells(line)]
        as_pandas = numbers == list(range(len(numbers))) and not key and not at
        if as_pandas or (len(numbers) > 1 and numbers == list(range(1, len(numbers) + 1))):
            return True  # the numbers of the columns
        if self.read.blank(key) or None in numbers or not key[0].isalpha():
            return False
        below = takewhile(lambda line: self.number(line) is None, self.lines[at + 1 :])
        if self._next_number(at) == 0 or any(map(self._is_header, below)):
            return True
        titled = key.istitle() and not key.startswith("Inf")  # or else a damaged index 0
        return titled and (not self._is_under_header(at) or refuse_unclear(line))

    def is_blank_row(self, line: SheetLine, below: SheetLine) -> bool:
        """Return whether a line directly above the data is a row whose outcome is missing."""
        if not all(map(self.read.blank, self._cells(line))):
            return False
        if (number := self.number(line)) is not None and (following := self.number(below)) is not None:
            return number + 1 == following
        return self._is_row(line) or all(map(self.read.blank, line.cells))

    def _is_shifted(self, line: SheetLine) -> bool:
        """Return whether the line is a row whose outcome has slipped out of its column."""
        if all(map(self.read.cell, line.cells)):
            return any(map(self._fits, line.cells)) and all(map(self.read.blank, self._cells(line)))
        slipped = (
            len(line.cells) == self.width - 1 and self.places[0] and self._fits(line.at(self.places[0] - 1))
        )
        return bool(slipped) and any(text[:1].isdigit() and not self._fits(text) for text in line.cells)

    def _is_damaged(self, at: int, wrong: Sequence[str]) -> bool:
        """Return whether the line is a row whose outcome is mistyped."""
        line = self.lines[at]
        text = " ".join(line.cells if self.spaced else self._cells(line))
        if (wrong and self._is_row(line)) or any(re.fullmatch(SPREADSHEET_ERROR, x) for x in wrong):
            return True
        if self.read.labels.resembles(text, self.alphabet) and "/" not in text:
            return True
        alike = [word for word in self.words if self.in_words and abs(len(word) - len(text)) < 2]
        if get_close_matches(text.casefold(), alike, 1, 0.8):
            return True
        if not self._is_under_header(at):
            return False
        words = re.findall(r"\w+", text)
        remarked = len(words) < 3 and sum(map(self._fits, words)) == 1 and not text.istitle()  # about 3
        first_row = self._next_number(at) == 2 and self.has_outcome(self.lines[at + 1])
        return len(text) == 1 or remarked or first_row or (len(words) == 1 and self._fits(words[0]))

    def require_no_outcome(self, at: int) -> None:
        """Refuse a line of the heading that may be a row."""
        line = self.lines[at]
        if self.has_outcome(line):  # so it is a caption
            if not self.spaced or self._is_uncounted(at):
                return
        elif self._is_shifted(line):
            refuse_unclear(line)
        filled = [text for text in self._cells(line) if not self.read.blank(text)]
        wrong = [text for text in filled if not self._fits(text)]
        if filled and not self._is_uncounted(at) and self._is_damaged(at, wrong):
            self.read.refuse_cell(line.number, wrong[0] if wrong else " ".join(line.cells))


def refuse_unclear(line: SheetLine) -> NoReturn:
    raise InputError(
        f"line {line.number}: {quoted(' '.join(filter(None, line.cells)))} may be a title or hold an "
        "outcome: start a title with #, or write the line like the others"
    )


def _counts_heads_and_tails(lines: Sequence[SheetLine], read: CellReader) -> bool:
    if _TITLE.match(" ".join(lines[0].cells)):
        return False
    places = [at for at, name in enumerate(lines[0].cells) if name.casefold() in ("heads", "tails")]
    return len(places) == 2 and any((read.index(line.at(at)) or 0) > 1 for line in lines[1:] for at in places)


def find_heading(lines: Sequence[SheetLine], read: CellReader, spaced: bool, named: Preamble) -> Preamble:
    """Find the lines above the data. ``named`` is the part of them that the name of a column has shown."""
    if not read.places and _counts_heads_and_tails(lines, read):
        refuse_counts()
    table = _Table(lines[named.size :], read, spaced)
    for line in lines[: max(named.size - 1, 0)]:
        if table.has_outcome(line) and (table.number(line) is not None or all(map(read.cell, line.cells))):
            refuse_unclear(line)
    lines = table.lines
    starts = (at for at, line in enumerate(lines) if table.has_outcome(line) and not table.is_caption(at))
    if (size := next(starts, None)) is None:
        read.refuse_all(table.columns, lines)
    while size and table.is_blank_row(lines[size - 1], lines[size]):
        size -= 1
    for at in range(size):
        table.require_no_outcome(at)
    return Preamble(named.size + size, lines[size - 1] if size and not named.size else named.header)


def is_total(line: SheetLine, above: SheetLine, read: CellReader) -> bool:
    """Return whether the last line is a total: it says so outside the outcomes, and has only figures."""
    (place, label), *rest = ((place, text) for place, text in enumerate(line.cells) if text)
    if not _TOTAL.fullmatch(label) or label == above.at(place) or any(text[0].isalpha() for _, text in rest):
        return False
    labelled = [at for at, text in enumerate(above.cells) if text and read.cell(text)]
    return place not in labelled or (len(labelled) == 2 and place == labelled[0])  # under a short index
