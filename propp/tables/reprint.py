"""Print a store's rows by way of the recurrence that made them.

Turning a long binary number into digits costs far more than a step of the kernel, which keeps its digits as
it goes. So the recurrence runs beside the store, and its text stands for each row that equals its own term
exactly. It need not be trusted or verified: a wrong one only loses the speed.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from gmpy2 import mpq

from propp.errors import ProppError, ProppWarning
from propp.holonomic.recurrence import Recurrence
from propp.plan.work import CALL, multiplication
from propp.proof.proof import Proof, cheaper
from propp.values.value import Spelled, Value, trusted

Text = TypeVar("Text")

EARLY_ROWS = 20
_MALFORMED = ProppError, LookupError, TypeError, ValueError, AttributeError


class Reprinter(NamedTuple):
    """A reprinter gives a sequence's exact terms, and the same terms as exact text and as decimals."""

    values: Callable[[range], Iterator[Value]]
    spelled: Callable[[range], Iterator[Spelled]]
    decimals: Callable[[range, int], Iterator[str]]


def conversion_work(row: Value) -> float:
    """Count the work of turning a row into digits, as an average over a table that ends with this one."""
    parts = (x for c in row.exact.values() for x in (c.numerator, c.denominator))
    return 20 * CALL * (len(row.exact) - 1) + 2 * sum(multiplication(x.bit_length()) for x in parts)


def _of(sequence: Recurrence) -> Reprinter:
    def values(indices: range) -> Iterator[Value]:
        return (x if isinstance(x, Value) else trusted({"1": mpq(x)}) for x in sequence.terms(indices))

    return Reprinter(values, sequence.domain.spelled, sequence.decimals)


def reprinter_of(problem: Mapping[str, Any], document: Any) -> Reprinter | None:
    """Return the sequence that a store's records describe, if they describe one."""
    with suppress(*_MALFORMED), warnings.catch_warnings(action="ignore", category=ProppWarning):
        if document is None:
            initial = {int(index): term for index, term in problem["initial"].items()}
            return _of(Recurrence(problem["recurrence"], initial, min(initial, default=0)))
        return _of(cheaper(Proof(document)))
    return None


def _same(left: Value, right: Value) -> bool:
    """Tell whether two values are equal. For ``==`` gmpy2 would multiply the fractions out."""
    return left.exact.keys() == right.exact.keys() and all(
        c.numerator == right.exact[name].numerator and c.denominator == right.exact[name].denominator
        for name, c in left.exact.items()
    )


def _with_texts(
    reprinter: Reprinter, texts: Callable[[range], Iterator[Text]], indices: range
) -> Iterator[tuple[Value, Text]]:
    with suppress(ProppError):
        yield from zip(reprinter.values(indices), texts(indices), strict=True)


def reprinted(
    rows: Iterator[Value],
    indices: range,
    reprinter: Reprinter,
    texts: Callable[[range], Iterator[Text]],
    convert: Callable[[Value], Text],
) -> Iterator[Text]:
    """Yield ``map(convert, rows)``, but from ``texts`` wherever the reprinter's term equals the row."""
    yield from (convert(row) for _, row in zip(indices[:EARLY_ROWS], rows, strict=False))
    pairs = _with_texts(reprinter, texts, indices[EARLY_ROWS:])
    for row in rows:
        pair = next(pairs, None)
        yield pair[1] if pair and _same(pair[0], row) else convert(row)
