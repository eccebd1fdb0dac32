"""The zeta tail sums terms that are at last a power of k, times a series in 1/k, by Hurwitz's function."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate
from math import ceil, inf
from operator import mul

from flint import fmpq, fmpq_poly

from propp.base.balls import arb, arb_poly, arb_series, precision, working_bits
from propp.series.quadrature.term import SeriesTerm

_FAR_BITS = 4
_FAR = 2**_FAR_BITS  # the first k of the rest, over the radius of its series
_VARIATION = 40  # of the logarithm on that circle


@lru_cache(4096)
def _far_power(above: int, below: int, k: int, bits: int) -> arb:
    """Return the sum of ``(j/k)^(above/below)`` from j = k on."""
    with precision(bits):
        exponent = arb(fmpq(above, below))
        return (-exponent).zeta(arb(k)) / arb(k) ** exponent


@lru_cache(16)
def _bernoulli(length: int, bits: int) -> arb_series:
    """Return the series of ``t/(e^t - 1)``."""
    with precision(bits):
        return arb_series([arb.bernoulli(j) / arb.fac_ui(j) for j in range(length)], prec=length)


def _logs(powers: Iterable[tuple[fmpq_poly, int]], radius: fmpq, length: int) -> arb_series:
    """Return the logarithm of the powers over their leading terms, as a series in ``radius/k``."""
    total = arb_series([], prec=length)
    for poly, e in powers:
        top, *others = poly(fmpq_poly([0, radius])).coeffs()[::-1][:length]
        if others:
            total += arb_series([1, *(arb(c / top) for c in others)], prec=length).log() * e
    return total


def _stirling(series: SeriesTerm, radius: fmpq, length: int) -> arb_series:
    """Return the term's logarithm without its constant and its multiple of log(k), in ``radius/k``."""
    total = _logs(series.polys, radius, length)
    for slope in {a for a, _, _ in series.gammas}:
        shifts = arb_series([], prec=length + 1)
        for b, e in ((b, e) for a, b, e in series.gammas if a == slope):
            shifts += arb_series([0, arb(b)], prec=length + 1).exp() * e
        x = arb(-1 / (slope * radius))
        scales = accumulate((x * j for j in range(1, length - 1)), mul, initial=x)
        polynomials = (shifts * _bernoulli(length + 1, working_bits())).coeffs()[2:]  # B_j(b)/j!
        total -= arb_series([0, *map(mul, polynomials, scales)], prec=length)
    return total


def _far(series: SeriesTerm, k: int, bits: int) -> tuple[fmpq, int] | None:
    """If k is far out, return a bound on the coefficients of ``_stirling``, and how many are needed."""
    radius, most = fmpq(k, _FAR), fmpq(0)
    if not (series.critical and k) or any(a * radius <= 2 * abs(b) for a, b, _ in series.gammas):
        return None
    for a, b, e in series.gammas:
        most += abs(e) * ((3 * b * b + abs(b)) / (a * radius) + 1)
    for poly, e in series.term.polys:
        *others, top = poly(fmpq_poly([0, radius])).coeffs()
        if 2 * sum(map(abs, others)) >= abs(top):
            return None
        most += abs(e)
    length = 3 + (bits + int(most.ceil()).bit_length()) // _FAR_BITS
    return (most, length) if radius >= length + 2 else None


def reaches(series: SeriesTerm, k: int, bits: int) -> bool:
    """Tell whether k is far enough out for a ZetaTail."""
    if not (_far(series, k, bits) and (rough := _far(series, k, 2 * _FAR_BITS))):
        return False
    return bool(sum(map(abs, _stirling(series, fmpq(k, _FAR), rough[1]).coeffs())) < _VARIATION)


class ZetaTail:
    """The tail starts at a k that each of ``ends`` reaches with so many bits, and is that of the first.

    It may move to any row between those, for what ``_far`` asks and gives is convex in the index.
    """

    def __init__(self, ends: Sequence[SeriesTerm], k: int, bits: int) -> None:
        fars = [_far(one, k, bits) for one in ends]
        assert all(fars)
        (self._most, self._length), self._k, self._bits = max(filter(None, fars)), k, bits
        self._first, self._exponent = ends[0].log(k).exp() * ends[0].sign(k), ends[0].exponent
        self._logs, self._working = _stirling(ends[0], fmpq(k, _FAR), self._length), working_bits()

    def move(self, powers: Sequence[tuple[fmpq_poly, int]]) -> None:
        """Multiply the terms by these."""
        self._logs += _logs(powers, fmpq(self._k, _FAR), self._length)
        for poly, e in powers:
            self._first *= arb(poly(self._k)) ** e
            self._exponent += poly.degree() * e

    def total(self) -> arb:
        """Return the sum. Stirling's series is cut after ``length/2`` terms.

        With ``radius >= length + 2`` they add up to less than 1 on the circle. The first left out bounds
        the error, and from k on is below ``_FAR^-length``.
        """
        g, near, working = [arb(0), *self._logs.coeffs()[1:]], arb(1 / _FAR), self._working
        sizes = list(map(abs, g))
        if not (variation := sum(sizes, arb(0))) < 4 * _VARIATION:
            return arb(0, inf)
        terms = 3 + (self._bits + 2 * ceil(float(variation))) // _FAR_BITS
        p, q = int(self._exponent.p), int(self._exponent.q)
        powers = [_far_power(p - j * q, q, self._k, max(working - _FAR_BITS * j, 64)) for j in range(terms)]
        weighted = arb_poly(list(map(mul, arb_series(g[:terms], prec=terms).exp().coeffs(), powers)))
        total = weighted(near) + arb(0, (powers[0] * variation.exp() * 2 * near**terms).upper())
        omitted = sum(sizes[terms:], arb(0)) * near**terms + near**self._length * self._most * 6
        return total * self._first * (arb(0, omitted.upper()) - arb_poly(g)(near)).exp()
