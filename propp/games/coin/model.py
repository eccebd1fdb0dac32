"""The coin: toss until ``H - odds*T`` first equals the lead."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf, log
from typing import TYPE_CHECKING, Any

from flint import fmpq_poly
from gmpy2 import comb, mpq

from propp.base.balls import arb, guarded
from propp.base.numbers import precision, quoted, to_ball, to_fmpq, to_fraction
from propp.base.rounding import round_ball
from propp.errors import DivergentError, InputError, LimitError
from propp.formula.tree import Expr, Var, add, mul, num, power, substitute, variables
from propp.games.coin.law import CoinLaw
from propp.games.coin.means import CoinRows, described, exact_mean
from propp.games.model import Law, LongRounds, Model, Singly, require_law
from propp.games.question import Question
from propp.rules.coin import Ahead
from propp.rules.dice import Overtake
from propp.tables.family import Rows
from propp.values.deferred import value_from
from propp.values.value import Value

if TYPE_CHECKING:
    from propp.simulation.kernels.coin import CoinSampler

MAX_P_DIGITS = 1000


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
    """A coin whose ``p`` is None if it is open. The refusal of an endless game names the lead ``shown``."""

    faces: tuple[str, ...] = ("H", "T")
    settings: tuple[str, ...] = ("lead", "odds")

    def __init__(self, p: mpq | None, rule: Ahead, given_it_ends: bool = False, shown: int | str = 1) -> None:
        self._given = p, given_it_ends, shown
        self.coin = CoinLaw(None if p is None else _effective(p, rule.odds, given_it_ends, shown), rule)

    @property
    def rule(self) -> Ahead:
        return self.coin.rule

    def having(self, **settings: int) -> Model:
        p, given_it_ends, shown = self._given
        return type(self)(p, replace(self.rule, **settings), given_it_ends, shown)

    def least(self) -> dict[str, int]:
        return super().least() | {self.faces[0]: 1}

    def _in_tosses(self, statistic: Expr) -> Expr:
        """Return the statistic in H and T, whatever the faces are called."""
        names = {face: Var(name) for face, name in zip(self.faces, "HT", strict=True) if face != name}
        return substitute(statistic, names) if names else statistic

    def require_mean(self, statistic: Expr) -> None:
        if not self.coin.direct(statistic := self._in_tosses(statistic)):
            self.coin.convergent_tail(statistic)

    def mean(self, statistic: Expr) -> Value:
        """A closed form that is slow or past a limit waits until it is wanted. The series gives digits."""
        statistic = self._in_tosses(statistic)
        if not variables(statistic):
            return exact_mean(self.coin, statistic)
        return value_from(partial(exact_mean, self.coin, statistic), partial(self.coin.direct, statistic))

    def variance(self, statistic: Expr) -> Value:
        try:
            first, second = self.mean(statistic), self.mean(power(statistic, 2))
        except DivergentError as cause:
            raise DivergentError(str(cause).replace("the mean", "the variance")) from None
        return second - first**2

    def means(self, question: Question) -> Rows:
        if "odds" not in question.settings:
            return CoinRows(self.coin, replace(question, statistic=self._in_tosses(question.statistic)))
        rows = Singly(self, question)
        rows.problem = {"over": question.over, **described(self.coin, question)}
        return rows

    def _chance(self) -> mpq:
        if self.coin.p is None:
            raise InputError("a coin cannot be tossed until p has a value")
        return self.coin.p

    def long_round(self, size: int) -> tuple[dict[str, int], float]:
        m, p = self.rule.odds, self._chance()
        rate = m * log(p * (m + 1) / m) + log((1 - p) * (m + 1)) if p < 1 else -inf
        counts = dict(zip(self.faces, (m * size + self.rule.lead, size), strict=True))
        return counts | {"N": sum(counts.values())}, rate * size - log(size) / 2

    def tail(self) -> LongRounds | None:
        """By Stirling's formula, the chance of n tails is of the order of ``rate^n n^(-3/2)``."""
        from propp.formula.asymptotics import FIXED, LINEAR, LOG, Monomial

        p, m, lead = self.coin.p, self.rule.odds, self.rule.lead
        if p is None or p == 1:
            return None
        log_rate = m * to_ball(p * (m + 1) / m).log() + to_ball((1 - p) * (m + 1)).log()
        lines = zip((*self.faces, "N"), (m, 1, m + 1), (lead, 0, lead), strict=True)
        counts = {
            name: [Monomial(arb(slope), LINEAR), Monomial(arb(least), FIXED)] for name, slope, least in lines
        }
        return counts, [Monomial(log_rate, LINEAR), Monomial(arb(-0.5), LOG)]

    def range_from(self, statistic: Expr, start: int) -> tuple[float, float]:
        """A coin's counts follow from the length."""
        from propp.lattice.mean import bounds
        from propp.lattice.walk import Walk

        lead, stride = self.rule.lead, self.rule.odds + 1
        tails = mul(num(mpq(1, stride)), add(Var("N"), num(-lead)))
        counts = dict(zip(self.faces, (add(mul(num(stride - 1), tails), num(lead)), tails), strict=True))
        start, walk = max(start, lead), Walk((mpq(1, 2),) * 2, Overtake(1))
        return bounds(walk, substitute(statistic, counts), start + (lead - start) % stride)

    def sampler(self, faces: Sequence[str]) -> CoinSampler:
        from propp.simulation.kernels.coin import CoinSampler

        return CoinSampler(to_fraction(self._chance()), self.rule.lead, self.rule.odds)

    def law(self, horizon: int, faces: Sequence[str]) -> Law:
        p, lead = self._chance(), self.rule.lead
        lengths = range(lead, horizon + 1, self.rule.odds + 1)[: 1 if p == 1 else None]
        size = horizon * p.denominator.bit_length() * (p != 1) // 4 + 300
        require_law(len(lengths), size)
        return {
            (n - k, k, n): lead * comb(n, k) * p ** (n - k) * (1 - p) ** k / n for k, n in enumerate(lengths)
        }
