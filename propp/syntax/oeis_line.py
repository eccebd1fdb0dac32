"""This module cuts a line of the OEIS into equations, conditions and values. It leaves formulas as text.

    line      = title? (separator | word | credit | gloss | "(" line ")" | condition | values | equation)*
    condition = "n > 2" | "2 <= n < 9" | "n = 0, 1" | "n = 2, 3, ..." | "n even" | "otherwise"
    values    = (term "=")+ number | term ".." term "=" numbers | "starting" numbers
    equation  = formula ("=" formula)*

Only words and credits that are known to say nothing of the terms are passed over. A condition belongs to the
neighbouring equation from which less punctuation parts it. A title is passed over with a warning, unless it
is a mere name; one that may qualify the formula is refused.
"""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, NoReturn, TypeGuard

from gmpy2 import mpq

from propp.base.numbers import quoted
from propp.errors import InputError, LimitError, ProppWarning
from propp.formula.exact import evaluate
from propp.syntax import oeis_phrases
from propp.syntax.parser import MAX_NESTING, parse

MAX_PARTS = 10**4
MAX_TITLE = 300

_NAME = r"([A-Za-z](?:[0-9]{6})?)"
_AT = r"\s*([-+]?[0-9]{1,18})\s*"
_DOTS = r"(?:,\s*)?\.\.\.?(?:\s*,)?"
_TERM = re.compile(rf"{_NAME}(?:\s?[(\[]{_AT}[)\]]|_\{{?{_AT}\}}?)")
_TERMS = re.compile(
    rf"(?:{_NAME}\({_AT}(?:\)\s*(?:{_DOTS}|through|to)\s*\1\(|{_DOTS}){_AT}\)"
    rf"|(?P<each>{_NAME}\({_AT}\)(?:,\s*\5\({_AT}\))+))\s*(?:=|are\b)\s*"
)
_NUMBER = r"[-+]?[0-9]+(?:/[0-9]+)?"
_AFTER = r"\s*(?:[,;)\]}]|\.(?![0-9])|$)|\s+(?:[(\[]|-\s?)?(?:[A-Za-z]{2}|_|[A-Z]\.)|\s\([a-z]\s?[<>]"
_NUMBERS = re.compile(
    rf"([(\[{{]\s*)?(?P<all>{_NUMBER}(?:\s*,\s*{_NUMBER}(?={_AFTER}))*)"
    r"(?:\s*,\s*\.\.\.)?(?(1)\s*[)\]}])(?![0-9]|\.[0-9]|\s*[-+]\s*[0-9a-z(]|\s*[*/^!])"
)
_SEPARATOR = re.compile(r"\s+|[,:;&]|\.(?![.0-9])")
_STEP = re.compile(r"\.\.+|\.[0-9]|[<>]=|==|[A-Za-z]+|\s+|.", re.DOTALL)
_BRACKET = re.compile(r"[()\[\]{}]")


class Span(NamedTuple):
    """A span is some of a line's text, and the position at which it starts."""

    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    def in_place(self) -> str:
        """Pad the text with blanks, so that the parser's errors count characters as in the line."""
        return " " * self.start + self.text


class Condition(NamedTuple):
    """A condition says that ``first <= index <= last``, with this ``parity``. None sets no bound."""

    piece: Span
    index: str | None = None  # type: ignore[assignment]
    first: int | None = None
    last: int | None = None
    parity: int | None = None
    otherwise: bool = False
    """If this is set, the condition holds wherever the rest of the line gives no value."""

    def holds(self, n: int) -> bool:
        within = (self.first is None or self.first <= n) and (self.last is None or n <= self.last)
        return within and self.parity in (None, n % 2)


class LineEquation(NamedTuple):
    """An equation is formulas with ``=`` between them (or one alone), under all its conditions."""

    sides: tuple[Span, ...]
    condition: Condition = Condition(Span("", 0))


class InitialValue(NamedTuple):
    """The line says ``name(index) = value``. "Starting 1, 1, 2" has no name, and its indices count from 0."""

    name: str | None
    index: int  # type: ignore[assignment]
    value: mpq
    position: int


@dataclass
class Parts:
    text: str
    equations: list[LineEquation] = field(default_factory=list)
    values: list[InitialValue] = field(default_factory=list)

    def fail(self, reason: str, position: int) -> NoReturn:
        start = max(0, position - 40)
        line = "".join(c if c.isprintable() else " " for c in self.text[start : position + 30])
        raise InputError(f"{reason}, at character {position + 1}:\n  {line}\n  {' ' * (position - start)}^")

    def initial(self, name: str, offset: int = 0) -> dict[int, mpq]:
        """Return the values by index, in a sequence of this name that starts at ``offset``."""
        found: dict[int, mpq] = {}
        for own, place, value, position in self.values:
            if own not in (None, name):
                self.fail(f"{own} is another sequence than {name}", position)
            index = place + offset * (own is None)
            if found.setdefault(index, value) != value:
                self.fail(f"the line gives {name}({index}) as {found[index]} and as {value}", position)
        return found

    def require_index(self, index: str) -> None:
        for _, condition in self.equations:
            if condition.index not in (None, index):
                self.fail(f"the condition is on {condition.index}, not on {index}", condition.piece.start)


_Item = LineEquation | Condition | list[InitialValue] | int
"""An int is punctuation: 1 for a comma or "and", 2 for a stop."""


def _closing(text: str, start: int, end: int) -> int | None:
    """Return the position of the bracket that closes the one at ``start``."""
    depth = 0
    for bracket in _BRACKET.finditer(text, start, end):
        if not (depth := depth + (1 if bracket[0] in "([{" else -1)):
            return bracket.start()
    return None


class _Scanner(Parts):
    def items(self, at: int, end: int, depth: int = 0) -> Iterator[_Item]:
        text = self.text
        if depth > MAX_NESTING:
            raise LimitError(f"the line is nested deeper than the limit of {MAX_NESTING}")
        while at < end:
            if found := _SEPARATOR.match(text, at, end):
                at = found.end()
                yield 2 if found[0] in ";." else int(found[0] in ",&")
            elif after := oeis_phrases.credit(text, at, end) or oeis_phrases.gloss(text, at, end):
                at = after
            elif bounds := oeis_phrases.condition(text, at, end):
                yield Condition(Span(text[at : bounds.end], at), *bounds[1:])
                at = bounds.end
            elif found := _TERMS.match(text, at, end) or oeis_phrases.STARTING.match(text, at, end):
                if numbers := _NUMBERS.match(text, found.end(), end):
                    yield self.listed(found, numbers)
                elif found.re is _TERMS:
                    self.fail("expected a list of numbers", found.end())
                at = (numbers or found).end()
            elif found := oeis_phrases.WORD.match(text, at, end):
                at = found.end()
                yield int(found[0].lower() in ("and", "with"))
            elif closing := self.aside(at, end):
                yield from self.items(at + 1, closing, depth + 1)
                at = closing + 1
            else:
                sides = self.sides(at, end)
                yield self.chained(sides) or LineEquation(sides)
                at = sides[-1].end

    def aside(self, at: int, end: int) -> int | None:
        """Return where brackets close, if they open here and hold parts of the line and not of a formula."""
        text = self.text
        if text[at] not in "([{" or (closing := _closing(text, at, end)) is None:
            return None
        inner = text[at + 1 : closing].strip()
        if re.compile(r"\s*[*/^!=]").match(text, closing + 1, end):
            return None
        valued = (term := _TERM.match(inner)) and inner[term.end() :].lstrip().startswith("=")
        if text[at] == "{":  # a set of equations, as Maple prints it
            return closing if "=" in inner and "," in inner and _TERM.search(inner) else None
        worded = oeis_phrases.WORD.match(inner) or oeis_phrases.STARTING.match(inner) or _TERMS.match(inner)
        return closing if valued or worded or oeis_phrases.condition(inner, 0, len(inner)) else None

    def ends_formula(self, at: int, end: int) -> bool:
        text = self.text
        if text[at] in ",;:&" or (text[at] == "." and _SEPARATOR.match(text, at, end)):
            return True
        if oeis_phrases.WORD.match(text, at, end) or oeis_phrases.STARTING.match(text, at, end):
            return True
        before = text[max(0, at - 20) : at]
        if before.rstrip().endswith(tuple("+-*/^=")):
            return False
        if oeis_phrases.credit(text, at, end):
            return True
        if not before[-1:].isspace():
            return False
        if text[at] in "([":  # in a product, [n > 1] is 0 or 1
            return bool(self.aside(at, end)) and not re.compile(r"\[\s*\w+\s*[<>=]").match(text, at)
        bounds = oeis_phrases.condition(text, at, end)
        return bounds is not None and (text[at : at + 2].isalpha() or ">" in text[at : bounds.end])

    def sides(self, start: int, end: int) -> tuple[Span, ...]:
        text, at, sides = self.text, start, []
        while at < end and (at == start or text[at].isspace() or not self.ends_formula(at, end)):
            step = _STEP.match(text, at, end)
            assert step is not None
            if step[0] in ("=", "=="):
                sides.append(self.piece(start, at))
                start = step.end()
            at = (_closing(text, at, end) or end - 1) + 1 if step[0] in "([{" else step.end()
        return (*sides, self.piece(start, at))

    def piece(self, start: int, end: int) -> Span:
        if not (text := self.text[start:end].lstrip()):
            self.fail("expected a formula", end)
        return Span(text.rstrip(), end - len(text))

    def chained(self, sides: tuple[Span, ...]) -> list[InitialValue]:
        terms = [(term, side) for side in sides if (term := _TERM.fullmatch(side.text))]
        others = [side for side in sides if not _TERM.fullmatch(side.text) and side.text != "..."]
        if not terms or len(others) != 1 or len(sides) > len(terms) + 2:
            return []
        value = self.number(others[0])
        values = [InitialValue(term[1], int(term[2] or term[3]), value, side.start) for term, side in terms]
        for dots in (side for side in sides if side.text == "..."):
            before = [v for v in values if v.position < dots.start]
            after = values[len(before) : len(terms)]
            if not (before and after and 0 < after[0].index - before[-1].index <= MAX_PARTS):
                self.fail("it is not plain which terms the dots stand for", dots.start)
            if len(before) > 1 and before[-1].index - before[-2].index != 1:
                self.fail("dots can stand only for consecutive terms", dots.start)
            return values + [after[0]._replace(index=i) for i in range(before[-1].index + 1, after[0].index)]
        return values

    def number(self, piece: Span) -> mpq:
        return evaluate(parse(piece.in_place(), [], limit=len(self.text)), {})

    def listed(self, head: re.Match[str], numbers: re.Match[str]) -> list[InitialValue]:
        at = numbers.start("all")
        values = [self.number(Span(m[0], at + m.start())) for m in re.finditer(_NUMBER, numbers["all"])]
        if head.re is not _TERMS:
            return [InitialValue(None, i, value, at) for i, value in enumerate(values)]
        each = [int(term[2]) for term in _TERM.finditer(head["each"] or "")]
        indices = each or range(int(head[2]), int(head[3]) + 1)
        if len(values) == 1 and 0 < len(indices) <= MAX_PARTS:
            values *= len(indices)
        if len(values) != len(indices):
            self.fail(f"there are {len(values)} values for {len(indices)} terms", at)
        return [InitialValue(head[1] or head[5], i, x, at) for i, x in zip(indices, values, strict=True)]

    def both(self, old: Condition, new: Condition) -> Condition:
        if not old.piece.text:
            return new
        firsts, lasts = ({old.first, new.first} - {None}), ({old.last, new.last} - {None})
        indices, parities = ({old.index, new.index} - {None}), ({old.parity, new.parity} - {None})
        first, last = max(filter(_is_set, firsts), default=None), min(filter(_is_set, lasts), default=None)
        if len(indices) > 1 or len(parities) > 1 or (first is not None and last is not None and first > last):
            self.fail(f"this condition does not go with {quoted(old.piece.text)}", new.piece.start)
        index, parity = next(iter(indices), None), next(iter(parities), None)
        return Condition(old.piece, index, first, last, parity, old.otherwise or new.otherwise)

    def attach(self, items: list[_Item]) -> None:
        """Give each condition to its equation."""
        left_gap, waiting = 0, list[Condition]()
        for item, right_gap in zip(items, _gaps(items), strict=True):
            if isinstance(item, int):
                left_gap = max(left_gap, item)
            elif isinstance(item, list):
                self.values += item
                left_gap = 3
            elif isinstance(item, LineEquation):
                self.equations.append(item)
                for condition in waiting:
                    self.restrict(condition)
                left_gap, waiting = 0, []
            elif right_gap is None:
                if not self.equations:
                    self.fail("this condition has no formula", item.piece.start)
                self.restrict(item)
            elif not self.equations or waiting:
                waiting.append(item)
            else:
                taken = bool(self.equations[-1].condition.piece.text)
                opens = item.otherwise and (taken or left_gap > 0 or right_gap == 0)
                if opens or left_gap > right_gap or (left_gap == right_gap and taken):
                    waiting.append(item)
                else:
                    self.restrict(item)
                    left_gap = 0

    def restrict(self, condition: Condition) -> None:
        sides, old = self.equations[-1]
        self.equations[-1] = LineEquation(sides, self.both(old, condition))


def _is_set(bound: int | None) -> TypeGuard[int]:
    return bound is not None


def _gaps(items: list[_Item]) -> list[int | None]:
    """Return, for each item, the strongest punctuation from there to the next equation, if there is one."""
    gaps: list[int | None] = []
    gap = None
    for item in reversed(items):
        if isinstance(item, LineEquation):
            gap = 0
        elif gap is not None and not isinstance(item, Condition):
            gap = max(gap, item if isinstance(item, int) else 3)
        gaps.append(gap)
    return gaps[::-1]


def _parts_from(text: str, start: int) -> Parts:
    scanner = _Scanner(text)
    items = list(islice(filter(None, scanner.items(start, len(text))), MAX_PARTS + 1))
    if len(items) > MAX_PARTS:
        raise LimitError(f"the line has more parts than the limit of {MAX_PARTS}")
    scanner.attach(items)
    equations = scanner.equations
    for place, (sides, condition) in enumerate(equations):
        if len(sides) == 1 and len(equations) > 1:
            if not (place and condition.piece.text and equations[place - 1].condition.piece.text):
                scanner.fail(f"{quoted(sides[0].text)} is not understood", sides[0].start)
            equations[place] = LineEquation((equations[place - 1].sides[0], *sides), condition)
    return Parts(text, equations, scanner.values)


def _title_ends(text: str) -> Iterator[int]:
    """Yield the position of each mark of punctuation that could end a title."""
    depth = 0
    for at, mark in enumerate(text[: MAX_TITLE + 1]):
        depth += (mark in "([{") - (mark in ")]}")
        if depth == 0 and mark in "=<>≤≥":
            return
        if depth == 0 and (mark in ":;" or text.startswith((", ", ". "), at)):
            if oeis_phrases.NO_TITLE.search(text, 0, at):
                return
            if re.search(r"[^\W\d_]{3}", text[:at]):
                yield at


def _pass_title(line: Parts, end: int) -> None:
    title = line.text[:end].rstrip()
    if found := oeis_phrases.QUALIFIER.search(title):
        reason = "in the title may change what the formula means: leave the title out if it does not"
        line.fail(f"{quoted(found[0])} {reason}", found.start())
    if not oeis_phrases.NAME.fullmatch(title.lstrip()):
        message = f"the title {quoted(title.lstrip())} is not read: the terms are those of the formula alone"
        warnings.warn(message, ProppWarning, stacklevel=2)


def parts(text: str) -> Parts:
    """Return the equations of a line, each with its condition, and the single values that the line gives.

    In "a(n) = 1 if n = 0, otherwise 2*n", the second equation has the left side of the first. The title is
    the shortest start of the line without which the rest is understood.
    """
    try:
        return _parts_from(text, 0)
    except InputError as error:
        refusal = error
    for end in _title_ends(text):
        try:
            line = _parts_from(text, end + 1)
        except InputError as error:
            refusal = error
            continue
        if line.equations:
            _pass_title(line, end)
            return line
    raise refusal
