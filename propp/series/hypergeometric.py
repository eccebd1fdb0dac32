"""Certified sums of hypergeometric series, up to the edge of convergence and on it.

The series is t(0) + t(1) + ..., with t(0) = 1 and t(k+1)/t(k) = a(k)/b(k), which tends to z. Every bound
on a tail rests on an inequality between polynomials, which is proved by the signs of their coefficients.
"""

from collections.abc import Sequence
from itertools import accumulate
from math import inf, log2, prod

from flint import fmpq, fmpz, fmpz_poly

from propp.base.balls import arb, working_bits
from propp.base.numbers import precision
from propp.errors import Declined, LimitError
from propp.plan.planner import Methods, Offer, choose
from propp.plan.series_crossovers import BLOCK_DEGREE, BLOCK_TERMS
from propp.plan.work import CALL, multiplication

MAX_TERMS = 2 * 10**7
MAX_WORK = 4 * 10**11
"""This limits the number of terms times their bits."""

_X = fmpz_poly([0, 1])
_FIRST_TERMS = 4096
_SETTLING_CALLS = 200  # to make the blocks, and to prove a bound on the tail
_SPACING = 16  # the terms that are added before the tail is expanded, for each step of that expansion
_CONSTANT = fmpz_poly([-1]), fmpz_poly([1])  # the recurrence of weights that are all 1


def _bounded(small: fmpz_poly, large: fmpz_poly, start: int) -> bool:
    """Tell whether the coefficients prove ``|small(k)| <= large(k)`` for every ``k >= start``."""
    return all(c >= 0 for f in (large - small, large + small) for c in f(_X + start).coeffs())


def _require(terms: int | fmpq, bits: int) -> None:
    if terms > MAX_TERMS or terms * bits > MAX_WORK:
        raise LimitError(f"the series needs more terms of {bits} bits than the limit allows")


class _Partial:
    """It holds the sum of the terms before ``k``, and the term at ``k``. Blocks are multiplied exactly.

    The contents of a and b may be long, so they are kept out of the blocks' products.
    """

    def __init__(self, a: fmpz_poly, b: fmpz_poly) -> None:
        self.k, self.total, self.term = 0, arb(0), arb(1)
        self.contents = up, down = a.content() or fmpz(1), b.content()
        self.length, self.block = 1, (a // up, b // down, b)
        self.growing = b.degree() < BLOCK_DEGREE

    def run(self, end: int) -> None:
        while self.growing and end - self.k > 8 * self.length:
            (a, b, s), (c, d, t) = self.block, (f(_X + self.length) for f in self.block)
            up, down = self.contents
            self.block = a * c, b * d, s * (d * down) + (a * up) * t
            self.length, self.contents = 2 * self.length, (up * up, down * down)
            short = self.block[2].height_bits() < 512 + working_bits()
            self.growing = short and self.block[1].degree() < BLOCK_DEGREE and self.length < BLOCK_TERMS
        (a, b, s), (up, down) = self.block, self.contents
        while self.k < end:
            scaled = self.term / (b(self.k) * down)
            self.total += scaled * s(self.k)
            self.term = scaled * (a(self.k) * up)
            self.k += self.length


def _settled(partial: _Partial, a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int) -> arb | None:
    """Return the sum, if the rest is below a geometric series that is small enough."""
    if partial.term.is_zero():
        return partial.total
    ratio = (1 + max(abs(z), abs(fmpq(a(partial.k), b(partial.k))))) / 2
    if ratio < 1:
        tail = abs(partial.term) / (1 - ratio)
        small = tail < abs(partial.total).upper() * arb(2) ** -bits
        if small and _bounded(a * ratio.q, b * ratio.p, partial.k):
            return partial.total + arb(0, tail.upper())
    return None


def _geometric(a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int) -> arb:
    if abs(a(MAX_TERMS)) > abs(b(MAX_TERMS)) and not any(0 <= root < MAX_TERMS for root, _ in a.roots()):
        _require(MAX_TERMS + 1, bits)  # the terms would still be rising
    partial = _Partial(a, b)
    if z:  # about half of the terms that so slow a fall needs
        partial.run(min(int((bits * abs(z) / (1 - abs(z)) / 3).floor()), _FIRST_TERMS))
    while True:
        partial.run(partial.k + max(8, partial.k // 8))
        if (total := _settled(partial, a, b, z, bits)) is not None:
            return total
        _require(partial.k, bits)


def telescoped(
    a: fmpz_poly, b: fmpz_poly, k: int, steps: int, recurrence: Sequence[fmpz_poly], window: Sequence[arb]
) -> arb:
    """Return the sum of ``t(n) m(n) / t(k)`` from k on, telescoped away one power of n at a time.

    m obeys ``sum(recurrence[i](n) m(n+i)) = 0``, has the ``window`` from k on, and never grows in size. With
    ``u_j(n) = t(n)/((n+1)...(n+j))``, the sum is kept as a known part plus the sum of ``P(n) u_j(n) m(n)``.
    Passing to j+1 raises the degree of P. The adjoint recurrence, applied to a shift of u_j, gives a
    polynomial whose sum is a boundary term, and taking that away lowers the degree again. What is left falls
    like ``j!/k^j``. The ball is infinite if k is too small to prove it.
    """
    order, one = len(recurrence) - 1, fmpz_poly([1])
    shapes = [
        prod((b(_X - i) for i in range(1, s + 1)), start=one)
        * prod((a(_X + i) * (_X + i + 1) for i in range(order - s)), start=one)
        for s in range(order + 1)
    ]
    adjoint = [shape * c(_X - s) for s, (shape, c) in enumerate(zip(shapes, recurrence, strict=True))]
    edges = [
        sum((window[i - s] * recurrence[i](k - s) for i in range(s, order + 1)), arb(0)) * shapes[s](k)
        for s in range(1, order + 1)
    ]
    z, highest = fmpq(a[b.degree()], b.leading_coefficient()), recurrence[-1].degree()
    resonant = fmpz_poly([c[highest] for c in reversed(recurrence)])(z) == 0  # the leading terms cancel
    degree = adjoint[-1].degree() + order - resonant
    total, weight, poly = arb(0), arb(1), one
    for j in range(1, steps + 1):
        poly, weight = poly * (_X + j), weight / (k + j)
        if poly.degree() == degree:
            falling = list(accumulate((_X + (j - i) for i in range(order)), fmpz_poly.__mul__, initial=one))
            difference = sum((x * y for x, y in zip(adjoint, falling, strict=True)), fmpz_poly())
            lead, top = difference[degree], poly.leading_coefficient()
            poly, weight = poly * lead - difference * top, weight / lead
            total += weight * top * sum((x * y(k) for x, y in zip(edges, falling[1:], strict=True)), arb(0))
    # If n^d |u(n)| shrinks by n/(n+2) a step, the sum from k is at most k+1 times the first term.
    d = max(poly.degree(), 0)
    if not _bounded(a * (_X + 1) ** (d + 1) * (_X + 2), b * _X ** (d + 1) * (_X + 1 + steps), k):
        return arb(0, arb.pos_inf())
    first = abs(weight * window[0]) * fmpz_poly([abs(c) for c in poly.coeffs()])(k)
    return total + arb(0, (first * (k + 1)).upper())


def _near_one(a: fmpz_poly, b: fmpz_poly, z: fmpq, k: int, steps: int) -> arb:
    """Return the sum of ``t(n)/t(k)`` from k on, for z just below 1, or an infinite ball if k is too small.

    With ``g_j(n) = gamma(n + s)/(n + j)!``, t(n) is nearly a multiple of ``z^n v(n)``, where v is a sum of
    ``c_j g_j``. Each c_j takes the top off the polynomial ``(b(n) v(n+1) - a(n) v(n)/z)/g_(j+1)(n)``. What is
    left of that bounds how far the two drift apart. Summation by parts gives each sum of ``z^n g_j(n)`` from
    the one before.
    """
    a, b, d = a * z.q, b * z.p, b.degree()
    lead = b[d]
    s = 1 + fmpq(a[d - 1] - b[d - 1], lead)
    if k + s < 1 or not _bounded(lead * _X**d, 2 * a, k):
        return arb(0, arb.pos_inf())
    steady, moving = b * (_X * s.q + s.p) - a * (_X + 1) * s.q, a * s.q
    lost = int((4 * k * (1 - z)).ceil()) + s.height_bits() + 2 * (1 - z).height_bits()
    with precision(working_bits() + lost):

        def summed(j: int) -> arb:
            return arb(z).hypgeom_2f1(1, arb(k + s), k + 1 + j)

        poly, weight, terms = steady, arb(1), []
        for j in range(1, steps + 1):
            poly, weight = poly * (_X + j + 1), weight / (lead * s.q * j * (k + j))
            top = poly[d]
            poly = poly * (lead * s.q * j) + (steady - moving * j) * top
            terms.append(weight * top)
        drift = weight * fmpz_poly([abs(c) for c in poly.coeffs()])(k) * 8 / (lead * s.q * k**d * steps)
        if not (sum(map(abs, terms), arb(0)) < 0.5 and drift < 1):
            return arb(0, arb.pos_inf())
        total = part = summed(0)
        for j, term in enumerate(terms, 1):
            part = summed(j) if j == s else (part * (1 - z) - 1) * ((k + j) / (z * (s - j)))
            total += term * part
        return total / sum(terms, arb(1)) * arb(0, drift.upper()).exp()


def _steps(b: fmpz_poly, bits: int) -> int:
    """Return the order of the tail's expansion, each step of which gains about five bits."""
    return bits // 5 + 4 * b.degree() + 8


def _accelerated(a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int) -> arb:
    """Sum a series that converges slowly or alternates: ever more terms, and then the rest at once."""
    partial, steps = _Partial(a, b), _steps(b, bits)
    end, below = _SPACING * steps, 0 < z < 1
    while not (below and end * (1 - z) > bits):
        _require(end + 2 * steps, bits + 40 * steps)
        partial.run(end)
        if (total := _settled(partial, a, b, z, bits)) is not None:
            return total
        k = partial.k
        rest = _near_one(a, b, z, k, steps) if below else telescoped(a, b, k, steps, _CONSTANT, [arb(1)])
        total = partial.total + (rest := rest * partial.term)
        if rest.is_finite() and rest.rad() < abs(partial.total).max(abs(total)).upper() * arb(2) ** -bits:
            return total
        end = 2 * k
    return _geometric(a, b, z, bits)


def _terms(a: fmpz_poly, b: fmpz_poly, bits: int) -> float:
    """Estimate how many terms it takes to fall by so many bits from their peak, from a few of the ratios."""
    k, fallen = 0, 0.0
    while k <= MAX_TERMS:
        stride = 4 + k // 2
        if not (above := int(a(k + stride // 2))):
            return k + stride
        rate = log2(abs(int(b(k + stride // 2)))) - log2(abs(above))
        if fallen + rate * stride > bits:
            return k + (bits - fallen) / rate
        k, fallen = k + stride, max(0.0, fallen + rate * stride)
    return inf


def _reach(poly: fmpz_poly) -> float:
    """Estimate the size of the largest root from the lengths of the coefficients."""
    *lower, top = (c.bit_length() for c in poly.coeffs())
    return float(2 ** min(max(((c - top) / (len(lower) - i) for i, c in enumerate(lower)), default=0), 64))


def _methods(a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int) -> Methods[arb]:
    """Count the terms of each method, and the steps of the expansion, whose numbers grow at each step."""
    terms, steps, degree = _terms(a, b, bits) if abs(z) < 1 else inf, _steps(b, bits), b.degree()
    head = max(_SPACING * steps, 8 * _reach(a), 8 * _reach(b)) if z else inf
    expands = abs(z) >= 1 or (head < terms and not (z > 0 and int(head) * (1 - z) > bits))
    size = b.height_bits() + degree * log2(2 + min(terms, head, MAX_TERMS))
    each = 3 * CALL / max(1, min(BLOCK_TERMS, BLOCK_DEGREE // (1 + degree))) + 3 * multiplication(bits, size)

    def geometric() -> Offer[arb]:
        if terms > MAX_TERMS and expands:
            raise Declined("the terms fall too slowly for a geometric bound")
        return Offer(lambda: _geometric(a, b, z, bits), min(terms, MAX_TERMS) * each + _SETTLING_CALLS * CALL)

    def accelerated() -> Offer[arb]:
        if not expands:
            raise Declined("the terms vanish before their tail has an expansion")
        step = 10 * CALL + (degree + 1) * multiplication(steps * size, size) + 4 * multiplication(bits)
        work = min(head, MAX_TERMS) * each + steps * step + _SETTLING_CALLS * CALL
        return Offer(lambda: _accelerated(a, b, z, bits), work)

    return {"geometric": geometric, "accelerated": accelerated}


def series_sum(a: fmpz_poly, b: fmpz_poly, bits: int) -> arb:
    """Return a ball around the sum of a convergent series, where b has no root at a whole k >= 0.

    It aims at ``bits`` good bits, and gives fewer if the terms cancel. Its work is charged beforehand.
    """
    if b.leading_coefficient() < 0:
        a, b = -a, -b
    z = fmpq(a[b.degree()], b.leading_coefficient())
    with precision(bits + 64):
        if b.degree() == 0 == a.degree():
            return arb(1 / (1 - z))
        return choose("a hypergeometric series", _methods(a, b, z, int(bits)))


def resolved_sum(a: fmpz_poly, b: fmpz_poly, bits: int) -> arb:
    """Call ``series_sum``, and where large terms cancel, raise the precision by a few times their length."""
    total = series_sum(a, b, bits)
    if total.is_finite() and total.rel_accuracy_bits() < bits - 32:
        mantissa, exponent = total.rad().man_exp()
        peak = int(mantissa.bit_length() + exponent) + bits + 64
        for times in (1, 2, 4) if peak > 256 else ():
            total = series_sum(a, b, bits + times * peak)
            if total.rel_accuracy_bits() >= bits - 32:
                break
    return total
