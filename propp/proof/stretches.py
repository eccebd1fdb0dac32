"""Long runs of a finite sum's terms, added from their shift quotient.

Between two places where a polynomial is 0 or the argument of a factorial changes sign, the terms of a product
are all 0, all undefined, or each a rational multiple of the one before.
"""

from collections.abc import Iterator
from itertools import pairwise

from flint import fmpq_poly
from gmpy2 import mpq

from propp.algebra.expression import Expr
from propp.algebra.products import Products, Unsuited, in_k
from propp.sequence.equation import Equation, Forcing, State, dense
from propp.sequence.far import advance

SHORTEST = 64
"""Fewer terms are sooner evaluated one by one."""
_MOST_DEGREE = 60


class Stretches:
    """For a summand in k and n. Making one raises Unsuited unless that is a single product."""

    def __init__(self, summand: Expr) -> None:
        self._found = Products(summand)
        if len(self._found.sheets) != 1:
            raise Unsuited("the summand is a sum of unlike terms")

    def _cuts(self, n: int) -> Iterator[int]:
        (sheet,) = self._found.sheets
        yield from (int((-x.at(n) / x.k).floor()) for x in self._found.arguments if x.k)
        for poly in (*self._found.divisors, *(poly for poly, _, _ in sheet.polys)):
            yield from (int(x) for x, _ in (in_k(poly, n) or fmpq_poly(1)).roots() if x.q == 1)

    def split(self, n: int, span: range) -> tuple[list[range], Forcing] | None:
        """The stretches and the quotient, if that is short. Each cut is a stretch by itself."""
        try:
            term = self._found.sheets[0].at(n)
        except Unsuited:
            return None
        if not all(poly for poly, _ in term.polys) or not (quotient := term.quotient(_MOST_DEGREE)):
            return None
        ends = {end for k in self._cuts(n) for end in (k, k + 1) if end in span}
        stretches = [range(*pair) for pair in pairwise(sorted({span.start, span.stop, *ends}))]
        return stretches, Forcing((1,), *map(dense, quotient))


def stretch_sum(stretch: range, quotient: Forcing, first: mpq) -> mpq:
    if not first:
        return first
    equation = Equation(((-1,), (1,)), (quotient,))
    (state,) = advance(equation, [State(stretch[0], (mpq(0),), (mpq(1),))], stretch[-1])
    return first * (state.window[0] + state.forcing[0])
