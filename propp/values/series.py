"""Certified sums of hypergeometric series, up to the edge of convergence and on it.

The series is t(0) + t(1) + ..., with t(0) = 1 and t(k+1)/t(k) = a(k)/b(k), which tends to z. Every bound
on a tail rests on an inequality between polynomials, which is proved by the signs of their coefficients.
"""

from collections.abc import Sequence
from itertools import accumulate
from math import comb, log2, perm, prod

from flint import fmpq, fmpq_poly, fmpz, fmpz_poly

from propp.balls import arb, arb_poly, working_bits
from propp.errors import LimitError
from propp.numbers import precision

MAX_TERMS = 2 * 10**7
MAX_WORK = 4 * 10**11
"""Terms times bits."""

_X = fmpz_poly([0, 1])
_BLOCK = 32
_FIRST_TERMS = 4096
_CONSTANT = fmpz_poly([-1]), fmpz_poly([1])  # the recurrence of weights that are all 1


def _bounded(small: fmpz_poly, large: fmpz_poly, start: int) -> bool:
    """Whether the coefficients prove ``|small(k)| <= large(k)`` for every ``k >= start``."""
    return all(c >= 0 for f in (large - small, large + small) for c in f(_X + start).coeffs())


def _require(terms: int | fmpq, bits: int) -> None:
    if terms > MAX_TERMS or terms * bits > MAX_WORK:
        raise LimitError(f"the series needs more terms of {bits} bits than the limit allows")


class _Partial:
    """The sum of the terms before ``k``, and the term at ``k``. Blocks of terms are multiplied exactly.

    The contents of a and b may be long, so they are kept out of the blocks' products.
    """

    def __init__(self, a: fmpz_poly, b: fmpz_poly) -> None:
        self.k, self.total, self.term = 0, arb(0), arb(1)
        self.contents = up, down = a.content() or fmpz(1), b.content()
        self.length, self.block = 1, (a // up, b // down, b)
        self.growing = b.degree() < 64  # while a block costs less than the balls' arithmetic that it saves

    def run(self, end: int) -> None:
        while self.growing and end - self.k > 8 * self.length:
            (a, b, s), (c, d, t) = self.block, (f(_X + self.length) for f in self.block)
            up, down = self.contents
            self.block = a * c, b * d, s * (d * down) + (a * up) * t
            self.length, self.contents = 2 * self.length, (up * up, down * down)
            short = self.block[1].degree() < 64 and self.block[2].height_bits() < 512 + working_bits()
            self.growing = short and self.length < _BLOCK
        (a, b, s), (up, down) = self.block, self.contents
        while self.k < end:
            scaled = self.term / (b(self.k) * down)
            self.total += scaled * s(self.k)
            self.term = scaled * (a(self.k) * up)
            self.k += self.length


def _geometric(a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int) -> arb:
    """Sum until the rest is below a geometric series that is small enough."""
    if abs(a(MAX_TERMS)) > abs(b(MAX_TERMS)) and not any(0 <= root < MAX_TERMS for root, _ in a.roots()):
        _require(MAX_TERMS + 1, bits)  # the terms would still be rising
    partial = _Partial(a, b)
    if z:  # about half of the terms that so slow a fall needs
        partial.run(min(int((bits * abs(z) / (1 - abs(z)) / 3).floor()), _FIRST_TERMS))
    while True:
        partial.run(partial.k + max(8, partial.k // 8))
        k = partial.k
        if partial.term.is_zero():
            return partial.total
        _require(k, bits)
        ratio = (1 + max(abs(z), abs(fmpq(a(k), b(k))))) / 2
        if ratio < 1:
            tail = abs(partial.term) / (1 - ratio)
            small = tail < abs(partial.total).upper() * arb(2) ** -bits
            if small and _bounded(a * ratio.q, b * ratio.p, k):
                return partial.total + arb(0, tail.upper())


def telescoped(
    a: fmpz_poly, b: fmpz_poly, k: int, steps: int, recurrence: Sequence[fmpz_poly], window: Sequence[arb]
) -> arb:
    """The sum of ``t(n) m(n) / t(k)`` from k on, telescoped away one power of n at a time.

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


def _accelerated(a: fmpz_poly, b: fmpz_poly, bits: int) -> arb:
    """For a series that converges slowly or alternates: sum ever further, and telescope the rest."""
    partial, steps = _Partial(a, b), bits // 5 + 4 * b.degree() + 8
    end = 16 * steps
    while True:
        _require(end + 2 * steps, bits + 40 * steps)
        partial.run(end)
        rest = partial.term * telescoped(a, b, partial.k, steps, _CONSTANT, [arb(1)])
        total = partial.total + rest
        if rest.is_finite() and rest.rad() < abs(partial.total).max(abs(total)).upper() * arb(2) ** -bits:
            return total
        end = 2 * partial.k


def _falling_basis(poly: fmpq_poly) -> list[fmpq]:
    """The c_i of ``poly(theta) = sum(c_i x^i D^i)``, where ``theta = x D``."""
    basis = []
    for i in range(poly.degree() + 1):
        poly, c = divmod(poly, fmpq_poly([-i, 1]))
        basis.append(c[0])
    return basis


class _Continuation:
    """For z just below 1: carry ``f(x) = sum(t(k) (x/z)^k)`` from 1/2 to z by Taylor series.

    f obeys ``b(theta-1) f = x a(theta) f/z + b(-1)``. Its coefficients are at most C times those of
    ``(1-x)^-sigma``, so Cauchy's estimate bounds each Taylor series. A step goes a third of the way to 1.
    """

    def __init__(self, a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int) -> None:
        self.a, self.b, self.z, self.bits, self.order = a * z.q, b * z.p, z, bits, b.degree()
        scaled = fmpq_poly(self.a) / z.p
        self.alpha, self.beta = _falling_basis(scaled), _falling_basis(fmpq_poly(b(_X - 1)))
        self.constant = b(-1)
        self.sigma = max(1, int(((scaled - b)[self.order - 1] / b.leading_coefficient()).floor()) + 2)
        k, term, self.bound = 0, arb(1), arb(1)
        while k & (k - 1) or not _bounded(self.a * (_X + 1), self.b * (_X + self.sigma), k):
            _require(100 * k, bits)
            term, k = term * self.a(k) / self.b(k), k + 1
            self.bound = self.bound.max(abs(term)).upper()

    def _taylor(self, x: fmpq, h: fmpq, count: int) -> list[arb_poly]:
        """In u = (position - x)/h: the solutions that start as 1, u, ..., and the one for the constant."""
        d, centre = self.order, arb(x / h)
        # The coefficient of u^j (d/du)^i, for each i and j.
        operator = [
            (arb_poly([centre, 1]) ** i * arb_poly([beta - alpha * x, -alpha * h])).coeffs() + [arb(0)] * 2
            for i, (alpha, beta) in enumerate(zip(self.alpha, self.beta, strict=True))
        ]
        series = [[arb(int(i == j)) for j in range(d)] for i in range(d + 1)]
        for m in range(count):
            weights = [
                sum((operator[i][i - s] * perm(m + s, i) for i in range(max(s, 0), d + 1)), arb(0))
                for s in range(-min(m, 1), d + 1)
            ]
            for i, g in enumerate(series):
                known = sum((w * c for w, c in zip(weights, g[max(m - 1, 0) :], strict=False)), arb(0))
                g.append((self.constant * int(m == 0 and i == d) - known) / weights[-1])
        return [arb_poly(g) for g in series]

    def _start(self, x: fmpq) -> list[arb]:
        """The Taylor coefficients of f at x, each a series of the same kind."""
        values, first = [], fmpq(1)
        for i in range(self.order):
            a, b = self.a(_X + i) * (_X + i + 1) * x.p, self.b(_X + i) * (_X + 1) * x.q
            values.append(_geometric(a, b, x, self.bits) * first)
            first *= fmpq(self.a(i), self.b(i))
        return values

    def value(self) -> arb:
        x = fmpq(1, 2)
        distance = (1 / (1 - self.z)).ceil().bit_length()
        self.bits += 4 * distance + 16
        count = int((self.bits + (self.sigma + self.order) * (distance + 5)) / log2(8 / 3)) + 10 * self.order
        _require(200 * count * distance, 4 * count)
        with precision(self.bits + 4 * count):
            values = self._start(x)
            while x < self.z:
                h = min((1 - x) / 3, self.z - x)
                start = [v * arb(h) ** i for i, v in enumerate(values)] + [arb(1)]
                taylor = sum(
                    (g * v for g, v in zip(self._taylor(x, h, count), start, strict=True)), arb_poly()
                )
                largest = self.bound * arb(9 / (1 - x)) ** self.sigma  # |f| within 8/9 of the way to 1
                for i in range(self.order):
                    rest = 4 * largest * comb(count, i) * arb(fmpq(3, 8)) ** count
                    values[i] = (taylor(arb(1)) + arb(0, rest.upper())) / arb(h) ** i
                    taylor = taylor.derivative() * (arb(1) / (i + 1))
                x += h
        return values[0]


def series_sum(a: fmpz_poly, b: fmpz_poly, bits: int) -> arb:
    """A ball around the sum of a convergent series, where b has no root at a whole k >= 0.

    It aims at ``bits`` good bits, and gives fewer if the terms cancel.
    """
    if b.leading_coefficient() < 0:
        a, b = -a, -b
    z = fmpq(a[b.degree()], b.leading_coefficient())
    slow = (1 - abs(z)) * 2000 < 1 if z > 0 else z < fmpq(-9, 10)
    with precision(bits + 64):
        if b.degree() == 0 == a.degree():
            return arb(1 / (1 - z))
        if slow and 0 < z < 1:
            return _Continuation(a, b, z, bits).value()
        return _accelerated(a, b, bits) if slow else _geometric(a, b, z, bits)


def resolved_sum(a: fmpz_poly, b: fmpz_poly, bits: int) -> arb:
    """As ``series_sum``, but where large terms cancel, the precision rises by a few times their length."""
    total = series_sum(a, b, bits)
    if total.is_finite() and total.rel_accuracy_bits() < bits - 32:
        mantissa, exponent = total.rad().man_exp()
        peak = int(mantissa.bit_length() + exponent) + bits + 64
        for times in (1, 2, 4) if peak > 256 else ():
            total = series_sum(a, b, bits + times * peak)
            if total.rel_accuracy_bits() >= bits - 32:
                break
    return total
