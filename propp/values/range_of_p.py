"""For which p a series of the coin converges, and so its closed form or its theorem holds."""

from flint import fmpq, fmpq_poly
from gmpy2 import mpq

from propp.base.numbers import to_mpq
from propp.base.rounding import round_rational
from propp.formula.printing import plain
from propp.formula.tree import Expr, Var, add, mul, num, rebuilt, substitute, variables, written_degree
from propp.hyperterm.germ import germ
from propp.hyperterm.growth import growth
from propp.hyperterm.term import Expansion, Term
from propp.poly.ratfun import K, N, P, RatFun
from propp.values.closed_form import Form, function_of_p, spelled, sqrt
from propp.values.constants import parse_constant

EVERY_P = "0 <= p <= 1"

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


def range_of_p(summand: Expr, odds: int, start: int = 0, *, mirrored: bool = False) -> str:
    """In words, with formulas between backquotes. The summand is in k, n and p, for n from ``start``.

    If ``mirrored``, the p of the summand is the chance of tails, and that of the range is of heads.
    """
    c, critical = _largest_ratio(summand, odds, start), fmpq(odds, odds + 1)
    reason = "where the series converges geometrically"
    words = ("0 < p < {}, " if mirrored else "{} < p < 1, ") + reason
    if c * critical**odds * (1 - critical) <= 1:
        return words.format(1 - critical if mirrored else critical)
    for root, _ in (fmpq_poly([0] * odds + [c, -c]) - 1).roots():
        if root > critical:
            return words.format(1 - root if mirrored else root)
    tails = _tails(c, odds)
    digits = 6 if mirrored else 6 + (1 // tails).num_digits()
    about = f"about {round_rational(tails if mirrored else 1 - tails, digits)}"
    if odds == 1:
        bound = (sqrt(RatFun(1 - 4 / c)) * (-1 if mirrored else 1) + 1) / 2
        return words.format(f"`{plain(bound.expr())}`") + f"; that bound is {about}"
    equation = f"least root of `u*(1 - u)^{odds}`" if mirrored else f"largest root of `u^{odds}*(1 - u)`"
    return words.format("u") + f"; u is the {equation} = `{1 / c}`, {about}"


def mirror_image(form: Form) -> Form:
    """Return the form with 1 - p in place of p."""

    def turned(expr: Expr) -> Expr:
        return substitute(expr, {"p": add(num(1), mul(num(-1), Var("p")))})

    def tidied(expr: Expr) -> Expr:
        return (
            spelled(function_of_p(expr))
            if variables(expr) == {"p"} and written_degree(expr) is not None
            else expr
        )

    return Form.sum(
        Form.atom(rebuilt(turned(parse_constant(name)), tidied)) * function_of_p(turned(c.expr()))
        for name, c in form.parts.items()
    )
