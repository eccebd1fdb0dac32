"""Certified digits of an infinite sum straight from its terms, however large its constants are.

The term stays a product of gamma functions and polynomials, with nothing multiplied out. It needs:

- a positive argument in every factorial from k = ``MAX_HEAD`` on, unless the factorial only makes early or
  late terms 0, as in ``binomial(T,10^6)`` and ``falling(10^9,N)``. A negative or fractional constant, as in
  ``binomial(-1/2,T)``, is first reflected;
- no pole at a later whole k;
- terms that end, or do not rise like a power over a factorial until k = 10^14.

Terms that alternate are summed in two halves. Where those would cancel, Mellin and Barnes's integral or a
higher precision serves, whichever is less work.
"""

from contextlib import suppress
from math import prod

from propp.base.balls import arb, precision
from propp.base.cached import cached_property
from propp.errors import Declined
from propp.formula.balls import ball
from propp.formula.tree import Expr
from propp.hyperterm.gamma_product import Product, Products
from propp.plan.budget import counted
from propp.plan.planner import Offer, cheapest, first_of
from propp.plan.series_crossovers import SPLIT_BITS, SPLIT_DEGREE, UNRIVALLED_WORK, longest_added
from propp.plan.work import CALL, splitting
from propp.series.hypergeometric import require_work, series_offer
from propp.series.quadrature.mellin_barnes import Contour
from propp.series.quadrature.partition import Partition, Quadrature
from propp.series.quadrature.term import SeriesTerm, gamma_work

MAX_HEAD = 5000
_GUARD_BITS = 8
_FEWEST_POINTS = 16
_GAMMA_PRODUCTS = 30  # trees of products in the gamma function of a short fraction
_MOST_WORK = 10**11  # that is spent on terms which cancel
_MOST_LOST = 10**5  # bits that a higher precision may make up for


def _planned(series: SeriesTerm, bits: int) -> Offer[arb]:
    """Plan a sum with an error of about ``2^-bits`` of the sum of the terms' sizes."""
    partition = Partition([series], bits + _GUARD_BITS, longest_added(bits, bool(series.quotient)))

    def offer(integrals: bool) -> Offer[arb]:
        quadrature = Quadrature(partition, integrals)
        return Offer(quadrature.total, quadrature.work)

    methods = {"Gauss's rule": lambda: offer(False), "Euler-Maclaurin": lambda: offer(True)}
    return cheapest("the blocks of a series", methods)


def _joined(parts: list[tuple[Expr, Offer[arb]]], bits: int) -> Offer[arb]:
    """Plan the sum of the parts, each times its scale."""

    def total() -> arb:
        with precision(bits + _GUARD_BITS + 32):
            return sum((ball(scale, {}, bits + _GUARD_BITS) * x.run() for scale, x in parts), arb(0))

    return Offer(total, sum(x.work for _, x in parts))


def _first_term(term: Product, bits: int) -> Offer[arb]:
    """Plan the term at k = 0. Arb splits the gamma function of a fraction that is less than the precision."""

    def value() -> arb:
        gammas = (arb.gamma_fmpq(b) ** e for _, b, e in term.gammas)
        return prod((*gammas, *(arb(f[0]) ** e for f, e in term.polys)), start=ball(term.scale, {}, bits))

    works = (
        gamma_work(bits) if abs(b) > bits else splitting(bits) * (1 if b.q <= 2 else _GAMMA_PRODUCTS)
        for _, b, _ in term.gammas
    )
    return Offer(value, sum(works))


def _by_quotient(term: Product, bits: int) -> Offer[arb]:
    """Plan the sum as a hypergeometric series, which starts after the last root of a polynomial factor."""
    first = max([0, *(int(x) + 1 for f, _ in term.polys for x, _ in f.numer().roots())])
    quotient = term.along(1, first).quotient(SPLIT_DEGREE)
    if term.end is not None or first > MAX_HEAD or not quotient:
        raise Declined("the terms have no short quotient that holds for ever")
    *head, scale = (_first_term(term.along(1, k), bits) for k in range(first + 1))
    rest = series_offer(*quotient, bits)

    def total() -> arb:
        with precision(bits + 32):
            return sum((x.run() for x in head), scale.run() * rest.run())

    return Offer(total, sum(x.work for x in (*head, scale, rest)))


class _Part:
    """A part is the series of one product. If it alternates, its even and odd halves may cancel."""

    def __init__(self, term: Product) -> None:
        self._term = term
        halves = (term.along(2, first) for first in (0, 1)) if term.alternates else [term]
        self.series = [(half.scale, SeriesTerm(half)) for half in halves]

    @cached_property
    def _contour(self) -> Contour | None:
        with suppress(Declined):
            return Contour(self._term) if self._term.alternates else None
        return None

    def contour(self, bits: int) -> Contour | None:
        """Return the Mellin-Barnes integral, if there is one and the halves lose a quarter of the bits."""
        return self._contour if self._contour and self._contour.lost > bits / 4 else None

    def _summed(self, bits: int) -> Offer[arb]:
        return _joined([(scale, _planned(series, bits)) for scale, series in self.series], bits)

    def _despite_cancellation(self, contour: Contour, bits: int) -> Offer[arb]:
        def limited(offer: Offer[arb]) -> Offer[arb]:
            if offer.work > _MOST_WORK:
                raise Declined(f"it needs more than the limit of {_MOST_WORK:.0e} word operations")
            return offer

        def integrated() -> Offer[arb]:
            offer = _joined([(self._term.scale, contour.integral(bits + 4 * _GUARD_BITS))], bits)
            return limited(offer)._replace(searches=True)  # so that it may win before a rival is planned

        def more_bits() -> Offer[arb]:
            if contour.lost > _MOST_LOST:
                raise Declined(f"the terms cancel by more than {_MOST_LOST} bits")
            return limited(self._summed(bits + int(1.2 * contour.lost)))

        methods = {"contour": integrated, "more bits": more_bits}
        return cheapest("terms that cancel", methods, least=UNRIVALLED_WORK)

    def way(self, bits: int) -> Offer[arb]:
        """Plan the sum. Blocks are planned only if a few of their points count less than the quotient."""
        if bits < SPLIT_BITS:
            return self._by_blocks(bits)
        least = _FEWEST_POINTS * gamma_work(bits)

        def blocks() -> Offer[arb]:
            if self._term.end is None:
                require_work(least, bits)
            offer = self._by_blocks(bits)
            require_work(offer.work, bits)
            return offer

        methods = {
            "shift quotient": lambda: _by_quotient(self._term, bits + _GUARD_BITS)._replace(searches=True),
            "blocks": blocks,
        }
        return cheapest("a series to many digits", methods, least=least)

    def _by_blocks(self, bits: int) -> Offer[arb]:
        """Plan the sum by quadrature. Halves that cancel are the last resort, since they give a wide ball."""
        if not self._term.alternates:
            return self._summed(bits)

        def uncancelled() -> Offer[arb]:
            if not (contour := self.contour(bits)):
                raise Declined("no contour shows that the terms cancel")
            return self._despite_cancellation(contour, bits)

        methods = {"without cancellation": uncancelled, "halves": lambda: self._summed(bits)}
        return first_of("an alternating series", methods, blame="halves")


class DirectSum:
    """A formula is summed over k >= 0. Making one raises Declined unless it plainly converges."""

    def __init__(self, summand: Expr) -> None:
        self.summand, found = summand, Products(summand)
        self.start, self.terms = found.head(), found.terms()
        if self.start > MAX_HEAD:
            raise Declined("the terms settle too late")
        self._parts = [_Part(term.along(1, max(self.start, term.start))) for term in self.terms]
        self._planned: tuple[int, list[Offer[arb]]] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return DirectSum, (self.summand,)

    def _ways(self, bits: int) -> list[Offer[arb]]:
        if not ((planned := self._planned) and planned[0] == bits):
            self._planned = planned = bits, [part.way(bits) for part in self._parts]
        return planned[1]

    def work(self, bits: int) -> float:
        """Count the work of one ball with so many good bits. The call that follows uses the same plan."""
        head = self.start * len(self.terms) * (40 * CALL + gamma_work(bits))
        return head + sum(way.work for way in self._ways(bits))

    def __call__(self, bits: int) -> arb:
        """Return a ball with about so many good bits, or with fewer if the terms cancel."""
        ways, work = self._ways(bits), self.work(bits)
        bits += _GUARD_BITS
        with counted(work), precision(bits + 32):
            head = sum((ball(self.summand, {"k": k}, bits) for k in range(self.start)), arb(0))
            return sum((way.run() for way in ways), head)
