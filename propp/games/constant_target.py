"""The constant that a search is for, read from text: a rational or a square root, times a power."""

from collections import Counter
from dataclasses import dataclass
from functools import reduce
from math import factorial, gcd
from operator import mul as times

from flint import fmpq
from gmpy2 import mpq

from propp.base.numbers import quoted, to_fmpq, to_mpq
from propp.errors import InputError
from propp.formula.exact import evaluate
from propp.formula.printing import plain
from propp.formula.tree import Call, Expr, Mul, Num, Pow, Var, nodes, power
from propp.poly.ratfun import RatFun
from propp.syntax.parser import parse
from propp.values import closed_form
from propp.values.closed_form import Form
from propp.values.constants import parse_constant
from propp.values.value import Value, from_form

MAX_HEIGHT = 10**6
MAX_POWER = 12
_MAX_BITS = 1000
_FUNCTIONS = dict.fromkeys(("log", "ln", "atan", "arctan", "sqrt", "exp", "zeta"), 1)
_KNOWN = (
    "a constant is pi, e, Catalan, zeta(3), a log, exp, atan or sqrt of a rational, "
    "or a product of whole powers of these"
)


@dataclass(frozen=True)
class ConstantProduct:
    """``sign(square) * sqrt(|square|)`` times whole powers of named constants."""

    square: mpq
    powers: tuple[tuple[Expr, int], ...] = ()

    @staticmethod
    def named(name: str, coefficient: mpq | int = 1) -> "ConstantProduct":
        """From the name that the engine gives a constant."""
        result, expr = ConstantProduct(mpq(coefficient) * abs(mpq(coefficient))), parse_constant(name)
        for factor in expr.factors if isinstance(expr, Mul) else [expr]:
            match factor:
                case Num(x):
                    result *= ConstantProduct(x * abs(x))
                case Call("sqrt", (Num(x),)):
                    result *= ConstantProduct(x)
                case Pow(base, Num(k)) if k.denominator == 1:
                    result *= ConstantProduct(mpq(1), ((base, int(k)),))
                case _:
                    result *= ConstantProduct(mpq(1), ((factor, 1),))
        return result

    def __mul__(self, other: "ConstantProduct") -> "ConstantProduct":
        powers = Counter(dict(self.powers))
        powers.update(dict(other.powers))
        exponent = mpq(0)
        for atom in list(powers):
            if isinstance(atom, Call) and atom.name == "exp":
                exponent += evaluate(atom.args[0], {}) * powers.pop(atom)
        powers[Call("exp", (Num(exponent),))] = int(bool(exponent))
        kept = sorted(((atom, k) for atom, k in powers.items() if k), key=lambda pair: plain(pair[0]))
        return ConstantProduct(self.square * other.square, tuple(kept))

    def __pow__(self, k: int) -> "ConstantProduct":
        powers = tuple((atom, e * k) for atom, e in self.powers)
        return ConstantProduct(self.square**k) * ConstantProduct(mpq(1), powers)

    def value(self) -> Value:
        root = closed_form.sqrt(RatFun(to_fmpq(abs(self.square)))) * (-1 if self.square < 0 else 1)
        return from_form(reduce(times, (Form.atom(power(*pair)) for pair in self.powers), root), None)

    def root(self) -> tuple["ConstantProduct", int]:
        """The simplest b, and k, for which this is b^k times a rational or a square root."""
        exponents = [k for _, k in self.powers]
        if not exponents:
            return self, 1
        k = gcd(*exponents) * (-1 if max(exponents) < 0 else 1)
        return ConstantProduct(mpq(1), tuple((atom, e // k) for atom, e in self.powers)), k


def _is_rational(expr: Expr) -> bool:
    return not any(isinstance(node, Var | Call) for node in nodes(expr))


def _argument(expr: Expr) -> mpq:
    if not _is_rational(expr):
        raise InputError(f"the argument {quoted(plain(expr))} must be a rational number")
    x = evaluate(expr, {})
    if not x > 0 or max(x.as_integer_ratio()) > MAX_HEIGHT:
        raise InputError(f"the argument {quoted(x)} must be positive, in numbers up to {MAX_HEIGHT}")
    return x


def _raised(base: ConstantProduct, k: mpq) -> ConstantProduct:
    if k.denominator != 1:
        raise InputError(f"the power {quoted(k)} is not whole: {_KNOWN}")
    if k < 0 and not base.square:
        raise InputError("the constant divides by 0")
    if abs(k) > MAX_POWER or abs(k) * max(n.bit_length() for n in base.square.as_integer_ratio()) > _MAX_BITS:
        raise InputError(f"the power is too large: exponents go up to {MAX_POWER}")
    return base ** int(k)


def _exp(exponent: Expr) -> ConstantProduct:
    if not _is_rational(exponent):
        raise InputError(f"the exponent {quoted(plain(exponent))} must be a rational number")
    x = evaluate(exponent, {})
    if abs(x) > MAX_POWER or x.denominator > MAX_HEIGHT:
        raise InputError(f"the power is too large: exponents go up to {MAX_POWER}, over at most {MAX_HEIGHT}")
    return ConstantProduct.named(f"exp({x})")


def _zeta(order: mpq) -> ConstantProduct:
    if order.denominator != 1 or not 2 <= order <= MAX_POWER:
        raise InputError(f"the argument of zeta must be a whole number from 2 to {MAX_POWER}")
    if (k := int(order)) % 2:
        return ConstantProduct.named(f"zeta({k})")
    return ConstantProduct.named(f"pi^{k}", abs(to_mpq(fmpq.bernoulli(k))) * 2 ** (k - 1) / factorial(k))


def _read(expr: Expr) -> ConstantProduct:
    match expr:
        case Var("pi"):
            return ConstantProduct.named("pi")
        case Var("catalan"):
            return ConstantProduct.named("Catalan")
        case Var("e"):
            return ConstantProduct.named("exp(1)")
        case Call("exp", (x,)) | Pow(Var("e"), x):
            return _exp(x)
        case Call("zeta", (x,)):
            return _zeta(_argument(x))
        case Call("sqrt", (Var("e"),)):
            return ConstantProduct.named("exp(1/2)")
        case Call("sqrt", (x,)):
            return ConstantProduct(_argument(x))
        case Call(name, (x,)):
            function = closed_form.log if name in ("log", "ln") else closed_form.atan
            parts = function(Form.of(to_fmpq(_argument(x)))).parts
            return next(
                (ConstantProduct.named(n, to_mpq(c.unit)) for n, c in parts.items()), ConstantProduct(mpq(0))
            )
        case Mul(factors):
            return reduce(times, map(_read, factors))
        case Pow(base, exponent) if _is_rational(exponent):
            k = evaluate(exponent, {})
            if _is_rational(base) and k.denominator == 2:
                return _raised(ConstantProduct(_argument(base)), 2 * k)
            if not _is_rational(base):
                return _raised(_read(base), k)
    if not _is_rational(expr):
        raise InputError(_KNOWN)
    return ConstantProduct(_argument(expr) ** 2)


def read_target(text: str) -> ConstantProduct:
    spelled = text.lower().replace("\N{GREEK SMALL LETTER PI}", "pi")
    spelled = spelled.replace("\N{GREEK SMALL LETTER ZETA}", "zeta")
    target = _read(parse(spelled, ["pi", "e", "catalan"], _FUNCTIONS, limit=200))
    if any(abs(k) > MAX_POWER for _, k in target.powers):
        raise InputError(f"the power is too large: exponents go up to {MAX_POWER}")
    if (value := target.value()).exact.keys() == {"1"}:
        raise InputError(f"{quoted(text)} is rational, so it needs no coin")
    if not 1e-30 <= abs(float(value)) <= 1e30:
        raise InputError("the size of the constant must lie between 1e-30 and 1e30")
    return target
