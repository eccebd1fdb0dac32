"""Whether a sum obeys a recurrence that is given: the part of a document that proves it, or a refutation."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache, partial
from math import inf

from gmpy2 import mpq

from propp.base.numbers import to_fmpq, to_mpq
from propp.base.stages import doing
from propp.errors import InputError, LimitError, ProppError, ProppWarning, UndefinedError, VerificationError
from propp.formula.printing import plain
from propp.formula.tree import ZERO, Expr, Var, add, substitute, variables
from propp.holonomic.conditions import RecurrenceLine
from propp.holonomic.relation import Relation
from propp.hyperterm.germ import value_at
from propp.ore.operator import Operator
from propp.ore.stepping import KeptSolution
from propp.poly.ratfun import SLOTS, RatFun
from propp.proof.theorem import parameters_of
from propp.summation.residual import Residual, Stated
from propp.summation.sum import point
from propp.syntax.parser import parse
from propp.values.value import Value
from propp.verifier import verify
from propp.verifier.claim import MAX_TEXT, Document

MAX_INDICES = 5000
MAX_EARLY = 100
"""If a line states no range, only so many first indices may be exceptions."""
MAX_HELD = 10
"""A failure is no exception once the recurrence has held at more than so many indices."""

_PART = "recurrence"
_MAX_SHOWN = 400

Vector = dict[str, RatFun]
"""A vector is a number, given as the coefficient of each constant."""


def _combined(*parts: tuple[RatFun, Vector]) -> Vector:
    names = dict.fromkeys(name for _, value in parts for name in value)
    sums = {name: RatFun.sum(c * value[name] for c, value in parts if name in value) for name in names}
    return {name: x for name, x in sums.items() if x}


class _SumValues:
    """This gives the values of a sum from its certified recurrence, and reads the document's formulas."""

    def __init__(self, document: Document) -> None:
        self.start: int = document["sum"]["start"]
        self.parameters = parameters_of(document)
        self.slots = dict(zip(self.parameters, map(Var, SLOTS), strict=False))
        self.names = [document["sum"]["variable"], document["sum"]["index"], *self.parameters]
        certified = self.stated(document["recurrence"])
        self.operator, self.right, self.weights = (
            certified.operator,
            certified.right,
            cache(certified.operator.at),
        )
        initial = document["initial_values"]
        self.columns = {
            name: self.column(name, [self.at(self.formula(value.get(name, "0")), 0) for value in initial])
            for name in dict.fromkeys([*(name for value in initial for name in value), "1"])
        }

    def column(self, name: str, initial: Sequence[RatFun]) -> KeptSolution[RatFun]:
        """Return the coefficients of one constant. The right side feeds the rational part alone."""
        right = partial(self.at, self.right if name == "1" else ZERO)
        return KeptSolution(self.weights, self.operator.order, self.start, initial, right)

    def formula(self, text: str) -> Expr:
        return substitute(parse(text, self.names[1:], limit=MAX_TEXT), self.slots | {self.names[1]: Var("n")})

    def stated(self, part: Document) -> Stated:
        return Stated.of(list(map(self.formula, part["coefficients"])), self.formula(part["right_side"]))

    def at(self, expr: Expr, n: int) -> RatFun:
        return value_at(expr, point(n, 0) if self.parameters else {"n": RatFun(n)})

    def __getitem__(self, index: int) -> Vector:
        return {name: x for name, column in self.columns.items() if (x := column[index])}

    def texts(self, value: Vector) -> dict[str, str]:
        return {name: plain(x.expr(self.names)) for name, x in value.items()}

    def shown(self, value: Vector) -> str:
        texts = self.texts(value)
        return texts.get("1", "0") if texts.keys() <= {"1"} else str(Value(texts))

    def differ(self, left: Vector, right: Vector) -> bool:
        """Tell whether two numbers differ. Constants may be dependent, so their difference needs a sign."""
        gap = _combined((RatFun(1), left), (RatFun(-1), right))
        if gap.keys() <= {"1"}:
            return bool(gap)
        if self.parameters or Value(self.texts(gap)).ball(8).contains(0):
            raise LimitError(
                "the two sides have different closed forms at some index, but are not shown to differ"
                + ": give p a value" * bool(self.parameters)
            )
        return True


class _Trial:
    """A trial tries the recurrence at each n in turn. ``first`` is the n after the last failure.

    ``formulas`` are its coefficients and then its right side, as they were written.

    The line claims it from ``claimed`` to ``last``. If it states that range, ``broken`` is the first failure
    there. That refutes it, and the trial goes on only to find the n from which it does hold.
    """

    def __init__(self, values: _SumValues, line: RecurrenceLine, formulas: Sequence[Expr]) -> None:
        relation = line.relation
        self.values, self.line, self.relation, self.formulas = values, line, relation, formulas
        self.n = self.first = self.least = values.start - relation.low
        self.claimed = self.least if relation.first is None else max(self.least, relation.first)
        self.last = inf if line.last is None else line.last - relation.low - relation.order
        self.held, self.run = 0, self.least
        self.broken: int | None = None

    def failure(self, n: int) -> str | None:
        values = self.values
        try:
            *weights, constant = (values.at(x, n) for x in self.formulas)
        except (UndefinedError, ZeroDivisionError):
            return "it is undefined"
        left = _combined(*((c, values[i]) for i, c in enumerate(weights, n + self.relation.low)))
        right = {"1": constant}
        if not values.differ(left, right):
            return None
        return f"the left side is {values.shown(left)} and the right side is {values.shown(right)}"

    def refuted(self, remark: str) -> ProppError:
        """Return the error for a failure.

        One after the line's range refutes nothing, but leaves no theorem.
        """
        index, low = (
            self.relation.names[1],
            max(self.run, self.claimed) if self.broken is None else self.broken,
        )
        if low > self.last:
            return InputError(
                f"{self.line.ending()}. It does not fail in that range, but it does at {index} = {low}, "
                "and a theorem is for every later index"
            )
        equation = " = ".join(map(plain, self.relation.sides()))
        text = f"it fails at {index} = {low}, where {self.failure(low)}"
        text += f" (of {equation})" * (len(equation) < _MAX_SHOWN)
        return VerificationError(_PART, f"{text}. {remark}")

    def until(self, end: int, hopeless: float, regular: float = inf) -> None:
        """Try each n below ``end``. A failure from ``hopeless`` on ends the trial.

        From ``regular`` on the residual's recurrence runs both ways, so that a failure must recur.
        """
        index = self.relation.names[1]
        for n in range(self.n, end):
            if n - self.least > MAX_INDICES:
                raise LimitError(
                    f"the recurrence must be tried up to {index} = {end - 1}, "
                    f"and the limit is {MAX_INDICES} indices"
                )
            self.n = n + 1
            if not self.failure(n):
                self.held += n >= self.claimed
                continue
            self.run, self.first = self.run if self.first == n else n, n + 1
            if n < self.claimed:
                continue
            if self.line.ranged and self.broken is None:
                self.broken = n
            if n >= regular:
                raise self.refuted(f"It fails at infinitely many {index}")
            if self.held > MAX_HELD and not self.line.ranged:
                raise self.refuted(
                    f"It held at {self.held} earlier indices, so this is no exception at the start"
                )
            if n >= hopeless:
                raise self.refuted(f"It still fails at {index} = {n}")

    def prove(self, residual: Residual) -> Operator[RatFun]:
        """Return the residual's recurrence, once it shows that there is no failure from ``first`` on."""
        ranged = self.line.ranged
        hopeless = (max(self.claimed, residual.regular) if ranged else self.claimed) + MAX_EARLY
        if not residual.vanishes and not self.values.parameters:  # most false ones end before any elimination
            self.until(min(hopeless + 2, self.least + MAX_INDICES), hopeless)
        operator = residual.recurrence()
        regular = max(residual.regular, self.least)
        self.until(max(regular, self.first) + operator.order, inf if ranged else hopeless, regular)
        if self.first > regular:  # it is false, but has failed only where it was not claimed
            self.until(max(self.claimed, self.n) + operator.order, inf, regular)
        return operator


def _compare(values: _SumValues, relation: Relation, stated: Mapping[int, mpq]) -> None:
    for index, x in sorted(stated.items()):
        name = relation.name(index)
        if index < values.start:
            warnings.warn(f"{name} is not compared: the sum starts at {values.start}", ProppWarning, 4)
        elif index - values.start > MAX_INDICES:
            raise LimitError(f"{name} is beyond the limit of {MAX_INDICES} indices that are compared")
        elif values.differ(values[index], {"1": RatFun(to_fmpq(x))}):
            reason = f"the line says {name} = {x}, and the sum there is {values.shown(values[index])}"
            raise VerificationError("initial values", reason)


@doing("settling the recurrence")
def satisfies_field(document: Document, line: RecurrenceLine) -> Document:
    """Return the field ``satisfies`` for this document.

    A recurrence that is false raises VerificationError.
    """
    values, relation = _SumValues(document), line.relation
    formulas = [relation.coefficients.get(relation.low + i, ZERO) for i in range(relation.order + 1)]
    if others := variables(add(relation.right, *formulas)) - {"n", *values.parameters}:
        raise InputError(f"the recurrence has the letter {min(others)}, which is no parameter of the sum")
    given = [substitute(x, values.slots) for x in (*formulas, relation.right)]
    best = document["shortest"] or document["recurrence"]
    _compare(values, relation, line.initial(values.start))
    trial, index = _Trial(values, line, given), relation.names[1]
    try:
        stated = Stated.of(given[:-1], given[-1], relation.low)
        operator = trial.prove(Residual(stated, values.stated(best), best["first_index"]))
    except LimitError as limit:
        if trial.broken is None:
            raise
        raise trial.refuted(f"Whether it holds from some later {index} is not settled: {limit}") from None
    if relation.doubts and not values.parameters:
        terms = (values[i].get("1", RatFun(0)) for i in range(values.start, values.start + MAX_EARLY))
        relation.settle_doubts(values.start, (to_mpq(x.unit) for x in terms))
    *texts, right_text = (
        plain(substitute(x, {"n": Var(values.names[1])})) for x in (*formulas, relation.right)
    )
    part = {
        "coefficients": texts,
        "shift": relation.low,
        "right_side": right_text,
        "first_index": trial.first,
        "residual": [plain(q.expr(values.names)) for q in operator.coefficients[:-1]],
    }
    if trial.broken is None:
        return part
    try:
        verify(document | {"satisfies": part})
    except ProppError as cause:
        raise trial.refuted(f"Whether it holds from some later {index} is not settled: {cause}") from None
    raise trial.refuted(f"It does hold for every {index} >= {trial.first}")
