"""The germ of a formula in one variable is the form that it takes from some point on.

Far enough along a line every factorial has an argument of fixed sign. The formula is then a sum of terms
``rational(n) * z^n * prod(rising(a, n)^e)`` with each a in (0, 1], but for its parameters. That form is
unique, so a formula that is eventually zero comes out with no terms at all.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq

from propp.base.numbers import to_fmpq, to_mpq
from propp.formula.exact import evaluate
from propp.formula.tree import Call, Expr, Num, Var, mul, num, power
from propp.hyperterm.term import Atom, Expansion, Linear, PoleError, Term, rising
from propp.plan.budget import remembered
from propp.poly.ratfun import NAMES, RatFun, integer_roots

_ONE = RatFun(1)
_INDEX = Linear(0, 1, fmpq(0))


@dataclass(frozen=True)
class Germ:
    """The ``terms``, in the variable n, add up to the formula at every ``n >= start >= 0``."""

    terms: list[Term]
    start: int


def germ(expr: Expr, values: Mapping[str, RatFun]) -> Germ:
    """Return the germ of a formula, given its variables as functions of n. It may raise UndefinedError."""
    expansion = _Eventually(values)
    terms = expansion.terms(expr)
    hazards = {str(h): h for h in expansion.hazards + [f for t in terms for f in t.rational.poles()]}
    roots = [root for hazard in hazards.values() for root in integer_roots(hazard, 1)]
    return Germ(terms, max([expansion.start, *(root + 1 for root in roots)]))


def value_at(expr: Expr, values: Mapping[str, RatFun]) -> RatFun:
    """Return the formula at a point, as a function of the parameters."""
    if all(value.constant() is not None for value in values.values()):
        return RatFun(to_fmpq(evaluate(expr, {name: to_mpq(v.unit) for name, v in values.items()})))
    return RatFun.sum(term.rational for term in Expansion(values).terms(expr))


def _pochhammer(a: Linear) -> dict[object, tuple[Atom, int]]:
    return {a: (Atom("rising", (a, _INDEX)), 1)}


def parameters(term: Term) -> dict[fmpq, int]:
    """Return the a and e of each ``rising(a, n)^e`` in a term of a germ, where a is a number."""
    return {atom.args[0].constant: e for atom, e in term.atoms.values() if not atom.args[0].free}


class _Eventually(Expansion):
    start = 0

    def positive(self, x: Linear) -> bool:
        """Return whether the whole number x ends up positive, and move ``start`` to where it has settled."""
        if x.n:
            self.start = max(self.start, int((((x.n > 0) - x.constant) / x.n).ceil()))
        return x.n > 0 if x.n else x.constant > 0

    @staticmethod
    @remembered(256)
    def gamma(x: Linear) -> Term:
        """Return Gamma(x) / Gamma(c), for the c in (0, 1] that differs from x by a whole number."""
        c = Linear(0, 0, x.constant - x.constant.ceil() + 1, x.free)
        steps = int(x.constant - c.constant)
        if not x.n and x.free:
            return Term(rising(c.ratfun(), steps))
        if not x.n:
            call = Call("rising", (Num(to_mpq(c.constant)), num(steps)))
            return Term(RatFun(to_fmpq(evaluate(call, {}))))
        if x.n < 0 and c.constant == 1:  # so that 1 - c, too, has its constant in (0, 1]
            c, steps, scale = c.plus(-1), steps + 1, c.plus(-1).ratfun() ** -1
        else:
            scale = _ONE
        # Gauss's multiplication formula; and rising(c, -m) = (-1)^m / rising(1 - c, m).
        size, seed = abs(x.n), c if x.n > 0 else Linear(0, 0, fmpq(1)).plus(c, -1)
        atoms = {
            kind: entry for j in range(size) for kind, entry in _pochhammer(seed.plus(j).over(size)).items()
        }
        whole = Term(_ONE, (_ONE, RatFun(x.n) ** size), atoms) ** (1 if x.n > 0 else -1)
        return whole.scaled(rising(c._replace(n=x.n).ratfun(), steps) * scale)

    def rising(self, x: Linear, count: Linear) -> list[Term]:
        end = x.plus(count)
        signs = (self.positive(x), self.positive(end)) if x.constant.q == 1 and not x.free else (True, True)
        if signs == (True, True):
            return [self.gamma(end) * self.gamma(x) ** -1]
        if signs == (False, False):
            one = Linear(0, 0, fmpq(1))
            sign = Term(RatFun(-1) ** int(count.constant), (_ONE, RatFun(-1) ** count.n))
            return [sign * self.gamma(one.plus(x, -1)) * self.gamma(one.plus(end, -1)) ** -1]
        if signs[0]:
            raise PoleError
        return []

    def special(self, atom: Atom) -> list[Term]:
        x, count = atom.args[0], atom.args[-1]
        if atom.name == "binomial" and not self.positive(count.plus(1)):
            return []
        terms = self.rising(x if atom.name == "rising" else x.plus(count, -1).plus(1), count)
        return [t * self.gamma(count.plus(1)) ** -1 for t in terms] if atom.name == "binomial" else terms


def with_factorials(term: Term, names: Sequence[str] = NAMES) -> Expr:
    """Write a term of a germ as a formula, with each full set of rising factorials as one ``(m n)!``."""
    exponents = Counter(parameters(term))
    base, index, factorials = term.bases[1], Var(names[1]), []
    for m in sorted({int(a.q) for a in exponents} | {1}, reverse=True):
        e = exponents[fmpq(1, m)]
        if e and all(exponents[a] * e >= e * e for j in range(1, m) if (a := fmpq(j, m)).q == m):
            exponents.subtract({fmpq(j, m): e for j in range(1, m + 1)})
            base /= RatFun(m) ** (m * e)
            factorials.append(power(Call("factorial", (mul(num(m), index),)), e))
    atoms = {kind: entry for kind, entry in term.atoms.items() if entry[0].args[0].free}
    for a, e in exponents.items():
        atoms |= {kind: (atom, e) for kind, (atom, _) in _pochhammer(Linear(0, 0, a)).items() if e}
    return mul(Term(term.rational, (_ONE, base), atoms).expr(names), *factorials)
