from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from propp.cli import options
from propp.cli.verbs import prove, table, unroll, value
from propp.errors import InputError, LimitError

if TYPE_CHECKING:
    from propp.summation.from_text import Reading
    from propp.tables.sum_rows import SeriesRows
    from propp.values.value import Value

FORMATS = tuple(dict.fromkeys((*prove.FORMATS, *unroll.FORMATS)))
_FOR_FORMULAS = ("text", "csv", "jsonl", "json")


def _values(settings: Sequence[str]) -> dict[str, str]:
    from propp.base.numbers import quoted

    values: dict[str, str] = {}
    for item in (item for setting in settings for item in setting.split(",")):
        letter, _, number = (part.strip() for part in item.partition("="))
        if not (letter and number):
            raise InputError(f"--set takes a letter and its value, as in a=7/3, not {quoted(item)}")
        if letter in values:
            raise InputError(f"--set gives {quoted(letter)} twice")
        values[letter] = number
    return values


def _first_row(rows: "SeriesRows", patient: bool) -> "Value":
    """Return the first row of an infinite sum, and say so if its exact form is not waited for."""
    from propp.values.deferred import promptly
    from propp.values.enclosed import withheld_form

    first = rows.single(rows.start) if patient else promptly(rows.single(rows.start))
    if reason := withheld_form(first):
        options.say(f"the rows are decimals, since the exact form of the first is not known: {reason}")
    return first


def _rows(reading: "Reading", last: int, form: str, output: str | None, given: dict[str, Any]) -> None:
    from propp.tables.finite_sums import Preceded, sums_of

    problem, indices = reading.problem, range(reading.start, last + 1)
    if reading.before and (form == "sqlite" or not (problem.upper or form == "bfile")):
        holder = "a table store" if problem.upper else "a table of an infinite sum"
        raise InputError(f"{holder} cannot hold terms from before the sum: use --from {reading.start}")
    if problem.symbolic and form not in _FOR_FORMULAS:
        raise InputError(
            f"these sums are formulas in {', '.join(problem.parameters)}, which {form} cannot hold: "
            f"give values with --set, or choose from {', '.join(_FOR_FORMULAS)}"
        )
    if problem.upper:
        options.idle("where the rows are exact and have no decimals", "digits")
        terms = sums_of(problem, indices, given["max_order"], stored=form == "sqlite") if indices else None
        whole = terms if terms and not reading.before else Preceded(reading.before, reading.start, terms)
        return unroll.write_terms(form, output, whole, range(reading.offset, last + 1))

    from propp.tables.family import ComputedFamily
    from propp.tables.sum_rows import SeriesRows

    rows = SeriesRows(problem, indices.start, given["max_order"])
    source = click.get_current_context().get_parameter_source("digits")
    decimals = source is click.core.ParameterSource.COMMANDLINE and form != "bfile"
    if form == "sqlite":
        options.idle("on a store, whose rows are exact", "digits")
        return options.store(ComputedFamily(rows, ""), output, indices)
    if form == "bfile":
        whole = Preceded(reading.before, reading.start, rows.whole_terms(indices) if indices else None)
        return unroll.write_terms(form, output, whole, range(reading.offset, last + 1))
    if not decimals and (recurrence := rows.rational(_first_row(rows, given["exact"]))):
        return unroll.write_terms(form, output, recurrence, indices)
    return table.write_family(form, output, ComputedFamily(rows, ""), indices, given)


@click.command("sum", cls=options.Verb)
@click.argument("summand")
@click.option("--k", "span", metavar="0..n", help="The limits: linear in n, or oo. [default: 0..n]")
@click.option("--set", "settings", metavar="a=7/3", multiple=True, help="A parameter's value. Repeatable.")
@click.option("--from", "start", metavar="N", help="The first n. [default: 0, or as a line says]")
@click.option("--to", metavar="N", help="Print the sums up to this n, not the proof.")
@click.option("--satisfies", metavar="RECURRENCE", help="Prove or refute that the sum obeys this.")
@click.option("--max-order", metavar="J", default="12", help="Give up beyond this order. [default: 12]")
@click.option("--exact", is_flag=True, help="Of an infinite sum: wait for the exact form, or add it to rows.")
@options.digits_option
@options.output_options(FORMATS)
def command(
    summand: str, span: str | None, to: str | None, form: str | None, output: str | None, **given: Any
) -> None:
    """Prove the recurrence of a sum over k of a hypergeometric summand in n and k.

    Other letters are free parameters. An infinite sum without n gives its value.
    SUMMAND may be a whole line, as the OEIS types it.

    \b
    Example:
      propp sum "binomial(n,k)^3" --k 0..n
      propp sum "1/binomial(2k,k)" --k 0..oo
      propp sum "a(n) = Sum_{k=0..n/2} C(n-k,k)*2^k." --to 30
    """
    from propp.base.numbers import MAX_INDEX, digit_count, whole
    from propp.proof.derive import MAX_THRESHOLD
    from propp.proof.of_sums import largest_order, proved, read_sum
    from propp.summation.infinite.rows import has_index, value_of

    start, claim = given["start"], given["satisfies"]
    if claim is not None and to is not None:
        raise InputError("--satisfies gives a proof and --to gives terms: choose one")
    if start is not None:
        start = whole(start, "the first n", 0, MAX_THRESHOLD if to is None else MAX_INDEX)
    given |= {"max_order": largest_order(given["max_order"]), "digits": digit_count(given["digits"])}
    reading = read_sum(summand, span, start, _values(given["settings"]))
    problem = reading.problem
    if to is not None:
        last = whole(to, "the last n", reading.offset)
        return _rows(reading, last, options.chosen_format(form, output, unroll.FORMATS), output, given)
    if reading.endless and claim is None and not has_index(problem) and not problem.symbolic:
        options.idle("on a sum without n", "start", "max_order")
        form = options.chosen_format(form, output, value.FORMATS)
        return value.write_value(form, output, lambda: value_of(problem, 0), given["digits"], given["exact"])
    if form not in (None, *prove.FORMATS):
        raise InputError(f"the format {form} is for terms, and needs --to")
    options.idle("on a proof", "digits", "exact")
    form = options.chosen_format(form, output, prove.FORMATS)
    try:
        proof = proved(problem, reading.start, given["max_order"])
    except LimitError as reason:
        if problem.symbolic:
            raise
        raise LimitError(f"{reason}; that is for a proof, and --to gives terms without one") from None
    if claim is not None:
        proof = proof.satisfies(claim)  # a refutation leaves the output as it was
    with options.destination(output) as file:
        file.write(prove.proof_text(proof, form))
