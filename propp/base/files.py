"""This module reads users' text files, and writes files that appear whole or not at all."""

import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from propp.base.numbers import quoted
from propp.errors import InputError, LimitError, StorageError

_SQLITE = b"SQLite format 3\0"
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be", "cp1252"]


def as_path(path: object) -> Path:
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or not text or re.search("[\0\ud800-\udc7f\udd00-\udfff]", text):
        raise InputError(f"expected the path of a file, not {quoted(path)}")
    return Path(text)


def is_folder(path: object) -> bool:
    """Tell whether a path names a folder: one that exists, or any with a slash at its end."""
    return as_path(path).is_dir() or str(path).endswith("/")


def is_file(source: object) -> bool:
    """Return whether this is a path or an open file."""
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")


def read_bytes(path: object, limit: int) -> bytes:
    """Read a file, standard input for ``-``, or the rest of an open file, which stays open."""
    chunks, size, name = [], 0, path
    try:
        with ExitStack() as stack:
            if hasattr(path, "read"):
                read, name = path.read, "the open file"
            elif isinstance(path, str) and path == "-":
                read = sys.stdin.buffer.read
            else:
                read = stack.enter_context(as_path(path).open("rb")).read
            while size <= limit and (chunk := read(1 << 24)):
                chunks.append(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
                size += len(chunk)
    except InputError:
        raise
    except UnicodeError:
        raise InputError("the open file is not text in its encoding: open it with mode 'rb'") from None
    except io.UnsupportedOperation:
        raise InputError(f"cannot read {name}: it is not open for reading") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    if size > limit:
        raise LimitError(f"{name} is larger than the limit of {limit} bytes")
    return b"".join(chunks)


def decode(data: bytes) -> tuple[str, str]:
    """Return the text, with plain line ends, and its encoding: UTF-8, UTF-16, UTF-32 or Windows-1252."""
    from charset_normalizer import from_bytes  # few commands read a file

    match = from_bytes(data, cp_isolation=_ENCODINGS, preemptive_behaviour=False).best()
    if match is None:
        raise InputError("the file is not text in UTF-8, UTF-16, UTF-32 or Windows-1252")
    text = str(match).replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text and (10 * text.count("\0") > len(text) or re.search("[\1-\10]", text)):
        raise InputError("the file is not text")
    text = text.replace(
        "\0", "\ufffd"
    )  # harmless in a note, and an error in data, which it may have replaced
    return text, match.encoding.replace("_", "-")


def read_text(path: object, limit: int) -> str:
    return decode(read_bytes(path, limit))[0]


def require_writable(path: object) -> None:
    """Refuse a read-only file. Renaming over it, or being root, would get past its mode."""
    target = as_path(path)
    if os.path.isfile(target) and not (target.stat().st_mode & stat.S_IWUSR and os.access(target, os.W_OK)):
        raise StorageError(f"cannot write {path}: the file is read-only")


def require_replaceable(path: object) -> None:
    """Refuse a read-only file, and a table store, which is known by its content and not by its name."""
    require_writable(path)
    target = as_path(path)
    with _writing(path):
        if target.is_file():
            with target.open("rb") as file:
                if file.read(len(_SQLITE)) == _SQLITE:
                    raise StorageError(
                        f"the output would overwrite {path}, which is a table store or another SQLite "
                        "database: choose another name, or remove it first"
                    )


@contextmanager
def _writing(path: object) -> Iterator[None]:
    try:
        yield
    except (BrokenPipeError, StorageError):
        raise
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}") from None


def _nameless(folder: Path) -> int | None:
    """Open a file that vanishes with the process unless it is given a name, where the system has such."""
    try:
        descriptor = os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (AttributeError, OSError):
        return None
    if not os.path.exists(f"/proc/self/fd/{descriptor}"):
        os.close(descriptor)
        return None
    return descriptor


@contextmanager
def _draft(target: Path) -> Iterator[BinaryIO]:
    name = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    descriptor = _nameless(target.parent)
    try:
        with open(name if descriptor is None else descriptor, "xb", buffering=1 << 20) as file:
            if target.exists():
                os.chmod(file.fileno(), stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            if descriptor is not None:  # a dir_fd makes this linkat, which follows the link
                os.link(f"/proc/self/fd/{descriptor}", name, src_dir_fd=descriptor)
        name.replace(target)
    finally:
        if os.path.lexists(name):
            name.unlink()


@contextmanager
def whole_file(path: object) -> Iterator[BinaryIO]:
    """Write beside the target, and take its name only on success. Devices and pipes are written directly."""
    target = as_path(path)
    require_replaceable(path)
    with _writing(path):
        special = target.exists() and not target.is_file()
        with target.open("wb") if special else _draft(target.resolve()) as file:
            yield file
            require_replaceable(path)  # a store may have been made there in the meantime
