"""The outcomes of a coin's rule lie on a few segments in the plane of H and T: the branches of its law."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from flint import fmpq, fmpz_poly
from gmpy2 import mpq

from propp.errors import LimitError, NoRecurrenceError
from propp.formula.linear_form import form_expr, linear_form
from propp.formula.tree import MINUS_ONE, ONE, Expr, Num, Var, add, mul, num, substitute
from propp.hyperterm.gamma_product import linear
from propp.hyperterm.term import Linear
from propp.plan.budget import charge
from propp.plan.work import words
from propp.rules.coin import Ahead, CoinRule, FirstTo, FixedLength, Tie
from propp.summation.sum import AXIS, Line, Sum
from propp.syntax.parser import parse
from propp.syntax.summand import guard

MAX_COUNTED_CAP = 5000

_ARRIVALS = "L/N*binomial(N,k)"  # by the ballot theorem
_PATHS = "binomial(N,k)"


@dataclass(frozen=True)
class Branch:
    """A branch has an outcome for each whole ``k >= 0`` at which none of its ``bounds`` is negative."""

    counts: Mapping[str, Expr]
    ways: Expr | None
    """This is the number of rounds with those counts, or None if that is not hypergeometric."""
    bounds: tuple[Expr, ...]

    def chance(self, p: mpq | None) -> Expr:
        if self.ways is None:
            raise NoRecurrenceError("with a cap, the law is hypergeometric only for odds 0 and 1")
        heads, tails = (Var("p"), _parsed("1-p")) if p is None else (Num(p), _parsed(str(1 - p)))
        powers = substitute(_parsed("p^H*q^T"), {**self.counts, "p": heads, "q": tails})
        return ONE if p in (0, 1) else mul(self.ways, powers)

    def limits(self) -> tuple[Line, Line | None]:
        """Return the limits of k for large n."""
        forms = [x for x in map(linear, self.bounds) if x.k]
        lower = max([AXIS, *(Line.zeros_of(x) for x in forms if x.k > 0)])
        return lower, min((Line.zeros_of(x) for x in forms if x.k < 0), default=None)

    def span(self, end: int = 0) -> range:
        """Return the k of a branch that is free of n; for an endless one, those below ``end``."""
        possible = all(x.k or x.constant >= 0 for x in map(linear, self.bounds))
        return Sum(ONE, *self.limits()).span(0, end) if possible else range(0)


@lru_cache(64)
def _parsed(text: str) -> Expr:
    return parse(text, [*"HTNLMABGkmpq"])


def _gathered(expr: Expr) -> Expr:
    return form_expr(dict(sorted((linear_form(expr) or {}).items())))


def is_plain(rule: CoinRule) -> bool:
    """Tell whether the rule is one that a lead and odds describe."""
    return isinstance(rule, Ahead) and rule.odds > 0 and not rule.mirrored and rule.cap is None


def _segments(rule: CoinRule) -> Iterator[tuple[bool, str, str, str | None, list[str]]]:
    """Yield for each branch: whether H and T are swapped, those two counts, the ways, and the bounds."""
    capped = rule.cap is not None
    match rule:
        case Ahead(_, odds, mirrored):
            yield mirrored, "m*k+L", "k", _ARRIVALS, ["M-N"] * capped
            ways = {0: _PATHS, 1: f"{_PATHS}-binomial(N,G)"}.get(odds)  # by reflection
            yield from [(mirrored, "k", "M-k", ways, ["M-k", "m*(M-k)+L-1-k"])] * capped
        case Tie():
            yield False, "k+1", "k+1", "2*binomial(2*k,k)/(k+1)", ["M-N"] * capped
            for swapped in (False, True) * capped:
                yield swapped, "M-k", "k", f"(M-2*k)/N*{_PATHS}", ["M-1-2*k"]
        case FirstTo():
            yield False, "A", "k", f"A/N*{_PATHS}", ["B-1-k", *["M-N"] * capped]
            yield True, "B", "k", f"B/N*{_PATHS}", ["A-1-k", *["M-N"] * capped]
            yield from [(False, "M-k", "k", _PATHS, ["M-k", "B-1-k", "A-1-M+k"])] * capped
        case FixedLength():
            yield False, "M-k", "k", _PATHS, ["M-k"]


def branches(rule: CoinRule, p: mpq | None, settings: Mapping[str, Expr]) -> list[Branch]:
    """Return the branches of a law. Linear formulas in n may stand for the rule's settings."""
    letters = {"lead": "L", "odds": "m", "cap": "M", "heads": "A", "tails": "B"}
    given = {name: settings.get(name, num(getattr(rule, name, None) or 0)) for name in letters}
    values = {letters[name]: x if is_plain(rule) else _gathered(x) for name, x in given.items()}
    found = []
    for swapped, first, second, ways, bounds in _segments(rule):
        pair = [_gathered(substitute(_parsed(text), values)) for text in (first, second)]
        counts = dict(zip("TH" if swapped else "HT", pair, strict=True)) | {"N": _gathered(add(*pair))}
        if is_plain(rule):  # its proof files spell the lead as the user did
            steps = (mul(add(values["m"], num(i)), Var("k")) for i in (0, 1))
            counts |= {x: add(_gathered(step), values["L"]) for x, step in zip("HN", steps, strict=True)}
        at = values | counts | {"G": _gathered(substitute(_parsed("k-L"), values))}
        limits = [substitute(_parsed(text), at) for text in bounds]
        if p in (0, 1):
            limits.append(mul(MINUS_ONE, counts["T" if p else "H"]))
        number = ONE if p in (0, 1) else substitute(_parsed(ways), at) if ways else None
        found.append(Branch({name: counts[name] for name in "HTN"}, number, tuple(map(_gathered, limits))))
    return found


def counted(branch: Branch, rule: CoinRule) -> Iterator[Branch]:
    """Yield the branch; or if its ways have no formula, each of its outcomes, counted toss by toss."""
    if branch.ways is not None or not isinstance(rule, Ahead) or rule.cap is None:
        yield branch
        return
    if rule.cap > MAX_COUNTED_CAP:
        raise LimitError(f"with odds of 2 or more, an exact law is limited to a cap of {MAX_COUNTED_CAP}")
    charge(rule.cap**2 * words(rule.cap))
    going = fmpz_poly([1])  # by the count of the face that loses ground
    for tosses in range(1, rule.cap + 1):
        going += going.left_shift(1)
        behind, rest = divmod(tosses - rule.lead, rule.odds + 1)
        if behind >= 0 and not rest:
            going[behind] = 0
    for k in branch.span():
        here = add(Var("k"), num(-k))
        yield replace(branch, ways=num(int(going[rule.cap - k])), bounds=(here, mul(MINUS_ONE, here)))


def _settled_from(line: Line, least: fmpq | int) -> int | None:
    """Return an n from which a line stays above ``least``, or None if there is none."""
    if line.slope > 0:
        return max(0, int(((least - line.offset) / line.slope).floor()) + 1)
    return 0 if not line.slope and line.offset > least else None


def joined(parts: Sequence[Branch], summands: Sequence[Expr]) -> tuple[Sum, int]:
    """Return the total of the branches' sums as one sum from k = 0, and the n from which it is that.

    A bound that the limits of the total do not imply becomes a guard.
    """
    ends = [end for branch in parts if (end := branch.limits()[1])]
    if not ends:
        return Sum(add(*summands), AXIS, None), 0
    upper, start, terms = max(ends), 0, []
    for branch, summand, end in zip(parts, summands, ends, strict=True):
        if end.slope < upper.slope:
            start = max(start, int(((end.offset - upper.offset) / (upper.slope - end.slope)).ceil()))
        forms: list[Linear] = [linear(x) for x in branch.bounds]
        since = [_settled_from((upper if x.k < 0 else AXIS).along(x), -1) for x in forms]
        start = max([start, *filter(None, since)])
        guards = (guard(x) for x, n in zip(branch.bounds, since, strict=True) if n is None)
        terms.append(mul(*guards, summand))
    return Sum(add(*terms), AXIS, upper), start
