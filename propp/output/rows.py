"""This module writes rows of named fields in one of the formats, while they are being made."""

import csv
import io
import json
import math
import re
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from operator import call
from typing import Any, BinaryIO

from propp.errors import ProppWarning
from propp.output._page import fill
from propp.output.columns import Column, Row, text_cell
from propp.output.write_behind import write_behind
from propp.syntax.dialects import LANGUAGES

_PAGE_ROWS, _PAGE_CHARACTERS, _PAGE_SECONDS = 1024, 1 << 15, 0.01
_BFILE_LINE = 1000  # characters


def json_value(value: object) -> str:
    """Spell a value in JSON, which has no infinity and no limit on integers."""
    if isinstance(value, float):
        return float.__repr__(value) if math.isfinite(value) else "null"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(json_value, value))}]"
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join(f"{json.dumps(str(key))}: {json_value(item)}" for key, item in value.items())
            + "}"
        )
    return json.dumps(value)


def _pages(template: str, rows: Iterator[Row]) -> Iterator[str]:
    """Yield pages of many rows, each formatted at once, while the rows are short and come quickly."""
    parts, size = re.split("%(-?[0-9]*)s", template), 1
    pieces, widths = tuple(map(str.encode, parts[::2])), tuple(int(width or 0) for width in parts[1::2])
    while True:
        page, due = bytearray(), time.monotonic() + _PAGE_SECONDS
        try:
            fill(page, pieces, widths, islice(rows, size))
        finally:  # the rows before a fault come out
            if text := page.decode():
                yield text
        if not text:
            return
        if len(text) > 2 * _PAGE_CHARACTERS or time.monotonic() > due:
            size = 1
        elif len(text) < _PAGE_CHARACTERS and size < _PAGE_ROWS:
            size *= 2


def _lines(
    template: str, columns: Sequence[Column], cells: Iterable[Callable[[Any], str]], rows: Iterable[Row]
) -> Iterator[str]:
    """Format the rows. Indices and digits are alike in every format, so rows of those run no Python code."""
    if all(column.kind in ("index", "digits") for column in columns):
        return _pages(template, iter(rows))
    writers = [str if c.kind in ("index", "digits") else cell for c, cell in zip(columns, cells, strict=True)]
    return (template % tuple(map(call, writers, row)) for row in rows)


def _json_exact(exact: Mapping[str, str] | None) -> str:
    if exact is None:
        return "null"
    return "{" + ", ".join([f'"{name}": "{coefficient}"' for name, coefficient in exact.items()]) + "}"


def _json_lines(columns: Sequence[Column], rows: Iterable[Row], frame: str = "{%s}\n") -> Iterator[str]:
    writers: dict[str, Callable[[Any], str]] = {"digits": str, "index": str, "exact": _json_exact}
    writers["formula"] = lambda value: json_value(value.exact)
    fields = (f'"{c.name}": "%s"' if c.kind == "digits" else f'"{c.name}": %s' for c in columns)
    template, cells = frame % ", ".join(fields), [writers.get(c.kind, json_value) for c in columns]
    return _lines(template, columns, cells, rows)


def _json(columns: Sequence[Column], rows: Iterable[Row]) -> Iterator[str]:
    items = _json_lines(columns, rows, ",\n{%s}")
    yield "["
    yield next(items, "").removeprefix(",")
    yield from items
    yield "\n]\n"


def _quoted(text: str) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([text])
    return line.getvalue()


def _csv_cell(column: Column, value: Any) -> str:
    if value is None:
        return ""
    if column.kind in ("exact", "formula"):
        text = text_cell(column, value)
        return f'"{text}"' if "," in text else text
    if column.kind == "text":  # a spreadsheet would run text that starts like a formula
        return _quoted("'" * value.lstrip().startswith(("=", "+", "-", "@")) + value)
    return " to ".join(value) if column.kind == "span" else str(value)


def _csv(columns: Sequence[Column], rows: Iterable[Row]) -> Iterator[str]:
    template, cells = ",".join(["%s"] * len(columns)) + "\n", (partial(_csv_cell, c) for c in columns)
    return chain([template % tuple(c.name for c in columns)], _lines(template, columns, cells, rows))


def _text(columns: Sequence[Column], rows: Iterable[Row]) -> Iterator[str]:
    """Yield the rows as aligned text. Widths are fixed beforehand, so that rows can stream."""
    titles = [column.title or column.name for column in columns]
    widths = [max(column.width, len(title)) for column, title in zip(columns, titles, strict=True)]
    cells = [
        f"%{w}s" if c.kind in ("index", "number") else f"%-{w}s" for c, w in zip(columns, widths, strict=True)
    ]
    template = "  ".join([*cells[:-1], "%s" if "-" in cells[-1] else cells[-1]]) + "\n"
    lines = _lines(template, columns, (partial(text_cell, c) for c in columns), rows)
    return chain([template % tuple(titles)], lines)


def _bfile(_: Sequence[Column], rows: Iterable[Row]) -> Iterator[str]:
    """Yield the lines of a b-file, with one warning for each kind of line that the OEIS does not want."""
    fraction = long = False
    for index, term in rows:
        yield (line := f"{index} {term}\n")
        if not fraction and (fraction := "/" in line):
            message = f"the term at index {index} is a fraction"
            warnings.warn(f"{message}, and the OEIS takes only integers in a b-file", ProppWarning, 2)
        if not long and (long := len(line) - 1 > _BFILE_LINE):
            message = f"the line at index {index} is the first with over {_BFILE_LINE:,} characters"
            warnings.warn(f"{message}, and the OEIS asks for shorter lines in a b-file", ProppWarning, 2)


def _captioned(caption: str, lines: Iterator[str]) -> Iterator[str]:
    """Yield the lines of a LaTeX table, with a caption above its first row."""
    from propp.syntax.latex import escaped

    for line in lines:
        yield line
        if "\\begin{longtable}" in line:
            yield f"\\caption*{{{escaped(caption)}}} \\\\\n"
            break
    yield from lines


def _exported(language: str, columns: Sequence[Column], rows: Iterable[Row]) -> Iterator[str]:
    from propp.output.exports import latex_rows, program_rows

    return latex_rows(columns, rows) if language == "latex" else program_rows(language, columns, rows)


FORMATS: dict[str, Callable[[Sequence[Column], Iterable[Row]], Iterator[str]]] = {
    "text": _text,
    "csv": _csv,
    "jsonl": _json_lines,
    "json": _json,
    "bfile": _bfile,
    **{name: partial(_exported, name) for name in ("latex", *LANGUAGES)},
}


def write_rows(
    file: BinaryIO, form: str, columns: Sequence[Column], rows: Iterable[Row], caption: str = ""
) -> None:
    """Write the rows in this format. Only LaTeX shows the caption."""
    texts = FORMATS[form](columns, rows)
    lines = map(str.encode, _captioned(caption, texts) if caption and form == "latex" else texts)
    if not file.isatty():
        return write_behind(file, lines) if file.seekable() else file.writelines(lines)
    for line in lines:
        file.write(line)
        file.flush()
