"""This module reads the formula of a generating function, and writes out the names that its line defines.

The result is in the variable X, and the function itself is UNKNOWN, whatever letters the line has for them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice

from propp.errors import InputError, LimitError
from propp.formula.exact import evaluate
from propp.formula.tree import (
    MINUS_ONE,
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
    rebuilt,
    substitute,
    variables,
)
from propp.syntax.oeis_line import Span
from propp.syntax.parser import CLOSERS, Parser

X, UNKNOWN = "x", "A"
MAX_NODES, MAX_DEFINITIONS = 20_000, 8

_INVERSES = ("sin", "tan", "sinh", "tanh")
_RECIPROCALS = {"cot": "tan", "coth": "tanh", "csc": "sin", "csch": "sinh"}
_FUNCTIONS: Mapping[str, int] = {
    **dict.fromkeys(("sqrt", "exp", "log", "cos", "sec", "cosh", "sech", *_INVERSES, *_RECIPROCALS), 1),
    **dict.fromkeys((*(f"a{name}" for name in _INVERSES), "LambertW", "reversion", "integral"), 1),
    **{"BesselI": 2, "BesselJ": 2, "hypergeom": 3},
}
_SPELLINGS = {
    **{name.lower(): name for name in _FUNCTIONS},
    **{f"arc{name}": f"a{name}" for name in _INVERSES},
    **dict.fromkeys(("seriesreversion", "serreverse"), "reversion"),
    **dict.fromkeys(("hypergeometric", "hypergeometricpfq"), "hypergeom"),
    **{"ln": "log", "productlog": "LambertW"},
}
_OF_THE_VARIABLE = ("reversion", "integral", "derivative", "compose")
_INNER = "g"


def _at(function: Expr, argument: Expr) -> Expr:
    """Return a function of X at another argument."""
    if argument == Var(X):
        return function
    bound = any(isinstance(node, Call) and node.name in _OF_THE_VARIABLE for node in nodes(function))
    if bound or variables(function) - {X}:
        return Call("compose", (function, argument))
    return substitute(function, {X: argument})


def _without_factorial(expr: Expr) -> Expr:
    if not (isinstance(expr, Call) and expr.name == "factorial"):
        return expr
    if variables(expr):
        raise InputError("only a number can have a factorial in a generating function")
    return Num(evaluate(expr, {}))


def _by_reversion(name: str, right: Expr) -> Expr:
    """Solve ``g = c + x*f(g)``, whose solution is c plus the reversion of ``x/f(c + x)``."""
    match right:
        case Add((Num() as constant, Mul(factors))) if Var(X) in factors:
            at = factors.index(Var(X))
            if variables(rest := mul(*factors[:at], *factors[at + 1 :])) == {_INNER} and not any(
                isinstance(node, Call) and node.name in _OF_THE_VARIABLE for node in nodes(rest)
            ):
                divisor = substitute(rest, {_INNER: add(constant, Var(X))})
                return add(constant, Call("reversion", (mul(Var(X), Pow(divisor, MINUS_ONE)),)))
    raise InputError(f"{name} is defined by itself, which is read only in the form {name} = 1 + x*f({name})")


@dataclass
class Scope:
    """A scope holds a line's letter for the variable, its name for the function, and its definitions."""

    variable: str = X
    unknown: str | None = None
    applied: bool = False
    """This tells whether the line writes the function with its variable, so that ``A(...)`` is no product."""
    definitions: dict[str, tuple[str | None, Span]] = field(default_factory=dict)
    """Each name has the letter of its argument, if it is written with one, and its formula."""
    used: dict[str, Expr] = field(default_factory=dict)
    open: list[str] = field(default_factory=list)
    """These definitions are being read, each inside the one before."""

    itself = Var(UNKNOWN)

    def read(self, side: Span, letter: str | None = None) -> Expr:
        formula = _SeriesParser(side, self, letter or self.variable).read()
        if next(islice(nodes(formula), MAX_NODES, None), None):
            raise LimitError(f"the formula, written out, has more parts than the limit of {MAX_NODES}")
        return rebuilt(formula, _without_factorial)

    def meaning(self, name: str) -> Expr:
        """Return what a name stands for, as a function of X."""
        if name == self.unknown:
            return self.itself
        if self.open[-1:] == [name]:
            return Var(_INNER)
        if name in self.open:
            raise InputError(f"{name} and {self.open[-1]} are defined by each other")
        if len(self.definitions) > MAX_DEFINITIONS:
            raise LimitError(f"the line has more definitions than the limit of {MAX_DEFINITIONS}")
        if name not in self.used:
            letter, side = self.definitions[name]
            self.open.append(name)
            formula = self.read(side, letter)
            self.open.pop()
            self.used[name] = _by_reversion(name, formula) if _INNER in variables(formula) else formula
        return self.used[name]


class _SeriesParser(Parser):
    def __init__(self, side: Span, scope: Scope, letter: str) -> None:
        self.scope, self.letter = scope, letter
        self.named = {*scope.definitions, *filter(None, [scope.unknown])} - {letter}
        super().__init__(side.in_place(), [letter, *sorted(self.named)], _FUNCTIONS, side.end)

    def scan(self, kind: str, word: str, position: int) -> None:
        if word == "d" + self.letter:
            self.tokens.append(("differential", word, position))
        elif word == "e" and word not in (self.letter, *self.named):
            self.tokens.append(("name", word, position))
        else:
            super().scan(kind, word, position)

    def function(self, word: str) -> str | None:
        return _SPELLINGS.get(word.lower().replace("_", ""))

    def whole(self, expr: Expr) -> bool:
        """Square brackets group, but ``[x^2]`` may take a coefficient and ``[5/2]`` may round."""
        return bool(variables(expr)) and Var(X) != (expr.base if isinstance(expr, Pow) else expr)

    def power(self) -> Expr:
        bare = self.tokens[self.at][1] in self.named and self.tokens[self.at + 1][0] == "^"
        expr = super().power()
        if bare and self.kind in CLOSERS:
            self.fail("this may be a power, an iterate or a product: write A(x)^2, A(A(x)) or A^2*(x)")
        return expr

    def atom(self) -> Expr:
        if self.kind != "name":
            return super().atom()
        name = self.take()
        if name == self.letter:
            return Var(X)
        if name not in self.named:
            self.expect("^", "'^' after e")
            return Call("exp", (self.signed(),))
        function = self.scope.meaning(name)
        while self.kind == "'":
            self.take()
            function = Call("derivative", (function,))
        declared = self.scope.applied if name == self.scope.unknown else self.scope.definitions[name][0]
        if self.kind != "(":
            if self.letter != self.scope.variable and not declared:
                self.fail(f"{name} is a function of {self.scope.variable}, not of {self.letter}")
            return function
        position, argument = self.tokens[self.at][2], self.group()
        if not declared and argument != Var(X):
            self.fail(f"this may be a product: write {name}*(...), or define {name}({self.letter})", position)
        return _at(function, argument)

    def call(self) -> Expr:
        name = self.tokens[self.at][1]
        if name == "integral":
            self.take()
            integrand = self.sum()
            self.expect("differential", f"d{self.letter}")
            return Call(name, (integrand,))
        if name == "hypergeom":
            self.take()
            closer = CLOSERS.get(self.kind) or self.unexpected("'('")
            self.take()
            lists = self.parameters(), self.parameters()
            argument = self.sum()
            self.expect(closer)
            return Call(name, (*lists, argument))
        expr = super().call()
        if name in _RECIPROCALS and isinstance(expr, Call):
            return Pow(Call(_RECIPROCALS[name], expr.args), MINUS_ONE)
        return expr

    def parameters(self) -> Expr:
        if self.kind not in ("[", "{"):
            self.unexpected("a list of parameters, such as [1/2, 1]")
        items = self.arguments(CLOSERS[self.take()])
        self.expect(",")
        return Call("list", items)
