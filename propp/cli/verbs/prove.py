"""The verb ``prove`` derives and proves the recurrence of a family of means."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from propp.cli import options
from propp.errors import ProppWarning

if TYPE_CHECKING:
    from propp.proof.proof import Proof

FORMATS = ("text", "json", *options.EXPORTS)


def proof_text(proof: "Proof", form: str) -> bytes:
    """Write a proof in this format. Other systems get the shortest recurrence, as a function."""
    writers: dict[str, Callable[[], str]] = {
        "text": lambda: f"{proof}\n",
        "json": proof.to_json,
        "latex": proof.latex,
    }
    return (writers[form]() if form in writers else proof.shortest.export(form)).encode()


@click.command("prove", cls=options.Verb)
@click.argument("statistic", metavar="A|B|STATISTIC")
@click.option("--over", metavar="r", help="The index, in the statistic or the lead.")
@options.game_options
@options.output_options(FORMATS)
def command(statistic: str, over: str | None, form: str | None, output: str | None, **given: Any) -> None:
    """Derive and prove the recurrence of a family. Without --p, it is for every p.

    \b
    Example:
      propp prove A
    """
    form = options.chosen_format(form, output, FORMATS)
    if over and "=" in over:
        warnings.warn("the range in --over has no effect: the theorem is for every index", ProppWarning, 1)
    game, statistic, over = options.family_of(statistic, over and over.partition("=")[0], given, p="p")
    with options.destination(output) as file:
        file.write(proof_text(game.family(statistic, over).proof, form))
