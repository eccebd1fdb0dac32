"""This module writes single results, each as a short report, a JSON object or a row of CSV."""

from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

from propp.output.columns import Column
from propp.output.rows import json_value, write_rows
from propp.syntax import latex, pari
from propp.syntax.dialects import LANGUAGES
from propp.values.enclosed import withheld_form
from propp.values.value import ClosedForm, Value, formula_of, shown, spelled


class Report(NamedTuple):
    """A report has ``fields`` for programs, and ``lines`` for people. Other systems get the ``value``."""

    fields: dict[str, Any]
    lines: dict[str, str]
    value: Value | None = None


def _flat(report: Report) -> dict[str, Any]:
    fields = dict(report.fields)
    if isinstance(report.value, ClosedForm):
        fields["exact"] = report.value
    flat = {name: x for name, x in fields.items() if name not in ("interval", "enclosure", "histogram")}
    if "interval" in fields:
        flat["low"], flat["high"] = fields["interval"]
    if "enclosure" in fields:
        flat["enclosure_low"], flat["enclosure_high"] = fields["enclosure"] or (None, None)
    if "extrapolated" in fields:  # after the columns that programs may count on
        flat["extrapolated"] = flat.pop("extrapolated")
    return flat


def _kind(name: str, values: Sequence[object]) -> str:
    if any(isinstance(x, ClosedForm) for x in values):
        return "formula"
    text = any(isinstance(x, str) for x in values) and not name.startswith(
        ("decimal", "enclosure", "extrapolated")
    )
    return "exact" if name == "exact" else "text" if text else "number"


def _latex(report: Report) -> str:
    texts = {name: latex.escaped(text) for name, text in report.lines.items()}
    if report.value is not None and report.value.exact:
        texts["exact"] = rf"$\displaystyle {latex.math(formula_of(report.value))}$"
    items = (rf"\item[{latex.escaped(name)}] {text}" for name, text in texts.items())
    return "\n".join([r"\begin{description}\raggedright", *items, r"\end{description}"])


def _program(report: Report, name: str) -> str:
    """Return code that assigns the exact form or the decimal. In PARI/GP a formula in p is a function."""
    tongue, value, decimal = LANGUAGES[name], report.value, report.fields["decimal"]
    remarks = "".join(tongue.remark(f"{key}: {text}") for key, text in report.lines.items() if key != "exact")
    if value is None or not value.exact:
        return remarks + tongue.assign(tongue.value, tongue.decimal(decimal) if decimal else tongue.missing)
    if name != "gp":
        return remarks + tongue.assign(tongue.value, value.export(name))
    head = tongue.value + "(p)" * isinstance(value, ClosedForm)
    return remarks + tongue.assign(head, pari.guarded(value.export(name)))


def write_reports(file: BinaryIO, form: str, reports: Sequence[Report], listed: bool = False) -> None:
    """Write the reports. In JSON, several of them are an array, and so is one if it is ``listed``."""
    if form in LANGUAGES:
        file.write("".join(_program(report, form) for report in reports).encode())
    elif form == "latex":
        file.write(latex.document(map(_latex, reports)).encode())
    elif form == "text":
        width = max(len(name) for report in reports for name in report.lines)
        blocks = ("".join(f"{name:{width}}  {text}\n" for name, text in r.lines.items()) for r in reports)
        file.write("\n".join(blocks).encode())
    elif form == "csv":
        rows = [_flat(report) for report in reports]
        columns = [Column(name, _kind(name, [row[name] for row in rows])) for name in rows[0]]
        write_rows(file, form, columns, [list(row.values()) for row in rows])
    else:
        objects = [json_value(report.fields) for report in reports]
        text = (
            "[" + ",\n".join(objects) + "]"
            if form == "json" and (listed or len(objects) > 1)
            else "\n".join(objects)
        )
        file.write(f"{text}\n".encode())


def value_report(value: Value, digits: int) -> Report:
    if isinstance(value, ClosedForm):
        fields = {"decimal": None, "exact": value.exact, "certified": True, "valid": value.valid}
        fields["extrapolated"] = None
        return Report(fields, {"exact": str(value), "for": value.valid}, value)
    decimal, enclosure = shown(value, digits)
    fields = {"decimal": decimal, "exact": spelled(value), "certified": not enclosure, "enclosure": enclosure}
    lines = {"exact": str(value)} if value.exact else {}
    if reason := withheld_form(value):
        lines["exact"] = f"not shown: {reason}"
    if decimal:
        lines["decimal"] = decimal
    if enclosure:
        lines["enclosure"] = "{} to {}".format(*enclosure)
        lines["note"] = f"{digits} digits could not be certified within the budget; what is shown is proved"
    fields["extrapolated"] = value.extrapolated(digits) if enclosure else None
    if fields["extrapolated"]:
        lines["note"] = f"{digits} digits could not be certified within the budget; those above are proved"
        lines["extrapolated"] = f"{fields['extrapolated']} (not proved)"
    return Report(fields, lines, value)
