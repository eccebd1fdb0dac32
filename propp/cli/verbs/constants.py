"""The verb ``constants`` finds games whose average gives a constant."""

import re
from math import floor, inf, log10
from typing import TYPE_CHECKING, Any

import click

from propp.base.stages import doing
from propp.cli import options

if TYPE_CHECKING:
    from propp.games.constant_search import Recipe
    from propp.output.reports import Report

_MATHEMATICS = r"(?:(?:H|abs\(H-T\)) = |\+-|-)?[0-9]+(?:[.,/][0-9]+)*(?:e[-+]?[0-9]+)?"  # a number or a rule
_LONGEST_VARIANCE = 160  # characters; a longer exact form is left to JSON and CSV


def _roughly(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}" if count < 1e9 else f"{count:.1e}"


def _source(recipe: "Recipe") -> str:
    """Say where the constant comes from. The shares have enough digits to show the smaller one."""
    if not recipe.offset:
        return f"the average carries all of {recipe.base}"
    share = 100 * recipe.rational_share
    places = max(0, 1 - floor(log10(min(abs(share), abs(100 - share)) or 1)))
    rational, rest = f"{share:.{places}f}%", f"{100 - share:.{places}f}%"
    if recipe.carried:
        return f"the average carries {rest} of {recipe.base}, and the formula's rational part {rational}"
    return f"the formula's own rational part gives {rational} of {recipe.base}, and the average {rest}"


def _typeset(recipe: "Recipe", lines: dict[str, str], short: bool) -> dict[str, str]:
    """Return the lines in LaTeX, with their formulas and numbers set as mathematics."""
    from propp.syntax import latex
    from propp.syntax.parser import parse
    from propp.values.value import formula_of

    def inline(text: str) -> str:
        pieces = re.split(f"({re.escape(str(recipe.base))}(?![a-z])|{_MATHEMATICS})", text)
        return "".join((formula if i % 2 else prose)(piece) for i, piece in enumerate(pieces))

    def prose(text: str) -> str:
        return text.replace("%", r"\%")

    def formula(text: str) -> str:
        if text == str(recipe.base):
            return f"${latex.math(formula_of(recipe.base))}$"
        text = re.sub(r"abs\((.*)\)", r"|\1|", text).replace("+-", r"\pm ").replace(",", "{,}")
        return f"${latex.decimal(text)}$"

    statistic = latex.math(parse(recipe.statistic, ["H", "T", "N"]))
    constant, expression = latex.math(formula_of(recipe.constant)), latex.math(recipe.expression)
    exact = f" = {latex.math(formula_of(recipe.variance))}" if short else ""
    return {name: inline(text) for name, text in lines.items()} | {
        "rule": rf"{inline(recipe.tossing)}, and record $\displaystyle {statistic}$.",
        "formula": rf"$\displaystyle {constant} = {expression}$",
        "variance": rf"$\displaystyle {latex.decimal(recipe.variance.decimal(6))}{exact}$",
    }


def _report(recipe: "Recipe", accuracy: float, rounds: int | None, random: dict[str, Any]) -> "Report":
    from propp.output.reports import Report

    coin, needed = recipe.coin, (recipe.rounds(accuracy), recipe.tosses(accuracy))
    fields: dict[str, Any] = {
        "constant": str(recipe.constant),
        "rule": recipe.rule,
        "p": str(coin.p),
        "lead": None if coin.until else coin.lead,
    }
    fields |= {
        "odds": None if coin.until else coin.odds,
        "statistic": recipe.statistic,
        "formula": recipe.formula,
    }
    fields |= {"mean": str(recipe.mean), "variance": str(recipe.variance)}
    fields |= {"accuracy": accuracy, "rounds_needed": needed[0], "tosses_needed": needed[1]}
    median = " (the median: the mean is infinite)" * (recipe.length == inf)
    short = bool(recipe.variance.exact) and len(fields["variance"]) <= _LONGEST_VARIANCE
    lines = {
        "rule": recipe.rule,
        "formula": f"{recipe.constant} = {recipe.formula}",
        "source": _source(recipe),
        "variance": recipe.variance.decimal(6) + f" = {recipe.variance}" * short,
        "needs": f"about {_roughly(needed[0])} rounds and {_roughly(needed[1])} tosses{median} "
        f"for +-{accuracy:g} at 95%",
    }
    if recipe.power != 1:
        lines["note"] = (
            f"the game gives {recipe.base}, and the formula takes its power {recipe.power}: "
            "the cost allows for that, and the estimate has a bias of order 1/rounds"
        )
    if rounds:
        with doing("playing the games"):
            played = coin.simulate(recipe.statistic, rounds, **random)
        estimate, stderr = recipe.estimate(played.mean, played.stderr)
        z = played.z(float(recipe.mean))
        fields |= {"estimate": estimate, "stderr": stderr, "z": z, "rounds": rounds, "seed": played.seed}
        lines["simulated"] = (
            f"{estimate:.9g}, standard error {stderr:.2g}; {rounds} rounds, seed {played.seed}"
        )
    fields |= {"rational_share": recipe.rational_share, "power": recipe.power, "until": coin.until}
    return Report(fields, lines, typeset=_typeset(recipe, lines, short))


@click.command("constants", cls=options.Verb)
@click.argument("constant", required=False)
@click.option("--accuracy", metavar="X", default="0.001", help="The error to allow. [default: 0.001]")
@click.option("--top", metavar="N", default="5", help="How many games to show for a constant. [default: 5]")
@click.option(
    "--simulate",
    metavar="[ROUNDS]",
    is_flag=False,
    flag_value="1e7",
    help="Play the games. [default: 1e7 rounds]",
)
@options.random_options
@options.output_options(options.REPORTS)
def command(constant: str | None, accuracy: str, top: str, simulate: str | None, **given: Any) -> None:
    """Games whose average gives a constant, such as pi, e, log(2), sqrt(3), zeta(3), Catalan or 1/pi.

    First come the games whose average carries the constant, then those whose formula holds most of it.
    Without a constant, a catalogue. H, T and N count the heads, tails and tosses of a round.

    \b
    Example:
      propp constants pi --simulate
    """
    from propp.base.numbers import whole
    from propp.games.constant_search import constants, read_accuracy
    from propp.output.reports import write_reports
    from propp.simulation.request import Run

    form, count = (
        options.chosen_format(given["form"], given["output"], options.REPORTS),
        whole(top, "--top", 1),
    )
    error = read_accuracy(accuracy)
    if simulate is None:
        options.idle("without --simulate", "seed", "threads")
    if constant is None:
        options.idle("on the catalogue, which has one game for each constant", "top")
    run = Run.of(1 if simulate is None else simulate, None, given["seed"], given["threads"])
    rounds, random = None if simulate is None else run.size, {"seed": run.seed, "threads": run.threads}
    with options.destination(given["output"]) as file:
        found = constants(constant, accuracy=accuracy, top=count)
        write_reports(file, form, [_report(x, error, rounds, random) for x in found], listed=True)
