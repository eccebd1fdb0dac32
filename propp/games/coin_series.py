"""The mean of a statistic of the coin, as a series in the number k of tails."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from gmpy2 import comb, mpq

from propp.algebra.evaluate import evaluate
from propp.algebra.expression import Expr, Num, Var, add, mul, num, substitute
from propp.algebra.germ import Germ, germ
from propp.algebra.parser import parse
from propp.algebra.products import doubtful
from propp.algebra.ratfun import N, RatFun
from propp.errors import Declined, LimitError, UndefinedError
from propp.games.coin_costs import Costs
from propp.numbers import quoted
from propp.proof.infinite.summation import ended_sum, infinite_sum, require_convergence
from propp.proof.problem import point
from propp.values.direct import DirectSum
from propp.values.form import Form
from propp.values.runs import Runs
from propp.values.validity import range_of_p
from propp.values.value import Value, from_form

MAX_EXACT_ODDS = 30
_MAX_SCREENED = 5000


@lru_cache(16)
def _law(p: mpq | None) -> Expr:
    return parse("1" if p == 1 else f"L/N*binomial(N,T)*P^H*({'1-P' if p is None else 1 - p})^T", [*"HTNLP"])


@dataclass(frozen=True)
class CoinSeries:
    """For a coin whose rounds all end. ``p`` is None if it is open."""

    p: mpq | None
    odds: int

    def outcome(self, lead: Expr) -> dict[str, Expr]:
        """The final counts of a round with k tails."""
        k = Var("k")
        return {"H": add(mul(num(self.odds), k), lead), "T": k, "N": add(mul(num(self.odds + 1), k), lead)}

    def summand(self, statistic: Expr, lead: Expr) -> Expr:
        """The chance of k tails, times the statistic."""
        if self.p != 1 and self.odds > MAX_EXACT_ODDS:
            raise LimitError(f"exact values are limited to odds of {MAX_EXACT_ODDS}; simulation takes any")
        return self._terms(statistic, lead)

    def _terms(self, statistic: Expr, lead: Expr) -> Expr:
        p = self.p
        values = self.outcome(lead) | {"L": lead, "P": Var("p") if p is None else Num(p)}
        return mul(substitute(_law(p), values), substitute(statistic, self.outcome(lead)))

    def value_at(self, statistic: Expr, lead: int, tails: int) -> mpq:
        at = {"H": self.odds * tails + lead, "T": tails, "N": (self.odds + 1) * tails + lead}
        try:
            return evaluate(statistic, at)
        except UndefinedError as cause:
            outcome = ", ".join(f"{name} = {quoted(count)}" for name, count in at.items())
            raise UndefinedError(
                f"the statistic has a pole at {outcome}, an outcome that can happen: {cause}"
            ) from None

    def tail(self, statistic: Expr, lead: int) -> Germ:
        """The statistic for large T, once its first values and its last pole are seen to be harmless."""
        self.value_at(statistic, lead, 0)
        if self.p == 1:
            return Germ([], 1)
        in_tails = substitute(statistic, self.outcome(num(lead)))
        try:
            tail = germ(in_tails, {"k": RatFun.of(N)})
        except UndefinedError as cause:
            raise UndefinedError(f"the statistic is undefined in all long rounds: {cause}") from None
        for tails in doubtful(in_tails, tail.start, _MAX_SCREENED):
            self.value_at(statistic, lead, tails)
        return tail

    def convergent_tail(self, statistic: Expr, lead: int) -> Germ:
        """The same, if the mean exists."""
        if (tail := self.tail(statistic, lead)).terms:
            (law,) = germ(self.summand(num(1), num(1)), point(0, N)).terms
            for term in tail.terms:
                require_convergence(term * law)
        return tail

    def form(self, statistic: Expr, lead: int) -> Form:
        if not (tail := self.tail(statistic, lead)).terms:
            return ended_sum(self.summand(statistic, num(lead)), tail.start)
        if (degree := self.costs(statistic, lead).interpolated) is not None:
            return self._interpolated(self._in_tails(statistic, lead), degree, lead)
        return infinite_sum(self.summand(statistic, num(lead)))

    def _in_tails(self, statistic: Expr, lead: int) -> Expr:
        return substitute(substitute(statistic, self.outcome(num(lead))), {"k": Var("T")})

    def _interpolated(self, polynomial: Expr, degree: int, lead: int) -> Form:
        """T is a sum of as many independent counts as the lead, so its moments are polynomials in that."""
        row, total = [self.form(polynomial, first) for first in range(1, degree + 2)], Form.of(0)
        for order in range(degree + 1):
            total += row[0] * int(comb(lead - 1, order))
            row = [b - a for a, b in pairwise(row)]
        return total

    def valid(self, statistic: Expr, lead: int) -> str | None:
        """For an open p, where the series converges."""
        if self.p is not None:
            return None
        return range_of_p(self.summand(self._in_tails(statistic, lead), num(1)), self.odds).replace("`", "")

    def value(self, statistic: Expr, lead: int) -> Value:
        return from_form(self.form(statistic, lead), self.valid(statistic, lead))

    def direct(self, statistic: Expr, lead: int) -> DirectSum | None:
        """The series for digits alone, if it plainly has no pole and converges."""
        if self.p is None or self.p == 1:
            return None
        try:
            direct = DirectSum(self._terms(statistic, num(lead)))
        except Declined:
            return None
        for tails in range(direct.start - 1, -1, -1):
            self.value_at(statistic, lead, tails)
        return direct

    def runs(self, statistic: Expr, lead: Expr) -> Runs | None:
        """For the digits of many rows, whose index is n."""
        return None if self.p is None or self.p == 1 else Runs(self._terms(statistic, lead))

    def costs(self, statistic: Expr, lead: int) -> Costs:
        return Costs(substitute(statistic, self.outcome(num(lead))), self.p or mpq(1), self.odds, lead)
