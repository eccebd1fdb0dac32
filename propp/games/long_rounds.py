"""What is known of a statistic in long rounds: whether it outgrows their rarity, and what range it has."""

from gmpy2 import mpq

from propp.algebra.approximate import TIE_BITS
from propp.algebra.asymptotics import FIXED, LINEAR, LOG, SLIGHT, Expansion, Term, diverges
from propp.algebra.expression import Expr, Var, add, mul, num, substitute
from propp.balls import arb
from propp.games.coin_model import CoinModel
from propp.games.die_model import DieModel
from propp.games.model import Model
from propp.lattice.mean import bounds
from propp.lattice.tail import tail_of
from propp.lattice.walk import Walk
from propp.numbers import precision, to_ball
from propp.rules.dice import Overtake

_Tail = tuple[dict[str, Expansion], Expansion]
"""A tail has the counts in rounds of size n, and a lower bound on log(n times the chance of that size)."""


def _of_coin(model: CoinModel) -> _Tail | None:
    """By Stirling's formula, the chance of n tails is of the order of ``rate^n n^(-3/2)``."""
    p, m, lead = model.coin.p, model.rule.odds, model.rule.lead
    if p is None or p == 1:
        return None
    log_rate = m * to_ball(p * (m + 1) / m).log() + to_ball((1 - p) * (m + 1)).log()
    lines = zip((*model.faces, "N"), (m, 1, m + 1), (lead, 0, lead), strict=True)
    counts = {name: [Term(arb(slope), LINEAR), Term(arb(least), FIXED)] for name, slope, least in lines}
    return counts, [Term(log_rate, LINEAR), Term(arb(-0.5), LOG)]


def _of_die(walk: Walk) -> _Tail | None:
    """With no drift, the shares in nearly all long rounds are the chances. With one, they are not known."""
    if not (tail := tail_of(walk)).sharp:
        return None
    shares = (arb(0.5, 0.5) if walk.drift else to_ball(p) * (1 + SLIGHT) for p in walk.chances)
    counts = {name: [Term(share, LINEAR)] for name, share in zip(walk.names, shares, strict=True)}
    rarity = Term(tail.rate.log() + SLIGHT, LINEAR) if walk.drift else Term(-to_ball(tail.exponent), LOG)
    return counts | {"N": [Term(arb(1), LINEAR)]}, [rarity]


def has_no_mean(model: Model, statistic: Expr) -> bool:
    """Tell whether the mean of the absolute value is known to be infinite. False says nothing."""
    with precision(TIE_BITS):
        if isinstance(model, CoinModel):
            tail = _of_coin(model)
        else:
            tail = _of_die(model.walk) if isinstance(model, DieModel) else None
        return tail is not None and diverges(statistic, *tail)


def range_from(model: Model, statistic: Expr, start: int) -> tuple[float, float]:
    """Bound the statistic in rounds of this length or more. A coin's counts follow from the length."""
    lead = model.rule.lead
    if isinstance(model, DieModel):
        return bounds(model.walk, statistic, max(start, lead))
    assert isinstance(model, CoinModel)
    stride = model.rule.odds + 1
    tails = mul(num(mpq(1, stride)), add(Var("N"), num(-lead)))
    counts = dict(zip(model.faces, (add(mul(num(stride - 1), tails), num(lead)), tails), strict=True))
    start = max(start, lead)
    walk = Walk((mpq(1, 2),) * 2, Overtake(1))
    return bounds(walk, substitute(statistic, counts), start + (lead - start) % stride)
