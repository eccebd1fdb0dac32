"""The verb ``replay`` plays the game on recorded tosses or rolls."""

from typing import Any

import click

import propp
from propp.cli import options
from propp.cli.verbs import simulate
from propp.errors import InputError


@click.command("replay", cls=options.Command)
@click.argument("file", default="-")
@click.option("--statistic", metavar="FORMULA", help="[default: H/N, or X1/N for a die]")
@options.game_options
@click.option("--column", metavar="NAME|NUMBER", help="Where the outcomes are. List several to read by rows.")
@click.option("--heads", metavar="LABEL", help="The label that means heads.")
@click.option("--faces", metavar="A,B,...", help="The labels of the faces, in order. [default: 1..k]")
@click.option(
    "--restart/--no-restart",
    default=None,
    help="Each line is a round, which may be unfinished; or the lines are one stream. "
    "[default: one stream, unless that is in doubt]",
)
@simulate.report_options
def command(file: str, statistic: str | None, heads: str | None, **given: Any) -> None:
    """Play the game on recorded tosses or rolls: text, CSV or xlsx. FILE may be - for standard input.

    \b
    Example:
      echo H TTHHH THH | propp replay -
    """
    options.require_distinct(file, given["output"])
    if given["die"] is None and (given["faces"] or "").count(",") > 1:
        given["die"] = given["faces"].count(",") + 1
    game = simulate.prompt_game(given)
    reading = {name: given[name] for name in ("column", "faces", "restart")}
    if coin := isinstance(game, propp.Coin):
        reading["heads"] = heads
    elif heads is not None:
        raise InputError("--heads is for a coin; give the labels of a die with --faces")
    statistic = ("H/N" if coin else "X1/N") if statistic is None else statistic
    with simulate.reporting(game, [statistic], given | {"file": file}) as estimates:
        estimates.append(game.replay(statistic, file, **reading))
