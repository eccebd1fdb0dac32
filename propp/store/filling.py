"""Fill the gaps of a table store, here or on an executor."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from gmpy2 import mpq

from propp.base.files import require_writable
from propp.base.numbers import reporter
from propp.base.parallel import results
from propp.errors import InputError
from propp.store._packing import pack

Source = Callable[[range], Iterable[Any]]
"""A source gives the terms at some indices: rationals, or values with an ``exact`` form."""

_PIECE_WORK = 10**7  # rows times their index: about ten megabytes for the paper's families
_PIECE_ROWS = 20, 2000
_PIECES_IN_FLIGHT = 32


def _encoded(term: Any) -> bytes:
    try:
        return pack(term.exact if hasattr(term, "exact") else {"1": mpq(term)})
    except TypeError:
        raise InputError("a table store holds exact numbers, and these rows are not such") from None


def _piece(source: Source, indices: range) -> list[bytes]:
    return [_encoded(term) for term in source(indices)]


def _pieces(indices: range) -> Iterator[range]:
    while indices:
        length = min(max(_PIECE_WORK // (abs(indices[0]) + 1), _PIECE_ROWS[0]), _PIECE_ROWS[1])
        yield indices[:length]
        indices = indices[length:]


def _rows(
    source: Source, gap: range, begun: Iterable[Any] | None, executor: Executor | None
) -> Generator[bytes, None, None]:
    """Return the encoded rows of a gap. ``begun`` is what the source gave for it, if it was asked already."""
    if executor is None:
        yield from map(_encoded, source(gap) if begun is None else begun)
        return
    with closing(results(executor, partial(_piece, source), _pieces(gap), _PIECES_IN_FLIGHT)) as made:
        for piece in made:
            yield from piece


def save(
    path: object,
    problem: Mapping[str, object],
    proof: object,
    source: Source,
    indices: range | Sequence[range],
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> None:
    """Add the rows of one range or of several. The store is opened, and so checked, once."""
    from propp.store.database import writing  # every sequence can be saved, but few need SQLite

    report, spans = reporter(progress), [indices] if isinstance(indices, range) else indices
    if any(span.step != 1 for span in spans):
        raise InputError("a table store takes a range of step 1")
    require_writable(path)
    wholes = {span: source(span) for span in spans}  # what is refused is refused before there is a file
    for term in source(spans[0][:1]):
        _encoded(term)
    with writing(path, problem, proof) as store:
        for span in spans:
            gaps = store.missing(span)
            report(len(span) - sum(map(len, gaps)))
            for gap in gaps:
                with closing(_rows(source, gap, wholes.pop(gap, None), executor)) as rows:
                    for count in store.extend(gap, rows):
                        report(count)
