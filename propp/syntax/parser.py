"""The parser turns the text of a formula into a tree, by recursive descent. The text is never run as code.

    formula = sum (("<" | "<=" | "=" | "!=" | ">=" | ">") sum)*,  where comparisons are allowed
    sum     = product (("+" | "-") product)*
    product = signed (("*" | "/") signed | power)*
    signed  = ("+" | "-")* power
    power   = atom ("!" | "!!")? ("^" signed)?
    atom    = number | variable | function "(" sum ("," sum)* ")" | "(" sum ")" | "[" sum "]"

Where readers disagree on a meaning, as for ``1/2n``, the parser asks for brackets. To some, ``[x]`` is
the floor of x, so square brackets may group only what is sure to be whole.
"""

import re
import warnings
from collections.abc import Collection, Mapping
from typing import NamedTuple, NoReturn

from gmpy2 import mpq

from propp.base.numbers import quoted, rational
from propp.errors import InputError, LimitError, ProppWarning
from propp.formula.exact import COMPARISONS
from propp.formula.gammas import catalan, double_factorial, factorial_for_gamma, without_gammas
from propp.formula.integrality import Domain, always_whole
from propp.formula.tree import MINUS_ONE, Add, Call, Expr, Mul, Num, Pow, Var, nodes, variables

MAX_LENGTH = 10_000
MAX_NESTING = 60

FUNCTIONS: Mapping[str, int] = {"binomial": 2, "rising": 2, "falling": 2, "factorial": 1}
ROUNDINGS: Mapping[str, int] = {"floor": 1, "ceil": 1}
SEVERAL = 0
"""In a table of functions, this marks one that takes two arguments or more."""
SIMULATED: Mapping[str, int] = {
    **ROUNDINGS,
    **dict.fromkeys(("log", "exp", "sqrt", "abs"), 1),
    **dict.fromkeys(("min", "max"), SEVERAL),
    **dict.fromkeys(COMPARISONS, 2),
}
"""A statistic may hold these functions if it is only to be simulated."""
_ALIASES = {
    "ln": "log",
    "c": "binomial",
    "binom": "binomial",
    "pochhammer": "rising",
    "ceiling": "ceil",
    "a000108": "catalan",
    "catalannumber": "catalan",
}
_REWRITTEN = {"gamma": factorial_for_gamma, "catalan": catalan}
_ENTRY = re.compile(r"A(?!000108\s?[(\[])[0-9]{6}")
_CATALAN = re.compile(r"(?:C|A000108)\b")
CLOSERS = {"(": ")", "[": "]", "{": "}"}
_SYMBOLS = {
    "**": "^",
    "==": "=",
    "...": "..",
    "\N{HORIZONTAL ELLIPSIS}": "..",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{NOT EQUAL TO}": "!=",
    **dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-"),
    **dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}\N{ASTERISK OPERATOR}", "*"),
    **dict.fromkeys("\N{DIVISION SIGN}\N{DIVISION SLASH}\N{FRACTION SLASH}", "/"),
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z][A-Za-z0-9_]*)"
    rf"|(?P<superscript>[{_SUPERSCRIPTS}]+)"
    r"|(?P<symbol>\.\.\.?|\*\*|==|<=|>=|!=(?!=)|\S)"
)


def _divides(expr: Expr) -> bool:
    """Return whether the formula holds a quotient or a fraction."""
    return any(
        (isinstance(node, Pow) and node.exponent == MINUS_ONE)
        or (isinstance(node, Num) and node.value.denominator != 1)
        for node in nodes(expr)
    )


def foreign_entry(text: str) -> tuple[str, int] | None:
    """Return the reason to refuse the first A-number in the text, and its position.

    ``A000108(x)`` is not refused: it is a Catalan number.
    """
    if entry := _ENTRY.search(text):
        reason = "is another sequence of the OEIS, and is not looked up: write its formula in its place"
        return f"{entry[0]} {reason}", entry.start()
    return None


class Bracket(NamedTuple):
    """These square brackets were read as grouping, around a formula that may not be whole."""

    inner: Expr
    text: str
    position: int

    def readings(self) -> str:
        inner = self.text if len(self.text) <= 60 else "..."
        return (
            f"[{inner}] is ambiguous: write the one that is meant, floor({inner}) or the grouping ({inner})"
        )


class Parser:
    floors = False
    defined = ""
    """This is the name of the sequence that the formula defines, which therefore means nothing else."""
    domain: Domain = ()

    def __init__(
        self, text: object, names: Collection[str] | None, functions: Mapping[str, int], limit: int
    ) -> None:
        if not isinstance(text, str):
            raise InputError(f"a formula must be text, not {quoted(text)}")
        if len(text) > limit:
            raise LimitError(f"the formula has {len(text)} characters, and the limit is {limit}")
        self.text, self.names = text, names
        self.functions = {**functions, **dict.fromkeys(_REWRITTEN if "factorial" in functions else (), 1)}
        self.brackets: list[Bracket] = []
        self.tokens: list[tuple[str, str, int]] = []  # kind, text, position
        if entry := foreign_entry(text):
            self.fail(*entry)
        for match in _TOKEN.finditer(text):
            self.scan(str(match.lastgroup), match[0], match.start())
        self.tokens.append(("end", "", len(text)))
        self.at = self.depth = 0
        self.kind = self.tokens[0][0]

    def scan(self, kind: str, word: str, position: int) -> None:
        if word == "!=" and word not in self.functions:
            self.tokens += [("!", "!", position), ("=", "=", position + 1)]
        elif kind == "symbol":
            self.tokens.append((_SYMBOLS.get(word, word), word, position))
        elif kind == "superscript":
            digits = "".join(str(_SUPERSCRIPTS.index(c)) for c in word)
            self.tokens += [("^", word, position), ("number", digits, position)]
        elif kind == "number" or (self.names is not None and word in self.names):
            self.tokens.append((kind, word, position))
        elif function := self.function(word):
            self.tokens.append(("function", function, position))
        elif self.names is None:
            self.tokens.append((kind, word, position))
        else:
            self.scan_run(word, position, self.names)

    def function(self, word: str) -> str | None:
        name = word if word in self.functions else _ALIASES.get(word.lower(), word.lower())
        return name if name in self.functions and (len(word) > 1 or word in ("C", name)) else None

    def scan_run(self, word: str, position: int, names: Collection[str]) -> None:
        """Read names that were run together, as in ``2nk`` or ``na(n-1)``."""
        known = sorted([*names, *self.functions], key=len, reverse=True)
        at = 0
        while at < len(word):
            name = next((name for name in known if word.startswith(name, at)), None)
            if name is None:
                choices = ", ".join([*names, *(f for f in self.functions if f not in COMPARISONS)])
                self.fail(f"unknown name {quoted(word)} (known: {choices})", position)
            self.tokens.append(("name" if name in names else "function", name, position + at))
            at += len(name)

    def fail(self, reason: str, position: int | None = None) -> NoReturn:
        position = self.tokens[self.at][2] if position is None else position
        start = max(0, position - 40)
        line = "".join(c if c.isprintable() else " " for c in self.text[start : position + 30])
        raise InputError(f"{reason}, at character {position + 1}:\n  {line}\n  {' ' * (position - start)}^")

    def take(self) -> str:
        word = self.tokens[self.at][1]
        self.at += 1
        self.kind = self.tokens[self.at][0]
        return word

    def expect(self, kind: str, wanted: str | None = None) -> None:
        if self.kind != kind:
            self.unexpected(wanted or repr(kind))
        if kind != "end":
            self.take()

    def unexpected(self, wanted: str) -> NoReturn:
        found = "the end" if self.kind == "end" else quoted(self.tokens[self.at][1])
        self.fail(f"expected {wanted} but found {found}")

    def whole(self, expr: Expr) -> bool:
        return always_whole(expr, self.domain)

    def read(self) -> Expr:
        """Read all of the text as one formula."""
        expr = self.formula()
        self.expect("end", "an operator")
        for bracket in self.brackets:
            self.fail(bracket.readings(), bracket.position)
        return expr

    def rewritten(self, expr: Expr) -> Expr:
        calls = "factorial" in self.functions and any(token[0] in ("function", "!") for token in self.tokens)
        return without_gammas(expr) if calls and self.names is not None else expr

    def formula(self) -> Expr:
        """Read a sum or a chain of comparisons. A chain holds if each of its comparisons does."""
        left, tests = self.sum(), list[Expr]()
        while (name := "==" if self.kind == "=" else self.kind) in COMPARISONS and name in self.functions:
            self.take()
            tests.append(Call(name, (left, left := self.sum())))
        return left if not tests else tests[0] if len(tests) == 1 else Mul(tuple(tests))

    def sum(self) -> Expr:
        terms = [self.product()]
        while self.kind in ("+", "-"):
            terms.append(self.product())
        return terms[0] if len(terms) == 1 else Add(tuple(terms))

    def product(self) -> Expr:
        factors = [self.signed()]
        divided = False
        while True:
            if self.kind in ("*", "/"):
                divided = self.kind == "/"
                self.take()
                factors.append(Pow(self.signed(), MINUS_ONE) if divided else self.signed())
            elif self.kind in ("name", "function", "number") or self.kind in CLOSERS:
                self.check_juxtaposition(factors[-1], divided)
                factors.append(self.signed())
                divided = False
            else:
                return factors[0] if len(factors) == 1 else Mul(tuple(factors))

    def check_juxtaposition(self, left: Expr, divided: bool) -> None:
        if self.kind == "number" and self.tokens[self.at - 1][0] not in ("!", *CLOSERS.values()):
            following = self.tokens[self.at + 1][0]
            if following != "^" or self.tokens[self.at - 1][0] == "number":
                self.unexpected("an operator")
        if divided and self.functions.get(self.tokens[self.at][1]) != SEQUENCE:
            self.fail("a product after '/' is ambiguous: write x/(y*z) or (x/y)*z")
        constant_power = isinstance(left, Pow) and self.tokens[self.at - 1][0] == "number"
        if self.kind == "name" and constant_power and not variables(left):
            self.fail("a product after '^' is ambiguous: write 2^(3*n) or 2^3*n")

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise LimitError(f"the formula is nested deeper than the limit of {MAX_NESTING}")
        negative = False
        while self.kind in ("+", "-"):
            negative ^= self.kind == "-"
            self.take()
        expr = self.power()
        self.depth -= 1
        if not negative:
            return expr
        return Num(-expr.value) if isinstance(expr, Num) else Mul((MINUS_ONE, expr))

    def power(self) -> Expr:
        expr = self.atom()
        if self.kind == "!":
            self.take()
            expr = self.doubled(expr) if self.kind == "!" else Call("factorial", (expr,))
        if self.kind == "^":
            self.take()
            return Pow(expr, self.signed())
        return expr

    def doubled(self, x: Expr) -> Expr:
        """Read the second mark of ``x!!``, and return the double factorial."""
        expr = double_factorial(x)
        if self.tokens[self.at][2] > self.tokens[self.at - 1][2] + 1:
            self.fail("'! !' is ambiguous: write (n!)! or n!!")
        if "ceil" not in self.functions and any(
            isinstance(y, Call) and y.name == "ceil" for y in nodes(expr)
        ):
            self.fail("x!! is hypergeometric only if x is always even or always odd, as in (2*n-1)!!")
        self.take()
        return expr

    def atom(self) -> Expr:
        if self.kind == "number":
            word = self.take()
            return Num(mpq(word) if word.isdigit() else rational(word, "a number"))
        if self.kind == "name":
            return Var(self.take())
        if self.kind == "function":
            return self.call()
        if self.kind not in CLOSERS:
            self.unexpected("a number, a name or '('")
        return self.group()

    def group(self) -> Expr:
        start, exponent = self.tokens[self.at][2], self.tokens[self.at - 1][0] == "^"
        closer = CLOSERS[self.take()]
        if closer == "]" and "hyper" in self.functions:
            return Call("list", self.arguments(closer))
        expr, end = self.formula(), self.tokens[self.at][2]
        self.expect(closer)
        if closer == "]" and self.floors:
            return Call("floor", (expr,))
        if closer == "]" and not self.whole(expr):
            self.brackets.append(Bracket(expr, " ".join(self.text[start + 1 : end].split()), start))
        elif closer == "}" and not exponent and _divides(expr) and not self.whole(expr):
            message = f"{quoted(self.text[start : end + 1])} is read as grouping, not as a fractional part"
            warnings.warn(message, ProppWarning, stacklevel=2)
        return expr

    def call(self) -> Expr:
        position = self.tokens[self.at][2]
        name = self.take()
        if self.kind not in CLOSERS:
            self.unexpected(f"'(' after {name}")
        args = self.arguments(CLOSERS[self.take()])
        if (
            len(args) == 1
            and name in ("binomial", "catalan")
            and (typed := _CATALAN.match(self.text, position))
        ):
            if typed[0] == self.defined:
                self.fail(f"{typed[0]} is the sequence that is being defined", position)
            name = "catalan"
        count = abs(self.functions[name])
        if count == SEVERAL and len(args) < 2:
            self.fail(f"{name} takes two arguments or more", position)
        if count != SEVERAL and len(args) != count:
            self.fail(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(args)}", position)
        return _REWRITTEN[name](args[0]) if name in _REWRITTEN else Call(name, args)

    def arguments(self, closer: str) -> tuple[Expr, ...]:
        args = [] if self.kind == closer else [self.formula()]
        while self.kind == ",":
            self.take()
            args.append(self.formula())
        self.expect(closer)
        return tuple(args)


SEQUENCE = -1
"""In a table of functions, this marks the unknown sequence of a recurrence. It takes one argument."""


def parse(
    text: object,
    names: Collection[str] | None,
    functions: Mapping[str, int] = FUNCTIONS,
    limit: int = MAX_LENGTH,
    *,
    domain: Domain = (),
    floors: bool = False,
) -> Expr:
    """Parse a formula in the given variables (any, for ``None``), which lie in the ``domain``.

    With ``floors``, square brackets mean floor.
    """
    parser = Parser(text, names, functions, limit)
    parser.domain, parser.floors = domain, floors
    return parser.rewritten(parser.read())


def parse_equation(
    text: str, names: Collection[str], functions: Mapping[str, int], limit: int
) -> tuple[Expr, list[Bracket]]:
    """Return the left side minus the right (0 if there is no ``=``), and the brackets that are in doubt."""
    parser = Parser(text, names, functions, limit)
    expr = parser.sum()
    if parser.kind == "=":
        parser.take()
        expr = Add((expr, Mul((MINUS_ONE, parser.sum()))))
    parser.expect("end", "an operator")
    return parser.rewritten(expr), parser.brackets
