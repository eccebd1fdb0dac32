"""The mean of a statistic under any rule: a finite sum where that is all, and otherwise an enclosure."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress

from gmpy2 import mpq

from propp.base.balls import arb
from propp.base.numbers import precision
from propp.base.stages import doing
from propp.errors import Declined, DivergentError, IrrationalError, LimitError, UndecidedError, UndefinedError
from propp.formula.exact import evaluator
from propp.formula.tree import Expr, variables
from propp.lattice.any_rule.ending import require_ending
from propp.lattice.any_rule.long_rounds import LongEnds
from propp.lattice.any_rule.tail import longest_round, outlasts, tail_of
from propp.lattice.any_rule.walk import RuleWalk
from propp.lattice.growth_order import Size
from propp.lattice.mean import BOUND_BITS, FAR, SweptMean, range_of
from propp.lattice.sweep import Sweep, exact_ends, longest_seen
from propp.plan.planner import first_of
from propp.rules.condition import Condition
from propp.values.enclosed import Enclosed
from propp.values.value import Value

MAX_FINITE_SUM = 2**15  # the longest round in an exact sum
_FINITE_SHARE = 5  # an exact sum may take one part in so many of the budget
_SCREEN_WORK = 10**7
_LONG_ROUND = "the chance that a round outlasts n tosses"

GeometricTail = tuple[mpq, mpq]
"""The pair (C, rho) says that Pr(N > n) <= C rho^n."""


class RuleMean(SweptMean):
    """This is the mean under any rule by which a round surely ends."""

    walk: RuleWalk
    screened = 2048

    def __init__(self, walk: RuleWalk, statistic: Expr, budget: int, given: GeometricTail | None) -> None:
        self._given, self._ends = given, LongEnds(walk, statistic)
        with precision(BOUND_BITS):
            tail = tail_of(walk, given)
        super().__init__(walk, statistic, budget, tail, sorted(walk.marks))

    def __reduce__(self) -> tuple[object, ...]:
        return RuleMean, (self.walk, self.statistic, self.budget, self._given)

    def _size(self, start: int) -> Size:
        return self._ends.size(start)

    def _diverges(self) -> bool:
        low = self.size(FAR).low
        if low.c > 0 and low.b > 1 and not self.tail.sharp and outlasts(self.walk, rate := float(1 / low.b)):
            raise DivergentError(
                f"the mean does not exist: {_LONG_ROUND} falls more slowly than {rate:.6g}^n, "
                "and the statistic outgrows that"
            )
        return self.tail.diverges(low)

    def _decay(self) -> str:
        tail, chance = self.tail, _LONG_ROUND
        if tail.exponent:
            return f"{chance} falls no faster than n^(-{tail.exponent})"
        if not tail.rate < 1:
            return f"no geometric bound is known on {chance}"
        how = "falls like" if tail.sharp else "is only known to fall as fast as"
        return f"{chance} {how} {float(tail.rate):.6g}^n"

    def _is_brisk(self) -> bool:
        return super()._is_brisk() or bool(self.tail.rate < arb(1) and not self.tail.sharp)


def _finite_part(walk: RuleWalk, statistic: Expr) -> tuple[int, mpq | None] | None:
    """Return a length past which the statistic is constant, and its value there, if rounds get there."""
    ends, longest = LongEnds(walk, statistic), longest_round(walk)
    if longest is None or longest > MAX_FINITE_SUM:
        longest = longest_seen(walk)
    reach = longest or MAX_FINITE_SUM
    if ends.constant(reach + 1) is not None:
        horizon = bisect_left(range(reach), True, key=lambda n: ends.constant(n + 1) is not None)
        return horizon, ends.constant(horizon + 1)
    return (longest, None) if longest else None


@doing("summing over the lattice")
def _finite_sum(walk: RuleWalk, statistic: Expr, horizon: int, rest: mpq | None, budget: int) -> Value:
    """Sum the statistic over the rounds up to a length. In all the others it is ``rest``."""
    faces = [name for name in (*walk.names, *sorted(walk.marks)) if name in variables(statistic)]
    value, beyond = evaluator(statistic), rest or mpq(0)
    total = beyond
    for ends in exact_ends(Sweep(walk, faces, horizon), horizon, budget):
        level = mpq(0)
        for outcome, mass in ends.outcomes():
            at = dict(zip((*faces, "N"), outcome, strict=True))
            try:
                level += (value(at) - beyond) * mass
            except UndefinedError as cause:
                point = ", ".join(f"{name} = {n}" for name, n in at.items())
                raise UndefinedError(
                    f"the statistic has a pole at an outcome that can happen: at {point}, {cause}"
                ) from None
        if level:
            total += level / ends.scale
    return Value({"1": total})


def swept_mean(
    condition: Condition,
    chances: Sequence[mpq],
    statistic: Expr,
    names: Sequence[str],
    budget: int,
    tail: GeometricTail | None = None,
) -> Value:
    """Return the mean. A round must surely end, unless the statistic is 0 in all long rounds."""
    walk = RuleWalk(condition, chances, names)
    finite = _finite_part(walk, statistic)
    if tail is None and (finite is None or finite[1]):
        require_ending(condition, chances)

    def finite_sum() -> Value:
        if finite is None:
            raise Declined("it needs a bounded rule, or a statistic that is constant in long rounds")
        try:
            return _finite_sum(walk, statistic, *finite, budget // _FINITE_SHARE)
        except (IrrationalError, LimitError) as cause:
            raise Declined(str(cause)) from None

    def lattice() -> Value:
        if tail is None and finite:
            require_ending(condition, chances)
        if walk.shortest**2 > budget:
            raise LimitError(
                "the lattice is too large: the square of the shortest round is beyond the budget"
            )
        return Enclosed(RuleMean(walk, statistic, budget, tail).begin())

    return first_of("a mean by the sweep", {"finite sum": finite_sum, "lattice": lattice}, blame="lattice")


def require_mean(
    condition: Condition,
    chances: Sequence[mpq],
    statistic: Expr,
    names: Sequence[str],
    budget: int,
    tail: GeometricTail | None = None,
) -> None:
    """Refuse a pole that is met early and a divergent mean. UndecidedError says that there may be either."""
    walk = RuleWalk(condition, chances, names)
    if not (finite := _finite_part(walk, statistic)):
        RuleMean(walk, statistic, budget, tail)
        return
    with suppress(IrrationalError, LimitError):
        _finite_sum(walk, statistic, *finite, min(budget, _SCREEN_WORK))


def bounds(
    condition: Condition, chances: Sequence[mpq], statistic: Expr, names: Sequence[str], start: int
) -> tuple[float, float]:
    """Return the range of the statistic over the rounds of this length or more."""
    walk = RuleWalk(condition, chances, names)
    start = max(start, walk.shortest)
    try:
        return range_of(LongEnds(walk, statistic).size(start), start)
    except UndecidedError:
        return -math.inf, math.inf
