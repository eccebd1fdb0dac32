"""Rounds from a record, which is either one stream of outcomes or a sheet with a round to a line."""

from dataclasses import replace
from functools import partial

from propp.errors import InputError
from propp.games.model import Model
from propp.games.rounds import Statistic, counts_in, screen, statistic_range, statistic_values
from propp.records.labels import Labels
from propp.records.record import Record, read_record
from propp.simulation.chunk import Sampler
from propp.simulation.estimates.estimate import Replay, withheld
from propp.simulation.replay import Lines, by_lines, joined, replay

_WRAPPED = 10  # lines of one width: so many above a shorter last one are a wrapped stream, whatever they hold


def _require_stream(rule: Sampler, record: Record) -> None:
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
    rounds = sum(block.shape[1] for block in joined(rule, record.outcomes))
    raise InputError(
        f"the record can be read in two ways, since {record.place(first)} stops before its round ends. "
        f"With a round to a line there are {finished} finished and {len(unfinished)} unfinished: "
        f"give --restart (restart=True). With the lines joined into one stream there are {rounds} finished: "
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


def replay_file(
    model: Model,
    statistic: Statistic,
    path: object,
    labels: Labels,
    column: int | str | None,
    restart: bool | None,
) -> Replay:
    """With ``restart`` each line is a round. Otherwise the lines are joined, and None checks that first."""
    faces = model.kept(counts_in(statistic))
    rule, reason = model.sampler(faces), screen(model, statistic)
    record = read_record(path, replace(labels, rounds=restart), column)
    if restart is None:
        _require_stream(rule, record)
    rounds, unfinished, bounds = joined(rule, record.outcomes), dict[int, int](), (0.0, 0.0)
    if restart:
        counts, unfinished, _ = _sheet(rule, record)
        rounds = iter([counts])
    if unfinished:
        start = min(unfinished.values()) + 1
        bounds = statistic_range(statistic, partial(model.range_from, start=start))
    values = partial(statistic_values, statistic, faces)
    summary, batch, sample = replay(rule, values, rounds, len(record.outcomes), len(unfinished), bounds)
    read = record.read + "; a round to a line" * bool(restart)
    return withheld(Replay(*summary, batch, sample, read, record.edges, record.blanks), reason)
