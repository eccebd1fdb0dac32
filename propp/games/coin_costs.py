"""Estimates of the seconds that each way to a coin's mean takes. They only choose between right answers.

The constants were fitted on one machine, whose speed matters little where two ways are compared.
"""

from math import inf, log2

from flint import fmpq_poly
from gmpy2 import mpq

from propp.algebra.expression import Expr
from propp.algebra.products import Product, Products, Unsuited
from propp.algebra.ratfun import MAX_DEGREE

MODEST = 100  # with constants beyond this size, a series without a name is slow to sum
_LONGEST_GAP = 60  # beyond this, a recurrence that does not bridge the gap is far quicker to find
_FAR = 10**30  # keeps every size within a float


def _factorials_cancel(term: Product) -> bool:
    """Whether they are plainly a polynomial in disguise."""
    above, below = (
        sorted((a, b - b.floor(), b, e * sign) for a, b, e in term.gammas if a and e * sign > 0)
        for sign in (1, -1)
    )
    pairs = zip(above, below, strict=False)
    return len(above) == len(below) and all(
        x[:2] == y[:2] and x[2] >= y[2] and x[3] == y[3] for x, y in pairs
    )


class Costs:
    """For a statistic at one lead, written in the number k of tails."""

    def __init__(self, statistic: Expr, p: mpq, odds: int, lead: int) -> None:
        self.odds, self.lead, self.height = odds, lead, max(1, log2(int(p.denominator)) / 2)
        self._p_twos = p.denominator.bit_scan1(0) or 0
        self._p_odd_bits = log2(int(p.denominator >> self._p_twos))
        try:
            found = Products(statistic)
            terms, suited = found.terms(), True
            if any(term.end is not None for term in terms):
                found.head()  # or else they do not truly end
        except Unsuited:
            terms, suited = [Product()], False
        ends = [term.end for term in terms if term.end is not None]
        self._head = float((min(_FAR, max([0, *ends])) / 3e4) ** 1.3)  # terms that end are just added
        terms = [term for term in terms if term.end is None]
        self._ends = not terms
        divisors = [(poly, -e) for term in terms for poly, e in term.polys if e < 0]
        gammas = [(a, b, abs(e)) for term in terms for a, b, e in term.gammas if a]
        roots = [abs(poly[poly.degree() - 1] / poly.leading_coefficient()) for poly, _ in divisors]
        self.shift = float(min(_FAR, max(roots, default=0)))
        self.factors = float(min(_FAR, max((abs(b) for _, b, _ in gammas), default=0)))
        self.poles = min(_FAR, max(1, sum(poly.degree() * e for poly, e in divisors)))
        self.degree = min(_FAR, sum(abs(e) * poly.degree() for term in terms for poly, e in term.polys))
        bases = (sum(abs(e) * c.height_bits() for c, e in term.bases) for term in terms)
        self._growth = min(_FAR, max(bases, default=0)) / 26  # of the length, for each lead
        self.slopes = sum(a * e for a, _, e in gammas)
        large = any(abs(c) > MODEST * abs(f.leading_coefficient()) for f, _ in divisors for c in f.coeffs())
        rational = not (gammas or any(term.bases for term in terms))
        self.modest = rational and not (large or ends)  # plainly so
        joined = [(*self._factorial_of(poly), min(_FAR, poly.degree() * e)) for poly, e in divisors]
        self._orders = [e - 0.5 if count else e for count, _, e in joined if e > 1 or not count]
        counts = {count for count, *_ in joined}
        if not (self._orders or (suited and all(map(_factorials_cancel, terms)))):
            self._orders = [1.5]
        self._powers = 0.4 if ends else 0.17 if "T" in counts else 0.07 if self._growth else 0
        self.gap = 0 if self._orders or self._powers else max((gap for _, gap, _ in joined), default=0)
        self._polynomial = suited and rational and not (divisors or ends)

    def _factorial_of(self, divisor: fmpq_poly) -> tuple[str, int]:
        """The count whose factorial in the law takes up this divisor, if any, and the gap between the two.

        Such a pole brings no logarithm. Those of H and N leave the mean rational in the lead.
        """
        if divisor.degree() == 1:
            root, m = divisor[0] / divisor[1], self.odds
            for count, gap in ("T", root), ("H", m * root - self.lead), ("N", self.lead - (m + 1) * root):
                if gap.q == 1 and 0 < gap <= (MODEST if count == "T" else _LONGEST_GAP):
                    return count, int(gap)
        return "", 0

    def _reduction(self, lead: int) -> float:
        """The closed form, by moving every pole to its place."""
        moves = self.shift * self.poles**1.3 * self.odds / 20 + 0.6 * lead + 1.2 * self.factors
        moving = 1.2e-3 * moves * self.odds * (1 + moves * self.height / 8000)
        return float(
            0.04
            + moving
            + (lead / 1600) ** 3
            + self._head
            + 5e-5 * self.degree**2 * self.odds
            + 2.5 * ((self.odds + self.slopes / 4) / 20) ** 3.5
        )

    def search(self, degree: int = 0, slope: int = 0, by_lead: bool = False) -> float:
        """The proved recurrence of a family with this row, and with that outlook."""
        poles = min(self.poles, 4 + self.poles / 8)
        powers = 1 + (min(self.poles, 9) / 6.5) ** 5 * by_lead  # more are soon refused
        return float(
            0.12 * self.odds**2.5 * poles**2.2 * (powers + (degree / 16) ** 2 + (min(slope, _FAR) / 5) ** 3)
        )

    def initial_values(self, first: int) -> float:
        """Those of a recurrence that is regular from ``first`` on, and its check at a row like this."""
        return (3 + first / 3) * self.directly() + (max(self.lead, self.factors) / 400) ** 3

    def lead_search(self, degree: int = 0) -> float:
        """As ``search``, where the index is the lead itself. Multiple poles cost most."""
        odds = min(self.odds, _FAR)
        width = 1 + ((odds / 2) ** 2.7 if self._orders else (odds / 4) ** 2.3)
        poles = max(self._orders, default=1) ** 1.8 * (1 + self.poles / 6)
        return float(0.2 * width * poles * (1 + (degree / 16) ** 2 + (self.gap / 22) ** 3))

    def unrolling(self) -> float:
        """The closed form, once the recurrence in the lead is known. Poles lengthen its terms most."""
        lead, length = min(self.lead, _FAR), self._growth
        if self._orders:
            poles = sum(self._orders) ** 0.8 * max(self._orders) ** 0.5 * (2 if self._growth else 1)
            length += poles * (1 + self.height) * (5 + min(self.odds, _FAR)) / 12
        elif self._powers:  # of p, whose twos cancel without a long gcd
            length += 0.04 * self._p_twos + self._powers * self._p_odd_bits
        steps = 0 if length or not (self.degree > self.poles or self.slopes) else lead  # of short terms
        return float(0.35 * (lead * length / 1e5) ** 1.3 + 3e-7 * steps)

    def _at_its_lead(self) -> float:
        return self._reduction(self.lead) if self.lead < MAX_DEGREE else inf

    def _from_first_leads(self) -> float:
        suits = self._polynomial and self.lead > 2 * (self.degree + 1)
        return (1 + self.degree / 2) * self._reduction(self.degree) if suits else inf

    @property
    def interpolated(self) -> bool:
        """Whether the statistic is a polynomial, whose mean is sooner found from the first leads."""
        return self._from_first_leads() < self._at_its_lead()

    def directly(self) -> float:
        if self._ends:
            return 0.04 + self._head + self.unrolling()
        return min(self._from_first_leads(), self._at_its_lead())


def digits_cost(gap: float, size: float, digits: int) -> float:
    """One direct sum, whose terms fall by the factor ``1 - gap``, and whose constants have that size."""
    blocks = min(70, 2 + 3 * log2(max(1, 0.3 / gap))) if gap else 2 + log2(size) / 2
    return float(3e-3 * blocks * max(1, digits / 20) ** 1.5)
