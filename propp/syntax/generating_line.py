"""This module reads a line of the OEIS that gives a generating function, as a formula or by an equation.

    line       = (word | credit | title)* label (name? "satisfies")? equation (definition | values | credit)*
    label      = "G.f." | "O.g.f." | "E.g.f." | "Expansion of" label? | "Exponential generating function"
    definition = name ("(" letter ")")? ("=" formula | "is the g.f. of A000108")

What follows the label is cut up as any other line is. Words that could change the meaning are refused.
"""

import re
import warnings
from typing import NamedTuple

from gmpy2 import mpq

from propp.base.numbers import quoted
from propp.errors import LimitError, ProppWarning
from propp.formula.tree import MINUS_ONE, Call, Expr, add, mul, nodes, variables
from propp.syntax import oeis_phrases
from propp.syntax.generating_formula import UNKNOWN, Scope
from propp.syntax.oeis_line import Parts, Span, parts
from propp.syntax.parser import MAX_LENGTH

_KIND = r"(?:(?:ordinary|exponential)\s)?(?:(?:[oe]\.\s?)?g\.\s?f\b\.?|[oe]?gf\b|generating\sfunction\b)"
_LABEL = re.compile(
    rf"(?<!\w)(?:(?:(?:power\s|taylor\s)?series\s)?expansion\sof\b(?:\s(?:the\s)?(?P<inner>{_KIND}))?"
    rf"|(?P<kind>{_KIND})|(?=series_?reversion\b|serreverse\b))",
    re.IGNORECASE,
)
_TITLE = re.compile(r"(?:[A-Z][\w'-]*\s){1,4}(?:numbers|sequence)\s?[:.;,]|Number\sof\s[^:=.]{1,200}[:.]")
_FILLER = re.compile(r"[\s,:;]+|\.(?![0-9])|\(Start\)")
_NAME = r"(?P<name>[A-Za-z][0-9]?)(?:\s?\(\s?(?P<letter>[a-z])\s?\))?"
_LINK = re.compile(
    rf"\s*(?:\((?:conjectur(?:ed?|al)|empirical)\))?[\s:]*(?:(?:{_NAME},?\s+(?:(?:which|that)\s)?)?"
    r"(?P<satisfies>satisf(?:ies|ying|y))\b(?:\sthe(?:\s(?:functional|algebraic))?\sequation)?|is\b|=)?[\s:]*"
)
_HEAD = re.compile(_NAME)
_OF = r"(?:the\s)?(?:(?:o\.)?g\.f\.|generating\sfunction)\s(?:of|for)\s(?:the\s)?"
_CATALAN = re.compile(
    rf"(?:(?<=where\s)|(?<=with\s)|(?<=and\s)|(?<=,\s)){_NAME}\s?(?:is|=)?\s?{_OF}"
    r"(?:Catalan\snumbers(?:,?\sA000108|\s\(A000108\))?|A000108(?:\s\((?:the\s)?Catalan(?:\snumbers)?\))?)"
)
_GLOSS = re.compile(
    rf"\sis\s{_OF}(?:[A-Z][a-z]+\snumbers(?:,?\sA[0-9]{{6}}|\s\(A[0-9]{{6}}\))?|A[0-9]{{6}})(?=\s*(?:$|[.,;]|and\s))"
)
_POWERS = re.compile(r"\sin\spowers\sof\s([a-z])(?=\s*(?:$|[.,;]|where\s))")
_OTHER_KIND = re.compile(
    r"\b(?:exponential|ordinary|dirichlet|logarithmic|inverse|reciprocal|[a-z]?\.?g\.?f)\b", re.IGNORECASE
)
_LETTER = re.compile(r"(?<![A-Za-z_])[A-Za-z](?![A-Za-z_0-9])")
_TERM = re.compile(r"(?<![A-Za-z])[A-Za-z](?:[0-9]{6})?\s?[(\[]\s?[i-n]\b")
_TRANSCENDENTAL = {"exp", "log", "sin", "cos", "tan", "sec", "sinh", "cosh", "tanh", "sech", "LambertW"}


class GeneratingLine(NamedTuple):
    """A line gives a ``GeneratingFunction``'s formula and kind, and may give some of its terms."""

    formula: Expr
    exponential: bool
    parts: Parts
    name: str | None
    """This is the line's name for the function. Its value at 0 is the term a(0)."""
    forms: list[Expr]
    """The line says that these other formulas are equal to the function."""

    def initial(self, offset: int) -> dict[int, mpq]:
        """Return the terms that the line gives, by index."""
        values = [
            value._replace(name="a") if (value.name, value.index) == (self.name or "A", 0) else value
            for value in self.parts.values
        ]
        for value in values:
            if value.name == self.name == "a" and value.index:
                self.parts.fail("this may be a term or a value of the function", value.position)
        return Parts(self.parts.text, [], values).initial("a", offset)


def _preamble(text: str, end: int) -> int:
    """Return how far the text before a label is known to say nothing of the terms."""
    at, end = 0, other.start() if (other := _OTHER_KIND.search(text, 0, end)) else end
    while at < end:
        patterns = (_FILLER, _TITLE, oeis_phrases.WORD)
        found = next(filter(None, (pattern.match(text, at, end) for pattern in patterns)), None)
        if not (after := oeis_phrases.credit(text, at, end) or (found and found.end())):
            break
        at = after
    return at


def _blanked(text: str, start: int, end: int) -> str:
    return text[:start] + " " * (end - start) + text[end:]


def _equations(text: str, start: int) -> Parts:
    """Cut up the text from ``start`` on. Its first formula needs no left side."""
    if other := _OTHER_KIND.search(text, start):
        Parts(text).fail(f"{quoted(other[0])} is not understood after the formula", other.start())
    line = parts("gf=".ljust(start) + text[start:])
    for _, condition in line.equations:
        if condition.piece.text:
            line.fail("a generating function takes no condition", condition.piece.start)
    if not line.equations:
        line.fail("expected a formula", start)
    return line


def _unknown(link: re.Match[str], sides: list[Span], defined: set[str]) -> re.Match[str] | None:
    """Find the name of the function itself, with its variable if that is written."""
    if link["name"]:
        return link
    if link["satisfies"]:
        text = " ".join(side.text for side in sides)
        names = (_HEAD.match(text, letter.start()) for letter in _LETTER.finditer(text))
        free = [name for name in names if name and name["name"] not in defined]
        return next((x for x in free if x["letter"] or x["name"].isupper() or x["name"] == "y"), None)
    head = _HEAD.fullmatch(sides[0].text) if len(sides) > 1 else None
    return head if head and head["name"] not in {*defined, "x"} else None


def _variable(line: Parts, taken: set[str]) -> str:
    """Return x, or else the first small letter of the line that stands for nothing else."""
    sides = [side for equation in line.equations for side in equation.sides]
    letters = [x for side in sides for x in _LETTER.findall(side.text) if x.islower() and x not in taken]
    first = [x for side in line.equations[0].sides for x in _LETTER.findall(side.text) if x in letters]
    return "x" if "x" in (first or letters or "x") else (first or letters)[0]


def _formulas(line: Parts, link: re.Match[str], scope: Scope) -> list[Expr]:
    """Read the first equation as forms of the function, or as what is 0 at it. The others define names."""
    (_, *sides), *others = (equation.sides for equation in line.equations)
    if len(sides) == 1 and others and sides[0].text == others[0][0].text and _HEAD.fullmatch(sides[0].text):
        sides = list(others.pop(0))  # as in "A(x), where A(x) = ..."
    for left, *right in others:
        head = _HEAD.fullmatch(left.text)
        if not head or len(right) != 1 or head["name"] in scope.definitions:
            line.fail("the line has a second formula; keep one of them", left.start)
        scope.definitions[head["name"]] = head["letter"], right[0]
    unknown = _unknown(link, sides, set(scope.definitions))
    scope.unknown = unknown["name"] if unknown else None
    if scope.unknown in scope.definitions:
        line.fail("the line has a second formula; keep one of them", sides[-1].end)
    taken = {"e", scope.unknown or "", *scope.definitions}
    scope.variable = (unknown and unknown["letter"]) or _variable(line, taken)
    scope.applied = f"{scope.unknown}({scope.variable})" in (link[0] + line.text).replace(" ", "")
    formulas = [scope.read(side) for side in sides]
    for name in sorted(scope.definitions.keys() - scope.used):
        line.fail(f"the line defines {name}, which its formula does not hold", sides[-1].end)
    explicit = [formula for formula in formulas if UNKNOWN not in variables(formula)]
    if len(explicit) == len(formulas) and not link["satisfies"]:
        return formulas
    if len(explicit) == len(formulas) - 1 > 0 and scope.itself in formulas:
        return explicit
    if len(formulas) != 2 or len(explicit) == 2:
        line.fail("expected one equation for the function, such as A(x) = 1 + x*A(x)^2", sides[0].start)
    return [add(formulas[0], mul(MINUS_ONE, formulas[1]))]


def generating_line(text: str) -> GeneratingLine | None:
    """Read a line with a generating function, or return None if it is a line of another kind.

    >>> generating_line("E.g.f.: exp(t + t^2/2). - _A. Name_, May 13 2003").exponential
    True
    """
    if not (label := _LABEL.search(text, 0, MAX_LENGTH)):
        return None
    if (reached := _preamble(text, label.start())) < label.start():
        if _TERM.search(text):
            return None
        if label[0]:  # without a label, what is left is the start of the formula
            Parts(text).fail("these words may change what the generating function means", reached)
    if len(text) > MAX_LENGTH:
        raise LimitError(f"the line has {len(text)} characters, and the limit is {MAX_LENGTH}")
    link = _LINK.match(text, label.end() if label[0] else reached)
    assert link is not None
    scope, rest = Scope(), text
    for found in _CATALAN.finditer(text, link.end()):
        scope.definitions[found["name"]] = found["letter"] and "x", Span("(1 - sqrt(1 - 4*x))/(2*x)", 0)
        rest = _blanked(rest, *found.span())
    for found in _GLOSS.finditer(rest, link.end()):
        if re.search(r"\b(?:where|with)\s[^=]+=", rest[link.end() : found.start()]):
            rest = _blanked(rest, *found.span())
    if powers := _POWERS.search(rest, link.end()):
        rest = _blanked(rest, *powers.span())
    line = _equations(rest, link.end())
    formula, *forms = _formulas(line, link, scope)
    if powers and powers[1] != scope.variable:
        Parts(text).fail(f"the formula is in {scope.variable}, not in {powers[1]}", powers.start(1))
    kind = (label["kind"] or label["inner"] or "").lower()
    if not kind and any(isinstance(x, Call) and x.name in _TRANSCENDENTAL for x in nodes(formula)):
        message = "the line is read as an ordinary generating function: write 'E.g.f.' for an exponential one"
        warnings.warn(message, ProppWarning, stacklevel=2)
    return GeneratingLine(formula, kind.startswith("e"), line, scope.unknown, forms)
