"""This module evaluates a formula at many points at once, in arrays of balls or of floats."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from propp.base.balls import arb
from propp.base.numbers import precision
from propp.errors import UndefinedError
from propp.formula.arrays.float64 import Floating
from propp.formula.balls import ball
from propp.formula.exact import Point
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, nodes, variables

Floats = NDArray[np.float64]
Objects = NDArray[np.object_]
"""Such an array holds balls and ints."""


def _at(expr: Expr, at: Point, bits: int) -> arb:
    try:
        return ball(expr, at, bits)
    except UndefinedError as cause:
        point = ", ".join(f"{name} = {mpz(n)}" for name, n in at.items())
        raise UndefinedError(f"at {point}, {cause}") from None


def _power(x: Objects, e: int) -> Objects:
    """Return x^e for e > 0, by products: Arb's own power of a ball that is centred on 0 is NaN."""
    return x if e == 1 else _power(x * x, e // 2) if e % 2 == 0 else x * _power(x, e - 1)


class Balls:
    """This evaluates a formula at many integer points, into an array of balls, and of ints where it is whole.

    Parts in one variable, and parts with calls, are worked out once for each value that they meet.
    """

    def __init__(self, expr: Expr, bits: int) -> None:
        self.expr, self.bits = expr, bits
        self._known: dict[Expr, dict[int, arb | int]] = {}

    def _one(self, expr: Expr, at: Point) -> arb | int:
        value = _at(expr, at, self.bits)
        small = value.is_exact() and value.is_integer() and abs(value) < 2**64
        return int(value.unique_fmpz() or 0) if small else value

    def _each(self, expr: Expr, at: Mapping[str, NDArray[np.int64]]) -> Objects:
        names = sorted(variables(expr))
        points = zip(*(at[name].tolist() for name in names), strict=True)
        return np.fromiter((self._one(expr, dict(zip(names, x, strict=True))) for x in points), object)

    def _all(self, expr: Expr, at: Mapping[str, NDArray[np.int64]]) -> Objects:
        if len(names := variables(expr)) <= 1:
            name, known = min(names, default=min(at)), self._known.setdefault(expr, {})
            distinct, places = np.unique(at[name] * bool(names), return_inverse=True)
            known.update({n: self._one(expr, {name: n}) for n in distinct.tolist() if n not in known})
            return np.fromiter(map(known.get, distinct.tolist()), object)[places]
        match expr:
            case Add(parts) | Mul(parts):
                return reduce(
                    np.add if isinstance(expr, Add) else np.multiply, (self._all(x, at) for x in parts)
                )
            case Pow(base, Num(e)) if e.denominator == 1 and not any(
                isinstance(x, Call) for x in nodes(base)
            ):
                values = self._all(base, at) * arb(1)
                if e > 0:
                    return _power(values, int(e))
                if not any(value.contains(0) for value in values):
                    powers: Objects = values ** int(e)
                    return powers
        return self._each(expr, at)

    def __call__(self, at: Mapping[str, NDArray[np.int64]]) -> Objects:
        with precision(self.bits):
            return self._all(self.expr, at)


def floats(expr: Expr, at: Mapping[str, NDArray[Any]], tolerance: float = 1e-9) -> Floats:
    """Evaluate the formula at many integer points, given by arrays that broadcast against each other.

    Most values have about fifteen digits. Those that floats cannot keep within the relative tolerance, as
    after cancellation, at a tie or outside a domain, are done again in balls.
    """
    shape = np.broadcast_shapes(*(column.shape for column in at.values()))
    with np.errstate(all="ignore"):
        try:
            columns = {name: at[name].astype(np.float64) for name in variables(expr)}
            rough = Floating(expr, columns).floats(tolerance)
        except OverflowError:
            rough = np.asarray(np.nan)
    values: Floats = np.broadcast_to(rough, shape).copy()
    if (doubtful := np.isnan(values)).any():
        points = zip(*(np.broadcast_to(x, shape)[doubtful].tolist() for x in at.values()), strict=True)
        values[doubtful] = [float(_at(expr, dict(zip(at, map(int, x), strict=True)), 53)) for x in points]
    return values
