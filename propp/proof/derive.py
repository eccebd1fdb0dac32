"""From a sum to the document that proves its recurrence."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice

from flint import fmpz_mpoly
from gmpy2 import mpq

from propp.base.stages import doing
from propp.errors import DivergentError, LimitError, UndefinedError
from propp.formula.exact import Point, evaluate
from propp.formula.printing import plain
from propp.formula.tree import Expr, Var, add, substitute
from propp.hyperterm.germ import value_at, with_factorials
from propp.hyperterm.term import Expansion, Term
from propp.ore.operator import Operator
from propp.poly.ratfun import NAMES, SLOTS, RatFun, integer_roots
from propp.summation.boundary_terms import Boundary, boundary, last_crossing, left_side
from propp.summation.hypergeometric_solutions import closed_form, tidy
from propp.summation.shortest import Certified, shorter
from propp.summation.sum import Line, Sum, point
from propp.summation.zeilberger import Telescoper, dispersion, zeilberger
from propp.values.closed_form import spelled
from propp.verifier.claim import FORMAT, VERSION, Document, version_of

DEFAULT_MAX_ORDER = 12
MAX_THRESHOLD, _LATEST_START = 1000, 10_000
LATE = 30
_SAMPLE = dict(zip(SLOTS, map(mpq, ("4/5", "10/7", "25/11", "5/13", "31/17", "49/19")), strict=True))

Values = Callable[[int], Mapping[str, RatFun]]
"""Such a function gives S(n), as the coefficient of each constant."""


def _determined_from(operator: Operator[fmpz_mpoly], first: int) -> int:
    return max([first, *(root + 1 for root in integer_roots(operator.leading, 1))])


def _require_near(n: int, names: Sequence[str], most: int) -> int:
    if n > most:
        raise LimitError(f"the sum becomes regular only at {names[1]} = {n}; the limit is {most}")
    return n


def _right_side(terms: Sequence[Term]) -> Expr:
    return add(*(with_factorials(Term(tidy(t.rational), t.bases, t.atoms)) for t in terms))


class _Writer:
    """A writer spells the parts of a proof in the reader's names."""

    def __init__(self, problem: Sum) -> None:
        self.problem = problem
        self.names = {old: Var(new) for old, new in zip(NAMES, problem.names, strict=False) if old != new}

    def text(self, x: Expr | RatFun | fmpz_mpoly) -> str:
        if isinstance(x, RatFun | fmpz_mpoly):
            return plain(tidy(RatFun.of(x)).expr(self.problem.names))
        return plain(substitute(x, self.names) if self.names else x)

    def recurrence(self, proved: Certified) -> Document:
        texts = [self.text(c) for c in proved.operator.coefficients]
        return {
            "coefficients": texts,
            "right_side": self.text(proved.right_expr),
            "first_index": proved.first,
        }

    def statement(self, start: int) -> Document:
        problem = self.problem
        lower, upper = (self.text(line.expr()) if line else "oo" for line in (problem.lower, problem.upper))
        variable, index, *_ = problem.names
        summand = self.text(problem.summand)
        return {
            "summand": summand,
            "index": index,
            "variable": variable,
            "lower": lower,
            "upper": upper,
            "start": start,
        }


def statement(problem: Sum, start: int) -> Document:
    """Return the sum, as proof files and table stores record it."""
    return _Writer(problem).statement(start)


def _samples(
    problem: Sum, found: Boundary, parts: Sequence[tuple[Expr, RatFun]], coin: bool
) -> Iterator[Document]:
    """Yield F and G at three points of each gap. A ratio may have poles where its term is 0."""
    values = {name: str(x) for name, x in zip(problem.parameters, _SAMPLE.values(), strict=False)}
    where = {"p": values.get("p")} if coin or not values else {"p": None, "values": values}

    def sample(n: int, floor: Line, ceiling: Line | None) -> Document | None:
        first = int(floor.at(n).floor()) + 1
        for k in range(first, int(ceiling.at(n).ceil()) if ceiling else first + n):
            at: Point = {"n": n, "k": k, **_SAMPLE}
            try:
                mate = sum(evaluate(r.at(k=k, n=n).expr(), at) * evaluate(term, at) for term, r in parts)
                for _, r in parts:
                    evaluate(r.at(k=k + 1, n=n).expr(), at)
            except (ZeroDivisionError, UndefinedError):
                continue
            value = evaluate(problem.summand, at)
            return {
                "n": n,
                "k": k,
                **where,
                "F": str(value),
                "G": str(mate),
            }
        return None

    for gap in found.gaps:
        rows = range(found.threshold + 1, found.threshold + MAX_THRESHOLD, 2)
        yield from islice(filter(None, (sample(n, *gap) for n in rows)), 3)


def _first_index(problem: Sum, found: Boundary, right: Expr, start: int, values: Values) -> int:
    """Walk down from where the general argument starts, for as long as the recurrence holds."""

    def holds(n: int) -> bool:
        try:
            if problem.upper is None:
                left = left_side(problem, found.telescoper, n)
            else:
                operator = found.telescoper.operator
                left = operator.apply(
                    n, [values(n + i).get("1", RatFun(0)) for i in range(operator.order + 1)]
                )
            return left is not None and not left - value_at(right, point(n, 0))
        except UndefinedError:
            return False

    first = max(start, found.threshold)
    while first > start and holds(first - 1):
        first -= 1
    return first


def _start(values: Values, least: int, threshold: int) -> int:
    """Return the least n from which all sums exist."""
    for n in range(threshold, least, -1):
        try:
            values(n - 1)
        except (UndefinedError, DivergentError):
            return n
    return least


def has_far_factors(problem: Sum) -> bool:
    """Tell whether factors of the summand lie so far apart in k that a hurried proof may differ."""
    return dispersion(Expansion(point()).terms(problem.summand))[1]


def first_regular(problem: Sum) -> int:
    """Return the n past which none of the summand's lines meet. This needs no search."""
    expansion = Expansion(point())
    terms = expansion.terms(problem.summand)
    zeros = [f for term in terms for f, _ in term.rational.powers() if not f.degrees()[0]]
    return last_crossing(problem, terms, [*expansion.hazards, *zeros])


@doing("deriving the recurrence")
def derive(
    problem: Sum,
    least: int,
    max_order: int,
    values: Values,
    *,
    skip: bool = False,
    hurried: bool = False,
    late: bool = False,
) -> Document:
    """Return the proof for ``n >= least``; with ``skip``, from the first n after which no sum is undefined.

    The caller that skips is a game's, and fills in the fields ``game`` and ``version``.
    One that may be ``late`` starts only where the sum is regular, if that saves over ``LATE`` initial values.
    """
    values, writer = cache(values), _Writer(problem)
    expansion = Expansion(point())
    terms = expansion.terms(problem.summand)
    if problem.upper and problem.upper.slope <= problem.lower.slope:
        telescoper = Telescoper.trivial(terms)
    else:
        telescoper = zeilberger(terms, max_order, DEFAULT_MAX_ORDER if skip else None, minimal=not hurried)
    found = boundary(problem, telescoper, expansion.hazards)
    operator, right = found.telescoper.operator, _right_side(found.right)
    most = _LATEST_START if late else MAX_THRESHOLD
    threshold = _require_near(found.threshold, problem.names, most)
    if late and (regular := _determined_from(operator, threshold)) > least + LATE:
        least = _require_near(regular, problem.names, most)
    most = max(MAX_THRESHOLD, least + LATE) if late else most
    start = _start(values, least, threshold) if skip else least
    first = _first_index(problem, found, right, start, values)

    def initial(operator: Operator[fmpz_mpoly], first: int) -> list[Mapping[str, RatFun]]:
        end = _require_near(_determined_from(operator, first), problem.names, most) + operator.order
        return [values(n) for n in range(start, end)]

    known, shortest = initial(operator, first), None
    recurrences = [Certified(operator, found.right, right, first, start, known)]
    if short := shorter(recurrences[0]):
        known = max(known, initial(short.operator, short.first), key=len)
        recurrences.append(
            Certified(short.operator, short.right, _right_side(short.right), short.first, start, known)
        )
        shortest = writer.recurrence(recurrences[1])
        shortest["quotient"] = [writer.text(q) for q in short.quotient.coefficients]
    closed = closed_form(recurrences)
    shown = [problem.summand] if len(terms) == 1 else [term.expr() for term in terms]
    parts = [(term, r) for term, r in zip(shown, found.telescoper.certificates, strict=True) if r]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "game": None,
        "parameters": problem.parameters,
        "sum": writer.statement(start),
        "recurrence": writer.recurrence(recurrences[0]),
        "certificate": [{"term": writer.text(term), "ratio": writer.text(r)} for term, r in parts],
        "initial_values": [
            {name: writer.text(c) if problem.upper else plain(spelled(c)) for name, c in value.items() if c}
            for value in known
        ],
        "samples": list(_samples(problem, found, parts, skip or not problem.upper)),
        "shortest": shortest,
        "closed_form": writer.text(closed.formula) if closed else None,
        "closed_form_from": closed.first if closed else None,
    }
    if problem.assumed:
        document["assumed"] = [writer.text(x) for x in problem.assumed]
    document["version"] = version_of(document)
    return document
