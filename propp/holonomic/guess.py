"""A recurrence guessed from terms: reading them, and writing what was found or tried."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from propp.base.numbers import Number, Rational, quoted, rational, whole
from propp.base.stages import doing
from propp.errors import InputError, LimitError, NoRecurrenceError
from propp.holonomic.ansatz import MAX_IRREGULAR, MAX_UNKNOWNS, SPARE, Ansatz, Search
from propp.holonomic.rationals import MAX_INITIAL_TERMS
from propp.holonomic.recurrence import Recurrence
from propp.holonomic.relation import Relation
from propp.ore.oeis_form import oeis_form
from propp.ore.operator import Operator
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
    operator = Operator(fit.polys).shifted(-offset)
    order = operator.order
    first = offset + fit.first + order if fit.first else None
    text, coefficients = oeis_form(operator, first)
    # Where the leading coefficient vanishes the recurrence leaves a term open, so the initial ones reach it.
    open_terms = (int(root) + order for root, _ in fit.polys[-1].roots())
    count = max([fit.first + order, *(i + 1 for i in open_terms if i < len(search.terms))])
    return Guess(text, Relation(coefficients, first=first), search.terms[:count], offset, fit.spare)
