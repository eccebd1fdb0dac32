"""The exact mean of a statistic of the coin, and its table over an index. Each may serve the other."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from functools import partial
from math import log2

from propp.base.cached import cached_property
from propp.base.stages import doing
from propp.errors import (
    Declined,
    InputError,
    IrrationalError,
    NoRecurrenceError,
    NotHypergeometricError,
    ProppError,
)
from propp.formula.exact import evaluator
from propp.formula.printing import plain
from propp.formula.tree import Expr, Var, add, factor_in, num, substitute, variables, written_degree
from propp.games.coin.branches import is_plain
from propp.games.coin.law import CoinLaw
from propp.games.model import CAN_BE_SIMULATED
from propp.games.question import Question
from propp.hyperterm.conditions import has_conditions
from propp.hyperterm.gamma_product import Products
from propp.hyperterm.term import Expansion
from propp.plan.crossovers import DISTANT_LEAD, LEADS_PER_DEGREE, SMALL_LEAD, STEEP_LEAD
from propp.plan.planner import Methods, Offer, choose
from propp.plan.work import CALL, words
from propp.poly.ratfun import MAX_DEGREE, N, RatFun
from propp.proof.derive import DEFAULT_MAX_ORDER, LATE, derive, first_regular, has_far_factors
from propp.series.quadrature.direct_sum import DirectSum
from propp.summation.sum import Sum
from propp.syntax.parser import parse
from propp.tables.family import ComputedFamily, Engine
from propp.tables.sum_rows import SumRows
from propp.unroll.size import MAX_STEPS
from propp.values.closed_form import Form
from propp.values.value import Value
from propp.verifier.claim import Document, version_of

_HIGHEST_ORDER = 24
_CALLS_PER_POLE = 200  # of the reduction


def described(law: CoinLaw, question: Question) -> dict[str, object]:
    """Return the game as a proof file and a table store give it."""
    settings = {name: str(x) for name, x in asdict(law.rule).items() if x is not None}
    formulas = {name: plain(formula) for name, formula in question.settings.items()}
    game = {"statistic": plain(question.statistic), "p": "p" if law.p is None else str(law.p)}
    if law.line and is_plain(law.rule):
        return {**game, "lead": settings["lead"], "odds": law.line.odds, **formulas}
    return {**game, "until": question.until, "rule": type(law.rule).__name__, "settings": settings | formulas}


def _degree(law: CoinLaw, statistic: Expr) -> int:
    """Return a bound on the degree of a statistic that is a polynomial in the number of tails."""
    in_tails = law.in_k(statistic)
    with suppress(Declined):
        terms = Products(in_tails).terms()
        if not any(term.gammas or term.bases or any(e < 0 for _, e in term.polys) for term in terms):
            return max(sum(e * poly.degree() for poly, e in term.polys) for term in terms)
    if (degree := written_degree(in_tails)) is None:
        raise Declined("the statistic is no polynomial")
    return degree


def exact_mean(law: CoinLaw, statistic: Expr, all_leads: "AllLeads | None" = None) -> Value:
    """Return the mean of a statistic. ``all_leads`` is its table over the lead, if that is at hand."""
    if not law.line:
        with doing("deriving the exact form"):
            return law.value(statistic, law.reduced(statistic))
    lead = law.line.lead

    def interpolation() -> Offer[Value]:
        degree = _degree(law, statistic)
        if lead < max(2 * degree + 3, min(LEADS_PER_DEGREE * (degree + 1), MAX_DEGREE)):
            raise Declined("the lead is small beside the degree of the statistic")
        return Offer(lambda: law.value(statistic, law.interpolated(statistic, degree, lead)), 0)

    def recurrence() -> Offer[Value]:
        if lead <= SMALL_LEAD:
            raise Declined(f"the lead is at most {SMALL_LEAD}")
        if has_conditions(statistic):
            raise Declined("the statistic has a condition in it")
        if law.p is None or not law.convergent_tail(statistic).terms:
            raise Declined("p has no value" if law.p is None else "the series ends")
        return Offer(partial((all_leads or AllLeads(law, statistic)).at_lead, lead), 0, searches=True)

    def reduction() -> Offer[Value]:
        """The chance of k tails has a pole for each step of the lead, and a polynomial of that degree."""
        poles = lead if lead <= SMALL_LEAD or law.tail(statistic).terms else 1
        work = poles * (_CALLS_PER_POLE * CALL + poles * words(poles * log2(poles)))
        return Offer(lambda: law.value(statistic, law.reduced(statistic)), work)

    methods = {"interpolation in the lead": interpolation, "recurrence in the lead": recurrence}
    with doing("deriving the exact form"):
        return choose("the exact mean", {**methods, "reduction": reduction})


class CoinRows(SumRows):
    """The means of a statistic of the coin, whose sums hold the index of the question as n."""

    def __init__(self, law: CoinLaw, question: Question) -> None:
        self._law, self._question = law, question
        super().__init__(question.over, {"over": question.over, **described(law, question)})

    @cached_property
    def _all_leads(self) -> "AllLeads":
        return AllLeads(self._law, self._question.statistic)

    @contextmanager
    def _row(self, index: int) -> Iterator[tuple[CoinLaw, Expr]]:
        """Give the law and the statistic of one row. An error says which row it is in."""
        try:
            question = self._question
            if question.until and (question.settings or question.first) and index < question.first:
                raise InputError(f"the rule has this form only from {self.over} = {question.first} on")
            yield self._law.having(**question.settings_at(index)), question.statistic_at(index)
        except InputError as error:
            hint = f"; {CAN_BE_SIMULATED}" * isinstance(error, NotHypergeometricError | IrrationalError)
            raise type(error)(f"at {self.over} = {index}, {error}{hint}") from None

    def worked_out(self, index: int) -> Value:
        with self._row(index) as (law, statistic):
            shared = law.line and self.over not in variables(self._question.statistic)
            return exact_mean(law, statistic, self._all_leads if shared else None)

    def direct(self, index: int) -> DirectSum | None:
        with self._row(index) as (law, statistic):
            return law.direct(statistic)

    def _form(self, index: int) -> Form:
        """Return an initial value of the recurrence."""
        if self._law.bounded:
            return Form.of(self.sum.total(index))
        law = self._law.having(**self._question.settings_at(index))
        return law.reduced(self._question.statistic_at(index))

    def _line(self, name: str) -> tuple[int, int]:
        """Return the slope and the offset of a setting."""
        formula = self._question.settings.get(name) or num(getattr(self._law.rule, name))
        terms = Expansion({self.over: RatFun.of(N)}).terms(formula)
        line = RatFun.sum(term.rational for term in terms)
        if all(term.is_rational() for term in terms) and not line.poles() and line.degree(1) <= 1:
            offset, slope = line.at(n=0).unit, (line.at(n=1) - line.at(n=0)).unit
            if offset.q == slope.q == 1 and (slope > 0 or slope == 0 < offset):
                return int(slope), int(offset)
        raise NotHypergeometricError(f"the {name} {plain(formula)} does not rise in equal whole steps")

    @cached_property
    def _total(self) -> tuple[Sum, int]:
        """The sum and its start are built from the texts of a proof, as the verifier's are."""
        law, question = self._law, self._question
        lines = [self._line(name) for name in question.settings]
        if has_conditions(question.statistic):
            raise NoRecurrenceError("no recurrence is proved for a statistic with a condition in it")
        if law.is_turned:
            raise NoRecurrenceError("with an open p, swap H and T in the rule and the statistic for a proof")
        if law.p in (0, 1) and not is_plain(law.rule):
            raise NoRecurrenceError(f"at p = {law.p} all rounds are alike, and no recurrence is sought")

        def in_n(formula: Expr) -> Expr:
            return substitute(parse(plain(formula), [*"HTN", self.over]), {self.over: Var("n")})

        settings = {name: in_n(formula) for name, formula in question.settings.items()}
        total, start = law.total(in_n(question.statistic), settings)
        start = max([start, question.first, *(-((offset - 1) // slope) for slope, offset in lines if slope)])
        return replace(total, names=("j" if self.over == "k" else "k", self.over, "p")), start

    def __getstate__(self) -> dict[str, object]:
        return {name: x for name, x in super().__getstate__().items() if name != "_total"}

    @property
    def start(self) -> int:
        return self._total[1]

    @property
    def sum(self) -> Sum:
        return self._total[0]

    def _is_late(self) -> bool:
        """Tell whether the recurrence for a table may leave out many early rows."""
        return first_regular(self.sum) > self.start + LATE

    def hurrying_matters(self) -> bool:
        self._law.require_exact()
        return super().hurrying_matters() or self._is_late()

    def derived(self, hurried: bool) -> Document:
        self._law.require_exact()
        order = min(DEFAULT_MAX_ORDER + 2 * getattr(self._law.rule, "odds", 1), _HIGHEST_ORDER)
        late = hurried and self._is_late()
        document = derive(
            self.sum, self.start, order, lambda n: self._form(n).parts, skip=True, hurried=hurried, late=late
        )
        document["game"] = described(self._law, self._question)
        return document | {"version": version_of(document)}

    def recurrences(self, last: int, step_work: float) -> Methods[Engine]:
        """A table whose lead alone holds the index may also be picked from the table of all leads."""

        def of_all_leads() -> Offer[Engine]:
            if self.over in variables(self._question.statistic):
                raise Declined("the statistic holds the index")
            if not self._law.line:
                raise Declined("the rule has no lead, or has a cap")
            slope, offset = self._line("lead")
            if slope <= STEEP_LEAD and (offset <= DISTANT_LEAD or not slope):
                raise Declined("the lead is neither steep nor distant")
            if (steps := slope * last + offset) >= MAX_STEPS:
                raise Declined(f"it would take more than the limit of {MAX_STEPS} steps")
            run = partial(self._all_leads.engine, slope=slope, shift=offset - 1)
            if self._question.first > max(0, -((offset - 1) // slope) if slope else 0):
                raise Declined("the rule has this form only at later rows")
            return Offer(run, steps * max(step_work, CALL), searches=True)

        return {"recurrence in the lead": of_all_leads, **super().recurrences(last, step_work)}

    def shares_work(self, indices: range) -> bool:
        """A factor in the index alone may be all that keeps the recurrence from these rows."""
        with suppress(ProppError):
            scale, _ = factor_in(self._question.statistic, self.over)
            return len(indices) > LATE and bool(variables(scale)) and self._is_late()
        return False

    def _scaled(self, indices: range) -> Offer[Iterator[Value]]:
        if not self.shares_work(indices):
            raise Declined("no factor in the index alone makes many rows irregular")
        scale, rest = factor_in(self._question.statistic, self.over)
        times = evaluator(scale)
        try:
            live = [index for index in indices if times({self.over: index})]
        except ProppError as cause:
            raise Declined(str(cause)) from None
        rows = ComputedFamily(CoinRows(self._law, replace(self._question, statistic=rest)), "").table(live)
        return Offer(
            lambda: (next(rows) * c if (c := times({self.over: i})) else self.exact(i) for i in indices), 0
        )

    def exactly(self, indices: range) -> Iterator[Value]:
        if len(indices) <= LATE:
            return super().exactly(indices)
        singly = Offer(partial(super().exactly, indices), len(indices) * CALL)
        methods: Methods[Iterator[Value]] = {
            "factor out the index": partial(self._scaled, indices),
            "exact forms": lambda: singly,
        }
        return choose("rows without the recurrence", methods)


class AllLeads(CoinRows):
    """The means of a statistic at every lead. Row d has the lead d + 1."""

    def __init__(self, law: CoinLaw, statistic: Expr) -> None:
        ahead, behind = "TH" if law.line and law.line.mirrored else "HT"
        until = f"{ahead} - {law.line.odds if law.line else 0}*{behind} = d + 1"
        super().__init__(law, Question(statistic, "d", {"lead": add(Var("d"), num(1))}, until=until))

    def at_lead(self, lead: int) -> Value:
        """Return one mean. Where factors lie far apart, the least recurrence is slow to find but may leap."""

        def term(hurried: bool) -> Value:
            if (recurrence := self.recurrence(hurried)).offset >= lead:
                raise Declined("it starts at a later lead")
            return recurrence[lead - 1]

        def least() -> Offer[Value]:
            if not has_far_factors(self.sum):
                raise Declined("the generic telescoper is the least")
            return Offer(partial(term, False), 0, searches=True)

        steps = lead * CALL * has_far_factors(self.sum)
        methods = {"least telescoper": least, "generic telescoper": lambda: Offer(partial(term, True), steps)}
        return choose("the recurrence in the lead", methods)
