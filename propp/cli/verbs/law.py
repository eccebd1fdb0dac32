"""The verb ``law`` prints the exact law of the length of a round, or of its final counts."""

from typing import Any

import click

from propp.base.stages import doing
from propp.cli import options
from propp.errors import DivergentError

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


@click.command("law", cls=options.Command)
@click.option("--to", metavar="N", required=True, help="The horizon: the longest round to list.")
@click.option("--counts", is_flag=True, help="The law of the final counts, not of the length alone.")
@options.game_options
@options.digits_option
@options.output_options(FORMATS)
def command(to: Any, counts: bool, digits: str, form: str | None, output: str | None, **given: Any) -> None:
    """The exact chance of each length of a round, or of each set of final counts.

    \b
    Example:
      propp law --die 3 --to 10
    """
    from propp.base.numbers import digit_count
    from propp.base.rounding import round_rational
    from propp.games.game import model_of
    from propp.output.columns import Column
    from propp.output.rows import write_rows

    form, count = options.chosen_format(form, output, FORMATS), digit_count(digits)
    try:
        game = options.make_game(given)
    except DivergentError:  # a game with a named rule must end, but one with a rule in words need not
        game = options.make_game(given | {"until": _in_words(given), "lead": None, "odds": None})
    with doing("computing the law"):
        law = game.outcomes(to) if counts else {(n,): chance for n, chance in game.lengths(to).items()}
    width = len(str(max(map(sum, law), default=0)))
    columns = [Column(name, "index", width) for name in ("N", *model_of(game).faces * counts)]
    columns += [Column("decimal", "digits", count + 7), Column("chance", "digits")]
    rows = ((sum(key), *key * counts, round_rational(q, count), str(q)) for key, q in law.items())
    with options.destination(output) as file, doing("writing the law"):
        write_rows(file, form, columns, rows)
