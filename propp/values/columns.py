"""The domain of constants over Q: terms that are Values, with one rational sequence for each constant."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from gmpy2 import mpq

from propp.base.indexing import Floats, gathered, joined
from propp.base.numbers import between, index_range
from propp.base.prefetch import prefetched
from propp.formula.tree import Expr
from propp.holonomic.domain import Domain
from propp.holonomic.relation import Relation, needs_values
from propp.plan.budget import Once
from propp.plan.kernel_crossovers import FACTOR_SETUP
from propp.plan.planner import Offer, choose
from propp.unroll.binary_splitting import advance, work_to_reach
from propp.unroll.exact import Made, rows
from propp.unroll.packed import Forcing, PackedEquation, State
from propp.unroll.proportional import Job, proportional_rows
from propp.unroll.right_factor import (
    obeyed_factors,
    right_factors,
    strided_multiple,
    under_factor,
    with_longer_window,
)
from propp.unroll.rounded.certified import Anchor, Solution, decimals, floats
from propp.unroll.size import stepping_work, term_bits
from propp.values.doubles import nearest
from propp.values.value import Spelled, Value, spell, spelled, trusted


def without_zeros(names: Sequence[str], row: Sequence[Made], zero: Made) -> dict[str, Made]:
    """Return each constant's coefficient in a row, but for those that are zero. Zero itself is rational."""
    if row and zero not in row:
        return dict(zip(names, row, strict=False))
    return {c: x for c, x in zip(names, row, strict=False) if x != zero} or {"1": zero}


class Columns(NamedTuple):
    """Each constant's column at ``indices`` has a state under one equation, and the factors that it obeys."""

    equation: PackedEquation
    factors: Mapping[str, Sequence[PackedEquation]]
    states: dict[str, State]
    indices: range

    def lowest(self, names: Sequence[str]) -> tuple[PackedEquation, list[State]]:
        """Return the least equation that these columns share, and their states under it."""
        first, *others = (self.factors.get(name, ()) for name in names)
        shared = (factor for factor in first if all(factor in other for other in others))
        return under_factor(next(shared, self.equation), [self.states[name] for name in names])

    def jobs(self) -> list[Job]:
        alone = (self.lowest([name]) for name in self.states)
        return [(equation, state, self.indices) for equation, (state,) in alone]

    def values(self) -> Iterator[Value]:
        names, rows = list(self.states), proportional_rows(self.jobs())
        return (trusted({c: x for c, x in zip(names, row, strict=False) if x}) for row in rows)

    def spelled(self) -> Iterator[Spelled]:
        texts = [prefetched(partial(_texts, equation, state), rest) for equation, state, rest in self.jobs()]
        names = list(self.states)
        return (without_zeros(names, row, "0") for row in zip(*texts, strict=True))


def _texts(equation: PackedEquation, state: State, indices: range) -> Iterator[str]:
    return rows(equation, state, indices, str)


class Factorization(NamedTuple):
    """A table runs this equation from the index ``first`` on, or a right factor that a column obeys."""

    equation: PackedEquation
    factors: Mapping[str, Sequence[PackedEquation]]
    first: int


class Constants(Domain[Value]):
    """These terms are rational combinations of constants. The right side feeds the rational part alone.

    The initial values reach past every singular index.
    """

    def __init__(
        self, relation: Relation, initial: Sequence[Value], offset: int, parameters: Sequence[str]
    ) -> None:
        super().__init__(relation, offset)
        self._initial, self.parameters = tuple(initial), parameters
        self._known, self._factored = Once(self._regular_terms), Once(self._right_factors)

    @property
    def initial(self) -> tuple[Value, ...]:
        return self._initial

    def formulas(self) -> tuple[dict[int, Expr], int]:
        terms = {index: value._expr() for index, value in enumerate(self._initial, self.offset)}
        return terms, self.offset + len(terms)

    def _regular_terms(self) -> list[Value]:
        """Return the initial values, and then the terms that only the relation's formula can give."""
        relation, values = self.relation, list(self._initial)
        last = max([relation.settled or 0, *(m + 1 for m in relation.singular)])
        for m in range(self.offset + len(values) - relation.order, last):
            terms = {c: relation.following(m, w, forced=c == "1") for c, w in self._windows(values).items()}
            values.append(trusted({name: term for name, term in terms.items() if term}))
        return values

    @property
    def _end(self) -> int:
        """The kernels give the terms from this index on."""
        return self.offset + len(self._known())

    def _at_hand(self, indices: range) -> list[Value]:
        known = self._known()
        return [known[i - self.offset] for i in between(indices, self.offset, self._end)]

    def _windows(self, values: Sequence[Value]) -> dict[str, list[mpq]]:
        window = values[len(values) - self.relation.order :]
        names = [*{name: None for value in window for name in value.exact if name != "1"}, "1"]
        return {name: [value.exact.get(name, mpq(0)) for value in window] for name in names}

    def _states(self) -> tuple[PackedEquation, dict[str, State]]:
        """Return the equation and each column's first state. It is forced, since a factor of it may be."""
        if self.parameters:
            raise needs_values(self.parameters)
        equation, windows = self.relation.equation, self._windows(self._known())
        forced = self.relation.state(self._end - equation.order, windows.pop("1"))
        if not equation.forcing:
            equation, forced = replace(equation, forcing=(Forcing(()),)), replace(forced, forcing=(mpq(1),))
        zeros = (mpq(0),) * len(forced.forcing)
        return equation, {c: State(forced.index, tuple(w), zeros) for c, w in windows.items()} | {"1": forced}

    def work_to_reach(self, index: int) -> float:
        """Count the work of the one exact term at this index."""
        equation, states = self._states()
        return sum(work_to_reach(equation, state, index) for state in states.values())

    def _right_factors(self) -> Factorization:
        equation, states = self._states()
        multiple = strided_multiple(equation, list(states.values()))
        states = {name: with_longer_window(equation, state, multiple.order) for name, state in states.items()}
        factors = right_factors(multiple, list(states.values()))
        obeys = {name: obeyed_factors(factors, state) for name, state in states.items()}
        return Factorization(multiple, obeys, self._end + multiple.order - equation.order)

    def factorization(self, indices: range, *, squared: bool = False) -> Factorization:
        """Choose the equations for these rows. Rows that will be ``squared`` gain more from a lower order."""
        equation, states = self._states()
        whole, rest = Factorization(equation, {}, self._end), between(indices, self._end)
        if (
            equation.order < 2 or len(rest) <= 4 * equation.order
        ):  # a factor would only begin among these rows
            return whole
        origin, steps = states["1"].index, rest[-1] - rest[0]
        bits = term_bits(equation, states["1"], rest[-1] - origin)
        work = (
            stepping_work(equation, origin, steps, bits / 2)
            * len(states)
            * (equation.order if squared else 1)
        )
        methods = {
            "right factors": lambda: Offer(self._factored, FACTOR_SETUP + work / 2, searches=True),
            "whole recurrence": lambda: Offer(lambda: whole, work),
        }
        return choose("the recurrence for each constant of a table", methods)

    def columns(self, indices: range, chosen: Factorization) -> Columns:
        """Return the columns of these rows, none of which lies before ``chosen.first``."""
        equation, states = self._states()
        order = chosen.equation.order
        moved = advance(equation, list(states.values()), indices[0] - order)
        states = {
            name: with_longer_window(equation, state, order)
            for name, state in zip(states, moved, strict=True)
        }
        return Columns(chosen.equation, chosen.factors, states, indices)

    def _parts(self, indices: range) -> tuple[list[Value], list[Columns]]:
        chosen = self.factorization(index_range(indices, self.offset))
        early, late = between(indices, self._end, chosen.first), between(indices, chosen.first)
        parts = [self.columns(early, Factorization(self._states()[0], {}, self._end))] if early else []
        return self._at_hand(indices), [*parts, self.columns(late, chosen)] if late else parts

    def exact(self, indices: range) -> Iterator[Value]:
        known, parts = self._parts(indices)
        return chain(known, *(part.values() for part in parts))

    def texts(self, indices: range) -> Iterator[str]:
        return (spell(exact or {}) for exact in self.spelled(indices))

    def spelled(self, indices: range) -> Iterator[Spelled]:
        """Return each term as text for each constant, whose column is made on a thread of its own."""
        known, parts = self._parts(indices)
        return chain(map(spelled, known), *(part.spelled() for part in parts))

    def _solution(self, digits: int, anchor: Anchor | None) -> Solution:
        first = self._end - self.relation.order
        window = self._known()[first - self.offset :]
        return Solution(
            self.relation.equation,
            first,
            lambda bits: [value.ball(bits) for value in window],
            self.relation.forcing_balls,
            lambda some: (value.decimal(digits) for value in self.exact(some)),
            anchor,
            lambda some: map(nearest, self.exact(some)),
        )

    def decimals(self, indices: range, digits: int, anchor: Anchor | None = None) -> Iterator[str]:
        known = [value.decimal(digits) for value in self._at_hand(indices)]
        return chain(known, decimals(self._solution(digits, anchor), between(indices, self._end), digits))

    def floats(self, indices: range, anchor: Anchor | None = None) -> Floats:
        known = gathered(map(nearest, self._at_hand(indices)))
        return joined([known, floats(self._solution(1, anchor), between(indices, self._end))])
