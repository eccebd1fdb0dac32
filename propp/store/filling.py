"""Fill the gaps of a table store, or of a folder of them, here or on an executor."""

import json
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from gmpy2 import mpq

from propp.base.files import as_path, is_folder, require_writable
from propp.base.numbers import between, reporter
from propp.base.parallel import local_processes, results
from propp.errors import InputError, StorageError
from propp.store._packing import pack
from propp.store.partition import sent_pieces, stored_pieces

Source = Callable[[range], Iterable[Any]]
"""A source gives the terms at some indices: rationals, or values with an ``exact`` form."""

Origin = tuple[Mapping[str, object], object]
"""An origin is the problem of a store, and its proof or None."""

_PIECES_IN_FLIGHT = 8
_NEAR = 10**4  # the caller tries a range that starts before this, even if workers are to make it


def _encoded(term: Any) -> bytes:
    try:
        return pack(term.exact if hasattr(term, "exact") else {"1": mpq(term)})
    except TypeError:
        raise InputError("a table store holds exact numbers, and these rows are not such") from None


def _piece(source: Source, indices: range) -> list[bytes]:
    return [_encoded(term) for term in source(indices)]


def _rows(
    source: Source, gap: range, begun: Iterable[Any] | None, executor: Executor | None
) -> Generator[bytes, None, None]:
    """Return the encoded rows of a gap. ``begun`` is what the source gave for it, if it was asked already."""
    if executor is None:
        yield from map(_encoded, source(gap) if begun is None else begun)
        return
    with closing(results(executor, partial(_piece, source), sent_pieces(gap), _PIECES_IN_FLIGHT)) as made:
        for piece in made:
            yield from piece


def _begun(source: Source, rows: range) -> Iterator[Any]:
    """Return the terms, once the first is seen to be one that a store can hold."""
    terms = iter(source(rows))
    first = list(islice(terms, 1))
    for term in first:
        _encoded(term)
    return chain(first, terms)


def _fill_store(
    path: object,
    origin: Origin,
    source: Source,
    spans: Sequence[range],
    executor: Executor | None = None,
    report: Callable[[int], None] = lambda _: None,
) -> None:
    from propp.store.database import writing  # every sequence can be saved, but few need SQLite

    require_writable(path)
    # What is refused is refused before there is a file, unless that takes a long jump that may be in vain.
    alone = executor is None and not as_path(path).exists()
    begun = {span: _begun(source, span) for span in spans if alone or abs(span.start) < _NEAR}
    with writing(path, *origin) as store:
        for span in spans:
            gaps = store.missing(span)
            report(len(span) - sum(map(len, gaps)))
            for gap in gaps:
                with closing(_rows(source, gap, begun.pop(gap, None), executor)) as rows:
                    for count in store.extend(gap, rows):
                        report(count)


def _fill_piece(origin: Origin, source: Source, task: tuple[Path, list[range]]) -> int:
    """Fill one store of a folder on a worker, and return the number of rows."""
    path, spans = task
    if not path.exists():
        raise StorageError(f"a worker cannot see {path}: the folder must have this path on every machine")
    _fill_store(path, origin, source, spans)
    return sum(map(len, spans))


def _tasks(path: Path, origin: Origin, spans: Sequence[range]) -> list[tuple[Path, list[range]]]:
    """Return each store of a folder with the rows that it is to gain. Other rows get new stores."""
    from propp.store.database import gaps, joined, writing
    from propp.store.folder import Folder, name_for, planned

    with closing(Folder(path)) as folder:
        if not folder.is_blank() and (found := folder.record("problem")) != origin[0]:
            raise StorageError(f"{path} holds the stores of another problem: {json.dumps(found)[:300]}")
        wanted = [gap for span in joined(filter(None, spans)) for gap in folder.missing(span)]
    tasks = []
    for file in folder.files:
        own = planned(file)
        if parts := [part for gap in wanted if (part := between(gap, own.start, own.stop))]:
            require_writable(file)
            tasks.append((file, parts))
            wanted = [rest for gap in wanted for rest in gaps([own], gap)]
    for piece in chain.from_iterable(map(stored_pieces, wanted)):
        with writing(file := path / name_for(piece), *origin):
            tasks.append((file, [piece]))
    return tasks


def _fill_folder(
    path: Path,
    origin: Origin,
    source: Source,
    spans: Sequence[range],
    executor: Executor | None,
    report: Callable[[int], None],
) -> None:
    from propp.store.database import sole_writer

    for span in spans:
        if abs(span.start) < _NEAR:
            _begun(source, span)
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise StorageError(f"cannot make the folder {path}: {error.strerror}") from None
    with sole_writer(path / "folder"):
        tasks = _tasks(path, origin, spans)
        report(sum(map(len, spans)) - sum(len(span) for _, some in tasks for span in some))
        with local_processes(len(tasks)) if executor is None else nullcontext(executor) as workers:
            if workers is None:
                for file, some in tasks:
                    _fill_store(file, origin, source, some, report=report)
                return
            with closing(results(workers, partial(_fill_piece, origin, source), tasks)) as counts:
                for count in counts:
                    report(count)


def save(
    path: object,
    problem: Mapping[str, object],
    proof: object,
    source: Source,
    indices: range | Sequence[range],
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> None:
    """Add the rows of one range or of several to a store, or to a folder whose stores the workers write."""
    report, spans = reporter(progress), [indices] if isinstance(indices, range) else indices
    if any(span.step != 1 for span in spans):
        raise InputError("a table store takes a range of step 1")
    if is_folder(path):
        _fill_folder(as_path(path).absolute(), (problem, proof), source, spans, executor, report)
    else:
        _fill_store(path, (problem, proof), source, spans, executor, report)
