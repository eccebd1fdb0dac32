"""This module bounds the law of the number of tails in a round, so that it can be drawn from exactly.

With lead L, odds m, h = m k + L heads and n = h + k tosses,

    f(k) = Pr(T = k) = L/n binomial(n, k) p^h q^k.

For k >= 1, Stirling's formula with its remainder between 0 and 1/(12 x) gives

    f(k) = L / sqrt(2 pi n h k) exp(-I(k) - e),    0 < e < 1/(6 k),

where I(k) = k log(k/(n q)) + h log(h/(n p)) is convex, and is 0 where k = n q.
MPFR rounds correctly, so what is computed with it is the same on every machine.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import gmpy2
from gmpy2 import mpfr, mpq

from propp.simulation.kernels._envelope import Sieve

# The error allowed to double arithmetic and to the platform's log and exp, relative to the sizes of
# the terms: 512 roundings, where a dozen occur.
DOUBLE_SLACK = 2.0**-44

# A factor below exp(-MAX_RATE) is bounded rather than computed, which keeps the rationals short.
# A round passes a horizon that far out with a probability that no run can meet.
MAX_RATE = 1000


@dataclass(frozen=True)
class TailsLaw:
    """This is the law f of the number of tails, for a coin with 0 < q <= 1/(odds + 1)."""

    q: Fraction
    lead: int
    odds: int

    def length(self, k: int) -> int:
        return (self.odds + 1) * k + self.lead

    def enclose(self, k: int, bits: int) -> tuple[mpq, mpq]:
        """Return rationals around f(k), within a factor 1 +- 2^(1 - bits) of it unless it is next to 0."""
        n, q = self.length(k), mpq(self.q)
        with self._context(k, bits):
            log = gmpy2.lngamma(mpfr(n)) - gmpy2.lngamma(mpfr(k + 1)) - gmpy2.lngamma(mpfr(n - k + 1))
            log += k * gmpy2.log(q) + (n - k) * gmpy2.log(1 - q)
            least = -MAX_RATE - bits - 2 * n.bit_length()
            value = mpq(self.lead * gmpy2.exp(least if least > log else log))
        return value - value / 2**bits if log > least else mpq(0), value + value / 2**bits

    def ceiling(self, first: int, last: int) -> mpq:
        """Return a bound from above on f(k) for first <= k <= last."""
        return self._bound(first, self._nearest_to_peak(first, last), self.lead)

    def tail_ceiling(self, first: int) -> mpq:
        """Return a number C with f(k) <= C (first/k)^(3/2) for all k >= first."""
        return self._bound(first, self._nearest_to_peak(first, None), 0)

    def floor(self, first: int, last: int) -> mpq:
        """Return a bound from below on f(k) for first <= k <= last."""
        with self._context(last, 64):
            rate = max(self._rate(first), self._rate(last))
            value = self._root(last, self.lead) * gmpy2.exp(-rate) if rate < MAX_RATE else 0
        return mpq(value) * (1 - mpq(1, 6 * first)) * (1 - mpq(1, 2**32))

    def sieve(self) -> Sieve:
        """Return the law in doubles, with no steps yet. If they cannot hold q, it leaves all in doubt."""
        if self.q * 2**200 < 1:
            return Sieve(math.nan, math.nan, math.nan, math.nan, math.nan, DOUBLE_SLACK)
        drift = 1 - (self.odds + 1) * self.q
        return Sieve(float(1 - self.q), float(self.q), float(drift), self.lead, self.odds, DOUBLE_SLACK)

    def _nearest_to_peak(self, first: int, last: int | None) -> int | None:
        """Return where I is least in the range, or None if it may come down to 0."""
        drift, level = 1 - (self.odds + 1) * self.q, self.lead * self.q
        if first * drift >= level:
            return first
        return last if last is not None and last * drift <= level else None

    def _bound(self, k: int, rate_at: int | None, lead: int) -> mpq:
        """Return Stirling's bound, rounded up, with its root at k for this lead, and I at ``rate_at``."""
        with self._context(rate_at or k, 64):
            value = self._root(k, lead)
            if rate_at is not None:
                value *= gmpy2.exp(-min(self._rate(rate_at), mpfr(MAX_RATE)))
        return mpq(value) * (1 + mpq(1, 2**32))

    def _root(self, k: int, lead: int) -> mpfr:
        h = self.odds * k + lead
        return self.lead / gmpy2.sqrt(2 * gmpy2.const_pi() * ((h + k) * h * k))

    def _rate(self, k: int) -> mpfr:
        n, q = self.length(k), mpq(self.q)
        return k * gmpy2.log(k / (n * q)) + (n - k) * gmpy2.log((n - k) / (n * (1 - q)))

    def _context(self, k: int, bits: int) -> gmpy2.context:
        """Return a precision at which log f(k) has an absolute error far below 2^-bits."""
        n = self.length(k)
        largest_term = n * (n.bit_length() + self.q.denominator.bit_length())
        return gmpy2.context(precision=largest_term.bit_length() + bits + 16)
