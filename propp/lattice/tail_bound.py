"""Proved bounds on Pr(N > n), and on what rounds that were not summed can add to a mean.

- Under ``leader`` with p_1 the largest, Chernoff's bound on each X_1 - X_j has the rate
  ``1 - (sqrt(p_1) - sqrt(p_j))^2``. With a tie none is needed, since N has no mean.
- Under ``overtake`` with some p_i > p_(i+1), the bound is ``rate^n / prod(u_i^(L-1))``. For u_i <= 1,
  ``prod(u_i^(X_i - X_(i+1)))`` stays above that product while a round goes on, and its mean changes by the
  factor ``rate`` in each roll.
- Otherwise it is 2 times the product, over each run of m equal chances p, of
  ``L^(m(m-1)/2) K_m (4pn)^(-m(m-1)/4)``.

For the last, roll a Poisson number of times with mean n. That is at most n at least half of the time, and it
makes the runs independent. In the formula of ``fair.mean``, ``|s|`` is at most ``L^(m(m-1)/2)``. Weyl's
integration formula turns the rest into a Selberg integral, which is bounded by its Laguerre limit. With
r = floor(m/2), K_m is the product over j < r of ``gamma(1 + (m mod 2) + r + j) / gamma(3/2 + j)``.
"""

from dataclasses import dataclass
from itertools import accumulate
from math import prod

from gmpy2 import mpq

from propp.base.balls import arb
from propp.base.numbers import to_ball
from propp.lattice.growth_order import Order, Size
from propp.lattice.walk import Walk
from propp.rules.dice import Leader, Overtake, ties

_RARE = mpq(1, 2**200)  # stands in for a chance of 0 where a tilt is chosen; any positive tilt is valid


@dataclass(frozen=True)
class Tail:
    """Pr(N > n) <= constant * rate^n * n^-exponent. If ``sharp``, the true chance falls no faster."""

    constant: arb
    rate: arb
    exponent: mpq
    sharp: bool = True

    def diverges(self, low: Order) -> bool:
        if not (self.sharp and low.c > 0):
            return False
        if self.exponent:
            return bool(low.b > 1 or (low.b == 1 and low.d >= self.exponent))
        return bool(low.b * self.rate > 1)

    def converges(self, high: Order) -> bool:
        return bool(high.b < 1 or (high.b == 1 and high.d < self.exponent) or high.b * self.rate < 1)

    def _beyond(self, high: Order, n: int) -> arb | None:
        """Bound the sum over m >= n of ``(high(m+1) - high(m)) Pr(N > m)``, for a rising ``high``."""
        step = (1 + arb(1) / n) ** high.d
        if self.exponent:
            gap = to_ball(self.exponent - high.d)
            return high.c * high.d * step * self.constant * arb(n) ** -gap * (1 / gap + arb(1) / n)
        ratio = high.b * self.rate * step
        return high.at(n + 1) * self.constant * self.rate**n / (1 - ratio) if ratio < 1 else None

    def most(self, high: Order, mass: arb, start: int) -> arb:
        """Bound the sum of ``high`` over any rounds of this much mass and no shorter than ``start``."""
        if (largest := high.most(start)) is not None:
            return (mass * largest).upper()
        if high.d < 0:
            high = Order(high.c * arb(start) ** high.d, 0, high.b)
        best, n = arb.pos_inf(), start
        for _ in range(1000):
            if (near := (mass * high.at(n)).upper()) >= best:
                break
            if (far := self._beyond(high, n)) is not None:
                best = min(best, (near + far).upper())
            n += 1 + n // 6
        return best

    def remainder(self, size: Size, mass: arb, start: int) -> arb:
        """Enclose the statistic's sum over any rounds of this much mass and no shorter than ``start``."""
        assert size.high is not None
        if mass.is_zero():
            return mass
        most = self.most(size.high, mass.upper(), start)
        least = size.low.least(start) * max(mass.lower(), arb(0))
        return most.union(least) * size.sign if size.sign else arb(0, most)


def _pooled(chances: list[arb]) -> list[arb]:
    """Make the chances rise, by giving neighbours that are out of order their geometric mean."""
    blocks: list[tuple[arb, int]] = []
    for p in chances:
        total, count = p.log(), 1
        while blocks and (blocks[-1][0] / blocks[-1][1]).mid() >= (total / count).mid():
            before, size = blocks.pop()
            total, count = total + before, count + size
        blocks.append((total, count))
    return [(total / count).exp() for total, count in blocks for _ in range(count)]


def _tilted_overtake(walk: Walk) -> Tail:
    """For any u_i <= 1, the product of ``u_i^(X_i - X_(i+1))`` stays large while the round goes on."""
    chances = [to_ball(p or _RARE) for p in walk.chances]
    ratios = (q / p for q, p in zip(_pooled(chances), chances, strict=True))
    u = [arb(1), *(min(x.mid(), arb(1)) for x in accumulate(ratios, arb.__mul__))]
    u[-1] = arb(1)
    rate = sum((to_ball(p) * u[i + 1] / u[i] for i, p in enumerate(walk.chances)), arb(0))
    return Tail(prod(u, start=arb(1)) ** (1 - walk.rule.lead), rate, mpq(0), all(walk.chances))


def _tilted_leader(walk: Walk) -> Tail:
    """Apply Chernoff's bound on each ``X_1 - X_j < lead``."""
    first, *others = walk.chances
    tilts = [(to_ball(p), to_ball((p or _RARE) / first).sqrt()) for p in others]
    rates = [1 + to_ball(first) * (u - 1) + p * (1 / u - 1) for p, u in tilts]
    constant = sum((u ** (1 - walk.rule.lead) for _, u in tilts), arb(0))
    return Tail(constant, max(rates, key=arb.upper), mpq(0), any(others))


def _tied(chance: mpq, faces: int, lead: int) -> arb:
    """Return the constant for one run of equal faces: a quotient of two Selberg integrals."""
    pairs, half = faces * (faces - 1) // 2, faces // 2
    gammas = (arb(1 + faces % 2 + half + j).gamma() / (arb(3) / 2 + j).gamma() for j in range(half))
    return prod(gammas, start=arb(lead) ** pairs) / to_ball(4 * chance).sqrt() ** pairs


def tail_of(walk: Walk) -> Tail:
    """Bound the chance of a long round: geometrically if there is a drift, and else by a power."""
    match walk.rule:
        case Overtake() if walk.drift:
            return _tilted_overtake(walk)
        case Leader() if walk.drift:
            return _tilted_leader(walk)
        case Overtake(lead):
            constant = prod((_tied(p, m, lead) for p, m in ties(walk.chances)), start=arb(2))
        case Leader():  # no statistic that grows has a mean here, so the constant is never needed
            constant = arb.pos_inf()
    return Tail(constant, arb(1), walk.exponent)
