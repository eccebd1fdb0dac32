"""The verb ``replay`` plays the game on recorded tosses or rolls."""

import os
from typing import Any

import click

import propp
from propp.cli import options
from propp.cli.verbs import simulate
from propp.errors import InputError


@click.command("replay", cls=options.Command)
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option("--statistic", metavar="FORMULA", help="[default: H/N, or X1/N for a die]")
@options.game_options
@click.option("--column", metavar="NAME|NUMBER", help="Where the outcomes are. List several to read by rows.")
@click.option(
    "--names", metavar="NAME|NUMBER", help="Where the students' names are. [default: Name or Student]"
)
@click.option("--no-names", is_flag=True, help="Ignore a column of names.")
@click.option("--heads", metavar="LABEL", help="The label that means heads.")
@click.option("--faces", metavar="A,B,...", help="The labels of the faces, in order. [default: 1..k]")
@click.option(
    "--restart/--no-restart",
    default=None,
    help="Each line is a round, which may be unfinished; or the lines are one stream. "
    "[default: one stream, unless that is in doubt]",
)
@simulate.report_options
def command(files: tuple[str, ...], statistic: str | None, heads: str | None, **given: Any) -> None:
    """Play the game on recorded tosses or rolls: text, CSV or xlsx. FILE may be - for standard input.

    Several files, or a column of names, give a row for each file or student beside the total.

    \b
    Example:
      echo H TTHHH THH | propp replay -
    """
    from propp.games.replay import Files

    files = files or ("-",)
    if len(set(map(os.path.realpath, files))) < len(files):
        raise InputError("a file is given twice, so its rounds would count twice")
    for file in files:
        options.require_distinct(file, given["output"])
    if given["no_names"] and given["names"] is not None:
        raise InputError("give --names or --no-names, not both")
    source = Files(files, False if given["no_names"] else given["names"])
    if given["die"] is None and (given["faces"] or "").count(",") > 1:
        given["die"] = given["faces"].count(",") + 1
    game = simulate.prompt_game(given)
    reading = {name: given[name] for name in ("column", "faces", "restart")}
    if coin := isinstance(game, propp.Coin):
        reading["heads"] = heads
    elif heads is not None:
        raise InputError("--heads is for a coin; give the labels of a die with --faces")
    statistic = ("H/N" if coin else "X1/N") if statistic is None else statistic
    with simulate.reporting(game, [statistic], given | {"files": files}) as estimates:
        estimates.append(game.replay(statistic, source, **reading))
