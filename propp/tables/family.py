"""A value for each index: tables of means and variances."""

import os
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from itertools import chain, repeat
from typing import TYPE_CHECKING, NamedTuple

from propp.base.balls import arb
from propp.base.extras import extra
from propp.base.files import require_writable
from propp.base.indexing import Floats, Indices, Row, RowSource, gathered, joined
from propp.base.numbers import MAX_INDEX, between, digit_count, index_range, whole
from propp.base.rounding import float_of_ball, round_ball
from propp.errors import InputError, NoRecurrenceError, UndefinedError
from propp.holonomic.domain import Origin
from propp.holonomic.recurrence import Recurrence
from propp.proof.proof import Proof, document_of
from propp.store.filling import save
from propp.tables.curve import draw_curve
from propp.unroll.rounded.certified import FLOAT_DIGITS, Anchor
from propp.values.deferred import settled
from propp.values.doubles import nearest
from propp.values.value import Spelled, Value, spelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from propp.holonomic.asymptotics.expansion import Asymptotics

MAX_SINGLE_ROWS = 10**5

Balls = Iterator[arb | None]
"""A ball for each row, or None where the row is left to its own value."""


class Family(RowSource[Value]):
    """The mean or the variance of a statistic, as a function of an index in the statistic or the lead.

    Rows come from a proved recurrence. Where there is none, each is derived by itself, which is slower.
    """

    _enclosed = False

    def __init__(self, over: str, title: str) -> None:
        self.over, self._title = over, title

    def __repr__(self) -> str:
        return self._title

    @property
    @abstractmethod
    def proof(self) -> Proof:
        """The proved recurrence in the index."""

    def table(self, indices: Indices) -> Iterator[Value]:
        """The exact values, lazily and in the order asked. If the indices rise, only a few are held."""
        return self._picked(self._exact, indices)

    def decimals(self, indices: Indices, digits: int = 20) -> Iterator[str]:
        """The values correctly rounded to this many significant digits, lazily, without their exact forms."""
        count = digit_count(digits)
        return self._picked(lambda some: self._decimals(some, count), indices, exact=False)

    def plot(self, indices: Indices, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the values against the index, which has a logarithmic axis if the table is long.

        The picture goes on the Matplotlib axes ``ax``, or on new ones, and the axes are returned.
        """
        import numpy as np

        pyplot = extra("matplotlib.pyplot", "plot", "a plot")
        wanted = list(indices) if isinstance(indices, Iterator) else indices
        if not len(values := self.floats(wanted)):
            raise InputError("a plot needs at least one index")
        index, places = np.unique(np.fromiter(wanted, float), return_index=True)
        panel: Axes = ax or pyplot.subplots(layout="constrained")[1]
        draw_curve(panel, index, values[places])
        panel.set_title(textwrap.fill(self._title, 64, max_lines=3), fontsize="medium", parse_math=False)
        panel.set_xlabel(self.over)
        return panel

    def asymptotics(self, order: int = 3) -> "Asymptotics":
        """Return the expansion for a large index n, with a relative error of O(n^-order)."""
        from propp.holonomic.asymptotics.expansion import expansion_of

        return expansion_of(self.proof.shortest, order, self.over)

    @abstractmethod
    def _decimals(self, indices: range, digits: int) -> Iterator[str]: ...

    @abstractmethod
    def _origin(self, indices: range) -> Origin:
        """What a store of these rows records."""

    def _spelled(self, indices: range) -> Iterator[Spelled]:
        return map(spelled, self.table(indices))

    def _index_name(self) -> str:
        return f"the index {self.over}"

    def __iter__(self) -> Iterator[Value]:
        raise InputError("a family has no end: ask for table(range(...))")

    def save(
        self,
        path: str | os.PathLike[str],
        indices: range,
        *,
        executor: Executor | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        """Keep the exact rows in a table store, or add those that it lacks. See ``open_table``."""
        save_spans(self, path, [indices], executor, progress)


def save_spans(
    family: Family,
    path: object,
    spans: Sequence[range],
    executor: Executor | None,
    progress: Callable[[int], None] | None,
) -> None:
    """As ``Family.save``, for several ranges at once. The store gets a proof if any of them brings one."""
    spans = [index_range(span, -MAX_INDEX) for span in spans]
    require_writable(path)  # before a proof is sought
    for span in spans:
        if (origin := family._origin(span)).proof is not None:
            break
    save(path, *origin, family.table, spans, executor, progress)


def spelled_rows(family: Family, indices: range) -> Iterator[Spelled]:
    """``spelled`` of each row, but faster."""
    return family._spelled(indices)


def is_enclosed(family: Family) -> bool:
    """Whether rows may have no closed form, and so fewer digits than were asked for."""
    return family._enclosed


class Engine(NamedTuple):
    """Row n is the recurrence's term at ``slope * n + shift``."""

    recurrence: Recurrence[Value]
    anchor: Anchor | None
    slope: int = 1
    shift: int = 0

    @property
    def first(self) -> int:
        return -((self.shift - self.recurrence.offset) // self.slope)

    def places(self, indices: range) -> range:
        start, step = self.slope * indices.start + self.shift, self.slope * indices.step
        return range(start, start + step * len(indices), step)


def few(indices: range) -> range:
    """Return the indices, unless they are too many for rows that are derived one by one."""
    whole(len(indices), "the number of rows without a recurrence", most=MAX_SINGLE_ROWS)
    return indices


def _bits(digits: int | None) -> int | None:
    return digits and digits * 10 // 3 + 12


class Rows(ABC):
    """A value for each index. Unless a subclass plans otherwise, each is worked out by itself."""

    over: str
    """The name of the index."""
    enclosed = False
    """Whether rows may have no closed form, and so fewer digits than were asked for."""
    problem: Mapping[str, object] | None = None
    """What a table store says of its rows; None if they cannot be stored."""

    @abstractmethod
    def single(self, index: int) -> Value:
        """Return one row, without the recurrence. Its exact form may be deferred."""

    def exact(self, index: int) -> Value:
        """Return one row, with its exact form derived now."""
        return settled(self.single(index))

    def exactly(self, indices: range) -> Iterator[Value]:
        """The two ends are derived at once, so that most bad ranges are refused before any row is given."""
        ends = {index: self.exact(index) for index in {*indices[:1], *indices[-1:]}}
        return (ends[index] if index in ends else self.exact(index) for index in indices)

    def balls(self, indices: range, bits: int) -> Balls:
        """Return the digits of rows that the recurrence does not give."""
        return repeat(None, len(few(indices)))

    def plan(self, indices: range, bits: int | None) -> Engine | Balls:
        """Choose a recurrence for these rows, or work them out singly. Without ``bits`` they are exact."""
        return self.balls(indices, bits or 0)

    def stored_proof(self, indices: range) -> Proof | None:
        """Return the proof that a store of these rows is to hold."""
        return None

    def proof(self) -> Proof:
        raise NoRecurrenceError("no recurrence is known for this game")


class ComputedFamily(Family):
    """A family whose rows are worked out from a game or a sum."""

    def __init__(self, means: Rows, title: str) -> None:
        super().__init__(means.over, title)
        self._means, self._enclosed = means, means.enclosed

    @property
    def proof(self) -> Proof:
        return self._means.proof()

    def _problem(self) -> Mapping[str, object]:
        if self._means.problem is None:
            raise InputError(
                "a table store holds only families whose rows are sure to be exact: write CSV or JSON"
            )
        return self._means.problem

    def _origin(self, indices: range) -> Origin:
        problem, proof = self._problem(), self._means.stored_proof(indices)
        return Origin(problem, document_of(proof) if proof else None)

    def _plan(self, indices: range, digits: int | None) -> tuple[range, Engine | Balls]:
        """Return the indices of the rows that are derived singly, and how the planner would go on."""
        if not index_range(indices, -MAX_INDEX):
            return indices, iter(())
        plan = self._means.plan(indices, _bits(digits))
        return few(between(indices, -MAX_INDEX, plan.first) if isinstance(plan, Engine) else indices), plan

    def _split(self, indices: range) -> tuple[range, Recurrence[Value] | None, range]:
        """Return the exact rows that come singly, then a recurrence and its own indices for the rest."""
        early, plan = self._plan(indices, None)
        if isinstance(plan, Engine):
            return early, plan.recurrence, plan.places(indices[len(early) :])
        return early, None, range(0)

    def _rounded(
        self,
        indices: range,
        digits: int,
        of_ball: Callable[[arb], Row | None],
        of_value: Callable[[Value], Row],
    ) -> tuple[Iterator[Row], Engine | None, range]:
        """Return the rounded rows that come singly, then an engine and its own indices for the rest."""
        early, plan = self._plan(indices, digits)
        ends = {index: self._means.single(index) for index in {*early[:1], *early[-1:]}}

        def row(index: int, ball: arb | None) -> Row:
            if ball is not None and (rounded := of_ball(ball)) is not None:
                return rounded
            try:
                return of_value(ends[index] if index in ends else self._means.single(index))
            except UndefinedError:  # the exact form says in which row
                return of_value(self._means.exact(index))

        if not isinstance(plan, Engine):
            return map(row, early, plan), None, range(0)
        balls = self._means.balls(early, _bits(digits) or 0) if early else ()
        return map(row, early, balls), plan, plan.places(indices[len(early) :])

    def _exact(self, indices: range) -> Iterator[Value]:
        early, recurrence, rest = self._split(indices)
        return chain(self._means.exactly(early), recurrence.terms(rest) if recurrence and rest else ())

    def _spelled(self, indices: range) -> Iterator[Spelled]:
        early, recurrence, rest = self._split(indices)
        return chain(
            map(spelled, self._means.exactly(early)),
            recurrence.domain.spelled(rest) if recurrence and rest else (),
        )

    def _passable(self, rising: Sequence[int], exact: bool) -> int | None:
        alike = range(rising[-1] + 1 - len(rising), rising[-1] + 1)
        plan = self._plan(alike, None if exact else FLOAT_DIGITS)[1]
        return plan.first if isinstance(plan, Engine) else None

    def _floats(self, indices: range) -> Floats:
        singles, engine, rest = self._rounded(indices, FLOAT_DIGITS, float_of_ball, nearest)
        later = [engine.recurrence.domain.floats(rest, engine.anchor)] if engine and rest else []
        return joined([gathered(singles), *later])

    def _decimals(self, indices: range, digits: int) -> Iterator[str]:
        singles, engine, rest = self._rounded(
            indices, digits, lambda x: round_ball(x, digits), lambda x: x.decimal(digits)
        )
        return chain(
            singles, engine.recurrence.domain.decimals(rest, digits, engine.anchor) if engine and rest else ()
        )
