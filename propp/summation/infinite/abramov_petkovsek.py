"""Abramov and Petkovsek's reduction: an infinite sum as a rational number plus a few basis sums.

A term is ``f(k) h(k)``, with f rational and the *kernel* ``h(k+1)/h(k) = z A(k)/B(k)``. For any rational g,

    (z A(k) g(k+1) - B(k-1) g(k)) h(k)   is the difference of   g(k) B(k-1) h(k).

Such differences move each pole of f to one place for its whole class of shifts, and lower the degree of the
polynomial part. What is left is unique, and it is zero just when the sum telescopes.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple, TypeVar

from flint import fmpq, fmpq_poly, fmpz_mpoly

from propp.base.cached import cached_property
from propp.errors import LimitError
from propp.hyperterm.germ import parameters
from propp.hyperterm.term import Term
from propp.plan.budget import charge
from propp.plan.work import CALL, multiplication
from propp.poly.ratfun import MAX_DEGREE, P, RatFun, from_univariate, shift_class, univariate
from propp.summation.infinite.pole_shift import inverse, leap

MAX_POLYNOMIAL_DEGREE = 300
MAX_OFFSET = 10**5
_X = fmpq_poly([0, 1])
_ONE = fmpq_poly([1])
_ZERO = RatFun(0)


class _Family(tuple[fmpq, ...]):
    """Keeps its hash, since that of an fmpq is slow."""

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash


class Place(NamedTuple):
    """The irreducible ``q(k + offset)``, where ``family`` lists the coefficients of the monic q."""

    family: tuple[fmpq, ...]
    offset: int

    def poly(self) -> fmpq_poly:
        return fmpq_poly(list(self.family))(_X + self.offset)


class Piece(NamedTuple):
    """The partial fraction ``k^power / place^order``; just ``k^power`` for order 0."""

    order: int
    power: int
    place: Place = Place(_Family([fmpq(1)]), 0)

    def ratfun(self) -> RatFun:
        return from_univariate(_X**self.power, 1) / from_univariate(self.place.poly(), 1) ** self.order


Vector = dict[Piece, RatFun]
Key = TypeVar("Key")


def partial_fractions(top: fmpq_poly, bottom: fmpq_poly, poles: Mapping[Place, int]) -> dict[Piece, fmpq]:
    """``top/bottom`` in pieces, where ``poles`` is the factorisation of ``bottom``."""
    pieces = {Piece(0, i): c for i, c in enumerate((top // bottom).coeffs())}
    slope = bottom.derivative()
    bits = top.numer().height_bits() + bottom.numer().height_bits()
    charge(
        len(poles)
        * (
            20 * CALL
            + (len(top) + len(bottom)) * multiplication(bits, 64 * max(poles.values(), default=1) ** 2)
        )
    )
    for place, order in poles.items():
        q = place.poly()
        if order == 1 == q.degree():
            pieces[Piece(1, 0, place)] = top(-q[0]) / slope(-q[0])
            continue
        rest = (top % q**order) * inverse(bottom // q**order % q**order, q, order) % q**order
        for j in range(order, 0, -1):
            rest, digit = divmod(rest, q)
            pieces.update({Piece(j, i, place): c for i, c in enumerate(digit.coeffs())})
    return {piece: c for piece, c in pieces.items() if c}


def subtract(vector: dict[Key, RatFun], weight: RatFun, other: Mapping[Key, RatFun]) -> None:
    """Take ``weight * other`` from the vector, in place."""
    for piece, c in other.items():
        if value := vector.pop(piece, _ZERO) - weight * c:
            vector[piece] = value


class Kernel:
    """Reduces the sums of all terms like a given term of a germ.

    The boundary term at infinity is taken as 0. That is right for any combination of convergent sums,
    unless z = 1 and h grows like a whole power of k.
    """

    def __init__(self, term: Term) -> None:
        self.z, self.parameters = term.bases[1], parameters(term)
        self.a = self.b = _ONE  # A(k) and B(k-1)
        for a, e in self.parameters.items():
            self.a, self.b = self.a * (_X + a) ** max(e, 0), self.b * (_X + a - 1) ** max(-e, 0)
        self.gap = max(self.a.degree(), self.b.degree()) - (
            self.z == 1 and self.a.degree() == self.b.degree()
        )
        self._values, self._open = [RatFun(1)], self.z.has(2)

    def h(self, k: int) -> RatFun:
        while (j := len(self._values)) <= k:
            self._values.append(self._values[-1] * self.z * (self.a(j - 1) / self.b(j)))
        return self._values[k]

    def home(self, family: tuple[fmpq, ...]) -> int:
        """The offset at which a class of poles comes to rest."""
        if len(family) > 2:
            return 0
        whole = family[0] == 0
        return whole - (self.parameters.get(family[0] + whole, 0) < 0)

    def reduce(self, rational: RatFun, start: int) -> tuple[RatFun, Vector]:
        """r and v: the sum of ``rational * h`` from ``start >= 1`` is r plus that of ``v * h`` from 1.

        No pole may lie at ``start`` or beyond.
        """
        scale = RatFun(rational.unit, {f: e for f, e in rational.factors.items() if not f.poly.degrees()[1]})
        if rational.rest.degrees()[1] == 0:
            scale *= rational.rest
        function = rational / scale
        top, bottom = (fmpq_poly(univariate(f, 1)) for f in (function.numerator(), function.denominator()))
        poles = {_place(f.poly): -e for f, e in function.factors.items() if e < 0}
        farthest = MAX_DEGREE if self._open else MAX_OFFSET
        if any(abs(place.offset) > farthest for place in poles):
            raise LimitError(f"a pole lies further out than the limit of {farthest} terms")
        if top.degree() - bottom.degree() > MAX_POLYNOMIAL_DEGREE:
            raise LimitError(f"the terms grow faster than the limit of degree {MAX_POLYNOMIAL_DEGREE}")
        vector = {piece: RatFun(c) for piece, c in partial_fractions(top, bottom, poles).items()}
        moved = RatFun.sum([self._move(vector, *move, start) for move in self._moves(poles)])
        if self._open:
            assert not self.z.poles()
            z = (self.z / self.z.unit).numerator()
            moved, vector = moved.at(p=z), {piece: c.at(p=z) for piece, c in vector.items()}
        boundary = -RatFun.sum([moved, *self._lower(vector, start)]) * self.b(start)
        head = [
            c * self.h(k) * (-(fmpq(k) ** piece.power) / piece.place.poly()(k) ** piece.order)
            for piece, c in vector.items()
            for k in range(1, start)
        ]
        total = RatFun.sum([boundary * self.h(start), *head])
        return total * scale, {piece: c * scale for piece, c in vector.items()}

    def _moves(self, poles: Mapping[Place, int]) -> Iterator[tuple[Place, int, int]]:
        """From where to which offset, and the highest order. With p open, a move is a single step."""
        for family in {place.family: None for place in poles}:
            mine = {place.offset: order for place, order in poles.items() if place.family == family}
            home = self.home(family)
            for side in range(min(mine), home), range(max(mine), home, -1):
                order = 0
                for offset, stop in pairwise([*(x for x in side if x in mine or self._open), home]):
                    order = max(order, mine.get(offset, 0))
                    yield Place(family, offset), stop, order

    def _move(self, vector: Vector, place: Place, stop: int, order: int, start: int) -> RatFun:
        """Take the difference of a g from the vector, which moves that pole. Returns g(start).

        An open p stands here for z without its constant factor, which keeps the polynomials short.
        """
        q, offset, new = fmpq_poly(list(place.family)), place.offset, Place(place.family, stop)
        tops = [
            ((_X - offset) ** i * q ** (order - j), vector.pop(Piece(j, i, place)))
            for j in range(1, order + 1)
            for i in range(q.degree())
            if Piece(j, i, place) in vector
        ]
        a, z, total = self.a * self.z.unit, RatFun.of(P if self._open else 1), _ZERO
        if tops and not self._open:
            tops = [(sum((f * c.unit for f, c in tops), 0 * q), RatFun(1))]
        offsets, n = range(offset, stop, 1 if stop > offset else -1), max(a.degree(), self.b.degree())
        for top, c in tops:
            left, value, far = leap(a, self.b, top, q, order, offsets, start)
            weight, arrived = (c, c * z) if stop > offset else (c / z, c / z)
            pole = partial_fractions(left(_X + stop), new.poly() ** order, {new: order})
            subtract(vector, -arrived, {piece: RatFun(x) for piece, x in pole.items()})
            subtract(vector, weight * z, _polynomial(a * far(_X + 1) // (_X + 1) ** n))
            subtract(vector, -weight, _polynomial((self.b * far).right_shift(n)))
            total += weight * value
        return total

    def _lower(self, vector: Vector, start: int) -> Iterator[RatFun]:
        """As ``_move``, for each power of k that is too high."""
        top = max((piece.power for piece in vector if not piece.order), default=-1)
        for degree in range(top, self.gap - 1, -1):
            if Piece(0, degree) in vector:
                g = _X ** (degree - self.gap)
                image = {piece: self.z * c for piece, c in _polynomial(self.a * g(_X + 1)).items()}
                subtract(image, RatFun(1), _polynomial(self.b * g))
                weight = vector[Piece(0, degree)] / image[Piece(0, degree)]
                subtract(vector, weight, image)
                yield weight * g(start)


def _polynomial(poly: fmpq_poly) -> Vector:
    return {Piece(0, i): RatFun(c) for i, c in enumerate(poly.coeffs()) if c}


def _place(poly: fmpz_mpoly) -> Place:
    family, offset = shift_class(poly, 1)
    q = fmpq_poly(univariate(family.poly, 1))
    return Place(_Family((q / q.leading_coefficient()).coeffs()), offset)
