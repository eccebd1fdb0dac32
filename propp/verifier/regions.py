"""A formula far out in one direction of the (n, k) plane, as a sum of independent products."""

from collections import Counter
from collections.abc import Iterable
from math import gcd, prod
from typing import NamedTuple

from flint import fmpq

from propp.errors import LimitError
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, Var
from propp.plan.budget import remembered
from propp.verifier.ratfun import LETTERS, ONE, Frac, K, N, P, Refuted, factors, past_roots, require

_MAX_PRODUCT = 20_000


Symbols = frozenset[tuple[tuple[fmpq, fmpq, fmpq | Frac], int]]


@remembered(512)
def _merged(left: Symbols, right: Symbols) -> Symbols:
    exponents = Counter(dict(left))
    exponents.update(dict(right))
    return frozenset((symbol, e) for symbol, e in exponents.items() if e)


class Shape(NamedTuple):
    """``by_k^k * by_n^n * prod(rising(c, a k + b n)^e)``, listed as ``((a, b, c), e)``.

    c is a Frac only if it holds a parameter.
    """

    by_k: Frac = ONE
    by_n: Frac = ONE
    symbols: Symbols = frozenset()

    def times(self, other: "Shape") -> "Shape":
        if self is PLAIN or other is PLAIN:
            return other if self is PLAIN else self
        return Shape(self.by_k * other.by_k, self.by_n * other.by_n, _merged(self.symbols, other.symbols))

    def power(self, e: int) -> "Shape":
        if e == 1:
            return self
        return Shape(self.by_k**e, self.by_n**e, frozenset((s, f * e) for s, f in self.symbols))


Combination = dict[Shape, Frac]
PLAIN = Shape()


class _Pole(Refuted):
    """Has no value, but its reciprocal is 0."""


def plain(x: Frac) -> Combination:
    return {PLAIN: x} if x else {}


def total(parts: Iterable[Combination]) -> Combination:
    result: Combination = {}
    for part in parts:
        for shape, x in part.items():
            result[shape] = result[shape] + x if shape in result else x
    return {shape: x for shape, x in result.items() if x}


def scaled(part: Combination, weight: Frac) -> Combination:
    return {shape: x * weight for shape, x in part.items()} if weight else {}


def _product(left: Combination, right: Combination) -> Combination:
    if len(left) * len(right) > _MAX_PRODUCT // 10:
        raise LimitError("a formula multiplies out to too many terms")
    if len(left) == len(right) == 1:
        ((a, x),), ((b, y),) = left.items(), right.items()
        return {a.times(b): x * y}
    return total({a.times(b): x * y} for a, x in left.items() for b, y in right.items())


def _keeps_its_sign(x: Frac) -> bool:
    """Whether its top is in n alone, and plainly has no zero at n >= 0. A long one is slow to factor."""
    return (
        not (x.has(0) or x.generic()) and len({c > 0 for c in x.top.coeffs()}) == 1 and bool(x.top(0, 0, 0))
    )


def _power(part: Combination, e: int) -> Combination:
    return {shape if shape is PLAIN else shape.power(e): x**e for shape, x in part.items()}


@remembered(512)
def rising(x: Frac, count: int) -> Frac:
    if abs(count) > _MAX_PRODUCT:
        raise LimitError(f"a product has more than {_MAX_PRODUCT} factors")
    if count < 0:
        return rising(x + count, -count) ** -1
    half = count // 2
    return rising(x, half) * rising(x + half, count - half) if half else x if count else ONE


@remembered(64)
def _gauss(slope: int, seed: fmpq) -> Shape:
    """``rising(seed, slope n)``. On a line, Gauss's multiplication formula makes the symbols independent."""
    size, first = abs(slope), seed if slope > 0 else 1 - seed
    symbols = frozenset(((fmpq(0), fmpq(1), (first + j) / size), 1) for j in range(size))
    return Shape(ONE, Frac.of(slope) ** size, symbols).power(1 if slope > 0 else -1)


class Region:
    """Evaluates formulas far out along ``k = slope * n``; or, with no slope, formulas in n alone.

    A result holds wherever each of ``conditions`` is nonzero and, if linear, has the sign that it has here.
    """

    def __init__(self, slope: fmpq | None = None, p: Frac = P) -> None:
        self.slope, self.p = slope, p
        self.conditions: list[Frac] = []
        self._seeds: dict[tuple[fmpq, fmpq, fmpq], fmpq] = {}
        self._open_seeds: dict[tuple[int, int, Frac], Frac] = {}

    def start(self) -> int:
        return past_roots(self.conditions)

    def value(self, expr: Expr, n: Frac = N, k: Frac = K) -> Combination:
        try:
            return self._walk(expr, {"k": k, "n": n, "p": self.p})
        except _Pole as pole:
            raise Refuted(str(pole)) from None

    def _rational(self, expr: Expr, at: dict[str, Frac]) -> Frac:
        part = self.value(expr, at["n"], at["k"])
        require(part.keys() <= {PLAIN}, "a formula is not hypergeometric")
        return part.get(PLAIN, Frac(0))

    def _walk(self, expr: Expr, at: dict[str, Frac]) -> Combination:
        match expr:
            case Num(number):
                return plain(Frac.of(number))
            case Var(name):
                return plain(at[name] if name in at else LETTERS[name])
            case Add(terms):
                return total(self.value(term, at["n"], at["k"]) for term in terms)
            case Mul(parts):
                product, pole = plain(ONE), None
                for part in parts:
                    try:
                        product = _product(product, self._walk(part, at))
                    except _Pole as error:
                        pole = error
                if pole:
                    raise pole if product else Refuted(str(pole))
                return product
            case Pow(base, exponent):
                k, n, one = self._whole(self._rational(exponent, at))
                if k or n:
                    x = self._rational(base, at)
                    require(x and not x.has(0) and not x.has(1), "a power is not hypergeometric")
                    return {Shape(x**k, x**n): x**one}
                return self._raised(base, one, at)
            case Call(name, args):
                x, count = self._rational(args[0], at), self._rational(args[-1], at)
                if self.slope is not None:
                    return self._call(name, x, count)
                found, conditions = _call_on_a_line(name, x, count)
                self.conditions += conditions
                return found

    def _raised(self, base: Expr, e: int, at: dict[str, Frac]) -> Combination:
        try:
            part = self._walk(base, at) if e else self.value(base, at["n"], at["k"])
        except _Pole:
            if e > 0:
                raise
            return {}
        if e < 0:
            require(len(part) == 1, "a formula divides by zero, or by a sum of unlike terms")
            self.conditions += [f for x in part.values() if not _keeps_its_sign(x) for f in factors(x.top)]
        if e and len(part) < 2:
            return _power(part, e)
        result = plain(ONE)
        for _ in range(e):
            result = _product(result, part)
        return result

    @staticmethod
    def _whole(x: Frac) -> list[int]:
        require(x.bottom.is_one(), "a count or an exponent is not whole")
        return [int(c) for c in x.linear()]

    def _positive(self, x: Frac) -> bool:
        k, n, one = x.linear()
        if k or n:
            self.conditions.append(x)
        return next((c > 0 for c in (k * (self.slope or 0) + n, k, one) if c), False)

    def _call(self, name: str, x: Frac, count: Frac) -> Combination:
        self._whole(count)
        if name == "binomial" and not self._positive(count + 1):
            return {}
        part = self._rising(ONE if name == "factorial" else x if name == "rising" else x - count + 1, count)
        return _product(part, _power(self._rising(ONE, count), -1)) if name == "binomial" else part

    def _rising(self, x: Frac, count: Frac) -> Combination:
        k, n, one = self._whole(count)
        if not (k or n):
            product = rising(x + min(one, 0), abs(one))
            if one < 0 and not product:
                raise _Pole("a formula takes the factorial of a negative number")
            self.conditions += factors(product.top) if one < 0 else []
            return plain(product ** (-1 if one < 0 else 1))
        if x.generic():
            offset = x.at(Frac(0), Frac(0))
            a, b, _ = self._whole(x - offset)
            above, below = self._open(offset, a + k, b + n), self._open(offset, a, b)
            return scaled(_product(above, _power(below, -1)), rising(x + count - one, one))
        signs = (self._positive(x), self._positive(x + count)) if x.bottom.is_one() else (True, True)
        if signs == (True, False):
            raise _Pole("a formula takes the factorial of a negative number")
        if signs == (False, False):
            sign = Frac(-1)
            return _product({Shape(sign**k, sign**n): sign**one}, self._rising(ONE - x - count, count))
        return _product(self._gamma(x + count), _power(self._gamma(x), -1)) if signs[0] else {}

    def _open(self, x: Frac, k: int, n: int) -> Combination:
        """``rising(x, k K + n N)`` for an x that holds a parameter, where nothing is 0 or has a pole.

        ``rising(x, -m) = (-1)^m/rising(1 - x, m)`` and Gauss's formula leave symbols ``rising(c, t)``, where
        t has coprime multipliers, the first positive. Of the c that differ by whole numbers, one is kept.
        """
        size, sign = gcd(k, n), 1 if (k, n) > (0, 0) else -1
        if not size:
            return plain(ONE)
        if size > _MAX_PRODUCT:
            raise LimitError("a multiplier in a factorial is too large")
        a, b, base = k // size * sign, n // size * sign, Frac(size * sign) ** size
        symbols, weight = [], ONE
        for j in range(size):
            c = ((x if sign > 0 else ONE - x) + j) * fmpq(1, size)
            seed = c - (c.constant_term().ceil() - 1)
            if self.slope is not None:
                seed = self._open_seeds.setdefault((a, b, seed), c)
            shift = int((c - seed).number())
            symbols.append(((fmpq(a), fmpq(b), seed), 1))
            weight *= rising(seed + K * a + N * b, shift) * rising(seed, shift) ** -1
        return _power({Shape(base**a, base**b, frozenset(symbols)): weight}, sign)

    def _gamma(self, x: Frac) -> Combination:
        """Gamma(x), over a constant that depends only on the fractional part of x."""
        k, n, one = x.linear()
        require(k.q == n.q == 1, "a factorial is not hypergeometric")
        if abs(n) > _MAX_PRODUCT:
            raise LimitError("a multiplier in a factorial is too large")
        seed = one - one.ceil() + 1
        if self.slope is not None and (k or n):  # identities in the plane need only shifts of one symbol
            seed = self._seeds.setdefault((k, n, seed), one)
            shape = Shape(symbols=frozenset({((k, n, seed), 1)}))
        else:
            shape = _gauss(int(n), seed)
        return {shape: rising(x + (seed - one), int(one - seed))}


@remembered(256)
def _call_on_a_line(name: str, x: Frac, count: Frac) -> tuple[Combination, list[Frac]]:
    """Without a slope, no call depends on those before it."""
    region = Region()
    return region._call(name, x, count), region.conditions


def at_index(shape: Shape, x: Frac, n: int) -> Frac:
    """A product in n alone, at one n."""
    symbols = (rising(Frac.of(c), n) ** e for (_, _, c), e in shape.symbols)
    return prod(symbols, start=x.at(K, Frac(n)) * shape.by_n**n)


def falls(shape: Shape, x: Frac, than: int, variable: int) -> int | None:
    """An n from which a product is smaller than ``v^than`` as the variable v grows, if there is one.

    ``than = -1`` asks for a convergent series. So where the terms alternate they need only tend to 0: in size
    they are monotone in the end, and Leibniz's test applies.
    A base that depends on p is taken to be below 1 in size: the theorem says so.
    """
    symbols = [((k, n, c), e) for (k, n, c), e in shape.symbols if not isinstance(c, Frac)]
    if len(symbols) < len(shape.symbols):
        return None
    if balance := sum(e * symbol[variable] for symbol, e in symbols):
        return 0 if balance < 0 else None
    moving = [(int(symbol[variable]), symbol, e) for symbol, e in symbols if symbol[variable]]
    base = prod((Frac(a) ** (a * e) for a, _, e in moving), start=shape.by_n if variable else shape.by_k)
    if base.generic() or abs(base.number()) != 1:
        return 0 if base.generic() or abs(base.number()) < 1 else None
    than = 0 if base.number() == -1 else than
    excess = sum((e * (c + fmpq(a - 1, 2)) for a, (_, _, c), e in moving), fmpq(x.degree(variable) - than))
    rate = 0 if variable else sum(e * b for _, (_, b, _), e in moving)
    return max(0, int((excess / -rate).floor()) + 1) if rate < 0 else 0 if rate == 0 > excess else None
