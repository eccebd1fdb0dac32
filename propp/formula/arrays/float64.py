"""This module evaluates a formula in arrays of floats: exactly while fractions are small, else with bounds.

NaN stands for whatever needs more care, which includes every point where the formula has no value.
"""

from collections.abc import Mapping
from functools import reduce
from math import factorial
from typing import NamedTuple

import numpy as np

from propp.formula.arrays.extended_range import (
    LONG_ROUNDING,
    NAN,
    ONE,
    ROUNDING,
    ZERO,
    Extended,
    Floats,
    Longs,
    alternating,
    array,
    exponential,
    rising,
    total,
    within,
)
from propp.formula.exact import COMPARISONS
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, Var

_EXACT = 2.0**53
_MAX_UNROLLED = 16


def _small(whole: Floats) -> Floats:
    """A sum or a product of whole numbers is exact if it comes out below 2^53."""
    fits = abs(whole) < _EXACT
    return whole if fits.all() else np.where(fits, whole, NAN)


def _times(a: Floats, b: Floats) -> Floats:
    return a if b is ONE else b if a is ONE else _small(a * b)


class _Ratio(NamedTuple):
    """These arrays hold the exact fractions p/q, with q > 0. Where either is NaN, nothing is known."""

    p: Floats
    q: Floats = ONE

    def plus(self, other: "_Ratio") -> "_Ratio":
        return _Ratio(_small(_times(self.p, other.q) + _times(other.p, self.q)), _times(self.q, other.q))

    def times(self, other: "_Ratio") -> "_Ratio":
        return _Ratio(_times(self.p, other.p), _times(self.q, other.q))

    def minus(self, other: "_Ratio") -> "_Ratio":
        return self.plus(_Ratio(-other.p, other.q))

    def inverse(self) -> "_Ratio":
        if (self.p > 0).all():
            return _Ratio(self.q, self.p)
        return _Ratio(self.q * np.sign(self.p), np.where(self.p == 0, NAN, abs(self.p)))

    def floats(self) -> Floats:
        """Return p/q, correctly rounded. Below 2^53, only a whole quotient is rounded to a whole number."""
        return self.p if self.q is ONE else self.p / self.q

    def whole(self) -> Floats:
        values = self.floats()
        return values if self.q is ONE else np.where(values == np.rint(values), values, NAN)

    def to_the(self, exponent: Floats) -> "_Ratio":
        """Raise a single fraction to each power in an array of whole exponents."""
        steps = abs(exponent)
        steps = np.where(steps > 54, 54 + steps % 2, steps)  # beyond this only 0, 1 and -1 have small powers
        places = np.nan_to_num(steps, nan=56).astype(np.intp)
        p, q = (_small(np.cumprod([1 + 0 * x, *[x] * 55, NAN]))[places] for x in self)
        up, down = _Ratio(p, q), _Ratio(p, q).inverse()
        return _Ratio(*(np.where(exponent < 0, b, a) for a, b in zip(up, down, strict=True)))


class Floating:
    """This evaluates a formula at many points, given by arrays of whole numbers that broadcast together."""

    def __init__(self, expr: Expr, at: Mapping[str, Floats]) -> None:
        self._expr, self._at = expr, at
        self._ratios: dict[int, _Ratio | None] = {}
        self._enclosures: dict[int, Extended] = {}

    def floats(self, tolerance: float) -> Floats:
        """Return the values that are within the relative tolerance, or that no float tells from zero."""
        if (ratio := self._ratio(self._expr)) is not None and not np.isnan(values := ratio.floats()).any():
            return values
        x = self._extended(self._expr)
        if (good := x.error <= tolerance).all():
            return x.floats()
        return np.where(good | (x.shift + x.spread + 2 * x.error < -1100), x.floats(), NAN)

    def _ratio(self, expr: Expr) -> _Ratio | None:
        if id(expr) not in self._ratios:
            self._ratios[id(expr)] = self._new_ratio(expr)
        return self._ratios[id(expr)]

    def _exact(self, expr: Expr) -> _Ratio:
        return self._ratio(expr) or _Ratio(NAN)

    def _new_ratio(self, expr: Expr) -> _Ratio | None:
        match expr:
            case Num(x) if max(abs(x.numerator), x.denominator) < _EXACT:
                return _Ratio(
                    array(int(x.numerator)), array(int(x.denominator)) if x.denominator > 1 else ONE
                )
            case Var(name):
                return _Ratio(_small(self._at[name]))
            case Add(parts) | Mul(parts) if all(map(self._ratio, parts)):
                return reduce(_Ratio.plus if isinstance(expr, Add) else _Ratio.times, map(self._exact, parts))
            case Pow(base, exponent) if below := self._ratio(base):
                e = self._exact(exponent).whole()
                if not np.ndim(e) and 0 < abs(e) <= _MAX_UNROLLED:
                    return reduce(_Ratio.times, [below if e > 0 else below.inverse()] * int(abs(e)))
                return None if np.ndim(below.p) or np.ndim(below.q) else below.to_the(e)
            case Call(name, (a, b)) if name in COMPARISONS:
                signs, truths = self._signs(a, b), [COMPARISONS[name](s, 0) for s in (-1, 0, 1)]
                return _Ratio(np.select([signs == s for s in (-1, 0, 1)], truths, NAN))
            case Call("floor" | "ceil" as name, (a,)):
                step = np.floor if name == "floor" else np.ceil
                if np.isnan(values := step(self._exact(a).floats())).any():
                    low, high = map(step, self._extended(a).limits())
                    values = np.where(np.isnan(values) & (low == high), _small(low), values)
                return _Ratio(values)
            case Call(name, args) if all(map(self._ratio, args)):
                return self._called(name, [*map(self._exact, args)])
        return None

    @staticmethod
    def _called(name: str, args: list[_Ratio]) -> _Ratio | None:
        x, last = args[0], args[-1].whole()
        if name == "abs":
            return _Ratio(abs(x.p), x.q)
        if name == "sqrt":
            p, q = (np.rint(np.sqrt(part)) for part in x)
            return _Ratio(np.where((p * p == x.p) & (q * q == x.q), p, NAN), q)
        if name in ("min", "max"):
            for y in args[1:]:
                gap = y.minus(x).floats() * (1 if name == "max" else -1)
                q = ONE if x.q is y.q is ONE else np.where(gap > 0, y.q, x.q)
                x = _Ratio(np.where(gap > 0, y.p, np.where(gap <= 0, x.p, NAN)), q)
            return x
        if name in ("rising", "falling", "binomial") and not np.ndim(last) and 0 < last <= _MAX_UNROLLED:
            steps = (_Ratio(array(i if name == "rising" else -i)) for i in range(int(last)))
            product = reduce(_Ratio.times, map(x.plus, steps))
            return product.times(_Ratio(ONE, array(factorial(int(last))))) if name == "binomial" else product
        return None

    def _signs(self, a: Expr, b: Expr) -> Floats:
        """Return the sign of a - b at each point, or NaN where it is in doubt."""
        signs: Floats = np.sign(self._exact(a).minus(self._exact(b)).floats())
        if not np.isnan(signs).any():
            return signs
        gap = total([self._extended(a), self._extended(b).signed(-ONE)])
        return np.where(np.isnan(signs), gap.signs(), signs)

    def _extended(self, expr: Expr) -> Extended:
        if id(expr) not in self._enclosures:
            values = self._exact(expr).floats()
            known, exact = ~np.isnan(values), Extended(values, ZERO, ROUNDING * (values != np.rint(values)))
            x = exact if known.all() else self._new_extended(expr)
            self._enclosures[id(expr)] = x.unless(known, exact) if x is not exact and known.any() else x
        return self._enclosures[id(expr)]

    def _new_extended(self, expr: Expr) -> Extended:
        match expr:
            case Num(value):
                return Extended.of(value)
            case Var(name):
                return Extended(self._at[name], ZERO, array(ROUNDING)).normal()
            case Add(terms):
                return total([*map(self._extended, terms)])
            case Mul(factors):
                return reduce(Extended.times, map(self._extended, factors))
            case Pow(base, exponent):
                return self._power(base, exponent)
            case Call("factorial", (m,)):
                return rising(ONE, ONE, self._exact(m).whole())
            case Call("rising" | "falling" | "binomial" as name, (a, m)):
                return self._product(name, self._exact(a), self._exact(m).whole())
            case Call("abs", (a,)):
                return (x := self._extended(a))._replace(digits=abs(x.digits))
            case Call("sqrt", (a,)):
                return self._extended(a).root()
            case Call("exp", (a,)):
                return exponential(*self._long(a))
            case Call("log", (a,)):
                logs, reach = self._log(a)
                values = np.where(self._extended(a).signs() > 0, logs.astype(np.float64), NAN)
                return within(values, reach + ROUNDING * abs(values))
            case Call("min" | "max" as name, args):
                return reduce(lambda x, y: self._extreme(x, y, name == "max"), map(self._extended, args))
        return Extended(NAN)

    @staticmethod
    def _extreme(x: Extended, y: Extended, greatest: bool) -> Extended:
        """Return the maximum or minimum. A near tie needs no decision, as the larger error covers it."""
        gap = total([x._replace(error=ZERO), y._replace(error=ZERO).signed(-ONE)]).digits
        chosen = x.unless(gap < 0 if greatest else gap > 0, y)
        error = np.maximum(x.error, y.error) + 16 * ROUNDING * np.isnan(gap)
        return chosen._replace(error=error).signed(1 + 0 * x.digits * y.digits)

    @staticmethod
    def _product(name: str, x: _Ratio, count: Floats) -> Extended:
        if name == "rising":
            return rising(x.p, x.q, count)
        length = np.maximum(count, 0) if name == "binomial" else count
        falling = rising(*x.plus(_Ratio(_small(1 - length))), length)
        if name == "falling":
            return falling
        return falling.times(rising(ONE, ONE, length).inverse()).signed(ONE * (count >= 0))

    def _long(self, expr: Expr) -> tuple[Longs, Floats]:
        """Return the values in long doubles, and bounds on their absolute errors."""
        exact = self._exact(expr)
        values, reach = np.longdouble(1) * exact.p / exact.q, abs(exact.floats()) * LONG_ROUNDING
        if (unknown := np.isnan(reach)).any():
            low, high = (x := self._extended(expr)).limits()
            return np.where(unknown, x.floats(), values), np.where(unknown, (high - low) / 2, reach)
        return values, reach

    def _log(self, expr: Expr) -> tuple[Longs, Floats]:
        """Return the logarithms of the sizes, and bounds on their absolute errors."""
        p, q = self._exact(expr)
        gap = abs(p) - q
        logs = np.sign(gap) * np.log1p(np.longdouble(1) * abs(gap) / np.minimum(abs(p), q))
        reach = 6 * LONG_ROUNDING * abs(logs.astype(np.float64))
        if (unknown := np.isnan(gap)).any():
            rough, error = self._extended(expr).log()
            return np.where(unknown, rough, logs), np.where(unknown, error, reach)
        return logs, reach

    def _power(self, base: Expr, exponent: Expr) -> Extended:
        x, whole = self._extended(base), self._exact(exponent).whole()
        if not np.ndim(whole) and 0 < abs(whole) <= _MAX_UNROLLED:
            result = x if whole > 0 else x.inverse()
            result = result if abs(whole) == 1 else result.power(int(abs(whole)))
        else:
            (logs, log_reach), (e, reach) = self._log(base), self._long(exponent)
            rough, size = e.astype(np.float64), abs(logs.astype(np.float64))
            result = exponential(logs * e, (abs(rough) + reach) * log_reach + size * reach)
            if not ((signs := x.signs()) > 0).all():
                result = result.signed(np.where(signs < 0, alternating(whole), signs))
                at_zero = np.where(whole == 0, ONE, np.where(rough > reach, ZERO, NAN))
                result = result.unless(signs == 0, Extended(at_zero))
        if isinstance(base, Call) and base.name == "factorial":  # the reciprocal of a pole is 0
            return result.unless((self._exact(base.args[0]).whole() < 0) & (whole < 0), Extended(ZERO))
        return result
