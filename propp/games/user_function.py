"""A statistic that is a user's function of NumPy arrays."""

import inspect
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from propp.errors import InputError, UndefinedError
from propp.formula.arrays.evaluate import Floats
from propp.simulation.tally import Integers


class Function:
    """It is called with the counts that it names, as floats, since products of int64 wrap around."""

    def __init__(self, function: Callable[..., object], faces: Sequence[str]) -> None:
        known = [*faces, "N"]
        try:
            given = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise InputError(f"the function must name its arguments, from {', '.join(known)}") from None
        named = [p for p in given if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) and p.name in known]
        for p in given:
            if p not in named and p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL):
                raise InputError(
                    f"the function's argument {p.name} is none of the keywords {', '.join(known)}"
                )
        self.function = function
        self.names = known if any(p.kind is p.VAR_KEYWORD for p in given) else [p.name for p in named]

    def __call__(self, at: Mapping[str, Integers]) -> Floats:
        size = len(at["N"])
        with np.errstate(all="ignore"):
            found = np.asarray(self.function(**{name: at[name].astype(np.float64) for name in self.names}))
        if found.dtype.kind not in "biuf" or found.shape not in ((), (size,)):
            raise InputError(
                f"the function must give a real number for each of the {size} outcomes, "
                f"not an array of {found.dtype} with the shape {found.shape}"
            )
        values = np.broadcast_to(found.astype(np.float64), size)
        for i in np.flatnonzero(~np.isfinite(values))[:1]:
            outcome = ", ".join(f"{name} = {counts[i]}" for name, counts in at.items())
            raise UndefinedError(f"at {outcome}, the function gives {values[i]}")
        return values
