"""This module draws the values of a table against their index, on a Matplotlib panel."""

from typing import TYPE_CHECKING

from propp.base.indexing import Floats
from propp.errors import LimitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LARGEST = 1e300
"""Matplotlib overflows when it lays out an axis beyond this value."""
FEW_POINTS = 50
"""So many points can each have a mark of their own."""
_LONG = 200  # the ratio of the last index to the first, from which a linear axis hides the early rows


def draw_curve(panel: "Axes", index: Floats, values: Floats) -> None:
    """Draw values over rising indices. An axis that spans several powers of ten is logarithmic."""
    if (abs(values) > LARGEST).any():
        raise LimitError("the values are too large to draw")
    style = ".-" if len(index) <= FEW_POINTS else "-"
    if long := index[0] >= 0 and index[-1] >= _LONG * max(index[0], 1):
        if index[0] > 0:
            panel.set_xscale("log")
        else:
            panel.set_xscale("symlog", linthresh=1, linscale=0.3)
    elif (index % 1 == 0).all():
        panel.locator_params(axis="x", integer=True)
    panel.plot(index, values, style, color="black", lw=1, ms=4, label="exact", zorder=3)
    if (values > 0).all() and values.max() > (_LONG if long else 1000) * values.min():
        panel.set_yscale("log")
