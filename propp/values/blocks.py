"""Bounds on the terms of one product over a block of k, and their sum.

A short block is added term by term. In a long one the term is a Taylor polynomial, which is summed exactly.
Terms that fall only like a power are at last a polynomial in 1/k, and all the rest is one block.
"""

from collections import Counter
from collections.abc import Callable
from math import ceil, inf, log, prod

from flint import fmpq, fmpq_poly, fmpz_poly

from propp.algebra.products import Product, Unsuited
from propp.balls import arb, arb_series, precision, working_bits
from propp.cached import cached_property

_QUICK_BITS, _MAX_BITS = 10**4, 2**26  # of the exact ratio of far terms
_STEPPED_DEGREE = 60  # of the shift quotient: up to this, a term is made from the one before it
LEAF = 64
VARIATION = 40  # of the logarithm on a block's circle: a block with more is halved
_X = fmpq_poly([0, 1])
LOG2 = log(2)


def _log_of(powers: list[tuple[fmpq, int]]) -> arb:
    """The logarithm of the size of a product of powers: exactly 0, or with some good bits."""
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
        raise Unsuited("the ratio of far terms cannot be told from 1")
    exact = prod((fmpq(n) ** e for n, e in wholes.items() if n > 1), start=fmpq(1))
    with precision(128):
        return arb(exact - 1).log1p() if 2 * exact > 1 else arb(exact).log()


def _exponential_sum(g: list[arb], bits: int, moment: Callable[[int], arb]) -> arb | None:
    """The sum of ``weight * exp(g(t))`` over some t within 1/4 of 0, given those of ``weight * t^j``."""
    if not (variation := sum(map(abs, g), arb(0))) < 4 * VARIATION:  # a long series may lose its precision
        return None
    terms = 3 + bits // 2 + ceil(float(variation))
    total = arb(0, (moment(0) * variation.exp() * 2 / 4**terms).upper())
    for j, c in enumerate(arb_series(g[:terms], prec=terms).exp().coeffs()):
        with precision(max(working_bits() - 2 * j, 64)):
            part = c * moment(j)
        total += part
    return total * arb(0, (sum(map(abs, g[terms:]), arb(0)) / 4**terms).upper()).exp()


def _log_series(coefficients: list[fmpq], length: int) -> arb_series:
    """Of the polynomial over its first coefficient."""
    return arb_series([arb(c / coefficients[0]) for c in coefficients[:length]], prec=length).log()


class Blocks:
    """For a product F that does not alternate, without its scale. g(k) is the logarithm of |F|."""

    def __init__(self, term: Product) -> None:
        self.term, self.polys = term, [(poly, e) for poly, e in term.polys if e]
        self.gammas = [(a, b, e) for a, b, e in term.gammas if a and e]
        self.degree = sum(abs(a * e) for a, _, e in self.gammas)
        # F is of the order of k!^factorials * exp(rate k) * k^exponent.
        self.factorials = sum(a * e for a, _, e in self.gammas)
        self.rate = _log_of([*term.bases, *((fmpq(a), a * e) for a, _, e in self.gammas)])
        self.exponent = sum(((b - fmpq(1, 2)) * e for _, b, e in self.gammas), fmpq(0))
        self.exponent += sum(poly.degree() * e for poly, e in self.polys)
        self.critical = not self.factorials and self.rate.is_zero()
        if not (self.exponent < -1 if self.critical else (self.factorials or self.rate) < 0):
            raise Unsuited("the series does not converge absolutely")
        sizes = [abs(e) * (a + abs(b) + 1) for a, b, e in term.gammas]
        sizes += [fmpq(abs(e)) for _, e in (*self.polys, *term.bases)]
        self.guard = 48 + int(sum(sizes, fmpq(1)).ceil()).bit_length()

    def slope(self) -> arb:
        """What the powers add to g for each k."""
        return sum((arb(abs(c)).log() * e for c, e in self.term.bases), arb(0))

    def smooth(self, k: int | fmpq) -> arb:
        """The logarithm of all but the polynomials."""
        return sum((arb(a * k + b).lgamma() * e for a, b, e in self.term.gammas), self.slope() * k)

    def log(self, k: int | fmpq) -> arb:
        return sum((arb(abs(poly(k))).log() * e for poly, e in self.polys), self.smooth(k))

    def sign(self, k: int | fmpq) -> int:
        return prod(-1 for poly, e in self.polys if e % 2 and poly(k) < 0)

    @cached_property
    def quotient(self) -> tuple[fmpz_poly, fmpz_poly] | None:
        """The shift quotient of all but the polynomials, if it is short."""
        height = sum(abs(e) * c.height_bits() for c, e in self.term.bases)
        if self.degree > _STEPPED_DEGREE or height > _QUICK_BITS:
            return None
        steps = [(_X * a + b + i, e) for a, b, e in self.gammas for i in range(a)]
        steps += [(_X**0 * abs(c), e) for c, e in self.term.bases]
        up, down = (prod((f ** (e * s) for f, e in steps if e * s > 0), start=_X**0) for s in (1, -1))
        return up.numer() * down.denom(), down.numer() * up.denom()

    def is_short(self, count: int, bits: int) -> bool:
        """Whether so many terms are sooner added one by one."""
        return count <= max(LEAF, bits**2 // (100 if self.quotient else 2000))

    def leaf(self, low: int, high: int) -> arb:
        total, smooth, quotient = arb(0), self.smooth(low).exp(), self.quotient
        for k in range(low, high):
            part = smooth
            for poly, e in self.polys:
                part = part * poly(k) if e == 1 else part / poly(k) if e == -1 else part * arb(poly(k)) ** e
            total += part
            smooth = smooth * quotient[0](k) / quotient[1](k) if quotient else self.smooth(k + 1).exp()
        return total

    def size(self, centre: fmpq, radius: fmpq) -> arb | None:
        """An M with ``|g_j| radius^j <= M`` for the Taylor coefficients from j = 2 on, if one is plain."""
        most = arb(0)
        for a, b, e in self.gammas:
            if 2 * a * radius > a * centre + b:
                return None
            most += abs(e) * (a * centre + b + 1)  # from zeta(j, x) <= x^-j + x^(1-j)
        for poly, e in self.polys:
            first, *others = poly(_X * radius + centre).coeffs()
            if 2 * sum(map(abs, others)) >= abs(first):
                return None
            most += abs(e)
        return most

    def taylor(self, centre: fmpq, radius: fmpq, length: int) -> list[arb]:
        """The coefficients of ``g(centre + radius t) - g(centre)``."""
        total = arb_series([0, self.slope() * radius], prec=length)
        for a, b, e in self.gammas:
            total += arb_series([arb(a * centre + b), arb(a * radius)], prec=length).lgamma() * e
        for poly, e in self.polys:
            total += _log_series(poly(_X * radius + centre).coeffs(), length) * e
        return [arb(0), *(arb(c) for c in total.coeffs()[1:])]

    def bound(self, low: int, high: int) -> tuple[arb, arb] | None:
        """A bound on the logarithm of a block's sum, and one on g's variation within twice its width."""
        centre, radius = fmpq(low + high - 1, 2), fmpq(2 * (high - low))
        if (most := self.size(centre, radius)) is None:
            return None
        length = 4 + _bits(most) // 2
        sizes = [abs(g) for g in self.taylor(centre, radius, length)]
        rise = sum((g / 4**j for j, g in enumerate(sizes)), most * 2 / 4**length)
        return self.log(centre) + rise + arb(high - low).log(), sum(sizes, arb(0))

    def block(self, low: int, high: int, bits: int) -> arb | None:
        """The sum, to about so many bits. Its points lie within a quarter of the radius."""
        centre, radius, end = fmpq(low + high - 1, 2), fmpq(2 * (high - low)), arb(fmpq(high - low + 1, 2))
        most = self.size(centre, radius)
        assert most is not None
        length = 3 + (bits + _bits(most)) // 2
        scale = 1 / arb(radius)

        def moment(j: int) -> arb:
            return arb(0) if j % 2 else end.bernoulli_poly(j + 1) * scale**j * 2 / (j + 1)

        total = _exponential_sum(self.taylor(centre, radius, length), bits, moment)
        omitted = arb(0, (most * 2 / 4**length).upper())
        return None if total is None else total * (self.log(centre) + omitted).exp() * self.sign(centre)

    def stirling(self, radius: fmpq, length: int) -> list[arb]:
        """For a critical F, the coefficients of ``g(k) - exponent log(k)`` in ``radius/k``, but the first."""
        total = arb_series([], prec=length)
        for a, b, e in self.gammas:
            shift, x = arb(b), arb(-a * radius)
            parts = (shift.bernoulli_poly(j + 1) / (x**j * j * (j + 1)) for j in range(1, length))
            total -= arb_series([0, *parts], prec=length) * e
        for poly, e in self.polys:
            total += _log_series(poly(_X * radius).coeffs()[::-1], length) * e
        return [arb(0), *(arb(c) for c in total.coeffs()[1:])]

    def rest(self, k: int, bits: int) -> arb | None:
        """The sum of a critical F from k on, to about so many bits, if k is far enough out.

        Stirling's series is cut after ``length/2`` terms. With ``radius >= length + 2`` they add up to less
        than 1 on the circle. The first one left out bounds the error, and from k on is below ``4^-length``.
        """
        radius, most = fmpq(k, 4), arb(0)
        if not (self.critical and k) or any(a * radius <= 2 * abs(b) for a, b, _ in self.gammas):
            return None
        for a, b, e in self.gammas:
            most += abs(e) * ((3 * b * b + abs(b)) / (a * radius) + 1)
        for poly, e in self.polys:
            *others, top = poly(_X * radius).coeffs()
            if 2 * sum(map(abs, others)) >= abs(top):
                return None
            most += abs(e)
        length = 3 + (bits + _bits(most)) // 2
        if radius < length + 2 or not sum(map(abs, self.stirling(radius, 4 + _bits(most) // 2))) < VARIATION:
            return None
        g, s, start = self.stirling(radius, length), arb(self.exponent), arb(k)
        total = _exponential_sum(g, bits, lambda j: (j - s).zeta(start) * arb(radius) ** j)
        here = sum((c / 4**j for j, c in enumerate(g)), arb(0, (most * 6 / 4**length).upper()))
        return None if total is None else total * (self.log(k) - here - s * start.log()).exp() * self.sign(k)

    def tail(self, k: int) -> arb | None:
        """The sum from k on, if ``x g'(x) < -1`` for all x >= k, so that a power bounds F."""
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


def _bits(x: arb) -> int:
    return max(0, ceil(rough_log(x) / LOG2)) if x > 0 else 0


def rough_log(x: arb) -> float:
    """Roughly, to choose what to do next. No bound rests on it."""
    return -1e300 if x.is_zero() else float(x.upper().log()) if x.is_finite() else inf
