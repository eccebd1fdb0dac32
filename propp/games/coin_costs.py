"""Estimates of the seconds that each way to a coin's mean takes. They only choose between right answers.

The constants were fitted on one machine, whose speed matters little where two ways are compared.
"""

from math import inf, log2

from gmpy2 import mpq

from propp.algebra.expression import Expr, written_degree
from propp.algebra.products import Product, Products
from propp.algebra.ratfun import MAX_DEGREE
from propp.errors import Declined
from propp.games.lead_costs import FAR, LeadCosts

MODEST = 100  # with constants beyond this size, a series without a name is slow to sum


class Costs:
    """For a statistic at one lead, written in the number k of tails."""

    def __init__(self, statistic: Expr, p: mpq, odds: int, lead: int) -> None:
        self.odds, self.lead, self.height = odds, lead, max(1, log2(int(p.denominator)) / 2)
        try:
            found = Products(statistic)
            terms, suited = found.terms(), True
            if any(term.end is not None for term in terms):
                found.head()  # or else they do not truly end
        except Declined:
            terms, suited = [Product()], False
        self.by_lead = LeadCosts(terms if suited else None, p, odds, lead)
        ends = [term.end for term in terms if term.end is not None]
        self._head = float((min(FAR, max([0, *ends])) / 3e4) ** 1.3)  # terms that end are just added
        terms = [term for term in terms if term.end is None]
        self._ends = not terms
        divisors = [(poly, -e) for term in terms for poly, e in term.polys if e < 0]
        gammas = [(a, b, abs(e)) for term in terms for a, b, e in term.gammas if a]
        roots = [abs(poly[poly.degree() - 1] / poly.leading_coefficient()) for poly, _ in divisors]
        self.shift = float(min(FAR, max(roots, default=0)))
        self.factors = float(min(FAR, max((abs(b) for _, b, _ in gammas), default=0)))
        self.poles = min(FAR, max(1, sum(poly.degree() * e for poly, e in divisors)))
        self.degree = min(FAR, sum(abs(e) * poly.degree() for term in terms for poly, e in term.polys))
        self.slopes = sum(a * e for a, _, e in gammas)
        large = any(abs(c) > MODEST * abs(f.leading_coefficient()) for f, _ in divisors for c in f.coeffs())
        rational = not (gammas or any(term.bases for term in terms))
        self.modest = rational and not (large or ends)  # plainly so
        plainly = suited and rational and not (divisors or ends)
        self._as_polynomial = self.degree if plainly else written_degree(statistic)

    def _reduction(self, lead: int, factors: float, degree: int) -> float:
        """The closed form, by moving every pole to its place."""
        moves = self.shift * self.poles**1.3 * self.odds / 20 + 0.6 * lead + 1.2 * factors
        moving = 1.2e-3 * moves * self.odds * (1 + moves * self.height / 8000)
        return float(
            0.04
            + moving
            + (lead / 1600) ** 3
            + self._head
            + 5e-5 * degree**2 * self.odds
            + 2.5 * ((self.odds + self.slopes / 4) / 20) ** 3.5
        )

    def search(self, degree: int = 0, slope: int = 0, by_lead: bool = False) -> float:
        """The proved recurrence of a family with this row, and with that outlook."""
        poles = min(self.poles, 4 + self.poles / 8)
        powers = 1 + (min(self.poles, 9) / 6.5) ** 5 * by_lead  # more are soon refused
        return float(
            0.12 * self.odds**2.5 * poles**2.2 * (powers + (degree / 16) ** 2 + (min(slope, FAR) / 5) ** 3)
        )

    def initial_values(self, first: int) -> float:
        """Those of a recurrence that is regular from ``first`` on, and its check at a row like this."""
        return (3 + first / 3) * self.directly() + (max(self.lead, self.factors) / 400) ** 3

    def _at_its_lead(self) -> float:
        return self._reduction(self.lead, self.factors, self.degree) if self.lead < MAX_DEGREE else inf

    def _from_first_leads(self) -> float:
        degree = self._as_polynomial
        if degree is None or self.lead <= 2 * (degree + 1):
            return inf
        return (1 + degree / 2) * self._reduction(degree, 0, degree)

    @property
    def interpolated(self) -> int | None:
        """Its degree or more, if the statistic is a polynomial whose mean comes sooner from first leads."""
        return self._as_polynomial if self._from_first_leads() < self._at_its_lead() else None

    def directly(self) -> float:
        if self._ends:
            return 0.04 + self._head + self.by_lead.unrolling()
        return min(self._from_first_leads(), self._at_its_lead())


def digits_cost(gap: float, size: float, digits: int) -> float:
    """One direct sum, whose terms fall by the factor ``1 - gap``, and whose constants have that size."""
    blocks = min(70, 2 + 3 * log2(max(1, 0.3 / gap))) if gap else 2 + log2(size) / 2
    return float(3e-3 * blocks * max(1, digits / 20) ** 1.5)
