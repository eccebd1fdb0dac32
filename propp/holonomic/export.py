"""A recurrence with its given terms, as a program for another system or as LaTeX."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from propp.formula.printing import LATEX
from propp.formula.tree import (
    MINUS_ONE,
    ONE,
    ZERO,
    Add,
    Call,
    Expr,
    Mul,
    Num,
    Pow,
    Var,
    add,
    mul,
    nodes,
    num,
    power,
    variables,
)
from propp.holonomic.relation import Relation
from propp.syntax import latex, pari
from propp.syntax.dialects import LANGUAGES

_LOOK_UP = {"maple": "{v}[{{0}}]", "mathematica": "a[{{0}}]", "gp": "mapget({v}, {{0}})"}
_RATIONAL = ("term", "factorial", "rising", "falling", "binomial")

# Each is a loop. In Mathematica the calls of ``a`` in a step find terms that are already stored.
_MAPLE = """a := proc() local {v}, {i};
  {v} := table([{given}]); {i} := {first};
  proc({m}) local n;
    if not type({m}, integer) then return 'a'({m}) end if;
    if {m} < {lowest} then error "the sequence starts at index {lowest}" end if;
    while {i} <= {m} do
      n := {i} - ({shift});
      if not assigned({v}[{i}]) then {v}[{i}] := {step} end if;
      {i} := {i} + 1
    end do;
    {v}[{m}]
  end proc
end proc():
"""
_MATHEMATICA = """Clear[a];
{given}Module[{{{i} = {first}}},
  a[{m}_Integer /; {m} >= {first}] := (
    While[{i} <= {m}, If[!MemberQ[{later}, {i}], a[{i}] = With[{{n = {i} - ({shift})}}, {step}]]; {i}++];
    a[{m}])];
"""
_GP = """my({v} = Map(), n);
{given}  for({i} = {first}, {m}, n = {i} - ({shift}); if(!mapisdefined({v}, {i}), mapput({v}, {i}, {step})));
  mapget({v}, {m})"""


def _term(name: str, index: Expr) -> Expr:
    return Call(name, (index,))


def _parameters(relation: Relation, terms: Mapping[int, Expr]) -> list[str]:
    """Return the free letters. Beside the constants of a series only p is one, and never I or x."""
    everything = add(relation.right, *relation.coefficients.values(), *terms.values())
    letters = variables(everything) - {"n"}
    return sorted(letters & {"p"} if any(map(_is_irrational, nodes(everything))) else letters)


def formulas(relation: Relation, terms: Mapping[int, Expr]) -> list[str]:
    """Return the equation and the given terms, in LaTeX."""
    letter, index = relation.names
    span = "" if relation.first is None else rf" \quad ({LATEX.variable(index)} \ge {relation.first})"
    parameters = _parameters(relation, terms)
    given = (f"{letter}({i}) = {latex.math(term, parameters)}" for i, term in terms.items())
    return [" = ".join(latex.math(side, parameters) for side in relation.sides()) + span, *given]


def _minus(x: Expr) -> Expr:
    return Num(-x.value) if isinstance(x, Num) else mul(MINUS_ONE, x)


def _when(count: Expr, negative: Expr, otherwise: Expr) -> Expr:
    if isinstance(count, Num):
        return negative if count.value < 0 else otherwise
    return Call("when", (count, negative, otherwise))


def _rising(x: Expr, m: Expr) -> Expr:
    return _when(m, power(Call("rising", (add(x, m), _minus(m))), -1), Call("rising", (x, m)))


def _portable(expr: Expr, exponent: int = 1) -> Expr:
    """Return a power of the formula, in which no function gets a negative count: the systems differ on those.

    The reciprocal of a pole is 0, so reciprocals go inside: ``1/rising(x, m) = rising(x + m, -m)``.
    """
    match expr:
        case Mul(factors):
            return mul(*(_portable(factor, exponent) for factor in factors))
        case Pow(base, Num(e)) if e.denominator == 1 and e:
            return _portable(base, exponent * int(e))
        case Pow(base, e):
            expr = Pow(_portable(base), _portable(e))
        case Add(terms):
            expr = add(*map(_portable, terms))
        case Call("falling", (x, m)):
            return _portable(Call("rising", (add(x, _minus(m), ONE), m)), exponent)
        case Call("rising", args):
            x, m = map(_portable, args)
            return power(_rising(x, m) if exponent > 0 else _rising(add(x, m), _minus(m)), abs(exponent))
        case Call("factorial", (m,)):
            m = _portable(m)
            plain = power(Call("factorial", (m,)), exponent)
            return plain if exponent > 0 else _when(m, ZERO, plain)
        case Call("binomial", args):
            x, m = map(_portable, args)
            expr = _when(m, ZERO, Call("binomial", (x, m)))
    return power(expr, exponent)


def _is_irrational(node: Expr) -> bool:
    if isinstance(node, Pow):
        return isinstance(node.exponent, Num) and node.exponent.value.denominator != 1
    return node in (Var("pi"), Var("Catalan")) or (isinstance(node, Call) and node.name not in _RATIONAL)


def program(
    relation: Relation, terms: Mapping[int, Expr], first: int, name: str, declared: Sequence[str] = ()
) -> str:
    """Return a function ``a`` that gives any term. The recurrence serves from the index ``first`` on.

    The ``declared`` letters are parameters even if the recurrence does not hold them. A parameter keeps its
    letter, unless that is ``a`` or is protected: then it is aa, or iI for I.
    """
    tongue, shift, n = LANGUAGES[name], relation.low + relation.order, Var("n")
    parameters = sorted({*declared, *_parameters(relation, terms)})
    renamed = {x: x.lower() + x for x in parameters if x in "a" + tongue.protected}
    own = {x: x + "0" * (x in parameters) for x in "vim"}
    calls = {**tongue.calls, "term": _LOOK_UP[name].format(**own)}
    tongue = replace(tongue, calls=calls, names={**tongue.names, **renamed})
    remarks = "".join(tongue.remark(f"{new} is the parameter {old}") for old, new in renamed.items())
    earlier = ((c, _term("term", add(n, num(j)))) for j, c in relation.coefficients.items() if j != shift)
    top = add(relation.right, *(mul(MINUS_ONE, c, term) for c, term in earlier))
    step = tongue.text(_portable(mul(top, power(relation.coefficients[shift], -1))))
    irrational = any(map(_is_irrational, nodes(add(top, *relation.coefficients.values(), *terms.values()))))
    texts = {i: tongue.text(term) for i, term in terms.items()}
    fields = {"shift": shift, "first": first, **own}
    if name == "gp":
        given = "".join(f"  mapput({own['v']}, {i}, {text});\n" for i, text in texts.items())
        body = _GP.format(step=step, given=given, **fields)
        if irrational:
            exact = "my(p = bitprecision(p, goal + extra)); " * ("p" in parameters)
            body = pari.settled(exact + body, f"abs({own['m']} - ({first}))")
        return f"{remarks}{{a({', '.join([own['m'], *map(tongue.variable, parameters)])}) = {body};}}\n"
    # A term that is not multiplied out would hold all the earlier ones, nested.
    if name == "maple":
        given = ", ".join(f"({i}) = {text}" for i, text in texts.items())
        step = f"normal({step})" if parameters else step
        return remarks + _MAPLE.format(step=step, given=given, lowest=min([first, *terms]), **fields)
    given = "".join(tongue.assign(f"a[{i}]", text) for i, text in texts.items())
    step = f"Together[{step}]" if parameters else f"Expand[{step}]" if irrational else step
    later = tongue.listed([str(i) for i in terms if i >= first])
    return remarks + _MATHEMATICA.format(step=step, given=given, later=later, **fields)
