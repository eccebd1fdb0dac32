"""A value whose digits need not wait for its exact form."""

import operator
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any

from gmpy2 import mpq

from propp.activity import doing
from propp.balls import arb, precision
from propp.errors import LimitError
from propp.values.compound import Compound
from propp.values.direct import DirectSum
from propp.values.enclosed import Enclosed
from propp.values.real import Operation
from propp.values.value import Value, trusted, variance

PATIENCE = 6.0
"""The seconds of work that an exact form may take, unless it was asked for."""

_DOUBLINGS = 5  # of the precision, while the terms cancel. A 0 or a tie needs the exact form.
_LONGER = 5  # times the patience, for a value whose terms cancel altogether
_PROBE_BITS, _VAST_BITS = 100, 2**16
_FEW_BITS = 200  # so few always come quickly from a direct sum
_MANY_BITS = 700  # beyond this, a cheap exact form with quick constants is always the faster


class Deferred(Value):
    """``exact`` is derived when it is first read, in about ``cost`` seconds.

    ``digits`` gives a ball with about so many good bits, or fewer if terms cancel. It may rest on ``parts``.
    """

    __slots__ = ("_cost", "_derive", "_derived", "_digits", "_parts")
    _RANK = 1

    def __init__(
        self,
        derive: Callable[[], Value],
        digits: Callable[[int], arb],
        cost: float,
        parts: Sequence[Value] = (),
    ) -> None:
        self._derive, self._digits, self._cost, self._parts = derive, digits, cost, parts
        self._derived: Value | None = None

    def __reduce__(self) -> tuple[object, ...]:
        if self._derived is not None:
            return Value, (self.exact,)
        return Deferred, (self._derive, self._digits, self._cost, self._parts)

    @property
    def exact(self) -> Any:
        if self._derived is None:
            with doing("deriving the exact form"):
                self._derived = self._derive()
        return self._derived.exact

    def _known_rational(self) -> mpq | None:
        return None if self._derived is None else self._rational()

    def _plain(self) -> Value:
        return trusted(self.exact)

    def _combined(self, operation: Operation, other: Value) -> Value:
        return _deferred(Compound.joining(operation, self, other, self._derive))

    def _raised(self, exponent: int) -> Value:
        return _deferred(Compound(operator.mul, (self,), exponent))

    def _sums(self) -> Iterator[DirectSum]:
        """Those that its digits come from."""
        if isinstance(self._digits, DirectSum):
            yield self._digits
        for part in {id(x): x for x in self._parts if isinstance(x, Deferred)}.values():
            yield from part._sums()

    def _seconds(self, bits: int) -> float:
        """What digits take without the exact form, where that may be long."""
        return sum(x.seconds(bits) for x in self._sums() if bits > _FEW_BITS or x.is_integral(bits))

    def _is_direct(self, bits: int) -> bool:
        """Whether digits come sooner without the exact form."""
        formed = seconds_by_form(self, bits)
        return (bits <= _MANY_BITS or formed > 1) and self._seconds(bits) <= formed

    def _attempts(self, bits: int, least: int = _DOUBLINGS) -> Iterator[arb]:
        """At a precision that doubles a few times, and then on while that is quick beside the exact form."""
        digits, quick = self._digits, min(self._cost, PATIENCE) / 10
        for doubling in count():
            if doubling >= least and not (
                isinstance(digits, DirectSum) and bits < _VAST_BITS and digits.seconds(bits) < quick
            ):
                return
            with doing("summing the series"):
                ball = digits(bits)
            yield ball
            bits *= 2

    def _balls(self, bits: int) -> Iterator[arb]:
        if self._known_rational() is None and self._is_direct(bits):
            yield from self._attempts(bits, 1 if self._cost < 1 else _DOUBLINGS)
        try:
            yield from super()._balls(bits)
        except LimitError:  # the limits on an exact form do not bind the digits
            yield from self._attempts(bits)
            raise

    def __repr__(self) -> str:
        return super().__repr__() if self._derived is not None else f"Value({self.decimal()}...)"


def _digits_of(compound: Compound, bits: int) -> arb:
    working = bits + 32 + compound.guard
    balls = compound.parts(lambda x: x._digits(working) if isinstance(x, Deferred) else x._ball(working))
    with precision(working + 32):
        return compound.of(balls)


def _deferred(compound: Compound) -> Value:
    if not any(isinstance(x, Deferred) and x._derived is None for x in compound.operands):
        return compound()
    parts = compound.operands
    return Deferred(compound, partial(_digits_of, compound), sum(map(cost_of, parts)), parts)


def _spread(first: Value, second: Value, bits: int) -> arb:
    x, y = (v._digits(bits + 32) if isinstance(v, Deferred) else v._ball(bits + 32) for v in (first, second))
    with precision(bits + 64):
        return y - x * x


def deferred_variance(first: Value, second: Value) -> Value:
    """As ``variance``, without deriving what was deferred."""
    if not (isinstance(first, Deferred) or isinstance(second, Deferred)):
        return variance(first, second)
    cost = cost_of(first) + cost_of(second)
    return Deferred(partial(variance, first, second), partial(_spread, first, second), cost, (first, second))


def settled(value: Value) -> Value:
    """The value, with its exact form derived now."""
    return value._plain()


def cost_of(value: Value) -> float:
    """The seconds that ``exact`` is thought to take."""
    return value._cost if isinstance(value, Deferred) and value._derived is None else 0


def seconds_by_form(value: Value, bits: int) -> float:
    """Those for a ball by way of the exact form. One that was slow to derive is long to evaluate."""
    if not isinstance(value, Deferred):
        return 0
    return max(cost_of(value), value._cost / 4) + sum(x.seconds_of_constants(bits) for x in value._sums())


class _Impatient(BaseException):
    pass


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    """By the processor's time, so that a busy machine changes nothing. Only the main thread has signals."""

    def interrupt(*_: object) -> None:
        raise _Impatient

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


class Digits(Enclosed):
    """The digits of a value, without the exact form that it has. ``reason`` says why."""

    __slots__ = ("reason",)

    def __init__(self, value: Deferred, reason: str) -> None:
        def source(bits: int, enough: arb | int) -> arb:
            for ball in value._attempts(bits):
                if ball.rel_accuracy_bits() >= bits or ball.rad() <= enough:
                    break
            return ball

        super().__init__(source)
        self.reason = reason


def promptly(value: Value, seconds: float = PATIENCE, digits: int = 0) -> Value:
    """The value if its exact form comes soon, or else its digits. It uses a signal, so is for commands.

    It waits longer where so many digits are slow without the form, or where the terms cancel.
    """
    if not isinstance(value, Deferred):
        return value
    if cost_of(value) >= seconds and isinstance(value._digits, DirectSum):
        if value._digits.cancellation > _LONGER and all(x.contains(0) for x in value._attempts(_PROBE_BITS)):
            seconds *= _LONGER
        seconds = max(seconds, value._seconds(digits * 10 // 3))
    try:
        if cost_of(value) < seconds:
            with _within(seconds):
                _ = value.exact
            return value
    except _Impatient:
        pass
    except LimitError as reason:
        return Digits(value, str(reason))
    return Digits(value, "it would take far longer than the digits; --exact waits for it, within the limits")
