"""The domain Z/m: the terms of a rational sequence, as least non-negative residues."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NoReturn

from gmpy2 import gcd, mpq, mpz

from propp.base.numbers import Number, between, index_range, quoted, whole
from propp.errors import Declined, InputError, LimitError, UndefinedError
from propp.formula.exact import evaluate
from propp.formula.tree import Expr
from propp.holonomic.domain import Domain, NoRelation
from propp.plan.planner import Offer, choose
from propp.plan.work import CALL
from propp.syntax.parser import parse
from propp.unroll.binary_splitting import work_to_reach
from propp.unroll.modular.precision import power
from propp.unroll.modular.route import Route, require_work
from propp.unroll.packed import State
from propp.unroll.size import stepping_work, term_bits

MAX_MODULUS_BITS = 1 << 24

Batches = Iterator[Sequence[mpz]]


def _modulus(number: Number) -> mpz:
    most = 1 << MAX_MODULUS_BITS
    if isinstance(number, str) and any(sign in number.strip()[1:] for sign in "+-*^"):
        number = evaluate(parse(number, ()), {})
    if isinstance(number, int | mpz | mpq) and number > most:
        raise LimitError(f"the modulus must be at most 2^{MAX_MODULUS_BITS}")
    return mpz(whole(number, "the modulus", 2, most))


class Residues(Domain[mpz]):
    """A residue is that of the exact term in the ``source``, whatever is divided by on the way to it."""

    modulus: mpz

    def __init__(self, source: Domain[Any], modulus: Number) -> None:
        super().__init__(source.law, source.offset)
        self.modulus = _modulus(modulus)
        if isinstance(source, Residues):
            if source.modulus % self.modulus:
                raise InputError(
                    f"terms modulo {quoted(source.modulus)} have no residues modulo {quoted(self.modulus)}"
                )
            source = source.source
        self.source: Domain[Any] = source
        self.last = source.last
        source.exact(range(0))  # terms with parameters are refused here
        for index, term in enumerate(source.initial, self.offset):
            self._rational(index, term)

    def _rational(self, index: int, term: Any) -> mpq:
        if not hasattr(term, "exact"):
            return mpq(term)
        if any(x for name, x in term.exact.items() if name != "1"):
            raise InputError(f"only rational terms have residues, and {self.relation.name(index)} is not one")
        return mpq(term.exact.get("1", 0))

    def _undefined(self, index: int) -> UndefinedError:
        name = f"a({index})" if isinstance(self.law, NoRelation) else self.law.name(index)
        return UndefinedError(
            f"{name} has no residue modulo {quoted(self.modulus)}: "
            "its denominator shares a factor with the modulus"
        )

    def _residue(self, index: int, term: Any) -> mpz:
        if isinstance(term, mpz):
            return term % self.modulus
        fraction = self._rational(index, term)
        denominator = fraction.denominator % self.modulus
        if gcd(denominator, self.modulus) != 1:
            raise self._undefined(index)
        return fraction.numerator % self.modulus * power(denominator, -1, self.modulus) % self.modulus

    @property
    def initial(self) -> tuple[mpz, ...]:
        return tuple(self._residue(*pair) for pair in enumerate(self.source.initial, self.offset))

    def formulas(self) -> tuple[dict[int, Expr], int]:
        return self.source.formulas()

    def _start(self, indices: range) -> tuple[State, dict[int, mpq]] | None:
        """Return the state from which the kernels reach these rows, and the supplied terms on their way.

        Without one, the source alone can give the rows, or say why there are none.
        """
        if isinstance(self.law, NoRelation):
            return None
        relation, order = self.relation, self.relation.order
        if not indices or (self.last is not None and indices[-1] > self.last):
            return None
        try:
            if relation.doubts:
                self.source.require_exportable()
            terms, first = self.source.formulas()
        except (InputError, LimitError):
            return None
        first = first if relation.settled is None else max(first, relation.settled + order)
        stops = [m + order for m in relation.singular if first <= m + order <= indices[-1]]
        if indices[-1] < first or any(i not in terms and (order or i in indices) for i in stops):
            return None
        window = enumerate(self.source.exact(range(first - order, first)), first - order)
        state = relation.state(first - order, [self._rational(*pair) for pair in window])
        return state, {i: evaluate(terms[i], {}) if i in terms else mpq(0) for i in stops}

    def _reduced(self, indices: range) -> Batches:
        return zip(map(self._residue, indices, self.source.exact(indices)))

    def _exact_offer(self, state: State, indices: range) -> Offer[Batches]:
        equation, span = self.relation.equation, indices[-1] - indices[0]
        bits = term_bits(equation, state, indices[-1] - state.index)
        table = stepping_work(equation, state.index, span, bits / 2)
        jumps = (len(indices) - 1) * work_to_reach(equation, state, indices[-1])
        work = work_to_reach(equation, state, indices[0]) + min(table, jumps) + len(indices) * CALL
        require_work(work, "exact terms")
        return Offer(lambda: self._reduced(indices), work)

    def _checked(self, batches: Iterator[Any], state: State, indices: range) -> Batches:
        """Pass on a route's rows. If it meets a prime of the modulus that was not known, go on exactly."""
        done = 0
        try:
            for batch in batches:
                if batch[0] is None:
                    raise self._undefined(indices[done])
                done += len(batch)
                yield batch
        except Declined:
            yield from self._exact_offer(state, indices[done:]).run()

    def exact(self, indices: range) -> Iterator[mpz]:
        if (start := self._start(index_range(indices, self.offset))) is None:
            return chain.from_iterable(self._reduced(indices))
        state, supplied = start
        first = state.index + self.relation.order
        early, late = between(indices, self.offset, first), between(indices, first)

        def residues() -> Offer[Batches]:
            offer = Route(self.relation.equation, state, late, supplied, self.modulus).offer()
            return Offer(lambda: self._checked(offer.run(), state, late), offer.work)

        methods = {"residues": residues, "exact terms": lambda: self._exact_offer(state, late)}
        return chain.from_iterable(chain(self._reduced(early), choose("terms modulo m", methods)))

    def texts(self, indices: range) -> Iterator[str]:
        return map(str, self.exact(indices))

    def passable(self, indices: range) -> int | None:
        if (start := self._start(indices)) is None:
            return None
        (state, supplied), unbroken = start, self.source.unbroken_from()
        first = state.index + self.relation.order
        try:
            route = Route(self.relation.equation, state, between(indices, first), supplied, self.modulus)
        except Declined:
            return None
        return max(first, unbroken) if unbroken is not None and route.lossless else None

    def require_exportable(self) -> None:
        raise InputError("an export gives exact terms, and cannot take a modulus")

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise InputError("residues are whole numbers, and are not rounded: ask for terms or texts")

    decimals = floats = _refuse
