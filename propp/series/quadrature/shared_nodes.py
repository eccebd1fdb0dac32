"""Certified digits of an infinite sum at many n, where a run of rows shares its nodes.

The terms at the nodes move from row to row by a rational factor. Its errors are bounded only at the
run's ends a and b. Let S bound the second derivative in n of the term's logarithm, wherever ``Re k >= 0``.
In between, the term is at most ``exp(S (n-a) (b-n) / 2)`` times a geometric mean of the ends' terms. By
Hölder's inequality, so is the error.

A run needs factorials whose arguments are positive from k = 0, and no zero or pole that moves with n through
the range of k. Other rows are summed one by one, as are those whose terms cancel too far.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz_mpoly

from propp.base.balls import arb, precision
from propp.errors import Declined, ProppError
from propp.formula.balls import ball
from propp.formula.tree import Expr, Mul, Var, add, mul, num, substitute, variables
from propp.hyperterm.gamma_product import ProductFamily, Products, in_k
from propp.plan.work import CALL, multiplication
from propp.poly.ratfun import UNIT, K, N, coefficients_in_k, integer_roots, placed, univariate
from propp.series.quadrature.moving_sum import MovingSum, Powers, roundings
from propp.series.quadrature.partition import Partition, Quadrature
from propp.series.quadrature.term import SeriesTerm, grouped, rightmost, times_powers

SHORTEST = 4
"""A run has at least so many rows."""
_LONGEST = 4096
_BULGE = 20  # the largest exponent of that bound
_SPARE_BITS = 40  # for it, and for sums that sag between the ends
_MOVING_BITS = 24  # beyond the roundings, for terms that cancel
_ROW_CALLS = 150  # for a row's scale, its quotient and the bound on its error
_MOST_FACTORS = 64  # that the factorials gain or lose in a row


class _Drift(NamedTuple):
    """A polynomial is one in ``k + speed * n``, and at its zeros that has a real part of ``edge`` or less."""

    speed: fmpq
    edge: fmpq

    def margin(self, run: range) -> fmpq:
        return min(self.speed * run[0], self.speed * run[-1]) - self.edge


def _drift(poly: fmpz_mpoly) -> _Drift:
    by_k, by_n = poly.derivative("k"), poly.derivative("n")
    speed = fmpq(by_n.coefficient(0), by_k.coefficient(0))
    if by_n * speed.q != by_k * speed.p:
        raise Declined("a polynomial does not move along a line")
    return _Drift(speed, rightmost(in_k(poly, 0)))


def _moves(poly: fmpz_mpoly) -> bool:
    return all(poly.degrees()[:2])


def _quotients(product: ProductFamily, run: range) -> Iterator[Powers]:
    """Yield each row's term over that of the row before, without its scale and the polynomials free of n."""
    powers: dict[str, tuple[fmpz_mpoly, int, int]] = {}

    def take(poly: fmpz_mpoly, e: int, slope: int = 0) -> None:
        _, first, rise = powers.get(str(poly), (poly, 0, 0))
        powers[str(poly)] = poly, first + e, rise + slope

    for x, e in product.gammas:
        count, q = x.n * run.step, x.constant.q
        for i in range(min(count, 0), max(count, 0)):
            take((x.k * K + x.n * N + i) * q + x.constant.p, e if count > 0 else -e)
        take(q * UNIT, -e * count)
    for poly, e, slope in product.polys:
        if _moves(poly):
            take(placed(poly, K, N + run.step), e + slope * run.step, slope)
            take(poly, -e, -slope)
    groups = grouped(((poly, e) for poly, e, slope in powers.values() if not slope), UNIT)
    found = [(f, power, 0) for e, pair in groups.items() for f, power in zip(pair, (e, -e), strict=True)]
    found += (item for item in powers.values() if item[2])
    left = [
        ([univariate(c, 1) for c in coefficients_in_k(f)], e, slope) for f, e, slope in found if f != UNIT
    ]
    for n in run[:-1]:
        yield [([c(n) for c in poly], e + slope * n) for poly, e, slope in left if e + slope * n]


def _scales(scale: Expr, run: range, bits: int) -> Iterator[arb]:
    """Yield each row's scale. The factors without n are worked out once."""
    factors = scale.factors if isinstance(scale, Mul) else (scale,)
    steady = ball(mul(*(x for x in factors if not variables(x))), {}, bits)
    varying = mul(*filter(variables, factors))
    return (steady * ball(varying, {"n": n}, bits) for n in run)


class SharedNodes:
    """A formula is summed over k >= 0, for runs of n > 0. Making one may raise Declined."""

    def __init__(self, summand: Expr) -> None:
        found = Products(summand)
        self._paired = found.products if any(product.at(1).alternates for product in found.products) else []
        if self._paired:
            halves = (substitute(summand, {"k": add(mul(num(2), Var("k")), num(odd))}) for odd in (0, 1))
            found = Products(add(*halves))
        self._found = found
        polys = [*found.divisors, *(poly for product in found.products for poly, _, _ in product.polys)]
        self._drifts = {str(poly): _drift(poly) for poly in polys if _moves(poly)}
        self._poles = {n for poly in found.divisors if not poly.degrees()[0] for n in integer_roots(poly, 1)}

    def _curvature(self, product: ProductFamily, run: range) -> fmpq:
        """Return the bound S, from ``|psi'(z)| <= 1/x + 1/x^2`` for ``Re z >= x > 0``."""
        total = fmpq(0)
        for x, e in product.gammas:
            least = min(x.at(run[0]), x.at(run[-1]))
            total += abs(e) * x.n**2 * (1 + 1 / least) / least
        for poly, e, slope in product.polys:
            if drift := self._drifts.get(str(poly)):
                ratio = abs(drift.speed) / drift.margin(run)
                most = max(abs(e + slope * n) for n in (run[0], run[-1]))
                total += poly.total_degree() * ratio * (most * ratio + 2 * abs(slope))
        return total

    def _suits(self, run: range) -> bool:
        """Tell whether no term has a pole, and the bound between the ends is small."""
        ends = run[0], run[-1]
        if run[0] < 1 or any(n in run for n in self._poles):
            return False
        if any(drift.margin(run) <= 0 for drift in self._drifts.values()):
            return False
        if any(x.k < 0 or x.at(n) <= 0 for x in self._found.arguments for n in ends):
            return False
        return all(
            sum(abs(x.n * e) for x, e in product.gammas) * run.step <= _MOST_FACTORS
            and self._curvature(product, run) * (ends[1] - ends[0]) ** 2 <= 8 * _BULGE
            for product in self._found.products
        )

    def run(self, indices: range) -> range:
        """Return those of the first indices that can share their nodes; perhaps none."""
        run = indices[:_LONGEST]
        if len(run) < SHORTEST or not self._suits(run[:SHORTEST]) or self._found.start(run[0]):
            return run[:0]
        while not self._suits(run):
            run = run[: max(SHORTEST, len(run) * 3 // 4)]
        return run

    def work(self, indices: range, bits: int) -> float:
        """Count the work of ``balls``, on the run that starts at the middle row. It may raise Declined."""
        run = self.run(indices[max(0, min(len(indices) // 2, len(indices) - SHORTEST)) :])
        if not run:
            raise Declined(f"fewer than {SHORTEST} neighbouring rows can share their nodes")
        cut_short = run[-1] == indices[-1] and len(run) < _LONGEST
        plans, total = 1 if cut_short else len(indices) / len(run), 0.0
        for product in self._found.products:
            partition = Partition([SeriesTerm(product.at(n)) for n in (run[0], run[-1])], bits + _SPARE_BITS)
            plan = Quadrature(partition)
            products = sum(len(poly) + abs(e).bit_length() for poly, e in next(_quotients(product, run[-2:])))
            row = plan.points * (2 + products) * multiplication(bits + 128) + partition.tail_work
            total += plans * plan.work + len(indices) * (row + _ROW_CALLS * CALL)
        return total

    def _sums(self, product: ProductFamily, run: range, bits: int) -> Iterator[arb]:
        """Yield each row's sum of one product, without its scale."""
        ends, curvature = (
            [SeriesTerm(product.at(n)) for n in (run[0], run[-1])],
            self._curvature(product, run),
        )
        partition = Partition(ends, bits + _SPARE_BITS)
        plan = Quadrature(partition)
        steady = [(in_k(poly, 0), s * run.step) for poly, _, s in product.polys if s and not _moves(poly)]
        with precision(plan.working):
            points, values = (list(chain(*some)) for some in zip(*plan.weighted(ends[0]), strict=True))
            ratios = times_powers([arb(1)] * len(points), steady, points)
            total, rest = sum(values, arb(0)), partition.rest(_SPARE_BITS)
        rounded = len(run) * roundings(next(_quotients(product, run[-2:]))) + 4 * len(points)
        moving = MovingSum(points, ratios, values, bits + _MOVING_BITS + rounded.bit_length())
        first, last = (error.upper() for error in plan.errors)
        for n, quotient in zip(run, chain([None], _quotients(product, run)), strict=True):
            with precision(64):
                share = arb(fmpq(n - run[0], run[-1] - run[0]))
                bulge = arb(curvature * (n - run[0]) * (run[-1] - n) / 2).exp()
                error = arb(0, (bulge * first ** (1 - share) * last**share).upper())
            with precision(plan.working):
                if quotient is not None:
                    total = moving.moved(quotient)
                    if rest:
                        rest.move([*((fmpq_poly(poly), e) for poly, e in quotient), *steady])
                found = total + error + (rest.total() if rest else 0)
            yield found

    def _rows(self, run: range, bits: int) -> Iterator[arb]:
        """Yield the balls of a run's rows. They end early after one that is too wide."""
        for term in (product.at(n) for product in self._paired for n in (run[0], run[-1])):
            # Pairs give the sum only if the terms tend to 0, that is, if the terms over k have a sum.
            SeriesTerm(replace(term, polys=(*term.polys, (fmpq_poly([1, 1]), -1))))
        products = self._found.products
        scales = [_scales(product.scale, run, bits + _SPARE_BITS) for product in products]
        for sums in zip(*(self._sums(product, run, bits) for product in products), strict=True):
            with precision(bits + _SPARE_BITS):
                total = sum((next(scale) * x for scale, x in zip(scales, sums, strict=True)), arb(0))
            yield total
            if any(x.rel_accuracy_bits() < bits for x in sums):
                return

    def balls(self, indices: range, bits: int) -> Iterator[arb | None]:
        """Yield for each n a ball with about so many good bits, or None if it must be summed by itself."""
        longest = _LONGEST
        while indices:
            done, run = 0, indices[:0]
            try:
                run = self.run(indices[:longest])
                for total in self._rows(run, bits) if run else ():
                    done += 1
                    yield total
            except ProppError:  # the row by itself will say why
                pass
            if run:
                longest = 2 * longest if done == len(run) else max(SHORTEST, len(run) // 4)
            if not done:
                yield None
            indices = indices[max(done, 1) :]
