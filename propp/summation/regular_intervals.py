"""Long runs of a finite sum's terms, added from their shift quotient.

Between two places where a polynomial is 0 or the argument of a factorial changes sign, the terms of a product
are all 0, all undefined, or each a rational multiple of the one before.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

from flint import fmpq_poly, fmpz_poly
from gmpy2 import mpq

from propp.base.numbers import to_mpq
from propp.errors import Declined, LimitError
from propp.formula.tree import Expr
from propp.hyperterm.gamma_product import Products, in_k
from propp.plan.budget import remembered
from propp.poly.nullspace import dependence
from propp.poly.ratfun import RatFun, from_univariate, integer_roots
from propp.summation.gosper import GosperSystem
from propp.summation.zeilberger import NEAR
from propp.unroll.binary_splitting import advance
from propp.unroll.packed import Forcing, PackedEquation, State, dense

SHORTEST = 64
"""Fewer terms are sooner evaluated one by one."""
_MOST_DEGREE = 60  # of the quotient
_VAST, _VAST_DEGREE = 10**6, 300  # so many terms are worth a higher one, which may telescope
_TELESCOPED = 5000  # fewer terms are sooner added than found to telescope


class Stretches:
    """For a summand in k and n. Making one raises Declined unless that is a single product."""

    def __init__(self, summand: Expr) -> None:
        self._found = Products(summand)
        if len(self._found.products) != 1:
            raise Declined("the summand is a sum of unlike terms")

    def _cuts(self, n: int) -> Iterator[int]:
        (product,) = self._found.products
        yield from (int((-x.at(n) / x.k).floor()) for x in self._found.arguments if x.k)
        for poly in (*self._found.divisors, *(poly for poly, _, _ in product.polys)):
            yield from (int(x) for x, _ in (in_k(poly, n) or fmpq_poly(1)).roots() if x.q == 1)

    def split(self, n: int, span: range) -> tuple[list[range], Forcing] | None:
        """The stretches and the quotient, if that is short. Each cut is a stretch by itself."""
        try:
            term = self._found.products[0].at(n)
        except Declined:
            return None
        most = _MOST_DEGREE if span.stop - span.start < _VAST else _VAST_DEGREE
        if not all(poly for poly, _ in term.polys) or not (quotient := term.quotient(most)):
            return None
        ends = {end for k in self._cuts(n) for end in (k, k + 1) if end in span}
        stretches = [range(*pair) for pair in pairwise(sorted({span.start, span.stop, *ends}))]
        return stretches, Forcing((1,), *map(dense, quotient))


@remembered(16)
def _mate(quotient: Forcing, reach: int) -> RatFun | None:
    """By Gosper's algorithm, the R for which a term t is the difference of ``R t``."""
    up, down = (from_univariate(fmpz_poly(list(f)), 0) for f in (quotient.up, quotient.down))
    with suppress(LimitError):
        system = GosperSystem(ratio := up / down, [RatFun(1)], reach)
        if unknowns := dependence(system.conditions(), 2, helpers=1):
            mate = system.certificate(unknowns) / unknowns[1]
            return None if mate.shift(k=1) * ratio - mate - 1 else mate
    return None


def end_weights(stretch: range, quotient: Forcing) -> dict[int, mpq] | None:
    """If a very long stretch telescopes, the weights of its first and last terms in its sum."""
    count = stretch.stop - stretch.start
    if count < _TELESCOPED or not (mate := _mate(quotient, NEAR if count < _VAST else _VAST_DEGREE)):
        return None
    if any(k in stretch for pole in mate.poles() for k in integer_roots(pole, 0)):
        return None
    first, last = stretch.start, stretch.stop - 1
    return {first: -to_mpq(mate.at(k=first).unit), last: to_mpq(mate.at(k=last).unit) + 1}


def stretch_sum(stretch: range, quotient: Forcing, term: Callable[[int], mpq]) -> mpq:
    if not (first := term(stretch.start)):
        return first
    if weights := end_weights(stretch, quotient):
        return sum((term(k) * weight for k, weight in weights.items()), mpq(0))
    equation = PackedEquation(((-1,), (1,)), (quotient,))
    (state,) = advance(equation, [State(stretch[0], (mpq(0),), (mpq(1),))], stretch[-1])
    return first * (state.window[0] + state.forcing[0])
