"""This module expands a formula into a sum of hypergeometric terms in k and n, no two of them similar.

The terms are formal: they agree with the formula, and obey their shift quotients, away from the zeros of
the polynomials that the expansion lists as its ``hazards``.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

from flint import fmpq, fmpz, fmpz_mpoly

from propp.base.numbers import quoted, to_fmpq, to_mpq
from propp.errors import LimitError, NotHypergeometricError, UndefinedError
from propp.formula.exact import evaluate
from propp.formula.printing import plain
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, Var, mul, power
from propp.plan.budget import remembered
from propp.poly.ratfun import MAX_DEGREE, NAMES, PARAMETERS, K, N, RatFun, is_generic, linear_parts

MAX_UNLIKE_TERMS = 200
MAX_SLOPE = 200
_ONE = RatFun(1)


class Linear(NamedTuple):
    """The form is ``k * K + n * N + constant`` with whole slopes, plus ``free`` times the parameters."""

    k: int
    n: int
    constant: fmpq
    free: tuple[fmpq, ...] = ()

    def plus(self, other: "Linear | int", times: int = 1) -> "Linear":
        k, n, constant, free = other if isinstance(other, Linear) else (0, 0, fmpq(other), ())
        if free:
            free = tuple(x + times * y for x, y in zip_longest(self.free, free, fillvalue=fmpq(0)))
        free = self.free if not free else free if any(free) else ()
        return Linear(self.k + times * k, self.n + times * n, self.constant + times * constant, free)

    def at(self, n: int) -> fmpq:
        """Return the value at this n and k = 0, for a form without parameters."""
        return self.n * n + self.constant

    def over(self, divisor: int) -> "Linear":
        """Divide a form that is free of k and n by an integer."""
        return Linear(0, 0, self.constant / divisor, tuple(x / divisor for x in self.free))

    def _scale(self) -> fmpz:
        return reduce(fmpz.lcm, (x.q for x in self.free), self.constant.q)

    def poly(self) -> fmpz_mpoly:
        """Return the form times the common denominator of its coefficients."""
        scale = self._scale()
        plain = (self.k * K + self.n * N) * scale + (self.constant * scale).p
        return sum((x * (c * scale).p for x, c in zip(PARAMETERS, self.free, strict=False)), plain)

    def ratfun(self) -> RatFun:
        return RatFun.of(self.poly()) * fmpq(1, self._scale())


def rising(x: RatFun, count: int) -> RatFun:
    if abs(count) > MAX_DEGREE:
        raise LimitError(f"a product of {quoted(abs(count))} factors passes the limit of degree {MAX_DEGREE}")
    if count < 0:
        return rising(x + count, -count) ** -1
    if count < 2:
        return x if count else _ONE
    top, bottom = x.numerator(), x.denominator()
    return RatFun.product([*(RatFun.of(top + i * bottom) for i in range(count)), RatFun.of(bottom) ** -count])


class Atom(NamedTuple):
    """An atom is a call of factorial, binomial, rising or falling on linear arguments."""

    name: str
    args: tuple[Linear, ...]

    def gammas(self) -> list[tuple[Linear, int]]:
        """Return the call as a product of gamma functions, each with its exponent."""
        x, y = self.args[0], self.args[-1]
        if self.name == "rising":
            return [(x.plus(y), 1), (x, -1)]
        parts = [(x.plus(1), 1), (x.plus(y, -1).plus(1), -1), (y.plus(1), -1)]
        return parts[: {"factorial": 1, "falling": 2, "binomial": 3}[self.name]]

    def kind(self) -> object:
        """Return a key that is equal for two atoms just when one is a shift of the other."""
        return self.name, tuple(
            (x.k, x.n, x.constant - (x.constant.floor() if x.k or x.n else 0), x.free)
            for x, _ in self.gammas()
        )

    def over(self, other: "Atom") -> RatFun:
        """Return the quotient by an atom of the same kind."""
        pairs = zip(self.gammas(), other.gammas(), strict=True)
        return RatFun.product(
            rising(y.ratfun(), int(x.constant - y.constant)) ** e for (x, e), (y, _) in pairs
        )


@remembered(256)
def _quotient(atom: Atom, k: int, n: int) -> RatFun:
    return RatFun.product(rising(x.ratfun(), x.k * k + x.n * n) ** sign for x, sign in atom.gammas())


@dataclass(frozen=True)
class Term:
    """A term is ``rational * bases[0]^k * bases[1]^n * prod(atom^exponent)``. Its atoms are keyed by kind."""

    rational: RatFun
    bases: tuple[RatFun, RatFun] = (_ONE, _ONE)
    atoms: Mapping[object, tuple[Atom, int]] = field(default_factory=dict)

    def kind(self) -> object:
        """Return a key that is equal for two terms when their quotient is a rational function."""
        return self.bases, frozenset((kind, e) for kind, (_, e) in self.atoms.items())

    def is_rational(self) -> bool:
        return not self.atoms and self.bases == (_ONE, _ONE)

    def scaled(self, factor: RatFun | fmpq | int) -> "Term":
        return Term(self.rational * factor, self.bases, self.atoms)

    def __mul__(self, other: "Term") -> "Term":
        atoms = dict(self.atoms)
        parts = [self.rational, other.rational]
        for kind, (atom, e) in other.atoms.items():
            mine, exponent = atoms.pop(kind, (atom, 0))
            if mine != atom:
                parts.append(atom.over(mine) ** e)
            if exponent + e:
                atoms[kind] = mine, exponent + e
        bases = self.bases[0] * other.bases[0], self.bases[1] * other.bases[1]
        return Term(RatFun.product(parts), bases, atoms)

    def __pow__(self, exponent: int) -> "Term":
        if any(abs(e * exponent) > MAX_DEGREE for _, e in self.atoms.values()):
            raise LimitError(f"a power passes the limit of degree {MAX_DEGREE}")
        atoms = {kind: (atom, e * exponent) for kind, (atom, e) in self.atoms.items()}
        return Term(self.rational**exponent, (self.bases[0] ** exponent, self.bases[1] ** exponent), atoms)

    def over(self, other: "Term") -> RatFun:
        """Return the quotient by a term of the same kind."""
        return (other**-1 * self).rational

    def skeleton(self) -> "Term":
        return replace(self, rational=_ONE)

    def quotient(self, k: int = 0, n: int = 0) -> RatFun:
        """Return the shift quotient t(n + dn, k + dk) / t(n, k)."""
        rational = self.rational.factored()
        parts = [rational.shift(k, n), rational**-1, self.bases[0] ** k, self.bases[1] ** n]
        return RatFun.product([*parts, *(_quotient(atom, k, n) ** e for atom, e in self.atoms.values())])

    def expr(self, names: Sequence[str] = NAMES) -> Expr:
        powers = [Pow(b.expr(names), Var(v)) for b, v in zip(self.bases, names, strict=False) if b != 1]
        calls = [
            power(Call(atom.name, tuple(x.ratfun().expr(names) for x in atom.args)), e)
            for atom, e in self.atoms.values()
        ]
        return mul(self.rational.expr(names), *powers, *calls)


def collect(terms: Iterable[Term]) -> list[Term]:
    """Add up the terms that are alike, and drop those that come to zero."""
    nonzero = [term for term in terms if term.rational]
    if len(nonzero) < 2:
        return nonzero
    groups: dict[object, list[Term]] = {}
    for term in nonzero:
        groups.setdefault(term.kind(), []).append(term)
    if len(groups) > MAX_UNLIKE_TERMS:
        raise LimitError(f"the formula multiplies out to more than {MAX_UNLIKE_TERMS} unlike terms")
    sums = []
    for first, *others in groups.values():
        skeleton = first.skeleton()
        parts = (t.rational if t.atoms == first.atoms else t.over(skeleton) for t in others)
        sums.append(replace(first, rational=RatFun.sum([first.rational, *parts])))
    return [term for term in sums if term.rational]


class PoleError(UndefinedError):
    """This is raised for the factorial of a negative number, whose reciprocal is 0."""

    def __init__(self) -> None:
        super().__init__("it takes the factorial of a negative number")


class Expansion:
    """An expansion multiplies formulas out into terms, with rational functions for their variables."""

    def __init__(self, values: Mapping[str, RatFun]) -> None:
        self.values = values
        self.hazards: list[fmpz_mpoly] = []

    def terms(self, expr: Expr) -> list[Term]:
        try:
            return self._walk(expr)
        except PoleError as pole:
            raise UndefinedError(str(pole)) from None

    def _walk(self, expr: Expr) -> list[Term]:
        match expr:
            case Num(value):
                return [Term(RatFun(to_fmpq(value)))] if value else []
            case Var(name):
                return [Term(self.values[name])] if self.values[name] else []
            case Add(parts):
                return collect(term for part in parts for term in self.terms(part))
            case Mul(parts):
                return self._product(parts)
            case Pow():
                return self._power(expr)
            case Call():
                return self._call(expr)

    def _product(self, factors: Sequence[Expr]) -> list[Term]:
        product, pole = None, None
        for factor in factors:
            try:
                terms = self._walk(factor)
            except PoleError as error:
                pole = error
            else:
                product = terms if product is None else multiply(product, terms)
        if pole:
            raise UndefinedError(str(pole)) if product == [] else pole
        return product or []

    def _rational(self, expr: Expr, within: Expr) -> RatFun:
        terms = self.terms(expr)
        if not all(term.is_rational() for term in terms):
            raise _refusal(within, f"{plain(expr)} is not a rational function")
        return terms[0].rational if terms else RatFun(0)

    def _linear(self, expr: Expr, value: RatFun, within: Expr, whole: bool) -> Linear:
        if value.poles() or sum(e * f.total_degree() for f, e in value.powers()) > 1:
            raise _refusal(within, f"{plain(expr)} is not linear")
        top = value.numerator()
        k, n, constant = (fmpq(c, value.unit.q) for c in linear_parts(top))
        free = tuple(fmpq(top[x.monoms()[0]], value.unit.q) for x in PARAMETERS) if is_generic(top) else ()
        if k.q != 1 or n.q != 1 or (whole and (constant.q != 1 or free)):
            raise _refusal(within, f"{plain(expr)} is not always a whole number")
        if max(abs(k), abs(n)) > (MAX_DEGREE if isinstance(within, Pow) else MAX_SLOPE):
            raise LimitError(f"a multiplier in {quoted(plain(within))} passes the limit of {MAX_SLOPE}")
        return Linear(int(k), int(n), constant, free)

    def _power(self, expr: Pow) -> list[Term]:
        exponent = self._linear(expr.exponent, self._rational(expr.exponent, expr), expr, whole=True)
        e = int(exponent.constant)
        if exponent.k or exponent.n:
            base = self._rational(expr.base, expr)
            if not base or base.has(0) or base.has(1):
                raise _refusal(expr, "a varying exponent needs a constant base other than 0")
            return [Term(base**e, (base**exponent.k, base**exponent.n))]
        try:
            terms = self._walk(expr.base) if e else self.terms(expr.base)
        except PoleError:
            if e > 0:
                raise
            return []
        if e < 0 and len(terms) != 1:
            if terms:
                raise _refusal(expr, "it divides by a sum of unlike terms")
            raise UndefinedError("it divides by zero")
        if e == 0:
            return [Term(_ONE)]
        if len(terms) < 2:
            powers = [term**e for term in terms]
            self.hazards += powers[0].rational.poles() if e < 0 else []
            return powers
        if e >= MAX_UNLIKE_TERMS:
            raise LimitError(f"the formula multiplies out to more than {MAX_UNLIKE_TERMS} unlike terms")
        result = terms
        for _ in range(e - 1):
            result = multiply(result, terms)
        return result

    def _call(self, expr: Call) -> list[Term]:
        values = [self._rational(arg, expr) for arg in expr.args]
        count = self._linear(expr.args[-1], values[-1], expr, whole=True)
        if count.k or count.n:
            first = self._linear(expr.args[0], values[0], expr, whole=False)
            return self.special(Atom(expr.name, (first, count)[: len(values)]))
        x, m = values[0], int(count.constant)
        if x.constant() is not None:
            call = Call(expr.name, tuple(Num(to_mpq(value.unit)) for value in values))
            try:
                return self._walk(Num(evaluate(call, {})))
            except UndefinedError:
                raise PoleError from None
        if expr.name == "binomial" and m < 0:
            return []
        product = rising(x if expr.name == "rising" else x + (1 - m), m)
        self.hazards += product.poles()
        return [Term(product / rising(_ONE, m) if expr.name == "binomial" else product)]

    def special(self, atom: Atom) -> list[Term]:
        """Return the terms of a call whose last argument varies."""
        self.hazards += [x.poly() for x, _ in atom.gammas() if x.k or x.n]
        return [Term(_ONE, atoms={atom.kind(): (atom, 1)})]


def multiply(left: Sequence[Term], right: Sequence[Term]) -> list[Term]:
    if len(left) == len(right) == 1:
        return [left[0] * right[0]]
    if len(left) * len(right) > 10 * MAX_UNLIKE_TERMS:
        raise LimitError(f"the formula multiplies out to more than {MAX_UNLIKE_TERMS} unlike terms")
    return collect(a * b for a in left for b in right)


def _refusal(expr: Expr, reason: str) -> NotHypergeometricError:
    return NotHypergeometricError(f"{quoted(plain(expr))} is not hypergeometric: {reason[:200]}")
