"""Jump to a far index by binary splitting, or by a method of ``far`` where that takes less work.

One product of all steps would be many times longer than the answer, since nearly all of its denominator
cancels. So steps are multiplied in blocks about as long as the terms so far, on several threads, and each
block is cancelled as it is applied.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

from propp.base.machine import cores
from propp.errors import Declined, LimitError
from propp.plan.budget import charge
from propp.plan.kernel_crossovers import BLOCK_SHARE, JUMP_SETUP, SHORT_JUMP, WALK_BITS, WIDE_STEP
from propp.plan.planner import Offer, choose
from propp.plan.work import splitting
from propp.unroll._splitting import Block, StateVector, Transition
from propp.unroll.far import powers_of_x, prime_exponents
from propp.unroll.packed import PackedEquation, State
from propp.unroll.size import (
    require_room,
    require_steps,
    scalar_work,
    step_bits,
    step_matrix,
    stepping_work,
    term_bits,
)

_WALK_WORK = 1 << 28  # bits passed over between two looks at the size
_SCRATCH = 16  # numbers of a term's length that GMP needs for a product or a gcd

Result = TypeVar("Result")


class _Here(Executor):
    """This executor runs work that is too short to be worth a thread."""

    def submit(self, fn: Callable[..., Result], /, *args: object, **kwargs: object) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def _splitting_work(equation: PackedEquation, origin: int, steps: int, bits: float) -> float:
    step, width = step_matrix(equation, origin), equation.order + len(equation.forcing)
    require_steps(steps)
    require_room(bits, 2 * width + _SCRATCH)
    # A walk cancels less often than single steps do, which halves the work of a narrow step.
    walking = scalar_work(step, steps, bits / 2) / (2 if equation.order < WIDE_STEP else 1)
    if bits / 2 < WALK_BITS * width**2:
        products = walking
    else:
        entries = width**2 * max(equation.order, 2) / 2  # the forcing values add few products
        products = entries / 8 * splitting(steps * step_bits(step, steps))
    return JUMP_SETUP + products + width * splitting(bits)


class _Jump:
    """A jump moves several states by the same steps. Each state is a column of the compiled product."""

    def __init__(self, equation: PackedEquation, states: Sequence[State], steps: int) -> None:
        self.steps, self.step = steps, step_matrix(equation, states[0].index)
        self.width, self.threads = equation.order + len(equation.forcing), cores()
        bits = max(term_bits(equation, state, steps) for state in states)
        self.guard(bits, len(states))
        self.transition = Transition(equation.order, self.width, self.step)
        self.columns = [StateVector(self.transition, [*state.window, *state.forcing]) for state in states]

    def guard(self, bits: float, columns: int) -> None:
        blocks = BLOCK_SHARE * (self.threads + 1) * self.width**2 if bits > WALK_BITS * self.width**2 else 0
        require_room(bits, blocks + columns * (2 * self.width + _SCRATCH))

    def size(self) -> int:
        bits = max(column.bits for column in self.columns)
        self.guard(bits, len(self.columns))
        return bits

    def each(self, pool: Executor, work: Callable[[StateVector], None]) -> None:
        list(pool.map(work, self.columns))

    def walk(self, pool: Executor) -> int:
        """Take single steps while the terms are short, and return how many."""
        done, most = 0, WALK_BITS * self.width**2
        while done < self.steps and ((bits := self.size()) < most or self.steps - done < SHORT_JUMP):
            length = min(done // 2 + SHORT_JUMP, self.steps - done, 1 + _WALK_WORK // (bits + 1000))
            self.each(pool, partial(StateVector.walk, low=done, high=done + length))
            done += length
        return done

    def spans(self, done: int) -> Iterator[tuple[int, int]]:
        per_step = step_bits(self.step, self.steps)
        while done < self.steps:
            length = min(BLOCK_SHARE * self.bits // per_step + SHORT_JUMP, self.steps - done)
            yield done, done + length
            done += length

    def split(self, pool: Executor) -> None:
        spans, self.bits = self.spans(self.walk(pool)), self.size()
        ahead: deque[Future[Block]] = deque()
        while True:
            while len(ahead) < self.threads and (span := next(spans, None)):
                ahead.append(pool.submit(Block, self.transition, *span))
            if not ahead:
                return
            self.each(pool, partial(StateVector.apply, block=ahead.popleft().result()))
            self.bits = self.size()


def _split(equation: PackedEquation, states: Sequence[State], steps: int, keep: int | None) -> list[State]:
    jump, order = _Jump(equation, states, steps), equation.order
    # The caller's thread only waits, so that it can answer Ctrl-C.
    pool = ThreadPoolExecutor(jump.threads + 1) if steps * jump.width > 100 * SHORT_JUMP else _Here()
    try:
        jump.split(pool)
        wanted = range(jump.width) if keep is None else range(order - keep, order)
        values = [[pool.submit(column.value, i) for i in wanted] for column in jump.columns]
        rows = [tuple(future.result() for future in row) for row in values]
    finally:
        jump.transition.stop()
        pool.shutdown(wait=False, cancel_futures=True)
    return [State(states[0].index + steps, row[:order], row[order:]) for row in rows]


class JumpMethod(NamedTuple):
    """A method of moving states by many steps at once. No step may divide by zero."""

    work: Callable[[PackedEquation, int, int, float], float]
    """This counts the work from an index, over so many steps, to terms of so many bits.

    It declines an equation that does not suit, and refuses what is past a limit before any work is charged.
    """
    jump: Callable[[PackedEquation, Sequence[State], int, int | None], list[State]]
    """This takes so many steps. Unless the last argument is None, only so many last terms are kept."""


JUMPS = {
    "binary splitting": JumpMethod(_splitting_work, _split),
    "powers of x": JumpMethod(powers_of_x.work, powers_of_x.jump),
    "prime exponents": JumpMethod(prime_exponents.work, prime_exponents.jump),
}


def work_to_reach(equation: PackedEquation, state: State, index: int) -> float:
    """Count the work of moving a state to an index, by the quickest of single steps and the jumps."""
    steps = max(index - state.index, 0)
    bits = term_bits(equation, state, steps)
    least = stepping_work(equation, state.index, steps, bits / 2)
    for method in JUMPS.values():
        with suppress(Declined, LimitError):
            least = min(least, method.work(equation, state.index, steps, bits))
    return least


def advance(
    equation: PackedEquation, states: Sequence[State], index: int, keep: int | None = None
) -> list[State]:
    """Move states that share one index on to another. ``keep`` cuts each window to its last terms."""
    origin = states[0].index
    if (steps := index - origin) <= 0 or not (equation.order or equation.forcing):
        return [State(index, state.window, state.forcing) for state in states]
    if equation.order:
        equation.require_regular(origin, index)
    bits = max(term_bits(equation, state, steps) for state in states)
    if steps <= SHORT_JUMP:
        charge(_splitting_work(equation, origin, steps, bits))
        return _split(equation, states, steps, keep)

    def offer(method: JumpMethod) -> Offer[list[State]]:
        work = method.work(equation, origin, steps, bits)
        return Offer(partial(method.jump, equation, states, steps, keep), work)

    return choose(f"a jump of {steps} steps", {name: partial(offer, x) for name, x in JUMPS.items()})
