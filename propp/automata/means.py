"""The exact mean of a statistic under a rule with finitely many states.

Short rounds are summed outcome by outcome, as far as a condition on N or a pole reaches. In longer ones, each
verdict on the other conditions leaves a sum of terms. Their polynomial parts come from linear systems, and a
part with the divisor N + c from the integral of z^(c-1) times a generating function.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from math import comb
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_poly
from gmpy2 import mpq, mpz

from propp.automata.automaton import Automaton
from propp.automata.branches import Branches
from propp.automata.chain import OTHER, Chain, Move
from propp.automata.elimination import visits
from propp.automata.exploration import chain_of
from propp.automata.integrals import integral
from propp.automata.moments import by_length, generating_function, in_integers, total
from propp.automata.terms import Bases, Cofactor, Expander, Terms, in_length
from propp.base.balls import guarded
from propp.base.numbers import to_fmpq
from propp.errors import Declined, DivergentError, IrrationalError, LimitError, UndefinedError
from propp.formula.exact import evaluator
from propp.formula.tree import Expr, nodes, variables
from propp.plan.budget import budget, charge
from propp.plan.crossovers import PATIENCE
from propp.plan.work import CALL, multiplication, splitting, words
from propp.syntax.statistic import pattern_named
from propp.values.closed_form import Form
from propp.values.value import Value, from_form

MAX_WORK = 20 * PATIENCE
MAX_OUTCOMES = 10**6
"""No more pairs of a state and counts than this are held at once."""


def _require_few(outcomes: int) -> None:
    if outcomes > MAX_OUTCOMES:
        raise LimitError(f"the exact mean is a sum over more than {MAX_OUTCOMES} outcomes")


def _short_rounds(automaton: Automaton, statistic: Expr, names: Sequence[str], last: int) -> fmpq:
    """Return the part of the mean that comes from rounds of at most ``last`` tosses."""
    if last <= 0:
        return fmpq(0)
    used = variables(statistic)
    kept = {face: name for face, name in enumerate(names) if name in used}
    marks = {name: pattern for name in sorted(used) if (pattern := pattern_named(name))}
    chain = automaton.chain
    if kept or marks:
        chain = chain_of(automaton.condition, automaton.chances, kept, list(marks.values()))
    (scale, moves), value, size = in_integers(chain), evaluator(statistic), len(list(nodes(statistic)))
    strides = {OTHER: 0} | {face: (last + 1) ** i for i, face in enumerate(kept)}  # counts share one integer
    others = len({move.face for move in chain.moves[0]}) - 1
    _require_few(comb(min(chain.shortest(), last) + others, others))
    live, mean = {(0, 0): mpz(1)}, mpq(0)
    charge(last * (CALL + splitting(last * scale.bit_length() // 2)))
    for n in range(1, last + 1):
        bits = n * scale.bit_length()
        charge(sum(len(moves[x]) for x, _ in live) * (CALL + multiplication(bits, scale.bit_length())))
        before, live = live, {}
        for (state, counts), paths in before.items():
            for face, weight, target in moves[state]:
                key = target, counts + strides[face]
                live[key] = live.get(key, 0) + weight * paths
            _require_few(len(live))
        layer = mpq(0)
        for end, counts in sorted(key for key in live if key[0] < 0):
            charge(CALL * size + words(bits))
            outcome = {name: counts // strides[face] % (last + 1) for face, name in kept.items()} | {"N": n}
            outcome |= zip(marks, map(int, chain.verdicts[~end]), strict=True)
            try:
                layer += value(outcome) * live.pop((end, counts))
            except UndefinedError as error:
                where = ", ".join(f"{name} = {x}" for name, x in outcome.items())
                raise UndefinedError(
                    f"the statistic has no value at {where}, which can happen: {error}"
                ) from None
            except IrrationalError as error:
                raise Declined(str(error)) from None
        mean += layer / scale**n
    return to_fmpq(mean)


def _weighted(chain: Chain, bases: Sequence[mpq]) -> Chain:
    """Return the chain in which the weight of a path includes the powers of these bases."""
    factors = {OTHER: bases[0]} | {face: bases[0] * base for face, base in enumerate(bases[1:])}
    return Chain(
        [[Move(f, w * factors[f], to) for f, w, to in moves] for moves in chain.moves], chain.verdicts
    )


def _surely_diverges(chain: Chain, term: Cofactor) -> bool:
    """Tell whether a term is proved to have no sum over the paths, given that their weights have none."""
    if not any(term.top.degrees()[1:]) and term.top.total_degree() + 1 >= term.bottom.total_degree():
        return True
    _, bottom = generating_function(chain, term.top)
    charge(20 * CALL * bottom.degree() ** 2)
    poles: Any = guarded(bottom.complex_roots)()  # python-flint's stub omits the multiplicities
    return any(abs(pole) < 1 for pole, _ in poles) or (bottom(1) == 0 and term.bottom.total_degree() <= 1)


def _require_convergence(chain: Chain, terms: Terms) -> None:
    """Raise an error unless the powers in each term have an absolutely convergent sum over the paths."""

    def absolute(bases: Bases) -> Chain:
        return _weighted(chain, [abs(base) for base in bases])

    growing = (bases for bases in terms if max(map(abs, bases)) > 1)
    if steep := [bases for bases in growing if not visits(absolute(bases))]:
        if len(steep) == 1 and _surely_diverges(absolute(steep[0]), terms[steep[0]]):
            raise DivergentError("the mean does not exist: the statistic outgrows the chance of a long round")
        raise Declined("the powers in the statistic outgrow the chance of a long round")


def _partial_fractions(top: fmpq_mpoly, bottom: fmpq_mpoly) -> Iterator[tuple[fmpq_mpoly, fmpq]]:
    """Write a proper fraction in N as the sum of polynomials in the counts, each over its N + c."""
    divisor = in_length(bottom)
    if len(roots := divisor.roots()) < divisor.degree():
        raise Declined("the statistic is divided by more than distinct factors N + c")
    for root, _ in roots:
        if not (residue := top.subs({"N": root})).is_zero():
            yield residue / divisor.derivative()(root), -root


def _integrand(chain: Chain, poly: fmpq_mpoly, c: fmpq, last: int) -> tuple[fmpq_poly, fmpq_poly]:
    """Return a fraction whose integral is the sum of poly/(N + c) over the paths longer than ``last``.

    For c = p/q it is q u^(p-1) G(u^q), where G is the generating function of those paths.
    """
    top, bottom = generating_function(chain, poly)
    top -= bottom * fmpq_poly([to_fmpq(x) for x in islice(by_length(chain, poly), last + 1)])
    p, q = int(c.p), int(c.q)
    charge(CALL * (abs(p) + q * (top.length() + bottom.length())))
    top, bottom = (x(fmpq_poly([0, 1]) ** q) for x in (q * top, bottom))
    return top.left_shift(p - 1) if p > 0 else top.right_shift(1 - p), bottom


def _in_closed_form(automaton: Automaton, statistic: Expr, names: Sequence[str]) -> Form:
    branches, expander = Branches(statistic, names), Expander(names)
    kept = [face for face, name in enumerate(names) if name in variables(statistic)]
    chain = automaton.chain
    if kept or branches.tests:
        chain = chain_of(automaton.condition, automaton.chances, kept, branches.tests)
    verdicts: dict[Expr, list[int]] = {}
    for number, verdict in enumerate(chain.verdicts):
        verdicts.setdefault(branches.formula(verdict), []).append(number)
    pieces, last = [], branches.settled
    for formula, numbers in verdicts.items():
        charge(CALL * chain.size())
        paths = chain.leading_to(numbers)
        try:
            pieces.append((paths, expander.terms(formula)))
        except Declined:
            if (longest := paths.longest()) is None:
                raise
            last = max(last, longest)
    last = max(last, expander.last_pole)
    if automaton.longest is not None and last >= automaton.longest:
        raise Declined("every round is short")
    rational = _short_rounds(automaton, statistic, names, last)
    for paths, terms in pieces:
        _require_convergence(paths, terms)
    fractions = []
    for paths, terms in pieces:
        for bases, (top, bottom) in terms.items():
            weighted, (whole, rest) = _weighted(paths, bases), divmod(top, bottom)
            fractions += [_integrand(weighted, *x, last) for x in list(_partial_fractions(rest, bottom))]
            if not whole.is_zero():
                rational += to_fmpq(
                    total(weighted, whole) - sum(islice(by_length(weighted, whole), last + 1))
                )
    return integral(fractions) + rational


def exact_mean(automaton: Automaton, statistic: Expr, names: Sequence[str]) -> Value:
    """Return the mean under a rule that surely ends, or raise Declined if no closed form is known."""
    if automaton.longest is not None:
        with suppress(Declined, LimitError), budget(MAX_WORK / 4):
            return from_form(_in_closed_form(automaton, statistic, names), None)
    with budget(MAX_WORK):
        if automaton.longest is None:
            return from_form(_in_closed_form(automaton, statistic, names), None)
        return from_form(Form.of(_short_rounds(automaton, statistic, names, automaton.longest)), None)
