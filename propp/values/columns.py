"""A recurrence whose terms are Values: one rational sequence for each constant."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from gmpy2 import mpq

from propp.algebra.expression import Expr
from propp.cached import cached_property
from propp.numbers import between, digit_count, index_range
from propp.sequence.abreast import Job, abreast
from propp.sequence.ahead import ahead
from propp.sequence.base import Origin, Unrolled
from propp.sequence.decimals import Anchor, Solution, decimals, floats
from propp.sequence.equation import Equation, Forcing, State
from propp.sequence.factors import lowered, obeyed, right_factors, strided, widened
from propp.sequence.far import advance
from propp.sequence.indexed import Floats, Indices, gathered, joined
from propp.sequence.recurrence import Recurrence
from propp.sequence.relation import Relation
from propp.sequence.rows import Term, rows
from propp.values.doubles import nearest
from propp.values.value import Spelled, Value, spell, spelled, trusted

_FACTORED_ROWS = 200  # fewer do not repay the search for equations of lower order


def without_zeros(names: Sequence[str], row: Sequence[Term], zero: Term) -> dict[str, Term]:
    """Each constant's coefficient in a row, but for those that are zero. Zero itself is rational."""
    if row and zero not in row:
        return dict(zip(names, row, strict=False))
    return {c: x for c, x in zip(names, row, strict=False) if x != zero} or {"1": zero}


class Columns(NamedTuple):
    """The rows at ``indices``: each constant's state under one equation, and the factors that it obeys."""

    equation: Equation
    factors: Mapping[str, Sequence[Equation]]
    states: dict[str, State]
    indices: range

    def lowest(self, names: Sequence[str]) -> tuple[Equation, list[State]]:
        """The least equation that these columns share, and their states under it."""
        first, *others = (self.factors.get(name, ()) for name in names)
        shared = (factor for factor in first if all(factor in other for other in others))
        return lowered(next(shared, self.equation), [self.states[name] for name in names])

    def jobs(self) -> list[Job]:
        alone = (self.lowest([name]) for name in self.states)
        return [(equation, state, self.indices) for equation, (state,) in alone]

    def values(self) -> Iterator[Value]:
        names, rows = list(self.states), abreast(self.jobs())
        return (trusted({c: x for c, x in zip(names, row, strict=False) if x}) for row in rows)

    def spelled(self) -> Iterator[Spelled]:
        texts = [ahead(partial(_texts, equation, state), rest) for equation, state, rest in self.jobs()]
        names = list(self.states)
        return (without_zeros(names, row, "0") for row in zip(*texts, strict=True))


def _texts(equation: Equation, state: State, indices: range) -> Iterator[str]:
    return rows(equation, state, indices, str)


@Recurrence.register
class ValueRecurrence(Unrolled[Value]):
    """The initial values reach past every singular index. The right side feeds the rational part alone."""

    def __init__(self, relation: Relation, initial: Sequence[Value], offset: int, origin: Origin) -> None:
        super().__init__(relation, offset)
        self._values, self._proved = list(initial), origin
        self._parameters = ["p"] if origin.problem.get("p") == "p" else []

    def _origin(self) -> Origin:
        return self._proved

    @property
    def initial(self) -> tuple[Value, ...]:
        return tuple(self._values)

    def _spelled_out(self) -> tuple[dict[int, Expr], int]:
        terms = {index: value._expr() for index, value in enumerate(self._values, self.offset)}
        return terms, self.offset + len(terms)

    def _ready(self) -> tuple[Equation, int]:
        """The equation, and the first index that it is to give."""
        relation, order = self._relation, self.order
        equation, last = relation.equation, max([relation.settled or 0, *(m + 1 for m in relation.singular)])
        while (m := self.offset + len(self._values) - order) < last:
            columns = self._windows()
            terms = {
                c: (relation if c == "1" else relation.homogeneous()).following(m, w)
                for c, w in columns.items()
            }
            self._values.append(trusted({name: term for name, term in terms.items() if term}))
        return equation, self.offset + len(self._values)

    def _windows(self) -> dict[str, list[mpq]]:
        window = self._values[len(self._values) - self.order :]
        names = [*{name: None for value in window for name in value.exact if name != "1"}, "1"]
        return {name: [value.exact.get(name, mpq(0)) for value in window] for name in names}

    def unrolled(self, indices: range) -> range:
        """Those of the indices that lie past the terms at hand."""
        return between(indices, self._ready()[1])

    def _states(self) -> tuple[Equation, dict[str, State]]:
        """At the first term that the equation gives. With no forcing, a factor may still have a constant."""
        equation, end = self._ready()
        windows = self._windows()
        forced = self._relation.state(end - self.order, windows.pop("1"))
        if not equation.forcing:
            equation, forced = replace(equation, forcing=(Forcing(()),)), replace(forced, forcing=(mpq(1),))
        zeros = (mpq(0),) * len(forced.forcing)
        return equation, {c: State(forced.index, tuple(w), zeros) for c, w in windows.items()} | {"1": forced}

    @cached_property
    def _reduced(self) -> tuple[Equation, dict[str, list[Equation]]]:
        """The equation for a long table, and the factors of it that each column obeys."""
        equation, states = self._states()
        wide = strided(equation, list(states.values()))
        states = {name: widened(equation, state, wide.order) for name, state in states.items()}
        factors = right_factors(wide, list(states.values()))
        return wide, {name: obeyed(factors, state) for name, state in states.items()}

    def late(self, indices: range) -> range:
        """Those of the indices that are unrolled, but for any before the equation of a long table starts."""
        rest = self.unrolled(indices)
        if len(rest) < _FACTORED_ROWS:
            return rest
        return between(rest, self._ready()[1] + self._reduced[0].order - self.order)

    def columns(self, rest: range) -> Columns:
        """For rows that are unrolled."""
        equation, states = self._states()
        wide, factors = (
            self._reduced if len(rest) >= _FACTORED_ROWS and self.late(rest) == rest else (equation, {})
        )
        moved = advance(equation, list(states.values()), rest[0] - wide.order)
        states = {
            name: widened(equation, state, wide.order) for name, state in zip(states, moved, strict=True)
        }
        return Columns(wide, factors, states, rest)

    def _parts(self, indices: range) -> tuple[list[Value], list[Columns]]:
        rest, late = self.unrolled(index_range(indices, self.offset)), self.late(indices)
        parts = rest[: len(rest) - len(late)], late
        return self._at_hand(indices), [self.columns(part) for part in parts if part]

    def _exact(self, indices: range) -> Iterator[Value]:
        known, parts = self._parts(indices)
        return chain(known, *(part.values() for part in parts))

    def _texts(self, indices: range) -> Iterator[str]:
        return (spell(exact or {}) for exact in self.spelled(indices))

    def spelled(self, indices: range) -> Iterator[Spelled]:
        """``spelled`` of each term. Each constant's column is made on a thread of its own."""
        known, parts = self._parts(indices)
        return chain(map(spelled, known), *(part.spelled() for part in parts))

    def _passable(self, rising: Sequence[int], exact: bool) -> int:
        return self.offset

    def _solution(self, digits: int, anchor: Anchor | None) -> Solution:
        equation, end = self._ready()
        window = self._values[len(self._values) - self.order :]
        return Solution(
            equation,
            end - self.order,
            lambda bits: [value.ball(bits) for value in window],
            self._relation.forcing_balls,
            lambda some: (value.decimal(digits) for value in self._exact(some)),
            anchor,
            lambda some: map(nearest, self._exact(some)),
        )

    def _at_hand(self, indices: range) -> list[Value]:
        return [self._values[i - self.offset] for i in between(indices, self.offset, self._ready()[1])]

    def decimals(self, indices: Indices, digits: int = 20, anchor: Anchor | None = None) -> Iterator[str]:
        """Certified decimals of the terms, without their exact values."""
        digits = digit_count(digits)

        def made(some: range) -> Iterator[str]:
            known = [value.decimal(digits) for value in self._at_hand(some)]
            return chain(known, decimals(self._solution(digits, anchor), self.unrolled(some), digits))

        return self._picked(made, indices, exact=False)

    def _floats(self, indices: range) -> Floats:
        return anchored_floats(self, indices, None)


def anchored_floats(recurrence: ValueRecurrence, indices: range, anchor: Anchor | None) -> Floats:
    """The nearest floats to the terms, without their exact values."""
    known = gathered(map(nearest, recurrence._at_hand(indices)))
    return joined([known, floats(recurrence._solution(1, anchor), recurrence.unrolled(indices))])
