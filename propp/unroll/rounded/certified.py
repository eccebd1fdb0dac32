"""Certified decimals of a recurrence's terms, without the exact terms.

The recurrence runs forwards in floating point, with a rigorous error bound. Where that loses digits too
fast, it runs backwards from anchors, which is then usually stable. Where both lose digits, it runs
forwards at a higher precision, and restarts from anchors when that is spent. A term that no ball can
round, such as a zero or a tie, is made exactly.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Generic, TypeVar

from propp.base.balls import arb
from propp.base.indexing import Floats, gathered, joined
from propp.base.machine import require
from propp.base.numbers import between
from propp.errors import Declined
from propp.plan.kernel_crossovers import (
    BACKWARD_BITS,
    EXACT_ROUNDING,
    HOPELESS_BITS,
    RESTART_BITS,
    RESTART_STEPS,
    UNDECIDED_ROWS,
)
from propp.plan.planner import Offer, choose
from propp.plan.work import splitting
from propp.unroll.packed import PackedEquation
from propp.unroll.rounded._floating import FloatingRun
from propp.unroll.rounded.error_basis import Seed, accuracy, reversed_from, seed_of, start
from propp.unroll.size import require_steps, step_bits, step_matrix, stepping_work

Anchor = Callable[[int, int], arb | None]
"""An anchor gives a ball around the term at an index, to so many bits, without the recurrence."""

_GUARD_BITS = 256
_SPARE_BITS = 32  # a window that has this many beyond the digits is in good health
_SHORTEST_LEG = 64
_ANCHOR_REACH = 16  # each anchor is this many times as far out as the last
_HELD_CHARACTERS = 1 << 21  # of rows that were made backwards and wait to be given
FLOAT_DIGITS = 17
_FLOAT_BATCH = 1 << 14

Batch = TypeVar("Batch", list[str], Floats)


@dataclass(frozen=True)
class Solution:
    """A solution is a sequence that obeys ``equation`` from the index ``first`` on."""

    equation: PackedEquation
    first: int
    window: Callable[[int], list[arb]]
    """This gives the terms from ``first`` on, to so many bits."""
    forcing: Callable[[int, int], list[arb]]
    """This gives each h of the right side at an index, to so many bits."""
    exact: Callable[[range], Iterator[str]]
    """This gives the decimals by way of the exact terms."""
    anchor: Anchor | None = None
    nearest: Callable[[range], Iterator[float]] | None = None
    """This gives the floats by way of the exact terms."""


def decimals(solution: Solution, indices: range, digits: int) -> Iterator[str]:
    """Yield the terms at ``indices``, which lie past the first window, correctly rounded."""
    if not indices:
        return iter(())
    return chain.from_iterable(_Decimals(solution, indices, digits).batches())


def floats(solution: Solution, indices: range) -> Floats:
    """Return the nearest floats to the terms at ``indices``, which lie past the first window."""
    return joined(_Floats(solution, indices, FLOAT_DIGITS).batches() if indices else ())


def _checked(solution: Solution, indices: range) -> Solution:
    """Return the solution with an order of at least 1, if it can be run so far."""
    order = solution.equation.order
    require_steps(indices[-1] - solution.first)
    solution.equation.require_regular(solution.first, indices[-1] - order + 1)
    if order:
        return solution
    return replace(
        solution,
        equation=solution.equation.padded(),
        first=solution.first - 1,
        window=lambda _: [arb(0)],
        forcing=lambda n, bits: solution.forcing(n + 1, bits),
        anchor=None,
    )


class _Rounding(ABC, Generic[Batch]):
    """This rounds one table of terms. ``left`` holds the indices that are still to be given."""

    def __init__(self, solution: Solution, indices: range, digits: int) -> None:
        solution = _checked(solution, indices)
        self.solution, self.left, self.digits = solution, indices, digits
        self.order, self.target, self.undecided = solution.equation.order, digits * 10 // 3 + 1, 0
        self.reached = solution.first
        # These are the guard bits of each method's next attempt. None says that it has no further one.
        self.forward_guard: int | None = _GUARD_BITS
        self.backward_guard: int | None = _GUARD_BITS
        self.restart_guard: int | None = RESTART_BITS

    @abstractmethod
    def take(self, run: FloatingRun, positions: range) -> Batch:
        """Return the first few of these rows, perhaps none."""

    @abstractmethod
    def open(self, batch: Batch) -> list[int]:
        """Return the places of the rows that are undecided."""

    @abstractmethod
    def exact(self, indices: range) -> Iterator[Batch]: ...

    def taken(self, run: FloatingRun, positions: range) -> Iterator[Batch]:
        while positions:
            batch = self.take(run, positions)
            positions = positions[len(batch) :]
            yield batch

    def batches(self) -> Iterator[Batch]:
        """Each method gives rows until it runs out of precision, and then the planner chooses again."""
        methods = {
            "forward run": self.offer_forwards,
            "backward run": self.offer_backwards,
            "restarts from anchors": self.offer_restarts,
            "exact terms": self.offer_exact,
        }
        while self.left:
            yield from choose(f"the rounded terms from index {self.left[0]}", methods)

    def offer(
        self, run: Callable[[int], Iterator[Batch]], guard: int | None, priced: int = 0
    ) -> Offer[Iterator[Batch]]:
        """Offer a run with these guard bits, or with None decline. It is counted as if it had ``priced``."""
        if self.undecided >= UNDECIDED_ROWS:
            raise Declined(f"no ball could round {self.undecided} of the terms")
        if guard is None:
            raise Declined("more precision takes it no further")

        def rows() -> Iterator[Batch]:
            require((self.target + guard) * (self.order + 20) / 8, "a decimal table at this precision")
            yield from run(guard)

        return Offer(rows, self.work(self.target + (priced or guard)))

    def work(self, bits: float) -> float:
        first = self.solution.first
        return stepping_work(self.solution.equation, first, self.left[-1] - first, bits)

    def require_anchor(self) -> None:
        if not self.solution.anchor:
            raise Declined("no far term is known without the recurrence")

    def offer_forwards(self) -> Offer[Iterator[Batch]]:
        def run(guard: int) -> Iterator[Batch]:
            before, bits = self.reached, self.target + guard
            seed = seed_of([arb(term) for term in self.solution.window(bits)], bits)
            yield from self.forwards(self.solution.first, seed, bits)
            if self.reached == before and guard > HOPELESS_BITS:
                self.forward_guard = self.restart_guard = None
            else:
                self.forward_guard = 4 * guard
                self.restart_guard = self.restart_guard and max(self.restart_guard, guard)

        return self.offer(run, self.forward_guard)

    def offer_backwards(self) -> Offer[Iterator[Batch]]:
        def run(guard: int) -> Iterator[Batch]:
            self.backward_guard = BACKWARD_BITS if guard < BACKWARD_BITS else None
            return self.backwards(self.target + guard)

        self.require_anchor()
        return self.offer(run, self.backward_guard, BACKWARD_BITS)

    def offer_restarts(self) -> Offer[Iterator[Batch]]:
        def run(guard: int) -> Iterator[Batch]:
            n, before, bits = self.solution.first, self.left, self.target + guard
            while self.left and self.undecided < UNDECIDED_ROWS and self.left[0] > n + RESTART_STEPS:
                n = min(self.left[0], self.left[-1] - self.order + 1)
                if not (seed := self.anchored(range(n, n + self.order), bits)):
                    break
                yield from self.forwards(n, seed, bits)
            self.restart_guard = None if self.left == before and guard > HOPELESS_BITS else 4 * guard

        self.require_anchor()
        if self.left[0] <= self.solution.first + RESTART_STEPS:
            raise Declined(f"the rows begin within {RESTART_STEPS} steps of the first term")
        return self.offer(run, self.restart_guard)

    def offer_exact(self) -> Offer[Iterator[Batch]]:
        def run() -> Iterator[Batch]:
            wanted, self.left = self.left, range(0)
            return self.exact(wanted)

        steps = self.left[-1] - self.solution.first
        bits = self.target + steps * step_bits(
            step_matrix(self.solution.equation, self.solution.first), steps
        )
        return Offer(run, self.work(bits) + len(self.left) * (EXACT_ROUNDING + splitting(bits)))

    def give(self, batch: Batch) -> Batch:
        for i in self.open(batch):
            if self.undecided >= UNDECIDED_ROWS:
                batch = batch[:i]
                break
            batch[i : i + 1] = next(self.exact(self.left[i : i + 1]))
            self.undecided += 1
        self.left = self.left[len(batch) :]
        return batch

    def healthy(self, seed: Seed) -> bool:
        return accuracy(seed) >= self.target + _SPARE_BITS

    def anchored(self, indices: range, bits: int) -> Seed | None:
        """Return the window of these terms, if the anchors give most of the bits."""
        assert self.solution.anchor
        balls = []
        for index in indices:
            if (ball := self.solution.anchor(index, bits)) is None or not ball.is_finite():
                return None
            balls.append(ball)
        seed = seed_of(balls, bits)
        return seed if 2 * accuracy(seed) > bits + self.target else None

    def forwards(self, n: int, seed: Seed, bits: int) -> Iterator[Batch]:
        solution, order = self.solution, self.order
        while self.left:
            steps = min(max(_SHORTEST_LEG, n - solution.first), self.left[-1] - order + 1 - n)
            run = start(solution.equation.moved(n), seed, solution.forcing(n, bits), steps, bits, self.digits)
            self.reached = n
            wanted = between(self.left, n, n + steps + order)
            for batch in self.taken(run, range(wanted.start - n, wanted.stop - n, wanted.step)):
                if (places := self.open(batch)) and not self.healthy(run.seed()):
                    yield self.give(batch[: places[0]])
                    return
                yield self.give(batch)
                if self.undecided >= UNDECIDED_ROWS:
                    return
            run.seek(steps + order - 1)
            seed, n = run.seed(), n + steps
            if not self.healthy(seed):
                return

    def down_from(self, top: int, seed: Seed, steps: int, bits: int) -> FloatingRun:
        forcing = self.solution.forcing(top - self.order, bits)
        return start(reversed_from(self.solution.equation, top), seed, forcing, steps, bits, self.digits)

    def checkpoints(self, top: int, bits: int) -> list[tuple[int, Seed]]:
        """Return windows at short distances, down from an anchor to the next row; none if that fails."""
        low = self.left[0]
        spacing: int = max(self.order, _HELD_CHARACTERS // (self.digits + 50))
        if reversed_from(self.solution.equation, top).singular(0, top - low) is not None:
            return []
        if not (seed := self.anchored(range(top, top - self.order, -1), bits)):
            return []
        found = [(top, seed)]
        while (top := found[-1][0]) - self.order >= low:
            leg = max(_SHORTEST_LEG, (top - self.solution.first) // 2)
            steps: int = min(leg, top - self.order + 1 - low)
            run = self.down_from(*found[-1], steps, bits)
            for step in (*range(spacing, steps, spacing), steps):
                run.seek(step + self.order - 1)
                found.append((top - step, run.seed()))
                if not self.healthy(found[-1][1]):
                    return []
        return found

    def backwards(self, bits: int) -> Iterator[Batch]:
        while self.left and self.undecided < UNDECIDED_ROWS:
            reach = _ANCHOR_REACH * max(self.left[0], 1000)
            top = max(self.left[-1] if self.left[-1] < 4 * reach else reach, self.left[0] + self.order)
            if not (found := self.checkpoints(top, bits)):
                return
            for top, seed in reversed(found):
                if self.undecided < UNDECIDED_ROWS and (
                    wanted := between(self.left, self.solution.first, top + 1)
                ):
                    run = self.down_from(top, seed, max(0, top - wanted[0] - self.order), bits)
                    positions = range(top - wanted[-1], top - wanted[0] + 1, wanted.step)
                    for batch in reversed(list(self.taken(run, positions))):
                        if self.undecided < UNDECIDED_ROWS:
                            yield self.give(batch[::-1])


class _Decimals(_Rounding[list[str]]):
    def take(self, run: FloatingRun, positions: range) -> list[str]:
        return run.take(positions[0], positions.step, len(positions))

    def open(self, batch: list[str]) -> list[int]:
        return [] if all(batch) else [i for i, text in enumerate(batch) if not text]

    def exact(self, indices: range) -> Iterator[list[str]]:
        return ([text] for text in self.solution.exact(indices))


class _Floats(_Rounding[Floats]):
    def take(self, run: FloatingRun, positions: range) -> Floats:
        import numpy as np

        out = np.empty(min(len(positions), _FLOAT_BATCH))
        return out[: run.fill(positions[0], positions.step, out)].copy()

    def open(self, batch: Floats) -> list[int]:
        import numpy as np

        return list(map(int, np.flatnonzero(np.isnan(batch))))

    def exact(self, indices: range) -> Iterator[Floats]:
        assert self.solution.nearest
        yield gathered(self.solution.nearest(indices))
