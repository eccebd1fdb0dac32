"""A value with no closed form, known through proved enclosures."""

import operator
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce

import flint

from propp.base.balls import arb
from propp.base.numbers import MAX_DIGITS, digit_count, precision, whole
from propp.base.rounding import round_ball, round_outward
from propp.errors import InputError, LimitError, ProppWarning
from propp.formula.tree import Expr
from propp.syntax import latex
from propp.values.compound import Compound
from propp.values.operators import Operation
from propp.values.value import Value

Source = Callable[[int, arb | int], arb]
"""Gives a ball with this many good bits or within this radius, or else the best that its budget allows."""
Guesses = Callable[[int], list[arb] | None]
"""Gives independent extrapolations that aim at this many digits, if there are any."""

_DOUBT = 10  # the extrapolations may all be off by so many times their spread
_SPARE_BITS = 2, 5, 10, 20, 40, 80  # tried in turn, while the value lies too near a tie to be rounded
_SHOWN_DIGITS = 9


class Enclosed(Value):
    """``exact`` is None. Asked for more digits than the budget can prove, it warns and gives fewer."""

    __slots__ = ("_guesses", "_reason", "_source")
    _RANK = 2

    def __init__(self, source: Source, guesses: Guesses | None = None, reason: str | None = None) -> None:
        self.exact, self._source, self._guesses, self._reason = None, source, guesses, reason

    def _rational(self) -> None:
        return None

    def _expr(self) -> Expr:
        raise InputError("this value has no closed form; it has only decimals")

    def _ball(self, bits: int, enough: arb | int = 0) -> arb:
        return self._source(bits, enough)

    def _balls(self, bits: int) -> Iterator[arb]:
        for spare in _SPARE_BITS:
            yield (ball := self._ball(bits + spare))
            if ball.rel_accuracy_bits() < bits + spare:
                return

    def _combined(self, operation: Operation, other: Value) -> Value:
        inner = self._source.compound if isinstance(self._source, _Arithmetic) else None
        return _enclosed(Compound.joining(operation, self, other, inner))

    def _raised(self, exponent: int) -> Value:
        return _enclosed(Compound(operator.mul, (self,), exponent))

    def ball(self, bits: int = 53) -> flint.arb:
        bits = whole(bits, "the precision in bits", 2, 4 * MAX_DIGITS)
        ball = self._ball(bits)
        if ball.rel_accuracy_bits() < bits and not ball.is_zero():
            _warn(f"{bits} bits", round_outward(ball, bits))
        return flint.arb(ball)

    def _shown(self, digits: int) -> tuple[str | None, tuple[str, str] | None]:
        for ball in self._balls(digits * 10 // 3):
            if text := round_ball(ball, digits):
                return text, None
        fewer = range(min(digits - 1, ball.rel_accuracy_bits() // 3 + 2), 0, -1)
        return next(filter(None, (round_ball(ball, count) for count in fewer)), None), round_outward(
            ball, digits + 5
        )

    def decimal(self, digits: int = 20) -> str:
        text, enclosure = self._shown(digit_count(digits))
        if text is None:
            raise LimitError(
                "no digit can be certified within the budget: the value lies between {} and {}".format(
                    *enclosure or ()
                )
            )
        if enclosure:
            _warn(f"{digits} digits", enclosure)
        return text

    def extrapolated(self, digits: int = 20) -> str | None:
        digits = digit_count(digits)
        found = self._guesses(digits + 2) if self._guesses else None
        if not found or len(found) < 2:
            return None
        proved = self._ball(digits * 10 // 3 + _SPARE_BITS[0])
        with precision(4 * digits + 64):
            apart = reduce(arb.max, (abs(guess - found[0].mid()).upper() for guess in found))
            agreed = found[0].mid() + arb(0, (_DOUBT * apart).upper())
        if not proved.contains(agreed):
            return None
        counts = range(min(digits, agreed.rel_accuracy_bits() // 3 + 2), 0, -1)
        text, count = next(((x, count) for count in counts if (x := round_ball(agreed, count))), (None, 0))
        return text if text and not round_ball(proved, count) else None

    def __float__(self) -> float:
        return float(self.ball(53).mid())

    def __str__(self) -> str:
        text, enclosure = self._shown(_SHOWN_DIGITS)
        return "between {} and {}".format(*enclosure) if enclosure else f"{text} (rounded)"

    def __repr__(self) -> str:
        return f"Value({self})"

    def _repr_latex_(self) -> str:
        text, enclosure = self._shown(_SHOWN_DIGITS)
        return (
            r"$\in [{}, {}]$".format(*map(latex.decimal, enclosure))
            if enclosure
            else rf"$\approx {latex.decimal(str(text))}$"
        )

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)


def withheld_form(value: Value) -> str | None:
    """Return the reason why a value that may have an exact form is given without it, if it is."""
    return value._reason if isinstance(value, Enclosed) else None


def _warn(wanted: str, enclosure: tuple[str, str]) -> None:
    message = "{} could not be certified within the budget; the value is proved to lie between {} and {}"
    warnings.warn(message.format(wanted, *enclosure), ProppWarning, stacklevel=3)


@dataclass(frozen=True)
class _Arithmetic:
    """The source of a compound. The precision rises while parts cancel and their budgets allow."""

    compound: Compound

    def __call__(self, bits: int, enough: arb | int) -> arb:
        working, before = bits + self.compound.guard, None
        while True:
            balls: list[arb] = self.compound.parts(operator.methodcaller("_ball", working))
            with precision(working + 64):
                ball = self.compound.of(balls)
            lacking = bits - ball.rel_accuracy_bits()
            short = any(x.rel_accuracy_bits() < working for x in balls)
            stuck = short and before is not None and not 2 * ball.rad() < before
            if lacking <= 0 or ball.rad() <= enough or stuck or working > 4 * bits + 400:
                return ball
            working, before = working + (working if ball.contains(0) else lacking + 1), ball.rad()

    def guesses(self, digits: int) -> list[arb] | None:
        """A part that needs no extrapolation enters as its ball."""
        bits = 4 * digits + 32
        parts = self.compound.parts(
            lambda x: (
                (x._guesses(digits + 4) or []) if isinstance(x, Enclosed) and x._guesses else x._ball(bits)
            )
        )
        count = min(len(x) for x in parts if isinstance(x, list))
        with precision(bits):
            return [
                self.compound.of([x[i] if isinstance(x, list) else x for x in parts]) for i in range(count)
            ]


def _enclosed(compound: Compound) -> Enclosed:
    source = _Arithmetic(compound)
    guessed = any(isinstance(x, Enclosed) and x._guesses for x in compound.operands)
    return Enclosed(source, source.guesses if guessed else None)


@dataclass(frozen=True)
class Spread:
    """The source of a variance, from the means of a statistic and of its square."""

    first: Value
    second: Value

    def guesses(self, digits: int) -> list[arb] | None:
        """A moment that needs no extrapolation enters as its ball."""
        bits = 4 * digits + 32
        first, second = (
            x._guesses(digits + 4) if isinstance(x, Enclosed) and x._guesses else [x._ball(bits)] * 2
            for x in (self.first, self.second)
        )
        with precision(bits):
            return [y - x * x for x, y in zip(first, second, strict=False)] if first and second else None

    def __call__(self, bits: int, enough: arb | int) -> arb:
        working = bits + 4
        while True:
            second = self.second._ball(working)
            first = self.first._ball(working, (second.upper().sqrt() * arb(2) ** -working).lower())
            with precision(working + 64):
                ball = (second - first * first).nonnegative_part()
            lacking = bits - ball.rel_accuracy_bits()
            if (
                lacking <= 0
                or second.is_zero()
                or second.rel_accuracy_bits() < working
                or working > 4 * bits + 200
            ):
                return ball
            working += working if ball.contains(0) else lacking + 1


def spread(first: Value, second: Value) -> Enclosed:
    """The variance. It is extrapolated if a moment is."""
    source = Spread(first, second)
    guessed = any(isinstance(x, Enclosed) and x._guesses for x in (first, second))
    return Enclosed(source, source.guesses if guessed else None)
