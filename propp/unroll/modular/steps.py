"""Single steps modulo m: compiled where one word and units suffice, and otherwise with gmpy2's integers."""

from collections.abc import Generator, Sequence
from itertools import pairwise

from gmpy2 import mpz

from propp.plan.modular_counts import LONG_STEP_CALLS, WORD_PRODUCT
from propp.plan.work import CALL, words
from propp.unroll.modular._word_steps import WordStepper
from propp.unroll.modular.precision import ResidueVector, loss_of, power
from propp.unroll.packed import PackedEquation, Polynomial
from propp.unroll.size import step_matrix

WORD = 1 << 64
_BATCH = 2048  # rows

Batches = Generator[Sequence[mpz | None], None, ResidueVector]
"""Rows come in batches, and the last state is returned. None, a term without a residue, is always alone."""


def _value(poly: Polynomial, j: int) -> int:
    total = 0
    for coefficient in reversed(poly):
        total = total * j + coefficient
    return total


def _differences(poly: Polynomial) -> list[int]:
    values, found = [_value(poly, j) for j in range(len(poly) or 1)], []
    while values:
        found.append(values[0])
        values = [b - a for a, b in pairwise(values)]
    return found


def steps_work(equation: PackedEquation, origin: int, steps: int, bits: float, compiled: bool) -> float:
    """Count the work of single steps on entries of this length."""
    step = step_matrix(equation, origin)
    if compiled:
        return steps * WORD_PRODUCT * (sum(map(len, step)) + 3 * (len(step[-1]) > 1))
    return steps * (
        LONG_STEP_CALLS * CALL + (len(step) + sum(map(bool, step))) * (CALL / 5 + 2 * words(bits))
    )


def single_steps(
    equation: PackedEquation, origin: int, vector: ResidueVector, steps: int, wanted: range = range(0)
) -> Batches:
    """Take so many steps from an index, and yield the terms of the wanted ones, which count from 0."""
    step = step_matrix(equation, origin)
    if vector.precision <= WORD and not loss_of(step[-1], steps, vector.modulus):
        return _word_steps(step, equation.order, vector, steps, wanted)
    return _long_steps(step, equation.order, vector, steps, wanted)


def _word_steps(
    step: Sequence[Polynomial], order: int, vector: ResidueVector, steps: int, wanted: range
) -> Batches:
    width, inverse, done = len(vector.entries), power(vector.unit, -1, vector.precision), 0
    sources = [i for i in range(width) if step[i]]
    differences = [_differences(poly) for poly in (*(step[i] for i in sources), *step[width:])]
    stepper = WordStepper(
        vector.precision, order, sources, differences, [x * inverse for x in vector.entries]
    )
    for start in range(0, len(wanted), _BATCH):
        some = wanted[start : start + _BATCH]
        terms = stepper.run(some[-1] + 1 - done, some[0] - done, some.step if len(some) > 1 else 1)
        if vector.precision == vector.modulus:
            yield terms
        else:
            yield from zip(map(vector._replace(entries=terms, unit=mpz(1)).residue, range(len(terms))))
        done = some[-1] + 1
    stepper.run(steps - done, steps - done, 1)
    return vector._replace(entries=stepper.entries(), unit=mpz(1))


def _long_steps(
    step: Sequence[Polynomial], order: int, vector: ResidueVector, steps: int, wanted: range
) -> Batches:
    width = len(vector.entries)
    weights, multipliers = [(i, step[i]) for i in range(width) if step[i]], step[width:-1]
    for j in range(steps):
        old, divisor, term = vector.entries, mpz(_value(step[-1], j)), mpz(0)
        for i, poly in weights:
            term += old[i] * _value(poly, j)
        entries = old[1:order] if divisor == 1 else [x * divisor for x in old[1:order]]
        entries.append(term)
        if multipliers:
            entries += [h * _value(poly, j) for h, poly in zip(old[order:], multipliers, strict=True)]
        vector = vector.divided(entries, divisor)
        if j in wanted:
            yield (vector.residue(order - 1),)
    return vector


def stepped(equation: PackedEquation, origin: int, vector: ResidueVector, steps: int) -> ResidueVector:
    """Return the state after so many single steps."""
    try:
        next(single_steps(equation, origin, vector, steps))
    except StopIteration as end:
        vector = end.value
    return vector
