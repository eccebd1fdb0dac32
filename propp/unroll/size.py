"""How long the terms will be, so that what cannot fit is refused before GMP sees it."""

import math
from functools import lru_cache

from flint import fmpz_poly

from propp.base.machine import require
from propp.errors import LimitError
from propp.plan.kernel_crossovers import STEP_WORDS, VECTOR_GAIN
from propp.plan.work import words
from propp.unroll._splitting import StateVector, Transition
from propp.unroll.packed import PackedEquation, Polynomial, State, along, dense

MAX_TERM_BITS = 1 << 34  # an eighth of what GMP can hold, which leaves room for products
MAX_STEPS = 10**10
_HARMLESS_BITS = 1 << 22
_PROBE_STEPS = 1000
_PROBE_BITS = 1 << 19
_SLOW_GROWTH = 64  # bits: a probe that grows less is taken to grow like a polynomial


@lru_cache(4)
def step_matrix(equation: PackedEquation, origin: int) -> tuple[Polynomial, ...]:
    """Return the step from ``origin + j``, over one divisor, as a Transition takes it."""
    moved = equation.moved(origin)
    unused = [()] * len(moved.forcing)  # without a window, only the forcing values move
    *weights, lead = map(along, moved.weights() if equation.order else [*unused, (1,)])
    downs = math.prod((along(f.down) for f in moved.forcing), start=fmpz_poly(1))
    multipliers = [along(f.up) * lead * downs // along(f.down) for f in moved.forcing]
    return tuple(map(dense, (*(weight * downs for weight in weights), *multipliers, lead * downs)))


@lru_cache(8)
def step_bits(step: tuple[Polynomial, ...], j: int) -> int:
    """Return a bound on the bits that any of the first j steps adds, if nothing cancels."""
    return sum(along(tuple(map(abs, poly)))(max(j, 1)) for poly in step).bit_length()


def term_bits(equation: PackedEquation, state: State, steps: int) -> float:
    """Return an estimate of the longest number after so many steps, from the growth over the first few."""
    values, step = [*state.window, *state.forcing], step_matrix(equation, state.index)
    start = max((x.numerator.bit_length() + x.denominator.bit_length() for x in values), default=0)
    bound = start + steps * step_bits(step, steps)
    probe = min(_PROBE_STEPS, steps // 2, _PROBE_BITS // step_bits(step, _PROBE_STEPS))
    if bound < _HARMLESS_BITS or probe < 2 or not values:
        return bound
    if start > _PROBE_BITS:  # the first terms say more than a probe would
        return min(bound, start * (1 + 2 * steps / max(abs(state.index), 1)))
    column = StateVector(Transition(equation.order, len(values), step), values)
    column.walk(0, probe)
    halfway = column.bits
    column.walk(probe, 2 * probe)
    growth, origin = column.bits - halfway, abs(state.index)
    if growth < _SLOW_GROWTH:
        return column.bits + _SLOW_GROWTH * math.log2(steps)
    speedup = math.log(origin + steps, origin + probe) if any(len(poly) > 1 for poly in step) else 1
    return min(bound, start + growth / probe * steps * speedup)


def scalar_work(step: tuple[Polynomial, ...], steps: int, bits: float) -> float:
    """Count the work of so many steps on terms of this length, with a pass over a term for each weight."""
    passes = 2 + sum(map(bool, step)) * int(words(step_bits(step, steps)))
    return steps * passes * (words(bits) + STEP_WORDS)


def stepping_work(equation: PackedEquation, origin: int, steps: int, bits: float) -> float:
    """Count the work of so many single steps from an index, on terms of this length."""
    step = step_matrix(equation, origin)
    summed_at_once = equation.order > 1 and step[-1] in ((1,), (-1,))
    return scalar_work(step, steps, bits) / (VECTOR_GAIN if summed_at_once else 1)


def require_room(bits: float, copies: int) -> None:
    """Refuse so many numbers of this size, unless they fit."""
    what = f"a term of about {bits * math.log10(2):.2g} digits"
    require(bits / 8 * copies, f"the work on {what}")
    if bits > MAX_TERM_BITS:
        raise LimitError(f"{what} is beyond the limit of {MAX_TERM_BITS * math.log10(2):.2g} digits")


def require_steps(steps: int) -> None:
    if steps > MAX_STEPS:
        raise LimitError(f"this would take {steps} steps of the recurrence, and the limit is {MAX_STEPS}")
