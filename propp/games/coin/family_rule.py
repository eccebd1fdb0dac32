"""A rule of the coin whose text holds an index, as one class with settings that are linear in the index."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from gmpy2 import mpq

from propp.errors import InputError, LimitError
from propp.formula.linear_form import form_expr
from propp.formula.tree import Expr, Var, add, substitute
from propp.rules.classify import coin_condition, coin_rule, disagreements
from propp.rules.coin import CoinRule
from propp.rules.condition import AllOf, AnyOf, AtLeast, Condition, atoms
from propp.rules.integer_points import PointSearch
from propp.syntax.rule import RuleText, condition_of


@dataclass(frozen=True)
class FamilyRule:
    """At each index from ``first`` on, the text means ``rule`` with these ``settings`` put in.

    ``rule`` itself has the settings of the first index.
    """

    rule: CoinRule
    settings: Mapping[str, Expr]
    first: int


def _along(here: Condition, following: Condition, index: int) -> Condition:
    """Join the conditions at an index and at the next into one, with the index as its last variable."""
    if isinstance(here, AtLeast) and isinstance(following, AtLeast):
        slope = following.bound - here.bound
        return AtLeast((*here.weights, -slope), here.bound - slope * index)
    assert isinstance(here, AllOf | AnyOf) and isinstance(following, AllOf | AnyOf)
    return type(here)(tuple(_along(x, y, index) for x, y in zip(here.parts, following.parts, strict=True)))


def _far_index(condition: Condition) -> int:
    """Return an index past every crossing of three of the condition's planes, by Cramer's rule."""
    planes = [x for x in atoms(condition) if isinstance(x, AtLeast)]
    steepest = max((abs(w) for x in planes for w in x.weights), default=1)
    return 24 * steepest**2 * (max((abs(x.bound) for x in planes), default=0) + 2 * steepest)


def _family(text: RuleText, index: str) -> FamilyRule | None:
    in_counts = substitute(text.formula, {"N": add(*map(Var, text.faces))})
    condition = condition_of(in_counts, (*text.faces, index))
    far = _far_index(condition)
    rule, following = coin_rule(text.at(far)), coin_rule(text.at(far + 1))
    if rule is None or following is None or type(rule) is not type(following):
        return None
    lines: dict[str, tuple[int, int]] = {}
    for (name, x), y in zip(asdict(rule).items(), asdict(following).values(), strict=True):
        if x != y:
            if name in ("odds", "mirrored") or None in (x, y) or y < x:
                return None
            lines[name] = y - x, x - (y - x) * far
    known = _along(coin_condition(rule), coin_condition(following), far)
    parted, search = list(disagreements(condition, known, 2, 3)), PointSearch()

    def holds_from(start: int) -> bool:
        return not any(search.finds(AllOf((AtLeast((0, 0, 1), start), x))) for x in parted)

    if not holds_from(far):
        return None
    first = max([0, *(-((offset - 1) // slope) for slope, offset in lines.values())])
    last = first if holds_from(first) else far
    while first < last:
        middle = (first + last) // 2
        first, last = (first, middle) if holds_from(middle) else (middle + 1, last)
    at_first: dict[str, Any] = {name: slope * first + offset for name, (slope, offset) in lines.items()}
    settings = {
        name: form_expr({key: mpq(x) for key, x in zip((index, ""), line, strict=True) if x})
        for name, line in lines.items()
    }
    return FamilyRule(replace(rule, **at_first), settings, first)


def family_rule(rule: RuleText) -> FamilyRule | None:
    """Return the class that a rule is proved to have at all large indices, if its settings are linear."""
    if rule.index is None:
        found = coin_rule(rule.at(0))
        return FamilyRule(found, {}, 0) if found else None
    try:
        return _family(rule, rule.index)
    except (InputError, LimitError):  # it is not linear in the index, or has too many cases
        return None
