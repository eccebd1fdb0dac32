"""The verb ``verify`` checks a proof file."""

import click

from propp.cli import options

FORMATS = ("text", "json", "jsonl")


@click.command("verify", cls=options.Command)
@click.argument("file")
@options.output_options(FORMATS)
def command(file: str, form: str | None, output: str | None) -> None:
    """Check every part of a proof file. The status is 1 if one fails, and the message names it.

    \b
    Example:
      propp prove A -o proof.json && propp verify proof.json
    """
    from propp.output.reports import Report, write_reports
    from propp.proof.proof import read_document
    from propp.proof.theorem import given_equation
    from propp.verifier import examine

    form = options.chosen_format(form, output, FORMATS)
    options.require_distinct(file, output)
    with options.destination(output) as report:
        document = read_document(file)
        parts, comparisons = examine(document)
        statement = document["sum"]
        lines = {"sum": "{summand}, over {variable} = {lower}..{upper}".format(**statement)}
        parameters = document.get("parameters")
        if parameters and not document["game"]:
            lines["parameters"] = f"{', '.join(parameters)} (generic)"
        lines |= dict.fromkeys(parts, "ok")
        if "closed form" in parts:
            where = f"{statement['index']} >= {document['closed_form_from']}"
            lines["closed form"] = f"ok: {document['closed_form']}, for {where}"
        if "given recurrence" in parts:
            where = f"{statement['index']} >= {document['satisfies']['first_index']}"
            lines["given recurrence"] = f"ok: {given_equation(document)}, for {where}"
        compared = [c._asdict() | {"p": [str(p) for p in c.p]} for c in comparisons]
        for c in comparisons:
            how = "exactly" if c.bits is None else f"to {c.bits} bits"
            where = f", at p = {', '.join(map(str, c.p))}" if c.p else ""
            lines[f"S({c.n})"] = f"agrees with {c.against} {how}{where}"
        write_reports(report, form, [Report({"verified": True, "parts": parts, "compared": compared}, lines)])
