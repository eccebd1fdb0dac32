"""The values of a finite sum: term by term, or by its proved recurrence, whichever is estimated to cost less.

Costs are in rough seconds. They come from sizes alone, so one problem always takes the same way.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from itertools import chain
from math import comb, inf

from flint import fmpq
from gmpy2 import mpq

from propp.activity import doing
from propp.algebra.evaluate import Point, evaluate, require_bits
from propp.algebra.expression import Call, Expr, Pow, children, nodes, variables
from propp.algebra.factorials import apart, gaps
from propp.algebra.printing import plain
from propp.algebra.products import Products, in_k
from propp.errors import (
    Declined,
    InputError,
    LimitError,
    NoRecurrenceError,
    NotHypergeometricError,
    UndefinedError,
)
from propp.numbers import Rational, index_range, to_mpq, whole
from propp.proof.derive import DEFAULT_MAX_ORDER, statement
from propp.proof.problem import Line, Problem
from propp.proof.proof import cheaper
from propp.proof.stretches import SHORTEST, end_weights
from propp.proof.sums import first_total, largest_order, proved, read_sum
from propp.proof.zeilberger import NEAR
from propp.sequence.base import Terms
from propp.sequence.rows import simplest
from propp.sequence.saving import save
from propp.sequence.size import step_bits

AFFORDABLE = 300.0  # plain summation beyond this is refused
_BRIEF = 1.0  # this much is summed before anything is written, so that an error comes first
_WORTH_KEEPING = 3.0  # a store gets a proof that costs no more than this
_ANY_PROOF = 0.1
_MAX_FORMULA_WORK = 10**9  # rows, times terms, times the monomials and the degree of each
_VAST = 10**6
_ROW, _NODE, _BIT = 2e-5, 1.5e-6, 1e-10
_STRETCH, _SPLIT_BIT, _GOSPER = 4e-4, 1.5e-9, 2e-3


class PlainSums:
    """S(n) for ``n >= offset``, each summed term by term. A store of them holds the sum, and no proof."""

    def __init__(self, problem: Problem, offset: int, at_once: range = range(0)) -> None:
        self._problem, self.offset = problem, offset
        self._known = {n: self._total(n) for n in at_once}

    @doing("summing term by term")
    def _total(self, n: int) -> Rational:
        total = first_total(self._problem, n) if n == self.offset else self._problem.total(n)
        return simplest(to_mpq(total.unit))

    def terms(self, indices: range) -> Iterator[Rational]:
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


class Formulas(PlainSums):
    """Sums with free parameters, which have texts only."""

    def __init__(self, problem: Problem, indices: range) -> None:
        self._problem, self.offset = problem, indices.start
        count = max(
            max(span.stop - span.start, 1) for span in map(problem.support, (indices[0], indices[-1]))
        )
        degree = max(count, indices[-1])
        if len(indices) * count * degree * comb(degree + len(problem.parameters), degree) > _MAX_FORMULA_WORK:
            raise LimitError(
                "these formulas would be too long: ask for fewer rows, or give values with --set"
            )
        with problem.in_its_letters():
            first_total(problem, self.offset)

    def texts(self, indices: range) -> Iterator[str]:
        for n in index_range(indices, self.offset):
            with self._problem.in_its_letters():
                total = self._problem.total(n)
            yield plain((total.factored() if len(total.rest) < 200 else total).expr(self._problem.names))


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


def _span_cost(problem: Problem, n: int, support: range) -> Iterator[float]:
    """In parts, from the count of terms and the lengths of a few."""
    stretches, quotient = problem.split(n, support)
    for span in stretches:
        count = min(max(span.stop - span.start, 0), 10**18)
        if quotient and count >= SHORTEST:
            with suppress(InputError):  # summation will say where
                if not (first := evaluate(problem.summand, {"n": n, "k": span.start})):
                    continue
                if ends := end_weights(span, quotient):
                    lengths = (bits for k in ends for bits in _lengths(problem.summand, {"n": n, "k": k}))
                    yield _GOSPER + sum(_BIT * bits**1.4 for bits in lengths)
                else:
                    bits = count * step_bits((quotient.up, quotient.down), max(-span.start, span.stop))
                    yield _STRETCH + _SPLIT_BIT * bits**1.25 + _BIT * _bits(first) ** 1.4
            continue
        yield count * sum(1 for _ in nodes(problem.summand)) * _NODE
        for k in (span.start + count * i // 6 for i in (1, 3, 5) if count):
            for bits in _lengths(problem.summand, {"n": n, "k": k}):
                yield count / 3 * _BIT * bits**1.4


def summing_cost(problem: Problem, indices: range) -> float:
    """From one row in each of ever longer runs of n; inf if not affordable."""
    cost, done = 0.0, 0
    while run := indices[done : done + done // 2 + 1]:
        done += len(run)
        support = problem.support(n := run[len(run) // 2])
        for part in chain([_ROW], *(_span_cost(x, n, support) for x in problem.parts(support))):
            cost += len(run) * part
            if cost > AFFORDABLE:
                return inf
    return cost


def _shape(form: Expr) -> tuple[float, float]:
    """The steepest slope and the constant of an argument or a divisor, taken as linear in n and k."""
    try:
        a, b, c = (evaluate(form, {"n": n, "k": k}) for n, k in ((0, 0), (1, 0), (0, 1)))
    except (InputError, LimitError):
        return 1, 0
    by_n, by_k, constant = (float(abs(x)) if abs(x) < _VAST else _VAST for x in (b - a, c - a, a))
    return max(by_n, by_k), constant


def _divisors(problem: Problem) -> Iterator[tuple[float, float, float]]:
    """The slope, the constant and the degree of each, as far as they slow a hurried proof."""
    lower, upper = problem.lower, problem.upper or Line(fmpq(_VAST), fmpq(_VAST))
    corners = [(int(line.at(n).floor()), n) for line in (lower, upper) for n in (0, _VAST)]
    with suppress(Declined):
        polys = (item for sheet in Products(problem.summand).sheets for item in sheet.polys)
        for poly, times in {str(f): (f, -e) for f, e, _ in polys if e < 0}.values():
            values = [int(in_k(poly, n)(k).p) for k, n in corners]
            constant = min(abs(int(in_k(poly, 0)(0).p)), _VAST if min(values) * max(values) <= 0 else NEAR)
            steps = (abs(int(c)) for key, c in poly.terms() if any(key) and poly.degrees()[1])
            yield (
                min(max(steps, default=0), _VAST),
                constant,
                min(times * int(poly.total_degree()), _VAST),
            )


def proving_cost(problem: Problem) -> float:
    """Constants widen the boundary's bands, and slopes and powers raise the order and the degrees."""
    lines = [line for line in (problem.lower, problem.upper) if line]
    shapes = [_shape(line.expr()) for line in lines]
    degree = float(min(sum(max(abs(int(x.slope.p)), int(x.slope.q)) for x in lines), _VAST))
    for node in nodes(problem.summand):
        times, inner = 1.0, node
        if isinstance(node, Pow) and not variables(node.exponent):
            times, inner = _shape(node.exponent)[1] - 1, node.base  # the base is met again, as a node
        if isinstance(inner, Call):
            found = [_shape(arg) for arg in inner.args]
            degree += max(times, 0) * max(slope for slope, _ in found)
            shapes += found
        elif isinstance(node, Pow) and inner is not node and variables(inner):
            degree += times / 10
    for slope, constant, times in _divisors(problem):
        degree += max(slope, 0.5) * times
        shapes.append((0, constant))
    steepest, width = max(slope for slope, _ in shapes), sum(constant for _, constant in shapes)
    return _ANY_PROOF + (degree / 11) ** 6 + (steepest / 4.5) ** 6 + degree * (width / 180) ** 4


def sums(
    summand: str, k: str, indices: range, *, max_order: int = DEFAULT_MAX_ORDER, stored: bool = False
) -> Terms:
    """As ``sums_of``, from text."""
    problem = read_sum(summand, k, whole(indices.start, "the first n", 0)).problem
    return sums_of(problem, indices, largest_order(max_order), stored=stored)


def sums_of(problem: Problem, indices: range, max_order: int, *, stored: bool = False) -> Terms:
    """What gives a finite sum at these consecutive n. A ``stored`` table likes a proof."""
    start = indices.start
    if problem.symbolic:
        return Formulas(problem, indices)
    try:
        plainly = summing_cost(problem, indices)
    except LimitError:  # a term is too long to evaluate, which a recurrence need not do
        plainly = inf
    if plainly == inf or proving_cost(problem) < max(plainly, _WORTH_KEEPING * stored):
        try:
            return cheaper(proved(problem, start, max_order, hurried=True))
        except (LimitError, NoRecurrenceError, NotHypergeometricError, UndefinedError) as cause:
            if plainly == inf and isinstance(cause, UndefinedError):
                raise
            if plainly == inf:
                raise type(cause)(f"{cause}; and summing term by term would take too long") from None
    return PlainSums(problem, start, indices if plainly <= _BRIEF else indices[:1])
