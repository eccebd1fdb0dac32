"""A value for each index: tables of means and variances."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from itertools import chain, repeat
from typing import NamedTuple

from propp.balls import arb
from propp.errors import (
    InputError,
    LimitError,
    NoRecurrenceError,
    ProppError,
    ProppWarning,
    UndefinedError,
    VerificationError,
)
from propp.files import require_writable
from propp.numbers import MAX_INDEX, between, digit_count, index_range, whole
from propp.proof.proof import Proof, document_of
from propp.sequence.base import Origin
from propp.sequence.decimals import FLOAT_DIGITS, Anchor
from propp.sequence.indexed import Floats, Indexed, Indices, Row, gathered, joined
from propp.sequence.rounding import float_of_ball, round_ball
from propp.sequence.saving import save
from propp.values.columns import ValueRecurrence, anchored_floats
from propp.values.deferred import seconds_by_form, settled
from propp.values.direct import DirectSum
from propp.values.doubles import nearest
from propp.values.runs import SHORTEST, Runs, row_cost
from propp.values.value import Spelled, Value, spelled

MAX_SINGLE_ROWS = 10**5
_QUIET_SINGLE_ROWS = 200
_ANCHOR_SECONDS, _ANCHOR_STEPS = 1e-5, 5000  # for each step, and the steps that are always granted
_ANY_FORM = 0.04  # seconds: no exact form is thought to take less
_NO_RECURRENCE = "no recurrence is known for this game"


class Family(Indexed[Value]):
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

    recurrence: ValueRecurrence
    anchor: Anchor | None
    slope: int = 1
    shift: int = 0

    @property
    def first(self) -> int:
        return -((self.shift - self.recurrence.offset) // self.slope)

    def places(self, indices: range) -> range:
        start, step = self.slope * indices.start + self.shift, self.slope * indices.step
        return range(start, start + step * len(indices), step)


def no_engine(reason: ProppError) -> str:
    """The reason as ``engine`` gives it. A failed check is also worth a warning."""
    if isinstance(reason, VerificationError):
        warnings.warn(f"a recurrence failed its check, so is not used: {reason}", ProppWarning, stacklevel=3)
    return str(reason)


class Means(ABC):
    """What a game knows of the rows of a family."""

    over: str
    """The name of the index."""
    enclosed = False
    """As ``is_enclosed``."""
    problem: Mapping[str, object] | None = None
    """What a table store says of its rows; None if they cannot be stored."""

    @abstractmethod
    def single(self, index: int) -> Value:
        """One row, without the recurrence."""

    def exact(self, index: int) -> Value:
        """The same, with its exact form derived now."""
        return settled(self.single(index))

    def exactly(self, indices: range) -> Iterator[Value]:
        """The two ends are derived at once, so that most bad ranges are refused before any row is given."""
        ends = {index: self.exact(index) for index in {*indices[:1], *indices[-1:]}}
        return (ends[index] if index in ends else self.exact(index) for index in indices)

    @property
    def runs(self) -> Runs | None:
        """What gives many rows' digits without the recurrence, sooner than ``single``."""
        return None

    def direct(self, index: int) -> DirectSum | None:
        """A row's series, if that gives its digits."""
        return None

    def anchor(self, index: int, bits: int) -> arb | None:
        """A row from its series, unless that takes much longer than the steps up to it."""
        with suppress(LimitError):
            if series := self.direct(index):
                return series(bits, _ANCHOR_SECONDS * (index + _ANCHOR_STEPS))
        return None

    def balls(self, indices: range, bits: int) -> Iterator[arb | None]:
        """None for each row that is left to ``single``, as all are where their exact forms are quicker."""
        runs = self.runs if len(indices) >= SHORTEST else None
        if runs and (each := row_cost(bits * 3 // 10, critical=True)) > _ANY_FORM:
            formed = max(seconds_by_form(self.single(index), bits) for index in (indices[0], indices[-1]))
            runs = None if 0 < formed < each else runs
        return runs.balls(indices, bits) if runs else repeat(None, len(indices))

    def seconds(self, indices: range, digits: int, each: float, critical: bool = True) -> float:
        """For these rows' digits without the recurrence, if one row by itself takes ``each``."""
        later = indices[len(indices) // 3 :]
        if len(later) >= SHORTEST and self.runs and (run := self.runs.run(later)):
            each = min(each, 2 * each / len(run) + row_cost(digits, critical))
        return len(indices) * each

    def singly(self, indices: range, digits: int | None) -> bool:
        """Whether these rows come sooner one at a time: with so many digits, or else exactly."""
        return False

    def jointly(self, indices: range, digits: int | None) -> bool:
        """Whether these rows share their work even without the recurrence."""
        return bool(digits and self.runs and self.runs.run(indices[-SHORTEST:]))

    def stored_proof(self, indices: range) -> Proof | None:
        """What a store of these rows is to hold."""
        return None if isinstance(self.engine(0), str) else self.proof()

    def engine(self, last: int) -> Engine | str:
        """The recurrence to unroll as far as this row, or the reason why there is none."""
        return _NO_RECURRENCE

    def proof(self) -> Proof:
        raise NoRecurrenceError(_NO_RECURRENCE)


def _few(indices: range, reason: str = "") -> range:
    whole(len(indices), f"the number of rows without a recurrence{reason}", most=MAX_SINGLE_ROWS)
    return indices


class Derived(Family):
    """A family whose rows are worked out from a game."""

    def __init__(self, means: Means, title: str) -> None:
        super().__init__(means.over, title)
        self._means, self._enclosed = means, means.enclosed

    @property
    def proof(self) -> Proof:
        return self._means.proof()

    def _problem(self) -> Mapping[str, object]:
        if self._means.problem is None:
            raise InputError("a table store holds exact rows, and this family has none")
        return self._means.problem

    def _origin(self, indices: range) -> Origin:
        problem, proof = self._problem(), self._means.stored_proof(indices)
        return Origin(problem, document_of(proof) if proof else None)

    def _split(
        self, indices: range, digits: int | None = None
    ) -> tuple[range, ValueRecurrence | None, Anchor | None, range]:
        """The indices of the rows that must be derived singly, then the engine with its own for the rest."""
        if not index_range(indices, -MAX_INDEX) or self._means.singly(indices, digits):
            return _few(indices), None, None, range(0)
        engine = self._means.engine(indices[-1])
        if not isinstance(engine, str):
            early = between(indices, -MAX_INDEX, engine.first)
            return _few(early), engine.recurrence, engine.anchor, engine.places(indices[len(early) :])
        _few(indices, f" ({engine})")
        if len(indices) > _QUIET_SINGLE_ROWS and not (self._enclosed or self._means.jointly(indices, digits)):
            warnings.warn(
                f"each row is derived by itself, which is slow: {engine}", ProppWarning, stacklevel=3
            )
        return indices, None, None, range(0)

    def _rounded(
        self,
        indices: range,
        digits: int,
        of_ball: Callable[[arb], Row | None],
        of_value: Callable[[Value], Row],
    ) -> Iterator[Row]:
        """As ``Means.exactly``, for digits alone."""
        ends = {index: self._means.single(index) for index in {*indices[:1], *indices[-1:]}}

        def row(index: int, ball: arb | None) -> Row:
            if ball is not None and (rounded := of_ball(ball)) is not None:
                return rounded
            try:
                return of_value(ends[index] if index in ends else self._means.single(index))
            except UndefinedError:  # the exact form says in which row
                return of_value(self._means.exact(index))

        return map(row, indices, self._means.balls(indices, digits * 10 // 3 + 12))

    def _exact(self, indices: range) -> Iterator[Value]:
        early, recurrence, _, rest = self._split(indices)
        return chain(self._means.exactly(early), recurrence.terms(rest) if recurrence and rest else ())

    def _spelled(self, indices: range) -> Iterator[Spelled]:
        early, recurrence, _, rest = self._split(indices)
        return chain(
            map(spelled, self._means.exactly(early)), recurrence.spelled(rest) if recurrence and rest else ()
        )

    def _passable(self, rising: Sequence[int], exact: bool) -> int | None:
        alike = range(rising[-1] + 1 - len(rising), rising[-1] + 1)
        if self._means.singly(alike, None if exact else FLOAT_DIGITS):
            return None
        engine = self._means.engine(rising[-1])
        return None if isinstance(engine, str) else engine.first

    def _floats(self, indices: range) -> Floats:
        early, recurrence, anchor, rest = self._split(indices, FLOAT_DIGITS)
        singles = gathered(self._rounded(early, FLOAT_DIGITS, float_of_ball, nearest))
        return (
            joined([singles, anchored_floats(recurrence, rest, anchor)]) if recurrence and rest else singles
        )

    def _decimals(self, indices: range, digits: int) -> Iterator[str]:
        early, recurrence, anchor, rest = self._split(indices, digits)
        singles = self._rounded(early, digits, lambda x: round_ball(x, digits), lambda x: x.decimal(digits))
        return chain(singles, recurrence.decimals(rest, digits, anchor) if recurrence and rest else ())
