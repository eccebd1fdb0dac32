"""The mean of a statistic of a game, enclosed by sums over the lattice.

A sweep gives each outcome's chance from below. What is missing from 1 was dropped on the way or still goes
on, and the statistic's bounds say what it can add. Ever finer sweeps are made while the budget lasts.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import partial, reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from propp.base.balls import arb
from propp.base.numbers import precision, to_ball
from propp.base.stages import doing
from propp.errors import DivergentError, LimitError, ProppError, UndecidedError, UndefinedError
from propp.formula.arrays.evaluate import Balls
from propp.formula.tree import Expr, Mul, mul, num, substitute, variables
from propp.lattice.growth_order import Size
from propp.lattice.statistic_bound import Sizes
from propp.lattice.sweep import Ends, Sweep
from propp.lattice.tail_bound import Tail, tail_of
from propp.lattice.walk import LatticeWalk, Walk
from propp.rules.dice import Leader

MAX_GROWTH = 10**5
MAX_EXACT_LEVELS = 256  # the lengths that may be looked at one by one, before a bound must hold

BOUND_BITS = 256
_BATCH = 20_000
_FIRST_BITS = 6
_SCREEN_WORK = 10**8
_NEARLY_FAIR = 0.999  # with a higher rate, the tail looks like a power within any budget
FAR = 2**200


class _Total:
    """It holds the sums of the chances and of the statistic, over the ends that were given."""

    def __init__(self, statistic: Expr, faces: Sequence[str], bits: int) -> None:
        factors = statistic.factors if isinstance(statistic, Mul) else (statistic,)
        self.of_length = Balls(mul(*(x for x in factors if variables(x) <= {"N"})), bits)
        self.of_counts = Balls(mul(*(x for x in factors if not variables(x) <= {"N"})), bits)
        self.faces, self.bits = faces, bits
        self.mass, self.sum, self.held, self.size = arb(0), arb(0), list[Ends](), 0

    def add(self, ends: Ends) -> None:
        if ends.masses:
            self.held.append(ends)
            self.size += len(ends.masses) + 100
            if self.size > _BATCH:
                self.flush()

    def flush(self) -> None:
        held, self.held, self.size = self.held, [], 0
        if not held:
            return
        sizes = [len(ends.masses) for ends in held]
        counts = np.fromiter(chain.from_iterable(ends.counts for ends in held), np.int64)
        at = dict(zip(self.faces, counts.reshape(sum(sizes), len(self.faces)).T, strict=True))
        lengths = np.array([ends.length for ends in held])
        at["N"] = np.repeat(lengths, sizes)
        masses = np.fromiter(chain.from_iterable(ends.masses for ends in held), object)
        try:
            values, factors = self.of_counts(at), self.of_length({"N": lengths})
        except UndefinedError as cause:
            raise UndefinedError(f"the statistic has a pole at an outcome that can happen: {cause}") from None
        with precision(self.bits):
            sums = np.add.reduceat(values * masses, np.cumsum([0, *sizes[:-1]]))
            for ends, total in zip(held, sums * factors, strict=True):
                scale = to_ball(ends.scale)
                self.mass += sum(ends.masses) / scale
                self.sum += total / scale


class _Attempt(NamedTuple):
    bits: int
    work: int
    ball: arb
    cut: bool
    """This tells whether the budget or the memory stopped it."""


def size_of(walk: Walk, statistic: Expr, start: int, usual: bool = False) -> Size:
    """Bound the statistic at the ends of this length or more, or at nearly all of them, wall by wall."""
    floors = walk.usual_floors if usual else walk.floors
    with precision(BOUND_BITS):
        sizes = (Sizes(walk.names, partial(floors, wall=wall), start).of(statistic) for wall in walk.walls)
        return reduce(lambda x, y: x.union(y, start), sizes)


def is_bounded(walk: Walk, statistic: Expr) -> bool:
    """Tell whether one look at all ends together shows a constant bound, and so a mean and no pole."""
    with precision(BOUND_BITS), suppress(ProppError):
        high = Sizes(walk.names, walk.floors, walk.rule.lead).of(statistic).high
        return high is not None and high.most(walk.rule.lead) is not None
    return False


def bounds(walk: Walk, statistic: Expr, start: int) -> tuple[float, float]:
    """Return the range of the statistic over the rounds of this length or more."""
    try:
        return range_of(size_of(walk, statistic, start), start)
    except UndecidedError:
        return -math.inf, math.inf


def range_of(size: Size, start: int) -> tuple[float, float]:
    """Return the range of a statistic that has this size in rounds of this length or more."""
    sign, low, high = size
    with precision(BOUND_BITS):
        largest = high and high.most(start)
        least, most = float(low.least(start)), math.inf if largest is None else float(largest)
    return (-most, most) if not sign else (least, most) if sign > 0 else (-most, -least)


class SweptMean(ABC):
    """Making one refuses a pole that is met early, a divergent mean, and a statistic without a bound."""

    screened = 64
    """A statistic without a bound is searched for a pole in so many lengths."""

    def __init__(
        self, walk: LatticeWalk, statistic: Expr, budget: int, tail: Tail, marks: Sequence[str] = ()
    ) -> None:
        absent = {name: num(0) for name, p in zip(walk.names, walk.chances, strict=True) if not p}
        self.walk, self.statistic, self.budget = walk, substitute(statistic, absent), budget
        self.faces = [name for name in (*walk.names, *marks) if name in variables(self.statistic)]
        self.tail = tail
        self._attempts: list[_Attempt] = []
        self._sizes: dict[int, Size] = {}
        try:
            self.start = self._first_bounded()
        except UndecidedError:
            self._look_for_poles(walk.shortest + self.screened)
            raise
        self._look_for_poles(self.start - 1)

    @abstractmethod
    def _size(self, start: int) -> Size:
        """Bound the statistic in the rounds of this length or more."""

    @abstractmethod
    def _diverges(self) -> bool:
        """Tell whether the mean is proved not to exist."""

    @abstractmethod
    def _decay(self) -> str:
        """Say what is known of the chance of a long round."""

    def _is_brisk(self) -> bool:
        """Tell whether the chance of a long round is seen to fall geometrically within a budget."""
        return bool(self.tail.rate < _NEARLY_FAIR)

    def size(self, start: int) -> Size:
        if start not in self._sizes:  # every sweep looks at the same lengths
            self._sizes[start] = self._size(start)
        return self._sizes[start]

    def _first_bounded(self) -> int:
        """Return a length from which the statistic has a bound with a finite mean."""
        walk = self.walk
        with precision(BOUND_BITS):
            if self._diverges():
                raise DivergentError(
                    f"the mean does not exist: {self._decay()}, and the statistic outgrows that"
                )
            more = 0
            while True:
                try:
                    high = self.size(walk.shortest + more).high
                    if high and high.b >= 1 and high.d > MAX_GROWTH:
                        raise LimitError(f"the statistic grows faster than the limit of degree {MAX_GROWTH}")
                    if high and (high.most(1) is not None or self.tail.converges(high)):
                        return walk.shortest + more
                    raise UndecidedError(
                        f"the mean may not exist: {self._decay()}, "
                        "and no bound on the statistic grows slowly enough"
                    )
                except UndecidedError:
                    if more >= MAX_EXACT_LEVELS:
                        raise
                more += 1 + more // 2

    @doing("looking for poles")
    def _look_for_poles(self, length: int) -> None:
        if self.walk.shortest <= length <= 10**4:
            sweep, total = Sweep(self.walk, self.faces, length), _Total(self.statistic, self.faces, 64)
            while sweep.length < length and sweep.work < _SCREEN_WORK and (ends := sweep.roll()):
                total.add(ends)
            total.flush()

    @doing("summing over the lattice")
    def _sweep(self, bits: int, budget: float) -> _Attempt:
        """Go on until the rounds in play can add no more than the dropped ones."""
        exact = self.start - 1 if self.start > self.walk.shortest else 0
        sweep, tail, early = Sweep(self.walk, self.faces, exact, bits), self.tail, self.size(self.start)
        total, look, cut = _Total(self.statistic, self.faces, 64 * sweep.limbs + 64), self.start, False
        with precision(BOUND_BITS):
            tolerance = tail.remainder(early, arb(0, 1) * arb(2) ** -bits, self.start).rad()

        def in_play() -> arb:
            after = max(sweep.length + 1, self.start)
            with precision(total.bits):
                return tail.remainder(self.size(after), to_ball(sweep.alive()), after)

        while not sweep.over:
            if cut := sweep.work > budget or not (ends := sweep.roll()):
                break
            total.add(ends)
            if sweep.length >= look:
                look += 1 + look // 16 if sweep.work > 10**7 else 2 + look // 2
                if in_play().rad() <= tolerance:
                    break
        total.flush()
        with precision(total.bits):
            if sweep.length <= exact and cut:
                return _Attempt(bits, sweep.work, arb(0, arb.pos_inf()), cut)
            if cut and not self._attempts and not total.mass > 0.5:
                raise LimitError(
                    f"the lattice is too large: the budget reaches rounds of {sweep.length} rolls, and "
                    f"only {float(total.mass):.0%} of all rounds end by then"
                )
            dropped = 1 - total.mass - to_ball(sweep.alive())
            return _Attempt(
                bits, sweep.work, total.sum + in_play() + tail.remainder(early, dropped, self.start), cut
            )

    def _expected_work(self, bits: float) -> float:
        """Extrapolate the work: a power of the bits if the tail is geometric, and else exponential."""
        *earlier, last = self._attempts
        before = next((attempt for attempt in reversed(earlier) if 4 * attempt.bits <= 3 * last.bits), None)
        if before is None:
            return last.work * 2 ** min((bits - last.bits) / 2, 100)
        axis = math.log if self._is_brisk() else float
        slope = math.log(max(last.work / before.work, 1)) / (axis(last.bits) - axis(before.bits))
        return last.work * math.exp(min(slope * (axis(bits) - axis(last.bits)), 100))

    def _wanted(self, accuracy: int, best: arb) -> int:
        """Return the bits that a sweep needs for this relative accuracy."""
        *earlier, last = self._attempts
        if best.contains(0):
            return 2 * last.bits
        gain = 1.0
        if earlier and earlier[-1].ball.is_finite() and last.ball.rad() > 0:
            gain = float((earlier[-1].ball.rad() / last.ball.rad()).log() / math.log(2)) / (
                last.bits - earlier[-1].bits
            )
        margin = 1 + (2 + accuracy // 20 if self._is_brisk() else 0)  # there bits are cheap
        return last.bits + margin + math.ceil((accuracy - best.rel_accuracy_bits()) / min(max(gain, 0.2), 1))

    def begin(self) -> "SweptMean":
        """Make the first, rough sweep, which refuses a lattice that is too large."""
        if not self._attempts:
            self._attempts.append(self._sweep(_FIRST_BITS, self.budget / 4))
        return self

    def __call__(self, accuracy: int, enough: arb | int) -> arb:
        """Return a ball with so many good bits or this radius, or else the best that the budget allows."""
        self.begin()
        while True:
            last, spent = self._attempts[-1], sum(attempt.work for attempt in self._attempts)
            best = min((attempt.ball for attempt in self._attempts), key=arb.rad)
            if not best.is_finite() and last.cut:
                raise LimitError(
                    "the lattice is too large: within the budget, the mean cannot be enclosed at all"
                )
            hopeless = best.contains(0) and last.bits > 4 * accuracy + 600
            if best.rel_accuracy_bits() >= accuracy or best.rad() <= enough or last.cut or hopeless:
                return best
            wanted = self._wanted(accuracy, best)
            # The last four fifths of the budget buy little, so they go only to a goal that is in sight.
            in_sight = self._expected_work(wanted) < 100 * self.budget and not best.contains(0)
            left = self.budget / (1 if in_sight else 5) - spent
            bits = wanted
            while bits > 3 * last.bits:
                bits = bits // 2
            while bits > last.bits and self._expected_work(bits) > left * (1.3 if bits == wanted else 0.7):
                bits -= 1
            if bits < min(wanted, last.bits + 2):
                return best
            self._attempts.append(self._sweep(bits, left))


class LatticeMean(SweptMean):
    """This is the mean under ``overtake`` or ``leader``."""

    walk: Walk

    def __init__(self, walk: Walk, statistic: Expr, budget: int) -> None:
        with precision(BOUND_BITS):
            tail = tail_of(walk)
        super().__init__(walk, statistic, budget, tail)

    def __reduce__(self) -> tuple[object, ...]:
        return LatticeMean, (self.walk, self.statistic, self.budget)

    def _size(self, start: int) -> Size:
        return size_of(self.walk, self.statistic, start)

    def _diverges(self) -> bool:
        return self.tail.diverges(size_of(self.walk, self.statistic, FAR, usual=not self.walk.drift).low)

    def _decay(self) -> str:
        like = f"n^(-{self.tail.exponent})" if self.tail.exponent else f"{float(self.tail.rate):.6g}^n"
        how = "no faster than" if isinstance(self.walk.rule, Leader) and self.tail.exponent else "like"
        return f"the chance that a round outlasts n rolls falls {how} {like}"

    def begin(self) -> "LatticeMean":
        if self.walk.rule.lead**2 > self.budget:
            raise LimitError("the lattice is too large: the square of the lead is beyond the budget")
        super().begin()
        return self
