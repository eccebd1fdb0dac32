"""An alternating series as Mellin and Barnes's integral, in which its terms do not cancel.

The sum of ``(-1)^k G(k)/k!`` is the integral of ``I(s) = gamma(-s) G(s)`` up a line ``Re s = x < 0``, over
``2 pi i``, if G has no pole to the right of that. Near the saddle of I, few points of the trapezoidal rule
serve. Its error is bounded by the integrals of ``|I|`` along the two edges of a strip about the line.

Those rest on ``|gamma(x + it)/gamma(x)|^-2 = prod(1 + t^2/(x + j)^2)``, which rises with t and falls with x.

The integral needs all poles at negative k, and no divisor of degree above 4. Each factorial in the
denominator, but for k!, must be paired with one in the numerator whose argument is no larger and grows at
least as fast with k.
"""

from collections import Counter
from functools import partial
from math import isqrt, prod
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from propp.base.balls import acb, arb, arb_poly, precision
from propp.errors import Declined
from propp.hyperterm.gamma_product import Product
from propp.plan.planner import Offer
from propp.series.quadrature.term import LOG2, SeriesTerm, gamma_work, rightmost

_PROBE_BITS, _MOST_PROBE_WORK = 100, 4e9
_MOST_DEGREE, _MOST_HEIGHT = 4, 256
_FARTHEST = fmpq(-(2**64))


class _Envelope(NamedTuple):
    """It holds that ``|I(x + it)| <= exp(height - fall(t)) * prod(poly(t)^e)``, for t >= 0."""

    distance: arb
    """The distance is -x."""
    height: arb
    polys: list[tuple[arb_poly, int]]

    def level(self, t: arb) -> arb:
        """Return the logarithm of that bound, without the fall. It rises with t."""
        return sum((poly(t).log() * e for poly, e in self.polys), self.height)

    def beyond(self, t: arb) -> arb:
        """Return a bound on its integral from t on, where it falls; or infinity."""
        angle, degree = (t / self.distance).atan(), sum(poly.degree() * e for poly, e in self.polys)
        fall = t * angle - ((t / self.distance) ** 2).log1p() * self.distance / 2  # its slope is the angle
        slope = angle - degree / t
        return ((self.level(t) - fall).exp() / slope).upper() if slope > 0 else arb.pos_inf()


class Contour:
    """It integrates a product that alternates, without its scale. Making one may raise Declined.

    ``lost`` is roughly the bits by which the terms cancel.
    """

    def __init__(self, term: Product) -> None:
        if term.end is not None:
            raise Declined("the series ends")
        self._series, powers = SeriesTerm(term), Counter({(1, fmpq(1)): 1})
        for a, b, e in self._series.gammas:
            powers[a, b] += e
        self._gammas = sorted((a, b, e) for (a, b), e in powers.items() if e)  # those of G
        divisors = [(poly, e) for poly, e in self._series.polys if e < 0]
        if any(
            f.degree() > (_MOST_DEGREE if f.numer().height_bits() < _MOST_HEIGHT else 1) for f, _ in divisors
        ):
            raise Declined("the roots of a divisor would be slow to find")
        self._poles = [(poly, rightmost(poly), e) for poly, e in divisors]
        edges = [-b / a for a, b, _ in self._gammas] + [edge for _, edge, _ in self._poles]
        self._edge = max([_FARTHEST, *edges])
        if self._edge >= 0:
            raise Declined("no line has all the poles to its left")
        self._guard = self._series.guard + 2 * self._edge.floor().bit_length()
        with precision(self._guard):
            self._x = x = self._saddle()
            self._size = self._level(x)
            logs = [self._series.log(int((1 - x).ceil()) << j) - self._size for j in range(0, 64, 2)]
        self.lost = max((float(log) for log in logs if log.is_finite()), default=0) / LOG2
        if not self._paired(x / 2) or self.integral(_PROBE_BITS).work > _MOST_PROBE_WORK:
            raise Declined("the integrand does not fall quickly along the line")

    def _paired(self, x: fmpq) -> bool:
        """Tell whether each gamma that divides G has one above it that falls no slower, from x leftwards."""
        spare = Counter({(a, a * x + b): e for a, b, e in self._gammas if e > 0})
        for least, most, wanted in ((a, a * x + b, -e) for a, b, e in self._gammas if e < 0):
            for key in [key for key in spare if key[0] >= least and key[1] <= most]:
                taken = min(wanted, spare[key])
                spare[key], wanted = spare[key] - taken, wanted - taken
            if wanted:
                return False
        return True

    def _envelope(self, x: fmpq) -> _Envelope:
        """Bound the integrand along the line at x. Paired gammas are largest on the real line."""
        steady, slope = self._series.line()
        height = sum((arb(a * x + b).lgamma() * e for a, b, e in self._gammas), arb(-x).lgamma())
        for poly, edge, e in self._poles:
            height += (arb(x - edge) ** poly.degree() * abs(poly.leading_coefficient())).log() * e
        shifted = ((poly(fmpq_poly([x, 1])), e) for poly, e in self._series.polys if e > 0)
        polys = [(arb_poly([abs(c) for c in poly.coeffs()]), e) for poly, e in shifted]
        return _Envelope(arb(-x), height + steady + slope * x, polys)

    def _level(self, x: fmpq) -> arb:
        return self._envelope(x).level(arb(-x).sqrt()).mid()

    def _saddle(self) -> fmpq:
        """Estimate where the integrand is least on the real line, clear of both ends."""
        margin = min(fmpq(2), -self._edge / 2)
        low, high = self._edge + margin, -margin
        while (high - low) ** 2 > max(fmpq(1), min(-high, low - self._edge) / 4):
            x = (low + high) / 2
            low, high = (low, x) if self._level(x) < self._level(x + fmpq(1, 4)) else (x, high)
        return (low + high) / 2

    def integral(self, bits: int) -> Offer[arb]:
        """Plan the trapezoidal rule for an error of about ``2^-bits`` of the integrand's size."""
        x = self._x
        width = min(fmpq(isqrt(int(-x) * bits) + 1), -x / 2, (x - self._edge) / 2)
        with precision(self._guard):
            allowed, line = (self._size - LOG2 * bits).exp().mid(), self._envelope(x)
            reach = arb(1 - x).sqrt().mid()
            while line.beyond(reach) > allowed:
                reach = (reach * 1.125).mid()
            edges = (self._envelope(x + side * width) for side in (1, -1))
            sizes = sum((2 * reach * e.level(2 * reach).exp() + e.beyond(2 * reach) for e in edges), arb(0))
            step = (2 * arb.pi() * width / (sizes / allowed + 2).log()).mid()
            error = line.beyond(reach) + sizes / (2 * arb.pi() * width / step).expm1()
            points = int((reach / step).upper().fmpq().ceil())
        each = 4 * (2 + len(self._gammas)) * gamma_work(bits)  # a complex product is four real ones
        return Offer(partial(self._total, step, points, error, bits), min(points, 10**18) * each)

    def _integrand(self, s: acb) -> acb:
        steady, slope = self._series.line()
        logs = sum(((s * a + b).lgamma() * e for a, b, e in self._gammas), (-s).lgamma() + s * slope + steady)
        return prod((arb_poly(poly)(s) ** e for poly, e in self._series.polys), start=logs.exp())

    def _total(self, step: arb, points: int, error: arb, bits: int) -> arb:
        with precision(bits + self._guard):
            first, *others = (self._integrand(acb(arb(self._x), step * j)).real for j in range(points + 1))
            return (sum(others, first / 2) * step + arb(0, error.upper())) / arb.pi()
