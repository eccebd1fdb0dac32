"""The sum that a proof is about."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq, fmpz_mpoly
from gmpy2 import mpq

from propp.base.cached import cached_property
from propp.base.numbers import to_fmpq, to_mpq
from propp.errors import Declined, InputError, LimitError, NoRecurrenceError, ProppError, UndefinedError
from propp.formula.exact import Point, evaluator
from propp.formula.tree import (
    ONE,
    ZERO,
    Add,
    Expr,
    Mul,
    Num,
    Var,
    add,
    mul,
    nodes,
    num,
    substitute,
    variables,
)
from propp.hyperterm.gamma_product import Products
from propp.hyperterm.germ import Germ, germ, value_at
from propp.hyperterm.term import Linear
from propp.plan.budget import charge
from propp.plan.work import CALL
from propp.poly.ratfun import PARAMETERS, SLOTS, UNIT, K, N, RatFun
from propp.summation.regular_intervals import SHORTEST, Stretches, stretch_sum
from propp.unroll.packed import Forcing

_LONG_SPAN, _APART = 1000, 4 * SHORTEST
_ADDED_AT_ONCE = 8
_OPEN = {slot: RatFun.of(x) for slot, x in zip(SLOTS, PARAMETERS, strict=True)}


class Line(NamedTuple):
    """``k = slope * n + offset``."""

    slope: fmpq
    offset: fmpq

    def at(self, n: int) -> fmpq:
        return self.slope * n + self.offset

    @staticmethod
    def zeros_of(x: Linear) -> "Line":
        """The line on which a form that holds k is 0."""
        return Line(fmpq(-x.n, x.k), -x.constant / x.k)

    def along(self, x: Linear) -> "Line":
        """The values of a form on this line, as a line in n."""
        return Line(x.k * self.slope + x.n, x.k * self.offset + x.constant)

    def mirrored(self) -> "Line":
        return Line(-self.slope, -self.offset)

    def expr(self) -> Expr:
        return add(mul(Num(to_mpq(self.slope)), Var("n")) if self.slope else ZERO, Num(to_mpq(self.offset)))


AXIS = Line(fmpq(0), fmpq(0))


@dataclass(frozen=True)
class Sum:
    """S(n), the sum of the summand over the whole numbers k from ``lower`` to ``upper`` (None: infinity).

    The summand is written in k, n and the first ``SLOTS``. The reader calls them ``names``.
    """

    summand: Expr
    lower: Line
    upper: Line | None
    names: tuple[str, ...] = ("k", "n", "p")
    factor: Expr = ONE
    """A factor of the summand that must be defined even where the range is empty."""
    assumed: tuple[Expr, ...] = ()
    """The summand is the one that was typed only where none of these is a negative whole number."""

    @staticmethod
    def of(
        summand: Expr, lower: Line, upper: Line | None, factor: Expr = ONE, assumed: tuple[Expr, ...] = ()
    ) -> "Sum":
        """For a summand in k and n whose other variables are parameters."""
        letters = sorted(variables(summand) - {"k", "n"})
        if len(letters) > len(SLOTS):
            raise LimitError(f"the sum has {len(letters)} parameters, and the limit is {len(SLOTS)}")
        if slots := {letter: Var(slot) for letter, slot in zip(letters, SLOTS, strict=False)}:
            summand, factor = substitute(summand, slots), substitute(factor, slots)
        assumed = tuple(substitute(x, slots) for x in assumed if variables(x) <= {"k", "n", *letters})
        return Sum(summand, lower, upper, ("k", "n", *(letters or "p")), factor, assumed)

    def moved(self, step: int, first: Expr, lower: Line) -> "Sum":
        """The series from ``lower`` on, with ``step * k + first`` in place of k."""
        k = {"k": add(mul(num(step), Var("k")), first)}
        assumed = tuple(substitute(x, k) for x in self.assumed)
        return replace(self, summand=substitute(self.summand, k), lower=lower, upper=None, assumed=assumed)

    @contextmanager
    def in_its_letters(self) -> Iterator[None]:
        """Make the errors of the algebra name the parameters as the reader does, and not by their slots."""
        try:
            yield
        except (InputError, LimitError, NoRecurrenceError) as error:
            letters = dict(zip(SLOTS, self.names[2:], strict=False))
            error.args = (re.sub(r"\bp\d?\b", lambda slot: letters.get(slot[0], slot[0]), str(error)),)
            raise

    @cached_property
    def parameters(self) -> list[str]:
        """As the reader calls them."""
        used = variables(self.summand)
        return [name for name, slot in zip(self.names[2:], SLOTS, strict=False) if slot in used]

    @property
    def symbolic(self) -> bool:
        return bool(self.parameters)

    @cached_property
    def _evaluate(self) -> Callable[[Point], mpq]:
        return evaluator(self.summand)

    def undefined(self, where: str, cause: Exception) -> UndefinedError:
        return UndefinedError(f"the summand is undefined in the range, {where}: {cause}")

    def span(self, n: int, end: int = 0) -> range:
        """The k of S(n); for an infinite sum, those below ``end``."""
        return range(int(self.lower.at(n).ceil()), int(self.upper.at(n).floor()) + 1 if self.upper else end)

    def _trimmed(self, n: int, span: range) -> range:
        """Without its last part, if the summand is plainly defined and 0 there."""
        if abs(span.stop - span.start) <= _LONG_SPAN + 4 * abs(n):
            return span
        with suppress(ProppError):
            if value_at(self.summand, point(n, span[-1])):
                return span
        ahead = max(0, min(-span.start * span.step, abs(span.stop - span.start)))  # to k = 0, or as near
        with suppress(ProppError):
            far = germ(self.summand, point(n, (N + ahead) * span.step + span.start))
            return span if far.terms else span[: ahead + far.start]
        return span

    def support(self, n: int, end: int = 0) -> range:
        """The span, but for zeros at the ends of a long one."""
        span = self.span(n, end)
        return span and self._trimmed(n, self._trimmed(n, span)[::-1])[::-1]

    @cached_property
    def _stretches(self) -> Stretches | None:
        with suppress(Declined):
            return None if self.symbolic else Stretches(self.summand)
        return None

    @cached_property
    def _distributed(self) -> "list[Sum]":
        factors = self.summand.factors if isinstance(self.summand, Mul) else (self.summand,)
        with suppress(Declined):
            if not self.symbolic and len(Products(self.summand).products) > 1:
                for i, x in enumerate(factors):
                    if isinstance(x, Add) and len(Products(x).products) > 1:
                        summands = (mul(*factors[:i], term, *factors[i + 1 :]) for term in x.terms)
                        return [part for s in summands for part in replace(self, summand=s)._distributed]
        return [self]

    def parts(self, span: range) -> "list[Sum]":
        """Over a long span, the sums of unlike terms apart, since each may have stretches."""
        return self._distributed if span.stop - span.start >= _APART else [self]

    def split(self, n: int, span: range) -> tuple[list[range], Forcing | None]:
        """The stretches of a span, with the quotient that adds those that are long."""
        found = span.stop - span.start >= SHORTEST and self._stretches and self._stretches.split(n, span)
        return found or ([span], None)

    def total(self, n: int, end: int = 0) -> RatFun:
        """The sum over ``span(n, end)``."""
        if not (span := self.support(n, end)) and self.factor != ONE:
            try:
                value_at(self.factor, point(n, 0))
            except UndefinedError as cause:
                where = f"at {self.names[1]} = {n}"
                raise UndefinedError(f"the factor before the sum is undefined {where}: {cause}") from None
        return RatFun.sum(part._total(n, span) for part in self.parts(span))

    def _total(self, n: int, span: range) -> RatFun:
        """Term by term. Parts of like length are added, to keep gcds short."""
        totals, parts, long = [], [], mpq(0)
        stretches, quotient = self.split(n, span)
        for stretch in stretches:
            try:
                if quotient and stretch.stop - stretch.start >= SHORTEST:
                    k = stretch.start
                    long += stretch_sum(stretch, quotient, lambda k: self._evaluate({"n": n, "k": k}))
                    continue
                charge((stretch.stop - stretch.start) * sum(CALL for _ in nodes(self.summand)))
                for count, k in enumerate(stretch, 1):
                    if self.symbolic:
                        parts.append(value_at(self.summand, point(n, k)))
                        continue
                    totals.append(self._evaluate({"n": n, "k": k}))
                    while not count % _ADDED_AT_ONCE:
                        totals[-_ADDED_AT_ONCE:] = [sum(totals[-_ADDED_AT_ONCE:], mpq(0))]
                        count //= _ADDED_AT_ONCE
            except UndefinedError as cause:
                raise self.undefined(f"at {self.names[1]} = {n}, {self.names[0]} = {k}", cause) from None
        return RatFun.sum(parts) + to_fmpq(sum(reversed(totals), mpq(0)) + long)

    def along(self, n: fmpz_mpoly | int, k: fmpz_mpoly | int) -> Germ:
        """The summand's germ on a line, which is given by polynomials in the germ's variable."""
        try:
            return germ(self.summand, point(n, k))
        except UndefinedError as cause:
            index, variable = (RatFun.of(UNIT * x).numerator().str().replace("n", "m") for x in (n, k))
            where = f"at {self.names[1]} = {index}, {self.names[0]} = {variable} for large m"
            raise self.undefined(where, cause) from None


def point(n: fmpz_mpoly | int = N, k: fmpz_mpoly | int = K) -> dict[str, RatFun]:
    return {"k": RatFun.of(k), "n": RatFun.of(n), **_OPEN}
