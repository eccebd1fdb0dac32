"""This module finds the order of growth of a hypergeometric term at infinity."""

from dataclasses import dataclass

from flint import fmpq

from propp.hyperterm.term import Atom, Term
from propp.plan.budget import remembered
from propp.poly.ratfun import K, N, RatFun, coefficients_in_k


@dataclass(frozen=True)
class Growth:
    """A term with this growth is of the order of ``k!^factorials * base^k * k^exponent``."""

    factorials: int
    base: RatFun
    exponent: RatFun

    def on_the_edge(self) -> bool:
        """Return whether the term grows like a power of k, so that its exponent decides convergence."""
        return not self.factorials and self.base in (1, -1)

    def falls(self, than: int | fmpq) -> bool:
        """Return whether the term's order is below ``k^than``. A base in p counts as ``|base| < 1``."""
        if self.on_the_edge():
            return self.exponent.unit < than
        if self.factorials:
            return self.factorials < 0
        return self.base.generic() or abs(self.base.unit) < 1


def growth(ratio: RatFun) -> Growth:
    """Return the growth of a term with the given quotient t(k+1)/t(k)."""
    leads, slopes = [RatFun(ratio.unit)], []
    for poly, e in ratio.powers():
        *lower, top = map(RatFun.of, coefficients_in_k(poly))
        leads.append(top**e)
        if lower:
            slopes.append(lower[-1] / top * e)
    return Growth(ratio.degree(0), RatFun.product(leads), RatFun.sum(slopes))


@remembered(64)
def _skeleton_growth(bases: tuple[RatFun, RatFun], atoms: tuple[tuple[Atom, int], ...]) -> Growth:
    return growth(Term(RatFun(1), bases, dict(enumerate(atoms))).quotient(n=1).at(k=N, n=K))


def germ_growth(term: Term) -> Growth:
    """Return the growth of a term of a germ, whose variable is n."""
    whole = _skeleton_growth(term.bases, tuple(term.atoms.values()))
    return Growth(whole.factorials, whole.base, whole.exponent + term.rational.degree(1))
