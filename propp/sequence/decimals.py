"""Certified decimals of a recurrence's terms, without the exact terms.

The recurrence runs forwards in floating point, with a rigorous error bound. Where that loses digits too
fast, it runs backwards from anchors, which is then usually stable. Where both lose digits, it runs
forwards at a higher precision, and starts afresh from anchors when that is spent. A term that no ball can
round, such as a zero or a tie, is made exactly.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Generic, TypeVar

from propp.balls import arb
from propp.machine import require
from propp.numbers import between
from propp.sequence._run import Run
from propp.sequence.equation import Equation
from propp.sequence.floating import Seed, accuracy, reversed_from, seed_of, start
from propp.sequence.indexed import Floats, gathered, joined
from propp.sequence.size import require_steps

Anchor = Callable[[int, int], arb | None]
"""A ball around the term at an index, to so many bits, by a way that does not use the recurrence."""

_GUARD_BITS = 256
_SPARE_BITS = 32  # a window that has this many beyond the digits is in good health
_FORWARD_BITS = 1500  # beyond the digits: a forward run that needs more is slower than a backward one
_HOPELESS_BITS = 10**4  # a run that this many take no further has probably met a window of zeros
_SHORTEST_LEG = 64
_FRESH_STEPS = 4000  # a run that goes so far repays its anchors
_ANCHOR_REACH = 16  # each anchor is this many times as far out as the last
_HELD_CHARACTERS = 1 << 21  # of rows that were made backwards and wait to be given
_EXACT_ROWS = 20  # after so many undecided rows, all the rest are made exactly
FLOAT_DIGITS = 17
_FLOAT_BATCH = 1 << 14

Batch = TypeVar("Batch", list[str], Floats)


@dataclass(frozen=True)
class Solution:
    """A sequence that obeys ``equation`` from index ``first`` on."""

    equation: Equation
    first: int
    window: Callable[[int], list[arb]]
    """The terms from ``first`` on, to so many bits."""
    forcing: Callable[[int, int], list[arb]]
    """Each h at an index, to so many bits."""
    exact: Callable[[range], Iterator[str]]
    """The decimals by way of the exact terms."""
    anchor: Anchor | None = None
    nearest: Callable[[range], Iterator[float]] | None = None
    """The floats by way of the exact terms."""


def decimals(solution: Solution, indices: range, digits: int) -> Iterator[str]:
    """The terms at ``indices``, which lie past the first window, correctly rounded."""
    if not indices:
        return iter(())
    return chain.from_iterable(_Decimals(solution, indices, digits).batches())


def floats(solution: Solution, indices: range) -> Floats:
    """As ``decimals``, but the nearest floats."""
    return joined(_Floats(solution, indices, FLOAT_DIGITS).batches() if indices else ())


def _checked(solution: Solution, indices: range) -> Solution:
    """The solution with an order of at least 1, if it can be run so far."""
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


class _Table(ABC, Generic[Batch]):
    def __init__(self, solution: Solution, indices: range, digits: int) -> None:
        solution = _checked(solution, indices)
        self.solution, self.left, self.digits = solution, indices, digits
        self.order, self.target, self.undecided = solution.equation.order, digits * 10 // 3 + 1, 0
        self.reached = solution.first

    @abstractmethod
    def take(self, run: Run, positions: range) -> Batch:
        """The first few of these rows, perhaps none."""

    @abstractmethod
    def open(self, batch: Batch) -> list[int]:
        """The places of the rows that are undecided."""

    @abstractmethod
    def exact(self, indices: range) -> Iterator[Batch]: ...

    def taken(self, run: Run, positions: range) -> Iterator[Batch]:
        while positions:
            batch = self.take(run, positions)
            positions = positions[len(batch) :]
            yield batch

    def batches(self) -> Iterator[Batch]:
        """Each way gives rows until it runs out of precision, and leaves the rest in ``left``."""
        extra, turned = _GUARD_BITS, False
        while self.left and self.undecided < _EXACT_ROWS:
            require((self.target + extra) * (self.order + 20) / 8, "a decimal table at this precision")
            if self.solution.anchor and extra > _FORWARD_BITS and not turned:
                turned = True
                for guard in _GUARD_BITS, _FORWARD_BITS:
                    yield from self.backwards(self.target + guard)
                continue
            before, bits = self.reached, self.target + extra
            seed = seed_of([arb(term) for term in self.solution.window(bits)], bits)
            yield from self.forwards(self.solution.first, seed, bits)
            if self.reached == before and extra > _HOPELESS_BITS:
                break
            if turned:
                yield from self.afresh(bits)
            extra *= 4
        yield from self.exact(self.left)

    def afresh(self, bits: int) -> Iterator[Batch]:
        """Forwards from one anchor after another, for as long as each run repays that."""
        n = self.solution.first
        while self.left and self.undecided < _EXACT_ROWS and self.left[0] > n + _FRESH_STEPS:
            n = min(self.left[0], self.left[-1] - self.order + 1)
            if not (seed := self.anchored(range(n, n + self.order), bits)):
                return
            yield from self.forwards(n, seed, bits)

    def give(self, batch: Batch) -> Batch:
        for i in self.open(batch):
            if self.undecided >= _EXACT_ROWS:
                batch = batch[:i]
                break
            batch[i : i + 1] = next(self.exact(self.left[i : i + 1]))
            self.undecided += 1
        self.left = self.left[len(batch) :]
        return batch

    def healthy(self, seed: Seed) -> bool:
        return accuracy(seed) >= self.target + _SPARE_BITS

    def anchored(self, indices: range, bits: int) -> Seed | None:
        """The window of these terms, if the anchors give most of the bits."""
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
                if self.undecided >= _EXACT_ROWS:
                    return
            run.seek(steps + order - 1)
            seed, n = run.seed(), n + steps
            if not self.healthy(seed):
                return

    def down_from(self, top: int, seed: Seed, steps: int, bits: int) -> Run:
        forcing = self.solution.forcing(top - self.order, bits)
        return start(reversed_from(self.solution.equation, top), seed, forcing, steps, bits, self.digits)

    def checkpoints(self, top: int, bits: int) -> list[tuple[int, Seed]]:
        """Windows at short distances, down from an anchor to the next row; none if that fails."""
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
        while self.left and self.undecided < _EXACT_ROWS:
            reach = _ANCHOR_REACH * max(self.left[0], 1000)
            top = max(self.left[-1] if self.left[-1] < 4 * reach else reach, self.left[0] + self.order)
            if not (found := self.checkpoints(top, bits)):
                return
            for top, seed in reversed(found):
                if self.undecided < _EXACT_ROWS and (
                    wanted := between(self.left, self.solution.first, top + 1)
                ):
                    run = self.down_from(top, seed, max(0, top - wanted[0] - self.order), bits)
                    positions = range(top - wanted[-1], top - wanted[0] + 1, wanted.step)
                    for batch in reversed(list(self.taken(run, positions))):
                        if self.undecided < _EXACT_ROWS:
                            yield self.give(batch[::-1])


class _Decimals(_Table[list[str]]):
    def take(self, run: Run, positions: range) -> list[str]:
        return run.take(positions[0], positions.step, len(positions))

    def open(self, batch: list[str]) -> list[int]:
        return [] if all(batch) else [i for i, text in enumerate(batch) if not text]

    def exact(self, indices: range) -> Iterator[list[str]]:
        return ([text] for text in self.solution.exact(indices))


class _Floats(_Table[Floats]):
    def take(self, run: Run, positions: range) -> Floats:
        import numpy as np

        out = np.empty(min(len(positions), _FLOAT_BATCH))
        return out[: run.fill(positions[0], positions.step, out)].copy()

    def open(self, batch: Floats) -> list[int]:
        import numpy as np

        return list(map(int, np.flatnonzero(np.isnan(batch))))

    def exact(self, indices: range) -> Iterator[Floats]:
        assert self.solution.nearest
        yield gathered(self.solution.nearest(indices))
