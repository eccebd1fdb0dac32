"""Exact terms in lowest terms, one after another. The method is in ``src/unroll/exact/stepper.h``.

The window of terms is kept as integers over one factored denominator. The recurrence also runs modulo each
of its primes, which shows a chance cancellation without a long gcd. For text, long numbers are kept in base
10^18, so that printing takes linear time too. With five or more short weights, or twelve for text, a step
sums its whole window in one vector pass; their sizes must add up to less than 2^31.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, cycle, islice
from operator import neg
from typing import TypeVar, overload

from flint import fmpz_poly
from gmpy2 import mpq

from propp.base.numbers import Rational
from propp.plan.budget import unmetered
from propp.plan.kernel_crossovers import SHORT_JUMP, SHORT_TABLE
from propp.plan.planner import Methods, Offer, choose
from propp.unroll._stepper import Stepper
from propp.unroll.binary_splitting import JUMPS, JumpMethod, advance
from propp.unroll.far.prime_exponents import ratio_bits
from propp.unroll.packed import PackedEquation, Polynomial, State, along, dense, pieces
from propp.unroll.size import require_room, require_steps, stepping_work, term_bits

_COPIES = 12  # numbers of a term's length beside the window: rows, scratch and text

Made = TypeVar("Made")
Kind = Callable[[mpq], Made]
"""A kind says how a term is given. It is ``mpq``, ``simplest`` or ``str``."""
Move = tuple[int, list[int], list[Polynomial], tuple[Polynomial, ...]]


def simplest(term: mpq) -> Rational:
    return term.numerator if term.denominator == 1 else term


@overload
def rows(equation: PackedEquation, state: State, indices: range) -> Iterator[mpq]: ...
@overload
def rows(equation: PackedEquation, state: State, indices: range, kind: Kind[Made]) -> Iterator[Made]: ...
def rows(
    equation: PackedEquation, state: State, indices: range, kind: Kind[object] = mpq
) -> Iterator[object]:
    """Yield the terms at ``indices``, none below the state's: each as ``kind`` would give it."""
    if not indices:
        return iter(())
    if not equation.order:
        return rows(equation.padded(), State(state.index - 1, (mpq(0),), state.forcing), indices, kind)
    if len(indices) == 1:
        indices = range(indices[0], indices[0] + 1)
    if (stride := equation.stride) > 1:
        return _interleaved(equation, state, indices, stride, kind)
    end = state.index + equation.order
    if equation.forcing:
        equation, state = _without_zeros(equation, state)
    if indices[0] >= end:
        return _made(equation, state, indices, kind)
    given = state.window[indices[0] - state.index : indices[-1] + 1 - state.index : indices.step]
    return chain(map(kind, given), _made(equation, state, indices[len(given) :], kind))


def _without_zeros(equation: PackedEquation, state: State) -> tuple[PackedEquation, State]:
    live = [(f, h) for f, h in zip(equation.forcing, state.forcing, strict=True) if h and f.weight]
    return (
        PackedEquation(equation.coefficients, tuple(f for f, _ in live)),
        State(state.index, state.window, tuple(h for _, h in live)),
    )


def _interleaved(
    equation: PackedEquation, state: State, indices: range, stride: int, kind: Kind[Made]
) -> Iterator[Made]:
    """Unroll each residue class by itself, since terms that are never related have unrelated denominators."""
    period, classes = stride // math.gcd(stride, indices.step), []
    equation.require_regular(state.index, indices[-1] - equation.order + 1)
    for wanted in filter(None, (indices[i::period] for i in range(period))):
        skipped = (wanted[0] - state.index) % stride
        origin = state.index + skipped
        places = range(
            (wanted[0] - origin) // stride, (wanted[-1] - origin) // stride + 1, wanted.step // stride
        )
        classes.append(rows(*equation.part(state, skipped, stride), places, kind))
    return islice(map(next, cycle(classes)), len(indices))


def _jump_method(
    equation: PackedEquation, origin: int, gap: int, bits: tuple[float, float], count: int
) -> JumpMethod | None:
    """Choose how to cross so many gaps like the one from ``origin``. None stands for single steps.

    ``bits`` are the lengths amid a gap and after it.
    """

    def singly() -> Offer[JumpMethod | None]:
        require_steps(gap)
        return Offer(lambda: None, count * stepping_work(equation, origin, gap, bits[0]))

    def jumping(method: JumpMethod) -> Offer[JumpMethod | None]:
        return Offer(lambda: method, count * method.work(equation, origin, gap, bits[1]))

    jumps: Methods[JumpMethod | None] = {name: partial(jumping, method) for name, method in JUMPS.items()}
    return choose(f"a gap of {gap} steps between terms", {"single steps": singly, **jumps})


def _made(equation: PackedEquation, state: State, indices: range, kind: Kind[Made]) -> Iterator[Made]:
    if not indices:
        return iter(())
    order = equation.order
    steps, gap = indices[-1] - order + 1 - state.index, indices[0] - order - state.index
    equation.require_regular(state.index, state.index + steps)
    if steps <= SHORT_TABLE:
        return _stepped(equation, state, indices, kind)
    longest = bits = term_bits(equation, state, steps)
    if gap > SHORT_JUMP:  # the terms on the way may never be made
        start = term_bits(equation, state, 0)
        ends = (ratio_bits(equation, state.index, x) for x in (gap + 1, (gap + steps) // 2, steps))
        bits = min(bits, start + max(ends))
    require_room(bits, order + len(equation.forcing) + _COPIES)
    if indices.step > SHORT_JUMP:
        last_gap = state.index + steps - indices.step, indices.step
        if _jump_method(equation, *last_gap, (bits, bits), len(indices) - 1):
            return _jumps(equation, state, indices, kind)
    if gap > SHORT_JUMP:
        if len(indices) > 1:
            longest = term_bits(equation, state, gap)
        if method := _jump_method(equation, state.index, gap, (longest / 2, longest), 1):
            if len(indices) == 1:
                return _last_term(partial(method.jump, equation, [state], steps, 1), kind)
            (state,) = method.jump(equation, [state], gap, None)
    return _stepped(equation, state, indices, kind)


def _stepped(equation: PackedEquation, state: State, indices: range, kind: Kind[Made]) -> Iterator[Made]:
    order = equation.order
    moves, values = _moves(equation.moved(state.index) if state.index else equation, state)
    guard = partial(require_room, copies=2 * (order + len(equation.forcing) + _COPIES))
    wait = indices[0] - order - state.index + 1
    return Stepper(order, moves, values, wait, indices.step, len(indices), kind, guard)


def _last_term(jump: Callable[[], list[State]], kind: Kind[Made]) -> Iterator[Made]:
    yield kind(jump()[0].window[-1])


def _jumps(equation: PackedEquation, state: State, indices: range, kind: Kind[Made]) -> Iterator[Made]:
    for index in indices:
        with unmetered():  # the planner has charged for it
            (state,) = advance(
                equation, [state], index - equation.order + 1, 1 if index == indices[-1] else None
            )
        yield kind(state.window[-1])


def _moves(equation: PackedEquation, state: State) -> tuple[list[Move], list[mpq]]:
    """Return what a step does to each entry.

    Constant forcing is one term, whose source is the denominator.
    """
    if not equation.forcing:
        *window, divisor = equation.coefficients
        sources = [i for i, poly in enumerate(window) if poly]
        negated = [tuple(map(neg, poly)) for poly in window if poly]
        return [(0, sources, [*negated, divisor], pieces(divisor))], list(state.window)
    order, pairs = equation.order, list(zip(equation.forcing, state.forcing, strict=True))
    moving = [(f, h) for f, h in pairs if f.up != f.down]
    steady = [(f, h) for f, h in pairs if f.up == f.down]
    scale = math.lcm(*(int(h.denominator) for _, h in steady))
    constant = sum((along(f.weight) * int(h * scale) for f, h in steady), fmpz_poly())
    *weights, lead = (
        along(w) * scale for w in PackedEquation(equation.coefficients, tuple(f for f, _ in moving)).weights()
    )
    terms = {source: dense(w) for source, w in enumerate([*weights, constant]) if w}
    moves = [(0, list(terms), [*terms.values(), dense(lead)], pieces(dense(lead)))]
    moves += [(i, [i], [f.up, f.down], pieces(f.down)) for i, (f, _) in enumerate(moving, order)]
    return moves, [*state.window, *(h for _, h in moving)]
