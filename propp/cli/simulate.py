from typing import Any

import click

from propp.cli import options
from propp.cli.progress import progress
from propp.errors import ProppError

FORMATS = ("text", "json", "jsonl", "csv")


@click.command("simulate", cls=options.Verb)
@click.argument("statistic")
@options.game_options
@click.option("--rounds", metavar="N", required=True, help="How many rounds to play, such as 1e9.")
@options.random_options
@options.output_options(FORMATS)
def command(statistic: str, rounds: str, form: str | None, output: str | None, **given: Any) -> None:
    """Estimate the mean of a statistic by tossing, beside its exact value.

    \b
    Example:
      propp simulate H/N --p 3/4 --rounds 1e9 --seed 1
    """
    from propp.exact.value import Value
    from propp.numbers import whole
    from propp.output.reports import estimate_report, write_report

    form, game = options.chosen_format(form, output, FORMATS), options.make_game(given)
    with options.destination(output) as file:
        with progress("rounds", whole(rounds, "the number of rounds", 1)) as advance:
            estimate = game.simulate(
                statistic, rounds, seed=given["seed"], threads=given["threads"], progress=advance
            )
        value: Value | str
        try:
            value = game.mean(statistic)
        except ProppError as reason:
            value = str(reason)
        write_report(file, form, *estimate_report(estimate, value))
