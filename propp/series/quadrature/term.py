"""The terms of one product: their values, and a bound on their tail.

The tail is enclosed by a bound on the logarithmic derivative of the term.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, repeat
from math import inf, log, prod
from operator import mul, truediv
from typing import Any, TypeVar

from flint import fmpq, fmpq_poly, fmpz_mpoly, fmpz_poly

from propp.base.balls import arb, arb_poly, guarded, precision, working_bits
from propp.base.cached import cached_property
from propp.errors import Declined
from propp.hyperterm.gamma_product import Product
from propp.plan.series_crossovers import STEPPED_DEGREE
from propp.plan.work import CALL, multiplication

_QUICK_BITS, _MAX_BITS = 10**4, 2**26  # of the exact ratio of far terms
_LATEST_PEAK = 32  # the logarithm of its k: beyond, floats cannot rank the blocks
_LOW_POWER = 2  # is multiplied out
_X = fmpq_poly([0, 1])
LOG2 = log(2)

Poly = TypeVar("Poly", fmpq_poly, fmpz_mpoly)


def gamma_work(bits: float) -> float:
    """Count the work of a gamma function or an exponential, whose series has a term for every 32 bits."""
    return 6 * CALL + bits / 32 * multiplication(bits)


def _log_of(powers: list[tuple[fmpq, int]]) -> arb:
    """Return the logarithm of the size of a product of powers: exactly 0, or with some good bits."""
    wholes = Counter[int]()
    for c, e in powers:
        wholes.update({abs(int(c.p)): e})
        wholes.subtract({int(c.q): e})
    size = sum(abs(e) * (n - 1).bit_length() for n, e in wholes.items())
    for bits in (256, 8192) if size > _QUICK_BITS else ():
        with precision(bits):
            total = sum((arb(n).log() * e for n, e in wholes.items()), arb(0))
        if total.rel_accuracy_bits() > 64:
            return total
    if size > _MAX_BITS:
        raise Declined("the ratio of far terms cannot be told from 1")
    exact = prod((fmpq(n) ** e for n, e in wholes.items() if n > 1), start=fmpq(1))
    with precision(128):
        return arb(exact - 1).log1p() if 2 * exact > 1 else arb(exact).log()


def rightmost(poly: fmpq_poly) -> fmpq:
    """Return a bound on the real parts of the roots."""
    if poly.degree() == 1:
        return -poly[0] / poly[1]
    with precision(64):
        roots: Any = guarded(poly.complex_roots)()  # python-flint's stub omits the multiplicities
        return max(fmpq(z.real.upper().fmpq()) for z, _ in roots)


def grouped(powers: Iterable[tuple[Poly, int]], one: Poly) -> dict[int, list[Poly]]:
    """Regroup a product into a numerator and a denominator for each exponent. Like powers go together."""
    groups: dict[int, list[Poly]] = defaultdict(lambda: [one, one])
    for poly, e in powers:
        like = next((size for size in (0, *groups) if size != 1 and abs(abs(e) - size) <= _LOW_POWER), abs(e))
        left = e - like if e > 0 else e + like
        groups[1][left < 0] *= poly ** abs(left)
        if like:
            groups[like][e < 0] *= poly
    return groups


def times_powers(values: list[arb], powers: Iterable[tuple[fmpq_poly, int]], points: list[arb]) -> list[arb]:
    """Multiply each value by the powers of the polynomials at its point."""
    for e, (up, down) in grouped(powers, _X**0).items():
        above, below = (None if f.is_one() else arb_poly(f).evaluate(points, "iter") for f in (up, down))
        part = values if e == 1 else [arb(1)] * len(points)  # a short factor is quick beside a long value
        part = list(map(mul, part, above)) if above else part
        part = list(map(truediv, part, below)) if below else part
        values = part if e == 1 else list(map(mul, values, map(pow, part, repeat(e))))
    return values


class SeriesTerm:
    """This is a product F without its scale and the signs of its bases. Factorials that shrink ``end`` it.

    g(k) is the logarithm of |F|.
    """

    def __init__(self, term: Product) -> None:
        self.term, self.polys = term, [(poly, e) for poly, e in term.polys if e]
        self.gammas = [(a, b, e) for a, b, e in term.gammas if a and e]
        self.end, self.degree = term.end, sum(abs(a * e) for a, _, e in self.gammas)
        # F is of the order of k!^factorials * exp(rate k) * k^exponent.
        self.factorials = sum(a * e for a, _, e in self.gammas)
        self.rate = _log_of([*term.bases, *((fmpq(abs(a)), a * e) for a, _, e in self.gammas)])
        self.exponent = sum(((b - fmpq(1, 2)) * e for _, b, e in self.gammas), fmpq(0))
        self.exponent += sum(poly.degree() * e for poly, e in self.polys)
        self.critical = self.end is None and not self.factorials and self.rate.is_zero()
        if self.end is None:
            self._require_a_tail()
        sizes = [abs(e) * (abs(a) + abs(b) + 1) for a, b, e in term.gammas]
        sizes += [fmpq(abs(e)) for _, e in (*self.polys, *term.bases)]
        self._lines: dict[int, tuple[arb, arb]] = {}
        self.guard = 48 + int(sum(sizes, fmpq(1)).ceil()).bit_length()

    def _require_a_tail(self) -> None:
        if not (self.exponent < -1 if self.critical else (self.factorials or self.rate) < 0):
            raise Declined("the series does not converge absolutely")
        if self.factorials and self.rate > -self.factorials * _LATEST_PEAK:
            raise Declined("the terms peak too late")

    def line(self) -> tuple[arb, arb]:
        """Return what the factorials without k add to g, and what the powers add to it for each k."""
        if (bits := working_bits()) not in self._lines:
            steady = sum((arb(b).lgamma() * e for a, b, e in self.term.gammas if not a), arb(0))
            self._lines[bits] = steady, sum((arb(abs(c)).log() * e for c, e in self.term.bases), arb(0))
        return self._lines[bits]

    def smooth(self, points: list[arb]) -> list[arb]:
        """Return the logarithm of all but the polynomials, at each point."""
        steady, slope = self.line()
        logs = [x * slope + steady for x in points]
        for a, b, e in self.gammas:
            by_k, first, times = arb(a), arb(b), arb(e)
            logs = [g + (x * by_k + first).lgamma() * times for g, x in zip(logs, points, strict=True)]
        return logs

    def log(self, k: int | fmpq) -> arb:
        return sum((arb(abs(poly(k))).log() * e for poly, e in self.polys), self.smooth([arb(k)])[0])

    def sign(self, k: int | fmpq) -> int:
        return prod(-1 for poly, e in self.polys if e % 2 and poly(k) < 0)

    def smooth_at(self, points: list[arb]) -> list[arb]:
        """Return the product of all but the polynomials, at each point."""
        return [g.exp() for g in self.smooth(points)]

    def smooth_along(self, run: range) -> Iterator[arb]:
        """Yield the product of all but the polynomials, at consecutive k."""
        if not self.quotient:
            return iter(self.smooth_at([arb(k) for k in run]))
        (up, down), (first,) = self.quotient, self.smooth_at([arb(run[0])])
        return accumulate(run[:-1], lambda x, k: x * up(k) / down(k), initial=first)

    @cached_property
    def quotient(self) -> tuple[fmpz_poly, fmpz_poly] | None:
        """This is the shift quotient of all but the polynomials, if it is short."""
        return replace(self.term, polys=()).quotient(STEPPED_DEGREE)

    def tail(self, k: int) -> arb | None:
        """Enclose the sum from k on, if ``x g'(x) < -1`` for all x >= k, so that a power bounds F."""
        if self.end is not None:
            return arb(0) if k >= self.end else None
        if k < 1 or any(a * k < 2 * abs(b) for a, b, _ in self.gammas):
            return None
        # From psi(y) = log(y) - 1/(2y) - theta/(12 y^2), for a theta between 0 and 1.
        error = sum((abs(e) * (b * b + abs(b) + 1) / (a * k) for a, b, e in self.gammas), fmpq(0))
        for poly, e in self.polys:
            *others, top = poly(_X * k).coeffs()
            lower = sum(map(abs, others), fmpq(0)) / abs(top)
            if 2 * lower > 1 and any(c * top < 0 for c in others):
                return None
            error += abs(e) * poly.degree() * min(2 * lower, fmpq(1))  # with one sign, 0 <= x P'/P <= degree
        rate = arb(k).log() * self.factorials + self.rate
        fall = -(rate * k + arb(self.exponent + 1, arb(error).upper()))
        if not (fall > 0 and rate <= 0):
            return None
        rest = (k / fall if self.critical else (k / fall).union(arb(0))) + arb(0.5, 0.5)
        return rest * self.log(k).exp() * self.sign(k)


def rough_log(x: arb) -> float:
    """Estimate the logarithm, to choose what to do next. No bound rests on it."""
    return -1e300 if x.is_zero() else float(x.upper().log()) if x.is_finite() else inf
