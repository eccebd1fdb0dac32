"""Zeilberger's algorithm, for a sum of unlike terms."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf, lcm

from flint import fmpq, fmpz_mpoly

from propp.errors import LimitError, NoRecurrenceError
from propp.hyperterm.term import Term
from propp.ore.operator import Operator
from propp.poly.nullspace import Row, dependence
from propp.poly.ratfun import SLOTS, UNIT, RatFun, expand, is_generic, linear_parts
from propp.summation.gosper import DegreeError, GosperSystem, shifted_pairs

# An order with no solution at this point has none at all. Any point would do; an odd one is seldom unlucky.
_PROBE: dict[str | int, int] = {"n": 1009}
_PROBE.update(zip(SLOTS, (9973, 104729, 1299709, 15485863, 179424673, 2038074743), strict=True))

MAX_QUOTIENT_DEGREE = 250
NEAR = 8  # factors further apart in k make the least telescoper slower to find and unroll than a higher one
_LONGEST_STRIDE = 3  # a longer one needs too many initial values
_MOST_STRIDES = 11  # with more, a certificate is too long for a proof file


class OrderError(NoRecurrenceError):
    """The search stopped at the largest order that it was allowed."""


@dataclass(frozen=True)
class Telescoper:
    """A telescoper is an operator L in n with ``L F(n,k) = G(n,k+1) - G(n,k)``, and the certificates of G.

    F is the sum of the terms, and ``G = sum(certificates[j] * terms[j])``.
    """

    terms: Sequence[Term]
    operator: Operator[fmpz_mpoly]
    certificates: Sequence[RatFun]

    @staticmethod
    def trivial(terms: Sequence[Term]) -> "Telescoper":
        """Return a telescoper of order 0 with G = 0. It is false, and serves only where no gap is summed."""
        return Telescoper(terms, Operator([UNIT]), [RatFun(0)] * len(terms))

    def mates(self) -> list[Term]:
        """Return the terms of G."""
        return [term.scaled(r) for term, r in zip(self.terms, self.certificates, strict=True) if r]

    def poles(self) -> list[fmpz_mpoly]:
        """Return the poles of G, and those in n alone of a certificate, even if a term cancels them."""
        in_n = [pole for r in self.certificates for pole in r.poles() if not pole.degrees()[0]]
        return in_n + [pole for mate in self.mates() for pole in mate.rational.poles()]

    def after(self, operator: Operator[fmpz_mpoly]) -> "Telescoper":
        """Return the telescoper that comes from applying an operator to both sides of the identity."""
        weights = [(j, c) for j, c in enumerate(operator.coefficients) if c]
        certificates = [
            RatFun.sum(r.shift(n=j) * term.quotient(n=j) * c for j, c in weights)
            for term, r in zip(self.terms, self.certificates, strict=True)
        ]
        return Telescoper(self.terms, operator * self.operator, certificates)


def _solve(systems: Sequence[GosperSystem], shifts: int, point: dict[str | int, int] | None) -> Row | None:
    """Return one helper unknown for each system, then the c_i."""
    rows = [
        [*(row[0] * int(i == j) for i in range(len(systems))), *row[1:]]
        for j, system in enumerate(systems)
        for row in system.conditions(point)
    ]
    # At a point, a helper that the conditions leave free may hide a solution, so it counts as one.
    width = len(systems) + shifts
    rows += [[UNIT * int(i == j) for i in range(width)] for j, s in enumerate(systems) if s.exceptional < 0]
    return dependence(rows, width, 0 if point else len(systems))


def _of_order(terms: Sequence[Term], order: int, stride: int, reach: float) -> Telescoper | None:
    """Return a telescoper in shifts by the stride.

    With no limit to the reach, None proves that there is none.
    """
    shifts = range(0, order + 1, stride)
    systems = [GosperSystem(t.quotient(k=1), [t.quotient(n=i) for i in shifts], reach) for t in terms]
    steep = reach > NEAR and any(system.exceptional > NEAR for system in systems)
    if steep and (generic := _of_order(terms, order, stride, NEAR)):  # a certificate seldom needs that degree
        return generic
    solution = _solve(systems, len(shifts), _PROBE) and _solve(systems, len(shifts), None)
    if not solution:
        return None
    coefficients = solution[len(terms) :]
    certificates = [system.certificate([solution[j], *coefficients]) for j, system in enumerate(systems)]
    # Divisors that hold parameters but no k go into the recurrence, which then has no poles in them.
    divisors = {
        f: None
        for r in certificates
        for f, e in r.factors.items()
        if e < 0 and is_generic(f.poly) and not f.poly.degrees()[0]
    }
    scale = expand((f.poly, -min(r.factors.get(f, 0) for r in certificates)) for f in divisors)
    spread = [0 * UNIT] * (order + 1)
    spread[::stride] = (c * scale for c in coefficients)
    return Telescoper(terms, Operator(spread), [r * scale for r in certificates])


def _require_modest(term: Term) -> None:
    slopes = (abs(e) * max(abs(x.k), abs(x.n)) for atom, e in term.atoms.values() for x, _ in atom.gammas())
    degree = sum(slopes) + sum(int(f.total_degree()) for f in term.rational.poles())
    if degree > MAX_QUOTIENT_DEGREE:
        raise LimitError(
            f"the summand's shift quotients have degree {degree}; the limit is {MAX_QUOTIENT_DEGREE}"
        )


def dispersion(terms: Sequence[Term]) -> tuple[int, bool]:
    """Return the degree that a certificate owes to near factors, and whether any lie further apart."""
    for term in terms:
        _require_modest(term)
    pairs = [list(shifted_pairs(term.quotient(k=1))) for term in terms]
    degree = max((sum(h * e for h, _, _, e in some if h <= NEAR) for some in pairs), default=0)
    return degree, any(h > NEAR for some in pairs for h, *_ in some)


def _stride(terms: Sequence[Term]) -> int:
    """Return the least step in n that moves each pole on a line by a whole number of k."""
    lines = [linear_parts(f) for term in terms for f in term.rational.poles() if f.total_degree() == 1]
    return lcm(*(int(fmpq(by_n, by_k).q) for by_k, by_n, *_ in lines if by_k))


def zeilberger(
    terms: Sequence[Term], max_order: int, least_order: int | None = None, *, minimal: bool = True
) -> Telescoper:
    """Return the telescoper of least order; but past ``least_order``, any in shifts by a short stride.

    That has fewer unknowns and far shorter coefficients. Where factors lie far apart, the telescoper for
    generic constants serves if the least is beyond the limits, or if it need not be ``minimal``.
    """
    _, far = dispersion(terms)
    plans = [(order, 1) for order in range(max_order + 1)]
    if least_order and least_order < max_order and 1 < (stride := _stride(terms)) <= _LONGEST_STRIDE:
        shifts = range(least_order // stride + 1, _MOST_STRIDES + 1)
        plans[least_order + 1 : least_order + 1] = ((stride * count, stride) for count in shifts)

    def search(reach: float) -> Telescoper:
        for plan in plans:
            if found := _of_order(terms, *plan, reach):
                return found
        raise OrderError(f"the summand is hypergeometric, but has no telescoper up to order {max_order}")

    if far and not minimal:
        with suppress(NoRecurrenceError):
            return search(NEAR)
    try:
        return search(inf)
    except DegreeError:
        with suppress(NoRecurrenceError):
            return search(NEAR)
        raise
