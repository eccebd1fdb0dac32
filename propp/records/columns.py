"""Choose the columns of outcomes. Where two readings are plausible, neither is taken."""

import re
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from propp.base.numbers import quoted
from propp.errors import InputError
from propp.records.delimited import SheetLine
from propp.records.labels import SHEET_HINT, is_run
from propp.records.survey import COUNTS, CellReader, SurveyedColumn, refuse_counts

_RESULTS = re.compile(r"result|outcome|landed", re.IGNORECASE)


class Layout(NamedTuple):
    """A layout says in which columns the outcomes are, and how they are written."""

    places: tuple[int, ...]
    alphabet: str
    runs: bool
    """If this is set, digits may be run together."""
    width: int
    ignored: frozenset[int]
    """These columns hold something else: an index, dates or notes."""
    rivals: frozenset[int]
    """In these ignored columns, a cell that reads as a label is no surprise."""
    open_ended: bool
    """If this is set, a line may go on with outcomes beyond the chosen columns."""


def column_name(place: int, header: SheetLine) -> str:
    return f"{place + 1} ({quoted(name)})" if (name := header.at(place)) else str(place + 1)


class _Choice:
    def __init__(self, lines: Sequence[SheetLine], header: SheetLine, read: CellReader, spaced: bool) -> None:
        self.lines, self.header, self.read, self.spaced = lines, header, read, spaced
        self.columns = read.survey(lines)
        self.chosen = read.candidates(self.columns, lines)
        self.places = tuple(c.place for c in self.chosen)
        self.others = [c for c in self.columns if c.texts and c.place not in self.places]
        self.names = ", ".join(column_name(place, header) for place in self.places[:6])
        title = sum(map(bool, header.cells)) < 2 <= len(self.columns)
        self.titled = title or (spaced and len(header.cells) != len(self.columns))

    def _stem(self, column: SurveyedColumn) -> str:
        """Return the name of a column without its number."""
        return "" if self.titled else re.sub("[0-9]+", "", self.header.at(column.place)).strip().casefold()

    def require_one_alphabet(self) -> None:
        if len(alphabets := {c.alphabet for c in self.chosen}) > 1:
            raise InputError(
                f"the lines mix {' with '.join(sorted(alphabets))}, so it is unclear which are outcomes "
                "and which are starting sides, marks or positions: pick a column with --column"
            )
        name = self.header.at(self.places[0]).casefold()
        if (
            alphabets == {"1/0"}
            and "tail" in name
            and "head" not in name
            and len(self.read.labels.alphabets) > 1
        ):
            raise InputError(f"the column is called {quoted(name)}, so 1 may mean tails: give --heads")

    def require_one_series(self) -> None:
        """Refuse several columns unless they are named alike, in order, and written alike."""
        names = [] if self.spaced and self.titled else [self.header.at(place) for place in self.places]
        order = [[int(x) for x in re.findall("[0-9]{1,9}", name)] for name in names]
        stems = [self._stem(column) for column in self.chosen]
        named = {stems[0], *filter(None, stems)}  # a long round may run on beyond the last name
        if (
            len(named if self.read.labels.rounds else set(stems)) > 1
            or (all(order) and order != sorted(order))
            or len({is_run(c.cells) for c in self.chosen[:-1]}) > 1
        ):
            raise InputError(
                f"the columns {self.names} could each hold the outcomes: pick one with --column, "
                "or list several to read them row by row" + SHEET_HINT * (len(named) < len(set(stems)))
            )
        if COUNTS.search(stem := self._stem(self.chosen[0])) and "head" not in stem:
            refuse_counts()

    def require_no_rival(self, other: SurveyedColumn) -> None:
        """Refuse to ignore a column that may hold outcomes, or that makes the chosen one a list of faces."""
        name, stem = self._stem(other), self._stem(self.chosen[0])
        if other.counts_rows:
            alike = len(other.cells) == len(self.lines) and other.alphabet == self.chosen[0].alphabet
            as_pandas = not self.header.at(other.place) and self.header.at(self.places[0])
            if alike and name == stem and not (as_pandas and other.place == 0):
                raise InputError(
                    f"column {other.place + 1} may count the rows or hold outcomes: use --column"
                )
        elif self._is_tally(other):
            refuse_counts()
        elif name == stem and (stem or other.cells or self._is_stray(other)):
            self._refuse_first_cell(other)
        elif (_RESULTS.search(name) and not _RESULTS.search(stem)) or self._varies_alone(other):
            raise InputError(
                f"column {self.names} holds labels, but column {column_name(other.place, self.header)} "
                f"may be the outcomes: settle it with --column, {self.read.labels.hint}"
            )

    def _is_tally(self, other: SurveyedColumn) -> bool:
        """Return whether the table is a tally: each label comes once, with a number beside it."""
        texts, name = self.chosen[0].texts, self._stem(other)
        once = len(self.chosen) == 1 and len(set(texts)) == len(texts) <= 100
        counted = COUNTS.search(name) if name else other.place > self.places[0]
        return once and other.numbers == len(self.lines) and bool(counted)

    def _varies_alone(self, other: SurveyedColumn) -> bool:
        """Return whether the chosen column seems to number a coin or a player, beside one that varies."""
        texts = self.chosen[0].texts
        return texts[0].isdigit() and len(set(texts)) == 1 < len(set(other.texts)) < len(other.texts)

    def _is_stray(self, other: SurveyedColumn) -> bool:
        """Return whether an unnamed column holds stray outcomes, and is no whole column of dates or notes."""
        among = len(self.chosen) > 1 and other.place > self.places[0]
        return among or len(self.lines) == 1 or (self.spaced and len(other.texts) < len(self.lines))

    def _refuse_first_cell(self, column: SurveyedColumn) -> NoReturn:
        good = set(column.cells)
        for line in self.lines:
            if not self.read.blank(text := line.at(column.place)) and self.read.cell(text) not in good:
                self.read.refuse_cell(line.number, text)
        raise InputError(f"it is unclear whether column {column.place + 1} holds outcomes: use --column")


def choose_columns(lines: Sequence[SheetLine], header: SheetLine, read: CellReader, spaced: bool) -> Layout:
    """Choose the columns that hold outcomes, judging by the first ``lines`` below the heading."""
    choice = _Choice(lines, header, read, spaced)
    choice.require_one_alphabet()
    first, width = choice.chosen[0], len(choice.columns)
    if read.places:
        ignored = frozenset(range(width)) - set(choice.places)
    else:
        choice.require_one_series()
        for other in choice.others:
            choice.require_no_rival(other)
        ignored = frozenset(c.place for c in choice.others)
    rivals = frozenset(c.place for c in choice.others if c.holds_outcomes or 2 * c.numbers > len(c.texts))
    single = bool(header.cells) and not spaced and len(choice.places) == 1
    return Layout(
        choice.places,
        first.alphabet,
        is_run(first.cells),
        width,
        ignored,
        rivals,
        not (single or read.places),
    )
