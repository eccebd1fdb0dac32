"""A recurrence with its given terms, as a program for another system or as LaTeX."""

from collections.abc import Mapping

from propp.algebra import latex
from propp.algebra.dialects import LANGUAGES
from propp.algebra.expression import Call, Expr, Var, add, mul, num, power, variables
from propp.algebra.printing import LATEX
from propp.sequence.relation import Relation

_FUNCTION = {
    "maple": "a := proc(m) option remember; local n; n := m - ({shift}); {step} end proc:\n",
    "mathematica": "Clear[a];\na[m_Integer /; m >= {first}] := a[m] = With[{{n = m - ({shift})}}, {step}];\n",
    "gp": (
        "{{a(m{p}) = my(v = Map(), n);\n"
        "{given}"
        "  for(i = {first}, m, n = i - ({shift}); if(!mapisdefined(v, i), mapput(v, i, {step})));\n"
        "  mapget(v, m);}}\n"
    ),
}


def _term(name: str, index: Expr) -> Expr:
    return Call(name, (index,))


def formulas(relation: Relation, terms: Mapping[int, Expr]) -> list[str]:
    """The equation and the given terms, in LaTeX."""
    letter, index = relation.names
    span = "" if relation.first is None else rf" \quad ({LATEX.variable(index)} \ge {relation.first})"
    given = (f"{letter}({i}) = {latex.math(term)}" for i, term in terms.items())
    return [" = ".join(map(latex.math, relation.sides())) + span, *given]


def program(relation: Relation, terms: Mapping[int, Expr], first: int, name: str) -> str:
    """A function ``a`` that gives any term. The recurrence serves from the index ``first`` on."""
    tongue, shift, n = LANGUAGES[name], relation.low + relation.order, Var("n")
    letter = "mapget_v" if name == "gp" else "a"
    earlier = ((c, _term(letter, add(n, num(j)))) for j, c in relation.coefficients.items() if j != shift)
    top = add(relation.right, *(mul(num(-1), c, term) for c, term in earlier))
    step = tongue.text(mul(top, power(relation.coefficients[shift], -1))).replace("mapget_v(", "mapget(v, ")
    symbolic = "p" in variables(add(top, *relation.coefficients.values(), *terms.values()))
    if name == "gp":
        given = "".join(f"  mapput(v, {i}, {tongue.text(term)});\n" for i, term in terms.items())
    else:
        given = "".join(
            tongue.assign(tongue.text(_term("a", num(i))), tongue.text(x)) for i, x in terms.items()
        )
    function = _FUNCTION[name].format(shift=shift, first=first, step=step, given=given, p=", p" * symbolic)
    return function + given * (name != "gp")
