"""This module reports on a class: a row for each student or file, beside the total."""

import math
from collections.abc import Iterable

from propp.output.reports import Report
from propp.simulation.estimates.estimate import Estimate

_COUNTS = "rounds", "unfinished", "longest", "left_over"


def _cells(estimate: Estimate) -> dict[str, str]:
    mean = f"{estimate.mean:.6f}" if 0.01 <= abs(estimate.mean) < 1e6 else f"{estimate.mean:.6g}"
    cells = {"estimate": mean if math.isfinite(estimate.mean) else "-"}
    cells["standard error"] = f"{estimate.stderr:.3g}" if math.isfinite(estimate.stderr) else "-"
    cells |= {name.replace("_", " "): str(getattr(estimate, name)) for name in _COUNTS}
    return cells | {"outcomes": str(estimate.tosses)}


def with_parts(
    report: Report, total: Estimate, parts: Iterable[tuple[str | None, str | None, Estimate]]
) -> Report:
    """Add the parts to the report on their total. Each part has a file, a name and an estimate."""
    fields, rows, cut = [], [], 0
    for file, name, estimate in parts:
        numbers = {key: getattr(estimate, key) for key in ("mean", "stderr", "interval", *_COUNTS)}
        fields.append({"file": file, "name": name, **numbers, "outcomes": estimate.tosses})
        rows.append(
            {"file": file or "", "name": "(no name)" if name == "" else name or ""} | _cells(estimate)
        )
        cut += estimate.left_over > 0
    labels = [key for key in ("file", "name") if any(row[key] for row in rows)]
    rows.append({"file": "", "name": "", labels[0]: "total"} | _cells(total))
    titles = [*labels, *_cells(total)]
    lines = dict(report.lines)
    if cut > 1:
        remark = (
            f"{cut} streams stop inside a round, which is left out. Long rounds are the likeliest to be cut, "
            "so the total favours short ones, and its interval does not allow for that"
        )
        lines["remark"] = "; ".join(filter(None, [lines.get("remark"), remark]))
    table = [titles, *([row[title] for title in titles] for row in rows)]
    return report._replace(fields=report.fields | {"parts": fields}, lines=lines, table=table)
