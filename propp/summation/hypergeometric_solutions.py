"""The sum itself, from a recurrence of order 0 or 1: products of powers and rising factorials.

A term is known by its quotient t(n+1)/t(n). Factors of it that are shifts of one another, one above and one
below, telescope to a rational function; each linear factor n + a that is left gives ``rising(a, n)``.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from flint import fmpq, fmpz_mpoly

from propp.base.stages import doing
from propp.errors import LimitError, UndefinedError
from propp.formula.printing import plain
from propp.formula.tree import ZERO, Call, Expr, Mul, Num, Pow, Var, add, mul, num, power, variables
from propp.hyperterm.germ import value_at, with_factorials
from propp.hyperterm.term import Atom, Linear, Term, rising
from propp.ore.stepping import KeptSolution
from propp.poly.nullspace import dependence
from propp.poly.ratfun import RING, UNIT, Factor, K, N, RatFun, integer_roots, linear_parts, shift_class
from propp.summation.gosper import GosperSystem
from propp.summation.shortest import Certified
from propp.summation.sum import point

MAX_EXCEPTIONS = 12
"""A formula spells out at most this many early values one by one."""
_NEAR = 4  # a longer run of linear factors reads better as a rising factorial
_INDEX, _ONE = Var("n"), RatFun(1)


@dataclass(frozen=True)
class SumFormula:
    """S(n) is the formula for every ``n >= first``."""

    formula: Expr
    first: int


class _NoProductError(Exception):
    """The quotient has a factor that neither telescopes nor is linear."""


def _at(expr: Expr, n: int) -> RatFun:
    used = variables(expr)
    return value_at(expr, {name: x for name, x in point(n, 0).items() if name in used})


def _past(polys: Iterable[fmpz_mpoly], n: int) -> int:
    return max([n, *(root + 1 for f in polys for root in integer_roots(f, 1))])


def _is_linear(poly: fmpz_mpoly) -> bool:
    return bool(poly.total_degree() == 1 == poly.degrees()[1])


def _ends_later(poly: fmpz_mpoly, anchor: int) -> bool:
    return _past([poly], anchor) > anchor


def _telescoped(factors: Counter[Factor], anchor: int) -> RatFun:
    """Take pairs out of the factors, and return the t whose t(n+1)/t(n) is their product."""
    places = {f: shift_class(f.poly, 1) for f in factors if not _ends_later(f.poly, anchor)}
    pairs = [
        (up - down, f, g)
        for f, (family, up) in places.items()
        for g, (other, down) in places.items()
        if factors[f] > 0 > factors[g] and family == other
    ]
    parts = []
    for h, f, g in sorted(pairs, key=lambda pair: abs(pair[0])):
        if (e := min(factors[f], -factors[g])) > 0 and (abs(h) <= _NEAR or not _is_linear(f.poly)):
            factors.update({f: -e, g: e})
            parts += [RatFun(1, {g: e if h > 0 else -e}).shift(n=i) for i in range(min(h, 0), max(h, 0))]
    return RatFun.product(parts)


def _call(name: str, *args: Expr) -> Call:
    return Call(name, args)


def _factorials(exponents: Counter[fmpq]) -> tuple[RatFun, Counter[Expr]]:
    """Return a base and calls whose product is that of each ``rising(a, n)^e``, for a in (0, 1]."""
    count = Linear(0, 1, fmpq(0))
    atoms: dict[object, tuple[Atom, int]] = {
        a: (Atom("rising", (Linear(0, 0, a), count)), e) for a, e in exponents.items() if e
    }
    product, base, calls = with_factorials(Term(_ONE, atoms=atoms)), _ONE, Counter[Expr]()
    for factor in product.factors if isinstance(product, Mul) else [product]:
        match factor:
            case Pow(Call() as call, Num(e)):
                calls[call] = int(e)
            case Pow(number, _):
                base = _at(number, 0)
            case Call():
                calls[factor] = 1
    return base, calls


def _binomials(calls: Counter[Expr]) -> None:
    """Write (2n)!/n!^2 and falling(a, n)/n! as binomials."""
    single, twice = _call("factorial", _INDEX), mul(num(2), _INDEX)
    for call, e in list(calls.items()):
        if call == _call("factorial", twice):
            top, needed = twice, 2 * e
        elif isinstance(call, Call) and call.name == "falling":
            top, needed = call.args[0], e
        else:
            continue
        if -calls[single] * needed >= needed * needed:
            calls.update({call: -e, single: needed, _call("binomial", top, _INDEX): e})


def _product(ratio: RatFun, anchor: int, value: RatFun, outside: RatFun = _ONE) -> Expr:
    """Return ``outside`` times the term that has this quotient from the anchor on, and this value there."""
    ratio = ratio.factored()
    factors = Counter({f: e for f, e in ratio.factors.items() if f.poly.degrees()[1]})
    base = ratio / RatFun(1, factors)
    rational = _telescoped(factors, anchor)
    # Where there may be poles at n >= 0, the zeros there are written as factors, so that they can cancel.
    above = [f.poly for f, e in factors.items() if e > 0 and not _ends_later(f.poly, anchor)]
    poles = _past([*above, *rational.poles(), *outside.poles()], 0) > 0
    calls, small = Counter[Expr](), Counter[fmpq]()
    for f, e in factors.items():
        if not e:
            continue
        if not _is_linear(f.poly):
            raise _NoProductError
        slope = linear_parts(f.poly)[1]
        base *= RatFun(slope) ** e
        a = RatFun.of(f.poly - slope * N) / slope
        number = a.constant()
        if _ends_later(f.poly, anchor) or (number is None and a.unit < 0 and not _has_plus(a)):
            calls[_call("falling", _argument(-a), _INDEX)] += e
            base *= RatFun(-1) ** e
        elif number is not None and (
            abs(steps := int(number.ceil()) - 1) < _NEAR or (poles and number.q == 1 and number < 0)
        ):
            small[number - steps] += e
            rational *= rising(RatFun.of(N) + (number - steps), steps) ** e
        elif number is not None and number.q == 1:
            # (n + m)!/n! is a multiple of binomial(n + m, m), and n!/(n - m)! one of binomial(n, m).
            m = int(number) - 1
            calls[_call("binomial", RatFun.of(N + max(m, 0)).expr(), num(abs(m)))] += e if m > 0 else -e
            small[fmpq(1)] += e
        else:
            calls[_call("rising", _argument(a), _INDEX)] += e
    scale, factorials = _factorials(small)
    calls.update(factorials)
    _binomials(calls)
    base *= scale
    shape = mul(*(power(call, e) for call, e in calls.items()))
    rational *= outside * value / (rational.at(n=anchor) * _at(shape, anchor) * base**anchor)
    if base == 1:
        return mul(rational.expr(), shape)
    shift = _multiplicity(base, rational)
    return mul((rational / base**shift).expr(), Pow(base.expr(), RatFun.of(N + shift).expr()), shape)


def _multiplicity(base: RatFun, x: RatFun) -> int:
    """Return the power of a plain base that x evidently holds."""
    if not base.factors:
        return next((e for e in (1, -1) if abs(base.unit**e) == abs(x.unit) != 1), 0)
    (f, e), *others = base.factors.items()
    return x.factors.get(f, 0) if base.unit == 1 == e and not others else 0


def _argument(a: RatFun) -> Expr:
    """Return a linear form term by term, with a positive one first."""
    top = a.numerator()
    parts = [RatFun.of(RING.term(c, monomial)) / a.unit.q for monomial, c in top.terms()]
    return add(*(x.expr() for x in sorted(parts, key=lambda x: (x.unit < 0, not x.factors))))


def _has_plus(a: RatFun) -> bool:
    """Tell whether some parameter of a linear form has a positive coefficient."""
    return any(c > 0 and any(monomial) for monomial, c in a.numerator().terms())


def tidy(x: RatFun) -> RatFun:
    """Factor a rational function where that is quick, and so where it is likely to be read."""
    return x.factored() if len(x.rest) < 200 and x.rest.total_degree() < 100 else x


def _spelled(term: Term) -> tuple[Expr, int]:
    """Return the term with as few linear factors as it can have, and an n from which that is the term."""
    rational = tidy(term.rational)
    anchor = _past(rational.poles(), 0)
    if term.is_rational():
        return rational.expr(), anchor
    linear = {f: e for f, e in rational.factors.items() if _is_linear(f.poly) and not _past([f.poly], 0)}
    inner = term.skeleton().scaled(RatFun(1, linear))
    return _product(inner.quotient(n=1), 0, _at(inner.expr(), 0), rational / inner.rational), anchor


def _particular(trailing: RatFun, lead: RatFun, right: Term) -> Term | None:
    """Return a multiple y of the right side with ``trailing y(n) + lead y(n+1) = right``.

    For a solution h with no right side, y/h is the indefinite sum of ``right/(lead h(n+1))``.
    """
    rational = tidy(right.rational)
    polynomial = RatFun(1, {f: e for f, e in rational.factors.items() if e > 0}, rational.rest)
    kernel = right.skeleton().scaled(rational / polynomial)
    ratio = -kernel.quotient(n=1) * lead / trailing.shift(n=1)
    system = GosperSystem(ratio.at(n=K), [polynomial.at(n=K)])
    unknowns = dependence(system.conditions() + [[UNIT, 0 * UNIT]] * (system.exceptional < 0), 2, 1)
    if unknowns is None:
        return None
    return kernel.scaled(-system.certificate(unknowns).at(k=N) / unknowns[1] / trailing)


def _eventual(known: Certified, values: KeptSolution[RatFun]) -> SumFormula | None:
    *lower, lead = (RatFun.of(c).factored() for c in known.operator.coefficients)
    terms = [_particular(lower[0], lead, t) if lower else t.scaled(lead**-1) for t in known.right]
    if None in terms:
        return None
    spelled = [_spelled(term) for term in terms if term and term.rational]
    formula = add(*sorted((expr for expr, _ in spelled), key=lambda expr: plain(expr).startswith("-")))
    anchor = max([_past([known.operator.leading], known.first), *(n for _, n in spelled)])
    if lower and (rest := values[anchor] - _at(formula, anchor)):
        formula = add(_product(-lower[0] / lead, anchor, rest.factored()), formula)
    return SumFormula(formula, anchor)


def _only_at(n: int) -> Expr:
    """Return a formula that is 1 at this index, and 0 at every other."""
    return _call("binomial", ZERO, RatFun.of(N - n).expr())


def _finite_support(values: dict[int, RatFun]) -> Expr:
    """Return a polynomial times ``binomial(last, n)`` that has these values, and is 0 at other n >= 0."""
    last = max(values)
    shape = _call("binomial", num(last), _INDEX)
    parts = (
        RatFun.product(RatFun.of(N - m) / (n - m) for m in range(last + 1) if m != n) * x / _at(shape, n)
        for n, x in values.items()
    )
    return mul(tidy(RatFun.sum(parts)).expr(), shape)


def _extended(found: SumFormula, start: int, values: KeptSolution[RatFun]) -> SumFormula:
    """Extend a formula back to the sum's first index, if it has values there and few need mending."""
    formula, errors, plainly = found.formula, dict[int, RatFun](), found.first
    for n in range(found.first - 1, start - 1, -1):
        try:
            error = values[n] - _at(formula, n)
        except UndefinedError:
            return SumFormula(formula, plainly)
        if error:
            errors[n] = error
        if len(errors) > MAX_EXCEPTIONS:
            return SumFormula(formula, plainly)
        plainly = plainly if errors else n
    if not errors:
        return SumFormula(formula, start)
    mended = [add(formula, *(mul(tidy(errors[n]).expr(), _only_at(n)) for n in sorted(errors)))]
    if formula == ZERO and plainly <= MAX_EXCEPTIONS:
        mended.append(_finite_support(errors))
    elif not any(values[n] for n in range(start, plainly)):
        since = RatFun.of(N - plainly).expr()
        return SumFormula(mul(formula, _call("binomial", since, since)), start)
    return SumFormula(min(mended, key=lambda expr: len(plain(expr))), start)


@doing("looking for a closed form")
def closed_form(recurrences: Sequence[Certified]) -> SumFormula | None:
    """Return the closed form that any of these recurrences of one sum shows, or None."""
    usable = [
        known
        for known in recurrences
        if known.operator.order <= 1
        and known.operator.coefficients[0]
        and not any(c for value in known.initial for name, c in value.items() if name != "1")
    ]
    # Order 1 with no right side gives one product at once, even where that ends in zeros.
    usable.sort(key=lambda known: (known.operator.order + 1) * (1 if known.right else -1))
    for known in usable:
        operator, initial = known.operator, (value.get("1", RatFun(0)) for value in known.initial)
        values = KeptSolution(
            operator.at, operator.order, known.start, initial, partial(_at, known.right_expr)
        )
        try:
            if found := _eventual(known, values):
                return _extended(found, known.start, values)
        except (_NoProductError, LimitError):
            continue
    return None
