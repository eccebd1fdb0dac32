"""The terms of a finite sum: summed one by one, or unrolled from its proved recurrence."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from itertools import chain
from math import comb

from gmpy2 import mpq

from propp.base.numbers import Rational, index_range, to_mpq
from propp.base.stages import doing
from propp.errors import Declined, InputError, LimitError, UndefinedError
from propp.formula.exact import Point, evaluate, require_bits
from propp.formula.factorial_ratios import apart, gaps
from propp.formula.printing import plain
from propp.formula.tree import Call, Expr, Pow, children, nodes
from propp.holonomic.domain import Terms
from propp.plan.crossovers import PATIENCE, SHORTEST_SEARCH
from propp.plan.planner import Offer, choose
from propp.plan.work import CALL, splitting
from propp.proof.derive import statement
from propp.proof.of_sums import first_total, proved
from propp.proof.proof import cheaper
from propp.store.filling import save
from propp.summation.regular_intervals import SHORTEST, end_weights
from propp.summation.sum import Sum
from propp.unroll.exact import simplest
from propp.unroll.size import step_bits

MAX_SUMMING_WORK = 3 * 10**11
_MAX_FORMULA_WORK = 10**9  # rows, times terms, times the monomials and the degree of each
_ROW_CALLS, _STRETCH_CALLS, _GOSPER_CALLS = 20, 400, 2000


class TermByTerm:
    """S(n) for ``n >= offset``, each summed by itself. A store of them holds the sum, and no proof.

    With free parameters the sums are formulas, and have texts only.
    """

    def __init__(self, problem: Sum, offset: int, at_once: range = range(0)) -> None:
        self._problem, self.offset = problem, offset
        self._known = {n: self._total(n) for n in at_once}

    @doing("summing term by term")
    def _total(self, n: int) -> Rational | str:
        problem = self._problem
        with problem.in_its_letters():
            total = first_total(problem, n) if n == self.offset else problem.total(n)
        if problem.symbolic:
            return plain((total.factored() if len(total.rest) < 200 else total).expr(problem.names))
        return simplest(to_mpq(total.unit))

    def terms(self, indices: range) -> Iterator[Rational | str]:
        wanted = index_range(indices, self.offset)
        return (self._known[n] if n in self._known else self._total(n) for n in wanted)

    def texts(self, indices: range) -> Iterator[str]:
        return map(str, self.terms(indices))

    def save(
        self,
        path: str | os.PathLike[str],
        indices: range,
        *,
        executor: Executor | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        record = {"over": self._problem.names[1], "sum": statement(self._problem, self.offset)}
        save(path, record, None, self.terms, indices, executor, progress)


class Preceded:
    """The terms that a line states, up to ``start``, and from there those of its sum."""

    def __init__(self, before: Sequence[str], start: int, rest: Terms | None) -> None:
        self._before, self._start, self._rest = before, start, rest

    def texts(self, indices: range) -> Iterator[str]:
        stated = (self._before[n - self._start] for n in range(indices.start, min(indices.stop, self._start)))
        return chain(stated, self._rest.texts(range(self._start, indices.stop)) if self._rest else ())

    def save(self, path: str | os.PathLike[str], indices: range) -> None:
        raise InputError(f"a table store holds the terms of the sum alone: use --from {self._start}")


def _bits(x: mpq) -> int:
    return int(x.numerator.bit_length() + x.denominator.bit_length())


def _lengths(expr: Expr, at: Point) -> Iterator[int]:
    """The bits of the long numbers on the way to a value."""
    rest, factorials = apart(expr)
    with suppress(InputError):
        whole = [(max(int(evaluate(x, at)), 0), e) for x, e in factorials]
        for low, high, e in gaps(whole):
            require_bits(bits := abs(e) * (high - low) * high.bit_length())
            yield bits
    if isinstance(rest, Call | Pow):
        with suppress(InputError):
            yield _bits(evaluate(rest, at))
    for part in children(rest):
        yield from _lengths(part, at)


def _span_work(problem: Sum, n: int, support: range) -> Iterator[float]:
    """Yield the work of one row in parts, from the count of its terms and the lengths of a few."""

    def term(k: int) -> float:
        return sum(splitting(bits) / 4 for bits in _lengths(problem.summand, {"n": n, "k": k}))

    stretches, quotient = problem.split(n, support)
    for span in stretches:
        count = min(max(span.stop - span.start, 0), 10**18)
        if not quotient or count < SHORTEST:
            yield count * sum(CALL for _ in nodes(problem.summand))
            yield from (count / 3 * term(span.start + count * i // 6) for i in (1, 3, 5) if count)
            continue
        with suppress(InputError):  # summation will say where
            if not evaluate(problem.summand, {"n": n, "k": span.start}):
                continue
            if ends := end_weights(span, quotient):
                yield _GOSPER_CALLS * CALL + sum(map(term, ends))
            else:
                bits = count * step_bits((quotient.up, quotient.down), max(-span.start, span.stop))
                yield _STRETCH_CALLS * CALL + splitting(bits) + term(span.start)


def summing_work(problem: Sum, indices: range) -> float:
    """Count the work of summing these rows, from one row in each of ever longer runs of n."""
    work, done = 0.0, 0
    while run := indices[done : done + done // 2 + 1]:
        done += len(run)
        support = problem.support(n := run[len(run) // 2])
        for part in chain([_ROW_CALLS * CALL], *(_span_work(x, n, support) for x in problem.parts(support))):
            if (work := work + len(run) * part) > MAX_SUMMING_WORK:
                raise LimitError("summing term by term would take too long")
    return work


def _require_short_formulas(problem: Sum, indices: range) -> None:
    count = max(max(span.stop - span.start, 1) for span in map(problem.support, (indices[0], indices[-1])))
    degree = max(count, indices[-1])
    if len(indices) * count * degree * comb(degree + len(problem.parameters), degree) > _MAX_FORMULA_WORK:
        raise LimitError("these formulas would be too long: ask for fewer rows, or give values with --set")


def sums_of(problem: Sum, indices: range, max_order: int, *, stored: bool = False) -> Terms:
    """Return what gives a finite sum at these consecutive n. A ``stored`` table waits for a quick proof."""
    start, poles = indices.start, list[UndefinedError]()
    if problem.symbolic:
        _require_short_formulas(problem, indices)
        return TermByTerm(problem, start, indices[:1])

    def recurrence() -> Terms:
        try:
            return cheaper(proved(problem, start, max_order, hurried=True))
        except UndefinedError as pole:  # it may lie beyond these rows
            poles.append(pole)
            raise Declined(str(pole)) from None

    def term_by_term() -> Offer[Terms]:
        work = summing_work(problem, indices)
        at_once = indices if work <= PATIENCE / 2 else indices[:1]  # so that an error comes before any row
        return Offer(partial(TermByTerm, problem, start, at_once), work)

    search = Offer(recurrence, SHORTEST_SEARCH, searches=True)
    methods = {"recurrence": lambda: search, "term by term": term_by_term}
    try:
        return choose("the terms of a finite sum", methods, least=PATIENCE * stored)
    except LimitError:
        if poles:
            raise poles[0] from None
        raise
