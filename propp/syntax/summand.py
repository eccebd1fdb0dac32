"""This module parses a summand in n and k, in which any other letter is a free parameter."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from propp.base.numbers import Number, quoted, rational
from propp.errors import InputError, ProppError
from propp.formula.exact import evaluate
from propp.formula.gammas import assumed_factorials, without_gammas
from propp.formula.integrality import Domain
from propp.formula.tree import ONE, ZERO, Call, Expr, Num, Pow, mul, power, rebuilt, substitute, variables
from propp.syntax.parser import FUNCTIONS, MAX_LENGTH, Parser

_INDICES = "n", "k"
_RESERVED = "SFGC"
_WORDS = (
    "pi",
    "ln",
    "lg",
    "mu",
    "nu",
    "xi",
    "in",
    "inf",
    "sin",
    "cos",
    "tan",
    "exp",
    "log",
    "phi",
    "eta",
    "tau",
)


class Summand(NamedTuple):
    """A summand is a formula in n, k and the free parameters, with whole counts in every call."""

    formula: Expr
    typed: Expr
    """This is the formula before values were put in and gamma functions were rewritten."""
    assumed: tuple[Expr, ...] = ()
    """The rewriting holds where none of these is a negative whole number."""
    factor: Expr = ONE
    """This factor stood before the sum, and so must be defined even where the sum is empty."""

    @property
    def letters(self) -> set[str]:
        """These are the names of all the parameters, with or without values."""
        return variables(self.typed) - set(_INDICES)


def guard(x: Expr) -> Expr:
    """Return ``binomial(x, x)``, which is 1 for a whole ``x >= 0`` and 0 for a negative one."""
    return Call("binomial", (x, x))


def guarded_top(expr: Expr) -> Expr | None:
    """Return the x of ``guard(x)``, or None for any other formula."""
    return expr.args[0] if isinstance(expr, Call) and expr == guard(expr.args[0]) else None


def _zero_power(expr: Expr) -> Expr:
    """Write ``0^m`` as a hypergeometric term: it is 1 at m = 0, then 0, and undefined for m < 0."""
    with suppress(ProppError):
        if isinstance(expr, Pow) and variables(m := expr.exponent) and not variables(expr.base):
            return expr if evaluate(expr.base, {}) else mul(Call("binomial", (ZERO, m)), power(guard(m), -1))
    return expr


def with_values(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """Replace the formula's variables. A power of 0 that this leaves stays hypergeometric."""
    return rebuilt(substitute(expr, values) if values else expr, _zero_power)


class SummandParser(Parser):
    indices = _INDICES

    def scan_run(self, word: str, position: int, names: Collection[str]) -> None:
        """Read letters that are run together as a product, but only if they cannot be meant as a word.

        So at most one parameter of a run, as in ``2ak``, may be a letter that never stands alone.
        """
        letters = set(word) - set(self.indices)
        indices = "".join(self.indices)
        called = self.text[position + len(word) :].lstrip().startswith(("(", "[", "{"))
        if not letters or re.fullmatch(f"[{indices}]*(?:{'|'.join(self.functions)})", word):
            return super().scan_run(word, position, names)
        if called:
            hint = f"; for a product, write {word}*(...)" * (len(letters) == 1 and word not in _WORDS)
            self.fail(f"unknown name {quoted(word)} (functions: {', '.join(self.functions)}){hint}", position)
        alone = set(re.findall(rf"(?<![A-Za-z])[{indices}]?([A-Za-z])[{indices}]?(?![A-Za-z])", self.text))
        if len(word) > 1 and (
            not word.isalpha()
            or word.lower() in _WORDS
            or len(set(word)) < len(word)
            or (len(letters) > 1 and not letters <= alone)
        ):
            reason = "a parameter is a single letter, and a product of parameters is written a*b"
            self.fail(f"unknown name {quoted(word)}: {reason}", position)
        for at, letter in enumerate(word, position):
            if letter in _RESERVED:
                self.fail(f"{letter} cannot be a parameter: S, F, G and C name functions in a proof", at)
            self.tokens.append(("name", letter, at))
        return None

    def whole(self, expr: Expr) -> bool:
        return variables(expr) <= set(self.indices) and super().whole(expr)

    def given(self, parameters: set[str], values: Mapping[str, Number] | None) -> dict[str, Expr]:
        """Return the numbers that are to stand for parameters."""
        for kind, word, position in self.tokens:
            if kind == "number" and (letters := parameters & set(word)):
                e = letters.pop()
                self.fail(
                    f"{word} is ambiguous where {e} is a parameter: write 2*{e} + 1, or 2*10^1", position
                )
        if values is not None and not isinstance(values, Mapping):
            raise InputError(f"the values must be a dict from letters to numbers, not {quoted(values)}")
        for letter in values or ():
            if letter not in parameters:
                known = f"its parameters are {', '.join(sorted(parameters))}" if parameters else "it has none"
                raise InputError(f"{quoted(letter)} is not a parameter of the summand: {known}")
        return {x: Num(rational(v, f"the value of {x}")) for x, v in (values or {}).items()}


def parse_summand(
    text: object, *, domain: Domain = (), values: Mapping[str, Number] | None = None
) -> Summand:
    """Parse a summand, with the ``values`` in place of their parameters. n and k lie in the domain."""
    parser = SummandParser(text, _INDICES, FUNCTIONS, MAX_LENGTH)
    parser.domain = domain
    typed = parser.read()
    parameters = variables(typed) - set(_INDICES)
    expr = with_values(typed, parser.given(parameters, values))
    return Summand(without_gammas(expr, parameters), typed, assumed_factorials(expr, parameters))
