"""Operators for what two recurrences have in common, and for sums and products of their solutions.

Each result is primitive. It holds for all n but finitely many: the caller must look at the singular ones.
"""

from collections.abc import Hashable, Iterable, Iterator
from itertools import count
from math import comb

from flint import fmpz_mpoly

from propp.ore.coefficients import C
from propp.ore.operator import Operator
from propp.poly.ratfun import RatFun

SparseRow = dict[Hashable, RatFun]
"""A vector of rational functions, without the entries that are zero."""


def combination(parts: Iterable[tuple[RatFun, SparseRow]]) -> SparseRow:
    """Return the sum of the rows, each times its weight."""
    columns: dict[Hashable, list[RatFun]] = {}
    for weight, row in parts:
        for key, x in row.items():
            columns.setdefault(key, []).append(x * weight)
    return {key: total for key, column in columns.items() if (total := RatFun.sum(column))}


def first_relation(rows: Iterable[SparseRow]) -> list[RatFun]:
    """Return the shortest weights q, ending in 1, with ``sum(q[j] * rows[j]) = 0``."""
    one, pivots = RatFun(1), list[tuple[Hashable, SparseRow, SparseRow]]()
    for row in rows:
        mixture: SparseRow = {len(pivots): one}
        for key, pivot, made_of in pivots:
            if key in row:
                weight = -row[key] / pivot[key]
                row = combination([(one, row), (weight, pivot)])
                mixture = combination([(one, mixture), (weight, made_of)])
        if not row:
            return [mixture.get(j, RatFun(0)) for j in range(len(pivots) + 1)]
        key = next(iter(row))
        pivots.append((key, row | {key: row[key].factored()}, mixture))
    raise ValueError("the rows are independent")


def _powers(operator: Operator[C]) -> Iterator[SparseRow]:
    """Yield the remainders of 1, X, X^2, ... on division by the operator, where X is its generator."""
    divisor, power = operator.over_field(), Operator([RatFun(1)], operator.generator)
    while True:
        power = power.divide(divisor).remainder
        yield {i: c for i, c in enumerate(power.coefficients) if c}
        power = power.raised()


def gcrd(a: Operator[C], b: Operator[C]) -> Operator[fmpz_mpoly]:
    """Return the greatest common right divisor, whose solutions are those that both operators have."""
    larger, smaller = a.primitive(), b.primitive()
    while smaller:
        larger, smaller = smaller, larger.divide(smaller).remainder.primitive()
    return larger


def lclm(a: Operator[C], b: Operator[C]) -> Operator[fmpz_mpoly]:
    """Return the least common left multiple, whose solutions are the sums of a solution of each."""
    a.require_like(b)
    rows: Iterator[SparseRow] = (
        {(side, i): x for side, row in enumerate(pair) for i, x in row.items()}
        for pair in zip(_powers(a), _powers(b), strict=True)
    )
    return Operator(first_relation(rows), a.generator).primitive()


def symmetric_product(a: Operator[C], b: Operator[C]) -> Operator[fmpz_mpoly]:
    """Return the least operator that annihilates the product of any solution of a with any of b."""
    a.require_like(b)

    def rows() -> Iterator[SparseRow]:
        left, right = list[SparseRow](), list[SparseRow]()
        for m, u, v in zip(count(), _powers(a), _powers(b)):
            left.append(u)
            right.append(v)
            # A shift acts on both factors, and a derivative by Leibniz's rule.
            parts = [(1, m, m)] if a.generator == "S" else [(comb(m, i), i, m - i) for i in range(m + 1)]
            yield combination(
                (x * c, {(s, t): y for t, y in right[j].items()})
                for c, i, j in parts
                for s, x in left[i].items()
            )

    return Operator(first_relation(rows()), a.generator).primitive()
