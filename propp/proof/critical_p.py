"""What a recurrence for an open p says at the critical p, where the coin has no drift.

The series is a power series in ``z = p^odds (1-p)``, which is largest at that p. By Abel's limit theorem, if
it converges there, it is the limit of its values at larger p. So the recurrence passes to the limit.
"""

from collections.abc import Sequence

from flint import fmpq

from propp.base.numbers import to_mpq
from propp.formula.tree import Expr, Num, Var, substitute
from propp.hyperterm.germ import germ
from propp.hyperterm.growth import growth
from propp.hyperterm.term import Expansion, Term
from propp.poly.ratfun import NAMES, K, N, RatFun, coefficients_in_k, common_factor, integer_roots

_LATE = 200  # an index at which to see that the terms do not end


def _terms(expr: Expr, p: fmpq) -> list[Term]:
    return Expansion({"k": RatFun.of(K), "n": RatFun.of(N), "p": RatFun(p)}).terms(expr)


def _converges(term: Term, first: int) -> bool:
    rate = growth(term.quotient(k=1))
    if not rate.on_the_edge():
        return rate.factorials < 0 or (
            not rate.factorials and rate.base.constant() is not None and abs(rate.base.unit) < 1
        )
    # Where a divisor loses its highest power of k, the exponent is larger than it is for other n.
    leads = [coefficients_in_k(pole)[-1] for pole in term.rational.poles()]
    exponent = rate.exponent
    if (
        exponent.poles()
        or exponent.degree(1) > 1
        or any(n >= first for f in leads for n in integer_roots(f, 1))
    ):
        return False
    return bool(exponent.at(n=first + 1).unit <= exponent.at(n=first).unit < -1)


def converges(summand: Expr, p: fmpq, first: int) -> bool:
    """Return True only if the series converges absolutely at this p, for every n from ``first`` on."""
    return all(_converges(term, first) for term in _terms(summand, p))


def divergent_order(summand: Expr, p: fmpq) -> fmpq | None:
    """Return e >= -1 if, for n in general, the terms keep their sign and are of the order of ``k^e``."""
    terms = _terms(summand, p)
    if len(terms) != 1 or not germ(summand, {"k": RatFun.of(N), "n": RatFun(_LATE), "p": RatFun(p)}).terms:
        return None
    rate = growth(terms[0].quotient(k=1))
    e = rate.exponent.constant()
    return e if not rate.factorials and rate.base == 1 and e is not None and e >= -1 else None


def at_p(parts: Sequence[Expr], p: fmpq, index: str) -> list[Expr]:
    """Return the coefficients and the right side of a recurrence at this p, in the reader's index.

    They are divided by their common content, and by no factor that could vanish.
    """
    expanded = [_terms(part, p) for part in parts]
    if not all(term.is_rational() for terms in expanded for term in terms):
        return [substitute(part, {"p": Num(to_mpq(p)), "n": Var(index)}) for part in parts]
    values = [RatFun.sum(term.rational for term in terms) for terms in expanded]
    negative = next((x.unit < 0 for x in reversed(values[:-1]) if x), False)
    content = common_factor(values)[0].unit * (-1 if negative else 1)
    return [(x / content).factored().expr(("k", index, *NAMES[2:])) for x in values]
