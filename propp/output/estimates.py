"""This module reports on an estimate, beside the exact value."""

import math

from propp.errors import ProppError
from propp.formula.tree import Expr
from propp.output.reports import LONG_FORM, Report, typeset_cell
from propp.simulation.estimates.estimate import ROUNDING_ULPS, Estimate, Replay
from propp.syntax import latex
from propp.values.enclosed import withheld_form
from propp.values.value import Value, formula_of, shown, spelled

_EXACT_DIGITS = 20


def _telling_digits(estimate: Estimate) -> int:
    """Count the digits of the mean that reach two places into its standard error, if a float has them."""
    if not estimate.stderr > ROUNDING_ULPS * math.ulp(estimate.mean):
        return 0 if not estimate.stderr > 0 else 17 if estimate.rounds > 10**16 else 12
    return min(int(math.log10(1 + abs(estimate.mean) / estimate.stderr)) + 3, 17)


def is_flat(estimate: Estimate) -> bool:
    """Return whether several rounds all gave one value, as far as floats can tell."""
    low, high = estimate.interval
    return estimate.stderr == 0 and low == high


def compared(estimate: Estimate, value: Value) -> tuple[str | None, float | None]:
    """Return the decimal and the z-score. Costly digits are found only as far as the z-score needs."""
    digits = _EXACT_DIGITS if value.exact or withheld_form(value) else max(4, _telling_digits(estimate))
    decimal, enclosure = shown(value, digits)
    low, high = map(float, enclosure or (str(decimal),) * 2)
    return decimal, estimate.z(low / 2 + high / 2) if high - low <= estimate.stderr / 5 else None


def _beside(estimate: Estimate, value: Value | str) -> Report:
    """Report on ``value``, which is the exact mean or else the reason why there is none to show."""
    if isinstance(value, Value):
        try:
            decimal, z = compared(estimate, value)
        except ProppError as reason:
            return _beside(estimate, str(reason))
        form = f" = {text}" if value.exact and len(text := str(value)) < LONG_FORM else ""
        missing = "not shown: no digit could be certified within the budget; see --budget"
        lines = {"exact": f"{decimal}{form}" if decimal else missing}
        lines |= {} if z is None else {"z-score": f"{z:+.2f}"}
        return Report({"decimal": decimal, "exact": spelled(value), "z": z}, lines)
    return Report({"decimal": None, "exact": None, "z": None}, {"exact": f"not shown: {value}"})


def _typeset(report: Report, statistic: Expr, value: Value | str) -> Report:
    """Add the LaTeX of the lines that hold a formula or an interval."""
    typeset = {"statistic": rf"$\displaystyle {latex.math(statistic)}$"}
    ends = report.lines.get("95% interval", "").split(" to ")
    if len(ends) == 2 and not report.fields["no_interval"]:
        typeset["95% interval"] = " to ".join(map(typeset_cell, ends))
    decimal = report.fields["decimal"]
    if decimal and isinstance(value, Value) and report.lines["exact"] != decimal:
        typeset["exact"] = rf"$\displaystyle {latex.decimal(decimal)} = {latex.math(formula_of(value))}$"
    return report._replace(typeset=typeset)


def estimate_report(
    statistic: str, estimate: Estimate, value: Value | str, histogram: bool, formula: Expr | None = None
) -> Report:
    """Report on an estimate. With the statistic's ``formula``, the report is ready for LaTeX too."""
    replayed, beside = isinstance(estimate, Replay), _beside(estimate, value)
    counts = ["outcomes", "edges", "blanks"] if replayed else ["tosses", "seed", "drawn"]
    names = ["mean", "stderr", "interval", "rounds", *counts, "unfinished", "longest", "left_over"]
    names += ["read"] * replayed + ["no_interval"]
    fields = {"statistic": statistic.strip()} | {name: getattr(estimate, name) for name in names}
    if estimate.no_interval:
        fields["interval"] = None, None
    lines = {"statistic": " ".join(statistic.split())}
    if math.isnan(estimate.mean):
        lines["estimate"] = "none: no round came to its end"
    else:
        digits = max(12, _telling_digits(estimate))
        lines["estimate"] = f"{estimate.mean:.{digits}g}"
        lines["standard error"] = f"{estimate.stderr:.3g}"
        lines["95% interval"] = " to ".join(f"{end:.{digits}g}" for end in estimate.interval)
        if estimate.no_interval:
            lines |= {"standard error": "infinite", "95% interval": f"none: {estimate.no_interval}"}
        if is_flat(estimate):
            lines["remark"] = "every round gave the same value, so the interval says nothing about the mean"
    lines |= beside.lines | {"rounds": str(estimate.rounds), "longest": str(estimate.longest)}
    if replayed or estimate.left_over:
        lines["left over"] = str(estimate.left_over)
    if isinstance(estimate, Replay):
        lines["outcomes"] = str(estimate.outcomes)
        lines["skipped"] = f"{estimate.edges} edge landings and {estimate.blanks} blanks"
        lines["read"] = estimate.read
    else:
        lines |= {"tosses": str(estimate.tosses), "seed": str(estimate.seed)}
    if estimate.drawn:
        lines["drawn"] = f"{estimate.drawn} long rounds were finished by a draw from the exact law"
    if estimate.unfinished:
        rounds, them = ("round", "it") if estimate.unfinished == 1 else ("rounds", "them")
        allowance = "" if estimate.no_interval else f"; the interval allows for {them}"
        lines["unfinished"] = f"{estimate.unfinished} {rounds}{allowance}"
    if histogram:
        fields["histogram"] = estimate.histogram
        lines |= {f"N = {length}": str(rounds) for length, rounds in estimate.histogram.items()}
    report = Report(fields | beside.fields, lines)
    return report if formula is None else _typeset(report, formula, value)
