"""The verb ``asymptotics`` expands a sequence, or a family of means, for a large index."""

from typing import TYPE_CHECKING, Any

import click

import propp
from propp.cli import options
from propp.cli.verbs import recurrence, unroll

if TYPE_CHECKING:
    from propp.holonomic.recurrence import Recurrence

FORMATS = ("text", "json", "jsonl")
_OF_GAMES = ("p", "lead", "odds", "given_it_ends", "die", "until", "budget")


def _sequence(line: str, initial: str | None, offset: int | None) -> "Recurrence[Any]":
    from propp.base.numbers import whole
    from propp.proof.derive import MAX_THRESHOLD
    from propp.summation.from_text import is_line
    from propp.syntax.generating_line import generating_line

    if (generating := generating_line(line)) or not is_line(line):
        if not generating:
            line = f"a(n) = {line}" if recurrence._BARE_FORMULA.match(line) else line
            offset = recurrence._first_of_closed_form(line) if offset is None and not initial else offset
        return propp.Recurrence(line, unroll._listed(initial or "", offset or 0), offset)
    from propp.proof.of_sums import proved, read_sum

    options.idle("on a sum, which gives its own terms", "initial")
    reading = read_sum(line, None, None if offset is None else whole(offset, "the offset", 0, MAX_THRESHOLD))
    return proved(reading.problem, reading.start, 12).shortest


@click.command("asymptotics", cls=options.Verb)
@click.argument("subject", metavar="RECURRENCE|LINE|A|B|STATISTIC")
@click.option("--initial", metavar="1,5", help="First terms that the line lacks. N=VALUE has index N.")
@click.option("--offset", metavar="N", help="The index of the first term. [default: 0, or as in the line]")
@click.option("--over", metavar="r", help="The index of a family, in the statistic or the lead.")
@click.option("--order", metavar="K", default="3", help="The relative error is O(n^-K). [default: 3]")
@options.game_options
@options.output_options(FORMATS)
def command(subject: str, over: str | None, form: str | None, output: str | None, **given: Any) -> None:
    """The expansion of a sequence, or of a family of means, for a large index.

    Growth rates, exponents and each series are exact. Their weights are fitted to far terms, and not proved.

    \b
    Example:
      propp asymptotics "a(n) = a(n-1) + (n-1)*a(n-2)" --initial 1,1
      propp asymptotics A --p 3/4 --over r
    """
    from propp.base.numbers import whole
    from propp.games.coin_game import PAPER
    from propp.holonomic.asymptotics.expansion import MAX_EXPANSION_ORDER
    from propp.output.reports import Report, write_reports

    form = options.chosen_format(form, output, FORMATS)
    order = whole(given["order"], "the order", 1, MAX_EXPANSION_ORDER)
    if over is not None or subject in PAPER or any(given[name] for name in _OF_GAMES):
        options.idle("on a family of means", "initial", "offset")
        game, statistic, over = options.family_of(subject, over and over.partition("=")[0], given)
        found = game.family(statistic, over).asymptotics(order)
    else:
        offset = None if given["offset"] is None else whole(given["offset"], "the offset")
        found = _sequence(subject, given["initial"], offset).asymptotics(order)
    fields = {"formula": found.formula, "index": found.index, "order": order, "proved": found.proved}
    lines = {"expansion": str(found), "error": f"O({found.index}^-{order}), relative to the largest term"}
    with options.destination(output) as file:
        write_reports(file, form, [Report(fields | {"note": found.note}, lines | {"note": found.note})])
