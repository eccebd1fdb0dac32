"""The coin: toss until ``H - odds*T`` first equals the lead."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, log
from typing import TYPE_CHECKING, Any

from flint import fmpq_poly
from gmpy2 import comb, mpq

from propp.activity import doing
from propp.algebra.expression import Expr, power
from propp.balls import guarded
from propp.errors import DivergentError, InputError, LimitError
from propp.exact.family import Means
from propp.games.coin_costs import MODEST
from propp.games.coin_family import AllLeads, CoinMeans, described
from propp.games.coin_series import CoinSeries
from propp.games.leads import Indexed
from propp.games.model import Law, Model, Singly, require_law
from propp.numbers import precision, quoted, to_fmpq, to_fraction, whole
from propp.sequence.rounding import round_ball
from propp.values.deferred import Deferred, deferred_variance
from propp.values.value import Value, from_form

if TYPE_CHECKING:
    from propp.sampling.coin import CoinRule

MAX_P_DIGITS = 1000
_CHEAP = 0.1  # seconds


def _chance_of_ending(p: mpq, odds: int, lead: int | str) -> str:
    """The least root of ``u = p + q u^(odds+1)`` is the chance of ever gaining one step."""
    if odds == 1 or not p:
        base = f"({p / (1 - p)})"
        if isinstance(lead, str):
            return f"{base}^({lead})"
        return str((p / (1 - p)) ** lead) if lead < 20 or not p else f"{base}^{lead}"
    if isinstance(lead, int) and odds <= 100:
        equation = fmpq_poly([to_fmpq(p), -1, *[0] * (odds - 1), to_fmpq(1 - p)]) // fmpq_poly([-1, 1])
        with precision(200):
            roots: Any = guarded(equation.complex_roots)()  # python-flint's stub omits the multiplicities
            root = next(z.real for z, _ in roots if z.imag.is_zero() and z.real > 0)
            if text := round_ball(root**lead, 10):
                return f"{text} (rounded)"
    return f"u^({lead}), for the least positive root of u = p + (1-p) u^{odds + 1}"


def _effective(p: mpq, odds: int, given_it_ends: bool, lead: int | str) -> mpq:
    """The chance of heads in a game with the same finished rounds, all of whose rounds end."""
    if not 0 <= p <= 1:
        raise InputError(f"p must lie between 0 and 1, not {quoted(p)}")
    if p.denominator.num_digits() > MAX_P_DIGITS:
        raise LimitError(f"p has more digits than the limit of {MAX_P_DIGITS}")
    critical = mpq(odds, odds + 1)
    if p >= critical:
        return p
    if given_it_ends and odds == 1 and p:
        return 1 - p
    if not p:
        hint = ""
    elif odds == 1:
        hint = "; for the value given that it ends, use --given-it-ends or given_it_ends=True"
    else:
        hint = "; the value given that it ends is available for odds 1 only"
    raise DivergentError(
        f"p = {quoted(p)} is below the critical {critical}, so the game may never end: it ends with "
        f"probability {_chance_of_ending(p, odds, lead)}{hint}"
    )


class CoinModel(Model):
    """``p`` is None if it is open. ``lead`` serves only to explain the refusal of a game that may not end."""

    faces: tuple[str, ...] = ("H", "T")
    settings: tuple[str, ...] = ("odds",)

    def __init__(self, p: mpq | None, odds: int, given_it_ends: bool, lead: int | str) -> None:
        self._given = p, given_it_ends, lead
        self.series = CoinSeries(None if p is None else _effective(p, odds, given_it_ends, lead), odds)

    def at(self, over: str, index: int) -> Model:
        p, given_it_ends, lead = self._given
        return CoinModel(p, whole(index, "the odds", 1), given_it_ends, lead) if over == "odds" else self

    def least(self) -> dict[str, int]:
        return super().least() | {"H": 1}

    def require_mean(self, statistic: Expr, lead: int) -> None:
        if not self.series.direct(statistic, lead):
            self.series.convergent_tail(statistic, lead)

    def mean(self, statistic: Expr, lead: int) -> Value:
        """A closed form that is slow or past a limit waits until it is wanted. The series gives digits."""
        costs = self.series.costs(statistic, lead)
        exact, cost = AllLeads(self.series, statistic).way(lead, costs)
        direct = self.series.direct(statistic, lead) if cost > _CHEAP or not costs.modest else None
        if direct and (cost > _CHEAP or direct.size > MODEST):
            return Deferred(exact, direct, cost)
        try:
            with doing("deriving the exact form"):
                return exact()
        except LimitError:
            self.series.value_at(statistic, lead, 0)  # the limits on a formula itself still bind
            if direct := direct or self.series.direct(statistic, lead):
                return Deferred(exact, direct, cost)
            raise

    def variance(self, statistic: Expr, lead: int) -> Value:
        series, square = self.series, power(statistic, 2)
        try:
            if series.p is not None:
                return deferred_variance(self.mean(statistic, lead), self.mean(square, lead))
            first = series.form(statistic, lead)
            return from_form(series.form(square, lead) - first * first, series.valid(square, lead))
        except DivergentError as cause:
            raise DivergentError(str(cause).replace("the mean", "the variance")) from None

    def means(self, rows: Indexed) -> Means:
        if rows.over not in self.settings:
            return CoinMeans(self.series, rows)
        means = Singly(self, rows)
        means.problem = {"over": rows.over, **described(self.series, rows), rows.over: rows.over}
        return means

    def _chance(self) -> mpq:
        if self.series.p is None:
            raise InputError("a coin cannot be tossed until p has a value")
        return self.series.p

    def long_round(self, lead: int, size: int) -> tuple[dict[str, int], float]:
        m, p = self.series.odds, self._chance()
        rate = m * log(p * (m + 1) / m) + log((1 - p) * (m + 1)) if p < 1 else -inf
        counts = dict(zip(self.faces, (m * size + lead, size), strict=True))
        return counts | {"N": sum(counts.values())}, rate * size - log(size) / 2

    def rule(self, lead: int, faces: Sequence[str]) -> CoinRule:
        from propp.sampling.coin import CoinRule

        return CoinRule(to_fraction(self._chance()), lead, self.series.odds)

    def law(self, lead: int, horizon: int, faces: Sequence[str]) -> Law:
        p, stride = self._chance(), self.series.odds + 1
        lengths = range(lead, horizon + 1, stride)[: 1 if p == 1 else None]
        size = horizon * p.denominator.bit_length() * (p != 1) // 4 + 300
        require_law(len(lengths), size)
        return {
            (n - k, k, n): lead * comb(n, k) * p ** (n - k) * (1 - p) ** k / n for k, n in enumerate(lengths)
        }
