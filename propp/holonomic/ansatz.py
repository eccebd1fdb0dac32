"""The search for the simplest recurrence that fits some terms, and that spare terms bear out.

Terms are counted from 0. Row m is ``sum(c_j(m) t[m+j]) = 0``, with polynomials c_0, ..., c_order.
One basis modulo a prime rules out all the shapes of an order, or of a degree. Only a shape that is left
is solved, and its fit is checked exactly on every term.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import count, islice
from math import isqrt
from random import Random
from typing import NamedTuple

from flint import fmpz_poly

from propp.base.numbers import Rational
from propp.poly.fitting import PRIMES_BELOW, RankProfile, RowSystem, failing_rows, primes_for, residue_of
from propp.poly.reconstruct import free_rows

MAX_UNKNOWNS = 2000
MAX_IRREGULAR = 10  # first terms, after any zeros
SPARE = 5
_STAGES = 7  # each doubles the unknowns, so a simple recurrence is found without any large system
_SMALL = 16  # terms below this that repeat may agree by chance, so more of them are held back
_ATTEMPTS = 4
_MAX_REACH = 4  # a profile takes at most so many times the terms that its unknowns need


class Ansatz(NamedTuple):
    """An ansatz fixes the order of a recurrence and the degree of its coefficients."""

    order: int
    degree: int

    @property
    def unknowns(self) -> int:
        return (self.order + 1) * (self.degree + 1)

    def includes(self, other: "Ansatz") -> bool:
        return self.order >= other.order and self.degree >= other.degree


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
        start = Random(hash(tuple(terms[:1000]))).randrange(PRIMES_BELOW // 2, PRIMES_BELOW)
        self.prime = next(primes_for(terms, start))
        self._residue = cache(lambda i: residue_of(terms[i], self.prime))
        self._profiles: dict[tuple[bool, int, int], RankProfile] = {}
        self._reach = 1
        self._empty: list[Ansatz] = []  # shapes that only terms beyond any profile rule out
        self._witnesses: set[int] = set()  # late terms that refuted a fit to the early ones
        self.jump: int | None = None
        """A fit was passed over because it left the late term at this index free."""

    def room(self, shape: Ansatz) -> int:
        """Return the rows beyond those that determine a fit and those that must be spare."""
        return len(self.terms) - self.zeros - shape.order - (shape.unknowns - 1) - SPARE

    def shapes(self) -> Iterator[Ansatz]:
        """Yield all that the terms can test, simplest first: by unknowns, and then by order."""
        for unknowns in range(2, min(MAX_UNKNOWNS, len(self.terms)) + 1):
            small = [k for k in range(1, isqrt(unknowns) + 1) if unknowns % k == 0]
            divisors = sorted({*small, *(unknowns // k for k in small)})
            every = (Ansatz(k - 1, unknowns // k - 1) for k in divisors[1:])
            yield from (shape for shape in every if self.room(shape) >= 0)

    def _skip(self, shape: Ansatz) -> int:
        """Return how many first terms may be irregular. Each costs a spare one as well."""
        return min(MAX_IRREGULAR, self.room(shape) // 2)

    def _ruled_out(self, shape: Ansatz) -> bool:
        """Tell whether the early terms admit no fit. A basis is cheap if it fixes the smaller dimension."""
        stage = MAX_UNKNOWNS >> min(_STAGES - 1, (MAX_UNKNOWNS // shape.unknowns).bit_length() - 1)
        by_order, (fixed, varying) = shape.order <= shape.degree, sorted(shape)
        if (key := (by_order, fixed, stage)) not in self._profiles:
            bound = stage // (fixed + 1) - 1
            needed = stage + (fixed if by_order else bound) + MAX_IRREGULAR + SPARE
            end = min(len(self.terms), self.zeros + self._reach * needed)
            residues = list(map(self._residue, range(self.zeros, end)))
            profile = RankProfile.of_order if by_order else RankProfile.of_degree
            self._profiles[key] = profile(residues, fixed, bound, self.prime, MAX_IRREGULAR)
        if self._profiles[key].rank(varying, self._skip(shape)) == shape.unknowns:
            return True
        return any(larger.includes(shape) for larger in self._empty)

    def _look_further(self, shape: Ansatz) -> None:
        """Rule out the neighbours of a shape that its profile let through, and that later terms refuted."""
        if self._reach < _MAX_REACH:
            self._reach *= 2
            self._profiles.clear()
            return

        def fits(larger: Ansatz) -> bool:
            return len(self._sample(larger, MAX_IRREGULAR)[1]) < larger.unknowns

        order, degree = shape
        line = (Ansatz(order, degree + k) if order <= degree else Ansatz(order + k, degree) for k in count(1))
        further = [s for s in islice(line, max(shape)) if s.unknowns <= MAX_UNKNOWNS and self.room(s) >= 0]
        if further and fits(further[-1]):
            del further[bisect_left(further, True, key=fits) :]
        self._empty += further[-1:]

    def _rows(self, order: int, skip: int, number: int) -> list[int]:
        """Return so many rows that are not all zero, after the skipped terms, and those with a witness."""
        span = range(self.zeros + skip, len(self.terms) - order)
        early = islice((m for m in span if any(self.terms[m : m + order + 1])), number)
        late = (m for i in self._witnesses for m in range(i - order, i + 1) if m in span)
        return sorted({*early, *late})

    def _independent(self, shape: Ansatz, rows: Sequence[int]) -> list[int]:
        return RowSystem(self.terms, rows, *shape).independent_rows(self.prime)

    def _sample(self, shape: Ansatz, skip: int) -> tuple[list[int], list[int]]:
        """Return rows, and the independent ones. Zeros can split a system into parts that need more rows."""
        for times in 1, 3:
            rows = self._rows(shape.order, skip, times * shape.unknowns + 2)
            independent = self._independent(shape, rows)
            if len(independent) == shape.unknowns or independent == rows[: shape.unknowns - 1]:
                break
        return rows, independent

    def _solve(self, shape: Ansatz, rows: Sequence[int]) -> list[fmpz_poly] | None:
        """Return the one fit, without a common factor: that would only excuse the terms at its roots."""
        polys = RowSystem(self.terms, rows, *shape).solution()
        if not (polys[0] and polys[-1]):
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
        telling = (m for m in backward if any(self.terms[m + j] and c(m) for j, c in enumerate(polys)))
        held = list(islice(telling, spare))
        if len(held) < spare:
            return None
        rows = [m for m in self._rows(shape.order, first - self.zeros, 4 * shape.unknowns) if m < held[-1]]
        rows = rows or [first] * (first < held[-1])
        ranks = (len(self._independent(shape, some)) for some in (rows[: shape.unknowns + 2], rows))
        return Fit(polys, first, spare) if shape.unknowns - 1 in ranks else None

    def _lacks_spare_rows(self, shape: Ansatz, skip: int) -> bool:
        """Tell whether zeros leave too few rows to test a fit, and the skipped rows cannot make up for it."""
        needed = shape.unknowns - 1 + SPARE
        if (lacking := needed - len(self._rows(shape.order, skip, needed))) <= 0:
            return False
        return lacking > skip or len(self._sample(shape, skip - lacking)[1]) == shape.unknowns

    def _try(self, shape: Ansatz) -> Fit | bool:
        """Return a fit; or else whether the shape has fits that fail, as each larger shape then has too."""
        skip = self._skip(shape)
        for _ in range(_ATTEMPTS):
            rows, independent = self._sample(shape, skip)
            if (fits := shape.unknowns - len(independent)) != 1:
                return fits > 0
            if self._lacks_spare_rows(shape, skip) or not (polys := self._solve(shape, independent)):
                break
            end, regular = len(self.terms) - shape.order, self.zeros + skip
            wrong = next(failing_rows(polys, self.terms, range(regular, end)), None)
            if wrong is None:
                first = 1 + max(failing_rows(polys, self.terms, range(regular)), default=-1)
                return self._tested(polys, first) or True
            if wrong in rows:
                break
            self._witnesses.add(wrong + shape.order)
        return True

    def simplest(self) -> Fit | None:
        """Return the fit with the fewest unknowns, unless one of lower order is shorter to write.

        A higher order can buy a lower degree at the price of huge numbers.
        """
        spoiled: list[Ansatz] = []
        best: Fit | None = None
        for shape in self.shapes():
            if best and (shape.order >= len(best.polys) - 1 or 4 * shape.unknowns > best.bits):
                continue
            if any(map(shape.includes, spoiled)) or self._ruled_out(shape):
                continue
            if isinstance(found := self._try(shape), Fit):
                best = found if best is None or found.bits < best.bits else best
            if found:
                spoiled.append(shape)
            else:
                self._look_further(shape)
        return best
