"""Sums, products and equality of sequences, term by term.

Past its last singular index, a sequence obeys a homogeneous recurrence that determines every term. The
closure properties of operators hold there without exception, and the terms before it are taken one by one.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial, reduce
from itertools import repeat
from operator import add, mul, sub
from typing import Any, NamedTuple

from flint import fmpz_poly
from gmpy2 import mpq

from propp.base.numbers import Rational, quoted, to_fmpq
from propp.base.stages import doing
from propp.errors import InputError, LimitError, ProppError
from propp.holonomic.conditions import MAX_DIRECT_STEPS, RecurrenceLine
from propp.holonomic.domain import Domain, NoRelation
from propp.holonomic.from_series import SELECTING_TERMS
from propp.holonomic.rationals import Rationals
from propp.holonomic.relation import Relation
from propp.holonomic.residues import Residues
from propp.ore.closure import lclm, symmetric_product
from propp.ore.oeis_form import oeis_form
from propp.ore.operator import Operator
from propp.plan.budget import BudgetError, budget
from propp.plan.crossovers import PATIENCE
from propp.unroll.exact import simplest
from propp.unroll.packed import PackedEquation, along

MAX_PRODUCT_ORDER = 200

_FIRST_TERMS = 12  # that make a hash, and that tell most sequences apart without any algebra
_OPERATIONS = {"+": add, "-": sub, "*": mul}
_ONE = fmpz_poly(1)

TermsAt = Callable[[range], Iterable[Rational]]


class RegularTail(NamedTuple):
    """The operator annihilates a(m), a(m+1), ... at every ``m >= start``, where its lead has no root."""

    operator: Operator[fmpz_poly]
    start: int

    @classmethod
    def of(cls, operator: Operator[fmpz_poly], start: int) -> "RegularTail":
        """Return the regular tail of a sequence that the operator annihilates from ``start`` on."""
        common = reduce(fmpz_poly.gcd, operator.coefficients, fmpz_poly())
        common *= 1 if operator.leading.leading_coefficient() > 0 else -1
        return cls(Operator(c // common for c in operator.coefficients), _past_roots(operator.leading, start))

    def initial(self, offset: int) -> range:
        """Return the indices of the terms that determine the whole sequence."""
        if self.start - offset > MAX_DIRECT_STEPS:
            raise LimitError(
                f"the recurrence is regular only from index {self.start} on, "
                f"and the limit is {MAX_DIRECT_STEPS} past the offset"
            )
        return range(offset, max(self.start, offset) + self.operator.order)


class Homogeneous(NamedTuple):
    """A sequence is given by a recurrence without a right side, which ``line`` writes as the OEIS does."""

    line: str
    relation: Relation
    initial: list[Rational]
    offset: int


def _past_roots(poly: fmpz_poly, start: int) -> int:
    return max([start, *(int(root) + 1 for root, _ in poly.roots())])


def _without_right_side(equation: PackedEquation, start: int) -> RegularTail:
    """Multiply an equation that holds from ``start`` on by a factor of order 1 for each term on its right."""
    operator = equation.operator
    terms = [(along(f.weight), along(f.up), along(f.down)) for f in equation.forcing]
    later = fmpz_poly([1, 1])
    while terms:
        weight, up, down = terms.pop()
        if not weight:
            continue
        scale = reduce(mul, (d for _, _, d in terms), _ONE)
        low, high = -weight(later) * up * scale, weight * down * scale
        common = reduce(fmpz_poly.gcd, (high // d for _, _, d in terms), low.gcd(high))
        start = _past_roots(common, start)
        low, high = low // common, high // common
        operator = Operator([low, high]) * operator
        terms = [(low * w + high // d * u * w(later), u, d) for w, u, d in terms]
    return RegularTail.of(operator, start)


def tail_of(domain: Domain[Any]) -> RegularTail:
    """Return the tail of an endless sequence."""
    if domain.modulus:
        raise InputError("this needs exact terms, not residues: take the modulus last")
    if domain.last is not None:
        raise InputError(f"this needs a sequence without an end, and this one ends at index {domain.last}")
    domain.require_exportable()
    relation, (given, first) = domain.relation, domain.formulas()
    first = max([first, relation.first_given(domain.offset), *(index + 1 for index in given)])
    starts = [first - relation.order, *(m + 1 for m in relation.singular)]
    if relation.settled is not None:
        starts.append(relation.settled)
    return _without_right_side(relation.equation, max(starts))


def rational_terms(domain: Domain[Any], indices: range) -> Iterator[Rational]:
    """Yield the terms as rationals, or refuse one that holds another constant."""
    for index, term in zip(indices, domain.exact(indices), strict=True):
        if isinstance(term, Rational):
            yield term
        elif term.exact.keys() <= {"1"}:
            yield simplest(mpq(term.exact.get("1", 0)))
        else:
            raise InputError(f"this needs rational terms, and a({index}) is {quoted(str(term))}")


def _constant_terms(value: mpq, indices: range) -> Iterator[Rational]:
    return repeat(value, len(indices))


def _closed(closure: Callable[..., Operator[Any]], a: RegularTail, b: RegularTail) -> RegularTail:
    """Return the tail of a sum or a product. No power of the shift has a pole modulo a regular operator."""
    start = max(a.start, b.start)
    if closure is lclm and a.operator == b.operator:
        return RegularTail(a.operator, start)
    orders = a.operator.order, b.operator.order
    refusal = f"recurrences of orders {orders[0]} and {orders[1]} are too large to combine"
    if closure is symmetric_product and min(orders) > 1 and mul(*orders) > MAX_PRODUCT_ORDER:
        raise LimitError(f"{refusal}: the limit on the product of the orders is {MAX_PRODUCT_ORDER}")
    try:
        with doing("combining the recurrences"), budget(PATIENCE):
            return RegularTail.of(closure(a.operator, b.operator).dense(), start)
    except BudgetError as reason:
        raise LimitError(f"{refusal}: {reason}") from None


def homogeneous(tail: RegularTail, offset: int, terms_at: TermsAt) -> Homogeneous:
    """Return a sequence's recurrence from the least n at which it holds, with the terms that it lacks."""
    terms = list(terms_at(tail.initial(offset)))
    operator, first = tail.operator, max(tail.start, offset)
    if not any(terms[first - offset :]):
        operator = Operator([_ONE])
    order, values = operator.order, list(map(to_fmpq, terms))
    while first > offset and not operator.apply(
        first - 1, values[first - 1 - offset : first + order - offset]
    ):
        first -= 1
    stated = first + order if first > offset else None
    line, coefficients = oeis_form(operator, stated)
    count = max(_past_roots(operator.leading, first) + order - offset, 1)
    initial = terms[:count] or [simplest(mpq(0))]
    return Homogeneous(line, Relation(coefficients, first=stated), initial, offset)


def combined(a: Domain[Any], sign: str, b: Domain[Any] | mpq) -> Rationals:
    """Return ``a + b``, ``a - b`` or ``a * b``, from the later offset on. A number is a constant sequence."""
    offset, tail = a.offset, tail_of(a)
    right: TermsAt
    if isinstance(b, Domain):
        offset, right = max(offset, b.offset), partial(rational_terms, b)
        tail = _closed(symmetric_product if sign == "*" else lclm, tail, tail_of(b))
    else:
        right = partial(_constant_terms, b)
        if b and sign != "*":
            tail = _closed(lclm, tail, RegularTail(Operator([-_ONE, _ONE]), offset))

    def terms_at(indices: range) -> Iterator[Rational]:
        return map(_OPERATIONS[sign], rational_terms(a, indices), right(indices))

    found = homogeneous(tail, offset, terms_at)
    return Rationals(RecurrenceLine(found.relation), found.initial, offset)


def first_terms(domain: Domain[Any]) -> tuple[object, ...]:
    """Return a few first terms, as far as they are numbers and defined."""
    terms: list[object] = []
    with suppress(ProppError):
        for index in range(domain.offset, domain.offset + _FIRST_TERMS):
            terms.extend(domain.exact(range(index, index + 1)))
    return tuple(terms)


def _agree(a: Domain[Any], b: Domain[Any], indices: range) -> bool:
    return all(x == y for x, y in zip(a.exact(indices), b.exact(indices), strict=True))


def _definition(domain: Domain[Any]) -> tuple[object, ...]:
    """Return what fixes every term. Without a recurrence, the first terms tell which solution is meant."""
    if isinstance(domain.law, NoRelation):
        terms = domain.exact(range(domain.offset, max(domain.offset, 0) + SELECTING_TERMS))
        return domain.law, list(terms)
    relation = domain.law
    return relation.coefficients, relation.right, relation.first, list(relation.doubts), domain.formulas()


def are_equal(a: Domain[Any], b: Domain[Any]) -> bool:
    """Prove that two sequences have the same indices and terms, or that they do not; or else raise.

    Their difference is 0 for ever if it is 0 until a recurrence that both obey has taken over.
    """
    if a is b:
        return True
    if (a.offset, a.last, a.modulus) != (b.offset, b.last, b.modulus):
        return False
    if any(x != y for x, y in zip(first_terms(a), first_terms(b), strict=False)):
        return False
    try:
        if not a.modulus and _definition(a) == _definition(b):
            return True
        if isinstance(a, Residues) and isinstance(b, Residues) and are_equal(a.source, b.source):
            return True
        if a.last is not None and a.last - a.offset <= MAX_DIRECT_STEPS:
            return _agree(a, b, range(a.offset, a.last + 1))
        return _agree(a, b, _closed(lclm, tail_of(a), tail_of(b)).initial(a.offset))
    except ProppError as reason:
        raise LimitError(f"it is not decided whether these sequences are equal: {reason}") from None
