"""A recurrence as people write it: a formula in the style of the OEIS, or lists of coefficients."""

import re
from collections.abc import Sequence

from propp.base.numbers import quoted, rational, whole
from propp.errors import InputError, LimitError
from propp.formula.printing import plain
from propp.formula.tree import (
    ONE,
    ZERO,
    Add,
    Call,
    Expr,
    Mul,
    Var,
    add,
    children,
    mul,
    num,
    substitute,
)
from propp.holonomic.conditions import Case, RecurrenceLine
from propp.holonomic.relation import Doubt, Relation
from propp.hyperterm.term import Expansion
from propp.ore.formulas import formula_of, is_short, short_polynomial
from propp.poly.ratfun import N, RatFun
from propp.syntax.oeis_line import LineEquation, Parts, parts
from propp.syntax.parser import FUNCTIONS, SEQUENCE, parse, parse_equation
from propp.unroll.packed import Polynomial

MAX_LENGTH = 10**6

_LISTS = re.compile(r"\s*\[\s*\[([-+0-9/.,\s\[\]]*)\]\s*\]\s*")
_ENTRY = re.compile(r"A[0-9]{6}")
_TERM = re.compile(
    r"([A-Za-z])([0-9]{6})?\s?[(\[]\s?(?:[-+]?[0-9]{1,18}\s?\+\s?)?"
    r"([a-z])\s?(?:[-+\N{MINUS SIGN}]\s?[0-9]+\s?)?[)\]]"
)


def _letters(text: str) -> tuple[str, str]:
    """Return the names of the sequence and of its index: a(n), unless the text plainly uses others."""
    words = re.sub("|".join([*FUNCTIONS, "gamma"]), " ", text, flags=re.IGNORECASE)
    found = [(m[1] + (m[2] or ""), m[3]) for m in _TERM.finditer(words) if m[1] != m[3]]
    return next((pair for pair in found if pair[0] == "a"), found[0] if found else ("a", "n"))


def _shift(term: Call, index: str) -> int:
    if (line := short_polynomial(term.args[0], index)) and line.coeffs()[1:] == [1]:
        return whole(int(line[0]), "a shift of the index")
    terms = Expansion({index: RatFun.of(N)}).terms(term.args[0])
    rational = all(t.is_rational() for t in terms)
    shift = (RatFun.sum(t.rational for t in terms) - RatFun.of(N)).constant() if rational else None
    if shift is None or shift.q != 1:
        raise InputError(
            f"{quoted(plain(term))} is not {term.name}({index} + a whole number); "
            "initial terms are given apart from the formula, after a comma"
        )
    return whole(shift, "a shift of the index")


def _linear(expr: Expr, letter: str, index: str) -> dict[int | None, Expr]:
    """Return the coefficient of each shift, and under None the part that is free of the sequence."""

    def has_term(part: Expr) -> bool:
        return (isinstance(part, Call) and part.name == letter) or any(map(has_term, children(part)))

    match expr:
        case _ if not has_term(expr):
            return {None: expr}
        case Call(name, (argument,)) if name == letter and not has_term(argument):
            return {_shift(expr, index): ONE}
        case Add(terms):
            groups: dict[int | None, list[Expr]] = {}
            for term in terms:
                for shift, c in _linear(term, letter, index).items():
                    groups.setdefault(shift, []).append(c)
            return {shift: add(*group) for shift, group in groups.items()}
        case Mul(factors) if len(holding := list(filter(has_term, factors))) == 1:
            others = [factor for factor in factors if factor is not holding[0]]
            inner = _linear(holding[0], letter, index)
            return {shift: mul(*others, c) for shift, c in inner.items()}
    raise InputError(f"the recurrence is not linear in {letter}: look at {quoted(plain(expr))}")


def _relation(
    line: Parts, equation: LineEquation, names: tuple[str, str], letters: Sequence[str]
) -> Relation:
    """Read ``(n+2)*a(n) = (2n+1) a(n-1) + ...`` and the like."""
    (letter, index), (left, *others) = names, equation.sides
    for side in equation.sides:
        for entry in _ENTRY.finditer(side.text):
            if entry[0] not in (letter, "A000108"):
                line.fail(
                    f"{entry[0]} is another sequence, whose terms are not known", side.start + entry.start()
                )
    if len(others) > 1:
        line.fail("a recurrence has two sides, and this is a third", others[1].start)
    text = left.in_place()
    for side in others:
        text = (text.ljust(side.start - 2) + "=").ljust(side.start) + side.text
    if _ENTRY.fullmatch(letter):
        text, letter = text.replace(letter, "a".rjust(len(letter))), "a"
    difference, brackets = parse_equation(
        text, [index, *letters], {**FUNCTIONS, letter: SEQUENCE}, MAX_LENGTH
    )

    def linear(expr: Expr) -> dict[int | None, Expr]:
        return {j: substitute(c, {index: Var("n")}) for j, c in _linear(expr, letter, index).items()}

    shifts, doubts = linear(difference), [Doubt(linear(b.inner), b.readings()) for b in brackets]
    free = shifts.pop(None, ZERO)
    right = add(
        *(mul(num(-1), t) for t in (free.terms if isinstance(free, Add) else [free]) if not _is_zero(t))
    )
    coefficients = {j: c for j, c in shifts.items() if j is not None}
    if not coefficients:
        line.fail(f"this formula has no term such as {letter}({index}) in it", left.start)
    return Relation(coefficients, right, equation.condition.first, names, doubts)


def _from_text(text: str, letters: Sequence[str]) -> RecurrenceLine:
    """Read a line. One equation is the recurrence, and any others give first terms, as "for n < 3" does."""
    if len(text) > MAX_LENGTH:
        raise LimitError(f"the formula has {len(text)} characters, and the limit is {MAX_LENGTH}")
    line = parts(text)
    if not line.equations:
        line.fail("expected a recurrence, with a term such as a(n) in it", len(text))
    names = _letters(" ".join(side.text for equation in line.equations for side in equation.sides))
    cases = [Case(_relation(line, equation, names, letters), equation) for equation in line.equations]
    line.require_index(names[1])
    return RecurrenceLine.of(line, cases)


def _is_zero(expr: Expr) -> bool:
    return expr in (ZERO, Mul((num(-1), ZERO)))


def coefficient_of(written: object) -> Expr | Polynomial:
    """Return a short list of integers as it is, and anything else as a formula."""
    if isinstance(written, list | tuple) and {*map(type, written)} == {int}:
        short = is_short(len(written), max(map(int.bit_length, written)))
        if short and written[-1]:
            return tuple(written)
    return _polynomial(written)


def _polynomial(coefficients: object) -> Expr:
    if isinstance(coefficients, str):
        return parse(coefficients, ["n"], limit=MAX_LENGTH)
    items = coefficients if isinstance(coefficients, list | tuple) else [coefficients]
    return formula_of([rational(c, "a coefficient") for c in items])


def from_lists(coefficients: object, right: object) -> Relation:
    """Read ``sum(c_i(n) a(n+i)) = right``, with each polynomial as a list, lowest degree first."""
    if not isinstance(coefficients, list | tuple):
        raise InputError(
            f"a recurrence is a formula or a list of coefficient lists, not {quoted(coefficients)}"
        )
    by_shift = dict(enumerate(map(coefficient_of, coefficients)))
    return Relation(by_shift, ZERO if right is None else _polynomial(right))


def line_of(recurrence: object, right: object = None, letters: Sequence[str] = ()) -> RecurrenceLine:
    """Read a formula with all that its line says, lists of coefficients, or such lists written as text."""
    if isinstance(recurrence, str) and (lists := _LISTS.fullmatch(recurrence[: MAX_LENGTH + 1])):
        items = re.split(r"\]\s*,\s*\[", lists[1])
        recurrence = [item.split(",") if item.strip() else [] for item in items]
    if not isinstance(recurrence, str | Relation):
        return RecurrenceLine(from_lists(recurrence, right))
    if right is not None:
        raise InputError("rhs goes with coefficient lists; a formula has its own right side")
    return (
        _from_text(recurrence, letters)
        if isinstance(recurrence, str)
        else RecurrenceLine(recurrence, ranged=recurrence.first is not None)
    )
