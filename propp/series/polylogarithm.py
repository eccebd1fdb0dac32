"""Polylogarithms. From order 3 on, Arb's work grows with the square of the digits, and a series' does not."""

from flint import fmpq, fmpz_poly

from propp.base.balls import acb, arb, precision
from propp.errors import Declined
from propp.plan.budget import charge
from propp.plan.planner import Offer, choose
from propp.plan.series_crossovers import SPLIT_BITS
from propp.plan.work import CALL, multiplication, splitting
from propp.series.hypergeometric import require_work, series_offer

_MOST_ROOTS = 48  # the highest order of a root of unity that is recognised
_HIGHEST_ORDER = 100
_QUICK_PRODUCTS = 100  # trees of products in a dilogarithm or a zeta value, which Arb finds by splitting


def _progression(order: int, z: fmpq, step: int, first: int, bits: int) -> Offer[arb]:
    """Plan the sum of ``z^k/(step k + first)^order`` over k >= 0."""
    a, b = (fmpz_poly([start, step]) ** order for start in (first, first + step))
    offer = series_offer(a * z.p, b * z.q, bits)
    return Offer(lambda: offer.run() / first**order, offer.work)


def _root_of_unity(x: acb, bits: int) -> tuple[acb, int]:
    """Return a root of unity that agrees with x to nearly all bits, and its order."""
    if not x.is_finite():
        raise Declined("the argument is not finite")
    with precision(64):
        turn = float(x.arg() / (2 * arb.pi()))
        orders = [q for q in range(1, _MOST_ROOTS + 1) if (x**q).contains(1)]
    if orders:
        nearest = fmpq(round(turn * orders[0]), orders[0])
        root = acb(2 * nearest).exp_pi_i()
        if abs(x - root) < arb(2) ** (32 - bits):
            return root, int(nearest.q)
    raise Declined("the argument is neither a fraction between -1 and 1 nor a root of unity")


def _series(order: int, x: acb, exact: fmpq | None, bits: int) -> Offer[acb]:
    """Plan the power series. At a root of unity it is a rational series for each class of the exponents."""
    if exact is not None and 0 < abs(exact) < 1:
        offer = _progression(order, exact, 1, 1, bits)
        return Offer(lambda: x * offer.run(), offer.work)
    if order == 2:
        raise Declined("the dilogarithm's slope has no bound on the unit circle")
    root, q = _root_of_unity(x, bits)
    step, sign = (q, 1) if q % 2 else (q // 2, -1)
    offers = [_progression(order, fmpq(sign), step, first, bits) for first in range(1, step + 1)]

    def total() -> acb:
        error = arb(0, (2 * abs(x - root)).upper())  # the slope on the unit circle is at most zeta(2)
        return sum((root**r * offer.run() for r, offer in enumerate(offers, 1)), acb(error, error))

    return Offer(total, sum(offer.work for offer in offers))


def polylogarithm(order: fmpq, x: acb, exact: fmpq | None, bits: int) -> acb:
    """Return the value at x, which is ``exact`` if that is known, and charge for the work."""
    whole = order.q == 1 and 2 <= order <= _HIGHEST_ORDER
    quick = whole and bits >= SPLIT_BITS and (order == 2 or exact == 1)
    work = _QUICK_PRODUCTS * splitting(bits) if quick else bits * (CALL + multiplication(bits))

    def by_arb() -> Offer[acb]:
        require_work(work, bits)
        return Offer(lambda: x.polylog(acb(order)), work)

    def by_series() -> Offer[acb]:
        if not whole:
            raise Declined(f"the order is not a whole number from 2 to {_HIGHEST_ORDER}")
        offer = _series(int(order), x, exact, bits)
        require_work(offer.work, bits)
        return offer

    if bits < SPLIT_BITS:
        charge(work)
        return by_arb().run()
    return choose("a polylogarithm", {"Arb": by_arb, "power series": by_series})
