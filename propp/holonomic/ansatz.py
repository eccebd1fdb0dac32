"""The search for the simplest recurrence that fits some terms, and that spare terms bear out.

Terms are counted from 0. Row m is ``sum(c_j(m) t[m+j]) = 0``, with polynomials c_0, ..., c_order.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import islice
from random import Random
from typing import NamedTuple

from flint import fmpz, fmpz_poly
from gmpy2 import mpz

from propp.base.numbers import Rational, to_fmpq
from propp.poly.reconstruct import free_rows, nullity, only_fit, residue

MAX_UNKNOWNS = 300
MAX_IRREGULAR = 10  # first terms, after any zeros
SPARE = 5
_STAGES = (24, 90, MAX_UNKNOWNS)  # unknowns: a simple recurrence is found without any large system
_SMALL = 16  # terms below this that repeat may agree by chance, so more of them are held back
_ATTEMPTS = 4


class Ansatz(NamedTuple):
    """An ansatz fixes the order of a recurrence and the degree of its coefficients."""

    order: int
    degree: int

    @property
    def unknowns(self) -> int:
        return (self.order + 1) * (self.degree + 1)


class Fit(NamedTuple):
    """The rows hold from ``first`` on, and are determined without the last ``spare`` that test them."""

    polys: list[fmpz_poly]
    first: int
    spare: int

    @property
    def bits(self) -> int:
        return sum(x.bit_length() for c in self.polys for x in c.coeffs())


class Search:
    """A search tries orders and degrees on one list of terms, modulo a prime before it solves exactly."""

    def __init__(self, terms: Sequence[Rational]) -> None:
        self.terms = terms
        self.zeros = next((i for i, x in enumerate(terms) if x), len(terms))
        # Drawn from the terms, so that no family of sequences is unlucky for it.
        start = Random(hash(tuple(terms[:1000]))).randrange(2**60, 2**61)
        self.prime = next(
            p for p in range(start, 2**62) if fmpz(p).is_prime() and all(x.denominator % p for x in terms)
        )
        self._exact = cache(lambda i: to_fmpq(terms[i]))
        self._residue = cache(lambda i: residue(self._exact(i), self.prime))
        self._witnesses: set[int] = set()  # late terms that refuted a fit to the early ones
        self.jump: int | None = None
        """A fit was passed over because it left the late term at this index free."""

    def room(self, shape: Ansatz) -> int:
        """Return the rows beyond those that determine a fit and those that must be spare."""
        return len(self.terms) - self.zeros - shape.order - (shape.unknowns - 1) - SPARE

    def shapes(self) -> list[Ansatz]:
        """Return all that the terms can test, simplest first: by unknowns, and then by order."""
        every = (Ansatz(r, d) for r in range(1, MAX_UNKNOWNS) for d in range(MAX_UNKNOWNS // (r + 1)))
        return sorted((s for s in every if self.room(s) >= 0), key=lambda s: (s.unknowns, s.order))

    def _rows(self, order: int, skip: int, count: int) -> list[int]:
        """Return so many rows that are not all zero, after the skipped terms, and those with a witness."""
        span = range(self.zeros + skip, len(self.terms) - order)
        early = islice((m for m in span if any(self.terms[m : m + order + 1])), count)
        late = (m for i in self._witnesses for m in range(i - order, i + 1) if m in span)
        return sorted({*early, *late})

    def _nullity(self, shape: Ansatz, rows: Sequence[int]) -> int:
        windows = ((m, list(map(self._residue, range(m, m + shape.order + 1)))) for m in rows)
        return nullity(windows, shape.degree, self.prime) if rows else shape.unknowns

    def _sample(self, shape: Ansatz, skip: int) -> tuple[list[int], int]:
        """Return rows, and the number of fits to them.

        Zeros can split a system into parts that need more rows.
        """
        few, more = (self._rows(shape.order, skip, k * shape.unknowns + 2) for k in (1, 3))
        count = self._nullity(shape, few)
        return (more, self._nullity(shape, more)) if count and more != few else (few, count)

    def _products(self, polys: Sequence[fmpz_poly], m: int) -> Iterator[Rational]:
        return (mpz(int(c(m))) * self.terms[m + j] for j, c in enumerate(polys) if c)

    def _solve(self, shape: Ansatz, rows: Iterable[int]) -> list[fmpz_poly] | None:
        """Return the one fit, without a common factor: that would only excuse the terms at its roots."""
        windows = ((m, list(map(self._exact, range(m, m + shape.order + 1)))) for m in rows)
        vector, size = only_fit(windows, shape.degree), shape.degree + 1
        polys = [fmpz_poly(vector[i : i + size]) for i in range(0, len(vector), size)] if vector else []
        if not (polys and polys[0] and polys[-1]):
            return None
        common = reduce(fmpz_poly.gcd, polys) * (1 if polys[-1].leading_coefficient() > 0 else -1)
        return [c // common for c in polys]

    def _tested(self, polys: list[fmpz_poly], first: int) -> Fit | None:
        """Return the fit, if the rows before the spare ones determine it.

        A row that says 0 = 0 tests nothing, nor does one whose leading coefficient vanishes. A term that
        the fit leaves free could be anything, such as a jump or a misprint, so it counts as irregular.
        """
        shape = Ansatz(len(polys) - 1, max(c.degree() for c in polys))
        span = range(first, len(self.terms) - shape.order)
        regular = 1 + max(free_rows(polys, self._residue, span, self.prime), default=first - 1)
        if regular > self.zeros + MAX_IRREGULAR:
            self.jump = regular - 1 + shape.order
            return None
        backward = (m for m in reversed(span) if m >= regular and polys[-1](m))
        spare = SPARE + max(0, regular - self.zeros)
        last = set(self.terms[-SPARE:])
        if len(last) < SPARE and all(abs(x.numerator) < _SMALL > x.denominator for x in last):
            spare += min(shape.unknowns + 1, 2 * SPARE)
        held = list(islice((m for m in backward if any(self._products(polys, m))), spare))
        if len(held) < spare:
            return None
        rows = [m for m in self._rows(shape.order, first - self.zeros, 4 * shape.unknowns) if m < held[-1]]
        rows = rows or [first] * (first < held[-1])
        return Fit(polys, first, spare) if self._nullity(shape, rows) == 1 else None

    def _try(self, shape: Ansatz) -> Fit | bool:
        """Return a fit; or else whether the shape has fits that fail, as each larger shape then has too."""
        skip = min(MAX_IRREGULAR, self.room(shape) // 2)  # each irregular term costs a spare one as well
        for _ in range(_ATTEMPTS):
            rows, count = self._sample(shape, skip)
            if count != 1 or not (polys := self._solve(shape, rows)):
                return count > 0
            end, regular = len(self.terms) - shape.order, self.zeros + skip
            wrong = next((m for m in range(regular, end) if sum(self._products(polys, m))), None)
            if wrong is None:
                first = next((m for m in range(regular, 0, -1) if sum(self._products(polys, m - 1))), 0)
                return self._tested(polys, first) or True
            if wrong in rows:
                break
            self._witnesses.add(wrong + shape.order)
        return True

    def simplest(self) -> Fit | None:
        """Return the fit with the fewest unknowns, unless one of lower order is shorter to write.

        A higher order can buy a lower degree at the price of huge numbers.
        One system without a fit rules out each shape of no greater order and degree.
        """
        empty = cache(lambda shape: not self._sample(shape, MAX_IRREGULAR)[1])
        rows = len(self.terms) - self.zeros - MAX_IRREGULAR
        spoiled: list[Ansatz] = []
        best: Fit | None = None
        for shape in self.shapes():
            if best and (shape.order >= len(best.polys) - 1 or 4 * shape.unknowns > best.bits):
                continue
            if any(shape.order >= s.order and shape.degree >= s.degree for s in spoiled):
                continue
            most = next(stage for stage in _STAGES if stage >= shape.unknowns)
            order = min(most // (shape.degree + 1), rows // (shape.degree + 2)) - 1
            if order >= shape.order and empty(Ansatz(order, min(most, rows - order) // (order + 1) - 1)):
                continue
            if isinstance(found := self._try(shape), Fit):
                best = found if best is None or found.bits < best.bits else best
            spoiled += [shape] if found else []
        return best
