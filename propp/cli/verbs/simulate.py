"""The verb ``simulate`` estimates means by playing rounds at random."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from propp.cli import cluster, options
from propp.cli.progress import progress
from propp.errors import InputError, ProppError

if TYPE_CHECKING:
    from propp.formula.tree import Expr
    from propp.games.coin_game import Coin
    from propp.games.die_game import Die
    from propp.games.game import Game
    from propp.simulation.estimates.estimate import Estimate
    from propp.values.value import Value

_PROMPT_BUDGET = 5 * 10**8

report_options = options.stacked(
    click.option("--histogram", is_flag=True, help="Add the number of rounds of each length."),
    options.plot_option,
    options.output_options(options.REPORTS),
)


def prompt_game(given: dict[str, Any]) -> "Coin | Die":
    """Make the game. A value from a sweep only stands beside the estimate here, so it gets a small budget."""
    small = (given["die"], given["until"]) != (None, None) and given["budget"] is None
    return options.make_game(given | {"budget": _PROMPT_BUDGET} if small else given)


def _exact(game: "Game", statistic: str) -> "Value | str":
    from propp.values.deferred import promptly

    try:
        return promptly(game.mean(statistic))
    except ProppError as reason:
        return str(reason)


def _formula(game: "Game", statistic: str) -> "Expr":
    from propp.games.game import model_of

    return model_of(game).statistic(statistic)


@contextmanager
def reporting(game: "Game", statistics: Sequence[str], given: dict[str, Any]) -> Iterator[list["Estimate"]]:
    """Open the outputs first, and report at the end on the estimates that were put into the list."""
    from propp.output.estimates import estimate_report
    from propp.output.parts import with_parts
    from propp.output.reports import write_reports

    form, output = options.chosen_format(given["form"], given["output"], options.REPORTS), given["output"]
    if given["histogram"] and form == "csv":
        raise InputError("--histogram does not fit a row of CSV: choose text or json")
    estimates: list[Estimate] = []
    with (
        options.picture(given["plot"], output, *given.get("files", ())) as picture,
        options.destination(output) as file,
    ):
        yield estimates
        pairs = list(zip(statistics, estimates, strict=True))
        reports = []
        for statistic, estimate in pairs:
            formula = _formula(game, statistic) if form == "latex" else None
            report = estimate_report(
                statistic, estimate, _exact(game, statistic), given["histogram"], formula
            )
            parts = getattr(estimate, "parts", None)
            reports.append(with_parts(report, estimate, parts) if parts else report)
        if picture:
            picture.estimates(game, [(*x, r.fields["decimal"]) for x, r in zip(pairs, reports, strict=True)])
        for report in reports:
            if form != "text" and "remark" in report.lines:
                options.say(f"{report.lines['statistic']}: {report.lines['remark']}")
        write_reports(file, form, reports)


@click.command("simulate", cls=options.Verb)
@click.argument("statistics", metavar="STATISTIC...", nargs=-1, required=True)
@options.game_options
@click.option("--rounds", metavar="N", help="How many rounds to play, such as 1e9.")
@click.option("--tosses", metavar="N", help="Or play one unbroken stream of this many tosses.")
@click.option(
    "--method",
    metavar="NAME",
    default="bits",
    help="bits (the default) makes every toss. cells splits equal rounds by exact binomial draws: "
    "up to 1e30 rounds, if the game is not critical.",
)
@options.random_options
@cluster.option
@report_options
def command(statistics: tuple[str, ...], **given: Any) -> None:
    """Estimate means by tossing, beside their exact values. Several statistics share the rounds.

    \b
    Example:
      propp simulate H/N --p 3/4 --rounds 1e9 --seed 1
    """
    from dataclasses import replace

    from propp.games.game import simulate_all
    from propp.simulation.request import Run

    if (given["rounds"] is None) == (given["tosses"] is None):
        raise InputError("give one of --rounds and --tosses")
    if given["method"] == "cells":
        options.idle("with --method cells, which is one thread's work", "threads", "scheduler")
        given["scheduler"] = None
    elif given["scheduler"] is not None:
        options.idle("with --scheduler: the workers have their own", "threads")
    game = prompt_game(given)
    run = Run.of(given["rounds"], given["tosses"], given["seed"], given["threads"], method=given["method"])
    with (
        reporting(game, statistics, given) as estimates,
        cluster.executor_at(given["scheduler"]) as executor,
        progress("tosses" if run.single_stream else "rounds", run.size) as advance,
    ):
        estimates += simulate_all(game, statistics, replace(run, executor=executor, progress=advance))
