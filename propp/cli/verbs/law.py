"""The verb ``law`` prints the exact law of the length of a round, or of its final counts."""

from collections.abc import Mapping
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import click

from propp.base.stages import doing
from propp.cli import options
from propp.errors import DivergentError, InputError

if TYPE_CHECKING:
    from gmpy2 import mpq

FORMATS = ("text", "csv", "jsonl", "json", *options.EXPORTS)


def _in_words(given: dict[str, Any]) -> str:
    """Spell out the rule that the options name. A die that may never end is loaded, so it has a list."""
    from propp.base.numbers import whole

    lead = whole(given["lead"] or 1, "the lead", 1)
    if given["die"] is None:
        return f"H - {whole(given['odds'] or 1, 'the odds', 1)}*T = {lead}"
    later = range(2, given["die"].count(",") + 2)
    if given["until"] == "leader":
        return " and ".join(f"X1 - X{i} >= {lead}" for i in later)
    return " or ".join(f"X{i - 1} - X{i} = {lead}" for i in later)


def _median(lengths: Mapping[int, "mpq"]) -> int | None:
    """Return the least length by which half of all rounds have ended, or None if it is not among these."""
    totals = zip(lengths, accumulate(lengths.values()), strict=True)
    return next((length for length, total in totals if 2 * total >= 1), None)


@click.command("law", cls=options.Command)
@click.option("--to", metavar="N", required=True, help="The horizon: the longest round to list.")
@click.option("--counts", is_flag=True, help="The law of the final counts, not of the length alone.")
@click.option("--cumulative", is_flag=True, help="Add the chance of each length or less, and the median.")
@options.game_options
@options.digits_option
@options.plot_option
@options.output_options(FORMATS)
def command(
    to: Any,
    counts: bool,
    cumulative: bool,
    plot: str | None,
    digits: str,
    form: str | None,
    output: str | None,
    **given: Any,
) -> None:
    """The exact chance of each length of a round, or of each set of final counts.

    \b
    Example:
      propp law --die 3 --to 10
    """
    from propp.base.numbers import digit_count, whole
    from propp.base.rounding import round_rational
    from propp.games.game import model_of
    from propp.output.columns import Column
    from propp.output.rows import write_rows
    from propp.output.titles import law_title

    if counts and (cumulative or plot is not None):
        raise InputError("--cumulative and --plot show the length of a round, so neither goes with --counts")
    form, count = options.chosen_format(form, output, FORMATS), digit_count(digits)
    try:
        game = options.make_game(given)
    except DivergentError:  # a game with a named rule must end, but one with a rule in words need not
        game = options.make_game(given | {"until": _in_words(given), "lead": None, "odds": None})
    title = law_title(vars(game) | {"lead": game.lead}, counts)
    with options.picture(plot, output) as picture:
        with doing("computing the law"):
            lengths = {} if counts else game.lengths(to)
            law = game.outcomes(to) if counts else {(n,): chance for n, chance in lengths.items()}
            median = _median(lengths) if cumulative else None
        if picture:
            picture.law(title, lengths, cumulative, median)
        width = len(str(max(map(sum, law), default=0)))
        columns = [Column(name, "index", width) for name in ("N", *model_of(game).faces * counts)]
        columns += [
            Column(name, "digits", count + 7) for name in ("decimal", *["cumulative_decimal"] * cumulative)
        ]
        chances = [law.values(), *[list(accumulate(lengths.values()))] * cumulative]
        longest = max(
            (q.numerator.num_digits() + q.denominator.num_digits() + 1 for q in lengths.values()), default=0
        )
        columns += [
            Column("chance", "digits", longest * cumulative),
            *[Column("cumulative", "digits")] * cumulative,
        ]
        rows = (
            (sum(key), *key * counts, *(round_rational(q, count) for q in exact), *map(str, exact))
            for key, *exact in zip(law, *chances, strict=True)
        )
        with options.destination(output) as file, doing("writing the law"):
            write_rows(file, form, columns, rows, title)
    if cumulative:
        beyond = f"above {whole(to, 'the horizon', 0)}: fewer than half of all rounds end by then"
        options.say(f"the median of N is {beyond if median is None else median}")
