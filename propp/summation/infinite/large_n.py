"""Whether a series in k converges once n is large, from the growth of its terms."""

from gmpy2 import mpq

from propp.formula.exact import evaluate
from propp.formula.linear_form import linear_form
from propp.formula.tree import (
    ONE,
    Call,
    Expr,
    Num,
    Pow,
    Var,
    add,
    mul,
    num,
    power,
    rebuilt,
    substitute,
    variables,
)
from propp.hyperterm.growth import growth
from propp.hyperterm.term import Atom, Expansion, Linear, Term
from propp.poly.ratfun import RatFun, univariate
from propp.summation.sum import point

_K = Var("k")
_LARGE = num(10**30)
_E = Num(mpq(271828182845904523536, 10**20))


def _comparable(expr: Expr) -> Expr:
    """For a power such as ``k^n``, ``n^k`` or ``(k+1)^k``, a hypergeometric term that grows alike in k."""
    if not isinstance(expr, Pow) or not variables(expr.base) or not variables(expr.exponent):
        return expr
    if "k" not in variables(expr):
        return ONE
    form = linear_form(expr.exponent)
    terms = Expansion(point()).terms(substitute(expr.base, {"n": _LARGE}))
    if form is None or len(terms) != 1 or not terms[0].is_rational():
        return expr
    base: RatFun = terms[0].rational
    top, bottom = (univariate(f, 0).leading_coefficient() for f in (base.numerator(), base.denominator()))
    by_k, degree = int(form.get("k", 0)), base.degree(0)
    scale = Num(evaluate(power(mul(Num(mpq(int(top), int(bottom))), power(_E, degree)), by_k), {}))
    steady = Call("rising", (add(_K, ONE), substitute(expr.exponent, {"k": num(0)})))
    return mul(Pow(scale, _K), power(Call("factorial", (_K,)), degree * by_k), power(steady, degree))


def _is_pole(x: Linear) -> bool:
    """Whether gamma(x) has a pole, where k is much larger than n, and n is large."""
    return x.constant.q == 1 and (x.k, x.n, x.constant) <= (0, 0, 0)


def _zeros(atom: Atom) -> int:
    """1 if the call is 0 there, -1 if it has a pole, and otherwise 0."""
    if atom.name == "binomial" and _is_pole(atom.args[1].plus(1)):
        return 1
    return -sum(e for x, e in atom.gammas() if _is_pole(x))


def _converges(term: Term) -> bool:
    orders = [_zeros(atom) * e for atom, e in term.atoms.values() if _zeros(atom)]
    if orders:
        return min(orders) > 0
    rate = growth(term.quotient(k=1))
    if not rate.on_the_edge():
        return rate.falls(-1)
    first, second = (rate.exponent.at(n=n).unit for n in (int(_LARGE.value), 2 * int(_LARGE.value)))
    return second < first or second == first < (0 if rate.base == -1 else -1)


def converges(summand: Expr) -> bool:
    """Whether each of its unlike terms is defined for large k, and has a sum over those k."""
    return all(map(_converges, Expansion(point()).terms(rebuilt(summand, _comparable))))
