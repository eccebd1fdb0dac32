"""The verb ``unroll`` prints, stores, checks or exports the terms of a recurrence."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import click

import propp
from propp.base.stages import doing
from propp.cli import options
from propp.cli.progress import tracked
from propp.errors import InputError, ProppWarning, VerificationError

if TYPE_CHECKING:
    from propp.holonomic.domain import Terms
    from propp.output.columns import Column

FORMATS = ("text", "bfile", "csv", "jsonl", "json", "sqlite", *options.EXPORTS)


def columns(indices: range, name: str = "value") -> list["Column"]:
    from propp.output.columns import Column, index_column

    return [index_column("n", indices), Column(name, "digits")]


def _write(
    form: str, output: str | None, names: list["Column"], indices: range, texts: Iterator[str]
) -> None:
    from propp.output.rows import write_rows

    rows = zip(indices, texts, strict=True)
    with options.destination(output) as file, tracked(rows, len(indices), output) as counted:
        write_rows(file, form, names, counted)


@doing("computing the terms")
def write_terms(form: str, output: str | None, sequence: "Terms", indices: range) -> None:
    if form == "sqlite":
        return options.store(sequence, output, indices)
    _write(form, output, columns(indices), indices, sequence.texts(indices))


def _listed(text: str, offset: int) -> dict[int, str]:
    """Read ``1,5`` or ``1,5,12=7``. A term without an index follows the one before it."""
    from propp.base.numbers import whole

    terms: dict[int, str] = {}
    for item in text.strip("[](){} ,").split(",") if text.strip("[](){} ,") else ():
        place, _, term = item.rpartition("=")
        offset = whole(place.strip().removeprefix("a(").removesuffix(")"), "an index") if place else offset
        if offset in terms:
            raise InputError(f"the term with index {offset} is given twice")
        terms[offset], offset = term, offset + 1
    return terms


def _check_series(line: str, path: str) -> int:
    """Compare a b-file with a generating function. Its first terms are used only to pick a solution."""
    from propp.holonomic.from_series import SELECTING_TERMS
    from propp.records.bfile import read_terms

    offset, terms = read_terms(path)
    for used in range(SELECTING_TERMS + 1):
        try:
            sequence = propp.Recurrence(line, terms[:used], offset)
            break
        except InputError:
            if used >= min(len(terms), SELECTING_TERMS):
                raise
    indices = range(offset, offset + len(terms))
    for index, term, found in zip(indices, terms, sequence.terms(indices), strict=True):
        if term != found:
            raise VerificationError("terms", f"the file contradicts the generating function at a({index})")
    if len(terms) == used:
        raise InputError(f"{path} has too few terms to check the generating function")
    return len(terms) - used


def _check_recurrence(formula: str, path: str) -> int:
    from propp.holonomic.from_text import line_of
    from propp.records.bfile import read_terms

    line, (offset, terms) = line_of(formula), read_terms(path)
    first = {i: terms[i - offset] for i in line.initial(offset) if 0 <= i - offset < len(terms)}
    if differences := line.disagreements(first, offset):
        raise VerificationError("terms", f"the file contradicts the line: {differences[0]}")
    relation, (wrong, count) = line.relation, line.check(offset, terms)
    if wrong:
        raise VerificationError("terms", f"the file contradicts the recurrence at {relation.places(wrong)}")
    if not count:
        raise InputError(f"{path} has too few terms to check a recurrence of order {relation.order}")
    return count


@doing("checking the terms")
def _check(formula: str, path: str, file: BinaryIO, form: str) -> None:
    from propp.output.reports import Report, write_reports
    from propp.syntax.generating_line import generating_line

    count = (_check_series if generating_line(formula) else _check_recurrence)(formula, path)
    report = {"holds": True, "checked": count}, {"holds": f"at each of the {count} terms that it determines"}
    write_reports(file, form, [Report(*report)])


@click.command("unroll", cls=options.Verb)
@click.argument("recurrence")
@click.option("--initial", metavar="1,5", help="First terms that the line lacks. N=VALUE has index N.")
@click.option("--bfile", metavar="FILE", help="Take the first terms, and the offset, from an OEIS b-file.")
@click.option("--offset", metavar="N", help="The index of the first term. [default: 0, or as in the line]")
@click.option("--from", "start", metavar="N", help="With --to: the first index to print.")
@click.option("--to", metavar="N", help="Print the terms up to this index.")
@click.option("--at", metavar="N", help="Print this one term.")
@click.option("--mod", metavar="M", help="Print least non-negative residues modulo M, such as 10^9+7.")
@click.option("--digits", metavar="N", help="Print terms correctly rounded to N significant digits.")
@click.option("--check", metavar="FILE", help="Check the recurrence against a b-file; status 1 if it fails.")
@options.output_options(FORMATS)
def command(recurrence: str, form: str | None, output: str | None, **given: Any) -> None:
    """Exact terms of a linear recurrence: a line of the OEIS, or coefficients such as [[-1,-1],[1]].

    The line may give a generating function, as in "G.f.: x/(1-x-x^2)" or "E.g.f.: exp(exp(x)-1)".
    Without --to or --at, a format for another system gives the recurrence itself.

    \b
    Example:
      propp unroll "a(n) = n*a(n-1) + (-1)^n" --initial 1 --to 20
    """
    from propp.base.numbers import rational, whole
    from propp.holonomic.from_text import line_of
    from propp.syntax.generating_line import generating_line

    asked = sum(given[name] is not None for name in ("to", "at", "check"))
    if asked > 1 or not (asked or options.chosen_format(form, output, FORMATS) in options.EXPORTS):
        raise InputError("give one of --to, --at and --check")
    if given["start"] is not None and given["to"] is None:
        raise InputError("--from goes with --to")
    for name in ("mod", "digits"):
        if given[name] is not None and given["to"] is None and given["at"] is None:
            raise InputError(f"--{name} goes with --to or --at")
    if given["mod"] is not None and given["digits"] is not None:
        raise InputError("residues are exact, so --mod does not go with --digits")
    options.require_distinct(given["check"] or given["bfile"], output)
    if given["check"] is not None:
        if any(given[name] is not None for name in ("initial", "bfile", "offset")):
            raise InputError("--check takes all terms and their indices from its file")
        form = options.chosen_format(form, output, ("text", "csv", "jsonl", "json"))
        with options.destination(output) as file:
            return _check(recurrence, given["check"], file, form)
    form = options.chosen_format(form, output, FORMATS)
    if given["mod"] is not None and form == "sqlite":
        raise InputError("a table store holds exact terms, so --mod needs another format")
    if given["digits"] is not None and form in ("sqlite", "bfile"):
        raise InputError("a table store or a b-file holds exact terms, so --digits needs another format")
    terms: dict[int, Any] = {}
    if given["bfile"] is not None:
        from propp.records.bfile import read_bfile

        terms = read_bfile(given["bfile"])
    offset = whole(given["offset"] or min(terms, default=0), "the offset")
    if terms and offset != min(terms):
        raise InputError(f"the b-file starts at index {min(terms)}, and --offset says {offset}")
    listed = _listed(given["initial"] or "", offset)
    for index in sorted(listed.keys() & terms.keys()):
        if (term := rational(listed[index], "an initial term")) != terms[index]:
            warnings.warn(f"--initial takes the place of the b-file's term at index {index}", ProppWarning, 1)
            terms[index] = term
    end = given["at"] if given["to"] is None else given["to"]
    extended = terms and (end is None or whole(end, "the last index") >= offset + len(terms))
    if extended and not generating_line(recurrence):
        line_of(recurrence).require_takeover(offset, list(terms.values()))
    sequence = propp.Recurrence(recurrence, terms | listed, offset if given["offset"] or terms else None)
    offset = sequence.offset
    if not asked:
        with options.destination(output) as file:
            file.write(sequence.export(form).encode())
        return None
    first = whole(given["at"] or given["start"] or offset, "the index", offset)
    indices = range(first, whole(end, "the last index", first) + 1)
    if given["digits"] is None:
        return write_terms(
            form, output, sequence if given["mod"] is None else sequence.mod(given["mod"]), indices
        )
    with doing("computing the terms"):
        _write(
            form, output, columns(indices, "decimal"), indices, sequence.decimals(indices, given["digits"])
        )
