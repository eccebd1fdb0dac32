"""This module judges from a rule and the chances how long rounds are, and when to give one up.

A poor judgement costs time or widens an interval. It cannot bias an estimate, since a round that is given up
is counted as unfinished. All of it shapes the map from seed to result.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil

from propp.rules.condition import AllOf, AtLeast, Condition, Pattern, atoms
from propp.simulation.kernels.rule_tables import MAX_LENGTH

PATIENCE = 2**16  # times the tosses in which a walk without drift spreads as far as its bound
MARGIN = 2**7  # times the usual wait for what comes at a geometric rate: about e^-64 of such waits are longer
FAINT = Fraction(1, 2**10)  # as a drift, in standard deviations of a step


def longest_round(condition: Condition, chances: Sequence[Fraction]) -> int:
    """Return a length by which each inequality and pattern has had ample time to end a round."""
    waits = (
        MARGIN * _pattern_wait(x, chances) if isinstance(x, Pattern) else _settled(x, chances)
        for x in set(atoms(condition))
    )
    return min(max(PATIENCE, ceil(max(waits, default=0))), MAX_LENGTH)


def usual_round(condition: Condition, chances: Sequence[Fraction]) -> int:
    """Estimate the length of a round. What may well never come is given the greatest length."""
    if isinstance(condition, Pattern):
        return ceil(_pattern_wait(condition, chances)) or MAX_LENGTH
    if isinstance(condition, AtLeast):
        bound, (drift, variance) = condition.bound, _step(condition, chances)
        if bound <= 0:
            return 1
        if variance and drift**2 * bound**2 <= variance**2:  # it spreads to the bound before the drift tells
            return ceil(bound**2 / variance)
        return ceil(bound / drift) if drift > 0 else MAX_LENGTH
    lengths = [usual_round(part, chances) for part in condition.parts]
    return max(lengths, default=1) if isinstance(condition, AllOf) else min(lengths, default=MAX_LENGTH)


def _step(test: AtLeast, chances: Sequence[Fraction]) -> tuple[Fraction, Fraction]:
    """Return the mean and the variance of what one toss adds to the linear form."""
    steps = [(weight, chance) for weight, chance in zip(test.weights, chances, strict=True) if weight]
    drift, square = (sum((weight**k * chance for weight, chance in steps), Fraction(0)) for k in (1, 2))
    return drift, square - drift**2


def _settled(test: AtLeast, chances: Sequence[Fraction]) -> Fraction:
    """Return when the drift has surely decided the inequality, or most walks with none have met its bound."""
    drift, variance = _step(test, chances)
    steps = [weight for weight, chance in zip(test.weights, chances, strict=True) if chance]
    waits = [MARGIN * (abs(test.bound / drift) + variance / drift**2)] if drift else []
    if min(steps) < 0 < max(steps) and drift**2 < FAINT**2 * variance:
        waits.append(PATIENCE * max(abs(test.bound), *map(abs, steps)) ** 2 / variance)
    return min(waits, default=Fraction(0))


def _pattern_wait(pattern: Pattern, chances: Sequence[Fraction]) -> Fraction:
    """Bound the mean wait for a pattern as if it overlapped itself everywhere. Return 0 for never."""
    if not all(chances[face] for face in pattern.faces):
        return Fraction(0)
    wait = 0
    for face in reversed(pattern.faces):
        wait = min(ceil((wait + 1) / chances[face]), MAX_LENGTH)
    return Fraction(wait)
