"""The text of a stopping rule, such as ``H - T = 3 or HTH``, and the condition that it means."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd, lcm
from typing import NamedTuple

from gmpy2 import mpq

from propp.base.numbers import quoted
from propp.errors import InputError, LimitError
from propp.formula.exact import COMPARISONS, evaluate
from propp.formula.printing import plain
from propp.formula.tree import MINUS_ONE, Add, Call, Expr, Mul, Var, add, mul, num, substitute, variables
from propp.rules.condition import AllOf, AnyOf, AtLeast, Condition, Pattern
from propp.syntax.statistic import StatisticParser, is_condition, pattern_named

MAX_INEQUALITIES = 5000
_EXAMPLES = "such as H > T, abs(H-T) = 2, N = 100 or HTH"


class _Extreme(NamedTuple):
    """The least or the greatest of some piecewise linear forms."""

    least: bool
    parts: "tuple[_Piecewise, ...]"


_Piecewise = list[mpq] | _Extreme
"""A list is a linear form: the weight of each count, and then the constant."""


def _size(form: _Piecewise) -> int:
    return sum(map(_size, form.parts)) if isinstance(form, _Extreme) else 1


def _scaled(form: _Piecewise, factor: mpq) -> _Piecewise:
    if isinstance(form, _Extreme):
        return _Extreme(form.least != (factor < 0), tuple(_scaled(part, factor) for part in form.parts))
    return [factor * x for x in form]


def _added(left: _Piecewise, right: _Piecewise) -> _Piecewise:
    if _size(left) * _size(right) > MAX_INEQUALITIES:
        raise LimitError(f"the rule unfolds into more than the limit of {MAX_INEQUALITIES} inequalities")
    if isinstance(left, _Extreme):
        return _Extreme(left.least, tuple(_added(part, right) for part in left.parts))
    if isinstance(right, _Extreme):
        return _added(right, left)
    return [x + y for x, y in zip(left, right, strict=True)]


def _piecewise(expr: Expr, faces: Sequence[str]) -> _Piecewise:
    match expr:
        case _ if not variables(expr):
            return [*[mpq(0)] * len(faces), evaluate(expr, {})]
        case Var(name) if name in (*faces, "N"):
            return [*(mpq(int(name in (face, "N"))) for face in faces), mpq(0)]
        case Add((first, *others)):
            total = _piecewise(first, faces)
            for term in others:
                total = _added(total, _piecewise(term, faces))
            return total
        case Mul(factors) if len(varying := list(filter(variables, factors))) == 1:
            constant = evaluate(mul(*(x for x in factors if not variables(x))), {})
            return _scaled(_piecewise(varying[0], faces), constant)
        case Call("abs", (x,)):
            return _Extreme(False, (form := _piecewise(x, faces), _scaled(form, mpq(-1))))
        case Call("min" | "max" as name, args):
            return _Extreme(name == "min", tuple(_piecewise(x, faces) for x in args))
    raise InputError(
        f"{quoted(plain(expr))} is not linear in the counts, so no round can stop by it. A rule may compare "
        "linear forms, with abs, min and max; a statistic may hold any formula"
    )


def _joined(kind: type[AllOf] | type[AnyOf], parts: Sequence[Condition]) -> Condition:
    """Return the conjunction or disjunction, flat and without repeats or constant parts."""
    flat = dict.fromkeys(x for part in parts for x in (part.parts if isinstance(part, kind) else (part,)))
    decisive: Condition = AnyOf(()) if kind is AllOf else AllOf(())
    return decisive if decisive in flat else next(iter(flat)) if len(flat) == 1 else kind(tuple(flat))


def _positive(form: _Piecewise, strictly: bool) -> Condition:
    """Return the condition that a form is at least 0, or ``strictly`` more, for whole counts."""
    if isinstance(form, _Extreme):
        return _joined(AllOf if form.least else AnyOf, [_positive(part, strictly) for part in form.parts])
    *weights, constant = form
    if not any(weights):
        return AllOf(()) if constant > 0 or (constant == 0 and not strictly) else AnyOf(())
    scale = mpq(lcm(*(int(w.denominator) for w in weights)))
    scale /= gcd(*(int(w * scale) for w in weights))
    bound = (-constant * scale) // 1 + 1 if strictly else -((constant * scale) // 1)
    return AtLeast(tuple(int(w * scale) for w in weights), int(bound))


def condition_of(expr: Expr, faces: Sequence[str]) -> Condition:
    """Return the condition that a formula means, in which ``and`` is min or a product, and ``or`` is max."""
    match expr:
        case Var(name) if pattern := pattern_named(name):
            return pattern
        case Mul(parts) | Call("min" | "max", parts) if is_condition(expr):
            kind = AnyOf if isinstance(expr, Call) and expr.name == "max" else AllOf
            return _joined(kind, [condition_of(part, faces) for part in parts])
        case Call(name, (left, right)) if name in COMPARISONS:
            above = _piecewise(add(left, mul(MINUS_ONE, right)), faces)
            sides = {">": [above], "<": [_scaled(above, mpq(-1))]}.get(
                name[0], [above, _scaled(above, mpq(-1))]
            )
            tests = [_positive(side, name in ("<", ">", "!=")) for side in sides]
            return _joined(AnyOf if name == "!=" else AllOf, tests)
    raise InputError(f"{quoted(plain(expr))} is no condition: a rule needs one, {_EXAMPLES}")


@dataclass(frozen=True)
class RuleText:
    """A rule as it was typed and parsed. Its formula may hold one ``index``."""

    text: str
    formula: Expr
    faces: tuple[str, ...]
    index: str | None

    def at(self, index: int) -> Condition:
        """Return the condition at a value of the index, which does not matter if there is none."""
        return condition_of(substitute(self.formula, {self.index or "": num(index)}), self.faces)

    def patterns(self) -> list[Pattern]:
        return [x for name in sorted(variables(self.formula)) if (x := pattern_named(name))]


def parse_rule(text: object, faces: Sequence[str]) -> RuleText:
    """Read a rule for a coin or a die with these faces. A word that names nothing else is its index."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"a rule must be text, {_EXAMPLES}, and not {quoted(text)}")
    words = set(re.findall(r"(?<![A-Za-z0-9])[0-9]*([A-Za-z][A-Za-z0-9_]*)", text))
    known = r"(?i)[HTN]+|X[0-9]+|and|or|not|abs|min|max|pattern|e[0-9]*"
    indices = sorted(
        word
        for word in words
        if not re.fullmatch(known, word) and (len(word) == 1 or word in ("lead", "odds"))
    )
    if any(re.fullmatch("[HTN]+|X[0-9]+", word) for word in words):  # then h, t and n are no counts
        indices += sorted(words & {*"htn"})
    if len(indices) > 1:
        raise InputError(f"the rule {quoted(text)} may hold only one index, and has {', '.join(indices)}")
    index = indices[0] if indices else None
    formula = StatisticParser(text, [*faces, "N"], index, None).read()
    if not is_condition(formula):
        raise InputError(f"{quoted(text)} is no condition: a rule needs one, {_EXAMPLES}")
    rule = RuleText(" ".join(text.split()), formula, tuple(faces), index)
    rule.at(1)  # so that what is not linear is refused at once
    return rule
