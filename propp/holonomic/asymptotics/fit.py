"""The weights of the formal solutions in one sequence. They are fitted to far terms, and are not proved."""

from collections.abc import Callable, Iterable, Sequence
from math import factorial
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from propp.base.balls import acb, acb_mat, arb
from propp.errors import Declined
from propp.holonomic.asymptotics.formal import FormalSolution
from propp.holonomic.asymptotics.number_field import complex_roots, embedded

LEAST_DIGITS = 10  # on which two fits must agree, for a weight to count as found
_MOST_DIGITS = 40
_CHECKED_DIGITS = 8
_GRID = 2**160  # sizes that agree to so fine a step count as equal


def _on_grid(x: arb) -> int:
    return int((x * _GRID + arb(1) / 3).mid().fmpq().floor())


class SolutionBranch:
    """A branch is one conjugate of a formal solution, as a complex function of n from ``start`` on."""

    def __init__(self, solution: FormalSolution, generator: acb, start: int) -> None:
        self.solution, self.generator, part = solution, generator, solution.part
        self._rate, self._power = self.value(part.rate), self.value(solution.power)
        self._exponent = [(e, self.value(q)) for e, q in part.exponent]
        self._series = [[self.value(c / factorial(j)) for j, c in enumerate(x)] for x in solution.series]
        self.logs = len(solution.series[0]) - 1
        if any(solution.series[-2 * part.ramification :]):  # it may diverge, so it ends at its least term
            step = arb(start).root(part.ramification)
            sizes = {m: (sum(map(abs, x), arb(0)) / step**m).mid() for m, x in enumerate(self._series) if x}
            del self._series[min(sizes, key=sizes.__getitem__) + 1 :]

    def value(self, element: fmpq_poly) -> acb:
        return embedded(element, self.generator)

    def growth(self, exponents: Sequence[fmpq]) -> tuple[fmpq | int, ...]:
        """Return a key that orders the moduli of exponential parts, which hold only these powers of n."""
        known = {e: _on_grid(q.real) for e, q in self._exponent}
        return self.solution.part.factorial, _on_grid(abs(self._rate)), *(known.get(e, 0) for e in exponents)

    def size(self, drop: fmpq | int = 0) -> int:
        """Return a key that orders the real parts of powers, for the power ``alpha - drop``."""
        return _on_grid(self._power.real - arb(drop))

    def __call__(self, n: int) -> acb:
        part, log, total = self.solution.part, arb(n).log(), acb(0)
        step = (-log / part.ramification).exp()
        for term in reversed(self._series):
            total = total * step + sum((c * log**j for j, c in enumerate(term)), acb(0))
        exponent = self._power * log + arb(n + 1).lgamma() * arb(part.factorial)
        exponent = sum((q * (log * arb(e)).exp() for e, q in self._exponent), exponent)
        return total * exponent.exp() * self._rate**n


class Weight(NamedTuple):
    """Two fits agree on the branch's weight to so many significant digits."""

    branch: SolutionBranch
    value: acb
    digits: int


class WeightFit(NamedTuple):
    """The ``weights`` are those of the branches that matter to the order asked, the largest branch first."""

    weights: list[Weight]
    vanishing: bool
    """A branch that is larger than the first was found to have the weight 0."""


def _solved(branches: Sequence[SolutionBranch], start: int, terms: Sequence[arb]) -> list[acb]:
    scales = [abs(branch(start)).mid() for branch in branches]
    rows = [[b(start + i) / x for b, x in zip(branches, scales, strict=True)] for i in range(len(terms))]
    try:
        found = acb_mat(rows).solve(acb_mat([[acb(term)] for term in terms]))
    except ZeroDivisionError:
        raise Declined("the formal solutions are too much alike to be told apart") from None
    return [acb(found[i, 0]) / scale for i, scale in enumerate(scales)]


def _agreement(a: acb, b: acb) -> int:
    return next((d for d in range(_MOST_DIGITS) if not abs(a - b) * 10 ** (d + 1) < abs(b)), _MOST_DIGITS)


def fitted(
    solutions: Iterable[FormalSolution],
    terms: Callable[[range], list[arb]],
    start: int,
    order: int,
    height: int,
) -> WeightFit:
    """Fit at ``start`` and at twice that, and check at three times that; or raise Declined.

    A weight on which the fits differ counts as 0 only if it is smaller than numbers of ``height`` bits,
    such as the initial terms, would make it.
    """
    branches = [
        SolutionBranch(x, root, start) for x in solutions for root in complex_roots(x.part.field.modulus)
    ]
    exponents = sorted({e for b in branches for e, _ in b.solution.part.exponent}, reverse=True)
    branches.sort(key=lambda b: (b.growth(exponents), b.size(), b.logs), reverse=True)
    near, far = (_solved(branches, n, terms(range(n, n + len(branches)))) for n in (start, 2 * start))
    weights = [Weight(x, b, _agreement(a, b)) for x, a, b in zip(branches, near, far, strict=True)]
    if not (found := [w for w in weights if w.digits >= LEAST_DIGITS]):
        raise Declined(f"two fits do not agree on {LEAST_DIGITS} digits of any weight")
    lead = found[0].branch
    growth, least = lead.growth(exponents), (lead.size(order), lead.logs)
    wanted = [
        w for w in weights if (w.branch.growth(exponents), (w.branch.size(), w.branch.logs)) > (growth, least)
    ]
    negligible = abs(found[0].value) / (10**LEAST_DIGITS * 2**height)
    if not all(w.digits >= LEAST_DIGITS or abs(w.value) < negligible for w in wanted):
        raise Declined("two fits do not agree on a weight, and do not show that it is 0")
    unused = range(3 * start, 3 * start + len(branches))
    parts = [[w.value * w.branch(n) for w in found] for n in unused]
    for n, term, values in zip(unused, terms(unused), parts, strict=True):
        if not abs(sum(values, acb(-term))) * 10**_CHECKED_DIGITS < sum(map(abs, values), arb(0)):
            raise Declined(f"the expansion disagrees with the term of index {n}, which the fit did not use")
    top = branches[0]
    vanishing = (top.growth(exponents), top.size(), top.logs) > (growth, lead.size(), lead.logs)
    return WeightFit([w for w in wanted if w.digits >= LEAST_DIGITS], vanishing)
