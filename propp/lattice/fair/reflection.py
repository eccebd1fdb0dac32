"""Sums over the rounds of each length, for a fair die under ``overtake``, without visiting the lattice.

With s_i = lead * i, a round goes on while the l_i = X_i + s_i increase strictly, and by reflection it reaches
such a state in n! det(1/(l_i - s_j)!) ways. One pass over the values of l expands that determinant row by
row: it keeps, for each set of columns used, a polynomial whose exponent is the number of rolls so far. A
weight that is a product of one function of each count rides along.

So A_w(n) = E[w(X); N > n] is known, and k E[w(X); N = n] = sum_i A_(w(X + e_i))(n - 1) - k A_w(n).
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from math import comb, perm

from flint import fmpq, fmpq_poly

from propp.base.balls import arb, arb_poly
from propp.lattice.fair.rational_statistic import Quotient

_Weight = tuple[int, int]
"""(a, b) is x^a over the count's own denominator at x + b."""
_Output = tuple[int, bool]
"""An output is a power of N, and whether this is the change that a roll makes to its coefficient."""
_Strand = tuple[_Output, tuple[_Weight, ...]]
"""A strand says what a sum is for, and the weights of the rows that are still to come."""


def separates(statistic: Quotient) -> bool:
    """Tell whether each factor of the denominator has one variable."""
    return all(sum(map(bool, factor.degrees())) <= 1 for factor, _ in statistic.bottom)


class Transfer:
    """It expands the reflection determinant for a statistic that ``separates``."""

    def __init__(self, statistic: Quotient, lead: int) -> None:
        self.k = k = statistic.top.context().nvars() - 1
        self.starts = [lead * i for i in range(k)]
        self.bottoms = [fmpq_poly([1])] * (k + 1)
        for factor, power in statistic.bottom:
            place = max(range(k + 1), key=factor.degrees().__getitem__)
            alone = sum((fmpq_poly([0] * int(e[place]) + [c]) for e, c in factor.terms()), fmpq_poly())
            self.bottoms[place] = self.bottoms[place] * alone**power
        first: dict[_Strand, fmpq] = defaultdict(fmpq)
        for exponents, c in statistic.top.terms():
            *weights, (of_length, _) = ((int(a), 0) for a in exponents)
            first[(of_length, False), tuple(weights)] += c
            first[(of_length, True), tuple(weights)] -= k * c
            for i, (a, _) in enumerate(weights):
                for lower in range(a + 1):
                    moved = (*weights[:i], (lower, int(self.bottoms[i].degree() > 0)), *weights[i + 1 :])
                    first[(of_length, True), moved] += c * comb(a, lower)
        self.first = {strand: c for strand, c in first.items() if c}

    def work(self, length: int) -> float:
        """Estimate the number of operations on coefficients."""
        k, total = self.k, 0.0
        for row in range(k):
            strands = len({(output, weights[row:]) for output, weights in self.first})
            each = length / (k - row) * (30 + length * row / (2 * k))
            total += strands * comb(k, row + 1) * (row + 2) * each
        return total

    def _weight(self, row: int, weight: _Weight, x: int) -> fmpq:
        """At a pole any value will do: no round ends there, so it cancels."""
        bottom = self.bottoms[row](x + weight[1])
        return x ** weight[0] / bottom if bottom else fmpq(0)

    def _minors(self, row: int, value: int, minors: dict[int, arb_poly]) -> Iterator[tuple[int, arb_poly]]:
        """Yield Laplace's expansion along a new last row, times value!. A set of columns is a mask."""
        entries = [perm(value, s) for s in self.starts]
        for columns in combinations(range(self.k), row + 1):
            mask, total = sum(1 << j for j in columns), arb_poly()
            for place, j in enumerate(columns):
                if entries[j] and (minor := minors.get(mask ^ 1 << j)) is not None:
                    total += minor * ((-1) ** (row + place) * entries[j])
            yield mask, total

    def _alive(self, length: int) -> dict[_Output, arb_poly]:
        """Return the exponential generating functions of k^n A(n)."""
        k, starts = self.k, self.starts
        sums: list[dict[_Strand, dict[int, arb_poly]]] = [defaultdict(dict) for _ in range(k + 1)]
        sums[0] = {strand: {0: arb_poly([arb(c)])} for strand, c in self.first.items()}
        reciprocal = arb(1)
        for value in range(length + starts[-1] + 1):
            reciprocal /= max(value, 1)
            for row in reversed(range(k)):  # downwards, so that no two rows take the same value
                x = value - starts[row]
                room = length + 1 - sum(max(value + i - s, 0) for i, s in enumerate(starts[row:]))
                if x < 0 or room <= 0:
                    continue
                for (output, weights), minors in sums[row].items():
                    factor = reciprocal * self._weight(row, weights[0], x)
                    after = sums[row + 1][output, weights[1:]]
                    short = {mask: minor.truncate(room) for mask, minor in minors.items()}
                    for mask, minor in self._minors(row, value, short):
                        term = (minor * factor).left_shift(x)
                        after[mask] = after[mask] + term if mask in after else term
        return {output: minors[2**k - 1] for (output, _), minors in sums[k].items()}

    def terms(self, length: int) -> list[arb]:
        """Return E[statistic; N = n] for n from 0 to this length, at the working precision."""
        k, terms = self.k, [arb(0)] * (length + 1)
        for (power, change), series in self._alive(length).items():
            scale = arb(1)  # (n - 1)! / k^n
            for n in range(1, length + 1):
                scale = scale * max(n - 1, 1) / k
                if bottom := self.bottoms[k](n):
                    ways = series[n - 1] if change else k * series[n - 1] - n * series[n]
                    terms[n] += ways * scale * (n**power / bottom)
        return terms
