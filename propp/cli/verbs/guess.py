"""The verb ``guess`` finds a recurrence that fits some terms."""

import os
import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

import click

import propp
from propp.cli import options
from propp.errors import InputError, NoRecurrenceError

if TYPE_CHECKING:
    from propp.base.numbers import Rational

FORMATS = ("text", "json", "jsonl")

_TERMS = re.compile(r"[^A-Za-z]*|.*,.*", re.DOTALL)  # anything else names a file
_INDEXED = re.compile(r'"?-?[0-9]+"?(?:\s*[,;]\s*|\s+)"?[-+\N{MINUS SIGN}0-9/]+"?')


def _source(words: tuple[str, ...]) -> "str | dict[int, Rational | int]":
    """Return pasted terms, or those of a b-file by index. A file or standard input may hold either."""
    from propp.base.files import read_bytes
    from propp.records.bfile import MAX_BYTES, terms_in
    from propp.records.text import text_of

    if not words and sys.stdin.isatty():
        raise InputError("give the terms, as in 1,1,2,5,14,..., or a b-file")
    name = " ".join(words).strip() if words else "-"
    if name != "-" and not os.path.isfile(name) and _TERMS.fullmatch(name):
        return name
    text = text_of(read_bytes(name, MAX_BYTES)).body
    lines = [line for line in (line.partition("#")[0].strip() for line in text.split("\n")) if line]
    if len(lines) > 1 and (all(map(_INDEXED.fullmatch, lines[:2])) or lines[0].lstrip('"')[:1].isalpha()):
        start, values = terms_in(text, name if name != "-" and os.path.isfile(name) else "the input")
        return dict(enumerate(values, start))
    return "\n".join(lines)


def write_recurrence(
    form: str, output: str | None, line: str, terms: "Iterable[Rational]", offset: int, doubt: str = ""
) -> None:
    """Write a recurrence with all that ``unroll`` needs. It is proved, unless a doubt is given."""
    from propp.output.reports import Report, write_reports

    initial = list(map(str, terms))
    fields = {"recurrence": line, "initial": initial, "offset": offset, "proved": not doubt}
    lines = {
        "guess" if doubt else "recurrence": line,
        "initial": ",".join(initial),
        "offset": str(offset),
        "note": f"not proved: {doubt}" if doubt else "proved",
    }
    with options.destination(output) as file:
        write_reports(file, form, [Report(fields, lines)])


@click.command("guess", cls=options.Verb)
@click.argument("terms", nargs=-1, metavar="TERMS|BFILE")
@click.option("--offset", metavar="N", help="The index of the first term. [default: 0, or the b-file's]")
@options.output_options(FORMATS)
def command(terms: tuple[str, ...], offset: str | None, form: str | None, output: str | None) -> None:
    """Guess a recurrence from terms, a b-file or standard input; status 1 if none fits.

    A guess is not proved. It goes into unroll, and into sum --satisfies, which can prove it.

    \b
    Example:
      propp guess 1,1,2,4,9,21,51,127,323,835,2188,5798,15511,41835
    """
    from propp.base.numbers import whole

    form = options.chosen_format(form, output, FORMATS)
    options.require_distinct(" ".join(terms), output)
    source, first = _source(terms), whole(0 if offset is None else offset, "the offset")
    if isinstance(source, dict):
        if offset is not None and first != min(source):
            raise InputError(f"the b-file starts at index {min(source)}, and --offset says {first}")
        first = min(source)
    try:
        found = propp.guess(source.values() if isinstance(source, dict) else source, first)
    except NoRecurrenceError as nothing:
        options.say(f"no guess: {nothing}")
        raise click.exceptions.Exit(1) from None
    doubt = f"it fits all the terms, and is determined without the last {found.spare}"
    write_recurrence(form, output, found.recurrence, found.initial, first, doubt)
