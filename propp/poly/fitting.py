"""Recurrences that fit rational terms: their number modulo a prime, and the exact one where it is unique.

Row m is ``sum(c_j(m) t[m+j]) = 0``, with polynomials c_0, ..., c_order. A reduced basis takes the rows one at
a time. A row raises the rank for just those degrees that are no lower than its pivot's, so one basis has the
rank for every degree. A rank modulo a prime is never above the true one: it rules a fit out, or suggests one.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

from flint import fmpz, fmpz_poly, nmod_poly
from gmpy2 import lcm, mpz

from propp.base.numbers import Rational, to_fmpq
from propp.errors import Declined
from propp.plan.budget import charge
from propp.plan.planner import Offer, choose
from propp.plan.work import CALL, words
from propp.poly._basis import approximants, interpolants
from propp.poly.reconstruct import elimination_work, only_fit

PRIMES_BELOW = 2**31
_STRETCH = 16  # the fewest rows that are checked over one denominator


def primes_for(terms: Iterable[Rational], start: int) -> Iterator[int]:
    """Yield the primes from ``start`` down that divide no denominator."""
    denominators = [x.denominator for x in terms if x.denominator != 1]
    return (p for p in range(start, 2, -1) if fmpz(p).is_prime() and all(q % p for q in denominators))


def residue_of(x: Rational, prime: int) -> int:
    return int(x.numerator % prime) * pow(int(x.denominator % prime), -1, prime) % prime


class RankProfile:
    """A profile has the ranks of all shapes that share an order, or a degree, from one basis.

    The rows are taken from the last to the first, so it also has the ranks without the first few terms.
    """

    def __init__(self, pivots: Sequence[int], skippable: int, helpers: int) -> None:
        split = max(0, len(pivots) - skippable)
        self._late, self._early, self._helpers = sorted(pivots[:split]), pivots[split:][::-1], helpers

    @classmethod
    def of_order(
        cls, residues: Sequence[int], order: int, bound: int, prime: int, skippable: int
    ) -> "RankProfile":
        """Return the profile of the degrees up to a bound, by rational interpolation."""
        rows = [(m, m) for m in reversed(range(len(residues) - order))]
        return cls(interpolants(residues, rows, order, bound, prime)[0], skippable, 0)

    @classmethod
    def of_degree(
        cls, residues: Sequence[int], degree: int, bound: int, prime: int, skippable: int
    ) -> "RankProfile":
        """Return the profile of the orders up to a bound, by Hermite-Pade approximation.

        A recurrence of order r leaves a polynomial of r coefficients, which take up as many conditions.
        """
        return cls(approximants(residues[::-1], degree, bound, prime), skippable, 1)

    def rank(self, size: int, skip: int) -> int:
        """Return the rank at this degree or order, whichever varies, without the first ``skip`` terms."""
        pivots = bisect_right(self._late, size) + sum(x <= size for x in self._early[skip:])
        return pivots - self._helpers * size


class RowSystem:
    """A system has some rows, in rising order, for polynomials of one order and degree."""

    def __init__(self, terms: Sequence[Rational], rows: Sequence[int], order: int, degree: int) -> None:
        self.order, self.degree = order, degree
        self._terms: list[Rational] = []  # only those that the rows reach
        self._rows: list[tuple[int, int]] = []
        end = 0
        for m in rows:
            self._terms += terms[max(m, end) : m + order + 1]
            self._rows.append((m, len(self._terms) - order - 1))
            end = m + order + 1

    def _basis(self, prime: int, solve: bool) -> tuple[list[int], list[list[int]]]:
        residues = [residue_of(x, prime) for x in self._terms]
        return interpolants(residues, self._rows, self.order, self.degree, prime, solve)

    def independent_rows(self, prime: int) -> list[int]:
        """Return the rows that are independent of those before them, modulo the prime."""
        pivots = self._basis(prime, solve=False)[0]
        return [m for (m, _), pivot in zip(self._rows, pivots, strict=True) if pivot <= self.degree]

    def solution(self) -> list[fmpz_poly]:
        """Return c_0, ..., c_order. The rows must be independent, and one fewer than the unknowns."""
        count, size = len(self._rows), self.degree + 1
        bits = [x.numerator.bit_length() + x.denominator.bit_length() for x in self._terms]
        image = (self.order + 1) * count**2 // 4 + sum(CALL + words(x) for x in bits)
        minor = count * (max(bits) + self.degree * self._rows[-1][0].bit_length())
        methods = {
            "modular images": lambda: Offer(lambda: self._lifted(image), 2 * image, searches=True),
            "exact elimination": lambda: Offer(self._eliminated, elimination_work(count, count, minor)),
        }
        vector = choose("the coefficients of a guess", methods)
        return [fmpz_poly(vector[i : i + size]) for i in range(0, count + 1, size)]

    def _eliminated(self) -> list[fmpz]:
        exact = list(map(to_fmpq, self._terms))
        return only_fit(((m, exact[i : i + self.order + 1]) for m, i in self._rows), self.degree) or []

    def _images(self, work: float) -> Iterator[nmod_poly]:
        """Yield the solution modulo each prime that keeps the rank, with one and the same entry made 1."""
        unit = None
        for prime in primes_for(self._terms, PRIMES_BELOW):
            charge(work)
            pivots, vectors = self._basis(prime, solve=True)
            if max(pivots) <= self.degree:
                image = nmod_poly(vectors[0], prime)
                unit = image.degree() if unit is None else unit
                if int(image[unit]):
                    yield image * (1 / image[unit])

    def _lifted(self, work: float) -> list[fmpz]:
        """Combine images until the fractions that they suggest agree with the next one."""
        combined, modulus, due = fmpz_poly(), fmpz(1), 0
        candidate = None
        for image in self._images(work):
            prime = image.modulus()
            if candidate is not None:
                reduced = nmod_poly(candidate, prime)
                if reduced and reduced * image[image.degree()] == image * reduced[image.degree()]:
                    return candidate.coeffs()
            step = (image - nmod_poly(combined, prime)) * pow(int(modulus % prime), -1, prime)
            combined += fmpz_poly(list(map(int, step.coeffs()))) * modulus
            modulus, candidate = modulus * prime, None
            if modulus.bit_length() >= due:
                candidate, due = _numerators(combined.coeffs(), modulus), modulus.bit_length() * 9 // 8
        raise Declined("there are too few primes")


def _numerators(residues: Sequence[fmpz], modulus: fmpz) -> fmpz_poly | None:
    """Reconstruct fractions from their residues (Wang), and return them over one denominator, or None."""
    bound, half, denominator = (modulus // 2).isqrt(), modulus // 2, fmpz(1)
    for x in residues:
        previous, remainder, before, factor = modulus, x * denominator % modulus, fmpz(0), fmpz(1)
        while remainder > bound:
            quotient, rest = divmod(previous, remainder)
            previous, remainder, before, factor = remainder, rest, factor, before - quotient * factor
        if (denominator := denominator * abs(factor)) > bound:
            return None
    return fmpz_poly([(x * denominator + half) % modulus - half for x in residues])


def failing_rows(polys: Sequence[fmpz_poly], terms: Sequence[Rational], rows: range) -> Iterator[int]:
    """Yield the rows that do not hold exactly. Neighbouring rows share a denominator, which saves gcds."""
    order, used = len(polys) - 1, [bool(c) for c in polys]
    stretch, nonzero = max(_STRETCH, order), list(compress(polys, used))
    for start in rows[::stretch]:
        end = min(start + stretch, rows.stop)
        part = terms[start : end + order]
        common = lcm(*(x.denominator for x in part))
        whole = [x.numerator * (common // x.denominator) for x in part]
        for m in range(start, end):
            window = compress(whole[m - start : m - start + order + 1], used)
            if sum(mpz(int(c(m))) * x for c, x in zip(nonzero, window, strict=True)):
                yield m
