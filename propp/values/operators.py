"""Python's operators for a real number that has sums, products and ever tighter balls."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Self, SupportsFloat, TypeAlias, TypeVar, cast, overload

from flint import fmpq, fmpz
from gmpy2 import mpq, mpz

from propp.base.balls import arb
from propp.base.numbers import MAX_DIGITS, rational, whole
from propp.base.rounding import dyadic
from propp.errors import InputError, LimitError
from propp.values.formats import formatted

Exact: TypeAlias = "RealNumber | int | Fraction | mpz | mpq | fmpz | fmpq"
Operation: TypeAlias = Callable[..., object]
"""``operator.add`` or ``operator.mul``."""

_T = TypeVar("_T")
_ROUGH_BITS = 6
_FARTHEST_BITS = 8 * MAX_DIGITS


def _of_numpy(x: object, kind: type) -> bool:
    """SymPy and mpmath register their numbers too, but do their own arithmetic with values."""
    return type(x).__module__ == "numpy" and isinstance(x, kind)


def _rational(x: object) -> mpq | None:
    if isinstance(x, int) or _of_numpy(x, Integral):
        return mpq(int(cast(int, x)))
    return rational(x, "a number") if isinstance(x, Fraction | mpz | mpq | fmpz | fmpq) else None


def _is_float(x: object) -> bool:
    return isinstance(x, float) or _of_numpy(x, Real)


def comparand(x: object) -> mpq | float | None:
    """The exact value of a number; a float if it is not finite; None for what is no number."""
    if (q := _rational(x)) is not None or not (_is_float(x) or isinstance(x, Decimal)):
        return q
    try:
        return mpq(*cast(float, x).as_integer_ratio())
    except OverflowError:
        return float(cast(float, x))
    except ValueError:
        return math.nan


class RealNumber(ABC):
    """Arithmetic with a float gives a float, as for a Fraction. What no ball decides is a LimitError."""

    __slots__ = ()

    @abstractmethod
    def _with(self, operation: Operation, other: "RealNumber | mpq") -> Self: ...

    @abstractmethod
    def _raised(self, exponent: int) -> "RealNumber":
        """For an exponent of at least 2."""

    @abstractmethod
    def _constant(self, q: mpq) -> Self: ...

    @abstractmethod
    def _rational(self) -> mpq | None: ...

    @abstractmethod
    def _known_rational(self) -> mpq | None: ...

    @abstractmethod
    def _balls(self, bits: int) -> Iterator[arb]: ...

    @abstractmethod
    def _shown(self, digits: int) -> tuple[str | None, tuple[str, str] | None]: ...

    @abstractmethod
    def __float__(self) -> float: ...

    def _binary(self, operation: Operation, other: object) -> Self:
        operand = other if isinstance(other, RealNumber) else _rational(other)
        if operand is not None:
            return self._with(operation, operand)
        inexact = operation(float(self), other) if _is_float(other) else NotImplemented
        return cast(Self, inexact)

    def __add__(self, other: Exact) -> Self:
        return self._binary(operator.add, other)

    def __mul__(self, other: Exact) -> Self:
        return self._binary(operator.mul, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Self:
        return self * -1

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Self:
        return -self if self._sign() < 0 else self

    def __sub__(self, other: Exact) -> Self:
        if other is self:
            return self._constant(mpq(0))
        operand = other if isinstance(other, RealNumber) else _rational(other)
        return self._binary(operator.sub, other) if operand is None else self + -operand

    def __rsub__(self, other: Exact) -> Self:
        return (-self).__add__(other)

    def _inverse(self) -> Self:
        if (q := self._rational()) is None:
            raise InputError("only a rational divides exactly: divide by its float() or its ball() instead")
        if not q:
            raise ZeroDivisionError("division by zero")
        return self._constant(1 / q)

    def __truediv__(self, other: Exact) -> Self:
        if isinstance(other, RealNumber):
            return self * other._inverse()
        q = _rational(other)
        return self._binary(operator.truediv, other) if q is None else self * self._constant(q)._inverse()

    def __rtruediv__(self, other: Exact) -> Self:
        if _rational(other) is None:
            return self._binary(lambda x, y: y / x, other)
        return self._inverse() * other

    def __pow__(self, other: Exact) -> Self:
        q = other._rational() if isinstance(other, RealNumber) else _rational(other)
        if q is None and not isinstance(other, RealNumber):
            return self._binary(operator.pow, other)
        if q is None or q.denominator != 1:
            raise InputError("only a whole power of a value is exact: take its float() or its ball() first")
        base, exponent = self._inverse() if q < 0 else self, whole(abs(q), "the exponent")
        if exponent > 1:
            return cast(Self, base._raised(exponent))
        return base if exponent else self._constant(mpq(1))

    def _decide(
        self, what: str, bits: int, exactly: Callable[[mpq], _T], by: Callable[[arb], _T | None]
    ) -> _T:
        """A ball may derive the exact form, so the rational is looked for after each."""
        balls, last = self._balls(bits), arb("nan")
        while (q := self._known_rational()) is None and (ball := next(balls, None)) is not None:
            if (answer := by(last := ball)) is not None:
                return answer
        if q is None:
            raise LimitError(f"{what} cannot be decided: all that is proved is {last.str(10, more=True)}")
        return exactly(q)

    def _sign(self, what: str = "the sign") -> int:
        return self._decide(
            what,
            _ROUGH_BITS,
            lambda q: (q > 0) - (q < 0),
            lambda x: 1 if x > 0 else -1 if x < 0 else 0 if x.is_zero() else None,
        )

    def __bool__(self) -> bool:
        return self._sign() != 0

    def _order(self, holds: Callable[[float, float], bool], other: object) -> bool:
        operand = other if isinstance(other, RealNumber) else comparand(other)
        if operand is None:
            return cast(bool, NotImplemented)
        if isinstance(operand, float):
            return holds(0, operand)
        return holds((self - operand)._sign("the order (the sign of the difference)"), 0)

    def __lt__(self, other: "Exact | SupportsFloat") -> bool:
        return self._order(operator.lt, other)

    def __le__(self, other: "Exact | SupportsFloat") -> bool:
        return self._order(operator.le, other)

    def __gt__(self, other: "Exact | SupportsFloat") -> bool:
        return self._order(operator.gt, other)

    def __ge__(self, other: "Exact | SupportsFloat") -> bool:
        return self._order(operator.ge, other)

    def _integer(self, rule: Callable[[mpq], _T], places: int = 0) -> _T:
        """``rule(self * 10^places)``. The rule is monotone, so the two ends of a ball speak for all of it."""
        scale = mpq(10) ** places

        def size(ball: arb) -> int | None:
            if not ball.is_finite():
                return None
            mantissa, exponent = dyadic(ball.abs_upper())
            if abs(exponent) > _FARTHEST_BITS:
                raise LimitError(f"the value is too large or too small to write out: it is {ball.str(5)}")
            return mantissa.bit_length() + exponent

        def agreed(ball: arb) -> _T | None:
            if size(ball) is None:
                return None
            middle, radius = (mpq(m) * mpq(2) ** e for m, e in map(dyadic, (ball.mid(), ball.rad())))
            low, high = rule((middle - radius) * scale), rule((middle + radius) * scale)
            return low if low == high else None

        what = f"the rounding to {places} decimal places" if places else "the rounding to an integer"
        bits = self._decide(what, _ROUGH_BITS, lambda _: 0, size) + places * 10 // 3
        return self._decide(what, max(bits, _ROUGH_BITS), lambda q: rule(q * scale), agreed)

    def __floor__(self) -> int:
        return int(self._integer(math.floor))

    def __ceil__(self) -> int:
        return int(self._integer(math.ceil))

    def __trunc__(self) -> int:
        return int(self._integer(lambda q: math.ceil(q) if q < 0 else math.floor(q)))

    __int__ = __trunc__

    @overload
    def __round__(self, ndigits: None = None) -> int: ...
    @overload
    def __round__(self, ndigits: int) -> Self: ...
    def __round__(self, ndigits: int | None = None) -> int | Self:
        if ndigits is None:
            return int(self._integer(_nearest))
        places = whole(ndigits, "the number of decimal places", -MAX_DIGITS, MAX_DIGITS)
        return self._constant(self._integer(_nearest, places) / mpq(10) ** places)

    def _fixed(self, places: int) -> tuple[bool, mpz]:
        """A zero has a minus sign only if the value is proved to be negative."""
        units = self._integer(_nearest, places)
        try:
            return (units or self._sign()) < 0, abs(units)
        except LimitError:
            return False, units

    def _significant(self, digits: int) -> str:
        text, enclosure = self._shown(digits)
        if text is None or enclosure:
            message = "{} digits cannot be certified within the budget: the value lies between {} and {}"
            raise LimitError(message.format(digits, *enclosure or ()))
        return text

    def __format__(self, spec: str) -> str:
        return formatted(spec, self.__str__, self._fixed, self._significant) if spec else str(self)


def _nearest(q: mpq) -> mpz:
    """Ties go to the even integer."""
    above, rest = divmod(2 * q.numerator + q.denominator, 2 * q.denominator)
    return mpz(above - (not rest and above.is_odd()))
