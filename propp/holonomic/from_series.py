"""The coefficients of a generating function: by its recurrence if it has one, and else by its series."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from gmpy2 import mpq

from propp.base.indexing import Floats, gathered
from propp.base.numbers import Number, Rational, index_range, quoted, whole
from propp.base.rounding import float_of_rational, round_rational
from propp.base.stages import doing
from propp.errors import InputError, LimitError, NoRecurrenceError
from propp.formula.tree import Expr
from propp.generating import series
from propp.generating.function import GeneratingFunction
from propp.generating.recurrence import recurrence_of
from propp.holonomic.conditions import MAX_DIRECT_STEPS, RecurrenceLine
from propp.holonomic.domain import Domain, NoRelation, Origin
from propp.holonomic.from_text import coefficient_of
from propp.holonomic.rationals import Rationals, given_terms
from propp.holonomic.relation import Relation
from propp.syntax.generating_line import GeneratingLine
from propp.unroll.exact import simplest
from propp.unroll.rounded.certified import Anchor

SELECTING_TERMS = 32
"""The given terms below this index pick among an equation's solutions. Later ones are only checked."""


class Coefficients(Domain[Rational]):
    """These terms have no recurrence, so each request expands the power series as far as it reaches."""

    def __init__(
        self, function: GeneratingFunction, known: dict[int, mpq], lack: NoRelation, offset: int | None
    ) -> None:
        self._function, self._known = function, known
        least = min(series.terms(function, 1, known), default=0)
        super().__init__(lack, least if offset is None else offset)

    @property
    def initial(self) -> tuple[Rational, ...]:
        end = next(index for index in count(self.offset) if index not in self._known)
        return tuple(simplest(self._known[index]) for index in range(self.offset, end))

    def _terms(self, indices: range) -> Iterator[mpq]:
        if not index_range(indices, self.offset):
            return iter(())
        with doing("expanding the power series"):
            terms = series.terms(self._function, max(indices[-1] + 1, 1), self._known)
        return (terms.get(index, mpq(0)) for index in indices)

    def exact(self, indices: range) -> Iterator[Rational]:
        return map(simplest, self._terms(indices))

    def texts(self, indices: range) -> Iterator[str]:
        return map(str, self._terms(indices))

    def decimals(self, indices: range, digits: int, anchor: Anchor | None = None) -> Iterator[str]:
        return (round_rational(term, digits) for term in self._terms(indices))

    def floats(self, indices: range, anchor: Anchor | None = None) -> Floats:
        return gathered(map(float_of_rational, self._terms(indices)))

    def formulas(self) -> tuple[dict[int, Expr], int]:
        assert isinstance(self.law, NoRelation)
        raise self.law.error()

    def origin(self, formula: str) -> Origin:
        """Return what a table store records of the sequence, whose line is this formula."""
        given = {str(index): str(term) for index, term in sorted(self._known.items())}
        return Origin({"over": "n", "recurrence": formula, "from": None, "initial": given}, None)


def _started(relation: Relation, terms: list[mpq], offset: int) -> Rationals:
    """Return the solution that goes on from these terms, with only those kept that it cannot do without."""
    order, kept = relation.order, len(terms)
    while kept > order:
        if (
            relation.following(offset + kept - 1 - order, terms[kept - 1 - order : kept - 1])
            != terms[kept - 1]
        ):
            break
        kept -= 1
    relation.first = offset + kept - order - relation.low if kept > order else None
    return Rationals(RecurrenceLine(relation, ranged=kept > order), terms[:kept], offset)


def _by_recurrence(function: GeneratingFunction, known: dict[int, mpq], offset: int | None) -> Rationals:
    with doing("deriving the recurrence"):
        operator, terms = recurrence_of(function, known)
    polys = operator.shifted(-operator.order).coefficients
    lists = {i: [int(c) for c in poly.coeffs()] for i, poly in enumerate(polys, -operator.order) if poly}
    relation = Relation({i: coefficient_of(poly) for i, poly in lists.items()})
    least = min([0, *terms])
    offset = least if offset is None else offset
    start, end = min(least, offset), max(terms, default=-1) + 1
    found = _started(relation, [terms.get(i, mpq(0)) for i in range(start, end)], start)
    if offset == start:
        return found
    window = found.exact(range(offset, max(end, offset + relation.order)))
    return _started(relation, list(map(mpq, window)), offset)


def coefficients_of(
    text: str, line: GeneratingLine, initial: Iterable[Number] | Mapping[int, Number], offset: int | None
) -> Domain[Rational]:
    """Return the sequence of a line. The offset only says where it starts: a(n) always goes with x^n."""
    offset = None if offset is None else whole(offset, "the offset", -MAX_DIRECT_STEPS)
    function, given = GeneratingFunction(line.formula, line.exponential), given_terms(initial, offset or 0)
    for index, term in line.initial(offset or 0).items():
        if given.setdefault(index, term) != term:
            raise InputError(
                f"a({index}) is {quoted(term)} in the line, but is given as {quoted(given[index])}"
            )
    for form in line.forms:
        first, other = (series.terms(GeneratingFunction(f), SELECTING_TERMS) for f in (line.formula, form))
        if first != other:
            raise InputError("the line gives two forms of the generating function, and they are not equal")
    known = {index: term for index, term in given.items() if index < SELECTING_TERMS}
    try:
        domain: Domain[Rational] = _by_recurrence(function, known, offset)
    except (NoRecurrenceError, LimitError) as cause:
        domain = Coefficients(function, known, NoRelation(text, str(cause)), offset)
    span = range(max(domain.offset, min(given, default=0)), max(given, default=-1) + 1)
    for index, found in zip(span, domain.exact(span), strict=True):
        if given.get(index, found) != found:
            raise InputError(
                f"a({index}) is {quoted(found)} by the generating function, "
                f"but is given as {quoted(given[index])}"
            )
    return domain
