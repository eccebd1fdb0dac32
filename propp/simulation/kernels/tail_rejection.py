"""Finish the rounds that passed the horizon: exact draws of T, given that T > horizon.

This is rejection sampling under an envelope of steps. A proposal is a step, chosen by its integer
weight, a uniform k on it, and a uniform real level v below the weight. It is accepted when
v < scale * width * f(k). Most levels lie below the step's floor, and doubles settle most others
within their error bound. For the rest, f(k) and v are both taken to more and more bits until
they differ, so nothing is rounded.

The envelope that fixes a seed's draws is the exact one. It is slow to build, so it is first sketched in
doubles, and built only for a proposal that the sketch leaves in doubt. What doubles settle, exact
arithmetic would settle alike without taking a bit. So the platform's logarithm affects only the speed.
"""

from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache
from heapq import heappop, heappush
from itertools import accumulate

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from propp.base.cached import cached_property
from propp.simulation.chunk import Checkpoint
from propp.simulation.kernels._envelope import Sieve
from propp.simulation.kernels._toss import Stream
from propp.simulation.kernels.length_law import TailsLaw
from propp.simulation.tally import HUGE

# These shape the map from seed to result.
WASTE = mpq(1, 8)  # the share of the envelope that may lie above the steps' floors
ENDLESS_COST = 64  # the endless step counts as this much more waste, as its proposals are slow
MAX_STEPS = 1000
PROPOSALS = 2**13  # made at once: their arrays stay in cache


@dataclass(frozen=True, order=True)
class Step:
    """A step is the part of the envelope over start <= k < start + width. Its width is a power of two.

    The last step is endless. It stands for steps j = 0, 1, ... in a row, of width 4^j width
    and with the share 2^(-1-j) of its area. Its width is at least 3 start, so step j starts
    at 4^j start or later, where the bound on f has fallen by 8^j.
    """

    start: int
    width: int
    endless: bool = False

    def area(self, law: TailsLaw) -> mpq:
        if self.endless:
            return 2 * self.width * law.tail_ceiling(self.start)
        return self.width * law.ceiling(self.start, self.start + self.width - 1)

    def floor_area(self, law: TailsLaw) -> mpq:
        return self.width * law.floor(self.start, self.start + self.width - 1)

    def waste(self, law: TailsLaw, area: mpq) -> mpq:
        """Return the area that is to be gained by splitting the step."""
        if self.endless:
            return ENDLESS_COST * area
        return area - self.floor_area(law) if self.width > 1 else mpq(0)

    def split(self) -> tuple["Step", "Step"]:
        if self.endless:
            return Step(self.start, self.width), Step(self.start + self.width, 4 * self.width, endless=True)
        half = self.width // 2
        return Step(self.start, half), Step(self.start + half, half)


def _whole_tail(first: int) -> Step:
    return Step(first, 2 ** (3 * first).bit_length(), endless=True)


def envelope(law: TailsLaw, first: int) -> list[tuple[Step, mpq]]:
    """Return steps over all k >= first, with their areas. The most wasteful is split until waste is small."""
    heap: list[tuple[mpq, Step, mpq]] = []
    total = waste = mpq(0)
    new: tuple[Step, ...] = (_whole_tail(first),)
    while True:
        for step in new:
            area = step.area(law)
            gap = step.waste(law, area)
            heappush(heap, (-gap, step, area))
            total, waste = total + area, waste + gap
        if waste <= WASTE * total or len(heap) >= MAX_STEPS:
            return sorted((step, area) for _, step, area in heap)
        minus_gap, step, area = heappop(heap)
        total, waste, new = total - area, waste + minus_gap, step.split()


class ExactEnvelope:
    """The exact envelope covers k > horizon. Step i has the points from ``edges[i]`` to the next edge."""

    def __init__(self, law: TailsLaw, horizon: int) -> None:
        self.law = law
        self.steps, areas = zip(*envelope(law, horizon + 1), strict=True)
        # Rounding each weight up leaves their sum below 2^63. A word beyond it is a rejection.
        self.scale: mpq = (2**63 - 2 * MAX_STEPS) / sum(areas, mpq(0))
        self.edges = [0, *accumulate(int(self.scale * area) + 1 for area in areas)]
        # The steps that int64 can handle come first.
        self.plain = sum(law.length(step.start + step.width) < HUGE for step in self.steps[:-1])

    def sieve(self) -> Sieve:
        sieve = self.law.sieve()
        sieve.copy(
            [(step.start, step.width) for step in self.steps[: self.plain]], self.edges, _log(self.scale)
        )
        return sieve

    def find(self, point: int) -> tuple[int, int]:
        """Return the index of a point's step, and its level there."""
        index = bisect_right(self.edges, point) - 1
        return index, point - self.edges[index]

    def accepts(self, bits: Stream, k: int, span: int, level: int) -> bool:
        """Decide whether level + U < scale * span * f(k), drawing the digits of a uniform U as needed."""
        scale, precision = self.scale * span, 96
        while True:
            low, high = self.law.enclose(k, precision)
            if level + 1 <= scale * low:
                return True
            if level >= scale * high:
                return False
            level, scale, precision = level << 64 | _integer(bits, 64), scale * 2**64, precision + 64


class TailSampler:
    """This draws from the law of T, given that T > horizon, by rejection."""

    def __init__(self, law: TailsLaw, horizon: int) -> None:
        self.law, self.horizon, self.sieve = law, horizon, law.sieve()
        tail, reach = _whole_tail(horizon + 1), max(0, HUGE - law.lead) // (law.odds + 1)
        last = self.sieve.sketch(tail.start, tail.width, reach, float(WASTE), ENDLESS_COST, MAX_STEPS)
        if last is None:
            self.sieve = self.exact.sieve()
        self.endless: Step = self.exact.steps[-1] if last is None else Step(*last, endless=True)

    @cached_property
    def exact(self) -> ExactEnvelope:
        return ExactEnvelope(self.law, self.horizon)

    def draw(self, bits: Stream, count: int, checkpoint: Checkpoint) -> tuple[NDArray[np.int64], list[int]]:
        """Make ``count`` draws. Return those from steps that fit int64 as an array, the others as a list."""
        plain, filled, others = np.empty(count, np.int64), 0, list[int]()
        while missing := count - filled - len(others):
            checkpoint()
            words = bits.words(2 * min(missing, PROPOSALS))
            accepted, rest = self.sieve.sift(words, plain[filled:])
            filled += accepted
            far = []  # these take their further bits after all the proposals on plain steps
            for i in rest:
                point, offset = words.item(2 * i) >> 1, words.item(2 * i + 1) >> 1
                if (level := self.sieve.endless_level(point)) is not None:
                    far.append((self.endless, point, level))
                    continue
                index, level = self.exact.find(point)
                if index < self.exact.plain:
                    step = self.exact.steps[index]
                    plain[filled] = k = step.start + offset % step.width
                    filled += self.exact.accepts(bits, k, step.width, level)
                elif index < len(self.exact.steps):
                    far.append((self.exact.steps[index], point, level))
            for step, point, level in far:
                checkpoint()
                k, span = _propose(bits, step)
                verdict = self.sieve.judge(k, span, level) if k + span < 2**300 else None
                if (
                    self.exact.accepts(bits, k, span, self.exact.find(point)[1])
                    if verdict is None
                    else verdict
                ):
                    others.append(k)
        return plain[:filled], others


@lru_cache(maxsize=16)
def tail_sampler(law: TailsLaw, horizon: int) -> TailSampler:
    return TailSampler(law, horizon)


def _propose(bits: Stream, step: Step) -> tuple[int, int]:
    """Draw a k on the step, and return it with the inverse of the probability of choosing it."""
    share = 1
    while step.endless:
        share *= 2
        step = step.split()[bits.ones(1)]
    return step.start + _integer(bits, step.width.bit_length() - 1), step.width * share


def _integer(bits: Stream, size: int) -> int:
    """Draw a uniform integer below 2^size."""
    words = bits.words(-(-size // 64)).astype("<u8")
    return int.from_bytes(words.tobytes(), "little") & ((1 << size) - 1)


def _log(x: mpq) -> float:
    with gmpy2.context():
        return float(gmpy2.log(x))
