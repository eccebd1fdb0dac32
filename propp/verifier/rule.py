"""This module checks that the text of a stopping rule means the rule whose law a proof sums.

The argument is an induction on the tosses. If the claimed rule has not ended a round, then the two agree
after one more toss. Any counts and index at which they differ lie in some polyhedra. Fourier and Motzkin's
elimination, with each bound rounded to a whole number, shows that these hold no whole point.
"""

import re
from collections.abc import Mapping
from itertools import permutations
from math import gcd

from propp.base.numbers import quoted
from propp.errors import LimitError
from propp.formula.linear_form import linear_form
from propp.formula.tree import ONE, ZERO, Call, Expr, Var, add, num, substitute
from propp.rules.condition import AllOf, AnyOf, AtLeast, Condition, Pattern
from propp.syntax.parser import parse
from propp.syntax.rule import RuleText, condition_of, parse_rule
from propp.syntax.statistic import StatisticParser
from propp.verifier.ratfun import Refuted, require

_MAX_STEPS = 2 * 10**6
_VARIABLES = "H", "T", "n"
_FIELDS: dict[str, dict[str, str]] = {
    "Ahead": {"lead": "1", "odds": "1", "mirrored": "False", "cap": "None"},
    "Tie": {"cap": "None"},
    "FirstTo": {"heads": "None", "tails": "None", "cap": "None"},
    "FixedLength": {"cap": "None"},
}
_Rows = dict[tuple[int, ...], int]
"""Each weighted sum of H, T and the index is at least its bound."""


def _setting(name: str, text: str, index: str | None, start: int, least: int) -> Expr:
    """Read a setting as a formula in n, which must be whole and at least ``least`` from the start on."""
    require(text != "None", f"the rule lacks its setting {name}")
    formula = substitute(parse(text, [index] if index else []), {index or "": Var("n")})
    if (form := linear_form(formula)) is None or any(x.denominator != 1 for x in form.values()):
        raise Refuted(f"the setting {name} is not linear with whole coefficients")
    slope, offset = form.get("n", 0), form.get("", 0)
    require(slope >= 0 and slope * start + offset >= least, f"the setting {name} falls below {least}")
    require(not slope or name != "odds", "the odds vary")
    return formula


def _claimed(kind: str, settings: Mapping[str, str], index: str | None, start: int) -> Expr:
    """Return the claimed rule as a formula in H, T and n."""
    require(kind in _FIELDS, f"{quoted(kind)} is no kind of rule")
    require(settings.keys() <= _FIELDS[kind].keys(), f"a rule of the kind {kind} has other settings")
    fields = _FIELDS[kind] | dict(settings)
    mirrored = fields.pop("mirrored", "False")
    require(mirrored in ("True", "False"), "mirrored must be True or False")
    tests = {
        "Ahead": ["T - odds*H >= lead" if mirrored == "True" else "H - odds*T >= lead"],
        "Tie": ["H = T"],
        "FirstTo": ["H >= heads", "T >= tails"],
    }.get(kind, [])
    if tests and fields["cap"] == "None":
        del fields["cap"]
    else:
        tests.append("H + T >= cap")
    values = {name: _setting(name, x, index, start, int(name != "odds")) for name, x in fields.items()}
    formula = StatisticParser(" or ".join(tests), ["H", "T", *values], None).read()
    return substitute(formula, values)


def _after(rule: RuleText, face: int) -> Expr:
    """Return the rule after one more toss of this face, as a formula in n and the counts H and T before."""
    heads, tails = add(Var("H"), num(1 - face)), add(Var("T"), num(face))
    values = {rule.faces[0]: heads, rule.faces[1]: tails, "N": add(heads, tails), rule.index or "": Var("n")}
    for pattern in rule.patterns():
        require(len(pattern.faces) == 1, "the rule has a pattern")
        values[pattern.name(coin=False)] = Call("==", (ONE if pattern.faces == (face,) else ZERO, ONE))
    return substitute(rule.formula, values)


def _opposite(condition: Condition) -> Condition:
    if isinstance(condition, AtLeast):
        return AtLeast(tuple(-w for w in condition.weights), 1 - condition.bound)
    assert not isinstance(condition, Pattern)
    return (AnyOf if isinstance(condition, AllOf) else AllOf)(tuple(map(_opposite, condition.parts)))


def _put(rows: _Rows, weights: tuple[int, ...], bound: int) -> None:
    common = gcd(*weights) or 1
    weights, bound = tuple(w // common for w in weights), -(-bound // common)
    rows[weights] = max(bound, rows.get(weights, bound))


class _Refutation:
    steps = 0

    def _step(self, count: int) -> None:
        self.steps += count
        if self.steps > _MAX_STEPS:
            raise LimitError("the rule has too many cases to be checked")

    def _eliminates(self, rows: _Rows, order: tuple[int, ...]) -> bool:
        """Tell whether eliminating the variables in this order leaves a contradiction."""
        for i in order:
            lowers, uppers = ([(w, b) for w, b in rows.items() if sign * w[i] > 0] for sign in (1, -1))
            self._step(len(rows) + len(lowers) * len(uppers))
            rows = {w: b for w, b in rows.items() if not w[i]}
            for v, a in lowers:
                for w, b in uppers:
                    _put(
                        rows,
                        tuple(v[i] * y - w[i] * x for x, y in zip(v, w, strict=True)),
                        v[i] * b - w[i] * a,
                    )
        return rows.get((0, 0, 0), 0) > 0

    def excludes(self, conditions: list[Condition]) -> bool:
        """Tell whether it is shown that no whole point meets all of the conditions."""
        cases: list[tuple[_Rows, list[Condition]]] = [({}, conditions)]
        while cases:
            rows, pending = cases.pop()
            choices: list[AnyOf] = []
            while pending:
                self._step(1)
                match pending.pop():
                    case AtLeast(weights, bound):
                        _put(rows, weights, bound)
                    case AllOf(parts):
                        pending += parts
                    case AnyOf() as choice:
                        choices.append(choice)
            if any(self._eliminates(rows, order) for order in permutations(range(3))):
                continue
            if not choices:
                return False
            fewest, *others = sorted(choices, key=lambda choice: len(choice.parts))
            cases += [(dict(rows), [*others, part]) for part in fewest.parts]
        return True


def check_rule(text: str, index: str | None, start: int, kind: str, settings: Mapping[str, str]) -> None:
    """Raise Refuted unless the text means this rule of the coin, at every index from ``start`` on.

    ``kind`` names a class of ``rules.coin``, and ``settings`` are its fields as text.
    """
    rule = parse_rule(text, ("X1", "X2") if re.search("[Xx][12]", text) else ("H", "T"))
    require(rule.index in (None, index), f"the rule has the index {rule.index}, and the sum does not")
    claimed = RuleText(kind, _claimed(kind, settings, index, start), ("H", "T"), "n")
    unfinished = AnyOf((AtLeast((-1, -1, 0), 0), _opposite(condition_of(claimed.formula, _VARIABLES))))
    domain: list[Condition] = [
        AtLeast((1, 0, 0), 0),
        AtLeast((0, 1, 0), 0),
        AtLeast((0, 0, 1), start),
        unfinished,
    ]
    refutation = _Refutation()
    for face in 0, 1:
        typed, meant = (condition_of(_after(x, face), _VARIABLES) for x in (rule, claimed))
        for stops, goes_on in (typed, meant), (meant, typed):
            require(
                refutation.excludes([*domain, stops, _opposite(goes_on)]),
                f"the rule {quoted(text)} is not shown to be the one whose law is summed",
            )
