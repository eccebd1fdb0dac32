"""The mean of a statistic with conditions on N alone.

In all long rounds such a statistic equals a formula without those conditions.
So its mean is that of the formula, plus a finite sum over the short rounds.
"""

from collections.abc import Callable, Mapping, Sequence

from gmpy2 import mpq

from propp.errors import Declined, LimitError, UndefinedError
from propp.formula.exact import COMPARISONS, evaluator
from propp.formula.linear_form import linear_form
from propp.formula.tree import (
    MINUS_ONE,
    ZERO,
    Add,
    Call,
    Expr,
    Mul,
    Pow,
    Var,
    add,
    mul,
    num,
    rebuilt,
    variables,
    written_degree,
)
from propp.values.value import Value

_Law = Callable[[int, Sequence[str]], Mapping[tuple[int, ...], mpq]]


def _has_no_pole(expr: Expr) -> bool:
    """Tell whether a formula plainly has a value in every round."""
    match expr:
        case Add(parts) | Mul(parts):
            return all(map(_has_no_pole, parts))
        case Pow(base, exponent) if (form := linear_form(base)) and form.keys() & {"N", ""}:
            steps = linear_form(exponent)
            if (
                steps is not None
                and all(x.denominator == 1 for x in steps.values())
                and min(form.values()) > 0
            ):
                return True
    return written_degree(expr) is not None


def _in_long_rounds(statistic: Expr) -> tuple[Expr, int]:
    """Return the statistic with its conditions on N decided, and the length past which that is right."""
    horizon = 0

    def decided(node: Expr) -> Expr:
        nonlocal horizon
        if isinstance(node, Mul) and ZERO in node.factors and _has_no_pole(node):
            return ZERO
        if not isinstance(node, Call) or node.name not in (*COMPARISONS, "min", "max", "abs"):
            return node
        args = (node.args[0], mul(MINUS_ONE, node.args[0])) if node.name == "abs" else node.args
        forms = [form for x in args if (form := linear_form(x)) is not None and form.keys() <= {"N", ""}]
        if len(forms) < len(args):
            return node
        lines = [(form.get("N", mpq(0)), form.get("", mpq(0))) for form in forms]
        slope, offset = min(lines) if node.name == "min" else max(lines)
        horizon = max([horizon, *(int((b - offset) // (slope - a)) for a, b in lines if a != slope)])
        if node.name in COMPARISONS:
            return num(int(COMPARISONS[node.name](lines[0] > lines[1], lines[0] < lines[1])))
        return add(mul(num(slope), Var("N")) if slope else ZERO, num(offset))

    return rebuilt(statistic, decided), horizon


def mean_with_conditions(
    mean: Callable[[Expr], Value], law: _Law, statistic: Expr, names: Sequence[str]
) -> Value:
    """Return the mean of a statistic, given a game's ``mean`` and its ``law`` up to a horizon.

    It raises Declined if no condition is on N alone, so ``mean`` may itself try this function.
    """
    formula, horizon = _in_long_rounds(statistic)
    if formula == statistic:
        raise Declined("the statistic has no condition on N alone")
    faces = [name for name in names if name in variables(statistic)]
    short, long, correction = evaluator(statistic), evaluator(formula), mpq(0)
    try:
        for outcome, chance in (law(horizon, faces) if horizon else {}).items():
            at = dict(zip((*faces, "N"), outcome, strict=True))
            correction += chance * (short(at) - long(at))
    except (LimitError, UndefinedError) as cause:
        raise Declined(f"the short rounds cannot be added up: {cause}") from None
    return mean(formula) + correction
