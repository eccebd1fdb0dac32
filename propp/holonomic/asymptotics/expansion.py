"""The asymptotic expansion of a sequence that obeys a linear recurrence."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any, Protocol

from flint import fmpz_poly
from gmpy2 import mpq, mpz

from propp.base.balls import arb, precision
from propp.base.numbers import whole
from propp.base.stages import doing
from propp.errors import Declined, InputError, LimitError
from propp.holonomic.asymptotics.fit import fitted
from propp.holonomic.asymptotics.formal import formal_solutions
from propp.holonomic.asymptotics.printing import formula_text
from propp.holonomic.domain import Domain
from propp.ore.coefficients import shifted
from propp.ore.operator import Operator
from propp.unroll.packed import PackedEquation, dense, whole_roots

MAX_EXPANSION_ORDER = 20
MAX_RECURRENCE_ORDER = 30  # with one more for each term of the right side
MAX_SERIES_TERMS = 40
MAX_DEGREE = 200
MAX_IRREGULAR_INDEX = 10**4
_ATTEMPTS = (1000, 14, 150), (4000, 30, 0)
"""An attempt has a first index, powers of 1/n beyond those printed, and more bits to take a weight for 0."""


class Holonomic(Protocol):
    """Such a sequence has a recurrence, and gives its terms as decimals."""

    @property
    def domain(self) -> Domain[Any]: ...

    def decimals(self, indices: range, digits: int) -> Iterator[str]: ...


@dataclass(frozen=True)
class Asymptotics:
    """An expansion for a large ``index`` n, whose error is O(n^-order) relative to its largest term.

    Growth rates, exponents and the coefficients of each series are exact. Their weights are fitted.
    """

    formula: str
    """SymPy reads this text."""
    index: str
    order: int
    proved: bool
    """This is False if any constant in the formula was fitted."""
    note: str
    """The note says what was fitted, and how it was checked."""

    def __str__(self) -> str:
        return self.formula.replace("**", "^")


def _homogeneous(equation: PackedEquation) -> list[fmpz_poly]:
    """Multiply on the left by an operator of order 1 for each term of the right side, to annihilate it."""
    operator = Operator([fmpz_poly(list(c)) for c in equation.coefficients])
    right = [[fmpz_poly(list(poly)) for poly in (h.weight, h.up, h.down)] for h in equation.forcing]
    while right:
        weight, above, below = right.pop()
        if not weight:
            continue
        common = prod((term[2] for term in right), start=fmpz_poly([1]))
        low, high = -shifted(weight, 1) * above, weight * below
        shared = low.gcd(high)
        low, high = low / shared * common, high / shared * common
        operator = Operator([low, high]) * operator
        right = [[low * w + high / b * shifted(w, 1) * a, a, b] for w, a, b in right]
    return list(operator.coefficients)


def _last_irregular(domain: Domain[Any], operator: list[fmpz_poly]) -> int:
    """Return an index beyond which the terms are one fixed combination of the solutions."""
    relation = domain.relation
    roots = [root for c in (operator[0], operator[-1]) if c for root in whole_roots(dense(c))]
    given = domain.offset + len(domain.initial)
    return max(0, given, relation.first or 0, relation.settled or 0, *relation.singular, *roots)


def _height(domain: Domain[Any]) -> int:
    """Return the most bits in a rational initial term or in a coefficient of the right side."""
    numbers = [mpq(term) for term in domain.initial if isinstance(term, mpz | mpq)]
    equation = domain.relation.equation
    numbers += [mpq(int(c)) for term in equation.forcing for c in term.weight]
    numbers += [mpq(int(c)) for c in equation.coefficients[-1][-1:]]
    return max(((x.numerator * x.denominator).bit_length() for x in numbers), default=0)


def _terms(sequence: Holonomic, digits: int, indices: range) -> list[arb]:
    rounding = 1 + arb(0, 1) / 10 ** (digits - 1)
    return [arb(text) * rounding for text in sequence.decimals(indices, digits)]


@doing("finding the asymptotics")
def expansion_of(recurrence: Holonomic, order: int = 3, index: str | None = None) -> Asymptotics:
    """Return the expansion with a relative error of O(n^-order), if the far terms bear one out."""
    order, domain = whole(order, "the order", 1, MAX_EXPANSION_ORDER), recurrence.domain
    if domain.modulus or domain.last is not None:
        raise InputError(f"a sequence {'of residues' if domain.modulus else 'that ends'} has no asymptotics")
    equation, index = domain.relation.equation, index or domain.relation.names[1]
    if (size := domain.relation.order + len(equation.forcing)) > MAX_RECURRENCE_ORDER:
        raise LimitError(f"the recurrence has order {size}, and the limit here is {MAX_RECURRENCE_ORDER}")
    if (degree := max(map(len, equation.coefficients)) - 1) > MAX_DEGREE:
        raise LimitError(f"the recurrence has degree {degree}, and the limit here is {MAX_DEGREE}")
    operator = _homogeneous(equation)
    if (last := _last_irregular(domain, operator)) > MAX_IRREGULAR_INDEX:
        raise LimitError(
            f"the recurrence is not regular until index {last}, and the limit here is {MAX_IRREGULAR_INDEX}"
        )
    if all(arb(text).is_zero() for text in recurrence.decimals(range(last + 1, last + size + 2), 1)):
        return Asymptotics("0", index, order, True, f"every term after index {last} is 0")
    s = max(solution.part.ramification for solution in formal_solutions(operator, 1))
    if s * order > MAX_SERIES_TERMS:
        raise LimitError(
            f"a series is in {index}^(1/{s}), so the limit on the order is {MAX_SERIES_TERMS // s}"
        )
    height = _height(domain)
    for least, spare, margin in _ATTEMPTS:
        start, depth = max(least, least * last // 500), order + spare
        digits = 100 + 5 * (depth + size) + min(height, 3000) // 3
        with precision(4 * digits + 300):
            solutions = formal_solutions(operator, depth)
            try:
                fit = fitted(solutions, partial(_terms, recurrence, digits), start, order, height + margin)
            except Declined as cause:
                reason = cause
                continue
            formula = formula_text(fit.weights, order, index).replace("^", "**")
        note = (
            f"not proved: the weights were fitted at {index} = {start} and at {index} = {2 * start}, "
            f"and checked at {index} = {3 * start}"
        )
        note += "; a larger solution was found to have the weight 0" * fit.vanishing
        return Asymptotics(formula, index, order, False, note)
    raise LimitError(f"no expansion is borne out by the terms up to index {3 * start}: {reason}")
