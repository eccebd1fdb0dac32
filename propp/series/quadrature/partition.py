"""A partition of a series into blocks, and the points and weights that give its sum with a proved error.

The range of k is cut into blocks, and the block with the largest bound is worked on first. A short one is
added term by term, and a long one by Gauss's rule. So the points grow with the logarithm of the number of
terms that matter.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import islice
from math import ceil, inf, log
from operator import mul
from typing import NamedTuple

from flint import fmpq

from propp.base.balls import arb, precision
from propp.base.cached import cached_property
from propp.errors import Declined, LimitError
from propp.plan.work import CALL, multiplication
from propp.series.quadrature.discrete_gauss import points_for, rule, rule_error
from propp.series.quadrature.euler_maclaurin import edge, edge_error, integral_rule, order_for
from propp.series.quadrature.term import LOG2, SeriesTerm, gamma_work, rough_log, times_powers
from propp.series.quadrature.term_bounds import DiscBound, TermBounds
from propp.series.quadrature.zeta_tail import ZetaTail, reaches

_LEAF = 32  # a block of so many terms is never halved
_UNBOUNDED = 128  # so many terms may be added sooner than bounded
_HELD = 1024  # terms at a time
_MAX_BLOCKS = 20_000
_VARIATION = 120  # of the logarithm on a block's disc: a block with more is halved
_STRIDE_BITS = 4  # by which the start of the tail grows at once
_BOUND_CALLS = 200  # to bound one series on one block
_SPARE_BITS = 12  # for the number of blocks


class _Block(NamedTuple):
    """A range of k has, for each series, a bound on the sum of the terms' sizes."""

    low: int
    high: int | None
    most: list[arb]


class _Rule(NamedTuple):
    """A rule sums one block, which may matter so little that it can spare some bits."""

    low: int
    high: int
    points: int
    integral: bool
    spared: int


def _middle(low: int, high: int) -> int:
    """Choose where to cut a block. Widths stay powers of two, so that blocks share rules."""
    return 1 << (low.bit_length() + high.bit_length()) // 2 - 1 if high > 2 * low > 0 else (low + high) // 2


class Partition:
    """One set of blocks serves all the series, which share any end. Up to ``leaf`` terms are just added.

    For each series, ``errors`` bounds the blocks that are left out, by about ``2^-bits`` of the sum of the
    terms' sizes.
    """

    def __init__(self, series: Sequence[SeriesTerm], bits: int, leaf: int = 0) -> None:
        self._series, self._bits, self._leaf = series, bits + _SPARE_BITS, max(_LEAF, leaf)
        self._guard = max(one.guard for one in series) + 16
        self._end = inf if series[0].end is None else series[0].end
        self._sizes = [-1e300] * len(series)  # rough logarithms of the sums
        self._kept: list[tuple[int, int, list[DiscBound]]] = []  # with bounds if Gauss's rule is fit
        self._reached = 0, 0  # a k at which a ZetaTail can start, and to how many bits
        self._rest: tuple[int, int] | None = None
        self._made = 0
        self._outlines = list(map(TermBounds, series))
        left = [self._block(0, None)]
        for which in range(len(series)):
            left = self._refined(left, which)
        with precision(64):
            self.errors = [sum((block.most[i] for block in left), arb(0)) for i in range(len(series))]
        if self._rest:
            k, most = self._rest
            share = (
                max(float(x) - size for x, size in zip(self._rest_logs(), self._sizes, strict=True)) / LOG2
            )
            self._rest = k, ceil(max(0, min(most, self._bits + share + k.bit_length() + _SPARE_BITS)))
        far = max(self._rest[0] if self._rest else 0, *(high for _, high, _ in self._kept), 0)
        self.working = -(-(self._bits + self._guard + far.bit_length()) // 64) * 64

    def _precision(self, k: int) -> AbstractContextManager[object]:
        """Set the precision for bounds on the terms up to k."""
        return precision(-(-(self._guard + 2 * k.bit_length()) // 64) * 64)

    def _note(self, sizes: Iterable[arb]) -> None:
        self._sizes = [
            max(x, float(y)) if y.is_finite() else x for x, y in zip(self._sizes, sizes, strict=True)
        ]

    def _block(self, low: int, high: int | None) -> _Block:
        self._made += 1
        if self._made > _MAX_BLOCKS:
            raise LimitError(f"the series needs more than {_MAX_BLOCKS} blocks of terms")
        with self._precision(high or low):
            if high is None or low >= self._end:
                most = [one.tail(low) for one in self._series]
            else:
                self._note(one.at(low)[0] - one.error(low, low) for one in self._outlines)
                most = [one.most(low, high) if high < self._end else None for one in self._outlines]
            return _Block(low, high, [arb(inf) if x is None else abs(x).upper() for x in most])

    def _bounds(self, low: int, high: int) -> list[DiscBound]:
        """Bound each series on the block's disc. The list is empty unless Gauss's rule is fit."""
        with self._precision(high):
            if high - low < _LEAF or high >= self._end:
                return []
            if not all(one.rise(low, high) < _VARIATION for one in self._outlines):
                return []
            bounds = [x for one in self._outlines if (x := one.bound(low, high)) and x.around < _VARIATION]
        if len(bounds) < len(self._series):
            return []
        self._note(x.centre + log(high - low) for x in bounds)
        return bounds

    def _rest_after(self, low: int, bits: int) -> int:
        """Choose where the tail starts next: a stride further, or sooner if a ZetaTail can start there."""
        k = max(_LEAF, low << _STRIDE_BITS)
        with self._precision(k):
            while k > max(low, _LEAF // 2) and all(reaches(one, k, bits) for one in self._series):
                self._reached, k = (k, bits), k // 2
        return self._reached[0] if self._reached[0] > low else k

    def _rest_logs(self) -> list[arb]:
        """Return the logarithm of each series' first term in the zeta tail."""
        with self._precision(self._reached[0]):
            return [one.log(self._reached[0]) for one in self._series]

    def _wanted(self, most: arb, which: int) -> float:
        """Return the bits by which a bound must fall."""
        return (rough_log(most) - self._sizes[which]) / LOG2 + self._bits

    def _refined(self, blocks: list[_Block], which: int) -> list[_Block]:
        """Keep or halve the blocks that matter to one series, and return the others."""
        heap = sorted((-rough_log(block.most[which]), block.low, block) for block in blocks)
        while heap and not (top := heap[0][2].most[which]).is_zero() and self._wanted(top, which) > 0:
            low, high, most = heapq.heappop(heap)[2]
            if high is None:
                if low and low == self._reached[0]:
                    self._rest = self._reached
                    self._note(self._rest_logs())
                    continue
                wanted = max(map(self._wanted, most, range(len(most))))
                middle = self._rest_after(low, ceil(min(self._bits, wanted)))
            elif high - low <= min(self._leaf, _UNBOUNDED):
                self._kept.append((low, int(min(high, self._end)), []))
                continue
            elif (bounds := self._bounds(low, high)) or high - low <= self._bits // 4:
                self._kept.append((low, int(min(high, self._end)), bounds))
                continue
            else:
                middle = _middle(low, high)
            for half in self._block(low, middle), self._block(middle, high):
                heapq.heappush(heap, (-rough_log(half.most[which]), half.low, half))
        return [block for _, _, block in heap]

    @cached_property
    def _demands(self) -> list[tuple[int, int, list[arb], float]]:
        """Each block that is kept has its ends, any bounds on its disc, and the bits that those must fall."""
        found = []
        for low, high, bounds in sorted(self._kept):
            with self._precision(low):
                most = [(x.centre + x.around).upper().exp() * (high - low) for x in bounds]
            found.append((low, high, most, max(map(self._wanted, most, range(len(most))), default=0)))
        return found

    @property
    def tail_work(self) -> float:
        """This is the work of the zeta tail's series in 1/k, whose every term adds four bits."""
        return self._rest[1] / 4 * (30 * CALL + 8 * multiplication(self._rest[1])) if self._rest else 0

    @property
    def work(self) -> float:
        """This is the work of the bounds and of the zeta tail, which every quadrature shares."""
        zetas = 2 * self._rest[1] * gamma_work(self._rest[1]) if self._rest else 0
        return self._made * len(self._series) * _BOUND_CALLS * CALL + self.tail_work + zetas

    def rest(self, spared: int = 0) -> ZetaTail | None:
        """Return the tail beyond the last block, to so many bits fewer, unless it is in ``errors``."""
        if not self._rest:
            return None
        k, bits = self._rest
        with precision(self.working - (self._bits - bits) // 64 * 64):
            return ZetaTail(self._series, k, max(bits - spared, 0))


class Quadrature:
    """Points and weights sum the blocks of a partition, by Gauss's rule for each width.

    With ``integrals``, wide blocks are integrated instead, and by Euler and Maclaurin their ``edges`` make up
    the difference. For each series, ``errors`` adds that of the rules to the partition's. It bounds a sum of
    sizes at points with ``Re k >= 0``, or of their maxima, with factors that all the series share.
    """

    def __init__(self, partition: Partition, integrals: bool = False) -> None:
        self._partition, self.working, self.errors = partition, partition.working, partition.errors
        self._most_bits = partition._bits + 2 * _VARIATION  # by which a block's bound must fall
        widths = (high - low for low, high, most, _ in partition._demands if integrals and most)
        self._wide = min((width for width in widths if width >= self._most_bits // 2), default=inf)
        if integrals and self._wide == inf:
            raise Declined("no block of terms is wide enough to be integrated")
        self._order = order_for(int(self._wide), self._most_bits) if integrals else 0
        self._runs, self._rules = list[range](), list[_Rule]()
        for demand in partition._demands:
            self._cover(*demand)

    def _cover(self, low: int, high: int, most: list[arb], bits: float) -> None:
        """Give a block a rule if that needs far fewer points than it has terms, and else join it to a run."""
        aim, points = self._partition._bits, points_for(min(bits, self._most_bits))
        if most and high - low > max(self._partition._leaf * min(1, bits / aim) ** 2, 3 * points // 2):
            integral = high - low >= self._wide
            spared = int(aim - max(bits, 0)) // 256 * 256 if integral and bits < aim else 0
            self._rules.append(_Rule(low, high, points, integral, spared))
            with precision(64):
                error = rule_error(points) + (edge_error(high - low, self._order) if integral else 0)
                self.errors = [x + y * error for x, y in zip(self.errors, most, strict=True)]
        elif self._runs and self._runs[-1].stop == low:
            self._runs[-1] = range(self._runs[-1].start, high)
        else:
            self._runs.append(range(low, high))

    @property
    def points(self) -> int:
        """The terms are evaluated at so many points."""
        return sum(map(len, self._runs)) + sum(x.points for x in self._rules)

    @property
    def work(self) -> float:
        """This is the work of the partition, of the rules' nodes, of the terms and of the edges."""
        series, added = self._partition._series[0], sum(map(len, self._runs))
        afresh = sum(x.points * gamma_work(self.working - x.spared) for x in self._rules)
        afresh += 0 if series.quotient else added * gamma_work(self.working)
        nodes = sum(n**2 for _, n in {(x.high - x.low, x.points) for x in self._rules if not x.integral})
        steps = added + self.points + nodes + self._order**2
        arithmetic = steps * 2 * (CALL + multiplication(self.working))
        return self._partition.work + arithmetic + afresh * (1 + len(series.gammas))

    def _smooth(self, series: SeriesTerm) -> Iterator[tuple[list[arb], list[arb]]]:
        for run in self._runs:
            values = series.smooth_along(run)
            for first in range(0, len(run), _HELD):
                yield [arb(k) for k in run[first : first + _HELD]], list(islice(values, _HELD))
        for low, high, count, integral, spared in self._rules:
            with precision(bits := self.working - spared):
                offsets, weights = (integral_rule if integral else rule)(high - low, count, bits)
                points = [x + fmpq(low + high - 1, 2) for x in offsets]
                weighted = list(map(mul, weights, series.smooth_at(points)))
            yield points, weighted

    def weighted(self, series: SeriesTerm) -> Iterator[tuple[list[arb], list[arb]]]:
        """Yield some points at a time, and their weights times the terms. Use the ``working`` precision."""
        return ((x, times_powers(values, series.polys, x)) for x, values in self._smooth(series))

    def edges(self, series: SeriesTerm) -> arb:
        """Return what the sums differ by from the integrals. Use the ``working`` precision."""
        lows, highs = ({x[end] for x in self._rules if x.integral} for end in (0, 1))
        return sum((edge(series, k, self._order) * (1 if k in highs else -1) for k in lows ^ highs), arb(0))

    def total(self) -> arb:
        """Return the sum of the first series."""
        series = self._partition._series[0]
        with precision(self.working):
            found = arb(0, self.errors[0].upper()) + self.edges(series)
            found += rest.total() if (rest := self._partition.rest()) else 0
            return sum((sum(values, arb(0)) for _, values in self.weighted(series)), found)
