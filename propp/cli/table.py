from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from propp.cli import options
from propp.cli.progress import tracked
from propp.errors import InputError

if TYPE_CHECKING:
    from propp.sampling.estimate import Estimate

FORMATS = ("text", "csv", "jsonl", "json")


def _accounted(estimates: Iterable["Estimate"]) -> Iterator["Estimate"]:
    """The estimates, and at their end a word on the seed and on rounds that were not tossed to the last."""
    last, drawn, unfinished = None, 0, 0
    for estimate in estimates:
        if last is None or estimate.batch is not last.batch:
            drawn, unfinished = drawn + estimate.drawn, unfinished + estimate.unfinished
        yield (last := estimate)
    notes = [f"seed {last and last.seed}"]
    notes += [f"{drawn} long rounds were finished by a draw from the exact law"] * bool(drawn)
    notes += [f"{unfinished} rounds are unfinished, and the z-scores allow for them"] * bool(unfinished)
    click.echo(f"propp: {'; '.join(notes)}", err=True)


@click.command("table", cls=options.Verb)
@click.argument("statistic", metavar="A|B|STATISTIC")
@click.option(
    "--over", required=True, metavar="r=1..100", help="The index and its range, both ends included."
)
@options.game_options
@click.option("--variance", is_flag=True, help="Variances, not means.")
@click.option("--exact", is_flag=True, help="Add the exact values.")
@options.digits_option
@click.option("--simulate", metavar="ROUNDS", help="Add an estimate, its standard error and its z-score.")
@options.random_options
@options.output_options(FORMATS)
def command(statistic: str, over: str, form: str | None, output: str | None, **given: Any) -> None:
    """A table of means over an index in the statistic or the lead.

    \b
    Example:
      propp table A --p 3/4 --over r=1..100 --simulate 10000
    """
    from propp.numbers import digit_count
    from propp.output.records import Column, write_rows

    form, digits = options.chosen_format(form, output, FORMATS), digit_count(given["digits"])
    name, indices = options.parse_range(over)
    game, statistic, name = options.family_of(statistic, name, given)
    family = game.family(statistic, name, variance=given["variance"])
    width = max(len(str(indices[0])), len(str(indices[-1])))
    columns = [Column("index", "index", width, title=name), Column("decimal", "digits", digits + 7)]
    exact = [family._spelled(indices)] if given["exact"] else []
    rows: Iterable[Any] = zip(indices, family.decimals(indices, digits), *exact, strict=True)
    if given["simulate"] is not None:
        if given["variance"]:
            raise InputError("--simulate estimates means, so it does not go with --variance")
        estimates = game.simulate_family(
            statistic, name, indices, given["simulate"], **options.randomness(given)
        )
        means = map(float, family.decimals(indices, 17))  # --digits may be too few for a z-score
        beside = zip(rows, _accounted(estimates), means, strict=True)
        rows = ((i, d, e.mean, e.stderr, e.z(mean), *x) for (i, d, *x), e, mean in beside)
        columns += [
            Column("estimate", width=14, style="#.9g"),
            Column("stderr", width=8, style=".2e"),
            Column("z", width=6, style="+.2f"),
        ]
    columns += [Column("exact", "exact")] * given["exact"]
    with options.destination(output) as file, tracked(rows, len(indices), output) as counted:
        write_rows(file, form, columns, counted)
