"""A value whose digits need not wait for its exact form."""

import operator
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, Protocol

from gmpy2 import mpq

from propp.base.balls import arb, precision
from propp.base.stages import doing
from propp.errors import Declined, LimitError
from propp.plan.budget import Once, budget
from propp.plan.crossovers import PATIENCE, QUICK_FORM, SHORTEST_SEARCH
from propp.plan.planner import Offer, choose
from propp.values.compound import Compound
from propp.values.enclosed import Enclosed
from propp.values.operators import Operation
from propp.values.value import ClosedForm, Value

_DOUBLINGS = 5  # of the precision, while terms cancel; then only as long as each is within the patience
_VAST_BITS = 2**16
_TOO_SLOW = "it would take far longer than the digits; --exact waits for it, within the limits"


class Series(Protocol):
    """What gives a value's digits without its exact form."""

    def work(self, bits: int) -> float: ...

    def __call__(self, bits: int) -> arb:
        """Return a ball with about so many good bits, or fewer if terms cancel."""


class Deferred(Value):
    """A value whose ``exact`` is derived when it is first read. Its digits may come from a series instead."""

    __slots__ = ("_derive", "_series")
    _RANK = 1

    def __init__(self, derive: Once[Value], series: Series) -> None:
        self._derive, self._series = derive, series

    def __reduce__(self) -> tuple[object, ...]:
        return Deferred, (self._derive, self._series)

    @property
    def exact(self) -> Any:
        return self._plain().exact

    def _plain(self) -> Value:
        with doing("deriving the exact form"):
            return self._derive()

    def _known_rational(self) -> mpq | None:
        return None if self._derive.result is None else self._derive.result._rational()

    def _combined(self, operation: Operation, other: Value) -> Value:
        inner = self._series.compound if isinstance(self._series, _Arithmetic) else None
        return _compounded(Compound.joining(operation, self, other, inner))

    def _raised(self, exponent: int) -> Value:
        return _compounded(Compound(operator.mul, (self,), exponent))

    def _chosen_ball(self, bits: int) -> arb:
        work = Once(partial(self._series.work, bits))

        def by_form() -> Offer[arb]:
            with suppress(LimitError):
                if work() < SHORTEST_SEARCH:
                    raise Declined("the direct sum takes less work than any search")
            return Offer(lambda: self._plain()._ball(bits), 0, searches=True)

        @doing("summing the series")
        def summed() -> arb:
            return self._series(bits)

        return choose("digits", {"exact form": by_form, "direct sum": lambda: Offer(summed, work())})

    def _attempts(self, bits: int) -> Iterator[arb]:
        """Yield balls at a precision that doubles. The budget of the exact form grows with it."""
        for doubling in count():
            if doubling >= _DOUBLINGS and (bits >= _VAST_BITS or self._series.work(bits) > PATIENCE):
                return
            yield self._chosen_ball(bits)
            bits *= 2

    def _balls(self, bits: int) -> Iterator[arb]:
        yield from self._attempts(bits)
        yield from self._plain()._balls(bits)  # only the exact form settles a 0 or a tie

    def _enclosure(self, bits: int, enough: arb | int) -> arb:
        for ball in self._attempts(bits):
            if ball.rel_accuracy_bits() >= bits or ball.rad() <= enough:
                break
        return ball

    def __repr__(self) -> str:
        with suppress(LimitError), budget(QUICK_FORM):
            return repr(self._plain())
        return f"Value({self.decimal()}...)"


@dataclass(frozen=True)
class _Arithmetic:
    """The digits of a compound, from the series of its deferred operands."""

    compound: Compound

    def work(self, bits: int) -> float:
        working = bits + 32 + self.compound.guard
        return sum(self.compound.parts(lambda x: x._series.work(working) if isinstance(x, Deferred) else 0))

    def __call__(self, bits: int) -> arb:
        working = bits + 32 + self.compound.guard
        balls = self.compound.parts(lambda x: (x._series if isinstance(x, Deferred) else x._ball)(working))
        with precision(working + 32):
            return self.compound.of(balls)


def _compounded(compound: Compound) -> Value:
    return Deferred(Once(compound), _Arithmetic(compound))


def value_from(derive: Callable[[], Value], series: Callable[[], Series | None]) -> Value:
    """Return the exact value if it and its digits come quickly, or if there is no series; else defer it."""
    form = Once(derive)
    with doing("deriving the exact form"):
        with suppress(LimitError), budget(QUICK_FORM):
            if not isinstance(value := form(), ClosedForm):
                next(value._balls(64))
            return value
        return Deferred(form, found) if (found := series()) else form()


def settled(value: Value) -> Value:
    """Return the value with its exact form derived now."""
    return value._plain()


def promptly(value: Value, digits: int = 20) -> Value:
    """Return the value if its exact form fits a fixed budget, and otherwise an enclosure that says why not.

    The budget is larger where so many digits would take more work without the form.
    """
    if not isinstance(value, Deferred):
        return value
    reasons = [_TOO_SLOW]

    def exact() -> Value:
        try:
            value._plain()
        except LimitError as reason:
            reasons.append(str(reason))
            raise
        return value

    def enclosed() -> Value:
        return Enclosed(value._enclosure, reason=reasons[-1])

    methods = {
        "exact form": lambda: Offer(exact, 0, searches=True),
        "digits alone": lambda: Offer(enclosed, value._series.work(digits * 10 // 3 + 2)),
    }
    return choose("what is shown of a value", methods, least=PATIENCE)
