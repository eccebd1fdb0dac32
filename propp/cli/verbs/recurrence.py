"""The verb ``recurrence`` prints the proved recurrence of a line, as the OEIS writes one."""

import re
from itertools import chain
from typing import TYPE_CHECKING, Any

import click

import propp
from propp.cli import options
from propp.cli.verbs import guess, unroll
from propp.errors import InputError

if TYPE_CHECKING:
    from propp.holonomic.arithmetic import Homogeneous

_BARE_FORMULA = re.compile(r"(?![^=]*[=:])(?!.*\b[a-z]\s*\(\s*n).*(?<![A-Za-z])n\b", re.DOTALL)


def _of_sum(line: str, offset: int | None, max_order: int) -> "Homogeneous":
    from propp.base.numbers import rational, whole
    from propp.holonomic.arithmetic import homogeneous, rational_terms, tail_of
    from propp.proof.derive import MAX_THRESHOLD
    from propp.proof.of_sums import proved, read_sum

    reading = read_sum(line, None, None if offset is None else whole(offset, "the offset", 0, MAX_THRESHOLD))
    if reading.problem.symbolic:
        letters = ", ".join(reading.problem.parameters)
        raise InputError(f"initial terms need numbers for {letters}: propp sum proves it with them left open")
    domain = proved(reading.problem, reading.start, max_order).shortest.domain
    before = [rational(text, "an initial term") for text in reading.before]
    return homogeneous(
        tail_of(domain),
        reading.offset,
        lambda indices: chain(before, rational_terms(domain, range(reading.start, indices.stop))),
    )


def _first_of_closed_form(line: str) -> int | None:
    """Return the index at which a condition starts a closed form, if the line gives no terms before it."""
    from propp.holonomic.from_text import line_of

    read = line_of(line)
    if read.relation.order or read.relation.first is None or read.initial():
        return None
    return read.relation.first + read.relation.low


def _of_formula(line: str, offset: int | None, initial: str, generating: bool) -> "Homogeneous":
    from propp.holonomic.arithmetic import homogeneous, tail_of

    if not generating:
        line = f"a(n) = {line}" if _BARE_FORMULA.match(line) else line
        if offset is None and not initial:
            offset = _first_of_closed_form(line)
    domain = propp.Recurrence(line, unroll._listed(initial, offset or 0), offset).domain
    return homogeneous(tail_of(domain), domain.offset, domain.exact)


@click.command("recurrence", cls=options.Verb)
@click.argument("line")
@click.option("--initial", metavar="1,5", help="First terms that the line lacks. N=VALUE has index N.")
@click.option("--offset", "--from", metavar="N", help="The first index. [default: 0, or as in the line]")
@click.option("--max-order", metavar="J", default="12", help="Give a sum up beyond this order. [default: 12]")
@options.output_options(guess.FORMATS)
def command(line: str, form: str | None, output: str | None, **given: Any) -> None:
    """The proved recurrence of a sum, a generating function or a hypergeometric formula.

    It has no right side, and goes into unroll with its initial terms and offset.

    \b
    Example:
      propp recurrence "a(n) = Sum_{k=0..n} binomial(n,k)^3"
      propp recurrence "G.f.: 1/sqrt(1-6*x+x^2)"
    """
    from propp.base.numbers import whole
    from propp.proof.of_sums import largest_order
    from propp.summation.from_text import is_line
    from propp.syntax.generating_line import generating_line

    form = options.chosen_format(form, output, guess.FORMATS)
    offset = None if given["offset"] is None else whole(given["offset"], "the offset")
    generating = generating_line(line) is not None
    if is_line(line) and not generating:
        options.idle("on a sum, which gives its own terms", "initial")
        found = _of_sum(line, offset, largest_order(given["max_order"]))
    else:
        options.idle("unless a(n) is a sum", "max_order")
        found = _of_formula(line, offset, given["initial"] or "", generating)
    guess.write_recurrence(form, output, found.line, found.initial, found.offset)
