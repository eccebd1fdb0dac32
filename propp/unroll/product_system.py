"""Sums and products of solutions of recurrences, as first-order linear systems.

The products of the entries of a system obey a system too, so no two long numbers need be multiplied.
The kernel is in ``src/unroll/exact/system.h``.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache, partial, reduce
from itertools import pairwise
from typing import NamedTuple

from flint import fmpz_poly
from gmpy2 import mpq

from propp.ore.operator import Operator
from propp.plan.kernel_crossovers import DECIMAL_PASSES, ENTRY_PASSES, STAGED_ORDER
from propp.unroll._system import Unroller
from propp.unroll.exact import Kind, Made, rows
from propp.unroll.packed import Forcing, PackedEquation, State, along, dense, pieces
from propp.unroll.proportional import short_ratio
from propp.unroll.size import require_room

_ONE = fmpz_poly(1)
_KEPT = 16  # equations whose rules are kept, since many columns share one
_COPIES = 12  # numbers of a term's length beside the vectors: rows, scratch and text

Key = tuple[int, ...]
"""A key names an entry by its place, or by the places of its two factors in order."""


class EntryRule(NamedTuple):
    """After step n an entry is ``sum(weights[key](n) * entry[key]) / divisor(n)``."""

    weights: dict[Key, fmpz_poly]
    divisor: fmpz_poly


Rules = Callable[[Key], EntryRule]


class Orbit(NamedTuple):
    """An orbit is the entry ``key`` of a system after each step. ``values`` are the entries before any."""

    key: Key
    rule: Rules
    values: dict[Key, mpq]


@lru_cache(_KEPT)
def _rules(equation: PackedEquation) -> Rules:
    size = max(equation.order, 1)
    *window, lead = map(along, equation.coefficients)
    weights = [*([-c for c in window] or [fmpz_poly()]), *(along(f.weight) for f in equation.forcing)]
    rules: dict[Key, EntryRule] = {(i,): EntryRule({(i + 1,): _ONE}, _ONE) for i in range(size - 1)}
    for place, f in enumerate(equation.forcing, size):
        rules[place,] = EntryRule({(place,): along(f.up)}, along(f.down))
    rules[size - 1,] = EntryRule({(i,): w for i, w in enumerate(weights) if w}, lead)
    return rules.__getitem__


def orbit(equation: PackedEquation, state: State) -> Orbit:
    """Return the terms after the window, which starts at index 0."""
    values = [*(state.window or [mpq(0)]), *state.forcing]
    return Orbit(
        (max(equation.order, 1) - 1,), _rules(equation), {(i,): x for i, x in enumerate(values) if x}
    )


@lru_cache(_KEPT)
def _product_rules(factor: Rules) -> Rules:
    @cache
    def rule(key: Key) -> EntryRule:
        left, right = factor(key[:1]), factor(key[1:])
        weights: dict[Key, fmpz_poly] = defaultdict(fmpz_poly)
        for i, a in left.weights.items():
            for j, b in right.weights.items():
                weights[min(i + j, j + i)] += a * b
        return EntryRule(weights, left.divisor * right.divisor)

    return rule


def products(terms: Sequence[tuple[mpq, Orbit, Orbit]]) -> Orbit:
    """Return ``sum(c * x * y)``, for orbits of one system. With each (c, x, y) the terms hold (c, y, x)."""
    first = terms[0][1]
    values: dict[Key, mpq] = defaultdict(mpq)
    for c, x, y in terms:
        for i, a in x.values.items():
            for j, b in y.values.items():
                if i <= j:
                    values[i + j] += c * a * b
    (top,), start = first.key, {key: x for key, x in values.items() if x}
    if top < STAGED_ORDER - 1:
        return Orbit((top, top), _product_rules(first.rule), start)
    (first_step, rule), key = _staged(first.rule, top), (top - 1, top - 1)
    return Orbit(key, rule, {k: v for k in _reached(key, rule) if (v := _moved(first_step(k), start))})


def _moved(rule: EntryRule, values: dict[Key, mpq]) -> mpq:
    """Return the entry after step 0."""
    terms = (values[k] * int(w(0)) for k, w in rule.weights.items() if k in values)
    return sum(terms, mpq(0)) / mpq(int(rule.divisor(0)))


@lru_cache(_KEPT)
def _staged(factor: Rules, top: int) -> tuple[Rules, Rules]:
    """Return the products' rules for the first step and for later ones, but for the longest rule.

    That is for the square of the newest term, which is also a short sum of that term's products with the
    entries of the step before. Those take its place; (-1, i) names any that the window no longer holds.
    """
    square, step, later = _product_rules(factor), factor((top,)), fmpz_poly([1, 1])
    newest = {((i - 1, top) if 0 < i <= top else (-1, i)): w for (i,), w in step.weights.items()}

    def first_step(key: Key) -> EntryRule:
        if key[0] >= 0:
            return square(key)
        return EntryRule(
            {(min(i, key[1]), max(i, key[1])): w for (i,), w in step.weights.items()}, step.divisor
        )

    @cache
    def rule(key: Key) -> EntryRule:
        weights, divisor = (
            {k: w(later) for k, w in first_step(key).weights.items()},
            first_step(key).divisor(later),
        )
        if (weight := weights.pop((top, top), None)) is None:
            return EntryRule(weights, divisor)
        merged = defaultdict(fmpz_poly, {k: w * step.divisor for k, w in weights.items()})
        for k, w in newest.items():
            merged[k] += weight * w
        return EntryRule(merged, divisor * step.divisor)

    return first_step, rule


def _reached(first: Key, rule: Rules) -> dict[Key, EntryRule]:
    """Return the rules of an entry and of all that it comes from."""
    rules, waiting = {}, [first]
    while waiting:
        if (key := waiting.pop()) not in rules:
            rules[key] = rule(key)
            waiting += rules[key].weights
    return rules


def _live(sequence: Orbit) -> dict[Key, EntryRule]:
    """Return the rules of the entries that reach the sequence and are not always zero."""
    rules = _reached(sequence.key, sequence.rule)
    live = rules.keys() & sequence.values.keys()
    while fed := {key for key in rules.keys() - live if not live.isdisjoint(rules[key].weights)}:
        live |= fed
    return {
        key: EntryRule({source: w for source, w in weights.items() if source in live}, divisor)
        for key, (weights, divisor) in rules.items()
        if key in live
    }


def is_zero(sequence: Orbit) -> bool:
    """Tell whether it is plain that every term is zero."""
    return not _live(sequence)


def _gcd(polys: Sequence[fmpz_poly]) -> fmpz_poly:
    """Return the gcd, starting from the divisor and a mixture of all, which leave little to narrow."""
    return reduce(fmpz_poly.gcd, polys, polys[-1].gcd(sum(polys[:-1], fmpz_poly())))


def _lcm(polys: Iterable[fmpz_poly]) -> fmpz_poly:
    return reduce(lambda a, b: a if b.is_one() else a * (b // a.gcd(b)), polys, _ONE)


class Total:
    """A total adds one or two orbits, none of them zero, in one system whose constants are weights."""

    def __init__(self, parts: Sequence[Orbit]) -> None:
        live = [_live(part) for part in parts]
        steady = [
            {key for key, rule in rules.items() if rule.weights == {key: rule.divisor} and key != part.key}
            for part, rules in zip(parts, live, strict=True)
        ]
        entries = [(p, part.key) for p, part in enumerate(parts)]
        entries += [
            (p, k) for p, part in enumerate(parts) for k in live[p] if k not in {part.key, *steady[p]}
        ]
        places = {entry: place for place, entry in enumerate(entries, len(parts) - 1)}
        self._values = [mpq(0)] * (len(parts) - 1) + [parts[p].values.get(key, mpq(0)) for p, key in entries]
        self._rules: list[tuple[list[int], list[fmpz_poly]]] = []
        for p, key in entries:
            weights, divisor = live[p][key]
            constants = [(weights[k], parts[p].values[k]) for k in weights.keys() & steady[p]]
            scale = math.lcm(*(int(c.denominator) for _, c in constants))
            terms = {places[p, k]: w * scale for k, w in weights.items() if k not in steady[p]}
            if constant := sum((w * int(c * scale) for w, c in constants), fmpz_poly()):
                terms[len(self._values)] = constant
            polys = [*terms.values(), divisor * scale]
            common = _gcd(polys)
            self._rules.append((list(terms), polys if common.is_one() else [f // common for f in polys]))

    def passes(self, steps: int) -> int:
        """Count about how often one of so many steps passes over a number of the terms' length."""
        words = (1 + int(w(steps)).bit_length() // 64 for _, polys in self._rules for w in polys)
        return ENTRY_PASSES * len(self._values) + sum(words)

    def ratio(self, other: "Total") -> mpq | None:
        """Return a short c such that each term is plainly c times the other's."""
        return short_ratio(self._values, other._values) if self._rules == other._rules else None

    def rows(self, places: range, kind: Kind[Made], scales: Sequence[mpq] = ()) -> Iterator[Made]:
        """Yield the terms after these steps, counted from 0, as ``mpq`` or ``str``.

        Each is followed by its products with the ``scales``, none of which is zero.
        """
        width = len(self._values)
        if width == 1 and not scales:
            ((sources, (*polys, lead)),) = self._rules
            weights = dict(zip(sources, polys, strict=True))
            forcing = Forcing(dense(weights.get(1, fmpz_poly())))
            equation = PackedEquation.of(Operator([-weights.get(0, fmpz_poly()), lead]), [forcing])
            return rows(
                equation,
                State(0, (self._values[0],), (mpq(1),)),
                range(places.start + 1, places.stop + 1, places.step),
                kind,
            )
        divisor = dense(_lcm(polys[-1] for _, polys in self._rules))
        rules = [(sources, [dense(w) for w in polys]) for sources, polys in self._rules]
        tens = kind is str and places.step * self.passes(places.stop) <= DECIMAL_PASSES * (1 + len(scales))
        guard = partial(require_room, copies=2 * (4 * (width + len(scales)) + _COPIES))
        return Unroller(
            rules,
            divisor,
            pieces(divisor),
            self._values,
            [b / a for a, b in pairwise([mpq(1), *scales])],
            places.start + 1,
            places.step,
            len(places),
            kind is str,
            tens,
            guard,
        )
