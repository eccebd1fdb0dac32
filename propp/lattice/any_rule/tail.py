"""Proved bounds on Pr(N > n) under any rule.

An inequality whose form drifts upwards fails at toss n with a chance that Chernoff's bound makes geometric.
A word that ends a round from every state has a new chance in each block of its length.
"""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np
from gmpy2 import mpq

from propp.base.balls import arb
from propp.base.numbers import to_ball
from propp.lattice.any_rule.logic import (
    ALWAYS,
    NEVER,
    alternatives,
    drift,
    holds_if,
    inequalities,
    replaced,
)
from propp.lattice.any_rule.walk import RuleWalk
from propp.lattice.tail_bound import Tail
from propp.rules.condition import AllOf, AtLeast, Condition, Pattern, patterns

_BISECTIONS = 100
_MAX_MOVES, _POWER_STEPS = 10_000, 2000
_NEGLIGIBLE, _ROUNDING = 1e-100, 1 + 1e-9  # so that neither underflow nor rounding can fake an inequality
_SMALL_TILT = 64  # a form that never falls is tilted by 2^-64; any tilt is valid


def _geometric(constant: arb, rate: arb) -> Tail:
    return Tail(constant, rate, mpq(0), sharp=False)


def _best(tails: Sequence[Tail | None]) -> Tail | None:
    return min((x for x in tails if x and x.rate < 1), key=lambda x: x.rate.upper(), default=None)


def _chernoff(atom: AtLeast, chances: Sequence[mpq]) -> Tail:
    """Pr(form < bound) is at most e^(t (bound - 1)) times the mean of e^(-t form). The best t is enclosed."""
    shares: dict[int, arb] = {}
    for w, p in zip(atom.weights, chances, strict=True):
        if p:
            shares[w] = shares.get(w, arb(0)) + to_ball(p)

    def moment(t: arb, order: int) -> arb:
        return sum((p * w**order * (-t * w).exp() for w, p in shares.items()), arb(0))

    tilt = _SMALL_TILT * arb(2).log()
    if falls := min(shares) < 0:
        low, high = arb(0), arb(1)
        while not moment(high, 1) < 0:
            high *= 2
        for _ in range(_BISECTIONS):
            slope = moment(middle := ((low + high) / 2).mid(), 1)
            low, high = middle if slope > 0 else low, middle if slope < 0 else high
        tilt = low.union(high)
    return Tail((tilt * (atom.bound - 1)).exp(), moment(tilt, 0), mpq(0), sharp=falls)


def _failing(condition: Condition, chances: Sequence[mpq]) -> Tail | None:
    """Bound the chance that the condition is false at toss n, if the drift makes it true."""
    match condition:
        case AtLeast():
            return _chernoff(condition, chances) if drift(condition, chances) > 0 else None
        case Pattern():
            return None
    tails = [_failing(part, chances) for part in condition.parts]
    if not isinstance(condition, AllOf):
        best = _best(tails)
        return best and _geometric(best.constant, best.rate)
    if len(known := [x for x in tails if x]) < len(tails):
        return None
    rate = max((x.rate.upper() for x in known), default=arb(2) ** -_SMALL_TILT)
    return _geometric(sum((x.constant for x in known), arb(1)), rate)


def is_suffix(atom: AtLeast | Pattern, word: Pattern) -> bool:
    """Tell whether this is a pattern that holds whenever the word does."""
    return isinstance(atom, Pattern) and word.faces[-len(atom.faces) :] == atom.faces


def _words(condition: Condition, chances: Sequence[mpq]) -> Iterator[tuple[int, arb]]:
    """Yield the length and chance of words in which the condition holds at some toss, whatever came first."""
    for word in patterns(condition):
        if holds_if(condition, lambda atom, word=word: is_suffix(atom, word)):  # type: ignore[misc]
            yield len(word.faces), prod((to_ball(chances[face]) for face in word.faces), start=arb(1))
    barriers = {x.weights: x.bound for x in alternatives(condition) if isinstance(x, AtLeast)}
    for weights, bound in barriers.items():  # between two barriers, enough steps one way reach one of them
        if (other := barriers.get(tuple(-w for w in weights))) is not None and max(weights) > 0:
            rising = sum(p for w, p in zip(weights, chances, strict=True) if w > 0)
            yield (length := max(bound + other, 1) + 1), to_ball(mpq(rising)) ** length


def _waiting(condition: Condition, chances: Sequence[mpq]) -> Tail | None:
    """Bound the chance that the condition holds at none of n tosses in a row."""
    misses = ((length, (1 - chance).upper().max(arb(0.5))) for length, chance in _words(condition, chances))
    return _best([_geometric(1 / miss, miss ** (arb(1) / length)) for length, miss in misses])


def _waiting_late(condition: Condition, chances: Sequence[mpq]) -> Tail | None:
    """In the later half of n tosses, an inequality that drifts upwards fails, or else a word is missing."""
    rising = tuple(x for x in inequalities(condition) if drift(x, chances) > 0)
    word = _waiting(replaced(condition, lambda atom: ALWAYS if atom in rising else atom), chances)
    if not (rising and word and (late := _best([_failing(AllOf(rising), chances)]))):
        return None
    constant = word.constant + late.constant / (1 - late.rate)
    return _geometric(constant, max(word.rate.upper(), late.rate.upper()).sqrt())


def tail_of(walk: RuleWalk, given: tuple[mpq, mpq] | None = None) -> Tail:
    """Bound the chance of a long round, given perhaps one bound C rho^n. The rate is 1 if none is found."""
    condition, chances = walk.condition, walk.chances
    failing = _failing(condition, chances)
    known = given and _geometric(to_ball(mpq(given[0])), to_ball(max(mpq(given[1]), mpq(1, 2**_SMALL_TILT))))
    if best := _best([failing, known, _waiting(condition, chances)]) or _waiting_late(condition, chances):
        return best
    needed = condition.parts if isinstance(condition, AllOf) else (condition,)
    if any(isinstance(x, AtLeast) and not drift(x, chances) and min(x.weights) < x.bound for x in needed):
        return Tail(arb.pos_inf(), arb(1), mpq(1, 2))  # a walk with no drift stays below a barrier that long
    return _geometric(arb(1), arb(1))


def outlasts(walk: RuleWalk, rate: float) -> bool:
    """Tell whether Pr(N > n) is proved to fall more slowly than rate^n.

    It does if the moves Q between some live states have Q v > rate v for some v >= 0 other than 0.
    """
    size = len(walk.chances) * (1 + len(inequalities(walk.condition)))
    moves, chances = np.array(walk.first_states(_MAX_MOVES // size)), np.array(walk.chances, float)
    v = np.append(np.ones(len(moves)), 0)
    for _ in range(_POWER_STEPS):
        v[:-1] += v[moves] @ chances
        v /= v.max()
    v[v < _NEGLIGIBLE] = 0
    while (short := (v[:-1] > 0) & (v[moves] @ chances <= (rate * _ROUNDING + _NEGLIGIBLE) * v[:-1])).any():
        v[:-1][short] = 0
    return bool(v.any())


def longest_round(walk: RuleWalk) -> int | None:
    """Return a length that no round passes, if the rule's barriers show one."""
    present = [i for i, p in enumerate(walk.chances) if p]
    if walk.condition in (ALWAYS, NEVER):
        return 1 if walk.condition == ALWAYS else None
    caps = [x for x in alternatives(walk.condition) if isinstance(x, AtLeast) and min(x.weights) >= 0]
    alone = [-(-x.bound // w) for x in caps if (w := min(x.weights[i] for i in present))]
    # While a round goes on, a face comes no more often than any barrier that counts it allows.
    counts = [[(x.bound - 1) // x.weights[i] for x in caps if x.weights[i]] for i in present]
    return min([*alone, 1 + sum(map(min, counts))]) if all(counts) else None
