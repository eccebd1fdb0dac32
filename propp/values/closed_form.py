"""Closed forms while they are being built: sums of products of constants, with coefficients in Q(p)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

import gmpy2
from flint import fmpq, fmpz
from gmpy2 import mpq

from propp.base.numbers import to_fmpq, to_mpq
from propp.formula.printing import SYMPY
from propp.formula.tree import Call, Expr, Mul, Num, Pow, Var, add, mul, nodes, num, power
from propp.hyperterm.term import Expansion
from propp.plan.budget import remembered
from propp.poly.ratfun import MAX_FACTORING_DEGREE, P, RatFun
from propp.values.constants import parse_constant

Coefficient: TypeAlias = RatFun | fmpq | int


def function_of_p(expr: Expr) -> RatFun:
    return RatFun.sum(term.rational for term in Expansion({"p": RatFun.of(P)}).terms(expr))


def _is_of_p(expr: Expr) -> bool:
    """Whether it is a rational function of p."""
    return not any(
        isinstance(x, Call)
        or (isinstance(x, Var) and x.name != "p")
        or (isinstance(x, Pow) and not (isinstance(x.exponent, Num) and x.exponent.value.denominator == 1))
        for x in nodes(expr)
    )


def _factors(expr: Expr, times: int = 1) -> Iterator[tuple[Expr, int]]:
    """With products and whole powers taken apart."""
    match expr:
        case Mul(factors):
            for factor in factors:
                yield from _factors(factor, times)
        case Pow(base, Num(exponent)) if exponent.denominator == 1:
            yield from _factors(base, times * int(exponent))
        case _:
            yield expr, times


def _number(expr: Expr) -> mpq | None:
    value = function_of_p(expr).constant() if _is_of_p(expr) else None
    return None if value is None else to_mpq(value)


def _split_square(x: RatFun) -> tuple[RatFun, RatFun]:
    """s > 0 and r, free of the squares that are easy to find, with ``x = s^2 r``. Signs are for p near 1."""
    x = x.factored()
    outside, inside = fmpq(1, x.unit.q), fmpz(1 if x.unit > 0 else -1)
    for prime, e in abs(x.unit.p * x.unit.q).factor(trial_limit=10**4):
        if prime.is_square():
            prime, e = prime.isqrt(), 2 * e
        outside, inside = outside * prime ** (e // 2), inside * prime ** (e % 2)
    square = RatFun(outside, {f: e // 2 for f, e in x.factors.items()})
    near_one = RatFun.product(
        RatFun(1 if f.subs({"p": 1}).leading_coefficient() > 0 else -1) ** e for f, e in square.powers()
    )
    return square * near_one, RatFun(inside, {f: e % 2 for f, e in x.factors.items()})


def _rank(atom: Expr) -> tuple[int, str]:
    early = isinstance(atom, Call) and atom.name == "sqrt"
    return 0 if early else 1 if isinstance(atom, Pow) else 2 if isinstance(atom, Var) else 3, SYMPY.text(atom)


@remembered(4096)
def multiply_names(left: str, right: str) -> tuple[RatFun, str]:
    """The product of two constants, as a coefficient and a constant."""
    atoms: Counter[Expr] = Counter()
    roots: dict[mpq, mpq] = {}
    for factor, times in (pair for name in (left, right) for pair in _factors(parse_constant(name))):
        match factor:
            case Pow(base, exponent) if (q := _number(base)) and q > 0 and (e := _number(exponent)):
                roots[q] = roots.get(q, 0) + e * times
            case _ if factor != num(1):
                atoms[factor] += times
    radicand, whole = RatFun(1), RatFun(1)
    for atom in list(atoms):
        if isinstance(atom, Call) and atom.name == "sqrt" and _is_of_p(atom.args[0]):
            radicand *= function_of_p(atom.args[0]) ** atoms.pop(atom)
    for q, e in roots.items():
        whole *= RatFun(to_fmpq(q)) ** int(e // 1)
        if e.denominator == 2:
            radicand *= RatFun(to_fmpq(q))
        elif e.denominator > 2:
            atoms[Pow(Num(q), Num(e % 1))] = 1
    scale, radicand = _split_square(radicand)
    if radicand != 1:
        atoms[Call("sqrt", (spelled(radicand),))] = 1
    return scale * whole, SYMPY.text(mul(*(power(atom, atoms[atom]) for atom in sorted(atoms, key=_rank))))


def spelled(x: RatFun) -> Expr:
    """A function of p in factors, with 1 - p rather than p - 1. A very long numerator stays whole."""
    x = x.factored() if x.rest.total_degree() <= MAX_FACTORING_DEGREE else x
    e = next((e for f, e in x.powers() if f == P - 1), 0)
    tails = add(num(1), mul(num(-1), Var("p")))
    return mul((x / RatFun.of(1 - P) ** e).expr(), power(tails, e))


def ordered_sum(pairs: Iterable[tuple[Expr, str]]) -> Expr:
    """The sum of coefficient times constant: constants before the rational part, a plus sign first."""
    terms = [mul(c, parse_constant(name)) for c, name in sorted(pairs, key=lambda pair: pair[1] == "1")]
    leads = [t.factors[0] if isinstance(t, Mul) else t for t in terms]
    first = next((i for i, lead in enumerate(leads) if not isinstance(lead, Num) or lead.value > 0), 0)
    return add(*terms[first : first + 1], *terms[:first], *terms[first + 1 :])


class Form:
    """``sum(coefficient * constant)``, by the constants' names. The rational part has the name "1"."""

    def __init__(self, parts: Mapping[str, RatFun]) -> None:
        self.parts = {name: c for name, c in parts.items() if c}

    @staticmethod
    def of(x: "Form | Coefficient") -> "Form":
        return x if isinstance(x, Form) else Form({"1": RatFun.of(x)})

    @staticmethod
    def atom(expr: Expr) -> "Form":
        return Form({SYMPY.text(expr): RatFun(1)})

    @staticmethod
    def sum(forms: Iterable["Form"]) -> "Form":
        groups: dict[str, list[RatFun]] = {}
        for form in forms:
            for name, c in form.parts.items():
                groups.setdefault(name, []).append(c)
        return Form({name: RatFun.sum(group) for name, group in groups.items()})

    def __add__(self, other: "Form | Coefficient") -> "Form":
        return Form.sum((self, Form.of(other)))

    def __sub__(self, other: "Form | Coefficient") -> "Form":
        return self + Form.of(other) * -1

    def __mul__(self, other: "Form | Coefficient") -> "Form":
        return Form.sum(
            Form({name: a * b * scale})
            for left, a in self.parts.items()
            for right, b in Form.of(other).parts.items()
            for scale, name in [multiply_names(left, right)]
        )

    def __truediv__(self, other: Coefficient) -> "Form":
        return self * RatFun.of(other) ** -1

    def rational(self) -> RatFun | None:
        return self.parts.get("1", RatFun(0)) if self.parts.keys() <= {"1"} else None

    def number(self) -> fmpq | None:
        value = self.rational()
        return None if value is None else value.constant()

    def expr(self) -> Expr:
        return ordered_sum((spelled(c), name) for name, c in self.parts.items())


PI = Form.atom(Var("pi"))
CATALAN = Form.atom(Var("Catalan"))


def call(name: str, *args: Form | Coefficient) -> Form:
    return Form.atom(Call(name, tuple(Form.of(arg).expr() for arg in args)))


def sqrt(x: RatFun) -> Form:
    return Form.of(0) if not x else Form.of(1) * Form.atom(Call("sqrt", (spelled(x),)))


def rational_power(x: RatFun, exponent: fmpq) -> Form:
    """A power of a positive x, with the whole part of the exponent taken out."""
    whole, part = x ** int(exponent.floor()), exponent - exponent.floor()
    if part.q <= 2:
        return sqrt(x) * whole if part else Form.of(whole)
    if x.constant() is not None:
        (top, exact), (bottom, also) = (gmpy2.iroot(int(n), int(part.q)) for n in (x.unit.p, x.unit.q))
        if exact and also:
            return Form.of(whole * to_fmpq(mpq(top, bottom)) ** int(part.p))
    return Form.atom(Pow(spelled(x), Num(to_mpq(part)))) * whole


def log(x: Form | Coefficient) -> Form:
    """The logarithm; that of a rational is a multiple of log(r), with r > 1 and no perfect power."""
    r = Form.of(x).number()
    if r is None:
        return call("log", x)
    if r <= 1:
        return log(1 / r) * -1 if r < 1 else Form.of(0)
    for degree in range(2, r.p.bit_length() + 1) if gmpy2.is_power(int(r.p)) else ():
        if gmpy2.is_prime(degree) and (root := rational_power(RatFun(r), fmpq(1, degree)).number()):
            return log(root) * degree
    return call("log", r)


_ANGLES = {fmpq(0): fmpq(0), fmpq(1, 3): fmpq(1, 6), fmpq(1): fmpq(1, 4), fmpq(3): fmpq(1, 3)}


def atan(x: Form) -> Form:
    """The arc tangent of x >= 0, as a multiple of pi where the square of x shows that it is one."""
    square = (x * x).number()
    return PI * _ANGLES[square] if square is not None and square in _ANGLES else call("atan", x)


def cos_pi(turn: fmpq) -> Form:
    """cos(pi * turn)."""
    turn = abs(turn - 2 * ((turn + 1) / 2).floor())
    if 2 * turn > 1:
        return cos_pi(1 - turn) * -1
    squares = {angle: 1 / (1 + tangent) for tangent, angle in _ANGLES.items()} | {fmpq(1, 2): fmpq(0)}
    return sqrt(RatFun(squares[turn])) if turn in squares else call("cos", PI * turn)


def polylog(order: int, x: Form | Coefficient) -> Form:
    return call("zeta", order) if Form.of(x).number() == 1 else call("polylog", order, x)


def dilog(x: Form) -> Form:
    if x.number() == fmpq(1, 2):
        return PI * PI / 12 - log(2) * log(2) / 2
    return PI * PI / -12 if x.number() == -1 else call("polylog", 2, x)
