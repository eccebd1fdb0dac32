"""The conditions in a statistic, and the formula that is left once they are decided."""

from collections.abc import Sequence

from propp.errors import Declined, InputError
from propp.formula.exact import COMPARISONS
from propp.formula.printing import plain
from propp.formula.tree import MINUS_ONE, ZERO, Add, Call, Expr, Pow, Var, add, children, mul, nodes, num
from propp.rules.condition import AtLeast, Condition, atoms, holds
from propp.syntax.rule import condition_of
from propp.syntax.statistic import is_condition, pattern_named


def _questions(expr: Expr) -> list[Expr]:
    """Return the conditions that decide which formula this node stands for."""
    match expr:
        case Var(name) if pattern_named(name):
            return [expr]
        case Call(name, _) if name in COMPARISONS:
            return [expr]
        case Call("abs", (x,)):
            return [Call(">=", (x, ZERO))]
        case Call("min" | "max" as name, args) if not is_condition(expr):
            return [Call("<=" if name == "min" else ">=", (x, expr)) for x in args[:-1]]
    return []


def _like(expr: Expr, parts: Sequence[Expr]) -> Expr:
    if isinstance(expr, Call):
        return Call(expr.name, tuple(parts))
    return Pow(*parts) if isinstance(expr, Pow) else add(*parts) if isinstance(expr, Add) else mul(*parts)


class Branches:
    """A statistic's conditions are of two kinds.

    Those on N alone are the same for all N > ``settled``. The others are ``tests``, for a chain to decide.
    """

    def __init__(self, statistic: Expr, names: Sequence[str]) -> None:
        self.statistic, self.settled = statistic, 0
        self.conditions: dict[Expr, Condition] = {}
        self.eventually: dict[Condition, bool] = {}
        for question in (x for node in nodes(statistic) for x in _questions(node)):
            try:
                condition = self.conditions[question] = condition_of(question, names)
            except InputError:
                raise Declined(f"the condition {plain(question)} is not linear") from None
            parts = list(atoms(condition))
            bounds = [abs(x.bound) for x in parts if isinstance(x, AtLeast) and len(set(x.weights)) == 1]
            if len(bounds) == len(parts):
                self.settled = max([self.settled, *bounds])
                self.eventually[condition] = holds(condition, [self.settled + 1] + [0] * (len(names) - 1))
        self.tests = [x for x in dict.fromkeys(self.conditions.values()) if x not in self.eventually]

    def formula(self, verdict: Sequence[bool]) -> Expr:
        """Return the statistic for N > ``settled``, where the tests come out as given."""
        truth = self.eventually | dict(zip(self.tests, verdict, strict=True))

        def decided(expr: Expr) -> Expr:
            answers = [truth[self.conditions[x]] for x in _questions(expr)]
            parts = [decided(child) for child in children(expr)]
            if not answers:
                return _like(expr, parts) if parts else expr
            if is_condition(expr):
                return num(int(answers[0]))
            if isinstance(expr, Call) and expr.name == "abs":
                return parts[0] if answers[0] else mul(MINUS_ONE, parts[0])
            return parts[[*answers, True].index(True)]

        return decided(self.statistic)
