"""Search small coin games for those whose mean gives a constant. The exact engine decides every match."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, product
from math import ceil, expm1, inf, log1p, nan

from gmpy2 import isqrt, mpq

from propp.base.cached import cached_property
from propp.base.numbers import Number, quoted, rational, to_mpq, whole
from propp.base.stages import doing
from propp.errors import InputError, ProppError
from propp.formula.exact import evaluate
from propp.formula.printing import plain
from propp.formula.tree import MINUS_ONE, Call, Expr, Num, Pow, Var, add, mul, nodes, power, substitute
from propp.games.coin_game import Coin
from propp.games.constant_target import ConstantProduct, read_target
from propp.simulation.estimates.moments import NORMAL_QUANTILE
from propp.summation.infinite.known_series import CLASSICAL
from propp.syntax.parser import parse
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
FIRST_HEAD = "H = 1"
OTHER_RULES = (
    (FIRST_HEAD, "1/N"),
    (FIRST_HEAD, "(-1)^T/(2*T+1)"),
    ("H = 2", "1/N"),
    ("abs(H-T) = 2", "1/N"),
)
"""These rules, each with a statistic, end soon for any coin. They give logarithms and arc tangents."""

FEWEST_ROUNDS = 30  # below this, the normal approximation is no guide
_CATALOGUE_CHANCES = tuple(p for p in CHANCES if p.denominator <= 5 or p > mpq(7, 8))
_PLAIN_CONSTANT = re.compile(r"pi|(log|atan)\([0-9](/[0-9])?\)|sqrt\([0-9]\)")
_BY_SERIES = "exp(1)", "zeta(3)", "Catalan", "1/pi"
_LEVY_MEDIAN = 1 / 0.6744897501960817**2  # of 1/Z^2, for a standard normal Z

Kind = tuple[mpq, int, Sequence[str]]
"""p, the odds and some statistics."""
Found = tuple[Coin, str, Value, str]
"""A coin, a statistic, its mean, and the name of the one constant in that."""


@dataclass(frozen=True, repr=False)
class Recipe:
    """The constant is ``scale * base ** power``, and the base is ``factor * (average - offset)``.

    The average is that of the statistic. If the power is 1, the base is the constant itself, and the
    estimate is unbiased.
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

    def __repr__(self) -> str:
        return f"<Recipe: {self.rule} Then {self.constant} = {self.formula}.>"

    @cached_property
    def variance(self) -> Value:
        return self.coin.variance(self.statistic)

    @property
    def tossing(self) -> str:
        """This is the rule in words, without what to record."""
        coin = self.coin
        which = "a fair coin" if coin.p == mpq(1, 2) else f"a coin that shows heads with chance {coin.p}"
        if coin.until:
            return f"Toss {which} until {'the first head' if coin.until == FIRST_HEAD else coin.until}"
        tails = "the tails" if coin.odds == 1 else f"{coin.odds} times the tails"
        return f"Toss {which} until the heads exceed {tails} by {coin.lead}"

    @property
    def rule(self) -> str:
        return f"{self.tossing}, and record {self.statistic}."

    @property
    def formula(self) -> str:
        return plain(self.expression)

    @property
    def expression(self) -> Expr:
        """This is the formula as a tree, in the variable ``average``."""
        factor = formula_of(Value({name: abs(c) for name, c in self.factor.exact.items()}))
        average = Var("average")
        if float(self.factor) < 0:
            base = mul(factor, add(Num(self.offset), mul(MINUS_ONE, average)))
        else:
            base = mul(factor, add(average, Num(-self.offset)))
        return mul(formula_of(self.scale), power(base, self.power))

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

    @cached_property
    def length(self) -> float:
        """This is the mean number of tosses in a round, which for a critical coin is infinite."""
        if self.coin.until:
            return float(self.coin.mean("N"))
        drift = mpq(self.coin.p) * (self.coin.odds + 1) - self.coin.odds
        return float(int(self.coin.lead) / drift) if drift else inf

    def rounds(self, accuracy: float) -> float:
        """So many put the constant within ``accuracy`` 95 times in 100, by the normal approximation."""
        return max(FEWEST_ROUNDS, self.spread * (NORMAL_QUANTILE / self._allowed(accuracy)) ** 2)

    def tosses(self, accuracy: float) -> float:
        """Their mean length in all. For a critical coin that is infinite, and this is the median."""
        if self.length < inf:
            return self.rounds(accuracy) * self.length
        return _LEVY_MEDIAN * (self.rounds(accuracy) * int(self.coin.lead)) ** 2 / self.coin.odds


def _grid(chances: Iterable[mpq], groups: Iterable[tuple[int, Sequence[str]]] = POLES) -> Iterator[Kind]:
    return ((p, odds, group) for p, (odds, group) in product(chances, groups) if mpq(odds, odds + 1) <= p < 1)


def _suggested(name: str) -> Iterator[Kind]:
    """Games beyond the grid that are worth a try, from the argument of the constant."""
    for node in nodes(parse_constant(name)):
        if isinstance(node, Call) and node.name in ("log", "atan", "sqrt"):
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
            for game in _matching([(Coin(p, lead, odds), statistic)], wanted):
                met = True
                yield game


def _matching(games: Iterable[tuple[Coin, str]], wanted: Callable[[str], object]) -> Iterator[Found]:
    """Yield those games whose exact mean holds just one constant, and that a wanted one."""
    for coin, statistic in games:
        try:
            mean = coin.mean(statistic)
            names = (mean.exact or {}).keys() - {"1"}
        except ProppError:
            continue
        if len(names) == 1 and wanted(_core(name := names.pop())):
            yield coin, statistic, mean, name


def _under_other_rules(chances: Iterable[mpq]) -> Iterator[tuple[Coin, str]]:
    for p, (rule, statistic) in product(sorted({p for p in chances if 0 < p < 1}), OTHER_RULES):
        yield Coin(p, until=rule), statistic


def _series_game(term: Expr, x: mpq, start: int, p: mpq) -> tuple[Coin, str]:
    """Return the game that records a term of ``sum(term * x^n)``, over the chance of stopping at it.

    The variance is finite if the quotient of terms tends to a z with ``z^2 < 1 - p``.
    """
    index, ratio = Var("N" if start else "T"), x / (1 - p)
    scale = (1 - p) ** start / p
    if ratio == scale and not start:
        weight: Expr = Pow(Num(ratio), Var("N"))
    else:
        weight = mul(Num(scale), Pow(Num(ratio), index)) if ratio != 1 else Num(scale)
    return Coin(p, until=FIRST_HEAD), plain(mul(weight, substitute(term, {"n": index})))


def _from_series(name: str) -> Iterator[tuple[Coin, str]]:
    """Yield the games that the known series of this constant make."""
    for series in CLASSICAL:
        if series.constant == name:
            term = mul(Num(1 / to_mpq(series.coefficient)), parse(series.summand, ["n"]))
            yield _series_game(term, to_mpq(series.x), series.start, mpq(1, 2))
    match parse_constant(name):
        case Call("exp", (argument,)):
            x = evaluate(argument, {})  # the largest terms lie near n = |x|, and rounds must get there
            yield _series_game(parse("1/n!", ["n"]), x, 0, mpq(1, 1 + ceil(abs(x))))
    if name == "1/pi":
        yield Coin(), "binomial(2*T,T)/4^T"  # Wallis's product


def _candidates(base: ConstantProduct, name: str) -> Iterator[Found]:
    """Yield the games whose mean holds the named constant, which is the base without its factor."""
    wanted = name.__eq__
    if series := list(_from_series(name)):
        return _matching(series, wanted)
    if len(base.powers) > 1:
        return _games([(mpq(1, 2), 1, DOUBLE_POLES)], wanted)
    if not base.powers:
        return _games([*_grid(CHANCES, POWERS), *_suggested(name)], wanted)
    chances = [mpq(1, 2), mpq(2, 3)]
    match base.powers[0][0]:
        case Call("log", (argument,)):
            chances += [1 / evaluate(argument, {})]
        case Call("atan", (argument,)):
            chances += [1 - evaluate(argument, {}) ** 2]
    leads = _games([*_grid(CHANCES), *_suggested(name)], wanted)
    return chain(leads, _matching(_under_other_rules(chances), wanted))


def _core(name: str) -> str:
    """A constant without a square root in front of it."""
    return re.sub(r"^sqrt\([0-9]+\)\*", "", name)


def _recipe(target: ConstantProduct, game: Found) -> Recipe:
    """The mean's constant is the target or its base, up to a rational or a square root."""
    coin, statistic, mean, name = game
    base, k = (target, 1) if ConstantProduct.named(name).powers == target.powers else target.root()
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
    """The games that give the constant, or what it is a power of, best first. Unbiased ones lead."""
    target = read_target(constant)
    base, k = target.root()
    (name,) = base.value().exact
    (whole_name,) = ConstantProduct(mpq(1), target.powers).value().exact
    unbiased = _matching(_from_series(whole_name), whole_name.__eq__) if k != 1 else ()
    groups = ([_recipe(target, game) for game in games] for games in (unbiased, _candidates(base, name)))
    if found := [recipe for group in groups if group for recipe in _ranked(group, accuracy)]:
        return found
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
    simple = _PLAIN_CONSTANT.fullmatch
    series = (game for name in _BY_SERIES for game in _matching(_from_series(name), name.__eq__))
    others = _matching(_under_other_rules(mpq(1, k) for k in range(2, 8)), simple)
    for game in chain(_games(_grid(_CATALOGUE_CHANCES, POLES + POWERS), simple), others, series):
        core = _core(game[-1])
        groups.setdefault(core, []).append(_recipe(ConstantProduct.named(core), game))
    order = sorted(
        groups, key=lambda name: (name != "pi", name in _BY_SERIES, name.partition("(")[0], len(name), name)
    )
    return [_ranked(_leaders(groups[name]), accuracy)[0] for name in order]


def read_accuracy(accuracy: Number) -> float:
    error = accuracy if isinstance(accuracy, float) else rational(accuracy, "the accuracy")
    if not 1e-30 <= error <= 1:
        raise InputError("the accuracy must lie between 1e-30 and 1")
    return float(error)


def constants(constant: str | None = None, *, accuracy: Number = "0.001", top: Number = 5) -> list[Recipe]:
    """Return the ``top`` games whose average gives the constant, best first; without one, a catalogue.

    Games of equal standing are ranked by the tosses that they need to come within ``accuracy``.

    >>> constants("e")[0]
    <Recipe: Toss a fair coin until the first head, and record 2^N/factorial(T). Then exp(1) = average.>
    """
    error, count = read_accuracy(accuracy), whole(top, "top", 1)
    if constant is None:
        return catalogue(error)
    if not isinstance(constant, str):
        raise InputError(f"the constant must be text, such as 'pi', not {quoted(constant)}")
    return recipes(constant, error)[:count]
