"""This module reads what follows ``--over``: a range, a list of indices, or a list of chances."""

import re

from gmpy2 import mpq

from propp.base.numbers import quoted, rational, whole
from propp.errors import InputError

_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+")


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.strip().removesuffix(",").split(",")]


def _listed(text: str) -> list[int]:
    """Read listed indices. A comma groups thousands only if a zero follows it, since no index starts so."""
    if _GROUPED.fullmatch(text):
        if ",0" in text:
            return [whole(text, "the index")]
        raise InputError(
            f"{quoted(text)} may be one index or several: leave out the commas for one, "
            "or end the list with a comma"
        )
    if len(items := _items(text)) > 1 and any(re.match("0[0-9]", item) for item in items):
        raise InputError(f"commas part the indices in {quoted(text)}, so they cannot also group thousands")
    return [whole(item, "an index") for item in items]


def spans(text: str) -> list[range]:
    """Read ``r=1..100`` or ``r=1:100`` with both ends, ``r=7``, or ``r=1,5,100``. The name is optional."""
    name, _, span = text.rpartition("=")
    ends = re.split(r"\.\.|:", span)
    if "..." in span or len(ends) > 2 or not (len(ends) == 2 or name or "," in span):
        raise InputError(f"a range looks like r=1..100, and a list like r=1,5,20, not {quoted(text)}")
    if len(ends) == 1:
        return [range(index, index + 1) for index in _listed(span.strip())]
    if any("," in end and not _GROUPED.fullmatch(end.strip()) for end in ends):
        raise InputError(f"give one range, or a list of single indices, not {quoted(text)}")
    low, high = whole(ends[0], "the start of the range"), whole(ends[1], "the end of the range")
    if high < low:
        raise InputError(f"the range {quoted(text)} is empty: it ends before it starts")
    return [range(low, high + 1)]


def chances(text: str) -> list[mpq]:
    listed = text.rpartition("=")[2]
    if ".." in listed or ":" in listed:
        raise InputError(f"chances have no range: list them, as in p=1/2,3/5,3/4, not {quoted(text)}")
    return [rational(item, "each p") for item in _items(listed)]


def name(text: str) -> str:
    return text.rpartition("=")[0].strip()
