"""This ball arithmetic neither reads nor changes the host program's ``flint.ctx.prec``.

These are subtypes of python-flint's types. A function of an exact type that gives balls, such as
``complex_roots``, is called through ``guarded``. A ball that is handed to a user is a plain ``flint.arb``.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import flint

from propp.base._guard import acb, acb_mat, arb, arb_poly, arb_series, guarded, precision, working_bits

__all__ = ["acb", "acb_mat", "arb", "arb_poly", "arb_series", "guarded", "precision", "working_bits"]


def capped(length: int, function: Callable[..., Any], *series: object) -> Any:
    """Call a function of FLINT's power series to so many terms, which is also a setting of the whole process.

    No Python code runs between the three steps, so no other thread sees the change.
    """
    cap = flint.ctx.cap
    steps: list[Callable[[], Any]] = [
        partial(setattr, flint.ctx, "cap", length),
        partial(function, *series),
        partial(setattr, flint.ctx, "cap", cap),
    ]
    try:
        return list(map(operator.call, steps))[1]
    except BaseException:
        flint.ctx.cap = cap
        raise
