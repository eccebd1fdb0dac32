from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from propp.cli import options

if TYPE_CHECKING:
    from propp.values.value import Value

FORMATS = ("text", "json", "jsonl", "csv", *options.EXPORTS)


def write_value(form: str, output: str | None, find: Callable[[], "Value"], digits: int, exact: bool) -> None:
    from propp.output.reports import value_report, write_reports
    from propp.values.deferred import promptly
    from propp.values.enclosed import withheld_form

    with options.destination(output) as file:
        value = find() if exact else promptly(find(), digits)
        if (reason := withheld_form(value)) and form not in ("text", "latex"):
            options.say(f"the exact form is not shown: {reason}")
        write_reports(file, form, [value_report(value, digits)])


@click.command("value", cls=options.Verb)
@click.argument("statistic")
@options.game_options
@click.option("--variance", is_flag=True, help="The variance, not the mean.")
@click.option("--exact", is_flag=True, help="Wait for the exact form, however long it takes.")
@options.digits_option
@options.output_options(FORMATS)
def command(
    statistic: str,
    variance: bool,
    exact: bool,
    digits: str,
    form: str | None,
    output: str | None,
    **given: Any,
) -> None:
    """The exact mean of a statistic of H, T and N, or of X1, X2, ... and N, with certified digits.

    \b
    Example:
      propp value H/N --digits 50
    """
    from propp.base.numbers import digit_count

    form, count, game = (
        options.chosen_format(form, output, FORMATS),
        digit_count(digits),
        options.make_game(given),
    )
    if getattr(game, "p", None) == "p":
        options.idle("on a formula in p, which has no digits", "digits")
    derive = game.variance if variance else game.mean
    write_value(form, output, lambda: derive(statistic), count, exact)
