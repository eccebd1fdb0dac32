"""A proof document as a theorem to read, in plain text, LaTeX or Markdown."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from flint import fmpq

from propp.errors import LimitError, UndefinedError
from propp.formula.printing import gathered, plain
from propp.formula.tree import ZERO, Add, Call, Expr, Var, add, mul, num, substitute
from propp.proof.critical_p import at_p, converges, divergent_order
from propp.proof.excluded_parameters import Excluded, IndexRegion
from propp.syntax.latex import displayed, math
from propp.syntax.latex import document as latex_document
from propp.syntax.parser import FUNCTIONS, parse
from propp.values.closed_form import ordered_sum
from propp.values.constants import FUNCTIONS as CONSTANTS
from propp.values.range_of_p import EVERY_P, range_of_p
from propp.verifier.claim import Document, odds_of

_WIDTH = 96
_SIGNS = {">=": r"\ge", "<=": r"\le", "*": r"\cdot", "^": r"\uparrow", "**": r"\uparrow"}


class SectionTitle(NamedTuple):
    title: str


class Display(NamedTuple):
    left: Expr
    right: Expr
    span: tuple[Expr, Expr, Expr] | None = None
    """These are the variable and the limits, if the right side is a sum."""


Block = SectionTitle | Display | str
"""Prose holds its formulas between backquotes."""


def _parse(text: str) -> Expr:
    return substitute(parse(text, None, {**FUNCTIONS, **CONSTANTS, "S": 1, "F": 2, "G": 2}, limit=10**8), {})


def _shown(text: str) -> Expr:
    return gathered(_parse(text))


def _listed(items: Sequence[str], comma: str = ",") -> str:
    return (
        items[0] if len(items) == 1 else f"{comma} ".join(items[:-1]) + comma.strip(",") + f" and {items[-1]}"
    )


def _rule(text: str) -> str:
    """Return a stopping rule as prose, without the characters that mark up a text."""
    return re.sub(r"[`$\\#_]", "", " ".join(text.split())).translate(str.maketrans("{}", "()"))


def parameters_of(document: Document) -> list[str]:
    """Return the letters that a document leaves open. Files of version 1 need not list them."""
    game = document["game"]
    return ["p"] * (game["p"] == "p") if game else list(document.get("parameters") or ())


def valid_for(document: Document) -> str:
    """Return the range of an open p, as prose."""
    statement = document["sum"]
    if statement["upper"] != "oo":
        return EVERY_P
    names = {statement["index"]: Var("n"), statement["variable"]: Var("k")}
    summand = substitute(_parse(statement["summand"]), names)
    return range_of_p(summand, odds_of(document["game"]), statement["start"])


class _Theorem:
    def __init__(self, document: Document) -> None:
        self.document, self.sum = document, document["sum"]
        self.n, self.k = self.sum["index"], self.sum["variable"]
        self.game, self.parameters = document["game"], parameters_of(document)
        self.best = document["shortest"] or document["recurrence"]
        self.given: Document = document.get("satisfies") or {}

    def standard(self, text: str) -> Expr:
        """Parse a formula of the document, and rename its variables to n and k."""
        return substitute(_parse(text), {self.n: Var("n"), self.k: Var("k")})

    def term(self, name: str, dn: int = 0, dk: int | None = None) -> Expr:
        args = [add(Var(self.n), num(dn))] + ([] if dk is None else [add(Var(self.k), num(dk))])
        return Call(name, tuple(args))

    def operator(self, coefficients: Sequence[str], name: str, dk: int | None = None, shift: int = 0) -> Expr:
        pairs = reversed(list(enumerate(coefficients, shift)))
        return add(*(mul(_parse(c), self.term(name, i, dk)) for i, c in pairs if c != "0"))

    def recurrence(self, part: Document) -> Display:
        shift = part["shift"] if part is self.given else 0
        return Display(self.operator(part["coefficients"], "S", shift=shift), _shown(part["right_side"]))

    def statement(self) -> Iterator[Block]:
        n, game, closed = self.n, self.game, self.document.get("closed_form")
        yield SectionTitle("Theorem")
        if game and game.get("until"):
            yield (
                f"Toss a coin that shows heads with probability `{game['p']}` until {_rule(game['until'])}. "
                f"The mean of `{game['statistic']}`, summed over the outcomes of a round, is"
            )
        elif game:
            lead = "H - T" if game["odds"] == 1 else f"H - {game['odds']}*T"
            yield (
                f"Toss a coin that shows heads with probability `{game['p']}` until `{lead}` first equals "
                f"`{game['lead']}`. The mean of `{game['statistic']}`, "
                f"summed over the number `{self.k}` of tails, is"
            )
        elif self.parameters:
            names = _listed([f"`{x}`" for x in self.parameters])
            yield f"With the parameter{'s' * (len(self.parameters) > 1)} {names}, let"
        else:
            yield "Let"
        condition = f", and every p with {valid_for(self.document)}" if game and self.parameters else ""
        if condition and self.sum["upper"] != "oo":
            condition = ", and every p at which no divisor vanishes"
        span = Var(self.k), _parse(self.sum["lower"]), _parse(self.sum["upper"])
        yield Display(self.term("S"), self.term("F", 0, 0), span)
        yield Display(self.term("F", 0, 0), _shown(self.sum["summand"]))
        if closed:
            yield f"For every `{n}` >= {self.document['closed_form_from']}{condition}, its closed form is"
            yield Display(self.term("S"), _shown(closed))
        order, first = len(self.best["coefficients"]) - 1, self.best["first_index"]
        if self.given:
            since = self.given["first_index"]
            yield f"For every `{n}` >= {since}{condition}, it obeys the given recurrence:"
            yield self.recurrence(self.given)
            if since + self.given["shift"] > self.sum["start"]:
                yield f"That fails at `{n}` = {since - 1}, so {since} is the first index from which it holds."
        verb = "also obeys" if self.given else "obeys"
        yield f"For every `{n}` >= {first}{condition}, it {verb} this recurrence of order {order}:"
        yield self.recurrence(self.best)
        if self.document["initial_values"]:
            yield "Its initial values are"
        for index, value in enumerate(self.document["initial_values"], self.sum["start"]):
            parts = [(_parse(c), name) for name, c in value.items()]
            yield Display(Call("S", (num(index),)), parts[0][0] if [*value] == ["1"] else ordered_sum(parts))
        if self.parameters and not game:
            yield from self.values()
        elif self.parameters and self.sum["upper"] == "oo" and odds_of(game):
            yield from self.critical()

    def values(self) -> Iterator[Block]:
        """Say for which values of the parameters the statement about a sum holds."""
        finite = self.sum["upper"] != "oo"
        lower, upper = self.standard(self.sum["lower"]), self.standard(self.sum["upper"]) if finite else None
        excluded, singular = Excluded(self.parameters), Excluded(self.parameters)
        later = IndexRegion(self.best["first_index"], ZERO, ZERO)
        region, assumed = IndexRegion(self.sum["start"], lower, upper), self.document.get("assumed") or []
        excluded.divisors(self.standard(self.sum["summand"]), region)
        for text in assumed:
            excluded.run(add(self.standard(text), num(1)), None, region)
        excluded.divisors(self.standard(self.best["right_side"]), later)
        if closed := self.document.get("closed_form"):
            excluded.divisors(
                self.standard(closed), IndexRegion(self.document["closed_form_from"], ZERO, ZERO)
            )
        for text in [*self.given["coefficients"], self.given["right_side"]] if self.given else ():
            excluded.divisors(self.standard(text), IndexRegion(self.given["first_index"], ZERO, ZERO))
        singular.divisors(self.standard(self.best["coefficients"][-1]), later, inverted=True)
        names, conditions = _listed([f"`{x}`" for x in self.parameters]), excluded.conditions()
        claim = f"This holds for {'all' if finite else 'generic'} values of {names}"
        if conditions:
            reason = "no divisor vanishes" + " and each factorial of the given summand exists" * bool(assumed)
            claim += f" at which {reason}, and so whenever {_listed(conditions, ';')}"
        yield claim + "." * (not claim.endswith("."))
        if conditions := singular.conditions():
            claim = f"No parameter makes the leading coefficient vanish if {_listed(conditions, ';')}"
            yield claim + "." * (not claim.endswith("."))

    def critical(self) -> Iterator[Block]:
        """Say what holds for the coin that has no drift."""
        p, first = fmpq(odds_of(self.game), odds_of(self.game) + 1), self.best["first_index"]
        if not valid_for(self.document).startswith(f"{p} <"):
            yield f"The theorem says nothing of the critical p = {p}, which is not next to that range."
            return
        summand, texts = (
            self.standard(self.sum["summand"]),
            [*self.best["coefficients"], self.best["right_side"]],
        )
        try:
            if (e := divergent_order(summand, p)) is not None:
                yield (
                    f"At the critical p = {p} the terms are in general of the order of `{self.k}^({e})`, "
                    "so the series diverges and the recurrence says nothing."
                )
                return
            *left, right = at_p([self.standard(text) for text in texts], p, self.n)
            known = converges(summand, p, first)
        except (UndefinedError, LimitError, ZeroDivisionError):
            known = False
        if not known:
            yield (
                f"At the critical p = {p} the series may diverge. For each `{self.n}` at which the series in "
                "the recurrence converge there, Abel's limit theorem shows that it holds in the limit."
            )
            return
        yield (
            f"At the critical p = {p} the series still converges. By Abel's limit theorem its values are the "
            f"limits of those for larger p, and so for every `{self.n}` >= {first},"
        )
        yield Display(self.operator([plain(c) for c in left], "S"), right)

    def proof(self) -> Iterator[Block]:
        recurrence, parts = self.document["recurrence"], self.document["certificate"]
        yield SectionTitle("Proof")
        if self.document["shortest"]:
            order, first = len(recurrence["coefficients"]) - 1, recurrence["first_index"]
            yield f"First, for every `{self.n}` >= {first}, the sum obeys this longer one, of order {order}:"
            yield self.recurrence(recurrence)
        if parts:
            yield "Zeilberger's algorithm gives the certificate"
            terms = [
                self.term("F", 0, 0) if c["term"] == self.sum["summand"] else _shown(c["term"]) for c in parts
            ]
            mates = (mul(_parse(c["ratio"]), term) for c, term in zip(parts, terms, strict=True))
            yield Display(self.term("G", 0, 0), add(*mates))
            yield "Away from the lines on which a factorial changes sign or a divisor vanishes,"
            difference = add(self.term("G", 0, 1), mul(num(-1), self.term("G", 0, 0)))
            yield Display(self.operator(recurrence["coefficients"], "F", 0), difference)
            yield (
                "This was checked as an identity of polynomials, and again on sample terms computed from "
                f"factorials. Sum it over `{self.k}` between those lines."
                + " The boundary term at infinity is 0."
                * (self.sum["upper"] == "oo")
            )
        yield (
            "The boundary terms, with the terms on the lines and at the limits, add up to the right side, "
            f"`{recurrence['right_side']}`, for large `{self.n}`. Each smaller `{self.n}` was checked "
            f"by itself, down to the first valid index, {recurrence['first_index']}."
        )

    def consequences(self) -> Iterator[Block]:
        u, v, *_ = (x for x in "uvwyzfghe" if x not in (self.n, *self.parameters))
        if part := self.document["shortest"]:
            yield (
                f"For the shortest recurrence, let {u}(`{self.n}`) be its left side minus its right. "
                "The longer one says that"
            )
            yield Display(self.operator(part["quotient"], u), num(0))
            yield f"The initial values make {u} zero until past every singular index, and so throughout."
        if self.given:
            yield (
                f"For the given recurrence, let {v}(`{self.n}`) be its left side minus its right. "
                f"Reduction by the recurrence of order {len(self.best['coefficients']) - 1} shows that, "
                f"for large `{self.n}`,"
            )
            yield Display(self.operator([*self.given["residual"], "1"], v), num(0))
            yield (
                f"Exact values make {v} zero from `{self.n}` = {self.given['first_index']} until past every "
                "singular index, and so throughout."
            )
        if self.document.get("closed_form"):
            yield "The closed form obeys the recurrence too, and agrees with enough values to equal the sum."
        if self.parameters and self.sum["upper"] != "oo":
            yield (
                f"For each `{self.n}` these are identities between rational functions of the parameters, "
                "so they hold at all values for which both sides are defined."
            )

    def blocks(self) -> list[Block]:
        return [*self.statement(), *self.proof(), *self.consequences()]


def given_equation(document: Document) -> str:
    display = _Theorem(document).recurrence(document["satisfies"])
    return f"{plain(display.left)} = {plain(display.right)}"


def _equation(left: Expr, sign: str, right: Expr) -> str:
    """Print an equation on one line if it fits, and otherwise with a term to a line."""
    lines = [f"{plain(left)} {sign}{plain(right)}"]
    if len(lines[0]) > _WIDTH and isinstance(left, Add):
        first, *others = map(plain, left.terms)
        lines = [
            f"  {first}",
            *(f"- {t[1:]}" if t[0] == "-" else f"+ {t}" for t in others),
            f"{sign}{plain(right)}",
        ]
    wrapper = textwrap.TextWrapper(
        _WIDTH + 4, " " * 4, " " * 10, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, lines))


def _paragraph(block: str) -> str:
    """Wrap a paragraph so that no line ends inside a short formula."""
    parts, tie = block.split("`"), "\N{NO-BREAK SPACE}"
    parts[1::2] = [part.replace(" ", tie) if len(part) < _WIDTH else part for part in parts[1::2]]
    return textwrap.fill("".join(parts), _WIDTH + 4, break_long_words=False).replace(tie, " ")


def text(document: Document) -> str:
    lines: list[str] = []
    for block in _Theorem(document).blocks():
        if isinstance(block, SectionTitle):
            lines.append(f"{block.title}\n{'-' * len(block.title)}")
        elif isinstance(block, Display):
            span = "sum over {} = {}..{} of ".format(*map(plain, block.span)) if block.span else ""
            lines.append(_equation(block.left, f"= {span}", block.right))
        else:
            lines.append(_paragraph(block))
    return "\n\n".join(lines)


def _prose(block: str, math: Callable[[Expr], str]) -> str:
    parts = block.split("`")
    parts[::2] = [re.sub(r"[<>]=?|\*\*|[*^]", lambda m: f"${_SIGNS.get(m[0], m[0])}$", x) for x in parts[::2]]
    parts[1::2] = [f"${math(_parse(part))}$" for part in parts[1::2]]
    return "".join(parts)


def _display(block: Display, math: Callable[[Expr], str]) -> str:
    span = r"\sum_{{{} = {}}}^{{{}}} ".format(*map(math, block.span)) if block.span else ""
    return f"{math(block.left)} = {span}{math(block.right)}"


def _marked_up(document: Document, heading: str, display: Callable[[str], str]) -> Iterator[str]:
    spell = partial(math, parameters=parameters_of(document))
    for block in _Theorem(document).blocks():
        if isinstance(block, SectionTitle):
            yield heading.format(block.title)
        else:
            yield display(_display(block, spell)) if isinstance(block, Display) else _prose(block, spell)


def latex(document: Document) -> str:
    return latex_document(_marked_up(document, r"\section*{{{}}}", lambda line: displayed([line])))


def markdown(document: Document) -> str:
    return "\n\n".join(_marked_up(document, "**{}**", "$${}$$".format)).replace(r"\allowbreak", "")
