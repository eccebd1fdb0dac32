import click

from propp.cli import options

FORMATS = ("text", "json", "jsonl")


@click.command("verify")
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
    from propp.proof.verifier import verify

    form = options.chosen_format(form, output, FORMATS)
    options.require_distinct(file, output)
    with options.destination(output) as report:
        document = read_document(file)
        parts = verify(document)
        statement = document["sum"]
        lines = {"sum": "{summand}, over {variable} = {lower}..{upper}".format(**statement)}
        lines |= dict.fromkeys(parts, "ok")
        if statement["upper"] == "oo":
            lines["initial values"] = "ok, compared with the series in ball arithmetic"
        write_reports(report, form, [Report({"verified": True, "parts": parts}, lines)])
