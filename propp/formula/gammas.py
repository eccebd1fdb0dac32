"""Gamma functions are rewritten as rising factorials, so that nothing past the parser needs to know them.

``gamma(c + m) = gamma(c) * rising(c, m)`` for whole m. The constants gamma(c) must cancel in the formula.
"""

from collections.abc import Collection, Iterable
from math import lcm
from typing import TypeAlias

from gmpy2 import is_prime, mpq

from propp.errors import IrrationalError
from propp.formula.exact import evaluate
from propp.formula.linear_form import LinearForm, combination, form_expr, linear_form, linear_sum
from propp.formula.printing import plain
from propp.formula.tree import (
    MINUS_ONE,
    ONE,
    Add,
    Call,
    Expr,
    Mul,
    Num,
    Pow,
    add,
    children,
    mul,
    nodes,
    num,
    power,
    variables,
)

_MAX_DENOMINATOR = 120  # of the arguments between which relations are sought
_Constant: TypeAlias = dict[Expr, mpq]
"""A constant is a product of powers, kept as the exponent of each base."""


def factorial_for_gamma(x: Expr) -> Expr:
    return Call("factorial", (linear_sum(x, MINUS_ONE),))


def catalan(x: Expr) -> Expr:
    return mul(Call("binomial", (linear_sum(mul(num(2), x)), x)), power(linear_sum(x, ONE), -1))


def double_factorial(x: Expr) -> Expr:
    """Rewrite x!! = x (x-2) ..., which has m = ceil(x/2) factors. If x has a fixed parity, m is linear."""
    half = mul(Num(mpq(1, 2)), x)
    form = linear_form(half)
    if form is None or any((c if name else 2 * c).denominator != 1 for name, c in form.items()):
        m: Expr = Call("ceil", (half,))
        whole = Pow(ONE, x)  # has no value unless x is whole
        return mul(whole, Pow(num(2), m), Call("falling", (half, m)))
    if form.get("", mpq(0)).denominator == 1:
        m = form_expr(form)
        return mul(Pow(num(2), m), Call("factorial", (m,)))
    m = linear_sum(half, Num(mpq(1, 2)))
    return mul(Pow(num(2), m), Call("rising", (Num(mpq(1, 2)), m)))


def _gamma(x: Expr) -> Expr:
    return Call("gamma", (x,))


def _relations(q: int) -> Iterable[_Constant]:
    """Yield products that are 1, by Gauss's multiplication formula for a prime m, with pi = gamma(1/2)^2:

    ``gamma(x) gamma(x + 1/m) ... gamma(x + (m-1)/m) = (2 pi)^((m-1)/2) m^(1/2 - m x) gamma(m x)``.
    """
    for m in (m for m in range(2, q + 1) if q % m == 0 and is_prime(m)):
        for x in (mpq(j, q) for j in range(1, q // m + 1)):
            gammas = [*((x + mpq(i, m), 1) for i in range(m)), (m * x, -1), (mpq(1, 2), 1 - m)]
            powers: list[tuple[Expr, mpq]] = [(Num(mpq(2)), mpq(1 - m, 2)), (Num(mpq(m)), m * x - mpq(1, 2))]
            powers += [(_gamma(Num(c)), mpq(e)) for c, e in gammas if c != 1]
            yield combination(*(({base: e}, 1) for base, e in powers))


def _rational(constant: _Constant) -> Expr | None:
    """Return the product as a rational number, if the relations show it to be one."""
    args = [base.args[0] for base in constant if isinstance(base, Call)]
    q = lcm(2, *(int(x.value.denominator) for x in args if isinstance(x, Num)))
    rows = list(_relations(q)) if constant and q <= _MAX_DENOMINATOR else []
    while rows:
        row = rows.pop()
        if pivot := next((base for base in row if isinstance(base, Call)), None):
            constant, *rows = (
                combination((r, 1), (row, -r[pivot] / row[pivot])) if pivot in r else r
                for r in (constant, *rows)
            )
    if all(isinstance(base, Num) and e.denominator == 1 for base, e in constant.items()):
        return Num(evaluate(_product(constant), {}))
    return None


def _product(constant: _Constant) -> Expr:
    return mul(*(power(base, int(e)) for base, e in constant.items()))


class _Rewriter:
    def __init__(self, parameters: Collection[str]) -> None:
        self.parameters = parameters
        self.bases: dict[object, LinearForm] = {}

    def fractional(self, x: Expr) -> LinearForm | None:
        """Return the form of x, if it is a whole linear part plus a constant that is not whole."""
        form = linear_form(x) or {}
        if any(c.denominator != 1 for name, c in form.items() if name and name not in self.parameters):
            return None
        return (
            form if any(name in self.parameters or c.denominator != 1 for name, c in form.items()) else None
        )

    def base(self, form: LinearForm) -> LinearForm:
        """Return one c for all arguments that differ by an integer. With parameters, it is the first seen."""
        free = {name: c for name, c in form.items() if name in self.parameters}
        constant = form.get("", mpq(0))
        first = combination((free, 1), ({"": constant if free else constant % 1}, 1))
        return self.bases.setdefault((frozenset(free.items()), constant % 1), first)

    def prefer_constants(self, expr: Expr) -> None:
        """Choose constant arguments as bases, so that (a+k)!/a! is rising(a+1, k), with no spurious zero."""
        for node in nodes(expr):
            if isinstance(node, Call) and node.name == "factorial":
                form = self.fractional(add(node.args[0], ONE))
                if form and all(not name or name in self.parameters for name in form):
                    self.base(form)

    def gammas(self, call: Call) -> Expr | None:
        """Rewrite a binomial, rising or falling whose count is not whole, by factorials or by symmetry."""
        x, m = call.args
        rest = linear_sum(x, mul(MINUS_ONE, m))
        if linear_form(x) is None:
            return None
        if call.name == "rising":
            return mul(factorial_for_gamma(add(x, m)), power(factorial_for_gamma(x), -1))
        if call.name == "binomial" and not self.fractional(rest):
            return Call("binomial", (x, rest))
        below = [rest, m] if call.name == "binomial" else [rest]
        return mul(Call("factorial", (x,)), *(power(Call("factorial", (y,)), -1) for y in below))

    def split(self, expr: Expr) -> tuple[Expr, _Constant]:
        """Split the formula into one without fractional factorials, and a constant factor."""
        match expr:
            case Call("factorial", (x,)) if form := self.fractional(add(x, ONE)):
                base = self.base(form)
                c, count = form_expr(base), combination((form, 1), (base, -1))
                return Call("rising", (c, form_expr(count))) if count else ONE, {_gamma(c): mpq(1)}
            case Call("binomial" | "rising" | "falling", (_, m)) if self.fractional(m) and (
                other := self.gammas(expr)
            ):
                return self.split(other)
            case Call(name, args):
                return Call(name, tuple(map(self.closed, args))), {}
            case Mul(factors):
                parts = list(map(self.split, factors))
                return Mul(tuple(x for x, _ in parts)), combination(*((c, 1) for _, c in parts))
            case Add(terms):
                parts = list(map(self.split, terms))
                common = next((c for _, c in parts if c), {})
                return Add(tuple(self.over(x, c, common) for x, c in parts)), common
            case Pow(below, Num(e)) if e.denominator == 1:
                x, constant = self.split(below)
                return ONE if constant and x == ONE else Pow(x, Num(e)), combination((constant, e))
            case Pow(below, exponent):
                return Pow(self.closed(below), self.closed(exponent)), {}
        return expr, {}

    def over(self, term: Expr, constant: _Constant, common: _Constant) -> Expr:
        if constant == common or linear_form(term) == {}:
            return term
        quotient = combination((constant, 1), (common, -1))
        if scale := _rational(quotient):
            return mul(scale, term)
        raise IrrationalError(
            f"the terms of a sum in the formula differ by the constant factor {plain(_product(quotient))}, "
            "which is not known to be rational. Dividing each term by its constant mends this"
        )

    def closed(self, expr: Expr) -> Expr:
        rest, constant = self.split(expr)
        if not constant:
            return rest
        if scale := _rational(constant):
            return mul(scale, rest)
        left = plain(_product(constant))
        raise IrrationalError(
            f"the constant factor {left} is left over, and exact terms must be rational. "
            f"Dividing by it mends this: {plain(expr)[:300]} is that constant times {plain(rest)[:1000]}"
        )


def without_gammas(expr: Expr, parameters: Collection[str] = ()) -> Expr:
    """Rewrite the formula with whole counts in every call. All variables but the parameters are whole."""
    rewriter = _Rewriter(parameters)
    rewriter.prefer_constants(expr)
    return rewriter.closed(expr)


def assumed_factorials(expr: Expr, parameters: Collection[str], inverted: bool = False) -> tuple[Expr, ...]:
    """Return each x with a parameter whose x! is taken to exist by ``without_gammas``.

    Where one is a negative whole number, the formula is undefined or may differ from its rewriting.
    """
    rewriter, found = _Rewriter(parameters), []
    match expr:
        case Pow(base, Num(e)):
            return assumed_factorials(base, parameters, inverted != (e < 0))
        case Call("factorial", (x,)) if not inverted:
            found = [x]
        case Call("binomial" | "falling" | "rising" as name, (x, m)) if rewriter.fractional(m):
            found = [linear_sum(x, m, MINUS_ONE) if name == "rising" else x]
    found = [x for x in found if variables(x) & set(parameters)]
    inverted = inverted and isinstance(expr, Mul)
    found += (x for child in children(expr) for x in assumed_factorials(child, parameters, inverted))
    return tuple(dict.fromkeys(found))
