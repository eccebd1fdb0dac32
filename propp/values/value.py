"""An exact value: rational multiples of named constants."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, cast

import flint
from gmpy2 import mpq

from propp.base.balls import arb
from propp.base.extras import extra
from propp.base.numbers import MAX_DIGITS, digit_count, precision, rational, to_ball, to_fmpq, to_mpq, whole
from propp.base.rounding import dyadic, round_ball, round_outward, round_rational
from propp.errors import InputError, LimitError
from propp.formula.printing import LATEX, SYMPY
from propp.formula.tree import Call, Expr, Num, Var, children, substitute
from propp.poly.ratfun import RatFun
from propp.syntax import dialects, latex
from propp.values.closed_form import Form, function_of_p, multiply_names, ordered_sum
from propp.values.constants import NUMBERS, constant_ball, parse_constant
from propp.values.operators import Operation, RealNumber, comparand

Spelled = dict[str, str] | None

_LONGEST_SHOWN = 2000  # characters of LaTeX in a notebook
_BOTH = "; and "
_MOST_PRODUCTS = 10**4  # of terms, in one step of a power


def spell(exact: Mapping[str, str]) -> str:
    """``33*pi/64 - 1``, from each constant's coefficient as text."""
    terms = []  # a coefficient may be very long, so it is cut once and joined once
    for name, coefficient in sorted(exact.items(), key=lambda pair: pair[0] == "1"):
        negative, slash = coefficient[0] == "-", coefficient.find("/")
        slash = len(coefficient) if slash < 0 or name == "1" else slash
        top, bottom = coefficient[negative:slash], coefficient[slash:]
        if name != "1":
            top, name = ("", name) if top == "1" else (top, name[1:] if name.startswith("1/") else f"*{name}")
        terms.append((" - " if negative else " + ", top, name * (name != "1"), bottom))
    if not terms:
        return "0"
    sign, *first = terms.pop(next((i for i, term in enumerate(terms) if term[0] == " + "), 0))
    return "".join(["-" * (sign == " - "), *first, *(part for term in terms for part in term)])


def _in_sympy(expr: Expr, sympy: Any) -> Any:
    parts = [_in_sympy(child, sympy) for child in children(expr)]
    match expr:
        case Num(value):
            return sympy.Rational(int(value.numerator), int(value.denominator))
        case Var(name):
            return getattr(sympy, name) if name in NUMBERS else sympy.Symbol(name)
        case Call(name, _):
            return parts if name == "list" else getattr(sympy, name)(*parts)
    return getattr(sympy, type(expr).__name__)(*parts)


class Value(RealNumber):
    """A real number. ``exact`` maps the name of each constant to its coefficient; "1" is the rational part.

    >>> value = Value({"pi": "33/64", "1": -1})
    >>> str(value), value.decimal(5)
    ('33*pi/64 - 1', '0.61988')
    """

    __slots__ = ("exact",)
    exact: Any
    _RANK: ClassVar[int] = 0
    """Of two operands, the kind with the higher rank does the arithmetic."""

    def __init__(self, exact: Mapping[str, object]) -> None:
        if not isinstance(exact, Mapping):
            raise InputError("a Value is made from a dict of constants and their coefficients")
        for name in exact:
            parse_constant(name if isinstance(name, str) else "")
        self.exact = {name: q for name, c in exact.items() if (q := rational(c, "a coefficient"))} or {
            "1": mpq(0)
        }

    @property
    def certified(self) -> bool:
        """Whether the digits that ``decimal`` gives are proved."""
        return True

    def _rational(self) -> mpq | None:
        return self.exact.get("1") if len(self.exact) == 1 else None

    def _known_rational(self) -> mpq | None:
        """As ``_rational``, but without deriving anything."""
        return self._rational()

    def _plain(self) -> "Value":
        """The value, with its exact form derived now."""
        return self

    def _constant(self, q: mpq) -> "Value":
        return trusted({"1": q})

    def _with(self, operation: Operation, other: RealNumber | mpq) -> "Value":
        operand = other if isinstance(other, Value) else trusted({"1": cast(mpq, other)})
        left, right = (operand, self) if operand._RANK > self._RANK else (self, operand)
        q = right._known_rational()
        if q == (operation is operator.mul):
            return left
        return right if q == 0 else left._combined(operation, right)

    def _combined(self, operation: Operation, other: "Value") -> "Value":
        if operation is operator.mul:
            return _total(_products(self, other))
        return _total([*self.exact.items(), *other.exact.items()])

    def _raised(self, exponent: int) -> "Value":
        root = self ** (exponent // 2)
        bits = sum(c.numerator.bit_length() + c.denominator.bit_length() for c in root._coefficients())
        if exponent > 2 and (bits > 4 * MAX_DIGITS or len(root.exact) ** 2 > _MOST_PRODUCTS):
            raise LimitError("the exact form of this power is too large: take the value's ball() first")
        return root * root * self if exponent % 2 else root * root

    def _coefficients(self) -> list[mpq]:
        return list(self.exact.values())

    def _form(self) -> Form:
        return Form({name: RatFun(to_fmpq(c)) for name, c in self.exact.items()})

    def _expr(self) -> Expr:
        return ordered_sum((Num(c), name) for name, c in self.exact.items())

    def _balls(self, bits: int) -> Iterator[arb]:
        """Ever tighter balls. The parts may cancel, by as many bits as their coefficients have."""
        sizes = [(c.numerator.bit_length(), c.denominator.bit_length()) for c in self.exact.values()]
        working = bits + 32 + max(0, *(top - bottom for top, bottom in sizes))
        most = 4 * (bits + sum(map(sum, sizes))) + 2000
        while working <= 2 * most:
            with precision(working):
                total = sum(
                    (to_ball(c) * constant_ball(name, working) for name, c in self.exact.items()), arb(0)
                )
            yield total
            working *= 2

    def ball(self, bits: int = 53) -> flint.arb:
        """A ``flint.arb`` that contains the value, with a relative radius of about ``2^-bits``."""
        return flint.arb(self._ball(whole(bits, "the precision in bits", 2, 4 * MAX_DIGITS)))

    def _ball(self, bits: int, enough: arb | int = 0) -> arb:
        """As ``ball``, with no warning. A radius below ``enough`` will also do."""
        for ball in self._balls(bits):
            if ball.rad() <= enough or ball.rel_accuracy_bits() >= bits:
                break
        return ball

    def decimal(self, digits: int = 20) -> str:
        """The value, correctly rounded to this many significant digits."""
        digits = digit_count(digits)
        balls = self._balls(digits * 10 // 3 + 16)
        while (q := self._known_rational()) is None and (ball := next(balls, None)) is not None:
            if text := round_ball(ball, digits):
                return text
        if q is not None:
            return round_rational(q, digits)
        raise LimitError(
            f"no precision settles the rounding to {digits} digits: the value is {self._ball(53).str(10)}"
        )

    def enclosure(self, digits: int = 20) -> tuple[str, str]:
        """Two decimals of at most this many digits, between which the value is proved to lie."""
        digits = digit_count(digits)
        return round_outward(self._ball(digits * 10 // 3 + 4), digits)

    def extrapolated(self, digits: int = 20) -> str | None:
        """Up to so many digits that are NOT proved, where extrapolation gives more than can be; else None."""
        digit_count(digits)
        return None

    def _shown(self, digits: int) -> tuple[str | None, tuple[str, str] | None]:
        return self.decimal(digits), None

    def __float__(self) -> float:
        return float(self._ball(128).mid())

    def export(self, language: str) -> str:
        """The exact form in ``"latex"``, ``"maple"``, ``"mathematica"`` or ``"gp"``."""
        return (LATEX if dialects.is_latex(language) else dialects.LANGUAGES[language]).text(self._expr())

    def to_sympy(self) -> Any:
        """The exact form as a SymPy expression. ``sympy.sympify`` gives the same."""
        return _in_sympy(self._expr(), extra("sympy", "convert", "a SymPy expression"))

    def to_mpmath(self) -> Any:
        """An mpf at mpmath's working precision. ``mpmath.mpf`` gives the same."""
        return self._mpmath_(extra("mpmath", "convert", "an mpmath number").mp.prec, "n")

    def _sympy_(self) -> Any:
        return self.to_sympy()

    def _mpmath_(self, bits: int, rounding: str) -> Any:
        mantissa, exponent = dyadic(self.ball(bits + 8).mid())
        return extra("mpmath", "convert", "an mpmath number").mpf(
            (mantissa, exponent), prec=bits, rounding=rounding
        )

    def _repr_latex_(self) -> str:
        exact = self.export("latex")
        if self._rational() is not None and len(exact) < _LONGEST_SHOWN:
            return f"${exact}$"
        return rf"${exact * (len(exact) < _LONGEST_SHOWN)} \approx {latex.decimal(self.decimal(12))}$"

    def __str__(self) -> str:
        return spell({name: str(c) for name, c in self.exact.items() if c})

    def __repr__(self) -> str:
        text = str(self)
        return f"Value({text if len(text) < 200 else self.decimal() + '...'})"

    def __eq__(self, other: object) -> bool:
        """Equality of the forms, or with the exact value of a number."""
        if isinstance(other, Value):
            return bool(self.exact == other.exact)
        number = comparand(other)
        return NotImplemented if number is None else bool(self._rational() == number)

    def __hash__(self) -> int:
        q = self._rational()
        return hash(frozenset(self.exact.items()) if q is None else q)


def formula_of(value: Value) -> Expr:
    """The exact form."""
    return value._expr()


def shown(value: Value, digits: int) -> tuple[str | None, tuple[str, str] | None]:
    """The decimal; or, where that many digits are out of reach, any that are proved and an enclosure."""
    return value._shown(digits)


def spelled(value: Value) -> Spelled:
    """Each constant's coefficient as text. The rational part comes last."""
    if value.exact is None:
        return None
    return {name: str(value.exact[name]) for name in sorted(value.exact, key=lambda name: name == "1")}


def trusted(exact: dict[str, mpq]) -> Value:
    """A Value from parts that are known to be in order, and none of them zero."""
    value = object.__new__(Value)
    value.exact = exact or {"1": mpq(0)}
    return value


def _products(first: Value, second: Value) -> Iterator[tuple[str, mpq]]:
    for left, a in first.exact.items():
        for right, b in second.exact.items():
            if "1" in (left, right):
                yield right if left == "1" else left, a * b
            else:
                scale, name = multiply_names(left, right)
                yield name, a * b * to_mpq(scale.unit)


def _total(terms: Iterable[tuple[str, mpq]]) -> Value:
    total: dict[str, mpq] = {}
    for name, c in terms:
        total[name] = total.get(name, 0) + c
    return trusted({name: c for name, c in total.items() if c})


def variance(first: Value, second: Value) -> Value:
    """The second moment minus the square of the first."""
    return second._plain() - first._plain() ** 2


class ClosedForm(Value):
    """A value as a function of p. Its coefficients in ``exact`` are text, and ``valid`` says for which p."""

    __slots__ = ("valid",)
    _RANK = 3

    def __init__(self, exact: Mapping[str, str], valid: str) -> None:
        self.exact, self.valid = dict(exact) or {"1": "0"}, valid

    def _rational(self) -> mpq | None:
        number = self._form().number() if self.exact.keys() == {"1"} else None
        return None if number is None else to_mpq(number)

    def _known_rational(self) -> None:
        return None

    def _coefficients(self) -> list[mpq]:
        return [to_mpq(c.unit) for c in self._form().parts.values()] or [mpq(0)]

    def _form(self) -> Form:
        return Form({name: function_of_p(parse_constant(c)) for name, c in self.exact.items()})

    def _combined(self, operation: Operation, other: Value) -> Value:
        if other.exact is None:
            raise InputError("a formula in p cannot be combined with a value that has no closed form")
        ranges = (x.valid.split(_BOTH) for x in (self, other) if isinstance(x, ClosedForm))
        valid = _BOTH.join(dict.fromkeys(part for parts in ranges for part in parts))
        left, right = self._form(), other._form()
        return from_form(left * right if operation is operator.mul else left + right, valid)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Value) and (q := self._rational()) is not None:
            return other._rational() == q
        return super().__eq__(other)

    __hash__ = Value.__hash__

    def __bool__(self) -> bool:
        return self._rational() != 0

    def _expr(self) -> Expr:
        return ordered_sum((substitute(parse_constant(c), {}), name) for name, c in self.exact.items())

    def _balls(self, bits: int) -> Iterator[arb]:
        raise InputError("this is a formula in p, which has no digits: give p a value")

    def __str__(self) -> str:
        return SYMPY.text(self._expr())

    def _repr_latex_(self) -> str:
        return f"${self.export('latex')}$"

    def __repr__(self) -> str:
        return f"ClosedForm({self}, for {self.valid})"


def from_form(form: Form, valid: str | None) -> Value:
    """The finished value: a function of p if ``valid`` says for which p."""
    if valid is None:
        return trusted({name: to_mpq(c.unit) for name, c in form.parts.items()})
    return ClosedForm({name: SYMPY.text(Form.of(c).expr()) for name, c in form.parts.items()}, valid)
