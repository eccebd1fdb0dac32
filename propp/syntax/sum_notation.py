"""This module parses a formula around one sum, in the spellings of the OEIS and of computer algebra.

    sum  = Sum "{" head "}" ("^" upper)? terms  |  Sum "(" head "," body ")"  |  Sum "(" body "," head ")"
    head = k "=" lower (".." | ",") upper  |  (lower "<=")? k ("<=" upper)?  |  k ">=" lower
         | "{" k "," lower "," upper "}"
    pFq  = hypergeom "(" list "," list "," z ")"  |  2F1 "(" a "," b ";" c ";" z ")"

A pFq is a sum too. Any brackets will do.
A sum without brackets of its own runs to the last term that holds its variable.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from propp.base.numbers import Number
from propp.errors import InputError, IrrationalError
from propp.formula.gammas import assumed_factorials, without_gammas
from propp.formula.tree import (
    MINUS_ONE,
    ONE,
    ZERO,
    Add,
    Call,
    Expr,
    Mul,
    Pow,
    Var,
    add,
    children,
    mul,
    nodes,
    num,
    power,
    rebuilt,
    substitute,
    variables,
)
from propp.syntax.hypergeometric import Ending, endings, series_term
from propp.syntax.parser import CLOSERS, FUNCTIONS, MAX_LENGTH, ROUNDINGS, SEVERAL
from propp.syntax.summand import Summand, SummandParser, with_values

SIGN = re.compile(r"(?<![A-Za-z])(?:sum|add)(?![A-Za-z])|[\u03a3\u2211]", re.IGNORECASE)
SERIES = re.compile(
    r"(?<![A-Za-z0-9])(?:(?i:hyper(?:geom(?:etric)?)?(?:_?pfq)?)"
    r"|(?i:hyper(?:geom(?:etric)?)?_?)?([0-9])F([0-9]))(?=\s*[(\[])"
)
"""This matches the name of a hypergeometric series, and the counts of its parameters if it has them."""
STEPPED: Mapping[str, int] = {**ROUNDINGS, "abs": 1, "min": SEVERAL, "max": SEVERAL}
"""A sum may hold these functions if it is only to be added up term by term."""
_VARIABLE = re.compile(
    r"(?<![A-Za-z])([A-Za-z])\s*(?:[=>\u2265]|[<\u2264]=?[^<\u2264,})]*[,})])"
    r"|[<\u2264]=?\s*([A-Za-z])\s*[<\u2264]|[{,]\s*([A-Za-z])\s*,|^_\{\s*([A-Za-z])\s*\}"
)
_ENDLESS = ("oo", "inf", "infinity", "infty", "\u221e")
_RELATIONS = ("=", "<", "<=", ">", ">=")
_SUM, _INFINITY = Var("#sum"), Var("oo")


class Sigma(NamedTuple):
    """The formula is ``added`` plus the sum over k of a summand in n and k. An infinite limit is ``oo``."""

    added: Expr
    summand: Summand
    lower: Expr
    upper: Expr
    endings: tuple[Ending, ...] = ()
    """A hypergeometric series that terminates has one of these in place of its infinite limit."""


class _SigmaParser(SummandParser):
    def __init__(self, text: str, index: str, variable: str) -> None:
        self.indices, self.variable = (index, variable), variable
        self.found: tuple[Expr, Expr, Expr] | None = None
        self.begun = False
        self.parameters: tuple[list[Expr], list[Expr]] = [], []
        super().__init__(text, self.indices, {**FUNCTIONS, **STEPPED}, MAX_LENGTH)

    def scan(self, kind: str, word: str, position: int) -> None:
        if SIGN.fullmatch(word.removesuffix("_")) or SERIES.match(self.text, position):
            self.tokens.append(("function", "Sum", position))
        elif word.startswith("F") and position and SERIES.match(self.text, position - 1):
            pass  # the rest of a name such as 2F1
        elif word.lower() in _ENDLESS:
            self.tokens.append(("name", _INFINITY.name, position))
        elif word == "to":
            self.tokens.append(("..", word, position))
        elif word.lower().startswith("prod"):
            self.fail("a product over a range is not read: write it with factorials or rising", position)
        else:
            super().scan(kind, word, position)

    def skip(self, *kinds: str) -> bool:
        return self.kind in kinds and bool(self.take())

    def return_to(self, at: int) -> None:
        self.at, self.kind = at, self.tokens[at][0]

    def check_juxtaposition(self, left: Expr, divided: bool) -> None:
        """Check a product that has no sign, but allow ``1/n Sum ...``: nobody means to divide by the sum."""
        super().check_juxtaposition(left, divided and self.tokens[self.at][1] != "Sum")

    def call(self) -> Expr:
        if self.tokens[self.at][1] != "Sum":
            return super().call()
        if self.begun:
            self.fail("only one sum can be read, and this is a second")
        self.begun, series = True, SERIES.match(self.text, self.tokens[self.at][2])
        self.take()
        if series:
            return self.series(series)
        self.skip("_")
        if self.kind not in CLOSERS:
            self.unexpected("the range of the sum, as in Sum_{k=0..n},")
        closer, body = CLOSERS[self.take()], None
        if not self.head_is_next():
            body = self.sum()
            self.expect(",", "',' and the range of the sum")
        lower, upper = self.head()
        if body is None and upper is not None and self.skip(",", ";"):
            body = self.sum()
        self.expect(closer)
        if upper is None:
            upper = self.raised()
        self.found = self.terms() if body is None else body, lower, upper
        return _SUM

    def row(self) -> list[Expr]:
        """Read a list of parameters in brackets."""
        if self.kind not in CLOSERS:
            self.unexpected("a list of parameters, as in hypergeom([a, b], [c], z),")
        return list(self.arguments(CLOSERS[self.take()]))

    def series(self, name: re.Match[str]) -> Expr:
        """Read the arguments of a pFq. If its name counts the parameters, they need not be in lists."""
        closer, rows = CLOSERS[self.take()], list[list[Expr]]()
        listed = not name[1] or self.kind in ("[", "{")
        for count in name.groups():
            row = self.row() if listed else []
            while not listed and len(row) < int(count):
                if row:
                    self.expect(",")
                row.append(self.sum())
            if count and len(row) != int(count):
                self.fail(f"{name[0]} takes {name[1]} upper and {name[2]} lower parameters", name.start())
            if not self.skip(",", ";") and (listed or row):
                self.unexpected("',' or ';'")
            rows.append(row)
        self.parameters = rows[0], rows[1]
        self.found = series_term(*self.parameters, self.sum(), Var(self.variable)), ZERO, _INFINITY
        self.expect(closer)
        return _SUM

    def head_is_next(self) -> bool:
        """Return whether the first argument is a range."""
        depth = 0
        for count, (kind, _, _) in enumerate(self.tokens[self.at :]):
            depth += (kind in CLOSERS) - (kind in CLOSERS.values())
            if depth < 0 or (depth == 0 and kind in (",", *_RELATIONS)):
                return kind in _RELATIONS or (depth < 0 and count == 1)
        return False

    def limit(self) -> Expr:
        """Read one limit of the sum. Here ``[x]`` and PARI's ``x\\y`` are floors."""
        at, self.floors = self.at, True
        expr = self.product()
        if self.skip("\\"):
            expr = Call("floor", (mul(expr, power(self.signed(), -1)),))
        else:
            self.return_to(at)
            expr = self.sum()
        self.floors = False
        return expr

    def bound(self, relation: str, upper: bool, x: Expr) -> Expr:
        if relation in ("<=", ">=") or _INFINITY in nodes(x):
            return x
        return add(Call("ceil", (x,)), MINUS_ONE) if upper else add(Call("floor", (x,)), ONE)

    def own_variable(self) -> None:
        if self.tokens[self.at][:2] != ("name", self.variable):
            self.unexpected("the variable of the sum")
        self.take()

    def head(self) -> tuple[Expr, Expr | None]:
        """Read the limits of the sum. The upper one is None if it is to follow as a superscript."""
        lower, upper = mul(MINUS_ONE, _INFINITY), _INFINITY
        listed = self.skip("{")
        if not listed and self.tokens[self.at][1] != self.variable:
            lower = self.limit()
            if self.kind not in ("<", "<="):
                self.unexpected("a range such as k=0..n")
            relation = self.kind
            self.take()
            lower = self.bound(relation, False, lower)
            self.own_variable()
        else:
            self.own_variable()
            if self.skip("=", ","):
                return self.between(listed)
            if (relation := self.kind) in (">", ">="):
                self.take()
                return self.bound(relation, False, self.limit()), upper
        if (relation := self.kind) in ("<", "<="):
            if _INFINITY in nodes(lower):
                self.fail("this range has no lower limit: write one, as in 0<=k<=n")
            self.take()
            return lower, self.bound(relation, True, self.limit())
        return lower, upper

    def between(self, listed: bool) -> tuple[Expr, Expr | None]:
        lower = self.limit()
        if not self.skip("..", ","):
            if listed:
                self.expect("}")
                return ONE, lower
            return lower, None
        if self.skip(".."):
            self.skip(",")
        upper = self.limit()
        if listed:
            self.expect("}")
        return lower, upper

    def raised(self) -> Expr:
        self.expect("^", "the upper limit")
        bare, self.floors = self.kind not in CLOSERS, True
        upper = self.atom()
        self.floors = False
        if bare and (self.kind in ("+", "-") or not self.text[self.tokens[self.at][2] - 1].isspace()):
            self.fail("it is unclear where the upper limit ends: put it in braces")
        return upper

    def terms(self) -> Expr:
        """Read the body of a sum that has no closing bracket."""
        self.skip(":")
        first, terms, ends = self.at, [self.product()], [self.at]
        while self.kind in ("+", "-"):
            terms.append(self.product())
            ends.append(self.at)
        last = max((i for i, term in enumerate(terms) if self.variable in variables(term)), default=0)
        self.return_to(ends[last])
        if last + 1 < len(terms) and not self.enclosed(first, ends[last]):
            self.fail(
                "it is unclear whether the sum ends here: put the summand in brackets, or this term first"
            )
        return add(*terms[: last + 1])

    def enclosed(self, first: int, end: int) -> bool:
        depth = 0
        for at in range(first, end):
            depth += (self.tokens[at][0] in CLOSERS) - (self.tokens[at][0] in CLOSERS.values())
            if depth == 0:
                return first < at == end - 1
        return False


def _linear(expr: Expr) -> tuple[Expr, Expr]:
    """Return a and b, for a formula that is a + b times the sum."""
    if expr == _SUM:
        return ZERO, ONE
    if not isinstance(expr, Add | Mul):
        raise InputError("a sum may have a factor and an added term, but not be in a power, divisor or call")
    at = next(i for i, part in enumerate(children(expr)) if _SUM in nodes(part))
    (a, b), others = _linear(children(expr)[at]), children(expr)[:at] + children(expr)[at + 1 :]
    if isinstance(expr, Add):
        return add(a, *others), b
    return ZERO if a == ZERO else mul(*others, a), mul(*others, b)


def _zero_power(expr: Expr) -> Expr:
    """Rewrite ``0^m`` as ``binomial(0, m)``, since in the OEIS it is 1 at m = 0 and otherwise 0."""
    if isinstance(expr, Pow) and expr.base == ZERO and variables(expr.exponent):
        return Call("binomial", (ZERO, expr.exponent))
    return expr


def parse_sigma(text: str, name: str, index: str, shift: int, values: Mapping[str, Number] | None) -> Sigma:
    """Parse a sum that gives ``name(index + shift)``, as a formula for term n."""
    sign = SIGN.search(text)
    matches = _VARIABLE.finditer(text[sign.end() :]) if sign else ()
    letters = [(match.lastindex == 3, match[match.lastindex or 0]) for match in matches]
    variable = next((x for _, x in sorted(letters, key=lambda pair: pair[0]) if x != index), None)
    unnamed = "#" if not sign else "k" if index != "k" else "j"
    parser = _SigmaParser(text, index, variable or unnamed)
    parser.defined = name
    whole = parser.read()
    if parser.found is None:
        raise InputError("the line holds no sum")
    body, lower, upper = parser.found
    if parser.variable in variables(add(whole, lower, upper)):
        raise InputError(f"{parser.variable}, the variable of the sum, stands outside it or in a limit")
    if _INFINITY in nodes(add(whole, body)):
        raise InputError("infinity can only be a limit of the sum")
    free = variables(add(whole, body, lower, upper)) - {*parser.indices, _SUM.name, _INFINITY.name}
    names = parser.given(free, values)
    if taken := sorted((free - names.keys()) & {"n", "k"}):
        raise InputError(f"{taken[0]} is a parameter here: give it a value with --set, or another letter")
    names |= {index: add(Var("n"), num(-shift)), parser.variable: Var("k")}
    lower, upper = substitute(lower, names), substitute(upper, names)
    parts = [rebuilt(x, _zero_power) for x in (*_linear(whole), body)]
    renamed = {x: value for x, value in names.items() if x in (*parser.indices, "n", "k")}
    typed = substitute(add(parts[0], mul(*parts[1:])), renamed)
    added, factor, body = (with_values(x, names) for x in parts)
    assumed = assumed_factorials(add(added, mul(factor, body)), free)
    try:
        factor, body = without_gammas(factor, free), without_gammas(body, free)
    except IrrationalError:  # the constants may cancel between the two
        factor, body = ONE, without_gammas(mul(factor, body), free)
    uppers, lowers = ([substitute(x, names) for x in row] for row in parser.parameters)
    summand = Summand(mul(factor, body), typed, assumed, factor)
    return Sigma(without_gammas(added, free), summand, lower, upper, tuple(endings(uppers, lowers)))
