"""Rounds from a record, which is either one stream of outcomes or a sheet with a round to a line."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from propp.errors import InputError, LimitError
from propp.games.model import Model
from propp.games.rounds import Statistic, counts_in, screen, statistic_range, statistic_values
from propp.records.labels import Labels
from propp.records.record import Record, read_record
from propp.simulation.batch import Batch
from propp.simulation.chunk import Sampler
from propp.simulation.estimates.estimate import Estimate, Replay, withheld
from propp.simulation.estimates.moments import Sample, Summary
from propp.simulation.replay import Lines, by_lines, joined, replay
from propp.simulation.tally import Integers

MAX_STUDENTS = 10**4
_WRAPPED = 10  # lines of one width: so many above a shorter last one are a wrapped stream, whatever they hold


class Files(NamedTuple):
    """These files are replayed together. ``names`` is their column of names, as for ``read_record``."""

    paths: Sequence[object]
    names: str | bool | None = None


class Part(NamedTuple):
    """A part is one student's estimate, or one file's. ``file`` is None if there is only one file."""

    file: str | None
    name: str | None
    estimate: Estimate


@dataclass(frozen=True, repr=False)
class ClassReplay(Replay):
    """A class's replay is the total over the rounds of all its ``parts``."""

    parts: tuple[Part, ...] = field(repr=False)


class _Played(NamedTuple):
    """These are blocks of final counts, the number of outcomes, and the lengths of unfinished rounds."""

    rounds: Iterable[Integers]
    outcomes: int
    unfinished: list[int]


def _require_stream(rule: Sampler, record: Record, streams: Iterable[Record]) -> None:
    """Refuse a record that may as well have a round to a line, if that would give other rounds."""
    lengths = record.lengths[record.lengths > 0]
    if not len(lengths) or lengths.min() == lengths.max():
        return
    wrapped = lengths[:-1].min() == lengths.max()
    if wrapped and len(lengths) > _WRAPPED:
        return
    counts, unfinished, overrun = by_lines(rule, record.outcomes, record.lengths)
    first, finished = min(unfinished, default=None), counts.shape[1]
    if overrun or first is None or not record.lengths[first + 1 :].any() or (wrapped and not finished):
        return
    rounds = sum(block.shape[1] for stream in streams for block in joined(rule, stream.outcomes))
    raise InputError(
        f"the record can be read in two ways, since {record.place(first)} stops before its round ends. "
        f"With a round to a line there are {finished} finished and {len(unfinished)} unfinished: "
        f"give --restart (restart=True). With the lines joined "
        f"there are {rounds} finished: "
        "give --no-restart (restart=False)"
    )


def _sheet(rule: Sampler, record: Record) -> Lines:
    """The lines of a record that is known to have a round to a line."""
    if (lines := by_lines(rule, record.outcomes, record.lengths)).overrun:
        index, length = lines.overrun
        raise InputError(
            f"{record.place(index)} goes on past the end of its round, which ends at outcome {length} of "
            f"{record.lengths[index]}: with --restart (restart=True), each line is one round"
        )
    return lines


def _groups(record: Record, restart: bool | None, asked: bool) -> dict[str, list[int]]:
    """Return the lines of each student, or nothing if the record is one whole."""
    groups = record.students.lines if record.students else {}
    in_turns = not restart and len(groups) == len(record.outcomes)  # an outcome each: they share one game
    if not asked and (in_turns or sum(map(bool, groups)) < 2):
        return {}
    if len(groups) > MAX_STUDENTS:
        raise LimitError(f"there are more names than the limit of {MAX_STUDENTS}: give --no-names")
    if "" in groups and not restart:
        raise InputError(
            f"{record.place(groups[''][0])} has outcomes but no name: fill it in, "
            "or give --no-names to read all lines as one stream"
        )
    return groups


def _shares(record: Record, groups: dict[str, list[int]]) -> dict[str | None, Record]:
    """Cut a record into one for each student."""
    if not groups:
        return {None: record}
    owners = np.zeros(len(record.lengths), np.uint16)
    for owner, lines in enumerate(groups.values()):
        owners[lines] = owner
    ordered = record.outcomes[np.argsort(owners.repeat(record.lengths.astype(np.intp)), kind="stable")]
    lengths = [record.lengths[lines] for lines in groups.values()]
    pieces = np.split(ordered, np.cumsum([int(x.sum()) for x in lengths[:-1]], dtype=np.intp))
    return {
        name: record._replace(outcomes=outcomes, lengths=sizes)
        for name, outcomes, sizes in zip(groups, pieces, lengths, strict=True)
    }


def _play(rule: Sampler, record: Record, restart: bool | None) -> _Played:
    if not restart:
        return _Played(joined(rule, record.outcomes), len(record.outcomes), [])
    counts, unfinished, _ = _sheet(rule, record)
    return _Played([counts], len(record.outcomes), list(unfinished.values()))


def _played(
    rule: Sampler, record: Record, restart: bool | None, asked: bool
) -> tuple[dict[str | None, _Played], str]:
    """Play each student's outcomes by themselves, and say how the record was read."""
    groups = _groups(record, restart, asked)
    shares, read = _shares(record, groups), record.read + "; a round to a line" * bool(restart)
    if restart is None:
        _require_stream(rule, record, shares.values())
    if groups and record.students:
        read += f"; names in column {record.students.columns}" + ", a stream for each" * (not restart)
        if restart:  # only the whole record knows the number of a line that goes on too long
            _sheet(rule, record)
    return {name: _play(rule, share, restart) for name, share in shares.items()}, read


def replay_file(
    model: Model,
    statistic: Statistic,
    path: object,
    labels: Labels,
    column: int | str | None,
    restart: bool | None,
) -> Replay:
    """With ``restart`` each line is a round. Otherwise the lines are joined, and None checks that first.

    No round runs from one file or student into the next.
    """
    faces = model.kept(counts_in(statistic))
    rule, reason = model.sampler(faces), screen(model, statistic)
    values = partial(statistic_values, statistic, faces)

    @cache
    def bounds_from(start: int) -> tuple[float, float]:
        return statistic_range(statistic, partial(model.range_from, start=start))

    def summed(plays: Sequence[_Played]) -> tuple[Summary, Batch, Sample]:
        unfinished = [length for play in plays for length in play.unfinished]
        bounds = bounds_from(min(unfinished) + 1) if unfinished else (0.0, 0.0)
        rounds = chain.from_iterable(play.rounds for play in plays)
        return replay(rule, values, rounds, sum(play.outcomes for play in plays), len(unfinished), bounds)

    paths, names = path if isinstance(path, Files) else Files([path])
    plays: dict[tuple[str | None, str | None], _Played] = {}
    reads, edges, blanks = [], 0, 0
    for source in paths:
        file = str(source) if len(paths) > 1 else None
        try:
            record = read_record(source, replace(labels, rounds=restart), column, names)
            found, read = _played(rule, record, restart, bool(names))
        except (InputError, LimitError) as error:
            if file is None or file in str(error).replace(":", " ").split():
                raise
            raise type(error)(f"{file}: {error}") from None
        plays |= {(file, name): play for name, play in found.items()}
        reads.append(read if file is None else f"{file}: {read}")
        edges, blanks = edges + record.edges, blanks + record.blanks
    read = ". ".join(reads)
    if (None, None) in plays:
        summary, batch, sample = summed([plays[None, None]])
        return withheld(Replay(*summary, batch, sample, read, edges, blanks), reason)
    plays = {key: play._replace(rounds=list(play.rounds)) for key, play in plays.items()}
    parts = []
    for key, play in plays.items():
        summary, batch, sample = summed([play])
        parts.append(Part(*key, withheld(Estimate(*summary, batch, sample), reason)))
    summary, batch, sample = summed(list(plays.values()))
    return withheld(ClassReplay(*summary, batch, sample, read, edges, blanks, tuple(parts)), reason)
