"""A recurrence for the residual u(n) that a sum leaves in a given recurrence: its left side minus its right.

A proved recurrence of order d writes each u(n+j) in terms of d consecutive sums and a few hypergeometric
terms, with rational functions as coefficients. So some first u(n+e) depends on those before it.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, count
from typing import NamedTuple

from propp.base.numbers import quoted
from propp.errors import InputError
from propp.formula.printing import plain
from propp.formula.tree import Expr
from propp.hyperterm.germ import germ
from propp.hyperterm.term import Term
from propp.ore.closure import SparseRow, combination, first_relation
from propp.ore.operator import Operator
from propp.poly.ratfun import N, RatFun, integer_roots
from propp.summation.sum import point


class Stated(NamedTuple):
    """This states ``sum(c_i(n) * S(n + shift + i)) = right``, where the c_i are the operator's coefficients.

    From ``regular`` on, those are the values of the formulas that the coefficients were written as.
    """

    operator: Operator[RatFun]
    right: Expr
    shift: int
    regular: int

    @staticmethod
    def of(coefficients: Sequence[Expr], right: Expr, shift: int = 0) -> "Stated":
        """Read formulas in n and in the slots of the parameters."""
        germs = [germ(c, point()) for c in coefficients]
        for c, found in zip(coefficients, germs, strict=True):
            if not all(term.is_rational() for term in found.terms):
                raise InputError(f"the coefficient {quoted(plain(c))} is not a rational function of n")
        operator = Operator(RatFun.sum(term.rational for term in found.terms) for found in germs)
        return Stated(operator, right, shift, max(found.start for found in germs))


class Residual:
    """This studies the residual of a given recurrence.

    What it has found so far holds for ``n >= regular``.
    """

    def __init__(self, given: Stated, proved: Stated, first: int) -> None:
        self.given, self.proved = given, proved
        self.regular = max(0, given.regular, first - given.shift)
        self._shapes: dict[object, Term] = {}
        self._rows = self._reduced()
        self._first_row = next(self._rows)

    @property
    def vanishes(self) -> bool:
        """The residual vanishes identically if the given recurrence is a multiple of the proved one."""
        return not self._first_row

    def _past(self, functions: Iterable[RatFun]) -> None:
        roots = (root for x in functions for f in x.poles() for root in integer_roots(f, 1))
        self.regular = max([self.regular, *(root + 1 for root in roots)])

    def _right(self, expr: Expr, shift: int) -> SparseRow:
        """Return a right side at ``n + shift``, as the weight of each kind of hypergeometric term."""
        found = germ(expr, point() | {"n": RatFun.of(N + shift)})
        self.regular = max(self.regular, found.start)
        shapes = ((term, self._shapes.setdefault(term.kind(), term.skeleton())) for term in found.terms)
        return combination((term.over(shape), {term.kind(): RatFun(1)}) for term, shape in shapes)

    def _reduced(self) -> Iterator[SparseRow]:
        """Yield u(n), u(n+1), ..., each divided by the proved recurrence. Key i is ``S(n + shift + i)``."""
        given, divisor = self.given, self.proved.operator.shifted(self.given.shift)
        proved_right = cache(lambda i: self._right(self.proved.right, given.shift + i))
        for j in count():
            _, quotient, remainder = given.operator.raised(j).divide(divisor)
            self._past(quotient.coefficients)
            parts = [(RatFun(-1), self._right(given.right, j))]
            parts += [(q, proved_right(i)) for i, q in enumerate(quotient.coefficients) if q]
            yield {**{i: c for i, c in enumerate(remainder.coefficients) if c}, **combination(parts)}

    def recurrence(self) -> Operator[RatFun]:
        """Return the least monic operator that annihilates u. From ``regular`` on it runs both ways."""
        weights = first_relation(chain([self._first_row], self._rows))
        self._past([*weights, *(q**-1 for q in weights[:1] if q)])
        return Operator(weights)
