"""A convergent series with no better name, as ``hyper([...], [...], z)``."""

from collections import Counter

from flint import fmpq_poly, fmpz_mpoly

from propp.formula.tree import Call, Expr, Var, num
from propp.hyperterm.growth import germ_growth
from propp.hyperterm.term import Term
from propp.poly.ratfun import Factor, N, RatFun, from_univariate, integer_roots, polynomial_expr, univariate
from propp.summation.infinite.abramov_petkovsek import Kernel
from propp.values.closed_form import Form, spelled, sqrt


def _parameters(poly: fmpz_mpoly) -> list[Expr]:
    """The a for which an irreducible in n is a multiple of ``prod(n + a)``."""
    q = fmpq_poly(univariate(poly, 1))
    q /= q.leading_coefficient()
    if q.degree() == 1:
        return [RatFun(q[0]).expr()]
    if q.degree() == 2:
        square = q[1] ** 2 / 4 - q[0]
        surd = sqrt(RatFun(abs(square))) * (Form.atom(Var("I")) if square < 0 else 1)
        return [(surd * sign + q[1] / 2).expr() for sign in (-1, 1)]
    mirrored = from_univariate(q(fmpq_poly([0, -1])), 1)
    text = polynomial_expr((mirrored / mirrored.unit).numerator(), ("k", "x", "p"))
    return [Call("CRootOf", (text, num(i))) for i in range(q.degree())]


def hyper_sum(kernel: Kernel, term: Term, start: int) -> Form:
    """The sum of a term of the kernel, from a ``start`` at which its poles are past."""
    rational = term.rational.factored()
    special = [root for poly, _ in rational.powers() for root in integer_roots(poly, 1)]
    first = max([0, *(root + 1 for root in special)])

    def value(n: int) -> RatFun:
        return rational.at(n=n) * kernel.h(n)

    head = RatFun.sum([*map(value, range(start, first)), *(-value(n) for n in range(first, start))])
    factors = Counter(term.quotient(n=1).shift(n=first).factors)
    factors[Factor(N + 1)] += 1
    ordered = sorted((f for f in factors if f.poly.degrees()[1]), key=lambda f: (f.poly.total_degree(), f))
    upper, lower = ([a for f in ordered for a in _parameters(f.poly) * (factors[f] * s)] for s in (1, -1))
    args = Call("list", tuple(upper)), Call("list", tuple(lower)), spelled(germ_growth(term).base)
    return Form.atom(Call("hyper", args)) * value(first) + head
