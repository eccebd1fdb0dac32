"""This module describes the columns of a table, and spells their cells for a person to read."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Row = Sequence[Any]


class Column(NamedTuple):
    """A column of a table has a name, and says what its cells hold.

    ``kind`` is one of ``number`` (int, float or None), ``digits`` (a number as text),
    ``fewer`` (such text, or None), ``exact`` (each constant's coefficient as text, or None), ``formula`` (a
    ClosedForm), ``span`` (two numbers as text, or None), ``flag``, ``index`` or ``text``.
    """

    name: str
    kind: str = "number"
    width: int = 0
    style: str = ""
    """Aligned text shows a float in this format."""
    title: str = ""


def index_column(name: str, indices: range) -> Column:
    return Column("index", "index", max(len(str(indices[0])), len(str(indices[-1]))), title=name)


def exact_cell(exact: Mapping[str, str]) -> str:
    from propp.values.value import spell  # the terms of a sequence are printed without the constants

    return spell(exact)


def text_cell(column: Column, value: Any) -> str:
    if value is None:
        return "-"
    if column.kind in ("span", "flag"):
        return " to ".join(value) if column.kind == "span" else "yes" if value else "no"
    if column.kind == "formula":
        return str(value)
    return exact_cell(value) if column.kind == "exact" else format(value, column.style)
