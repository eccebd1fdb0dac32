"""The table store: an SQLite file of exact rows. Its format is in ``docs/formats.md``."""

import errno
import fcntl
import json
import os
import sqlite3
import struct
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Lock
from typing import Any

from gmpy2 import mpq

from propp.base.files import as_path
from propp.errors import StorageError
from propp.store._packing import unpack

VERSION = 1
APPLICATION = int.from_bytes(b"PROP", "big")
_COMMIT_SECONDS = 0.25
_COMMIT_BYTES = 1 << 22
_BUSY_SECONDS = 20

Row = dict[str, mpq]
"""A row holds the coefficient of each constant."""


def _decode(data: bytes) -> Row:
    row, at = {}, 0
    while at < len(data):
        end = at + 4 + struct.unpack_from("<I", data, at)[0]
        name = data[at + 4 : end].decode()
        row[name], at = unpack(data, end)
    return row


def _checksum(key: object, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(str(key).encode()))


def joined(spans: Iterable[range]) -> list[range]:
    """Return the longest runs of indices that these make up, in order."""
    runs: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if runs and span.start <= runs[-1].stop:
            runs[-1] = range(runs[-1].start, max(runs[-1].stop, span.stop))
        else:
            runs.append(span)
    return runs


def gaps(runs: Iterable[range], indices: range) -> list[range]:
    """Return what lies between the ends of ``indices`` and in none of these rising runs."""
    found, start, stop = [], indices.start, indices[-1] + 1 if indices else indices.start
    for span in runs:
        found.append(range(start, min(span.start, stop)))
        start = max(start, span.stop)
    return [gap for gap in (*found, range(start, stop)) if gap]


class Store:
    """A store is open for reading. It may be shared by threads, and read while it is being written."""

    def __init__(self, path: object, create: bool = False) -> None:
        self.path, self._lock = as_path(path), Lock()
        if not (os.path.isfile(self.path) or (create and not os.path.lexists(self.path))):
            raise StorageError(f"{self.path} is no file, so it cannot be a table store")
        with self._explained():
            # Even a reader opens for writing if it may, since it may have to roll back after a crash.
            address = f"{self.path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
            self._db = sqlite3.connect(
                address, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True
            )

    def close(self) -> None:
        self._db.close()

    def _damaged(self, how: object) -> StorageError:
        return StorageError(f"the table store {self.path} is damaged: {how}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name == "SQLITE_NOTADB":
                raise StorageError(f"{self.path} is not a table store, or is damaged") from None
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_ERROR")):
                raise self._damaged(error) from None
            hint = "; the disk may be full, and the rows that were committed are whole"
            hint *= name.startswith(("SQLITE_FULL", "SQLITE_IOERR"))
            raise StorageError(f"cannot use the table store {self.path}: {error}{hint}") from None
        except UnicodeDecodeError as error:
            raise self._damaged(error) from None

    def _ask(self, query: str, *values: object) -> list[Any]:
        with self._lock, self._explained():
            return self._db.execute(query, values).fetchall()

    def _checked(self, table: str, key: int | str) -> bytes:
        found = self._ask(f"SELECT data, checksum FROM {table} WHERE key = ?", key)
        what = f"row {key}" if table == "rows" else f"its {key} record"
        if not found:
            raise self._damaged(f"{what} is missing")
        if not isinstance(data := found[0][0], bytes) or found[0][1] != _checksum(key, data):
            raise self._damaged(f"{what} fails its checksum")
        return data

    def is_blank(self) -> bool:
        """Tell whether nothing was ever committed to it."""
        return self._ask("PRAGMA page_count") == [(0,)]

    def record(self, key: str) -> Any:
        """Return the record named ``problem``, ``proof`` or ``spans``."""
        if self._ask("PRAGMA application_id") != [(APPLICATION,)]:
            raise StorageError(f"{self.path} is not a table store")
        if (version := self._ask("PRAGMA user_version")[0][0]) != VERSION:
            raise StorageError(f"{self.path} has format version {version}, and this propp reads {VERSION}")
        try:
            return json.loads(self._checked("records", key))
        except (ValueError, RecursionError):
            raise self._damaged(f"its {key} record is not JSON") from None

    def spans(self) -> list[range]:
        """Return the runs of indices that it holds."""
        try:
            return [range(first, last + 1) for first, last in self.record("spans")]
        except (TypeError, ValueError):
            raise self._damaged("its spans record is malformed") from None

    def missing(self, indices: range) -> list[range]:
        """Return the runs between the ends of ``indices`` that it does not hold."""
        return gaps(self.spans(), indices)

    def lacking(self) -> list[range]:
        """A single store promises no row that it does not hold."""
        return []

    def row(self, index: int) -> Row:
        try:
            return _decode(self._checked("rows", index))
        except (ValueError, struct.error) as error:
            raise self._damaged(f"in row {index}, {error}") from None


class Writer(Store):
    """A store has at most one writer, which creates it if need be."""

    def _put(self, table: str, entries: Iterable[tuple[int | str, bytes]]) -> None:
        values = ((key, _checksum(key, data), data) for key, data in entries)
        with self._lock, self._explained():
            self._db.executemany(f"INSERT OR REPLACE INTO {table} VALUES (?, ?, ?)", values)

    def prepare(self, problem: Mapping[str, object], proof: object) -> None:
        self._ask("PRAGMA page_size = 16384")
        self._ask(f"PRAGMA cache_size = {-2 * _COMMIT_BYTES // 1024}")
        if self.is_blank():
            self._ask("BEGIN")
            self._ask(f"PRAGMA application_id = {APPLICATION}")
            self._ask(f"PRAGMA user_version = {VERSION}")
            for table, key in ("records", "TEXT"), ("rows", "INTEGER"):
                self._ask(f"CREATE TABLE {table} (key {key} PRIMARY KEY, checksum INTEGER, data BLOB)")
            for name, value in ("problem", problem), ("proof", proof), ("spans", []):
                self._put("records", [(name, json.dumps(value).encode())])
            self._ask("COMMIT")
        if (found := self.record("problem")) != problem:
            raise StorageError(f"{self.path} is the store of another problem: {json.dumps(found)[:300]}")
        if (report := self._ask("PRAGMA quick_check(1)")) != [("ok",)]:
            raise self._damaged(report[0][0])
        unproved = self.record("proof") is None
        for span in self.spans():
            for index in span:
                self._checked("rows", index)
        if unproved and proof is not None:
            self._put("records", [("proof", json.dumps(proof).encode())])

    def extend(self, indices: range, rows: Iterable[bytes]) -> Iterator[int]:
        """Add consecutive rows, and yield how many each commit took."""
        batch: list[bytes] = []
        size, due = 0, time.monotonic() + _COMMIT_SECONDS
        for data in rows:
            batch.append(data)
            size += len(data)
            if size > _COMMIT_BYTES or len(batch) == len(indices) or time.monotonic() > due:
                self._commit(indices[: len(batch)], batch)
                yield len(batch)
                indices, batch, size, due = indices[len(batch) :], [], 0, time.monotonic() + _COMMIT_SECONDS

    def _commit(self, indices: range, batch: list[bytes]) -> None:
        spans = [[span[0], span[-1]] for span in joined([*self.spans(), indices])]
        self._ask("BEGIN")
        self._put("rows", zip(indices, batch, strict=True))
        self._put("records", [("spans", json.dumps(spans).encode())])
        self._ask("COMMIT")


def _locked(name: str) -> int | None:
    """Return a descriptor that holds the file's lock, or None if the last writer has just removed it."""
    try:
        descriptor = os.open(name, os.O_CREAT | os.O_RDWR, 0o666)  # NFS locks only what is open for writing
    except PermissionError:  # another user's file, which a local disk still lets us lock
        descriptor = os.open(name, os.O_CREAT | os.O_RDONLY, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The count of links would not tell, since NFS only renames a file that is removed while open.
        if os.path.samestat(os.fstat(descriptor), os.stat(name)):
            return descriptor
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ESTALE):
            os.close(descriptor)
            if error.errno == errno.EBADF:
                raise PermissionError(errno.EACCES, f"no permission to lock {name}") from None
            raise
    os.close(descriptor)
    return None


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Lock a file beside the store. SQLite's own locks last one transaction, or shut readers out."""
    name = f"{os.path.realpath(path)}-lock"
    try:
        while (descriptor := _locked(name)) is None:
            pass
    except BlockingIOError:
        raise StorageError(f"another writer is at work on the table store {path}") from None
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield
    finally:
        with suppress(OSError):  # a file that stays behind locks nobody out
            os.unlink(name)
        os.close(descriptor)


@contextmanager
def writing(path: object, problem: Mapping[str, object], proof: object) -> Iterator[Writer]:
    with sole_writer(as_path(path)):
        writer = Writer(path, create=True)
        try:
            writer.prepare(problem, proof)
            yield writer
        finally:
            writer.close()
