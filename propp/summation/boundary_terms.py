"""From a telescoper for the summand to a recurrence for the sum.

The telescoping identity is only sure to hold away from finitely many lines in the (n, k) plane: the limits,
the poles, and the places where the argument of a factorial changes sign. Parallel lines form a *band*. For
large n the bands are apart. Across the gap between two of them the identity sums to G at the gap's ends,
and inside a band the few terms are kept as they are. All of these are hypergeometric in n, on each residue
class of n if a slope is a fraction, and their total is the right-hand side.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from flint import fmpq, fmpz, fmpz_mpoly

from propp.base.stages import doing
from propp.errors import LimitError, NoRecurrenceError
from propp.hyperterm.germ import Germ, germ
from propp.hyperterm.growth import germ_growth, growth
from propp.hyperterm.term import Term, collect
from propp.ore.operator import Operator
from propp.poly.ratfun import (
    RING,
    UNIT,
    K,
    N,
    RatFun,
    common_factor,
    integer_roots,
    is_generic,
    linear_parts,
    placed,
)
from propp.summation.sum import Line, Sum, point
from propp.summation.zeilberger import Telescoper

MAX_BAND_TERMS = 5000
MAX_ORDER = 60


@dataclass(frozen=True)
class Boundary:
    """The telescoper's operator takes the sum to ``sum(right)``, for every ``n >= threshold``.

    Each of ``gaps`` lies strictly between two lines, or above one.
    """

    telescoper: Telescoper
    right: list[Term]
    threshold: int
    gaps: list[tuple[Line, Line | None]]


def mate_along(telescoper: Telescoper, n: fmpz_mpoly | int, k: fmpz_mpoly | int) -> Germ:
    """Return the eventual form of G along a line. The caller keeps the line clear of G's poles."""
    terms, start = [], 0
    for mate in telescoper.mates():
        skeleton = germ(mate.skeleton().expr(), point(n, k))
        terms += [term.scaled(mate.rational.at(k=k, n=n)) for term in skeleton.terms]
        start = max(start, skeleton.start)
    return Germ(collect(terms), start)


def _never_zero(poly: fmpz_mpoly) -> bool:
    """Tell whether a nonlinear irreducible is a polynomial in one linear form, and so has no whole zero."""
    by_k, by_n = poly.derivative("k"), poly.derivative("n")
    return by_n.is_zero() or by_k * by_n.coefficient(0) == by_n * by_k.coefficient(0)


def _witnesses(poly: fmpz_mpoly) -> list[fmpz_mpoly]:
    """Return irreducibles in k and n, one of which is 0 wherever the polynomial is, for any parameters."""
    if not is_generic(poly):
        return [poly]
    parts: dict[tuple[int, ...], fmpz_mpoly] = {}
    for (k, n, *others), c in poly.terms():
        parts[tuple(others)] = parts.get(tuple(others), 0 * UNIT) + c * K**k * N**n
    simplest = min(parts.values(), key=lambda f: (f.total_degree(), f.degrees()[0]))
    return [f.poly for f in RatFun.of(simplest).factored().factors]


class _Plane:
    """The plane of n and k is cut into bands by the lines of one telescoper and of the sum's limits."""

    def __init__(self, problem: Sum, telescoper: Telescoper, hazards: Sequence[fmpz_mpoly]) -> None:
        self.problem, self.telescoper, self.threshold = problem, telescoper, 0
        self.offsets: dict[fmpq, list[fmpq]] = {}
        shifts = range(telescoper.operator.order + 1)
        for limit in filter(None, (problem.lower, problem.upper)):
            self.offsets.setdefault(limit.slope, []).extend(limit.at(i) for i in shifts)
        self._mark(hazards, [(0, i) for i in shifts] + [(1, 0)])
        self._mark(telescoper.poles(), [(0, 0), (1, 0)])
        low, high = problem.lower.slope, problem.upper.slope if problem.upper else max(self.offsets)
        self.slopes = sorted(slope for slope in self.offsets if low <= slope <= high)
        for s, t in [(high, low)] if high < low else pairwise(self.slopes):
            self._raise_threshold(((max(self.offsets[s]) - min(self.offsets[t]) + 2) / (t - s)).ceil())
        for s, offsets in self.offsets.items():  # a line outside the range need only leave the gaps
            if s < low <= high:
                self._raise_threshold(((max(offsets) - max(self.offsets[low])) / (low - s)).ceil())
            elif s > high >= low:
                self._raise_threshold(((min(self.offsets[high]) - min(offsets)) / (s - high)).ceil())
        edges = {s: self._edges(s) for s in self.slopes}
        if sum((last - first + 1) * s.q for s, (first, last) in edges.items()) > MAX_BAND_TERMS:
            raise LimitError(f"the boundary has more than {MAX_BAND_TERMS} terms")

    def _edges(self, slope: fmpq) -> tuple[fmpq, fmpq]:
        """Return a band's least and greatest offset, but for what lies beyond a limit."""
        lower, upper, ends = self.problem.lower, self.problem.upper, (0, self.telescoper.operator.order)
        first = min(map(lower.at, ends)) if slope == lower.slope else min(self.offsets[slope])
        return first, max(map(upper.at, ends)) if upper and slope == upper.slope else max(self.offsets[slope])

    def _raise_threshold(self, n: int | fmpz) -> None:
        self.threshold = max(self.threshold, int(n))

    def _mark(self, hazards: Iterable[fmpz_mpoly], shifts: Sequence[tuple[int, int]]) -> None:
        for poly in {str(f): f for hazard in hazards for f in _witnesses(hazard)}.values():
            if not poly.degrees()[0]:
                for root in integer_roots(poly, 1):
                    self._raise_threshold(root + 1)
                if poly.total_degree() == 1 == poly.degrees()[1]:
                    self._raise_threshold(-linear_parts(poly)[2] // linear_parts(poly)[1] + 1)
            elif poly.total_degree() == 1:
                k, n, constant = linear_parts(poly)
                offsets = [fmpq(-constant - n * dn, k) - dk for dk, dn in shifts]
                self.offsets.setdefault(fmpq(-n, k), []).extend(offsets)
            elif not _never_zero(poly):
                raise NoRecurrenceError(f"no proof: the zeros of the divisor {poly} do not lie on lines")

    def _in_range(self, line: Line, shift: int) -> bool:
        lower, upper = self.problem.lower, self.problem.upper
        above = (line.slope, line.offset) >= (lower.slope, lower.at(shift))
        return above and (upper is None or (line.slope, line.offset) <= (upper.slope, upper.at(shift)))

    def band(self, slope: fmpq, residue: int) -> list[Term]:
        """Return what a band adds to the right side at ``n = slope.q * m + residue``, as terms in m."""
        n, k, base = N * slope.q + residue, N * slope.p, slope * residue
        low, high = self._edges(slope)
        first, last = (base + low).ceil(), (base + high).floor()
        parts = [
            (RatFun.of(placed(c, K, n)), self.problem.along(n + i, k + j))
            for j in range(int(first), int(last) + 1)
            for i, c in enumerate(self.telescoper.operator.coefficients)
            if self._in_range(Line(slope, j - base), i)
        ]
        if slope != self.slopes[0]:
            parts.append((RatFun(1), mate_along(self.telescoper, n, k + first)))
        if slope != self.slopes[-1] or self.problem.upper is None:
            parts.append((RatFun(-1), mate_along(self.telescoper, n, k + last + 1)))
        for _, part in parts:
            self._raise_threshold((part.start - 1) * slope.q + residue + 1)
        return collect(term.scaled(weight) for weight, part in parts for term in part.terms)

    def periodic_terms(self) -> Iterator[tuple[Term, int, int]]:
        """Yield the terms, each with its period and residue, that bands of fractional slope leave."""
        for slope in self.slopes:
            for residue in range(int(slope.q) if slope.q > 1 else 0):
                for term in self.band(slope, residue):
                    yield term, int(slope.q), residue

    def settle_infinity(self) -> None:
        """Raise the threshold to where the sum converges and G(n,k) tends to 0 as k grows."""
        n = self.threshold
        terms, mates = self.telescoper.terms, self.telescoper.mates()
        for term, than in [*((t, -1) for t in terms), *((g, 0) for g in mates)]:
            if not germ(term.skeleton().expr(), point(n, N)).terms:
                continue
            rate = growth(term.skeleton().quotient(k=1))
            if rate.on_the_edge():
                at_zero, at_one = (rate.exponent.at(n=i).unit + term.rational.degree(0) for i in (0, 1))
                if at_one < at_zero:
                    self._raise_threshold(((at_zero - than) / (at_zero - at_one)).floor() + 1)
                settles = at_one < at_zero or at_one == at_zero < than
            else:
                settles = rate.falls(than)
            if not settles:
                raise NoRecurrenceError(
                    "no proof: the boundary term at infinity is not 0"
                    if than == 0
                    else f"no recurrence: the sum diverges for large {self.problem.names[1]}"
                )


def _annihilator(term: Term, period: int, residue: int) -> Operator[fmpz_mpoly]:
    """Return an operator in n that kills a term in ``m = (n - residue)/period``."""
    ratio = term.quotient(n=1)
    m = RatFun.of(N - residue) / period
    at_m = [
        RatFun.sum(m ** int(e[1]) * RING.term(c, (0, 0, *e[2:])) for e, c in f.terms()) ** n
        for f, n in ratio.powers()
    ]
    _, (above, below) = common_factor([RatFun.product(at_m) * ratio.unit, RatFun(1)])
    return Operator([-above, *[0 * UNIT] * (period - 1), below])


def last_crossing(problem: Sum, terms: Sequence[Term], hazards: Sequence[fmpz_mpoly]) -> int:
    """Return the n up to which the summand's lines meet.

    Even out of range, that makes a recurrence singular.
    """
    plane = _Plane(problem, Telescoper.trivial(terms), hazards)
    pairs = combinations(sorted(plane.offsets.items()), 2)
    return max([plane.threshold, *(int(((max(x) - min(y)) / (t - s)).ceil()) for (s, x), (t, y) in pairs)])


@doing("working out the boundary terms")
def boundary(problem: Sum, telescoper: Telescoper, hazards: Sequence[fmpz_mpoly]) -> Boundary:
    """Return the recurrence of the sum for large n.

    A right side that differs between residue classes is no sum of hypergeometric terms. An operator that
    kills it is then applied to the telescoper, which raises the order.
    """
    while True:
        plane = _Plane(problem, telescoper, hazards)
        periodic = next(plane.periodic_terms(), None)
        if periodic is None:
            break
        if telescoper.operator.order + periodic[1] > MAX_ORDER:
            raise LimitError(f"the boundary terms raise the order beyond the limit of {MAX_ORDER}")
        telescoper = telescoper.after(_annihilator(*periodic))
    right = collect(term for slope in plane.slopes if slope.q == 1 for term in plane.band(slope, 0))
    if problem.upper is None:
        plane.settle_infinity()
    floors = [Line(slope, max(plane.offsets[slope])) for slope in plane.slopes]
    ceilings: list[Line | None] = [Line(slope, min(plane.offsets[slope])) for slope in plane.slopes[1:]]
    gaps = list(zip(floors, ceilings if problem.upper else [*ceilings, None], strict=False))
    return Boundary(telescoper, right, plane.threshold, gaps)


def left_side(problem: Sum, telescoper: Telescoper, n: int) -> RatFun | None:
    """Apply the telescoper's operator to an infinite sum at one n. None says that the certificate fails."""
    weights = [RatFun.of(c) for c in telescoper.operator.at(n)]
    poles = [pole.subs({"n": n}) for pole in telescoper.poles()]
    if any(pole.is_zero() for pole in poles):
        return None
    rows = [problem.along(n + i, N) for i in range(len(weights))]
    here, following = mate_along(telescoper, n, N), mate_along(telescoper, n, N + 1)
    parts = [*zip(weights, rows, strict=True), (RatFun(1), here), (RatFun(-1), following)]
    if collect(term.scaled(weight) for weight, part in parts for term in part.terms):
        return None
    if not all(germ_growth(t).falls(0) for t in here.terms):
        return None
    end = max([*(part.start for _, part in parts), *(k + 1 for f in poles for k in integer_roots(f, 0))])
    heads = [weight * problem.total(n + i, end) for i, weight in enumerate(weights)]
    return RatFun.sum([*heads, *(-term.rational for term in mate_along(telescoper, n, end).terms)])
