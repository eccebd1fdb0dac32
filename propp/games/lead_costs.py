"""Estimates of the seconds that a coin's exact mean takes by the recurrence in the lead.

What matters is how fast the mean's form grows with the lead, and that follows from the statistic's poles.
"""

from collections.abc import Sequence
from math import log2

from flint import fmpq_poly
from gmpy2 import mpq

from propp.algebra.products import Product

FAR = 10**30  # keeps every size within a float
_LONGEST_GAPS = {"T": 100, "H": 60, "N": 60}  # a wider one is too slow to bridge
_SHORTENED = 12  # with longer binomials, a rational mean is reached only step by step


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


def _factorial_of(divisor: fmpq_poly, odds: int, lead: int) -> tuple[str, int]:
    """The count whose factorial in the law takes up this divisor, if any, and the gap between the two.

    Such a pole brings no logarithm. Those of H and N leave the mean rational in the lead.
    """
    if divisor.degree() == 1:
        root = divisor[0] / divisor[1]
        for count, gap in ("T", root), ("H", odds * root - lead), ("N", lead - (odds + 1) * root):
            if gap.q == 1 and 0 < gap <= _LONGEST_GAPS[count]:
                return count, int(gap)
    return "", 0


class LeadCosts:
    """For a statistic's terms in the number k of tails; None if it has no such form.

    ``gap`` is the widest that the least recurrence must bridge, where that one needs no steps, and else 0.
    """

    def __init__(self, terms: Sequence[Product] | None, p: mpq, odds: int, lead: int) -> None:
        self._denominator, self._odds, self._lead = int(p.denominator), min(odds, FAR), min(lead, FAR)
        endless = [term for term in terms or () if term.end is None]
        divisors = [(poly, -e) for term in endless for poly, e in term.polys if e < 0]
        poles = [(*_factorial_of(f, odds, lead), min(FAR, f.degree() * e)) for f, e in divisors]
        self._poles = max(1, sum(e for *_, e in poles))
        self._orders = [e - 0.5 if count else e for count, _, e in poles if e > 1 or not count]
        if not self._orders and (terms is None or not all(map(_factorials_cancel, endless))):
            self._orders = [1.5]
        bases = (sum(abs(e) * c.height_bits() for c, e in term.bases) for term in endless)
        self._growth = min(FAR, max(bases, default=0)) / 26  # of the length, for each lead
        ends, in_tails = len(endless) < len(terms or ()), any(count == "T" for count, *_ in poles)
        self._powers = 0.4 if ends else 0.17 if in_tails else 0.07 if self._growth else 0
        self.gap = 0 if self._orders or self._powers else max((gap for _, gap, _ in poles), default=0)
        lengths = (abs(sum(int(b.floor()) * e for a, b, e in term.gammas if a)) for term in endless)
        self._stepwise = any(length > _SHORTENED for length in lengths)

    def search(self, degree: int = 0) -> float:
        """The proved recurrence, with the degree of its outlook. Multiple poles cost most."""
        width = 1 + ((self._odds / 2) ** 2.7 if self._orders else (self._odds / 4) ** 2.3)
        poles = max(self._orders, default=1) ** 1.8 * (1 + self._poles / 6)
        return float(0.2 * width * poles * (1 + (degree / 16) ** 2 + (self.gap / 22) ** 3))

    def unrolling(self) -> float:
        """The closed form, once the recurrence is known."""
        length, bits = self._growth, log2(self._denominator)
        if self._orders:
            poles = sum(self._orders) ** 0.8 * max(self._orders) ** 0.5 * (2 if self._growth else 1)
            length += poles * (1 + max(1, bits / 2)) * (5 + self._odds) / 12
        elif self._powers:  # of p, whose twos cancel without a long gcd
            twos = log2(self._denominator & -self._denominator)
            length += 0.04 * twos + self._powers * (bits - twos)
        steps = self._lead if self._stepwise and not length else 0
        return float(0.35 * (self._lead * length / 1e5) ** 1.3 + 3e-7 * steps)
