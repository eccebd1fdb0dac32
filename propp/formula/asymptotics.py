"""This module expands formulas asymptotically as a size n grows, and applies the comparison test to them.

An expansion is a sum of terms ``c exp(n)^a n^b log(n)^d log(log(n))^e``, the largest first. Each c is a ball
that holds the true coefficient from some n on, so a term whose ball holds 0 is only a bound from above. As in
``approximate``, numbers that agree to ``TIE_BITS`` bits count as equal, and all work is at that precision.
"""

from collections.abc import Mapping
from functools import cmp_to_key, reduce
from typing import NamedTuple

from propp.base.balls import arb
from propp.errors import InputError, LimitError, UndecidedError
from propp.formula.balls import TIE_BITS, ball
from propp.formula.exact import COMPARISONS
from propp.formula.tree import ONE, Add, Call, Expr, Mul, Num, Pow, Var, add, mul, num, variables

Scale = tuple[arb, ...]
"""A scale lists the exponents of exp(n), n, log(n) and log(log(n)), each the logarithm of the one before."""


class Monomial(NamedTuple):
    c: arb
    scale: Scale


AsymptoticSeries = list[Monomial]

FIXED, LINEAR, LOG, _LOG_LOG = (tuple(arb(int(i == at)) for i in range(4)) for at in (None, 1, 2, 3))
SLIGHT = arb(0, 2.0**-100)
"""This ball holds, from some n on, whatever tends to 0."""

_MAX_TERMS = 8
_MAX_MULTIPLIED = 8  # a higher whole power is taken by way of its logarithm
_HALF = arb(0.5)


def _compare(x: Scale, y: Scale) -> int:
    return next((1 if a > b else -1 for a, b in zip(x, y, strict=True) if not a.overlaps(b)), 0)


def _is_sharp(x: arb) -> bool:
    return bool(x.rel_accuracy_bits() > TIE_BITS // 2)


def total(*parts: AsymptoticSeries) -> AsymptoticSeries:
    """Add up expansions. Terms beyond the first few are absorbed by the last one that is kept."""
    terms: AsymptoticSeries = []
    order = cmp_to_key(_compare)
    for c, scale in sorted((t for part in parts for t in part), key=lambda t: order(t.scale), reverse=True):
        if terms and not _compare(terms[-1].scale, scale):
            c = (before := terms.pop().c) + (last := c)
            if c.contains(0) and _is_sharp(before) and _is_sharp(last):
                continue
        if not c.is_zero():
            terms.append(Monomial(c, scale))
    if len(terms) > _MAX_TERMS:
        c, scale = terms[_MAX_TERMS - 1]
        terms[_MAX_TERMS - 1 :] = [Monomial(c + SLIGHT * c, scale)]
    return terms


def _fixed(c: arb | int) -> AsymptoticSeries:
    return total([Monomial(arb(c), FIXED)])


def _scaled(x: AsymptoticSeries, factor: arb | int) -> AsymptoticSeries:
    return [Monomial(c * factor, scale) for c, scale in x]


def _product(x: AsymptoticSeries, y: AsymptoticSeries) -> AsymptoticSeries:
    return total([Monomial(a * b, tuple(map(arb.__add__, s, t))) for a, s in x for b, t in y])


def _sign(x: AsymptoticSeries) -> int | None:
    """Return the sign from some n on, or None if it is not known."""
    return 0 if not x else 1 if x[0].c > 0 else -1 if x[0].c < 0 else None


def _grows(x: AsymptoticSeries) -> bool:
    return bool(x) and _compare(x[0].scale, FIXED) > 0


def _either(x: AsymptoticSeries, y: AsymptoticSeries) -> AsymptoticSeries:
    """Return an expansion that holds wherever the value is one of the two."""
    return total(y, _scaled(total(x, _scaled(y, -1)), arb(0.5, 0.5)))


def _logarithm(x: AsymptoticSeries) -> AsymptoticSeries:
    """Return the logarithm of the absolute value, with ``log(1 + u) = u (1 + o(1))`` for the lesser terms."""
    if not _sign(x) or not x[0].scale[-1].is_zero():
        raise UndecidedError("the leading term is not known")
    c, scale = x[0]
    lesser = _product(x[1:], [Monomial((1 + SLIGHT) / c, tuple(-a for a in scale))])
    large = [
        Monomial(a, s) for a, s in zip(scale, (LINEAR, LOG, _LOG_LOG), strict=False) if not a.contains(0)
    ]
    return total(large, _fixed(abs(c).log()), lesser)


def _exponential(x: AsymptoticSeries) -> AsymptoticSeries:
    """Return the exponential, with ``exp(u) = 1 + u (1 + o(1))`` for the terms that tend to 0."""
    exponents, factor, lesser = list(FIXED), arb(1), AsymptoticSeries()
    for c, scale in x:
        places = [i for i, known in enumerate((LINEAR, LOG, _LOG_LOG)) if not _compare(scale, known)]
        if (size := _compare(scale, FIXED)) < 0:
            lesser.append(Monomial(c * (1 + SLIGHT), scale))
        elif not size:
            factor = c.exp()
        elif places and _is_sharp(c):
            exponents[places[0]] = c
        elif _sign(x) == -1:
            return _fixed(SLIGHT)
        else:
            raise UndecidedError("the formula grows at a rate that has no scale here")
    return _product([Monomial(factor, tuple(exponents))], total(_fixed(1), lesser))


def _factorials(expr: Call) -> list[tuple[Expr, int]]:
    """Write the call as a product of powers of factorials, and return the argument and exponent of each."""
    x, count, minus = expr.args[0], expr.args[-1], num(-1)
    if expr.name == "factorial":
        return [(x, 1)]
    if expr.name == "rising":
        return [(add(x, count, minus), 1), (add(x, minus), -1)]
    return [(x, 1), (add(x, mul(minus, count)), -1), *[(count, -1)] * (expr.name == "binomial")]


class _Expander:
    """This expands formulas in variables whose own expansions are given."""

    def __init__(self, at: Mapping[str, AsymptoticSeries]) -> None:
        self.at = at

    def value(self, expr: Expr) -> AsymptoticSeries:
        if not variables(expr):
            return _fixed(ball(expr, {}, TIE_BITS))
        match expr:
            case Var(name):
                return total(self.at[name])
            case Add(terms):
                return total(*map(self.value, terms))
            case Mul(factors):
                return reduce(_product, map(self.value, factors))
            case Pow(base, exponent):
                return self._power(base, exponent)
            case Call("sqrt", (base,)):
                return self._power(base, Num(ONE.value / 2))
        assert isinstance(expr, Call)
        return self._call(expr)

    def log(self, expr: Expr) -> AsymptoticSeries:
        """Expand the logarithm of the absolute value. That works even where the value, as n^n, has none."""
        match expr if variables(expr) else None:
            case Mul(factors):
                return total(*map(self.log, factors))
            case Pow(base, exponent):
                return _product(self.value(exponent), self.log(base))
            case Call("sqrt" | "abs" as name, (x,)):
                return _scaled(self.log(x), _HALF if name == "sqrt" else 1)
            case Call("exp", (x,)):
                return self.value(x)
            case Call("factorial" | "rising" | "falling" | "binomial") as call:
                return total(*(_scaled(self._log_factorial(x), e) for x, e in _factorials(call)))
        return _logarithm(self.value(expr))

    def _log_factorial(self, expr: Expr) -> AsymptoticSeries:
        """Expand the logarithm of a factorial by Stirling's formula, for an argument that grows."""
        x = self.value(expr)
        if _grows(x) and _sign(x) == 1:
            main = _product(total(x, _fixed(_HALF)), _logarithm(x))
            return total(main, _scaled(x, -1), _fixed((2 * arb.pi()).log() / 2 + SLIGHT))
        if any(_compare(scale, FIXED) for _, scale in x) or (x and not x[0].c > -1):
            raise UndecidedError("the argument of a factorial may be negative")
        return _fixed((x[0].c + 1).lgamma()) if x else []

    def _power(self, base: Expr, exponent: Expr) -> AsymptoticSeries:
        x, e = self.value(base), self.value(exponent)
        whole = isinstance(exponent, Num) and exponent.value.denominator == 1
        if isinstance(exponent, Num) and whole and 0 <= exponent.value <= _MAX_MULTIPLIED:
            return reduce(_product, [x] * int(exponent.value), _fixed(1))
        if not _sign(x) and not variables(exponent) and _sign(e) == 1:  # only a bound from above follows
            return [
                Monomial(arb(0, 1) * (2 * abs(c).upper()) ** e[0].c, tuple(a * e[0].c for a in scale))
                for c, scale in x[:1]
            ]
        size = _exponential(_product(e, _logarithm(x)))
        if _sign(x) == 1:
            return size
        return _scaled(size, (-1) ** int(e[0].c.unique_fmpz() or 0) if whole else arb(0, 1))

    def _extreme(self, x: AsymptoticSeries, y: AsymptoticSeries, way: int) -> AsymptoticSeries:
        """Return the greater of the two for ``way = 1``, and the lesser for -1."""
        sign = _sign(total(x, _scaled(y, -1)))
        return _either(x, y) if sign is None else x if sign == way else y

    def _call(self, expr: Call) -> AsymptoticSeries:
        if expr.name == "log":
            return self.log(expr.args[0])
        if expr.name in ("exp", "factorial", "rising", "falling", "binomial"):
            return _exponential(self.log(expr))
        x, *others = map(self.value, expr.args)
        if expr.name in COMPARISONS:
            sign = _sign(total(x, _scaled(others[0], -1)))
            return _fixed(arb(0.5, 0.5) if sign is None else int(COMPARISONS[expr.name](sign, 0)))
        if expr.name in ("floor", "ceil"):
            return total(x, _fixed(arb(-0.5 if expr.name == "floor" else 0.5, 0.5)))
        way = {"min": -1, "max": 1, "abs": 1}[expr.name]
        return reduce(lambda a, b: self._extreme(a, b, way), others or [_scaled(x, -1)], x)


def diverges(expr: Expr, at: Mapping[str, AsymptoticSeries], log_weight: AsymptoticSeries) -> bool:
    """Return whether the sum over n of ``|expr| weight / n`` is known to diverge.

    It does if its terms are at least of the order ``1 / (n log n)``. False says nothing.
    """
    try:
        excess = total(_Expander(at).log(expr), log_weight, [Monomial(arb(1), _LOG_LOG)])
    except (InputError, LimitError, UndecidedError):
        return False
    return all(c.is_finite() for c, _ in excess) and (not _grows(excess) or _sign(excess) == 1)
