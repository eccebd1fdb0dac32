"""Adjoint continuation telescopes a series whose weights obey a recurrence across a long range.

The sum of ``t(n) m(n)`` from k on is t(k) times a linear form in the window of m at k. That form is carried
from far out back to a near k, block by block. No weight in between is needed, since they never grow in size.

Write t = p h, for a polynomial p. For any Y, the sum over a block of m times the adjoint recurrence of h Y is
the difference of two such forms. A polynomial Y is fitted to make that summand t m, and to meet the form that
is known at the block's far end. The fit is not trusted: what it misses is bounded in balls.
"""

from collections.abc import Iterator, Sequence
from math import ceil, inf, log2, prod
from typing import NamedTuple, cast

from flint import fmpq, fmpz_poly

from propp.base.balls import acb, acb_mat, arb, arb_poly, precision
from propp.errors import Declined
from propp.ore.operator import Operator
from propp.plan.series_crossovers import ISOLATED_DEGREE
from propp.plan.work import CALL, multiplication
from propp.series.quadrature.term_bounds import norm

_X, _ONE = fmpz_poly([0, 1]), fmpz_poly([1])
_MOST_BLOCKS, _FAR = 5000, 1e60


def rough_roots(poly: fmpz_poly) -> list[complex]:
    """Return the roots in floats, where any beyond their reach counts as one far off."""
    with precision(53):
        roots = cast("list[tuple[acb, int]]", poly.complex_roots())
        return [complex(r) if abs(r) < _FAR else complex(_FAR) for r, _ in roots]


def landmarks(poly: fmpz_poly) -> list[complex]:
    """Return roughly where the roots lie. The mean of a long factor's roots stands for them."""
    factors = ((f, f.degree()) for f, _ in poly.factor()[1])
    short = (f if d <= ISOLATED_DEGREE else fmpz_poly([f[d - 1], d * f[d]]) for f, d in factors)
    return [root for f in short for root in rough_roots(f)]


class _Block(NamedTuple):
    """In ``u = (n - centre)/half`` a block runs from -1 up to 1."""

    centre: int
    half: int

    def local(self, poly: fmpz_poly) -> arb_poly:
        return arb_poly(poly(fmpz_poly(list(self))))

    def spread(self, poly: fmpz_poly) -> arb:
        """Return a ball around all the polynomial's values on the block."""
        local = self.local(poly)
        return local[0] + arb(0, norm(local.right_shift(1)).upper())


def _blocks(near: int, far: int, roots: Sequence[complex], narrowing: int) -> list[_Block]:
    """Cut from far back to about near, into blocks that are narrow beside their distance to the roots."""
    found: list[_Block] = []
    while far > near:
        clear = int(min(abs(far - root) for root in (0, *roots)))
        if 2 * clear < near or len(found) == _MOST_BLOCKS:
            raise Declined("a zero or a pole of the terms lies beside the positive axis, far out")
        half = clear // (narrowing + 1) + 1
        found.append(_Block(far - half, half))
        far -= 2 * half
    return found


class AdjointContinuation:
    """Here ``t(n+1)/t(n) = a(n)/b(n)``, and b has no root at a whole n >= 0. It may raise Declined."""

    def __init__(
        self, a: fmpz_poly, b: fmpz_poly, recurrence: Operator[fmpz_poly], near: int, far: int
    ) -> None:
        self._p = a(_X - 1).gcd(b)
        self._a, self._b = a // self._p(_X + 1), b // self._p
        self._recurrence, self._order = recurrence, recurrence.order
        self._divisors = [self._b(_X + i) for i in range(self._order)]
        self._wanted = prod(self._divisors, start=self._p)
        self._rise = self._a**2 - self._b**2
        self._adjoint = [
            c * prod(((self._a if i < j else self._b)(_X + i) for i in range(self._order)), start=_ONE)
            for j, c in enumerate(recurrence.adjoint().coefficients)
        ]
        self._narrowing = max(6, 2 * self._b.degree() + 2)  # so that b keeps clear of 0 on a block
        self._blocks = _blocks(near, far, [*landmarks(self._a), *landmarks(self._b)], self._narrowing)
        self.near, self.far = far - 2 * sum(block.half for block in self._blocks), far

    def _degree(self, bits: int) -> int:
        return ceil(bits / log2(self._narrowing)) + 4

    def work(self, bits: int) -> float:
        """Count the products of balls that fit a polynomial on each block, and bound its residual."""
        size, longest = self._degree(bits), self._wanted.degree()
        products = size * (size + longest) * (self._order + 2) + size**3 / 30 + 2 * longest**2
        return len(self._blocks) * products * (CALL / 4 + multiplication(bits))

    def _fitted(self, block: _Block, degree: int, last: arb) -> tuple[arb_poly, arb_poly]:
        """Return the Y that has this last value, and its residual, which starts with ``u^degree``."""
        images = adjoint = list(map(block.local, self._adjoint))
        wanted, scale = block.local(self._wanted), 1 / adjoint[0][0]
        shifts = [arb_poly([fmpq(j, block.half), 1]) for j in range(self._order + 1)]
        end, columns = arb(fmpq(self._order - 1, block.half) + 1), []
        for d in range(degree + 1):
            columns.append([*_first(sum(images, arb_poly()) * scale, degree), end**d])
            images = [image * shift for image, shift in zip(images, shifts, strict=True)]
        right = acb_mat(degree + 1, 1, [*_first(wanted * scale, degree), last])
        solved = acb_mat(columns).transpose().solve(right, nonstop=True, algorithm="approx")
        y = arb_poly([x.real.mid() for x in solved.entries()])
        return y, sum((poly * y(shift) for poly, shift in zip(adjoint, shifts, strict=True)), -wanted)

    def _edges(self, n: int) -> Iterator[tuple[int, fmpq]]:
        """Yield the places at which the form at n takes Y, from n on, and there h over h(n)."""
        ratio = fmpq(1)
        for place in range(n, n + self._order):
            yield place, ratio
            ratio *= fmpq(self._a(place), self._b(place))

    def _form(self, block: _Block, y: arb_poly, n: int) -> list[arb]:
        values = [y(arb(fmpq(place - block.centre, block.half))) * ratio for place, ratio in self._edges(n)]
        later = self._recurrence.coefficients[1:]
        return [
            sum((values[-s] * c(n - s) for s, c in enumerate(later[i:], 1)), arb(0))
            for i in range(self._order)
        ]

    def _crossed(self, block: _Block, degree: int, known: list[arb]) -> list[arb]:
        """Return the form at the near end, from that at the far one. Each is in units of h there."""
        low, high = block.centre - block.half, block.centre + block.half
        *_, (_, ratio) = self._edges(high)
        y, residual = self._fitted(block, degree, known[-1] / (ratio * self._recurrence.leading(high - 1)))
        below = list(map(block.spread, self._divisors))
        missed = norm(residual) / prod((x.abs_lower() for x in below), start=arb(1))
        slope = (block.spread(self._rise) / below[0] / below[0]).upper()  # at least log((a/b)^2)
        growth = (slope * block.half).exp().upper()
        gaps = (abs(x - z) for x, z in zip(known, self._form(block, y, high), strict=True))
        error = growth * sum(gaps, arb(0)) + growth.max(arb(1)) * missed * (high - low)
        first, *others = self._form(block, y, low)
        return [first + arb(0, error.upper() if error.is_finite() else inf), *others]

    def carried(self, form: Sequence[arb], bits: int) -> list[arb]:
        """Return the form at ``near``, from that at ``far``. Each is in units of t there."""
        known = [x * self._p(self.far) for x in form]
        for block in self._blocks:
            known = self._crossed(block, self._degree(bits), known)
        return [x / self._p(self.near) for x in known]


def _first(poly: arb_poly, count: int) -> list[arb]:
    return [*poly.coeffs(), *[arb(0)] * count][:count]
