"""A folder of table stores, read as one. A store that is named after a range of rows is to hold it."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from propp.base.files import as_path
from propp.errors import StorageError
from propp.store.database import Row, Store, gaps, joined

_NAME = re.compile(r"rows_(-?[0-9]+)_(-?[0-9]+)\.sqlite")


def name_for(rows: range) -> str:
    return f"rows_{rows[0]:09}_{rows[-1]:09}.sqlite"


def planned(path: Path) -> range:
    """Return the rows that the name of a store promises, if any."""
    name = _NAME.fullmatch(path.name)
    return range(int(name[1]), int(name[2]) + 1) if name else range(0)


def listed(spans: Iterable[range]) -> str:
    """Return the first few runs of indices as text."""
    texts = [f"{span[0]}..{span[-1]}" for span in spans]
    return ", ".join(texts[:10]) + ", ..." * (len(texts) > 10) or "none"


class Folder:
    """The stores in a folder, all of one problem. It is read as a Store is."""

    def __init__(self, path: object) -> None:
        self.path, self._stores = as_path(path), list[Store]()
        self.files = sorted(file for file in self.path.glob("*.sqlite") if not file.name.startswith("."))
        self._holders: list[tuple[range, Store]] = []
        try:
            for file in self.files:
                self._open(file)
        except StorageError:
            self.close()
            raise

    def _open(self, file: Path) -> None:
        self._stores.append(store := Store(file))
        if store.is_blank():  # its writer was killed before its first commit
            self._stores.pop().close()
        elif store.record("problem") != self.record("problem"):
            raise StorageError(f"{file} and {self._stores[0].path} are stores of different problems")

    def close(self) -> None:
        for store in self._stores:
            store.close()

    def is_blank(self) -> bool:
        return not self._stores

    def record(self, key: str) -> Any:
        """Return the record ``problem`` or ``proof``, from the first store that has it."""
        if self.is_blank():
            raise StorageError(f"the folder {self.path} holds no table store")
        return next((x for store in self._stores if (x := store.record(key)) is not None), None)

    def spans(self) -> list[range]:
        """Return the runs of indices that it holds."""
        self._holders = [(span, store) for store in self._stores for span in store.spans()]
        return joined(span for span, _ in self._holders)

    def missing(self, indices: range) -> list[range]:
        """Return the runs between the ends of ``indices`` that it does not hold."""
        return gaps(self.spans(), indices)

    def lacking(self) -> list[range]:
        """Return the runs that it does not hold, from the first row that it holds or promises to the last."""
        held = self.spans()
        spans = joined([*held, *filter(None, map(planned, self.files))])
        return gaps(held, range(spans[0].start, spans[-1].stop)) if spans else []

    def row(self, index: int) -> Row:
        """Return a row that ``spans`` or ``missing`` has shown it to hold."""
        for span, store in self._holders:
            if index in span:
                return store.row(index)
        raise StorageError(f"the folder {self.path} has no row {index}")
