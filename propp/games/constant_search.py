"""Search small coin games for those whose mean gives a constant. The exact engine decides every match."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import expm1, log1p, nan

from gmpy2 import isqrt, mpq

from propp.base.cached import cached_property
from propp.base.numbers import to_fraction
from propp.base.stages import doing
from propp.errors import ProppError
from propp.formula.exact import evaluate
from propp.formula.printing import plain
from propp.formula.tree import MINUS_ONE, Call, Num, Var, add, mul, nodes, power
from propp.games.coin_game import Coin
from propp.games.constant_target import ConstantProduct, read_target
from propp.simulation.estimates.moments import NORMAL_QUANTILE
from propp.values.constants import parse_constant
from propp.values.value import Value, formula_of

CHANCES = tuple(sorted({mpq(a, b) for b in range(2, 11) for a in range((b + 1) // 2, b)}))
LEADS = 1, 2, 3
POLES = (1, ("H/N", "T/H", "1/(N+1)", "1/(N+2)")), (2, ("T/H",))
"""The odds, and statistics that share their constants. 1/N and 1/H are linear in H/N and T/H."""
POWERS = tuple((1, (f"({z})^T",)) for z in ("-1", "1/2", "1/3"))
"""These give square roots, and the poles give the other constants."""
DOUBLE_POLES = "H/N^2", "H/(N+1)^2", "H/(N+2)^2"
"""These give products. They are tried with the fair coin: others bring in dilogarithms."""

FEWEST_ROUNDS = 30  # below this, the normal approximation is no guide
_CATALOGUE_CHANCES = tuple(p for p in CHANCES if p.denominator <= 5 or p > mpq(7, 8))
_PLAIN_CONSTANT = re.compile(r"pi|(log|atan)\([0-9](/[0-9])?\)|sqrt\([0-9]\)")
_LEVY_MEDIAN = 1 / 0.6744897501960817**2  # of 1/Z^2, for a standard normal Z

Kind = tuple[mpq, int, Sequence[str]]
"""p, the odds and some statistics."""
Found = tuple[Coin, str, Value, str]
"""A coin, a statistic, its mean, and the name of the one constant in that."""


@dataclass(frozen=True)
class Recipe:
    """The constant is ``scale * base ** power``, and the base is ``factor * (average - offset)``.

    The average is that of the statistic. If the power is 1, the base is the constant itself.
    """

    constant: Value
    base: Value
    scale: Value
    power: int
    coin: Coin
    statistic: str
    mean: Value
    factor: Value
    offset: mpq

    @cached_property
    def variance(self) -> Value:
        return self.coin.variance(self.statistic)

    @property
    def rule(self) -> str:
        coin = self.coin
        which = "a fair coin" if coin.p == mpq(1, 2) else f"a coin that shows heads with chance {coin.p}"
        tails = "the tails" if coin.odds == 1 else f"{coin.odds} times the tails"
        return f"Toss {which} until the heads exceed {tails} by {coin.lead}, and record {self.statistic}."

    @property
    def formula(self) -> str:
        factor = formula_of(Value({name: abs(c) for name, c in self.factor.exact.items()}))
        average = Var("average")
        if float(self.factor) < 0:
            base = mul(factor, add(Num(self.offset), mul(MINUS_ONE, average)))
        else:
            base = mul(factor, add(average, Num(-self.offset)))
        return plain(mul(formula_of(self.scale), power(base, self.power)))

    @cached_property
    def rational_share(self) -> float:
        """The part of the base that the formula gives at an average of 0. The average gives the rest."""
        return -float(self.factor) * float(self.offset) / float(self.base) if self.offset else 0.0

    @property
    def carried(self) -> bool:
        """Whether the average's term is the larger of the two."""
        return self.rational_share < 1 / 2

    @property
    def spread(self) -> float:
        """The variance of the base's estimate from one round."""
        return float(self.variance) * float(self.factor) ** 2

    def estimate(self, average: float, stderr: float) -> tuple[float, float]:
        """The constant by the formula, and its standard error, which for a power is to first order."""
        scale, factor, k = float(self.scale), float(self.factor), self.power
        base = factor * (average - float(self.offset))
        if k < 0 and not base:
            return nan, nan
        return scale * base**k, abs(scale * k * base ** (k - 1) * factor) * stderr

    def _allowed(self, accuracy: float) -> float:
        """The largest error in the base, either way, that keeps the constant within ``accuracy``."""
        if self.power == 1:
            return accuracy
        relative = accuracy / abs(float(self.constant))
        sides = (abs(expm1(log1p(x) / self.power)) for x in (relative, -relative) if x > -1)
        return abs(float(self.base)) * min(1, *sides)

    @property
    def drift(self) -> Fraction:
        """The mean gain in a toss: 0 for a critical coin."""
        return to_fraction(mpq(self.coin.p) * (self.coin.odds + 1) - self.coin.odds)

    def rounds(self, accuracy: float) -> float:
        """So many put the constant within ``accuracy`` 95 times in 100, by the normal approximation."""
        return max(FEWEST_ROUNDS, self.spread * (NORMAL_QUANTILE / self._allowed(accuracy)) ** 2)

    def tosses(self, accuracy: float) -> float:
        """Their mean length in all. For a critical coin that is infinite, and this is the median."""
        climb = self.rounds(accuracy) * int(self.coin.lead)
        return climb / float(self.drift) if self.drift else _LEVY_MEDIAN * climb**2 / self.coin.odds


def _grid(chances: Iterable[mpq], groups: Iterable[tuple[int, Sequence[str]]] = POLES) -> Iterator[Kind]:
    return ((p, odds, group) for p, (odds, group) in product(chances, groups) if mpq(odds, odds + 1) <= p < 1)


def _suggested(name: str) -> Iterator[Kind]:
    """Games beyond the grid that are worth a try, from the argument of the constant."""
    for node in nodes(parse_constant(name)):
        if isinstance(node, Call):
            x = evaluate(node.args[0], {})
            if node.name != "sqrt":
                yield from _grid(sorted({1 / x, 1 / x**2, 1 / (1 + x**2), 4 * x / (1 + x) ** 2} - {*CHANCES}))
                continue
            for p, below in product((mpq(2, 3), mpq(3, 4)), (0, 1)):
                z = (1 - x / (isqrt(x.numerator) + below) ** 2) / (4 * p * (1 - p))
                yield from [(p, 1, (f"({z})^T",))] * (abs(z) <= 1)


def _games(kinds: Iterable[Kind], wanted: Callable[[str], object]) -> Iterator[Found]:
    """The games whose mean holds just one constant, and that a wanted one.

    A kind is given up once its first statistic has met none at two leads, since the constants alternate.
    """
    for p, odds, statistics in dict.fromkeys(kinds):
        met = False
        for tried, (statistic, lead) in enumerate(product(statistics, LEADS)):
            if not met and tried == (2 if len(statistics) > 1 else 1):
                break
            try:
                mean = (coin := Coin(p, lead, odds)).mean(statistic)
            except ProppError:
                continue
            if len(names := mean.exact.keys() - {"1"}) == 1 and wanted(_core(name := names.pop())):
                met = True
                yield coin, statistic, mean, name


def _core(name: str) -> str:
    """A constant without a square root in front of it."""
    return re.sub(r"^sqrt\([0-9]+\)\*", "", name)


def _recipe(target: ConstantProduct, game: Found) -> Recipe:
    """The mean's constant is the target's base, up to a rational or a square root."""
    coin, statistic, mean, name = game
    base, k = target.root()
    base = target if k == 1 else base
    scale, factor = target * base**-k, base * ConstantProduct.named(name, mean.exact[name]) ** -1
    offset = mean.exact.get("1", mpq(0))
    return Recipe(
        target.value(), base.value(), scale.value(), k, coin, statistic, mean, factor.value(), offset
    )


def _standing(recipe: Recipe) -> tuple[int, bool]:
    """No rational part is best, then a minor one. Next, a formula had better need no square root."""
    if not recipe.carried:
        return 2, False
    return int(bool(recipe.offset)), recipe.factor.exact.keys() != {"1"}


def _leaders(found: Sequence[Recipe]) -> list[Recipe]:
    """Those of the best standing. If the average carries none, those where it weighs most."""

    def rank(recipe: Recipe) -> tuple[tuple[int, bool], float]:
        return _standing(recipe), 0 if recipe.carried else -round(abs(1 / recipe.rational_share - 1), 9)

    best = min(map(rank, found))
    return [recipe for recipe in found if rank(recipe) == best]


def _ranked(found: Sequence[Recipe], accuracy: float) -> list[Recipe]:
    """By standing, then by cost. Of statistics that are linear in each other in one game, the first stays."""
    leaders = {id(recipe) for recipe in _leaders(found)}
    distinct: dict[object, Recipe] = {}
    for recipe in sorted(found, key=lambda r: (id(r) not in leaders, _standing(r))):
        distinct.setdefault((repr(recipe.coin), f"{recipe.spread:.9e}"), recipe)
    return sorted(
        distinct.values(), key=lambda r: (id(r) not in leaders, _standing(r), r.tosses(accuracy), r.spread)
    )


@doing("searching the games")
def recipes(constant: str, accuracy: float) -> list[Recipe]:
    """The games that give the constant, or what it is a power of, best first."""
    target = read_target(constant)
    base, k = target.root()
    (name,) = base.value().exact
    if len(base.powers) > 1:
        kinds: list[Kind] = [(mpq(1, 2), 1, DOUBLE_POLES)]
    else:
        kinds = [*_grid(CHANCES, POLES if base.powers else POWERS), *_suggested(name)]
    if found := [_recipe(target, game) for game in _games(kinds, lambda core: core == name)]:
        return _ranked(found, accuracy)
    reason = f"none of the small games that were searched has a mean that gives {target.value()}"
    if len(base.powers) > 1:
        reason += f": try {' and '.join(plain(atom) for atom, _ in base.powers)} separately"
    elif k != 1:
        reason += f", or {name}"
    raise ProppError(reason)


@doing("searching the games")
def catalogue(accuracy: float) -> list[Recipe]:
    """For each simple constant that a smaller grid yields, its best game there."""
    groups: dict[str, list[Recipe]] = {}
    for game in _games(_grid(_CATALOGUE_CHANCES, POLES + POWERS), _PLAIN_CONSTANT.fullmatch):
        core = _core(game[-1])
        groups.setdefault(core, []).append(_recipe(ConstantProduct.named(core), game))
    order = sorted(groups, key=lambda name: (name != "pi", name.partition("(")[0], len(name), name))
    return [_ranked(_leaders(groups[name]), accuracy)[0] for name in order]
