"""The rows of a sum over its index n, and the choice between its recurrence and rows that stand alone."""

import warnings
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import repeat

from propp.base.balls import arb
from propp.base.cached import cached_property
from propp.errors import Declined, InputError, LimitError, ProppError, ProppWarning, VerificationError
from propp.holonomic.domain import Terms
from propp.holonomic.recurrence import Recurrence
from propp.plan.budget import BudgetError, Once, budget, spent
from propp.plan.crossovers import EXACT_TABLE, PATIENCE, SHORTEST_SEARCH
from propp.plan.planner import Methods, Offer, choose
from propp.plan.work import CALL, words
from propp.proof.derive import LATE, has_far_factors, statement
from propp.proof.of_sums import derived
from propp.proof.proof import Proof, cheaper, checked
from propp.series.quadrature.direct_sum import DirectSum
from propp.series.quadrature.shared_nodes import SharedNodes
from propp.summation.infinite.rows import direct_sum, exact_value, runs_of
from propp.summation.sum import Sum
from propp.tables.family import Balls, Engine, Rows, few
from propp.tables.finite_sums import Preceded
from propp.values.deferred import Deferred
from propp.values.value import Value
from propp.verifier.claim import Document

_QUIET_ROWS = 200  # more rows that are derived one by one, for want of a recurrence, get a warning
_ANCHOR_STEPS = 5000  # that a direct sum may always cost, beyond the steps up to its row
_ANCHOR_STEP = 10 * CALL
_QUICKEST_ROW = 200 * CALL  # without a recurrence
_SLOW_ROW = 4 * PATIENCE  # a sample row is given up here, and counts as so much


class SumRows(Rows):
    """The values of a sum at each n. What is derived of its recurrence is kept, and is pickled with it."""

    def __init__(self, over: str, problem: Mapping[str, object]) -> None:
        self.over, self.problem = over, problem
        self._sample: dict[int, Once[Value]] = {}
        self._documents = {hurried: Once(partial(self.derived, hurried)) for hurried in (False, True)}
        self._proofs = {hurried: Once(partial(self._checked, hurried)) for hurried in (False, True)}
        self._recurrences = {hurried: Once(partial(self._proved, hurried)) for hurried in (False, True)}

    def __getstate__(self) -> dict[str, object]:
        return {name: x for name, x in vars(self).items() if name not in ("runs", "sum")}

    @property
    @abstractmethod
    def sum(self) -> Sum: ...

    @property
    @abstractmethod
    def start(self) -> int:
        """The least n for which a recurrence is sought."""

    @abstractmethod
    def derived(self, hurried: bool) -> Document:
        """Return the proof, unchecked. A ``hurried`` one may have a higher order, or start late."""

    @abstractmethod
    def direct(self, index: int) -> DirectSum | None:
        """Return the series of one row, if that gives its digits."""

    @abstractmethod
    def worked_out(self, index: int) -> Value:
        """Derive the exact value of one row, without the recurrence."""

    def exact(self, index: int) -> Value:
        return sample() if (sample := self._sample.get(index)) else self.worked_out(index)

    def hurrying_matters(self) -> bool:
        return has_far_factors(self.sum)

    def single(self, index: int) -> Value:
        series = self.direct(index)
        return Deferred(Once(partial(self.exact, index)), series) if series else self.exact(index)

    def _checked(self, hurried: bool) -> Proof:
        return checked(self._documents[hurried]())

    def proof(self) -> Proof:
        return self._proofs[not self.hurrying_matters()]()

    def _proved(self, hurried: bool) -> Recurrence[Value]:
        """The initial values are used just as they were derived, so only the exact checks are made."""
        try:
            if self.sum.symbolic:
                raise Declined("p has no value")
            recurrence = cheaper(checked(self._documents[hurried](), numerics=False))
        except ProppError as reason:
            if isinstance(reason, VerificationError):
                warnings.warn(f"a recurrence failed its check, so is not used: {reason}", ProppWarning, 3)
            raise Declined(str(reason)) from None
        return recurrence

    def recurrence(self, hurried: bool = True) -> Recurrence[Value]:
        """Return the proved recurrence, or raise Declined with the reason why there is none."""
        return self._recurrences[hurried]()

    def engine(self, slope: int = 1, shift: int = 0) -> Engine:
        return Engine(self.recurrence(), self._anchor, slope, shift)

    def _anchor(self, index: int, bits: int) -> arb | None:
        """Return a row from its series, unless that takes much more work than the steps up to it."""
        with suppress(LimitError):
            if (series := self.direct(index)) and series.work(bits) < _ANCHOR_STEP * (index + _ANCHOR_STEPS):
                return series(bits)
        return None

    def recurrences(self, last: int, step_work: float) -> Methods[Engine]:
        """Return the methods that unroll a recurrence as far as this row, with so much work for a step."""
        return {"recurrence": lambda: Offer(self.engine, max(last, 0) * step_work, searches=True)}

    @cached_property
    def runs(self) -> SharedNodes | None:
        with suppress(ProppError):
            return None if self.sum.symbolic else runs_of(self.sum)
        return None

    def _work_of_form(self, index: int, bits: int | None, most: float) -> float:
        """Return what one exact row is charged, with its digits if ``bits`` are wanted."""
        before = spent()
        if index not in self._sample:
            self._sample = {index: Once(partial(self.worked_out, index))}
        with budget(most):
            value = self.exact(index)
            if bits:
                value.ball(bits)
        return spent() - before

    def _alone(self, indices: range, bits: int | None) -> Methods[Balls]:
        """Return the methods for rows without a recurrence. Each counts the work of a sample of them."""

        @Once
        def direct_work() -> float:
            ends = [self.direct(index) for index in {few(indices)[0], indices[-1]}]
            if not bits or not all(ends):
                raise Declined("the terms do not suit it" if bits else "it gives no exact rows")
            return max(series.work(bits) for series in ends if series)

        def direct_balls() -> Iterator[arb | None]:
            for series in map(self.direct, indices):
                try:
                    yield series(bits or 0) if series else None
                except LimitError:  # the exact form may still serve
                    yield None

        def shared_nodes() -> Offer[Balls]:
            if not bits or not (runs := self.runs):
                raise Declined("the terms do not suit it" if bits else "it gives no exact rows")
            return Offer(partial(runs.balls, indices, bits), runs.work(few(indices), bits))

        def exact_forms() -> Offer[Balls]:
            most: float = _SLOW_ROW
            with suppress(Declined, LimitError):
                most = min(most, direct_work()) if bits else most
            if most < SHORTEST_SEARCH:
                raise Declined("a direct sum takes less work than any search")
            last = few(indices)[-1]
            try:
                work = self._work_of_form(last, bits, most)
            except InputError:  # the row itself will say so
                work = 0
            except LimitError as reason:
                if most < _SLOW_ROW:
                    raise
                work = _SLOW_ROW if isinstance(reason, BudgetError) else float("inf")
            return Offer(partial(repeat, None, len(indices)), len(indices) * work)

        return {
            "shared nodes": shared_nodes,
            "direct sums": lambda: Offer(direct_balls, len(indices) * direct_work()),
            "exact forms": exact_forms,
        }

    def balls(self, indices: range, bits: int) -> Balls:
        return choose("rows without the recurrence", self._alone(indices, bits))

    def plan(self, indices: range, bits: int | None) -> Engine | Balls:
        recurrences = self.recurrences(indices[-1], CALL * words(bits) / 4 if bits else 0)
        least = len(indices) * _QUICKEST_ROW if bits else EXACT_TABLE + len(indices) * SHORTEST_SEARCH
        methods: Methods[Engine | Balls] = {**recurrences, **self._alone(indices, bits)}
        found = choose("the rows of a table", methods, least=least if least > SHORTEST_SEARCH else 0)
        if isinstance(found, repeat) and len(indices) > _QUIET_ROWS and not self.shares_work(indices):
            with suppress(BudgetError), budget(least):
                self._warn_without_recurrence()
        return found

    def shares_work(self, indices: range) -> bool:
        """Tell whether these exact rows come quickly even without the recurrence."""
        return False

    def _warn_without_recurrence(self) -> None:
        try:
            self.recurrence()
        except Declined as reason:
            warnings.warn(f"each row is derived by itself, which is slow: {reason}", ProppWarning, 5)

    def stored_proof(self, indices: range) -> Proof | None:
        """Rows that do not need the recurrence wait only for a quick one. A late one is not kept."""
        plan = self.plan(indices, None) if indices else None
        needed = isinstance(plan, Engine) and (plan.slope, plan.shift) == (1, 0)
        with suppress(Declined, LimitError), budget(float("inf") if needed else PATIENCE):
            if self.recurrence().offset <= self.start + LATE:
                return self._proofs[True]()
        return None


class SeriesRows(SumRows):
    """The rows of an infinite sum that a user has typed."""

    def __init__(self, series: Sum, start: int, max_order: int) -> None:
        self._series, self._start, self._max_order = series, start, max_order
        over = series.names[1]
        super().__init__(over, {"over": over, "statistic": None, "sum": statement(series, start)})

    @property
    def sum(self) -> Sum:
        return self._series

    @property
    def start(self) -> int:
        return self._start

    def derived(self, hurried: bool) -> Document:
        return derived(self.sum, self.start, self._max_order, hurried)

    def worked_out(self, index: int) -> Value:
        return exact_value(self.sum, index)

    def direct(self, index: int) -> DirectSum | None:
        return direct_sum(self.sum, index)

    def rational(self, first: Value) -> Recurrence[Value] | None:
        """Return the recurrence, if it shows that every row is rational, given the first."""
        with suppress(Declined):
            if first.exact is not None and first.exact.keys() == {"1"}:
                recurrence = self.recurrence()
                return recurrence if all(x.exact.keys() == {"1"} for x in recurrence.initial) else None
        return None

    def _whole(self, index: int) -> str:
        exact = self.exact(index).exact
        if exact is None or exact.keys() - {"1"} or "/" in (text := str(exact.get("1", 0))):
            where = f"{self.over} = {index}"
            raise InputError(f"a b-file holds whole numbers, and the sum at {where} is not known to be one")
        return text

    def whole_terms(self, indices: range) -> Terms:
        """Return rows that must be whole: from a rational recurrence, or else each from its exact value."""
        if recurrence := self.rational(self.single(self.start)):
            return recurrence
        return Preceded([self._whole(index) for index in indices], indices.stop, None)
