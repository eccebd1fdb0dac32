"""The series of an explicit formula."""

from dataclasses import dataclass, replace
from math import factorial, prod

from flint import fmpq, fmpq_poly

from propp.errors import InputError, IrrationalError, LimitError, UndefinedError
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, Var, add, mul, num, power, variables
from propp.generating.function import UNKNOWN, X
from propp.generating.laurent import Laurent

ELEMENTARY = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "atan", "asinh", "atanh")
MAX_BESSEL_ORDER = 1000


def constant(expr: Expr) -> fmpq:
    """Return the value of a formula that must be a rational number."""
    if isinstance(expr, Num):
        return fmpq(int(expr.value.numerator), int(expr.value.denominator))
    if variables(expr):
        raise InputError("the order or parameter of a function must be a number")
    return SeriesExpansion(2).of(expr)[0]


def plain(expr: Expr) -> Expr:
    """Return the node in terms of fewer functions. A Bessel function becomes a hypergeometric one."""
    match expr:
        case Call("sqrt", (z,)):
            return Pow(z, Num(num(1).value / 2))
        case Call("sec" | "sech" as name, (z,)):
            return power(Call(name.replace("sec", "cos"), (z,)), -1)
        case Pow(base, exponent) if variables(exponent):
            return Call("exp", (mul(exponent, Call("log", (base,))),))
        case Call("BesselI" | "BesselJ" as name, (order, z)):
            if (k := constant(order)).q != 1:
                raise IrrationalError("a Bessel function needs a whole order to have rational coefficients")
            if (m := abs(int(k.p))) > MAX_BESSEL_ORDER:
                raise LimitError(f"the order of a Bessel function is limited to {MAX_BESSEL_ORDER}")
            sign, half = 1 if name == "BesselI" else -1, mul(z, power(num(2), -1))
            lists = Call("list", ()), Call("list", (num(m + 1),))
            series = Call("hypergeom", (*lists, mul(num(sign), power(half, 2))))
            return mul(Num(num(sign**m if k < 0 else 1).value / factorial(m)), power(half, m), series)
        case Call("hypergeom", (Call("list", upper), Call("list", lower), z)):
            ends = [-int(a.p) for a in map(constant, upper) if a.q == 1 and a <= 0]
            if ends and min(ends) <= MAX_BESSEL_ORDER:
                weights = hypergeometric(upper, lower, min(ends) + 1).coeffs()
                return add(
                    *(mul(Num(num(int(c.p)).value / int(c.q)), power(z, i)) for i, c in enumerate(weights))
                )
    return expr


def hypergeometric(upper: tuple[Expr, ...], lower: tuple[Expr, ...], length: int) -> fmpq_poly:
    """Return the first terms of the hypergeometric series with these parameters."""
    tops, bottoms, terms = list(map(constant, upper)), list(map(constant, lower)), [fmpq(1)]
    for k in range(length - 1):
        if not (top := prod((a + k for a in tops), start=terms[-1])):
            break
        if not (bottom := prod((b + k for b in bottoms), start=fmpq(k + 1))):
            raise UndefinedError("a lower parameter of hypergeom is 0 or a negative whole number")
        terms.append(top / bottom)
    return fmpq_poly(terms)


@dataclass(frozen=True)
class SeriesExpansion:
    """It expands formulas in t, where x is t^index. Each number and each x starts with ``length`` terms.

    UNKNOWN stands for ``unknown``, but for ``inner`` within a composition, derivative, integral or reversion.
    """

    length: int
    index: int = 1
    unknown: Laurent | None = None
    inner: Laurent | None = None

    def _monomial(self, value: fmpq | int, low: int = 0) -> Laurent:
        return Laurent(fmpq_poly([value]), low, low + self.length)

    def of(self, expr: Expr) -> Laurent:
        """Return the series of the formula."""
        match expr := plain(expr):
            case Num():
                return self._monomial(constant(expr))
            case Var(name):
                if name == X:
                    return self._monomial(1, self.index)
                if name == UNKNOWN and self.unknown is not None:
                    return self.unknown
                raise InputError(f"the generating function holds {name}, which has no value")
            case Add((first, *others)):
                return sum(map(self.of, others), self.of(first))
            case Mul((first, *others)):
                result = self.of(first)
                for factor in others:
                    result *= self.of(factor)
                return result
            case Pow(base, exponent):
                return self.of(base) ** r if (r := constant(exponent)) else self._monomial(1)
            case Call(name, (z,)) if name in ELEMENTARY:
                argument = self.of(z)
                return argument.ending(min(argument.end, 2 * self.length)).through(name)
            case Call("LambertW", (z,)):
                weights = [fmpq((-k) ** (k - 1), factorial(k)) for k in range(1, self.length + 1)]
                return Laurent(fmpq_poly(weights), 1, self.length + 1)(self.of(z))
            case Call("hypergeom", (Call("list", upper), Call("list", lower), z)):
                length = self.length // max(1, (argument := self.of(z)).low) + 1
                return Laurent(hypergeometric(upper, lower, length), 0, length)(argument)
            case Call("derivative", (f,)):
                return self._within(f).derivative().scaled(fmpq(1, self.index), 1 - self.index)
            case Call("integral", (f,)):
                return self._within(f).scaled(self.index, self.index - 1).integral()
            case Call("reversion", (f,)):
                return replace(self, index=1)._within(f).through("reversion")(self.of(Var(X)))
            case Call("compose", (f, g)):
                return replace(self, index=1)._within(f)(self._within(g))
        raise InputError(
            f"{expr.name if isinstance(expr, Call) else expr} has no power series that propp knows"
        )

    def _within(self, expr: Expr) -> Laurent:
        return replace(self, unknown=self.inner).of(expr)
