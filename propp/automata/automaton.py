"""The automaton of a stopping rule, and what it tells of the length of a round."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import expm1, frexp, sqrt

from gmpy2 import mpq

from propp.automata.chain import Chain
from propp.automata.elimination import Resolvent, seems_to_converge, visits
from propp.automata.exploration import chain_of
from propp.base.cached import cached_property
from propp.errors import DivergentError
from propp.rules.condition import Condition

_RATES = 1e-12, 30.0
"""Floating point finds -log of the spectral radius within this range."""
_SLACK = 1.02
"""The rate is found to within this factor, and is then lowered by as much again."""


@dataclass(frozen=True)
class Automaton:
    """A rule with finitely many states. Its ``chain`` is the least one that gives the law of N."""

    condition: Condition
    chances: tuple[mpq, ...]
    chain: Chain

    @cached_property
    def ending(self) -> mpq:
        """This is the chance that a round ends."""
        useful = self.chain.leading_to(range(len(self.chain.verdicts)))
        if len(useful.moves) in (0, len(self.chain.moves)):
            return mpq(int(bool(useful.moves)))
        at_once = [sum((x.weight for x in moves if x.target < 0), mpq(0)) for moves in useful.moves]
        return Resolvent(useful).times(at_once)[0]

    @cached_property
    def longest(self) -> int | None:
        """This is the greatest N, or None if a round can be of any length."""
        return self.chain.longest()

    def tail(self) -> tuple[mpq, mpq]:
        """Return C and 0 < rho < 1 such that Pr(N > n) <= C rho^n for all n >= 0.

        A vector v > 0 with Q v <= rho v gives C = v[0] / min(v). The sum of (Q/rho)^n 1 is such a vector.
        Where floating point cannot find a rho, the mean lengths v serve, with rho = 1 - 1/max(v).
        """
        if self.longest is not None:
            return mpq(2) ** self.longest, mpq(1, 2)
        low, high = _RATES
        while high > _SLACK * low:
            rate = sqrt(low * high)
            low, high = (rate, high) if seems_to_converge(self.chain, 1 + expm1(rate)) else (low, rate)
        mantissa, exponent = frexp(expm1(low / _SLACK))
        rho = 1 / (1 + int(256 * mantissa) * mpq(2) ** (exponent - 8))
        if not (v := visits(self.chain, 1 / rho)):
            if not (v := visits(self.chain)):
                raise DivergentError("a round may never end")
            rho = 1 - mpq(1, max(v) // 1 + 1)
        return mpq(v[0] // min(v) + 1), rho


def automaton_of(condition: Condition, chances: Sequence[mpq]) -> Automaton:
    """Return a rule's automaton. Raise Declined if its states have no end, and LimitError if too many."""
    return Automaton(condition, tuple(chances), chain_of(condition, chances))
