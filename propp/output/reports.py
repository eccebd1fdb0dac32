"""One result, written as a short report, as JSON, or as one row of CSV."""

from collections.abc import Mapping
from typing import Any, BinaryIO

from propp.exact.value import ClosedForm, Value
from propp.output.records import Column, json_value, write_rows
from propp.sampling.estimate import Estimate


def exact_text(value: Value) -> dict[str, str] | None:
    return value.exact and {name: str(c) for name, c in value.exact.items()}


def write_report(file: BinaryIO, form: str, fields: Mapping[str, Any], lines: Mapping[str, str]) -> None:
    """``fields`` are for programs, and ``lines`` for people."""
    if form == "text":
        width = max(map(len, lines))
        file.write("".join(f"{name:{width}}  {text}\n" for name, text in lines.items()).encode())
    elif form == "csv":
        flat = {name: x for name, x in fields.items() if name == "exact" or not isinstance(x, Mapping | list)}
        if "interval" in fields:
            flat["low"], flat["high"] = fields["interval"]
        kinds = {
            name: "text" if isinstance(x, str) and name != "decimal" else "number" for name, x in flat.items()
        }
        columns = [Column(name, "exact" if name == "exact" else kind) for name, kind in kinds.items()]
        write_rows(file, form, columns, [list(flat.values())])
    else:
        file.write(f"{json_value(fields)}\n".encode())


def value_report(value: Value, digits: int) -> tuple[dict[str, Any], dict[str, str]]:
    if isinstance(value, ClosedForm):
        fields = {"decimal": None, "exact": value.exact, "certified": True, "valid": value.valid}
        return fields, {"exact": str(value), "for": value.valid}
    decimal = value.decimal(digits)
    fields = {"decimal": decimal, "exact": exact_text(value), "certified": True}
    return fields, {"exact": str(value), "decimal": decimal}


def estimate_report(estimate: Estimate, value: Value | str) -> tuple[dict[str, Any], dict[str, str]]:
    """``value`` is the exact mean, or the reason why there is none to show."""
    decimal, z = (None, None) if isinstance(value, str) else (value.decimal(20), estimate.z(float(value)))
    names = "mean", "stderr", "interval", "rounds", "tosses", "seed", "drawn", "unfinished"
    fields = {name: getattr(estimate, name) for name in names} | {"interval": list(estimate.interval)}
    fields |= {"decimal": decimal, "exact": None if isinstance(value, str) else exact_text(value), "z": z}
    lines = {
        "estimate": f"{estimate.mean:.12g}",
        "standard error": f"{estimate.stderr:.3g}",
        "95% interval": "{:.12g} to {:.12g}".format(*estimate.interval),
        "exact": f"not shown: {value}" if isinstance(value, str) else _brief(value, str(decimal)),
        **({} if z is None else {"z-score": f"{z:+.2f}"}),
        "rounds": str(estimate.rounds),
        "tosses": str(estimate.tosses),
        "seed": str(estimate.seed),
    }
    if estimate.drawn:
        lines["drawn"] = f"{estimate.drawn} long rounds were finished by a draw from the exact law"
    if estimate.unfinished:
        lines["unfinished"] = f"{estimate.unfinished} rounds; the interval allows for them"
    return fields, lines


def _brief(value: Value, decimal: str) -> str:
    text = str(value)
    return f"{decimal} = {text}" if value.exact and len(text) < 200 else decimal
