"""This module writes rows as a LaTeX table, or as a list in the language of another system."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any

from gmpy2 import mpq

from propp.formula.tree import Num
from propp.output.columns import Column, Row, text_cell
from propp.syntax import latex, pari
from propp.syntax.dialects import LANGUAGES
from propp.values.closed_form import ordered_sum
from propp.values.constants import parse_constant
from propp.values.value import formula_of, spell

_PORTRAIT, _LANDSCAPE = 515, 710  # points in a line, on A4 or letter paper


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _latex_cell(column: Column, value: Any, size: int) -> list[str]:
    """Set a cell in pieces of about ``size`` characters, a row for each, since no row can cross a page."""
    if _is_missing(value) or column.kind in ("text", "flag"):
        return [latex.escaped(text_cell(column, value))]
    if column.kind == "exact":
        text = latex.math(ordered_sum((Num(mpq(c)), name) for name, c in value.items()))
    elif column.kind == "formula":
        text = latex.math(formula_of(value))
    elif column.kind == "span":
        text = r"\ \mathrm{to}\ \allowbreak ".join(map(latex.decimal, value))
    else:
        text = latex.decimal(text_cell(column, value))
    return [f"${piece}$" for piece in (latex.pieces(text, size) if len(text) > size else [text])]


def latex_rows(columns: Sequence[Column], rows: Iterable[Row]) -> Iterator[str]:
    """Yield a LaTeX table. Wide or unbounded cells share the rest of the line. Widths are in points."""
    wide = [c.kind not in ("index", "number", "flag") and not 0 < c.width <= 30 for c in columns]
    fixed = (c for c, wraps in zip(columns, wide, strict=True) if not wraps)
    taken = 8 * len(columns) + sum(5 * max(c.width, len(c.title or c.name)) + 12 for c in fixed)
    turned = taken + 220 * sum(wide) > _PORTRAIT
    share = ((_LANDSCAPE if turned else _PORTRAIT) - taken) // max(sum(wide), 1)
    wrapping = rf">{{\raggedright\arraybackslash}}p{{{share}pt}}"
    layout = "".join(
        wrapping if wraps else "l" if c.kind in ("digits", "fewer") else "r"
        for c, wraps in zip(columns, wide, strict=True)
    )
    page = f"\\usepackage[margin=40pt{',landscape' * turned}]{{geometry}}\n"
    yield latex.BEGIN.replace("\\begin", page + "\\begin") + "\\setcounter{LTchunksize}{200}\n"
    yield "\\setlength{\\tabcolsep}{4pt}\n"
    yield f"\\renewcommand{{\\arraystretch}}{{1.4}}\n\\begin{{longtable}}{{{layout}}}\n"
    yield " & ".join(latex.escaped(c.title or c.name) for c in columns) + " \\\\ \\hline\n"
    size = 31 * 12 * max(share // 100, 1) - 5  # twelve lines of groups: 20 digits and a place to break
    for row in rows:
        cells = (_latex_cell(column, value, size) for column, value in zip(columns, row, strict=True))
        for line in zip_longest(*cells, fillvalue=""):
            yield " & ".join(line) + " \\\\\n"
    yield "\\end{longtable}\n" + latex.END


@lru_cache(maxsize=256)
def _constant(name: str, language: str) -> str:
    return LANGUAGES[language].text(parse_constant(name))


def program_rows(language: str, columns: Sequence[Column], rows: Iterable[Row]) -> Iterator[str]:
    """Yield code that assigns all rows to ``rows``. With formulas in p, it is a function in PARI/GP."""
    tongue = LANGUAGES[language]

    def cell(column: Column, value: Any) -> str:
        if _is_missing(value):
            return tongue.missing
        if column.kind in ("exact", "formula"):
            text = (
                value.export(language)
                if column.kind == "formula"
                else spell({_constant(name, language): c for name, c in value.items()})
            )
            return pari.guarded(text) if language == "gp" else text
        if column.kind == "text":
            return json.dumps(value)
        if column.kind == "span":
            return tongue.listed([tongue.decimal(end) for end in value])
        return tongue.truths[value] if column.kind == "flag" else tongue.decimal(str(value))

    head = "rows" + "(p)" * (language == "gp" and any(c.kind == "formula" for c in columns))
    before, after = tongue.assign(head, tongue.listed(["\0"])).split("\0")
    yield tongue.remark("Each row: " + ", ".join(c.title or c.name for c in columns)) + before
    for i, row in enumerate(rows):
        yield (",\n" if i else "\n") + tongue.listed(list(map(cell, columns, row)))
    yield "\n" + after
