"""Bounds of the form ``c N^d b^N`` over all rounds from some length on, and their arithmetic."""

from typing import NamedTuple

from propp.base.balls import arb

_ONE, _ZERO = arb(1), arb(0)


class Order(NamedTuple):
    """An order of growth is ``c N^d b^N``, with c >= 0 and b > 0. Once rounded, c and b are exact numbers."""

    c: arb
    d: int = 0
    b: arb = _ONE

    def up(self) -> "Order":
        return Order(self.c.upper(), self.d, self.b.upper())

    def down(self) -> "Order":
        return Order(max(self.c.lower(), _ZERO), self.d, self.b.lower())

    def times(self, other: "Order") -> "Order":
        return Order(self.c * other.c, self.d + other.d, self.b * other.b)

    def power(self, e: int) -> "Order":
        return Order(self.c**e, self.d * e, self.b**e)

    def at(self, n: int) -> arb:
        return self.c * arb(n) ** self.d * self.b**n

    def rank(self) -> tuple[bool, arb, int, arb]:
        return self.c != 0, self.b, self.d, self.c

    def most(self, start: int) -> arb | None:
        """Return a bound from above for N >= start, if there is one."""
        if not self.b <= 1 or (self.b == 1 and self.d > 0):
            return None
        if self.d > 0 and not (peak := self.d / -self.b.log()) <= start:
            return (self.c * (peak / arb(1).exp()) ** self.d).upper()
        return self.at(start).upper()

    def least(self, start: int) -> arb:
        inverse = self.power(-1).up().most(start) if self.c > 0 else None
        return _ZERO if inverse is None else (1 / inverse).lower()

    def share(self, other: "Order", start: int) -> arb | None:
        """Return a bound on ``self / other`` for N >= start."""
        if self.c == 0 or other.c == 0:
            return _ZERO if self.c == 0 else None
        base = _ONE if self.b == other.b else self.b / other.b
        return Order(self.c / other.c, self.d - other.d, base).up().most(start)


NOTHING = Order(_ZERO)


class Size(NamedTuple):
    """It holds that ``low <= |f| <= high``, where None is no bound, and ``sign * f >= 0``."""

    sign: int
    low: Order
    high: Order | None

    def times(self, other: "Size") -> "Size":
        high = self.high and other.high and self.high.times(other.high).up()
        return Size(self.sign * other.sign, self.low.times(other.low).down(), high)

    def union(self, other: "Size", start: int) -> "Size":
        """Return what holds wherever one of the two does."""
        small, large = sorted((self.low, other.low), key=Order.rank)
        share = small.share(large, start)
        low = NOTHING if share is None else small.times(Order(1 / max(share, _ONE))).down()
        return Size(self.sign * (self.sign == other.sign), low, join(self.high, other.high, start, True))


def join(x: Order | None, y: Order | None, start: int, apart: bool) -> Order | None:
    """Return a bound on the sum of the two, or on the larger if they are ``apart``."""
    if x is None or y is None:
        return None
    small, large = sorted((x, y), key=Order.rank)
    share = small.share(large, start)
    return None if share is None else large.times(Order(max(share, _ONE) if apart else 1 + share)).up()
