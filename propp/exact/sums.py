"""The rows of an infinite sum over n."""

from propp.cached import cached_property
from propp.errors import (
    LimitError,
    NoRecurrenceError,
    NotHypergeometricError,
    VerificationError,
)
from propp.exact.family import MAX_SINGLE_ROWS, Engine, Means, no_engine
from propp.proof.derive import statement
from propp.proof.endless import direct_sum, runs_of, value_of
from propp.proof.plain import proving_cost
from propp.proof.problem import Problem
from propp.proof.proof import Proof, cheaper
from propp.proof.sums import proved
from propp.values.columns import ValueRecurrence
from propp.values.deferred import promptly
from propp.values.direct import DirectSum
from propp.values.runs import Runs
from propp.values.value import Value

_ROW_SECONDS = 0.03  # for the digits of a row by itself
_INITIAL_SECONDS = 0.5  # that a proof spends on its initial values
_FIRST_ROW_SECONDS = 2


class InfiniteSums(Means):
    def __init__(self, problem: Problem, start: int, max_order: int) -> None:
        self._sum, self._start, self._max_order, self.over = problem, start, max_order, problem.names[1]
        self.problem = {"over": self.over, "statistic": None, "sum": statement(problem, start)}

    @cached_property
    def _proof(self) -> Proof | str:
        try:
            return proved(self._sum, self._start, self._max_order, hurried=True)
        except (LimitError, NoRecurrenceError, NotHypergeometricError, VerificationError) as reason:
            return no_engine(reason)

    @cached_property
    def runs(self) -> Runs | None:
        return runs_of(self._sum)

    def singly(self, indices: range, digits: int | None) -> bool:
        if digits is None or "_proof" in vars(self) or len(indices) > MAX_SINGLE_ROWS:
            return False
        return self.seconds(indices, digits, _ROW_SECONDS) < proving_cost(self._sum) + _INITIAL_SECONDS

    def single(self, index: int) -> Value:
        return value_of(self._sum, index)

    def direct(self, index: int) -> DirectSum | None:
        return None if self._sum.upper else direct_sum(self._sum, index)

    def proof(self) -> Proof:
        if isinstance(self._proof, str):
            raise NoRecurrenceError(self._proof)
        return self._proof

    def engine(self, last: int) -> Engine | str:
        if isinstance(self._proof, str):
            return self._proof
        recurrence = cheaper(self._proof)
        assert isinstance(recurrence, ValueRecurrence)
        return Engine(recurrence, self.anchor)

    def rational(self, *, patient: bool) -> ValueRecurrence | None:
        """The recurrence, if it shows that every row is rational. Unless ``patient``, this uses a signal."""
        first = self.single(self._start)
        first = first if patient else promptly(first, _FIRST_ROW_SECONDS)
        if first.exact is None or first.exact.keys() - {"1"}:
            return None
        engine = self.engine(0)
        if isinstance(engine, str) or any(value.exact.keys() - {"1"} for value in engine.recurrence.initial):
            return None
        return engine.recurrence
