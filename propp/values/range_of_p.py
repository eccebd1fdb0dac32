"""For which p a series of the coin converges, and so its closed form or its theorem holds."""

from flint import fmpq, fmpq_poly
from gmpy2 import mpq

from propp.base.numbers import to_mpq
from propp.base.rounding import round_rational
from propp.formula.printing import plain
from propp.formula.tree import Expr
from propp.hyperterm.germ import germ
from propp.hyperterm.growth import growth
from propp.hyperterm.term import Expansion, Term
from propp.poly.ratfun import K, N, P, RatFun
from propp.values.closed_form import sqrt

_LATE = 200  # a second index at which to see whether a term ends


def _ends(term: Term, start: int) -> bool:
    shape = term.skeleton().expr()
    points = ({"k": RatFun.of(N), "n": RatFun(n), "p": RatFun.of(P)} for n in (start, start + _LATE))
    return not any(germ(shape, point).terms for point in points)


def _largest_ratio(summand: Expr, odds: int, start: int) -> fmpq:
    """The least c for which the terms are bounded by a power of k times ``(c p^odds (1-p))^k``."""
    terms = Expansion({"k": RatFun.of(K), "n": RatFun.of(N), "p": RatFun.of(P)}).terms(summand)
    rates = [growth(term.skeleton().quotient(k=1)) for term in terms if not _ends(term, start)]
    step = RatFun.of(P**odds * (1 - P))
    return max((abs((rate.base / step).unit) for rate in rates if not rate.factorials), default=fmpq(0))


def _tails(c: fmpq, odds: int) -> mpq:
    """The q below ``1/(odds+1)`` with ``c q (1-q)^odds = 1``, from below and to 100 bits, by bisection."""
    low, high = 1 / c, min(fmpq(1, odds + 1), 3 / c)
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if c * middle * (1 - middle) ** odds < 1 else (low, middle)
    return to_mpq(low)


def range_of_p(summand: Expr, odds: int, start: int = 0) -> str:
    """In words, with formulas between backquotes. The summand is in k, n and p, for n from ``start``."""
    c, critical = _largest_ratio(summand, odds, start), fmpq(odds, odds + 1)
    reason = "where the series converges geometrically"
    if c * critical**odds * (1 - critical) <= 1:
        return f"{critical} < p < 1, {reason}"
    for root, _ in (fmpq_poly([0] * odds + [c, -c]) - 1).roots():
        if root > critical:
            return f"{root} < p < 1, {reason}"
    tails = _tails(c, odds)
    digits = 6 + (1 // tails).num_digits()
    about = f"about {round_rational(1 - tails, digits)}"
    if odds == 1:
        bound = (sqrt(RatFun(1 - 4 / c)) + 1) / 2
        return f"`{plain(bound.expr())}` < p < 1, {reason}; that bound is {about}"
    return f"u < p < 1, {reason}; u is the largest root of `u^{odds}*(1 - u)` = `{1 / c}`, {about}"
