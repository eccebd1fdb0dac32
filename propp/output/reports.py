"""This module writes single results, each as a short report, a JSON object or a row of CSV."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from operator import call
from typing import Any, BinaryIO, NamedTuple

from propp.output.columns import Column
from propp.output.rows import json_value, write_rows
from propp.syntax import latex, pari
from propp.syntax.dialects import LANGUAGES
from propp.values.enclosed import withheld_form
from propp.values.value import ClosedForm, Value, formula_of, shown, spelled

LONG_FORM = 200  # characters: an exact form of this length would push the digits out of sight

_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
_LABELS = "file", "name", "statistic", "read"  # these hold text, even if it looks like a number
_COMBINING = "0300", "0301", "0302", "0303", "0304", "0306", "0308", "030a", "030b", "030c", "0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u\"rHvc", strict=True))


class Report(NamedTuple):
    """A report has ``fields`` for programs, and ``lines`` for people. Other systems get the ``value``.

    ``typeset`` has the LaTeX of some lines. A ``table`` follows the lines: titles, rows and a total.
    """

    fields: dict[str, Any]
    lines: dict[str, str]
    value: Value | None = None
    typeset: Mapping[str, str] = {}
    table: Sequence[Sequence[str]] = ()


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


def _csv_rows(report: Report) -> list[dict[str, Any]]:
    """Return the report's row, and then a row for each of its parts."""
    row = _flat(report)
    if not (parts := row.pop("parts", ())):
        return [row]
    shared = dict.fromkeys(row) | {"statistic": row["statistic"]}
    return [row | {"file": None, "name": None}, *(shared | _flat(Report(part, {})) for part in parts)]


def _kind(name: str, values: Sequence[object]) -> str:
    if any(isinstance(x, ClosedForm) for x in values):
        return "formula"
    text = any(isinstance(x, str) for x in values) and not name.startswith(
        ("decimal", "enclosure", "extrapolated")
    )
    return "exact" if name == "exact" else "text" if text else "number"


def typeset_cell(text: str, title: str = "") -> str:
    """Set a number as mathematics, and anything else as text, with its accents."""
    if title not in _LABELS and _NUMBER.fullmatch(text):
        return f"${latex.decimal(text)}$"
    if text in ("inf", "-inf") and title not in _LABELS:
        return "$" + text.replace("inf", r"\infty") + "$"
    return re.sub(
        rf"([A-Za-z])\\textbackslash{{}}u({'|'.join(_ACCENTS)})",
        lambda found: f"\\{_ACCENTS[found[2]]}{{{found[1]}}}",
        latex.escaped(unicodedata.normalize("NFD", text)),
    )


def _latex_table(table: Sequence[Sequence[str]]) -> str:
    titles = table[0]
    share = 0.4 / sum(title in _LABELS for title in titles)
    label = rf">{{\raggedright\arraybackslash}}p{{{share}\linewidth}}"
    head, *rows, total = (" & ".join(map(typeset_cell, row, titles)) + r" \\" for row in table)
    layout = "".join(label if title in _LABELS else "r" for title in titles)
    margins = r"\setlength{\LTleft}{-60pt plus 1fill}\setlength{\LTright}{\LTleft}"
    start = rf"{{\small{margins}\setlength{{\tabcolsep}}{{4pt}}\begin{{longtable}}{{{layout}}}"
    head = head.replace("standard error", "s.\\,e.")
    return "\n".join([start, head + r" \hline\endhead", *rows, r"\hline", total, r"\end{longtable}}"])


def _text(report: Report, width: int) -> str:
    lines = dict(report.lines)
    if report.value is not None and len(lines.get("exact", "")) >= LONG_FORM and report.value.exact:
        lines["exact"] = lines.pop("exact")
    text = "".join(f"{name:{width}}  {line}\n" for name, line in lines.items())
    if not report.table:
        return text
    sides = [str.ljust if title in _LABELS else str.rjust for title in report.table[0]]
    widths = [max(map(len, column)) for column in zip(*report.table, strict=True)]
    return text + "\n" + "".join("  ".join(map(call, sides, row, widths)) + "\n" for row in report.table)


def _latex(report: Report) -> str:
    texts = {name: report.typeset.get(name) or typeset_cell(x, name) for name, x in report.lines.items()}
    if report.value is not None and report.value.exact:
        texts["exact"] = rf"$\displaystyle {latex.math(formula_of(report.value))}$"
    items = (rf"\item[{latex.escaped(name)}] {text}" for name, text in texts.items())
    table = [_latex_table(report.table)] if report.table else []
    return "\n".join([r"\begin{description}\raggedright", *items, r"\end{description}", *table])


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
        file.write("\n".join(_text(report, width) for report in reports).encode())
    elif form == "csv":
        rows = [row for report in reports for row in _csv_rows(report)]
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
