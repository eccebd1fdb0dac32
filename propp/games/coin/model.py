"""The coin: toss until ``H - odds*T`` first equals the lead."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from math import inf, log
from typing import TYPE_CHECKING, Any

from flint import fmpq_poly
from gmpy2 import mpq

from propp.base.balls import arb, guarded
from propp.base.numbers import precision, quoted, to_ball, to_fmpq, to_fraction
from propp.base.rounding import round_ball
from propp.errors import DivergentError, InputError, LimitError
from propp.formula.exact import evaluate, evaluator
from propp.formula.printing import plain
from propp.formula.tree import ONE, Expr, Var, add, mul, num, power, substitute, variables
from propp.games.coin.branches import is_plain
from propp.games.coin.law import CoinLaw
from propp.games.coin.means import CoinRows, described, exact_mean
from propp.games.model import Law, LongRounds, Model, Singly, require_law
from propp.games.question import Question
from propp.rules.coin import Ahead, CoinRule, Tie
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


def _endless(p: mpq | None, rule: CoinRule, lead: int | str) -> str:
    """Return why a round may never end, or nothing if it surely does."""
    if isinstance(rule, Tie) and rule.cap is None and p != mpq(1, 2):
        chance = "1 - abs(2*p - 1)" if p is None else 1 - abs(2 * p - 1)
        return f"a tie is sure only at p = 1/2, so the game may never end: it ends with probability {chance}"
    if p is None or not isinstance(rule, Ahead) or rule.cap is not None:
        return ""
    gain, critical = 1 - p if rule.mirrored else p, mpq(rule.odds, rule.odds + 1)
    if gain and gain >= critical:
        return ""
    if not rule.odds:
        return f"at p = {p} no toss shows {'tails' if p else 'heads'}, so the game ends with probability 0"
    if not gain:
        hint = ""
    elif rule.odds == 1:
        hint = "; for the value given that it ends, use --given-it-ends or given_it_ends=True"
    else:
        hint = "; the value given that it ends is available for odds 1 only"
    side = f"above the critical {1 - critical}" if rule.mirrored else f"below the critical {critical}"
    chance = _chance_of_ending(gain, rule.odds, lead)
    if rule.mirrored:
        chance = chance.replace("p + (1-p)", "1-p + p")
    return f"p = {quoted(p)} is {side}, so the game may never end: it ends with probability {chance}{hint}"


def checked_p(p: mpq) -> mpq:
    if not 0 <= p <= 1:
        raise InputError(f"p must lie between 0 and 1, not {quoted(p)}")
    if p.denominator.num_digits() > MAX_P_DIGITS:
        raise LimitError(f"p has more digits than the limit of {MAX_P_DIGITS}")
    return p


def _effective(p: mpq, rule: CoinRule, given_it_ends: bool) -> mpq:
    """Return the chance of heads in a game with the same finished rounds, and no others if that is asked."""
    if given_it_ends and isinstance(rule, Ahead) and rule.odds == 1 and rule.cap is None and 0 < p < 1:
        return (min if rule.mirrored else max)(p, 1 - p)
    return p


class CoinModel(Model):
    """A coin whose ``p`` is None if it is open. The refusal of an endless game names the lead ``shown``.

    An endless game has a law but no means. A plain lead is refused at once, unless ``lenient``.
    """

    faces: tuple[str, ...] = ("H", "T")
    settings: tuple[str, ...] = ("lead", "odds")

    def __init__(
        self,
        p: mpq | None,
        rule: CoinRule,
        given_it_ends: bool = False,
        shown: int | str = 1,
        *,
        lenient: bool = False,
    ) -> None:
        self._given, self._lenient = (p, given_it_ends, shown), lenient or not is_plain(rule)
        self.coin = CoinLaw(None if p is None else _effective(checked_p(p), rule, given_it_ends), rule)
        if not self._lenient:
            self.require_ending(shown)

    def require_ending(self, lead: int | str | None = None) -> None:
        """Raise DivergentError, with the chance that a round ends, unless it surely does."""
        if reason := _endless(self.coin.p, self.rule, lead or getattr(self.rule, "lead", 1)):
            raise DivergentError(reason)

    @property
    def rule(self) -> CoinRule:
        return self.coin.rule

    @property
    def _ahead(self) -> Ahead:
        if not (self.coin.line and is_plain(self.rule)):
            raise InputError("this model tosses a coin only until a plain lead")
        self.require_ending()
        return self.coin.line

    def having(self, **settings: int) -> Model:
        p, given_it_ends, shown = self._given
        return type(self)(p, self.coin.having(**settings).rule, given_it_ends, shown, lenient=self._lenient)

    def least(self) -> dict[str, int]:
        if self.coin.bounded:
            return super().least()
        line = self.coin.line
        return super().least() | dict.fromkeys([self.faces[line.mirrored]] if line else self.faces, 1)

    def kept(self, wanted: Collection[str]) -> tuple[str, ...]:
        """The length of a round gives both its counts only if the law has one branch."""
        return tuple(face for face in self.faces if face in wanted or not self.coin.bounded)

    def _in_tosses(self, statistic: Expr) -> Expr:
        """Return the statistic in H and T, whatever the faces are called."""
        names = {face: Var(name) for face, name in zip(self.faces, "HT", strict=True) if face != name}
        return substitute(statistic, names) if names else statistic

    def require_mean(self, statistic: Expr) -> None:
        self.require_ending()
        statistic = self._in_tosses(statistic)
        if self.coin.bounded:
            self.coin.screen(statistic)
        elif not self.coin.direct(statistic):
            self.coin.convergent_tail(statistic)

    def mean(self, statistic: Expr) -> Value:
        """A closed form that is slow or past a limit waits until it is wanted. The series gives digits."""
        self.require_ending()
        statistic = self._in_tosses(statistic)
        if not variables(statistic) or self.coin.bounded:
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
            self.require_ending(plain(question.settings["lead"]) if "lead" in question.settings else None)
            return CoinRows(self.coin, replace(question, statistic=self._in_tosses(question.statistic)))
        rows = Singly(self, question)
        rows.problem = {"over": question.over, **described(self.coin, question)}
        return rows

    def _chance(self) -> mpq:
        if self.coin.p is None:
            raise InputError("a coin cannot be tossed until p has a value")
        return self.coin.p

    def long_round(self, size: int) -> tuple[dict[str, int], float]:
        m, p = self._ahead.odds, self._chance()
        rate = m * log(p * (m + 1) / m) + log((1 - p) * (m + 1)) if p < 1 else -inf
        counts = dict(zip(self.faces, (m * size + self._ahead.lead, size), strict=True))
        return counts | {"N": sum(counts.values())}, rate * size - log(size) / 2

    def tail(self) -> LongRounds | None:
        """By Stirling's formula, the chance of n tails is of the order of ``rate^n n^(-3/2)``."""
        from propp.formula.asymptotics import FIXED, LINEAR, LOG, Monomial

        p, m, lead = self.coin.p, self._ahead.odds, self._ahead.lead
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

        lead, stride = self._ahead.lead, self._ahead.odds + 1
        tails = mul(num(mpq(1, stride)), add(Var("N"), num(-lead)))
        counts = dict(zip(self.faces, (add(mul(num(stride - 1), tails), num(lead)), tails), strict=True))
        start, walk = max(start, lead), Walk((mpq(1, 2),) * 2, Overtake(1))
        return bounds(walk, substitute(statistic, counts), start + (lead - start) % stride)

    def sampler(self, faces: Sequence[str]) -> CoinSampler:
        from propp.simulation.kernels.coin import CoinSampler

        return CoinSampler(to_fraction(self._chance()), self._ahead.lead, self._ahead.odds)

    def law(self, horizon: int, faces: Sequence[str]) -> Law:
        p, parts = self._chance(), list(self.coin.outcomes(horizon))
        longest = max((evaluate(x.counts["N"], {"k": span[-1]}) for x, span in parts), default=0)
        size = int(longest) * p.denominator.bit_length() * (0 < p < 1) // 4 + 300
        require_law(sum(span.stop - span.start for _, span in parts), size)
        names, law = [*("HT"[self.faces.index(face)] for face in faces), "N"], Law()
        for branch, span in parts:
            ways, counts = evaluator(branch.ways or ONE), [evaluator(branch.counts[name]) for name in "HTN"]
            for k in span:
                at = {name: int(count({"k": k})) for name, count in zip("HTN", counts, strict=True)}
                key = tuple(at[name] for name in names)
                chance = ways({"k": k}) * p ** at["H"] * (1 - p) ** at["T"] if 0 < p < 1 else mpq(1)
                law[key] = law[key] + chance if key in law else chance
        return dict(sorted(law.items(), key=lambda item: (item[0][-1], item[0])))
