"""A table store, read as values."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, Self

from propp.base.files import is_folder
from propp.base.indexing import Floats, gathered
from propp.base.numbers import MAX_INDEX, between, index_range, precision
from propp.base.rounding import around, float_of_ball
from propp.errors import Declined, InputError, NoRecurrenceError, ProppError, StorageError
from propp.holonomic.domain import Origin
from propp.plan.kernel_crossovers import DERIVING_A_RECURRENCE, READING_A_RECURRENCE
from propp.plan.planner import Offer, choose
from propp.proof.proof import Proof
from propp.tables.family import Family
from propp.tables.reprint import EARLY_ROWS, Reprinter, conversion_work, reprinted, reprinter_of
from propp.unroll.exact import simplest
from propp.values.doubles import nearest
from propp.values.value import Spelled, Value, spelled, trusted

_REPRINTED_DIGITS = 22  # these nearly always settle a float


class Table(Family):
    """A table reads each row of a store or a folder when it is asked for. Iterating gives their indices.

    A row of a family is a Value, and a term of a recurrence or a sum is a gmpy2 number.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        from propp.store.database import Store  # SQLite is loaded only for a store
        from propp.store.folder import Folder

        self._store = Folder(path) if is_folder(path) else Store(path)
        try:
            self.problem: dict[str, Any] = self._store.record("problem")
            if not isinstance(self.problem, dict) or not isinstance(self.problem.get("over"), str):
                raise StorageError(f"the table store {path} is damaged: its problem names no index")
        except StorageError:
            self.close()
            raise
        super().__init__(self.problem["over"], f"open_table({str(self._store.path)!r})")

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[object, ...]:
        return Table, (self._store.path.absolute(),)

    @property
    def spans(self) -> list[range]:
        """These are the runs of indices that the store holds."""
        return self._store.spans()

    @property
    def lacking(self) -> list[range]:
        """These are the runs of indices that a folder was to hold and does not, as after a kill."""
        return self._store.lacking()

    def __len__(self) -> int:
        return sum(map(len, self.spans))

    def __iter__(self) -> Iterator[Any]:  # indices, where a Family gives values
        return chain.from_iterable(self.spans)

    def __contains__(self, index: object) -> bool:
        return isinstance(index, int) and any(index in span for span in self.spans)

    @property
    def proof(self) -> Proof:
        """The stored proof is checked again. For means that were stored without one, it is derived now."""
        if (document := self._store.record("proof")) is None:
            try:
                return self._remade().proof
            except ProppError as reason:
                raise NoRecurrenceError(f"this store holds no proof: {reason}") from None
        proof = Proof(document)
        proof.verify()
        return proof

    def _remade(self) -> Family:
        """Return the family that the store's problem describes."""
        from propp.games.coin_game import Coin  # reading rows needs no game

        if not self.problem.get("statistic") or self.over == "odds":
            raise NoRecurrenceError("its rows came from no one proved recurrence")
        statistic, p, lead, odds = (str(self.problem.get(key)) for key in ("statistic", "p", "lead", "odds"))
        until: dict[str, Any] = {"until": str(self.problem["until"])} if "until" in self.problem else {}
        coin = Coin(p, **until) if until else Coin(p, lead, odds)
        return coin.family(statistic, self.over, variance=bool(self.problem.get("variance")))

    def _single(self, index: int) -> Value:
        return trusted(self._store.row(index))

    def _values(self, indices: range) -> Iterator[Value]:
        from propp.store.folder import listed

        gaps = self._store.missing(index_range(indices, -MAX_INDEX))
        if absent := [some for gap in gaps if (some := between(indices, gap.start, gap.stop))]:
            lacks = f", and lacks {listed(absent)}" * (len(absent) > 1 or len(absent[0]) > 1)
            raise InputError(f"the store has no row {absent[0][0]}; it has {listed(self.spans)}{lacks}")
        return map(self._single, indices)

    def _ends(self) -> tuple[int, int]:
        spans = self.spans
        return (spans[0][0], spans[-1][-1]) if spans else (0, -1)

    def _runs(self, wanted: Sequence[int], exact: bool) -> list[range]:
        runs = super()._runs(wanted, exact)
        for run in runs:
            self._values(run)  # a missing row is reported before any is given
        return runs

    def _floats(self, indices: range) -> Floats:
        rows = self._values(indices)
        if not self._reprinter(indices, rational=False):
            return gathered(map(nearest, rows))

        def convert(index: int, text: str) -> float:
            with precision(4 * _REPRINTED_DIGITS):
                found = float_of_ball(around(text, _REPRINTED_DIGITS))
            return nearest(self._single(index)) if found is None else found

        return gathered(map(convert, indices, self._decimals(indices, _REPRINTED_DIGITS)))

    def _exact(self, indices: range) -> Iterator[Any]:
        values = self._values(indices)
        return values if "statistic" in self.problem else (simplest(value.exact["1"]) for value in values)

    def _spelled(self, indices: range) -> Iterator[Spelled]:
        rows, reprinter = self._values(indices), self._reprinter(indices, rational=True)
        return (
            reprinted(rows, indices, reprinter, reprinter.spelled, spelled)
            if reprinter
            else map(spelled, rows)
        )

    def _decimals(self, indices: range, digits: int) -> Iterator[str]:
        rows, reprinter = self._values(indices), self._reprinter(indices, rational=False)
        if not reprinter:
            return (row.decimal(digits) for row in rows)
        return reprinted(
            rows,
            indices,
            reprinter,
            lambda some: reprinter.decimals(some, digits),
            lambda row: row.decimal(digits),
        )

    def _reprinter(self, indices: range, rational: bool) -> Reprinter | None:
        """Choose how these rows become text: None says by conversion from binary.

        ``rational`` says whether a recurrence may serve for rows without a constant.
        """
        if indices.step != 1 or len(indices) < 3 * EARLY_ROWS:
            return None
        try:
            last, origin = self._single(indices[-1]), self._origin(indices)
        except ProppError:  # a damaged row is reported in its turn
            return None
        derived = origin.proof is None and "statistic" in self.problem

        def found() -> Reprinter:
            with suppress(ProppError):
                if derived:
                    family = self._remade()
                    return Reprinter(family.table, family._spelled, family.decimals)
                if reprinter := reprinter_of(*origin):
                    return reprinter
            raise Declined("the store describes no recurrence")

        def by_recurrence() -> Offer[Reprinter | None]:
            if not (rational or last.exact.keys() - {"1"}):
                raise Declined("a rational number is rounded by one division")
            return Offer(found, DERIVING_A_RECURRENCE if derived else READING_A_RECURRENCE)

        def by_conversion() -> Offer[Reprinter | None]:
            return Offer(lambda: None, len(indices) * conversion_work(last))

        methods = {"radix conversion": by_conversion, "reprint by recurrence": by_recurrence}
        return choose("the text of stored rows", methods)

    def _origin(self, indices: range) -> Origin:
        return Origin(self.problem, self._store.record("proof"))


def printed(table: Table, indices: range, digits: int) -> Iterator[tuple[str, Spelled]]:
    """Yield each row's decimal and its exact text, from one reading of it."""

    def convert(row: Value) -> tuple[str, Spelled]:
        return row.decimal(digits), spelled(row)

    rows, reprinter = table._values(indices), table._reprinter(indices, rational=True)
    if not reprinter:
        return map(convert, rows)

    def texts(some: range) -> Iterator[tuple[str, Spelled]]:
        return zip(reprinter.decimals(some, digits), reprinter.spelled(some), strict=True)

    return reprinted(rows, indices, reprinter, texts, convert)


def open_table(path: str | os.PathLike[str]) -> Table:
    """Open a table store, or a folder of them: ``open_table("a.sqlite")[74]`` reads that row alone."""
    return Table(path)
