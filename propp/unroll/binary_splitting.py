"""Jump to a far index by binary splitting.

One product of all steps would be many times longer than the answer, since nearly all of its denominator
cancels. So steps are multiplied in blocks about as long as the terms so far, on several threads, and each
block is cancelled as it is applied.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from propp.base.machine import cores
from propp.plan.budget import charge
from propp.plan.kernel_crossovers import BLOCK_SHARE, JUMP_SETUP, SHORT_JUMP, WALK_BITS
from propp.plan.work import multiplication, splitting
from propp.unroll._splitting import Block, StateVector, Transition
from propp.unroll.packed import PackedEquation, Polynomial, State
from propp.unroll.size import require_room, require_steps, step_bits, step_matrix, stepping_work, term_bits

_WALK_WORK = 1 << 28  # bits passed over between two looks at the size
_SCRATCH = 16  # numbers of a term's length that GMP needs for a product or a gcd

Result = TypeVar("Result")


class _Here(Executor):
    """This executor runs work that is too short to be worth a thread."""

    def submit(self, fn: Callable[..., Result], /, *args: object, **kwargs: object) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def _is_constant(step: Sequence[Polynomial]) -> bool:
    return all(len(poly) <= 1 for poly in step)


def jump_work(equation: PackedEquation, origin: int, steps: int, bits: float) -> float:
    """Count the work of ``advance`` over so many steps from an index, for terms that end at this length."""
    step, width = step_matrix(equation, origin), equation.order + len(equation.forcing)
    if _is_constant(step) and steps > SHORT_JUMP * width**2:
        products = width**3 * (multiplication(bits) + 10 * steps.bit_length())
    elif bits / 2 < WALK_BITS * width**2:  # most steps are walked, at half the work of those that make rows
        products = stepping_work(equation, origin, steps, bits / 2) / 2
    else:
        products = width**2 / 8 * splitting(steps * step_bits(step, steps))
    return JUMP_SETUP + products + width * splitting(bits)


def work_to_reach(equation: PackedEquation, state: State, index: int) -> float:
    """Count the work of moving a state to an index, by the quicker of single steps and a jump."""
    steps = max(index - state.index, 0)
    bits = term_bits(equation, state, steps)
    return min(
        jump_work(equation, state.index, steps, bits), stepping_work(equation, state.index, steps, bits / 2)
    )


class _Jump:
    """A jump moves several states by the same steps. Each state is a column of the compiled product."""

    def __init__(self, equation: PackedEquation, states: Sequence[State], steps: int) -> None:
        self.steps, self.step = steps, step_matrix(equation, states[0].index)
        self.width, self.threads = equation.order + len(equation.forcing), cores()
        self.constant = _is_constant(self.step)
        if not self.constant:
            require_steps(steps)
        bits = max(term_bits(equation, state, steps) for state in states)
        self.guard(bits, len(states))
        charge(jump_work(equation, states[0].index, steps, bits))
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

    def square(self, pool: Executor) -> None:
        """Jump by repeated squaring, since with constant coefficients all blocks of one length are equal."""
        block = Block(self.transition, 0, 1)
        for place in range(self.steps.bit_length()):
            if place:
                require_room(2 * block.bits, 2 * self.width**2 + _SCRATCH)
                block = pool.submit(Block, self.transition, half=block).result()
            if self.steps >> place & 1:
                self.each(pool, partial(StateVector.apply, block=block))


def advance(
    equation: PackedEquation, states: Sequence[State], index: int, keep: int | None = None
) -> list[State]:
    """Move states that share one index on to another. ``keep`` cuts each window to its last terms."""
    steps, order = index - states[0].index, equation.order
    if steps <= 0 or not (order or equation.forcing):
        return [State(index, state.window, state.forcing) for state in states]
    if order:
        equation.require_regular(states[0].index, index)
    jump = _Jump(equation, states, steps)
    # The caller's thread only waits, so that it can answer Ctrl-C.
    pool = ThreadPoolExecutor(jump.threads + 1) if steps * jump.width > 100 * SHORT_JUMP else _Here()
    try:
        (jump.square if jump.constant and steps > SHORT_JUMP * jump.width**2 else jump.split)(pool)
        wanted = range(jump.width) if keep is None else range(order - keep, order)
        values = [[pool.submit(column.value, i) for i in wanted] for column in jump.columns]
        rows = [tuple(future.result() for future in row) for row in values]
    finally:
        jump.transition.stop()
        pool.shutdown(wait=False, cancel_futures=True)
    return [State(index, row[:order], row[order:]) for row in rows]
