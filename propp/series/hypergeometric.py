"""Certified sums of hypergeometric series, up to the edge of convergence and on it.

The series is t(0) + t(1) + ..., with t(0) = 1 and t(k+1)/t(k) = a(k)/b(k), which tends to z. Every bound
on a tail rests on an inequality between polynomials, which is proved by the signs of their coefficients.

On the edge, where the terms fall only like a power of k, the tail is telescoped away one power at a time.
Just inside it, the terms are matched to quotients of factorials, whose tails follow from one value of
Gauss's hypergeometric function.
"""

from collections.abc import Sequence
from itertools import accumulate, product
from math import inf, log2, prod

from flint import fmpq, fmpz_mat, fmpz_poly

from propp.base.balls import arb, working_bits
from propp.base.numbers import precision
from propp.errors import Declined, LimitError
from propp.plan.planner import Methods, Offer, cheapest, choose
from propp.plan.series_crossovers import BLOCK_DEGREE, BLOCK_TERMS
from propp.plan.work import CALL, multiplication, splitting
from propp.series.partial_sums import PartialSum, SplitSum, balanced_product, bounded

MAX_TERMS = 2 * 10**7
MAX_WORK = 4 * 10**11
"""This limits the number of terms times their bits, where they are added a block at a time."""
MAX_SPLIT_TERMS, MAX_SPLIT_WORK = 10**8, 10**12
"""These limit the terms and the word operations of binary splitting."""

_X = fmpz_poly([0, 1])
_FIRST_TERMS = 4096
_SETTLING_CALLS = 200  # to make the blocks, and to prove a bound on the tail
_RUN_CALLS = 50  # to size one run of binary splitting, and to add it
_SPACING = 16  # the terms that are added before the tail is expanded, for each step of that expansion
_CONSTANT = fmpz_poly([-1]), fmpz_poly([1])  # the recurrence of weights that are all 1


def _require(terms: float, bits: int, extra: int = 0) -> None:
    """Refuse to add so many terms a block at a time, where each also costs some extra bits."""
    if terms > MAX_TERMS or terms * (bits + extra) > MAX_WORK:
        raise LimitError(f"the series needs more terms of {bits} bits than the limit allows")


def require_work(work: float, bits: int) -> None:
    """Refuse a method that counts more than the longest binary splitting that is allowed."""
    if work > MAX_SPLIT_WORK:
        raise LimitError(f"{bits} bits need more than the limit of {MAX_SPLIT_WORK:.0e} word operations")


def _term_bits(a: fmpz_poly, b: fmpz_poly, terms: float) -> float:
    """Estimate the bits that each of so many terms adds to an exact run."""
    return max(f.height_bits() + f.degree() * log2(2 + min(terms, MAX_SPLIT_TERMS)) for f in (a, b))


def _split_work(a: fmpz_poly, b: fmpz_poly, terms: float, bits: int, rest: float = 0) -> float:
    """Count the work of so many terms by binary splitting, plus that of the rest. Refuse too much."""
    length = terms * _term_bits(a, b, terms)
    runs = (1 + length / bits) * (_RUN_CALLS * CALL + splitting(bits) / 2)
    work = rest + runs + terms * 8 * CALL / _block_terms(b)
    if terms > MAX_SPLIT_TERMS or work > MAX_SPLIT_WORK:
        raise LimitError(f"the series needs more terms of {bits} bits than the limit allows")
    return work


def _block_terms(b: fmpz_poly) -> int:
    return max(1, min(BLOCK_TERMS, BLOCK_DEGREE // (1 + b.degree())))


def _settled(partial: PartialSum, z: fmpq, bits: int) -> arb | None:
    """Return the sum, if the rest is below a geometric series that is small enough."""
    if partial.term.is_zero():
        return partial.total
    a, b = partial.a, partial.b
    ratio = (1 + max(abs(z), abs(fmpq(a(partial.k), b(partial.k))))) / 2
    if ratio < 1:
        tail = abs(partial.term) / (1 - ratio)
        small = tail < abs(partial.total).upper() * arb(2) ** -bits
        if small and bounded(a * ratio.q, b * ratio.p, partial.k):
            return partial.total + arb(0, tail.upper())
    return None


def _geometric(a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int) -> arb:
    if abs(a(MAX_TERMS)) > abs(b(MAX_TERMS)) and _length(a) > MAX_TERMS:
        _require(inf, bits)  # the terms would still be rising
    partial = PartialSum(a, b)
    if z:  # about half of the terms that so slow a fall needs
        partial.run(min(int((bits * abs(z) / (1 - abs(z)) / 3).floor()), _FIRST_TERMS))
    while True:
        partial.run(partial.k + max(8, partial.k // 8))
        if (total := _settled(partial, z, bits)) is not None:
            return total
        _require(partial.k, bits)


def _split(a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int, terms: int) -> arb:
    """Sum about so many terms by binary splitting, and then more until a geometric bound holds."""
    partial = SplitSum(a, b)
    partial.run(terms)
    while (total := _settled(partial, z, bits)) is None:
        _split_work(a, b, partial.k, bits)
        partial.run(partial.k + max(8, partial.k // 32))
    return total


def _remainder(a: fmpz_poly, b: fmpz_poly, k: int, steps: int, poly: fmpz_poly, weight: arb) -> arb:
    """Return a ball around 0 that holds what ``telescoped`` leaves, the sum of ``weight P(n) u_steps(n)``."""
    # If n^d |u(n)| shrinks by n/(n+2) a step, the sum from k is at most k+1 times the first term.
    d = max(poly.degree(), 0)
    if not bounded(a * (_X + 1) ** (d + 1) * (_X + 2), b * _X ** (d + 1) * (_X + 1 + steps), k):
        return arb(0, arb.pos_inf())
    first = abs(weight) * fmpz_poly([abs(c) for c in poly.coeffs()])(k)
    return arb(0, (first * (k + 1)).upper())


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
    return total + _remainder(a, b, k, steps, poly, weight * window[0])


def _split_tail(a: fmpz_poly, b: fmpz_poly, k: int, steps: int) -> arb:
    """Return ``telescoped`` for weights that are all 1, by binary splitting of its steps.

    Step j is a matrix, quadratic in j. It acts on the coefficients of P and on the known part, whose common
    denominator is the product of the matrices' last entries.
    """
    shifted = b(_X - 1)
    fixed = shifted * _X - a * (_X + 1)  # step j takes away a multiple of fixed + j shifted
    degree = b.degree() + (a[b.degree()] != b.leading_coefficient())
    edge = shifted(k)

    def step(j: int) -> fmpz_mat:
        difference = fixed + shifted * j
        lead = difference[degree]
        images = [_X**i * (_X + j) * lead for i in range(degree)]
        images[-1] -= difference
        matrix = fmpz_mat(degree + 1, degree + 1)
        for row, place in product(range(degree), repeat=2):
            matrix[row, place] = images[place][row]
        matrix[degree, degree - 1], matrix[degree, degree] = edge * (k + j), lead * (k + j)
        return matrix

    constant, above, below = step(0), step(1), step(-1)
    linear, square = (above - below) / 2, (above + below) / 2 - constant
    start = prod((_X + j for j in range(1, degree)), start=fmpz_poly([1]))  # the steps that take nothing away
    column = fmpz_mat(degree + 1, 1, [*start.coeffs(), 0])
    denominator, j = start(k), degree
    while j <= steps:  # each product is as long as the column that it is applied to
        indices = range(j, min(2 * j, steps + 1))
        joined = balanced_product(lambda i: (square * i + linear) * i + constant, lambda x, y: y * x, indices)
        column, denominator, j = joined * column, denominator * joined[degree, degree], indices.stop
    *coefficients, known = column.entries()
    weight = 1 / arb(denominator)
    return weight * known + _remainder(a, b, k, steps, fmpz_poly(coefficients), weight)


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
    if k + s < 1 or not bounded(lead * _X**d, 2 * a, k):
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


def _completed(partial: PartialSum, rest: arb, bits: int) -> arb | None:
    """Return the sum, if the rest, which is given as a multiple of its first term, is known well enough."""
    total = partial.total + (rest := rest * partial.term)
    tight = rest.is_finite() and rest.rad() < abs(partial.total).max(abs(total)).upper() * arb(2) ** -bits
    return total if tight else None


def _accelerated(a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int) -> arb:
    """Sum a series that converges slowly or alternates: ever more terms, and then the rest at once."""
    partial, steps = PartialSum(a, b), _steps(b, bits)
    end, below = _SPACING * steps, 0 < z < 1
    while not (below and end * (1 - z) > bits):
        _require(end + 2 * steps, bits, 40 * steps)
        partial.run(end)
        if (total := _settled(partial, z, bits)) is not None:
            return total
        k = partial.k
        rest = _near_one(a, b, z, k, steps) if below else telescoped(a, b, k, steps, _CONSTANT, [arb(1)])
        if (total := _completed(partial, rest, bits)) is not None:
            return total
        end = 2 * k
    return _geometric(a, b, z, bits)


def _tail_work(a: fmpz_poly, b: fmpz_poly, steps: int) -> float:
    """Count the work of ``_split_tail``."""
    length = steps * (max(a.height_bits(), b.height_bits()) + 2 * log2(_SPACING * steps))
    return steps * 8 * CALL + (b.degree() + 1) ** 3 * splitting(length) / 16


def _split_accelerated(a: fmpz_poly, b: fmpz_poly, z: fmpq, bits: int, end: int) -> arb:
    """Do as ``_accelerated`` does for z < 0 or z = 1, by binary splitting of the terms and of the rest."""
    partial, steps = SplitSum(a, b), _steps(b, bits)
    while True:
        partial.run(end)
        if (total := _settled(partial, z, bits)) is not None:
            return total
        if (total := _completed(partial, _split_tail(a, b, partial.k, steps), bits)) is not None:
            return total
        end = 2 * partial.k
        _split_work(a, b, end, bits)


def _length(a: fmpz_poly) -> float:
    """Return the number of terms that are not 0."""
    return min((int(root) + 1 for root, _ in a.roots() if root >= 0), default=inf) if a else 1


def _terms(a: fmpz_poly, b: fmpz_poly, bits: int) -> float:
    """Estimate how many terms it takes to fall by so many bits from their peak, from a few of the ratios."""
    k, fallen = 0, 0.0
    while k <= MAX_SPLIT_TERMS:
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
    if terms > MAX_TERMS or terms * bits > MAX_WORK:  # before they are refused, see whether they end
        terms = min(terms, _length(a)) if abs(z) < 1 else inf
    head = max(_SPACING * steps, 8 * _reach(a), 8 * _reach(b)) if z else inf
    expands = abs(z) >= 1 or (head < terms and not (z > 0 and int(head) * (1 - z) > bits))
    size = b.height_bits() + degree * log2(2 + min(terms, head, MAX_TERMS))
    each = 3 * CALL / _block_terms(b) + 3 * multiplication(bits, size)

    def geometric() -> Offer[arb]:
        if terms > MAX_TERMS and expands:
            raise Declined("the terms fall too slowly for a geometric bound")
        _require(terms, bits)
        return Offer(lambda: _geometric(a, b, z, bits), terms * each + _SETTLING_CALLS * CALL)

    def accelerated() -> Offer[arb]:
        if not expands:
            raise Declined("the terms vanish before their tail has an expansion")
        _require((_SPACING + 2) * steps, bits, 40 * steps)
        step = 10 * CALL + (degree + 1) * multiplication(steps * size, size) + 4 * multiplication(bits)
        work = min(head, MAX_TERMS) * each + steps * step + _SETTLING_CALLS * CALL
        return Offer(lambda: _accelerated(a, b, z, bits), work)

    def split() -> Offer[arb]:
        if terms > MAX_SPLIT_TERMS and expands:
            raise Declined("the terms fall too slowly for a geometric bound")
        work = _split_work(a, b, terms, bits, _SETTLING_CALLS * CALL)
        return Offer(lambda: _split(a, b, z, bits, int(terms) + 1), work)

    def split_accelerated() -> Offer[arb]:
        if not expands or 0 < z < 1:
            raise Declined("the tail does not telescope")
        work = _split_work(a, b, head, bits, _SETTLING_CALLS * CALL + _tail_work(a, b, steps))
        return Offer(lambda: _split_accelerated(a, b, z, bits, int(head)), work)

    methods = {"geometric": geometric, "accelerated": accelerated}
    splits = {"binary splitting": split, "accelerated binary splitting": split_accelerated}
    return methods | splits


def _reduced(a: fmpz_poly, b: fmpz_poly) -> tuple[fmpz_poly, fmpz_poly, fmpq]:
    """Return the quotient in lowest terms, with b positive at last, and its limit z."""
    common = a.gcd(b) * (1 if b.leading_coefficient() > 0 else -1)
    a, b = a // common, b // common
    return a, b, fmpq(a[b.degree()], b.leading_coefficient())


def series_sum(a: fmpz_poly, b: fmpz_poly, bits: int) -> arb:
    """Return a ball around the sum of a convergent series, where b has no root at a whole k >= 0.

    It aims at ``bits`` good bits, and gives fewer if the terms cancel. Its work is charged beforehand.
    """
    a, b, z = _reduced(a, b)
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


def series_offer(a: fmpz_poly, b: fmpz_poly, bits: int) -> Offer[arb]:
    """Offer ``resolved_sum`` as a part of another method. The count is for terms that do not cancel."""
    a, b, z = _reduced(a, b)
    work = cheapest("a hypergeometric series", _methods(a, b, z, bits)).work if b.degree() else CALL
    return Offer(lambda: resolved_sum(a, b, bits), work)
