"""The means of a coin game over an index, by a recurrence that is derived and checked on first use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from math import inf

from propp.activity import doing
from propp.algebra.evaluate import evaluator
from propp.algebra.expression import Expr, Var, add, factor_in, num, substitute, variables
from propp.algebra.parser import parse
from propp.algebra.printing import plain
from propp.algebra.ratfun import N, RatFun
from propp.algebra.term import Expansion
from propp.cached import cached_property
from propp.errors import (
    InputError,
    IrrationalError,
    NotHypergeometricError,
    ProppError,
)
from propp.exact.family import MAX_SINGLE_ROWS, Derived, Engine, Means, no_engine
from propp.games.coin_costs import Costs, digits_cost
from propp.games.coin_series import CoinSeries
from propp.games.leads import Indexed
from propp.games.model import CAN_BE_SIMULATED
from propp.proof.derive import DEFAULT_MAX_ORDER, LATE, Outlook, derive, outlook
from propp.proof.problem import AXIS, Problem
from propp.proof.proof import Proof, cheaper, checked
from propp.proof.verifier.claim import Document
from propp.sequence.size import MAX_STEPS
from propp.values.columns import ValueRecurrence
from propp.values.deferred import PATIENCE, Deferred
from propp.values.direct import DirectSum
from propp.values.runs import Runs
from propp.values.value import Value

_STEP = 1e-6  # seconds, for a decimal row of a recurrence
_SMALL_GAIN = 2  # seconds
_DERIVED = "_sum", "_derivation", "_quick_proof", "_proof", "runs"
_HIGHEST_ORDER = 24
_DIRECT_LEAD = 200  # up to this, no recurrence in the lead is sought for one mean
_STEEP, _DISTANT = 4, 100  # a lead with a greater slope or offset makes its own recurrence slow


def described(series: CoinSeries, rows: Indexed) -> dict[str, str | int]:
    """The game, as a proof file and a table store give it."""
    p = "p" if series.p is None else str(series.p)
    return {"statistic": plain(rows.statistic), "p": p, "lead": plain(rows.lead), "odds": series.odds}


class CoinMeans(Means):
    def __init__(self, series: CoinSeries, rows: Indexed) -> None:
        self._series, self._rows, self.over = series, rows, rows.over
        self._order = min(DEFAULT_MAX_ORDER + 2 * series.odds, _HIGHEST_ORDER)
        self.problem = {"over": rows.over, **described(series, rows)}

    @cached_property
    def _all_leads(self) -> "AllLeads":
        return AllLeads(self._series, self._rows.statistic)

    def _source(self, last: int) -> "tuple[CoinMeans, int, int]":
        """Whose recurrence gives the rows up to this one, with the slope and the shift of its index.

        If only a steep or distant lead holds the index, that of all leads is quicker, but takes more steps.
        """
        with suppress(ProppError):
            slope, offset = self._lead_line
            slow, steps = slope > _STEEP or (slope and offset > _DISTANT), slope * last + offset
            if slow and steps < MAX_STEPS and self.over not in variables(self._rows.statistic):
                more = _STEP * (steps - last)
                if more < _SMALL_GAIN / 4 or more < (self.cost or inf):
                    return self._all_leads, slope, offset - 1
        return self, 1, 0

    def __getstate__(self) -> dict[str, object]:
        """The checked recurrence goes along, so that a worker need not derive it again."""
        return {name: x for name, x in vars(self).items() if name not in _DERIVED}

    @contextmanager
    def _row(self, index: int) -> Iterator[tuple[Expr, int]]:
        """The statistic and the lead. An error says which row it is in."""
        try:
            yield self._rows.row(index)
        except InputError as error:
            hint = f"; {CAN_BE_SIMULATED}" * isinstance(error, NotHypergeometricError | IrrationalError)
            raise type(error)(f"at {self.over} = {index}, {error}{hint}") from None

    def exact(self, index: int) -> Value:
        with self._row(index) as (statistic, lead), doing("deriving the exact form"):
            if lead <= _DIRECT_LEAD:
                return self._series.value(statistic, lead)
            shared = statistic == self._rows.statistic
            leads = self._all_leads if shared else AllLeads(self._series, statistic)
            return leads.patiently(lead, self._series.costs(statistic, lead))

    def single(self, index: int) -> Value:
        with self._row(index) as (statistic, lead):
            if direct := self._series.direct(statistic, lead):
                cost = self._series.costs(statistic, lead).directly()
                return Deferred(partial(self.exact, index), direct, cost)
        return self.exact(index)

    def jointly(self, indices: range, digits: int | None) -> bool:
        """A factor in the index alone may be all that keeps the recurrence from exact rows."""
        if digits is None and len(indices) > LATE:
            with suppress(ProppError):
                return bool(variables(factor_in(self._rows.statistic, self.over)[0])) and self._late
        return super().jointly(indices, digits)

    def exactly(self, indices: range) -> Iterator[Value]:
        scale, rest = factor_in(self._rows.statistic, self.over)
        times, live = evaluator(scale), []
        with suppress(ProppError):
            if self.jointly(indices, None):
                live = [index for index in indices if times({self.over: index})]
        if not live:
            return super().exactly(indices)
        rows = Derived(CoinMeans(self._series, replace(self._rows, statistic=rest)), "").table(live)
        return (next(rows) * c if (c := times({self.over: i})) else self.exact(i) for i in indices)

    @cached_property
    def runs(self) -> Runs | None:
        try:
            _ = self._lead_line
            return self._series.runs(*self._in_n())
        except ProppError:
            return None

    def singly(self, indices: range, digits: int | None) -> bool:
        if len(indices) > MAX_SINGLE_ROWS or self._series.p in (None, 1):
            return False
        source, slope, shift = self._source(indices[-1])
        known = "_recurrence" in vars(source)
        stepping = _STEP * (slope * indices[-1] + shift) * max(1, (digits or 0) / 30)
        if known and (digits is None or stepping < len(indices) * digits_cost(1, 1, digits)):
            return False
        try:
            ends = [self._rows.row(index) for index in (indices[0], indices[-1])]
            direct = [self._series.direct(*end) for end in ends]
        except InputError:
            return False
        costs = [self._series.costs(*end) for end in ends]
        if digits is None:  # the two ways may spell a constant differently, so a small gain is not taken
            excess = len(indices) * max(cost.directly() for cost in costs) + _SMALL_GAIN
        else:
            each = max(
                digits_cost(float(x.gap), x.size, digits) if x else cost.directly()
                for x, cost in zip(direct, costs, strict=True)
            )
            critical = any(x and x.gap.is_zero() for x in direct)
            slower = direct[-1].cancellation if direct[-1] else 1
            seconds = (
                len(indices) * each * slower if slower > 1 else self.seconds(indices, digits, each, critical)
            )
            excess = seconds - stepping
        return excess < 0 if known else excess < costs[0].search() or excess < (source.cost or _SMALL_GAIN)

    def stored_proof(self, indices: range) -> Proof | None:
        """Rows that do not need the recurrence wait only for a quick one. A late one is not kept."""
        used = indices and self._source(indices[-1])[0] is self and not self.singly(indices, None)
        wanted = used or "_recurrence" in vars(self) or (self.cost or 0) < _SMALL_GAIN
        if not wanted or isinstance(recurrence := self._recurrence, str):
            return None
        return None if self._late and recurrence.offset > self._least_index() + LATE else self._quick_proof

    @cached_property
    def _outlook(self) -> Outlook:
        return outlook(self._sum)

    @property
    def _late(self) -> bool:
        """Whether the recurrence for a table may leave out many early rows."""
        return self._outlook.first > self._least_index() + LATE

    @cached_property
    def _early_costs(self) -> Costs | None:
        """Those of an initial value; None if it is plain that there is no recurrence."""
        try:
            return self._series.costs(*self._rows.row(max(self._least_index(), self._outlook.first // 2, 1)))
        except ProppError:
            return None

    @cached_property
    def cost(self) -> float | None:
        """The seconds that the recurrence is thought to take, if there may be one."""
        if not (costs := self._early_costs):
            return None
        first, degree, slope, _ = self._outlook
        search = costs.search(degree, slope, bool(variables(self._rows.lead)))
        return search + costs.initial_values(min(first, LATE))

    @cached_property
    def _lead_line(self) -> tuple[int, int]:
        """The slope and the offset."""
        terms = Expansion({self.over: RatFun.of(N)}).terms(self._rows.lead)
        lead = RatFun.sum(term.rational for term in terms)
        if all(term.is_rational() for term in terms) and not lead.poles() and lead.degree(1) <= 1:
            offset, slope = lead.at(n=0).unit, (lead.at(n=1) - lead.at(n=0)).unit
            if offset.q == slope.q == 1 and (slope > 0 or slope == 0 < offset):
                return int(slope), int(offset)
        raise NotHypergeometricError(f"the lead {plain(self._rows.lead)} does not rise in equal whole steps")

    def _least_index(self) -> int:
        """The first n >= 0 with a positive lead."""
        slope, offset = self._lead_line
        return max(0, -((offset - 1) // slope)) if slope else 0

    def _in_n(self) -> tuple[Expr, Expr]:
        """The statistic and the lead, from their text in the proof: the verifier compares what it builds."""
        statistic, lead = (
            substitute(parse(plain(part), [*"HTN", self.over]), {self.over: Var("n")})
            for part in (self._rows.statistic, self._rows.lead)
        )
        return statistic, lead

    @cached_property
    def _sum(self) -> Problem:
        names = "j" if self.over == "k" else "k", self.over, "p"
        return Problem(
            self._series.summand(*self._in_n()), AXIS, AXIS if self._series.p == 1 else None, names
        )

    @doing("deriving the recurrence")
    def _derived(self, *, hurried: bool) -> Document:
        document = derive(
            self._sum,
            self._least_index(),
            self._order,
            lambda n: self._series.form(*self._rows.row(n)).parts,
            skip=True,
            hurried=hurried,
            late=hurried and self._late,
        )
        return document | {"game": described(self._series, self._rows)}

    @cached_property
    def _derivation(self) -> Document:
        """That of the rows."""
        return self._derived(hurried=True)

    @cached_property
    def _quick_proof(self) -> Proof:
        return checked(self._derivation)

    @cached_property
    def _proof(self) -> Proof:
        differs = self._outlook.far or self._late
        return checked(self._derived(hurried=False)) if differs else self._quick_proof

    def proof(self) -> Proof:
        return self._proof

    @cached_property
    def _recurrence(self) -> ValueRecurrence | str:
        return self._proved(lambda: checked(self._derivation, numerics=False))

    def _proved(self, proof: Callable[[], Proof]) -> ValueRecurrence | str:
        if self._series.p is None:
            return "p has no value"
        try:
            recurrence = cheaper(proof())
        except ProppError as reason:
            return no_engine(reason)
        assert isinstance(recurrence, ValueRecurrence)
        return recurrence

    def direct(self, index: int) -> DirectSum | None:
        return self._series.direct(*self._rows.row(index))

    def engine(self, last: int) -> Engine | str:
        source, slope, shift = self._source(last)
        if source is not self and isinstance(borrowed := source.engine(0), Engine):
            return borrowed._replace(slope=slope, shift=shift)
        recurrence = self._recurrence
        return recurrence if isinstance(recurrence, str) else Engine(recurrence, self.anchor)


class AllLeads(CoinMeans):
    """Row d has the lead d + 1."""

    def __init__(self, series: CoinSeries, statistic: Expr) -> None:
        super().__init__(series, Indexed(statistic, add(Var("d"), num(1)), "d"))

    def _unrolled(self, lead: int, least: bool) -> Value:
        """The recurrence of ``least`` order is slower to find, but may need no steps."""
        statistic = self._rows.statistic
        if self._series.convergent_tail(statistic, lead).terms:
            recurrence = self._least_recurrence if least else self._recurrence
            if not isinstance(recurrence, str) and recurrence.offset < lead:
                return recurrence[lead - 1]
        return self._series.value(statistic, lead)

    @cached_property
    def _least_recurrence(self) -> ValueRecurrence | str:
        return self._proved(lambda: self._proof) if self._outlook.far else self._recurrence

    def way(self, lead: int, costs: Costs, patience: float = PATIENCE) -> tuple[Callable[[], Value], float]:
        """The cheaper way to one exact mean, and its cost."""
        by_lead = costs.by_lead
        search = by_lead.search()
        if lead > _DIRECT_LEAD and self._series.p not in (None, 1) and search < costs.directly():
            if search > patience:  # a closer estimate may be slow too
                return partial(self.patiently, lead, costs), search
            if early := self._early_costs:
                first, degree, *_ = self._outlook
                cost = by_lead.search(degree) + early.initial_values(min(first, LATE)) + by_lead.unrolling()
                if cost < costs.directly():
                    return partial(self._unrolled, lead, by_lead.gap > 0), cost
        return partial(self._series.value, self._rows.statistic, lead), costs.directly()

    def patiently(self, lead: int, costs: Costs) -> Value:
        return self.way(lead, costs, inf)[0]()
