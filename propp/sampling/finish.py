"""Finish the rounds that passed the horizon: exact draws of T, given that T > horizon.

This is rejection sampling under a staircase. A proposal is a step, chosen by its integer
weight, a uniform k on it, and a uniform real level v below the weight. It is accepted when
v < scale * width * f(k). Most levels lie below the step's floor, and doubles settle most others
within their error bound. For the rest, f(k) and v are both taken to more and more bits until
they differ, so nothing is rounded.
"""

from dataclasses import dataclass
from functools import lru_cache
from heapq import heappop, heappush
from itertools import accumulate

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from propp.sampling._toss import Stream
from propp.sampling.chunk import Checkpoint
from propp.sampling.law import DOUBLE_SLACK, Law
from propp.sampling.tally import HUGE

# These shape the map from seed to result.
WASTE = mpq(1, 8)  # the share of the staircase that may lie above the steps' floors
ENDLESS_COST = 64  # the endless step counts as this much more waste, as its proposals are slow
MAX_STEPS = 1000
PROPOSALS = 2**13  # made at once: their arrays stay in cache


@dataclass(frozen=True, order=True)
class Step:
    """The staircase over start <= k < start + width, a power of two.

    The last step is endless. It stands for steps j = 0, 1, ... in a row, of width 4^j width
    and with the share 2^(-1-j) of its area. Its width is at least 3 start, so step j starts
    at 4^j start or later, where the bound on f has fallen by 8^j.
    """

    start: int
    width: int
    endless: bool = False

    def area(self, law: Law) -> mpq:
        if self.endless:
            return 2 * self.width * law.tail_ceiling(self.start)
        return self.width * law.ceiling(self.start, self.start + self.width - 1)

    def floor_area(self, law: Law) -> mpq:
        return self.width * law.floor(self.start, self.start + self.width - 1)

    def waste(self, law: Law, area: mpq) -> mpq:
        """What is to be gained by splitting the step."""
        if self.endless:
            return ENDLESS_COST * area
        return area - self.floor_area(law) if self.width > 1 else mpq(0)

    def split(self) -> tuple["Step", "Step"]:
        if self.endless:
            return Step(self.start, self.width), Step(self.start + self.width, 4 * self.width, endless=True)
        half = self.width // 2
        return Step(self.start, half), Step(self.start + half, half)


def staircase(law: Law, first: int) -> list[tuple[Step, mpq]]:
    """Steps over all k >= first, with their areas. The most wasteful is split until the waste is small."""
    heap: list[tuple[mpq, Step, mpq]] = []
    total = waste = mpq(0)
    new: tuple[Step, ...] = (Step(first, 2 ** (3 * first).bit_length(), endless=True),)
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


class Finisher:
    """Draws from the law of T given T > horizon."""

    def __init__(self, law: Law, horizon: int) -> None:
        self.law = law
        self.steps, areas = zip(*staircase(law, horizon + 1), strict=True)
        # Rounding each weight up leaves their sum below 2^63. A word beyond it is a rejection.
        self.scale = (2**63 - 2 * MAX_STEPS) / sum(areas)
        weights = (int(self.scale * area) + 1 for area in areas)
        self.edges = np.array([0, *accumulate(weights)], np.int64)
        # The steps that int64 and doubles can handle come first.
        plain = [step for step in self.steps[:-1] if law.length(step.start + step.width) < HUGE]
        self.starts = np.array([step.start for step in plain], np.int64)
        self.masks = np.array([step.width - 1 for step in plain], np.int64)
        self.floors = np.array([int(self.scale * step.floor_area(law)) for step in plain], np.int64)
        self.log_scales = np.array([_log(self.scale * step.width) for step in plain])

    def draw(self, bits: Stream, count: int, checkpoint: Checkpoint) -> tuple[NDArray[np.int64], list[int]]:
        """``count`` draws: an array of those from steps that fit int64, and a list of the others."""
        plain, others = [np.empty(0, np.int64)], list[int]()
        while count:
            checkpoint()
            words = (bits.words(2 * min(count, PROPOSALS)) >> np.uint64(1)).view(np.int64)
            points, offsets = words[0::2], words[1::2]
            index = np.searchsorted(self.edges, points, side="right") - 1
            levels = points - self.edges[index]
            near, far = index < len(self.starts), (index >= len(self.starts)) & (index < len(self.steps))
            plain.append(self._sift(bits, index[near], levels[near], offsets[near]))
            count -= len(plain[-1])
            for i, level in zip(index[far].tolist(), levels[far].tolist(), strict=True):
                checkpoint()
                k, span = _propose(bits, self.steps[i])
                if self._accepts(bits, k, span, level):
                    others.append(k)
                    count -= 1
        return np.concatenate(plain), others

    def _sift(
        self, bits: Stream, index: NDArray[np.intp], levels: NDArray[np.int64], offsets: NDArray[np.int64]
    ) -> NDArray[np.int64]:
        """The accepted ones among proposals on plain steps."""
        tails: NDArray[np.int64] = self.starts[index] + (offsets & self.masks[index])
        accepted = levels < self.floors[index]
        if len(rest := np.flatnonzero(~accepted)):
            accepted[rest] = self._compare(bits, index[rest], levels[rest], tails[rest])
        return tails.compress(accepted)

    def _compare(
        self, bits: Stream, index: NDArray[np.intp], levels: NDArray[np.int64], tails: NDArray[np.int64]
    ) -> NDArray[np.bool_]:
        """``_accepts`` for arrays.

        What doubles settle, ``_accepts`` would settle alike without taking a bit. So the
        platform's logarithm affects only the speed.
        """
        low, high = self.law.log_bounds(tails)
        log_scales = self.log_scales[index]
        slack = DOUBLE_SLACK * (abs(log_scales) + 64)
        # Whatever the level's unseen fraction, its logarithm lies between these two.
        above = np.log(levels + 1.0) - log_scales
        below = np.where(levels > 0, above - 1 / np.maximum(levels, 1), -np.inf)
        accepted: NDArray[np.bool_] = above + slack < low
        for i in np.flatnonzero(~(accepted | (below - slack > high))):
            accepted[i] = self._accepts(bits, int(tails[i]), self.steps[index[i]].width, int(levels[i]))
        return accepted

    def _accepts(self, bits: Stream, k: int, span: int, level: int) -> bool:
        """Whether level + U < scale * span * f(k), drawing the digits of a uniform U as needed."""
        scale, precision = self.scale * span, 96
        while True:
            low, high = self.law.enclose(k, precision)
            if level + 1 <= scale * low:
                return True
            if level >= scale * high:
                return False
            level, scale, precision = level << 64 | _integer(bits, 64), scale * 2**64, precision + 64


@lru_cache(maxsize=16)
def finisher(law: Law, horizon: int) -> Finisher:
    return Finisher(law, horizon)


def _propose(bits: Stream, step: Step) -> tuple[int, int]:
    """A k on the step, and the inverse of the probability of choosing it."""
    share = 1
    while step.endless:
        share *= 2
        step = step.split()[bits.ones(1)]
    return step.start + _integer(bits, step.width.bit_length() - 1), step.width * share


def _integer(bits: Stream, size: int) -> int:
    """A uniform integer below 2^size."""
    words = bits.words(-(-size // 64)).astype("<u8")
    return int.from_bytes(words.tobytes(), "little") & ((1 << size) - 1)


def _log(x: mpq) -> float:
    with gmpy2.context():
        return float(gmpy2.log(x))
