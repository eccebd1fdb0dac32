"""The settings of a game that are formulas in an index, and the rows of a family that follow from them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from propp.base.numbers import quoted, whole
from propp.errors import InputError
from propp.formula.exact import evaluate
from propp.formula.tree import Expr, num, power, substitute, variables
from propp.syntax.parser import parse


def read_lead(lead: object) -> Expr:
    """Read a user's lead, which is a whole number or a formula in one index."""
    if not isinstance(lead, str) or re.fullmatch(r"[-0-9eE._,/ ]*", lead):
        return num(whole(lead, "the lead", 1))
    expr = parse(lead, None)
    if len(variables(expr)) > 1:
        raise InputError(f"the lead {quoted(lead)} may hold only one index")
    return expr if variables(expr) else num(whole(evaluate(expr, {}), "the lead", 1))


@dataclass(frozen=True)
class Question:
    """A statistic that may hold the index ``over``, and those settings of the rule that hold it."""

    statistic: Expr
    over: str
    settings: Mapping[str, Expr]
    no_negative_rows: str = ""
    """The reason why the index may not be negative, if there is one."""
    first: int = 0
    """The settings give the rule from this index on."""
    until: str | None = None
    """This is the text of the rule, unless a lead and odds gave it."""

    def settings_at(self, index: int) -> dict[str, int]:
        if index < 0 and self.no_negative_rows:
            raise InputError(self.no_negative_rows)
        return {
            name: whole(evaluate(formula, {self.over: index}), f"the {name} at {self.over} = {index}", 1)
            for name, formula in self.settings.items()
        }

    def statistic_at(self, index: int) -> Expr:
        return substitute(self.statistic, {self.over: num(index)})

    def squared(self) -> "Question":
        return replace(self, statistic=power(self.statistic, 2))
