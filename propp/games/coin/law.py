"""The law of a coin's final counts as sums, and the mean of a statistic as those sums with it put in."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from math import inf
from typing import Any

from gmpy2 import comb, mpq

from propp.base.cached import cached_property
from propp.base.numbers import quoted, to_fmpq
from propp.errors import Declined, DivergentError, LimitError, NotHypergeometricError, UndefinedError
from propp.formula.exact import evaluate
from propp.formula.tree import ONE, Expr, Var, add, mul, num, substitute
from propp.games.coin.branches import Branch, branches, counted, joined
from propp.hyperterm.conditions import without_conditions
from propp.hyperterm.gamma_product import doubtful
from propp.hyperterm.germ import Germ, germ
from propp.poly.ratfun import N, RatFun
from propp.rules.coin import Ahead, CoinRule, FirstTo
from propp.series.quadrature.direct_sum import DirectSum
from propp.summation.infinite.evaluate import ended_sum, infinite_sum, require_convergence
from propp.summation.sum import Sum, point
from propp.tables.finite_sums import summing_work
from propp.values.closed_form import Form
from propp.values.range_of_p import EVERY_P, mirror_image, range_of_p
from propp.values.value import Value, from_form

MAX_EXACT_ODDS = 30
_MAX_SCREENED = 5000
_MAX_LENGTH, _MAX_OPEN_LENGTH = 10**7, 1000


@dataclass(frozen=True)
class CoinLaw:
    """The law of the final counts of a coin. ``p`` is None if it is open. Its means need rounds that end.

    Unless the rule bounds the length of a round, the law has one branch, and a mean is a series.
    """

    p: mpq | None
    rule: CoinRule

    def having(self, **settings: Any) -> "CoinLaw":
        return CoinLaw(self.p, replace(self.rule, **settings))

    @property
    def bounded(self) -> bool:
        return self.rule.cap is not None or isinstance(self.rule, FirstTo)

    @property
    def line(self) -> Ahead | None:
        """This is the rule, if it has a lead and no cap."""
        return self.rule if isinstance(self.rule, Ahead) and not self.bounded else None

    @property
    def is_series(self) -> bool:
        """This tells whether the law has infinitely many outcomes."""
        return not self.bounded and self.p not in (0, 1)

    @property
    def is_turned(self) -> bool:
        """This tells whether the p of its sums is the chance of tails: forms are found for p near 1."""
        return self.p is None and bool(self.line and self.line.mirrored)

    @cached_property
    def branches(self) -> list[Branch]:
        return self._branches({})

    def _branches(self, settings: Mapping[str, Expr]) -> list[Branch]:
        return branches(self.rule, self.p, settings)

    def _chance(self, branch: Branch) -> Expr:
        if self.is_turned:
            branch = replace(branch, counts={"H": branch.counts["T"], "T": branch.counts["H"]})
        return branch.chance(self.p)

    def in_k(self, statistic: Expr) -> Expr:
        """Return the statistic along the first branch, with guards for its conditions."""
        return without_conditions(substitute(statistic, self.branches[0].counts))

    def summand(self, statistic: Expr = ONE) -> Expr:
        """Return the terms of the series: a chance, times the statistic."""
        return mul(self._chance(self.branches[0]), self.in_k(statistic))

    def total(self, statistic: Expr, settings: Mapping[str, Expr]) -> tuple[Sum, int]:
        """Return the mean as one sum, and the n from which it is that. The settings are formulas in n."""
        parts = self._branches(settings)
        return joined(parts, [mul(self._chance(x), substitute(statistic, x.counts)) for x in parts])

    def outcomes(self, horizon: int) -> Iterator[tuple[Branch, range]]:
        """Yield the branches, each with the k of its rounds that are no longer than the horizon."""
        for branch in self.branches:
            short = add(num(horizon), mul(num(-1), branch.counts["N"]))
            cut = replace(branch, bounds=(*branch.bounds, short))
            yield from ((x, x.span()) for x in (counted(cut, self.rule) if cut.span() else ()))

    def require_exact(self) -> None:
        if self.is_series and self.line and self.line.odds > MAX_EXACT_ODDS:
            raise LimitError(f"exact values are limited to odds of {MAX_EXACT_ODDS}; simulation takes any")

    def value_at(self, statistic: Expr, k: int, branch: int = 0) -> mpq:
        """Return the statistic at one outcome."""
        at = {name: evaluate(count, {"k": k}) for name, count in self.branches[branch].counts.items()}
        try:
            return evaluate(statistic, at)
        except UndefinedError as cause:
            outcome = ", ".join(f"{name} = {quoted(count)}" for name, count in at.items())
            raise UndefinedError(
                f"the statistic has a pole at {outcome}, an outcome that can happen: {cause}"
            ) from None

    def screen(self, statistic: Expr) -> None:
        """Name a pole of the statistic that lies near an end of a branch of a bounded law."""
        for i, branch in enumerate(self.branches):
            span = branch.span()
            for k in chain(span[:_MAX_SCREENED], span[_MAX_SCREENED:][-_MAX_SCREENED:]):
                self.value_at(statistic, k, i)

    def _finite_mean(self, statistic: Expr) -> Form:
        parts = []
        for branch in (x for whole in self.branches if whole.span() for x in counted(whole, self.rule)):
            in_k = substitute(statistic, branch.counts)
            with suppress(*[NotHypergeometricError] * (self.p is not None)):  # single terms need no guards
                in_k = without_conditions(in_k)
            parts.append(part := Sum(mul(self._chance(branch), in_k), *branch.limits()))
            most = _MAX_OPEN_LENGTH if self.p is None else _MAX_LENGTH if self.p % 1 else inf
            if evaluate(branch.counts["N"], {"k": branch.span()[-1]}) > most:
                chance = " with an open p" * (self.p is None)
                raise LimitError(f"a finite sum{chance} is limited to rounds of {most} tosses")
            if self.p is not None:
                summing_work(part, range(1))
        try:
            return Form.of(RatFun.sum(part.total(0) for part in parts))
        except UndefinedError:
            self.screen(statistic)
            raise

    def tail(self, statistic: Expr) -> Germ:
        """Return the statistic for large k, once its first values and its last pole prove harmless."""
        self.value_at(statistic, 0)
        if not self.is_series:
            return Germ([], 1)
        in_k = self.in_k(statistic)
        try:
            tail = germ(in_k, {"k": RatFun.of(N)})
        except UndefinedError as cause:
            raise UndefinedError(f"the statistic is undefined in all long rounds: {cause}") from None
        for k in doubtful(in_k, tail.start, _MAX_SCREENED):
            self.value_at(statistic, k)
        return tail

    @property
    def _least(self) -> "CoinLaw":
        """This is the law at the lead 1, whose terms fall at the same rate."""
        return self.having(lead=1) if self.line else self

    def convergent_tail(self, statistic: Expr) -> Germ:
        """Return the same as ``tail``, if the mean exists."""
        if (tail := self.tail(statistic)).terms:
            self.require_exact()
            (law,) = germ(self._least.summand(), point(0, N)).terms
            try:
                for term in tail.terms:
                    require_convergence(term * law)
            except DivergentError as cause:
                face = "heads" if self.line and self.line.mirrored else "tails"
                raise DivergentError(str(cause).replace("tails", face)) from None
        return tail

    def reduced(self, statistic: Expr) -> Form:
        """Return the mean by Abramov and Petkovsek's reduction, or by adding the terms if they end."""
        if self.bounded:
            return self._finite_mean(statistic)
        if not self.is_series:
            return Form.of(to_fmpq(self.value_at(statistic, 0)))
        tail = (self.convergent_tail if self.line and self.line.mirrored else self.tail)(statistic)
        self.require_exact()
        return (
            infinite_sum(self.summand(statistic))
            if tail.terms
            else ended_sum(self.summand(statistic), tail.start)
        )

    def interpolated(self, statistic: Expr, degree: int, lead: int) -> Form:
        """Return the mean of a polynomial of at most this degree, from its means at the first leads.

        k is a sum of as many independent counts as the lead, so its moments are polynomials in the lead.
        """
        self.tail(statistic)
        polynomial, total = self._in_one_count(statistic), Form.of(0)
        row = [self.having(lead=small).reduced(polynomial) for small in range(1, degree + 2)]
        for order in range(degree + 1):
            total += row[0] * int(comb(lead - 1, order))
            row = [b - a for a, b in pairwise(row)]
        return total

    def _in_one_count(self, statistic: Expr) -> Expr:
        return substitute(self.in_k(statistic), {"k": Var("H" if self.line and self.line.mirrored else "T")})

    def value(self, statistic: Expr, form: Form) -> Value:
        """Return the form of the statistic's mean as a value. For an open p, it says where that converges."""
        if self.p is not None or not self.line:
            return from_form(form, EVERY_P if self.p is None else None)
        summand = self._least.summand(self._in_one_count(statistic))
        valid = range_of_p(summand, self.line.odds, mirrored=self.is_turned).replace("`", "")
        return from_form(mirror_image(form) if self.is_turned else form, valid)

    def direct(self, statistic: Expr) -> DirectSum | None:
        """Return the series for digits alone, if it plainly has no pole and converges."""
        if self.p is None or not self.is_series:
            return None
        try:
            direct = DirectSum(self.summand(statistic))
        except Declined:
            return None
        for k in range(direct.start - 1, -1, -1):
            self.value_at(statistic, k)
        return direct
