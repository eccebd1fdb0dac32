"""The law of a coin's final counts as sums, and the mean of a statistic as those sums with it put in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from gmpy2 import comb, mpq

from propp.base.numbers import quoted
from propp.errors import Declined, LimitError, UndefinedError
from propp.formula.exact import evaluate
from propp.formula.tree import ONE, Expr, Num, Var, add, mul, num, substitute
from propp.hyperterm.gamma_product import doubtful
from propp.hyperterm.germ import Germ, germ
from propp.poly.ratfun import N, RatFun
from propp.rules.coin import Ahead
from propp.series.quadrature.direct_sum import DirectSum
from propp.summation.infinite.evaluate import ended_sum, infinite_sum, require_convergence
from propp.summation.sum import AXIS, Sum, point
from propp.syntax.parser import parse
from propp.values.closed_form import Form
from propp.values.range_of_p import range_of_p
from propp.values.value import Value, from_form

MAX_EXACT_ODDS = 30
_MAX_SCREENED = 5000


@lru_cache(16)
def _chance(p: mpq | None) -> Expr:
    """The chance of T tails at the lead L, by the ballot theorem."""
    return parse("1" if p == 1 else f"L/N*binomial(N,T)*P^H*({'1-P' if p is None else 1 - p})^T", [*"HTNLP"])


@dataclass(frozen=True)
class CoinLaw:
    """The law of the final counts of a coin whose rounds all end. ``p`` is None if it is open."""

    p: mpq | None
    rule: Ahead

    def having(self, **settings: int) -> "CoinLaw":
        return CoinLaw(self.p, replace(self.rule, **settings))

    def counts(self, lead: Expr | None = None) -> dict[str, Expr]:
        """Return the final counts of a round with k tails. A formula may stand for the rule's lead."""
        k, odds, lead = Var("k"), self.rule.odds, lead or num(self.rule.lead)
        return {"H": add(mul(num(odds), k), lead), "T": k, "N": add(mul(num(odds + 1), k), lead)}

    def sums(self, statistic: Expr = ONE, settings: Mapping[str, Expr] | None = None) -> list[Sum]:
        """Return sums whose total is the mean of the statistic. Formulas in n may stand for the settings."""
        lead = (settings or {}).get("lead", num(self.rule.lead))
        counts = self.counts(lead)
        chance = substitute(
            _chance(self.p), counts | {"L": lead, "P": Var("p") if self.p is None else Num(self.p)}
        )
        return [Sum(mul(chance, substitute(statistic, counts)), AXIS, AXIS if self.p == 1 else None)]

    def summand(self, statistic: Expr = ONE) -> Expr:
        """Return the chance of k tails, times the statistic."""
        return Sum.total_of(self.sums(statistic)).summand

    def require_exact(self) -> None:
        if self.p != 1 and self.rule.odds > MAX_EXACT_ODDS:
            raise LimitError(f"exact values are limited to odds of {MAX_EXACT_ODDS}; simulation takes any")

    def value_at(self, statistic: Expr, tails: int) -> mpq:
        """Return the statistic in a round with so many tails."""
        at = {name: evaluate(count, {"k": tails}) for name, count in self.counts().items()}
        try:
            return evaluate(statistic, at)
        except UndefinedError as cause:
            outcome = ", ".join(f"{name} = {quoted(count)}" for name, count in at.items())
            raise UndefinedError(
                f"the statistic has a pole at {outcome}, an outcome that can happen: {cause}"
            ) from None

    def tail(self, statistic: Expr) -> Germ:
        """Return the statistic for large T, once its first values and its last pole prove harmless."""
        self.value_at(statistic, 0)
        if self.p == 1:
            return Germ([], 1)
        in_tails = substitute(statistic, self.counts())
        try:
            tail = germ(in_tails, {"k": RatFun.of(N)})
        except UndefinedError as cause:
            raise UndefinedError(f"the statistic is undefined in all long rounds: {cause}") from None
        for tails in doubtful(in_tails, tail.start, _MAX_SCREENED):
            self.value_at(statistic, tails)
        return tail

    def convergent_tail(self, statistic: Expr) -> Germ:
        """Return the same as ``tail``, if the mean exists."""
        if (tail := self.tail(statistic)).terms:
            self.require_exact()
            (law,) = germ(self.having(lead=1).summand(), point(0, N)).terms
            for term in tail.terms:
                require_convergence(term * law)
        return tail

    def reduced(self, statistic: Expr) -> Form:
        """Return the mean by Abramov and Petkovsek's reduction, or by adding the terms if they end."""
        tail = self.tail(statistic)
        self.require_exact()
        return (
            infinite_sum(self.summand(statistic))
            if tail.terms
            else ended_sum(self.summand(statistic), tail.start)
        )

    def interpolated(self, statistic: Expr, degree: int) -> Form:
        """Return the mean of a polynomial of at most this degree, from its means at the first leads.

        T is a sum of as many independent counts as the lead, so its moments are polynomials in the lead.
        """
        self.tail(statistic)
        polynomial, total = self._in_tails(statistic), Form.of(0)
        row = [self.having(lead=lead).reduced(polynomial) for lead in range(1, degree + 2)]
        for order in range(degree + 1):
            total += row[0] * int(comb(self.rule.lead - 1, order))
            row = [b - a for a, b in pairwise(row)]
        return total

    def _in_tails(self, statistic: Expr) -> Expr:
        return substitute(substitute(statistic, self.counts()), {"k": Var("T")})

    def value(self, statistic: Expr, form: Form) -> Value:
        """Return the form of the statistic's mean as a value. For an open p, it says where that converges."""
        if self.p is not None:
            return from_form(form, None)
        summand = self.having(lead=1).summand(self._in_tails(statistic))
        return from_form(form, range_of_p(summand, self.rule.odds).replace("`", ""))

    def direct(self, statistic: Expr) -> DirectSum | None:
        """Return the series for digits alone, if it plainly has no pole and converges."""
        if self.p is None or self.p == 1:
            return None
        try:
            direct = DirectSum(self.summand(statistic))
        except Declined:
            return None
        for tails in range(direct.start - 1, -1, -1):
            self.value_at(statistic, tails)
        return direct
