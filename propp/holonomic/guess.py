"""A recurrence guessed from terms: reading them, and writing what was found or tried."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from flint import fmpz_poly
from gmpy2 import mpz

from propp.base.numbers import Number, Rational, quoted, rational, whole
from propp.base.stages import doing
from propp.errors import InputError, LimitError, NoRecurrenceError
from propp.formula.tree import Expr, Var, add, mul, num, power
from propp.holonomic.ansatz import MAX_IRREGULAR, MAX_UNKNOWNS, SPARE, Ansatz, Search
from propp.holonomic.rationals import MAX_INITIAL_TERMS
from propp.holonomic.recurrence import Recurrence
from propp.holonomic.relation import Relation
from propp.unroll.exact import simplest


class Guess(Recurrence[Rational]):
    """A guess fits all the terms that it was made from. It is not proved, nor is any later term."""

    proved = False

    def __init__(
        self, recurrence: str, relation: Relation, initial: Iterable[Number], offset: int, spare: int
    ) -> None:
        super().__init__(relation, initial, offset)
        self.recurrence = recurrence
        """This is the formula, as ``Recurrence`` reads it."""
        self.spare = spare
        """So many of the last terms were held back to test it."""

    def __str__(self) -> str:
        return f"Conjecture: {self.recurrence}"

    def __repr__(self) -> str:
        initial = ", ".join(map(str, self.initial))
        return f"<guess, not proved: {self.recurrence}; initial {initial}; offset {self.offset}>"


def _pasted(text: str) -> list[str]:
    """Split text into terms at commas or spaces. It may be in brackets, and may end in dots."""
    text = text.lstrip("\ufeff[({ \t\r\n").rstrip("])}.,;\N{HORIZONTAL ELLIPSIS} \t\r\n")
    text = re.sub(r"([-/\N{MINUS SIGN}]) ", r"\1", " ".join(text.split())).replace(" /", "/")
    return re.split(r" ?[,;] ?| ", text) if text else []


def _read(terms: object, offset: int) -> list[Rational]:
    terms = _pasted(terms) if isinstance(terms, str) else terms
    if isinstance(terms, bytes | Mapping | set | frozenset) or not isinstance(terms, Iterable):
        raise InputError(f"the terms must be a list, or text such as '1, 1, 2, 5', not {quoted(terms)}")
    if len(taken := list(islice(terms, MAX_INITIAL_TERMS + 1))) > MAX_INITIAL_TERMS:
        raise LimitError(f"there are more terms than the limit of {MAX_INITIAL_TERMS}")
    if not taken:
        raise InputError("there are no terms to guess from")
    return [simplest(rational(x, f"the term a({i})")) for i, x in enumerate(taken, offset)]


def _signed(parts: Iterable[tuple[bool, Sequence[str]]]) -> str:
    """Write a sum of products, each of which comes with whether it is negative."""
    text = "".join(
        (" - " if negative else " + ") + ("*".join(f for f in factors if f != "1") or "1")
        for negative, factors in parts
    )
    return "-" * text.startswith(" -") + text[3:]


def _power(base: str, exponent: int) -> str:
    return f"{base}^{exponent}" if exponent > 1 else base if exponent else "1"


class _Factored(NamedTuple):
    """A factored polynomial is its content, with a sign, times powers of irreducible ones. n comes first."""

    unit: int
    powers: list[tuple[list[int], int]]

    @classmethod
    def of(cls, poly: fmpz_poly) -> "_Factored":
        unit, factors = poly.factor()
        powers = [(list(map(int, factor.coeffs())), exponent) for factor, exponent in factors]
        return cls(int(unit), sorted(powers, key=lambda pair: (pair[0] != [0, 1], pair[0][::-1])))

    def times(self, term: str) -> tuple[bool, list[str]]:
        """Return the product with a term, as ``_signed`` takes it."""
        texts = []
        for factor, exponent in self.powers:
            parts = [(c < 0, [str(mpz(abs(c))), _power("n", e)]) for e, c in enumerate(factor) if c]
            text = _signed(parts[::-1]).replace(" ", "")
            texts.append(_power(f"({text})" if len(parts) > 1 else text, exponent))
        return self.unit < 0, [str(mpz(abs(self.unit))), *texts, term]

    def expr(self) -> Expr:
        def expanded(factor: list[int]) -> Expr:
            return add(*reversed([mul(num(c), power(Var("n"), e)) for e, c in enumerate(factor) if c]))

        return mul(num(self.unit), *(power(expanded(factor), exponent) for factor, exponent in self.powers))


def _limits(search: Search, offset: int) -> Iterator[str]:
    """Yield a sentence on each limit that the search met, and that more terms would not lift."""
    if search.room(Ansatz(1, MAX_UNKNOWNS // 2)) >= 0:
        lacking = 2 * MAX_IRREGULAR - search.room(Ansatz(MAX_UNKNOWNS - 1, 0))
        more = f"more terms help only at high orders, and at most {lacking} more"
        yield (
            f"The search ended at the limit of {MAX_UNKNOWNS} unknown coefficients, "
            f"(order + 1)*(degree + 1), so {more if lacking > 0 else 'more terms will not help'}"
        )
    if search.jump is not None:
        yield f"A fit was passed over, since its leading coefficient vanishes at a({offset + search.jump})"
    if search.jump is not None or search.room(Ansatz(1, 0)) > 2 * MAX_IRREGULAR:
        yield f"The limit on irregular first terms is {MAX_IRREGULAR}: if there are more, leave them out"


def _nothing(search: Search, offset: int) -> NoRecurrenceError:
    count, shapes = len(search.terms), list(search.shapes())
    if search.zeros == count:
        return NoRecurrenceError(
            "all the terms are 0, so they test no recurrence: no order or degree was tried"
        )
    if not shapes:
        return NoRecurrenceError(
            f"too few terms to try any order and degree: even order 1 with degree 0 takes {SPARE + 2} "
            f"after any leading zeros, of which {SPARE} are spare, and there are {count - search.zeros}"
        )
    degrees = dict(sorted(shapes))
    corners = [Ansatz(r, d) for r, d in degrees.items() if degrees.get(r + 1) != d]
    tried = ", ".join(f"({order}, {degree})" for order, degree in corners)
    return NoRecurrenceError(
        f"no recurrence with polynomial coefficients fits these {count} terms with enough of them to spare. "
        f"Tried orders 1 to {corners[-1].order} and degrees 0 to {corners[0].degree}, "
        f"as far as (order, degree) = {tried}"
        + "".join(f". {sentence}" for sentence in _limits(search, offset))
    )


def guess(terms: str | Iterable[Number], offset: int = 0) -> Guess:
    """Guess a linear recurrence with polynomial coefficients for the terms a(offset), a(offset + 1), ...

    The result is a ``Recurrence`` that is not proved. It is the simplest one that fits all the
    terms, and is determined without the last few. Otherwise ``NoRecurrenceError`` says what was tried.

    >>> guess("1, 1, 2, 5, 14, 42, 132, 429, 1430, 4862, ...")
    <guess, not proved: (n+1)*a(n) = 2*(2*n-1)*a(n-1); initial 1; offset 0>
    """
    offset = whole(offset, "the offset")
    search = Search(_read(terms, offset))
    with doing("looking for a recurrence"):
        if (fit := search.simplest()) is None:
            raise _nothing(search, offset)
    order = len(fit.polys) - 1
    polys = [c(fmpz_poly([-offset - order, 1])) for c in reversed(fit.polys)]
    lead, lower = _Factored.of(polys[0]), {j: _Factored.of(-c) for j, c in enumerate(polys) if j and c}
    first = offset + fit.first + order if fit.first else None
    right = _signed(c.times(f"a(n-{j})") for j, c in lower.items())
    text = f"{_signed([lead.times('a(n)')])} = {right}" + ("" if first is None else f" for n >= {first}")
    coefficients = {0: lead.expr()} | {-j: mul(num(-1), c.expr()) for j, c in lower.items()}
    # Where the leading coefficient vanishes the recurrence leaves a term open, so the initial ones reach it.
    open_terms = (int(root) - offset for root, _ in polys[0].roots())
    count = max([fit.first + order, *(i + 1 for i in open_terms if i < len(search.terms))])
    return Guess(text, Relation(coefficients, first=first), search.terms[:count], offset, fit.spare)
