"""This module draws a running mean and its 95% band, on a Matplotlib panel."""

from typing import TYPE_CHECKING

import numpy as np

from propp.simulation.estimates.moments import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SETTLED = 5  # rounds: the band of fewer does not set the scale
_LARGEST = 1e300


def draw_running(panel: "Axes", points: Floats, exact: float | None, *, band: bool, unfinished: bool) -> None:
    """Draw the three rows that ``running_means`` returns, and the exact mean as a dashed line."""
    rounds, means, reach = points
    if not band:
        reach = np.zeros_like(reach)
        panel.set_title("no 95% band: the variance is infinite", fontsize="medium")
    else:
        panel.fill_between(
            rounds, means - reach, means + reach, color="C0", alpha=0.2, lw=0, label="95% band"
        )
    panel.plot(
        rounds,
        means,
        color="C0",
        lw=1.2,
        label="running mean" + " of finished rounds" * unfinished,
    )
    if exact is not None and abs(exact) < _LARGEST:
        panel.axhline(exact, color="black", lw=1, ls="--", label="exact")
    if (later := rounds >= _SETTLED).any() and (wide := reach[later].max()) > 0:
        (low, high), marks = panel.get_ylim(), np.concatenate([line.get_ydata() for line in panel.lines])
        panel.set_ylim(max(low, marks.min() - 1.5 * wide), min(high, marks.max() + 1.5 * wide))
    if len(rounds) > 1:
        panel.set_xscale("log" if rounds[-1] > 300 else "linear")
    panel.legend()
