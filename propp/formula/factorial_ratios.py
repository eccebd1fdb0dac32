"""The factorials of a product are taken together here, so that long ones cancel before being computed."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from propp.formula.tree import ONE, Call, Expr, Mul, Num, Pow

_LONG, _SHARE = 1000, 16

Factorials = list[tuple[Expr, int]]
"""Each item is the argument and the exponent of one factorial."""


def apart(expr: Expr) -> tuple[Expr, Factorials]:
    """Return the product with 1 in place of each of its factorials, and a list of those factorials."""
    found: Factorials = []

    def without(part: Expr, times: int) -> Expr:
        if isinstance(part, Call) and part.name == "factorial":
            found.append((part.args[0], times))
            return ONE
        if isinstance(part, Mul):
            return Mul(tuple(without(factor, times) for factor in part.factors))
        if isinstance(part, Pow) and isinstance(e := part.exponent, Num) and e.value.denominator == 1:
            return Pow(without(part.base, times * int(e.value)), e)
        return part

    return without(expr, 1), found


def gaps(factorials: Sequence[tuple[int, int]]) -> Iterator[tuple[int, int, int]]:
    """Write a product of factorials of numbers >= 0 as factors ``(high!/low!)^e``. Yield low, high and e."""
    times = 0
    for (high, e), (low, _) in pairwise([*sorted(factorials, reverse=True), (0, 0)]):
        if (times := times + e) and low < high:
            yield low, high, times


def nearly_cancel(factorials: Sequence[tuple[int, int]]) -> bool:
    """Return whether multiplying out the ``gaps`` is quicker than having GMP find the factorials."""
    longest, _ = max(factorials)
    return longest > _LONG and longest > _SHARE * sum(high - low for low, high, _ in gaps(factorials))
