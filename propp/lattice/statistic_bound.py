"""Bounds on a statistic over all rounds from some length on, of the form ``c N^d b^N``.

That a bound exists also proves that the statistic has no pole in those rounds.

A round ends on a wall, where one difference of counts equals the lead. Each wall is a polyhedron, whose
corners and edges bound every linear form. A polynomial divisor may instead be kept from 0 by having no root
to some small modulus. Factors that grow are set against divisors that grow with them, as in ``X1!/N!``.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce

from gmpy2 import gcd, lcm, mpq

from propp.base.balls import arb
from propp.base.numbers import MAX_INDEX, quoted, to_ball
from propp.errors import LimitError, UndecidedError
from propp.formula.exact import COMPARISONS, evaluate
from propp.formula.printing import plain
from propp.formula.tree import ONE, Add, Call, Expr, Mul, Num, Pow, Var, add, mul, num, power, variables
from propp.lattice.divisors import PRODUCTS, Powers, factored, gap, minus, written_out
from propp.lattice.growth_order import NOTHING, Order, Size, join
from propp.lattice.walk import Floor

_MAX_CANCELLED = 64
_ONE = arb(1)
_INDICATOR = Size(1, NOTHING, Order(_ONE))


Linear = tuple[list[mpq], mpq]
"""A linear form has the weight of each count, and a constant."""


class Sizes:
    """It bounds formulas in rounds of ``start`` rolls or more. ``floors`` gives lines in N below a form."""

    def __init__(
        self, names: Sequence[str], floors: Callable[[Sequence[mpq]], list[Floor]], start: int
    ) -> None:
        self.names, self.floors, self.start = names, floors, start

    def of(self, expr: Expr) -> Size:
        if (form := self._linear(expr)) is not None:
            return self._of_linear(form)
        match expr:
            case Add(terms):
                linear = [term for term in terms if self._linear(term) is not None]
                parts = [add(*linear), *(term for term in terms if self._linear(term) is None)]
                return reduce(self._sum, sorted(map(self.of, parts), key=lambda size: -size.sign))
            case Mul():
                return self._product(expr)
            case Pow(base, exponent) if not variables(exponent):
                if (e := evaluate(exponent, {})).denominator == 1:
                    return self._fixed_power(base, int(e))
                return self._root(base, e)
            case Pow(base, exponent) if not variables(base):
                return self._exponential(evaluate(base, {}), exponent)
            case Pow():
                return self._varying_power(expr)
            case Var():  # a pattern
                return _INDICATOR
            case Call(name, args) if name in COMPARISONS:
                for side in args:
                    self.of(side)  # so that it has no pole
                return _INDICATOR
            case Call("abs", (x,)):
                return self.of(x)._replace(sign=1)
            case Call("min" | "max" as name, args):
                return reduce(partial(self._extreme, 1 if name == "max" else -1), map(self.of, args))
            case Call("sqrt", (x,)):
                return self._root(x, mpq(1, 2))
            case Call("floor" | "ceil", (x,)):
                size = self.of(x)
                return Size(size.sign, NOTHING, join(size.high, Order(_ONE), self.start, apart=False))
            case Call("log", (x,)) if (size := self.of(x)).sign > 0 and size.low.c > 0 and size.high:
                slopes = (abs(c.log()) + abs(d) + abs(b.log()) for c, d, b in (size.low, size.high))
                return Size(0, NOTHING, Order(reduce(arb.max, slopes), 1).up())  # since log N < N
            case Call("exp", (x,)) if (size := self.of(x)).sign < 0:
                return _INDICATOR
            case Call("exp", (x,)) if (high := self.of(x).high) and high.d <= 1 and high.b <= 1:
                return Size(
                    1, NOTHING, (Order(_ONE, 0, high.c.exp()) if high.d > 0 else Order(high.c.exp())).up()
                )
            case Call():
                return self._call(expr)
        raise _undecided(expr)

    def _linear(self, expr: Expr) -> Linear | None:
        if not variables(expr):
            return [mpq(0)] * len(self.names), evaluate(expr, {})
        match expr:
            case Var(name) if name == "N" or name in self.names:
                return [mpq(int(name in (face, "N"))) for face in self.names], mpq(0)
            case Add(terms):
                forms = [form for term in terms if (form := self._linear(term))]
                if len(forms) == len(terms):
                    columns = zip(*(w for w, _ in forms), strict=True)
                    return [sum(x, mpq(0)) for x in columns], sum((c for _, c in forms), mpq(0))
            case Mul(factors):
                varying, *others = (factor for factor in factors if variables(factor))
                if not others and (form := self._linear(varying)):
                    scale = evaluate(mul(*(factor for factor in factors if factor is not varying)), {})
                    return [w * scale for w in form[0]], form[1] * scale
        return None

    def _lines(self, form: Linear, side: int) -> list[Floor]:
        """Return lines below ``side`` times the form."""
        return [(a + side * form[1], b) for a, b in self.floors([side * w for w in form[0]])]

    def _of_linear(self, form: Linear) -> Size:
        sign, lows, highs, n = 0, [NOTHING], [], self.start
        for side in 1, -1:
            reaches = []
            for a, b in self._lines(form, side):
                if b >= 0 and a + b * n >= 0:
                    sign = sign or side
                    lows.append(Order(to_ball(b + min(a, mpq(0)) / n if b else a), int(b > 0)).down())
                reach = (
                    Order(to_ball(-b - min(a, mpq(0)) / n), 1)
                    if b < 0
                    else Order(to_ball(max(-a - b * n, mpq(0))))
                )
                reaches.append(reach.up())
            highs.append(min(reaches, key=Order.rank))
        if any(form[0]):
            step = _step(form)
            lows.append(Order(to_ball(min(form[1] % step, -form[1] % step))).down())
        return Size(sign, max(lows, key=Order.rank), join(highs[0], highs[1], n, apart=True))

    def _sum(self, x: Size, y: Size) -> Size:
        high = join(x.high, y.high, self.start, apart=x.sign * y.sign < 0)
        if x.sign == y.sign != 0:
            return Size(x.sign, max(x.low, y.low, key=Order.rank), high)
        for large, small in (x, y), (y, x):
            share = small.high and small.high.share(large.low, self.start)
            if share is not None and share <= 1:
                return Size(large.sign, large.low.times(Order(1 - share)).down(), high)
        return Size(0, NOTHING, high)

    def _extreme(self, way: int, x: Size, y: Size) -> Size:
        """Bound the greater of two formulas, or the less if ``way`` is -1."""
        either = x.union(y, self.start)
        if outer := [size for size in (x, y) if size.sign == way]:
            return Size(way, max((size.low for size in outer), key=Order.rank), either.high)
        if x.sign == y.sign != 0:
            return either._replace(high=min(filter(None, (x.high, y.high)), key=Order.rank, default=None))
        return either

    def _is_whole(self, expr: Expr) -> bool:
        form = self._linear(expr)
        return form is not None and all(x.denominator == 1 for x in (*form[0], form[1]))

    def _whole(self, expr: Expr) -> Linear:
        if (form := self._linear(expr)) is None or not self._is_whole(expr):
            raise _undecided(expr)
        return form

    def _exponential(self, base: mpq, exponent: Expr) -> Size:
        form = self._whole(exponent)
        if not base:
            if self._of_linear(form).sign <= 0:
                raise _undecided(Pow(Num(base), exponent))
            return Size(1, NOTHING, Order(_ONE))
        way, ball = (1, to_ball(abs(base))) if abs(base) >= 1 else (-1, to_ball(1 / abs(base)))
        lows, highs = (
            [
                Order(ball ** to_ball(side * a), 0, ball ** to_ball(side * b))
                for a, b in self._lines(form, side * way)
            ]
            for side in (1, -1)
        )
        low, high = max(map(Order.down, lows), key=Order.rank), min(map(Order.up, highs), key=Order.rank)
        return Size(int(base > 0), low, high)

    def _holds(self, expr: Expr) -> bool:
        """Tell whether this is a linear form that is never negative."""
        return (form := self._linear(expr)) is not None and self._of_linear(form).sign > 0

    def _fixed_power(self, base: Expr, e: int) -> Size:
        if e < 0 and isinstance(base, Call) and base.name == "factorial" and not self._holds(base.args[0]):
            self._whole(base.args[0])
            return Size(1, NOTHING, Order(_ONE))  # 0 at the poles of the factorial
        size = self.of(base)
        if e < 0 and not size.low.c > 0:
            size = size._replace(low=Order(to_ball(gap(base))).down())
        return _power(size, e, base)

    def _root(self, base: Expr, e: mpq) -> Size:
        """Bound a fractional power. Its degrees in N are rounded outward."""
        if (size := self.of(base)).sign <= 0:
            raise _undecided(base)
        share = to_ball(abs(e))

        def raised(x: Order, way: int) -> Order:
            return Order(x.c**share, way * int(way * x.d * abs(e) // 1), x.b**share) if x.c > 0 else NOTHING

        size = Size(1, raised(size.low, 1).down(), size.high and raised(size.high, -1).up())
        return size if e > 0 else _power(size, -1, base)

    def _varying_power(self, expr: Pow) -> Size:
        """A power keeps to one side of 1 if its base does, and its exponent keeps its sign."""
        base, way = self.of(expr.base), self._of_linear(self._whole(expr.exponent)).sign
        if way <= 0 and not base.low.c > 0:
            raise _undecided(expr)
        most = base.high and base.high.most(self.start)
        side = 1 if base.low.least(self.start) >= 1 else -1 if most is not None and most <= 1 else 0
        if not side * way:
            raise _undecided(expr)
        return Size(int(base.sign > 0), *((Order(_ONE), None) if side == way else (NOTHING, Order(_ONE))))

    def _call(self, expr: Call) -> Size:
        x, count = expr.args[0], expr.args[-1]
        if expr.name not in PRODUCTS:
            raise _undecided(expr)
        if not variables(count):
            if (product := written_out(expr)) is None:
                raise _undecided(expr)
            return self.of(product)
        self._whole(count)
        if expr.name == "binomial" and self._of_linear(top := self._whole(x)).sign > 0:
            low, parts = NOTHING, (count, minus(x, count))
            if all(map(self._holds, parts)):  # at least 1, and at least x away from the ends of its row
                inner = all(self._holds(minus(part, ONE)) for part in parts)
                low = self._of_linear(top).low if inner else Order(_ONE)
            return Size(1, low, self._exponential(mpq(2), x).high)
        first = {"factorial": ONE, "rising": x, "falling": add(minus(x, count), ONE)}.get(expr.name)
        if first is not None and self._holds(count):
            if self._holds(first):
                # 11 m! >= 4^m, and rising(first, m) is at least m! if first >= 1, else first * (m - 1)!.
                least = self.of(first).low.least(self.start)
                scale = Order(_ONE / 11 if least >= 1 else least / 44)
                return Size(1, self._exponential(mpq(4), count).low.times(scale).down(), None)
            if self._linear(first) is not None:
                return Size(0, NOTHING, None)
        raise _undecided(expr)

    def _product(self, expr: Mul) -> Size:
        """Factors that grow are set against the divisors that grow with them."""
        size = reduce(Size.times, map(self.of, expr.factors))
        if size.high and size.high.most(self.start) is not None:
            return size
        powers = factored(expr)
        with suppress(UndecidedError):
            for _ in range(_MAX_CANCELLED):
                bottoms = (x for x, e in powers.items() if e < 0 and variables(x))
                if not (step := next(filter(None, (self._cancel(x, powers) for x in bottoms)), None)):
                    break
                powers.update(step)
            high = reduce(Size.times, (self.of(power(x, e)) for x, e in powers.items()), self.of(ONE)).high
            if high and (not size.high or high.rank() < size.high.rank()):
                return size._replace(high=high)
        return size

    def _cancel(self, bottom: Expr, powers: Powers) -> Powers | None:
        """Find a change of exponents that takes out this divisor, and makes the product no smaller."""
        for top in (x for x, e in powers.items() if e > 0 and variables(x)):
            if (bound := self._quotient(top, bottom)) is not None:
                e = min(powers[top], -powers[bottom])
                return factored(power(mul(bound, bottom, power(top, -1)), e))
        if isinstance(bottom, Add) and {self.of(term).sign for term in bottom.terms} in ({1}, {-1}):
            for term in bottom.terms:  # the sum is no smaller than a term, and a whole x than its powers
                parts = factored(term)
                for x, e in parts.items():
                    if variables(x) and 0 < powers[x] < e and isinstance(x, Var):
                        parts[x] = powers[x]
                varying = [x for x in parts if variables(x)]
                sound = (0 < e <= powers[x] if x in varying else evaluate(x, {}) for x, e in parts.items())
                if varying and all(sound):
                    return Counter({x: -e for x, e in parts.items()} | {bottom: 1})
        return None

    def _quotient(self, top: Expr, bottom: Expr) -> Expr | None:
        """Find a formula that is no smaller in size than ``top / bottom``."""
        match top, bottom:
            case Call("factorial", (x,)), Call("factorial", (y,)):
                if self._holds(x) and self._holds(rest := minus(y, x)):
                    return power(Call("factorial", (rest,)), -1)
            case Call(name, (x, m)), Call(other, (y, n)) if name == other and name in PRODUCTS and m == n:
                rises = name == "rising" or (self._is_whole(x) and self._holds(minus(y, m)))
                if rises and all(map(self._holds, (m, x, minus(y, x)))):
                    return ONE
        above, below = self._linear(top), self._linear(bottom)
        if above is None or below is None or not any(below[0]):
            return None
        sign, low, _ = self._of_linear(below)
        if not (sign and (least := low.least(self.start)) > 0):
            return None
        ratio = max((abs(u / v) for u, v in zip(above[0], below[0], strict=True) if v), default=0) or mpq(1)
        for scale in ratio, ratio * len(self.names), sum(map(abs, above[0])) * len(self.names) / _step(below):
            # If |top| <= scale |bottom| + excess, the quotient is at most scale + excess / least.
            excess = mpq(0)
            for side in 1, -1:
                margin = self._linear(add(mul(num(sign * scale), bottom), mul(num(side), top)))
                assert margin is not None
                if not (lines := [a + b * self.start for a, b in self._lines(margin, 1) if b >= 0]):
                    break
                excess = max(excess, -max(lines))
            else:
                mantissa, exponent = (to_ball(excess) / least).upper().man_exp()
                return num(scale + int(mantissa) * mpq(2) ** int(exponent))
        return None


def _step(form: Linear) -> mpq:
    """The values of a form that varies are its constant plus multiples of this."""
    return mpq(gcd(*(w.numerator for w in form[0])), lcm(*(w.denominator for w in form[0])))


def _power(size: Size, e: int, base: Expr) -> Size:
    if abs(e) > MAX_INDEX:
        raise LimitError("an exponent passes the limit of 10^18")
    sign = size.sign if e % 2 else 1
    if e >= 0:
        return Size(sign, size.low.power(e).down(), size.high and size.high.power(e).up())
    if not size.low.c > 0:
        raise UndecidedError(f"it cannot be ruled out that {quoted(plain(base))} is 0 in some round")
    return Size(sign, size.high.power(e).down() if size.high else NOTHING, size.low.power(e).up())


def _undecided(expr: Expr) -> UndecidedError:
    return UndecidedError(f"no bound is known for {quoted(plain(expr))} in long rounds")
