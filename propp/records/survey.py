"""This module surveys what each column of some lines holds, and which columns may be the outcomes."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple, NoReturn

from propp.base.numbers import quoted
from propp.errors import InputError
from propp.records.delimited import SheetLine
from propp.records.labels import SHEET_HINT, Cell, Labels, is_run, tokens, whole_number
from propp.records.workbook import UNSAVED

COUNTS = re.compile(r"count|freq|tally|total|times|number of|occur|heads.tails|^n_", re.IGNORECASE)


def index_in(text: str) -> int | None:
    """Return the number in a cell that may count the rows: 7, 7. or 7)."""
    return whole_number(text[:-1] if text.endswith((".", ":", ")")) else text)


class SurveyedColumn(NamedTuple):
    """A column's ``texts`` are not blank, and its ``cells`` are those that the commonest alphabet reads."""

    place: int
    texts: list[str]
    alphabet: str
    cells: list[Cell]
    numbers: int
    counts_rows: bool

    @property
    def is_index(self) -> bool:
        """An index counts the rows. As rolls may rise by chance, a short one must be first or start at 1."""
        from_one = self.numbers > 3 and "1" in self.texts[: len(self.texts) - self.numbers + 1]
        return self.counts_rows and (self.place == 0 or len(self.texts) > 5 or from_one)

    @property
    def holds_outcomes(self) -> bool:
        return bool(self.alphabet) and 2 * len(self.cells) >= len(self.texts)


def _counts_rows(numbers: Sequence[tuple[int, int]], outcomes: int) -> bool:
    """Return whether the numbers, each with its row, mostly go up or down by one, or all by the same step."""
    steps = [(b - a, below - above) for (above, a), (below, b) in pairwise(numbers)]
    sizes = {step for step, _ in steps}
    if len(steps) > 1 and len(sizes) == 1 and min(sizes) > 1 and outcomes < len(numbers):
        return True
    up, down = (sum(sign * step in (1, rows) for step, rows in steps) for sign in (1, -1))
    return 5 * up >= 4 * len(steps) > 0 or 5 * down >= 4 * len(steps) > 16


def _column(place: int, lines: Sequence[SheetLine], read: "CellReader") -> SurveyedColumn:
    filled = {row: text for row, line in enumerate(lines) if not read.blank(text := line.at(place))}
    cells = [cell for cell in map(read.cell, filled.values()) if cell]
    names = Counter(cell.alphabet for cell in reversed(cells) if cell.alphabet).most_common(1)
    alphabet = names[0][0] if names else ""
    cells = [cell for cell in cells if cell.alphabet in (alphabet, "")]
    cells = cells if is_run(cells) else [cell for cell in cells if not cell.run]
    numbers = [(row, number) for row, text in filled.items() if (number := read.index(text)) is not None]
    counts = 2 * len(numbers) > len(filled) and _counts_rows(numbers, len(cells))
    return SurveyedColumn(
        place, list(filled.values()), alphabet if cells else "", cells, len(numbers), counts
    )


class CellReader:
    """This reads cells by the user's choice of labels and columns, and remembers those it has read."""

    def __init__(self, labels: Labels, places: Sequence[int] = ()) -> None:
        self.labels, self.places = labels, places
        self.cell, self.index = cache(labels.read), cache(index_in)

    def blank(self, text: str) -> bool:
        return (cell := self.cell(text)) is not None and not cell.codes

    def fits(self, text: str, alphabet: str) -> bool:
        """Return whether a cell holds outcomes in this alphabet, or edges."""
        return (cell := self.cell(text)) is not None and bool(cell.codes) and cell.alphabet in (alphabet, "")

    def survey(self, lines: Sequence[SheetLine]) -> list[SurveyedColumn]:
        width = max((len(line.cells) for line in lines), default=0)
        return [_column(place, lines, self) for place in range(width)]

    def candidates(
        self, columns: Sequence[SurveyedColumn], lines: Sequence[SheetLine]
    ) -> list[SurveyedColumn]:
        """Return the columns that were asked for, or else those of labels that do not count the rows."""
        if self.places:
            if columns and not all(0 <= place < len(columns) for place in self.places):
                raise InputError(f"the record has {len(columns)} columns, numbered from 1")
            asked = [columns[place] for place in self.places if columns]
            if not asked or not all(c.holds_outcomes for c in asked):
                self.refuse_all([c for c in asked if not c.holds_outcomes], lines)
            return asked
        found = [c for c in columns if c.holds_outcomes]
        if sum(bool(c.texts) for c in columns) > 1:
            found = [c for c in found if not c.is_index]
        return found or self.refuse_all(columns, lines)

    def refuse_cell(self, line: int, text: str) -> NoReturn:
        if UNSAVED in text:
            raise InputError(
                f"line {line}: a formula has no saved value: open the workbook in a spreadsheet program "
                "and save it again"
            )
        if (cell := self.cell(text)) is None and len(words := tokens(text)) > 1:
            text = next((word for word in words if self.cell(word) is None), text)
        known = " or ".join(self.labels.alphabets)
        what = "is not written like the other outcomes" if cell else f"is not made of the labels {known}"
        what += SHEET_HINT * bool(cell and cell.run)
        raise InputError(f"line {line}: {quoted(text)} {what}; --column picks a column, {self.labels.hint}")

    def refuse_all(self, columns: Sequence[SurveyedColumn], lines: Sequence[SheetLine]) -> NoReturn:
        """Say why none of these columns holds outcomes."""
        names = [lines[0].at(c.place).casefold() for c in columns if 2 * c.numbers >= len(c.texts) > 0]
        if not self.places and any(COUNTS.search(name) or name in ("heads", "tails") for name in names):
            refuse_counts()
        if columns:
            likeliest = max(
                columns, key=lambda c: (UNSAVED in c.texts, not c.counts_rows, len(c.cells), c.place)
            )
            for line in (*lines[1:], *lines[: len(likeliest.texts) > 1 or len(lines) == 1]):
                if (cell := self.cell(text := line.at(likeliest.place))) is None or cell.run:
                    self.refuse_cell(line.number, text)
        raise InputError("the record has no outcomes" + " in that column" * bool(self.places))


def refuse_counts() -> NoReturn:
    raise InputError(
        "the record holds counts, not a sequence: the game needs each outcome in its order "
        "(if a column does hold that, name it with --column)"
    )
