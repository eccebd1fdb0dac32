"""Plan the way from a state to some rows modulo m: its legs, the digits that they lose, and their methods."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from math import gcd
from typing import NamedTuple

from gmpy2 import mpq, mpz

from propp.base.numbers import between
from propp.errors import Declined, LimitError
from propp.plan.kernel_crossovers import SHORT_JUMP
from propp.plan.planner import Methods, Offer, cheapest
from propp.unroll.modular.giant_steps import by_giant_steps, giant_steps_work
from propp.unroll.modular.powers import by_powers, powers_work
from propp.unroll.modular.precision import Loss, ResidueVector, is_factored, loss_of, shared_part
from propp.unroll.modular.steps import Batches, single_steps, stepped, steps_work
from propp.unroll.packed import Forcing, PackedEquation, State
from propp.unroll.size import require_room, step_matrix

MAX_WORK = 2 * 10**12

Jump = Callable[[PackedEquation, int, ResidueVector, int], ResidueVector]
"""A jump takes an equation, an index, the state there and a number of steps, and returns the later state."""


def require_work(work: float, what: str) -> None:
    if work > MAX_WORK:
        raise LimitError(f"{what} would take {work:.1e} word operations, and the limit is {MAX_WORK:.0e}")


class _Leg(NamedTuple):
    """A leg makes the consecutive terms of ``span`` by one equation, and gives the wanted ones."""

    equation: PackedEquation
    span: range
    wanted: range

    @property
    def origin(self) -> int:
        return self.span.start - self.equation.order

    def loss(self, modulus: mpz) -> Loss:
        if self.equation.singular(self.origin, self.origin + len(self.span)) is not None:
            raise Declined("a step divides by zero")
        return loss_of(step_matrix(self.equation, self.origin)[-1], len(self.span), modulus)

    def method(self, modulus: mpz, bits: float, lossless: bool) -> Offer[Jump | None]:
        """Choose how to cross the gaps before the wanted terms. None stands for single steps."""
        equation, origin, count = self.equation, self.origin, max(len(self.wanted), 1)
        gap = len(self.span) if count == 1 else self.wanted.step

        def singly() -> Offer[Jump | None]:
            work = steps_work(equation, origin, len(self.span), bits, lossless and bits <= 64)
            return Offer(lambda: None, work)

        def powers() -> Offer[Jump | None]:
            return Offer(lambda: by_powers, count * powers_work(equation, gap, bits, lossless))

        def giants(shifting: bool) -> Offer[Jump | None]:
            work = giant_steps_work(equation, origin, gap, bits, modulus, shifting=shifting)
            return Offer(lambda: partial(by_giant_steps, shifting=shifting), count * work)

        methods: Methods[Jump | None] = {
            "single steps": singly,
            "modular powers of x": powers,
            "baby steps and giant steps": partial(giants, True),
            "multipoint evaluation": partial(giants, False),
        }
        return singly() if gap <= SHORT_JUMP else cheapest(f"a gap of {gap} steps between residues", methods)

    def rows(self, vector: ResidueVector, jump: Jump | None) -> Batches:
        equation, span, wanted = self
        if jump is None:
            places = range(wanted.start - span.start, wanted.stop - span.start, wanted.step)
            return (yield from single_steps(equation, self.origin, vector, len(span), places))
        reached = span.start
        for index in wanted or span[-1:]:
            move = jump if index - reached >= SHORT_JUMP else stepped
            vector, reached = move(equation, reached - equation.order, vector, index + 1 - reached), index + 1
            if wanted:
                yield (vector.residue(equation.order - 1),)
        return vector


def _setting(equation: PackedEquation, term: mpq) -> PackedEquation:
    """Return an equation that gives this term and moves the forcing values, of which the last is 1."""
    forcing = [replace(f, weight=()) for f in equation.forcing]
    if term:
        forcing[-1] = Forcing((int(term.numerator),))
    return PackedEquation((*[()] * equation.order, (int(term.denominator),)), tuple(forcing))


def _legs(
    equation: PackedEquation, start: int, indices: range, supplied: Mapping[int, mpq], linked: bool
) -> Iterator[_Leg]:
    """Cut the terms from ``start`` on at the supplied ones. Terms that are not ``linked`` can be left out."""
    for stop in [*sorted(supplied), indices[-1] + 1]:
        wanted = between(indices, start, stop)
        first, end = (wanted[0], wanted[-1] + 1) if wanted else (stop, stop)
        passing = equation if linked else _setting(equation, mpq(0))
        yield _Leg(passing, range(start, first), range(0))
        yield _Leg(equation, range(first, end), wanted)
        yield _Leg(passing, range(end, stop), range(0))
        if stop in supplied:
            start = stop + 1
            yield _Leg(_setting(equation, supplied[stop]), range(stop, start), between(indices, stop, start))


class Route:
    """A route leads to rows beyond a state's window. Terms at singular indices on the way are supplied."""

    def __init__(
        self,
        equation: PackedEquation,
        state: State,
        indices: range,
        supplied: Mapping[int, mpq],
        modulus: mpz,
    ) -> None:
        self._modulus, start, linked = modulus, state.index + equation.order, equation.order > 0
        content = gcd(*chain(*equation.coefficients))  # the right side is divided by it once, and no step is
        left = tuple(tuple(c // content for c in poly) for poly in equation.coefficients)
        equation = replace(equation, coefficients=left)
        self._values = [*(state.window or [mpq(0)]), *(h / content for h in state.forcing)]
        equation = equation if linked else equation.padded()
        if supplied:
            equation = replace(equation, forcing=(*equation.forcing, Forcing(())))
            self._values.append(mpq(1))
        legs = _legs(equation, start, indices, supplied, linked)
        self._legs = [(leg, leg.loss(modulus)) for leg in legs if leg.span]
        self._loss = Loss()
        for _, loss in self._legs:
            self._loss.update(loss)
        self._scale = max(shared_part(x.denominator, modulus) for x in self._values)

    @property
    def lossless(self) -> bool:
        """Nothing on a lossless route divides by a prime of the modulus, so all its terms have residues."""
        constant = all(len(step_matrix(leg.equation, leg.origin)[-1]) == 1 for leg, _ in self._legs)
        return not self._loss and self._scale == 1 and (constant or is_factored(self._modulus))

    def offer(self) -> Offer[Iterator[Sequence[mpz | None]]]:
        """Choose the method for each leg, and offer the rows in batches."""
        bits = (self._modulus * self._scale - 1).bit_length() + self._loss.bits
        what = f"residues with {bits:.2g} bits" + " to make up for divisors that are no units" * bool(
            self._loss
        )
        require_work(bits, what)
        require_room(bits, 4 * len(self._values))
        methods = []
        for leg, loss in self._legs:
            methods.append(leg.method(self._modulus, bits, not loss))
            bits -= loss.bits
        require_work(work := sum(method.work for method in methods), what)
        return Offer(lambda: self._rows([method.run() for method in methods]), work)

    def _rows(self, jumps: Sequence[Jump | None]) -> Iterator[Sequence[mpz | None]]:
        vector = ResidueVector.of(self._values, self._modulus, self._loss.value)
        for (leg, _), jump in zip(self._legs, jumps, strict=True):
            vector = yield from leg.rows(vector, jump)
