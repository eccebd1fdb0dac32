"""The domain Q: a recurrence with rational terms, and the indices at which the kernels cannot serve."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice
from math import inf

from gmpy2 import mpq

from propp.base.balls import arb
from propp.base.indexing import Floats, gathered, joined
from propp.base.numbers import (
    Number,
    Rational,
    between,
    index_range,
    precision,
    quoted,
    rational,
    to_ball,
    whole,
)
from propp.base.rounding import float_of_rational, round_rational
from propp.base.stages import doing
from propp.errors import InputError, LimitError, ProppWarning, UndefinedError
from propp.formula.tree import Expr, Num
from propp.holonomic.conditions import MAX_DIRECT_STEPS, RecurrenceLine
from propp.holonomic.domain import Domain, Origin
from propp.unroll.binary_splitting import advance
from propp.unroll.exact import Kind, Made, rows, simplest
from propp.unroll.packed import State
from propp.unroll.rounded.certified import Anchor, Solution, decimals, floats
from propp.unroll.running_sum import with_fewest_weights

MAX_INITIAL_TERMS = 10**6
_TRIED_AT_ONCE = 100  # terms, for square brackets

Stretch = tuple[State, range] | list[mpq]
"""A stretch is either terms for a kernel to make, or terms that are at hand."""


def given_terms(initial: object, offset: int) -> dict[int, mpq]:
    """Return a user's initial terms by index."""
    if isinstance(initial, str | bytes) or not isinstance(initial, Iterable):
        raise InputError(f"the initial terms must be a list, or a dict by index, not {quoted(initial)}")
    pairs = initial.items() if isinstance(initial, Mapping) else enumerate(initial, offset)
    if len(taken := list(islice(pairs, MAX_INITIAL_TERMS + 1))) > MAX_INITIAL_TERMS:
        raise LimitError(f"there are more initial terms than the limit of {MAX_INITIAL_TERMS}")
    return {
        whole(i, "the index of an initial term", offset): rational(x, "an initial term") for i, x in taken
    }


class Rationals(Domain[Rational]):
    """Rational terms start from those in a line of the OEIS, and from any others that the user supplies."""

    _sure_below: float = inf
    """The terms below this index are the same whether square brackets group or round down."""

    _refusal: str | None = None
    """This limit keeps the formula from the kernels. Its first terms then come from the formula alone."""

    def __init__(
        self, line: RecurrenceLine, initial: Iterable[Number] | Mapping[int, Number], offset: int | None
    ) -> None:
        self._line = line
        super().__init__(line.relation, 0 if offset is None else whole(offset, "the offset"))
        supplied = given_terms(initial, self.offset)
        if offset is None and not supplied:
            self.offset = line.offset()
        self._later = line.start(supplied, self.offset)
        self._known: list[mpq] = []
        while self.offset + len(self._known) in self._later:
            self._known.append(self._later.pop(self.offset + len(self._known)))
        self._count, self._supplied = len(self._known), sorted(self._later.items())
        self.last = None if line.last is None else max(line.last, self.offset + self._count - 1)
        self._require_enough()
        self._warn_of_contradictions()
        self._open: list[int] = []
        try:
            self._step_until_settled()
        except LimitError as cause:
            self._refusal = str(cause)
        given = chain(self._known, self._later.values())
        if self.relation.doubts and not (
            all(term.denominator == 1 for term in given) and self.relation.keeps_whole()
        ):
            self._sure_below = self.offset
            if self._refusal is None:
                self._settle_doubts(min([self.offset + self._count + _TRIED_AT_ONCE, *self._open]))

    @property
    def initial(self) -> tuple[Rational, ...]:
        return tuple(map(simplest, self._known[: self._count]))

    def require_exportable(self) -> None:
        if self._sure_below < inf:
            raise InputError(self.relation.doubts[0].readings)
        if self._line.last is not None:
            raise InputError(f"{self._line.ending()}, and an export has no end")

    def formulas(self) -> tuple[dict[int, Expr], int]:
        if self._refusal is not None:
            raise LimitError(self._refusal)
        terms = dict(enumerate(self._known, self.offset)) | self._later
        return {index: Num(term) for index, term in terms.items()}, self.offset + len(self._known)

    def exact(self, indices: range) -> Iterator[Rational]:
        return self._rows(indices, simplest)

    def texts(self, indices: range) -> Iterator[str]:
        return self._rows(indices, str)

    def unbroken_from(self) -> int | None:
        if self.relation.order:
            return self.offset
        return None if self._refusal else max(self._open, default=self.offset - 1) + 1

    def decimals(self, indices: range, digits: int, anchor: Anchor | None = None) -> Iterator[str]:
        parts = self._solutions(indices, digits, anchor)
        return chain.from_iterable(
            decimals(*part, digits) if isinstance(part, tuple) else (round_rational(x, digits) for x in part)
            for part in parts
        )

    def floats(self, indices: range, anchor: Anchor | None = None) -> Floats:
        parts = self._solutions(indices, 1, anchor)
        return joined(
            floats(*part) if isinstance(part, tuple) else gathered(map(float_of_rational, part))
            for part in parts
        )

    def _solutions(
        self, indices: range, digits: int, anchor: Anchor | None
    ) -> list[tuple[Solution, range] | Iterator[mpq]]:
        """Split the rows into those that a run in floating point gives, and exact ones to be rounded."""

        def solution(state: State) -> Solution:
            def window(bits: int) -> list[arb]:
                with precision(bits):
                    return list(map(to_ball, state.window))

            return Solution(
                self.relation.equation,
                state.index,
                window,
                self.relation.forcing_balls,
                lambda some: (round_rational(x, digits) for x in self._unrolled(some, mpq)),
                anchor,
                lambda some: map(float_of_rational, self._unrolled(some, mpq)),
            )

        self._require_defined(indices)
        if self._refusal is not None:
            return [self._unrolled(indices, mpq)]
        return [iter(x) if isinstance(x, list) else (solution(x[0]), x[1]) for x in self._stretches(indices)]

    def origin(self, formula: str) -> Origin:
        """Return what a table store records of the sequence, whose recurrence prints as this formula."""
        given = {str(i): str(term) for i, term in [*enumerate(self.initial, self.offset), *self._supplied]}
        return Origin(
            {"over": "n", "recurrence": formula, "from": self.relation.first, "initial": given}, None
        )

    def _settle_doubts(self, end: int) -> None:
        if end > self._sure_below:
            self.relation.settle_doubts(self.offset, self._unrolled(range(self.offset, end), simplest))
            self._sure_below = end

    def _require_defined(self, indices: range) -> None:
        if index_range(indices, self.offset):
            if self.last is not None and indices[-1] > self.last:
                raise UndefinedError(
                    f"{self._line.ending()}, so it gives no {self.relation.name(indices[-1])}"
                )
            self._settle_doubts(indices[-1] + 1)

    def _rows(self, indices: range, kind: Kind[Made]) -> Iterator[Made]:
        self._require_defined(indices)
        return self._unrolled(indices, kind)

    def _unrolled(self, indices: range, kind: Kind[Made]) -> Iterator[Made]:
        if self._refusal is not None:
            if indices and indices[-1] >= self.offset + self._count + MAX_DIRECT_STEPS:
                raise LimitError(f"{self._refusal}, so only the first {MAX_DIRECT_STEPS} terms can be had")
            terms = chain(enumerate(self._known, self.offset), self._stepped(indices))
            return (kind(term) for index, term in terms if index in indices)
        parts, equation = self._stretches(indices), self.relation.equation
        made = [
            map(kind, part) if isinstance(part, list) else rows(*with_fewest_weights(equation, *part), kind)
            for part in parts
        ]
        return chain.from_iterable(made)

    def _stepped(self, indices: range) -> Iterator[tuple[int, mpq]]:
        """Yield each index and term after the known ones, up to the last of these, from the formula."""
        window = deque(self._known, maxlen=self.relation.order)
        for index in range(self.offset + len(self._known), indices[-1] + 1 if indices else self.offset):
            if not self.relation.order and index not in indices:
                continue
            if (found := self.relation.following(index - self.relation.order, list(window))) is not None:
                if index in self._later:
                    raise self._stray(index)
                term = found
            elif index in self._later:
                term = self._later[index]
            else:
                raise self._undetermined(index)
            window.append(term)
            yield index, term

    def _require_enough(self) -> None:
        needed = self.relation.first_given(self.offset) - self.offset
        if self._count < needed:
            lacking = (
                i for i in range(self.offset + self._count, self.offset + needed) if i not in self._later
            )
            names = [self.relation.name(i) for i in islice(lacking, 6)]
            missing = ", ".join(names[:5]) + (", ... are" if names[5:] else " are" if names[1:] else " is")
            raise InputError(
                f"the recurrence needs {needed} initial term{'s' * (needed > 1)}, "
                f"from {self.relation.name(self.offset)} on, and has {self._count}: {missing} missing"
            )

    def _warn_of_contradictions(self) -> None:
        if wrong := self._line.check(self.offset, self._known)[0]:
            message = f"the initial terms contradict the recurrence at {self.relation.places(wrong)}"
            warnings.warn(f"{message}; they stand as given", ProppWarning, stacklevel=4)

    def _step_until_settled(self) -> None:
        """Use the formula itself while factorials on the right have yet to take their final form."""
        relation = self.relation
        with doing("preparing the recurrence"):
            settled = relation.settled
            if settled is not None:
                self._step_to(settled + relation.order)
        end = self.offset if settled is None else settled + relation.order
        index = self.offset + len(self._known)
        self._open = [index] if index < end else []
        self._open += [m + relation.order for m in relation.singular if m + relation.order >= max(index, end)]
        if stray := self._later.keys() - self._open:
            raise self._stray(min(stray))

    def _step_to(self, end: int) -> None:
        if end - self.offset - len(self._known) > MAX_DIRECT_STEPS:
            raise LimitError(f"the right side takes more than {MAX_DIRECT_STEPS} steps to become regular")
        with suppress(UndefinedError):
            for index, term in self._stepped(range(self.offset, end)):
                self._known.append(term)
                self._later.pop(index, None)

    def _stray(self, index: int) -> InputError:
        return InputError(f"{self.relation.name(index)} is given, but not all the terms before it")

    def _undetermined(self, index: int) -> UndefinedError:
        return UndefinedError(
            f"the recurrence does not determine {self.relation.name(index)}: at {self.relation.at(index)} "
            "its leading coefficient vanishes, or it divides by zero. "
            f"Supply that term: initial={{..., {index}: value}} "
            f"in Python, or --initial ...,{index}=value on the command line"
        )

    def _stretches(self, indices: range) -> list[Stretch]:
        relation, order, end = self.relation, self.relation.order, self.offset + len(self._known)
        parts: list[Stretch] = [[self._known[i - self.offset] for i in between(indices, self.offset, end)]]
        if not indices or indices[-1] < end:
            return parts
        stops = [i for i in self._open if i <= indices[-1]]
        for index in stops:
            if index not in self._later and (order or index in indices):
                raise self._undetermined(index)
        window = self._known[len(self._known) - order :]
        for stop in [*stops, None]:
            wanted = between(indices, end, stop)
            start = end if order or not wanted else wanted[0]
            if wanted or (order and stop is not None and stop > end):
                state = relation.state(start - order, window)
                parts += [(state, wanted)] if wanted else []
                if order and stop is not None:
                    window = list(advance(relation.equation, [state], stop - order)[0].window)
            if stop is not None:
                parts.append([self._later[stop]] if stop in indices else [])
                window, end = [*window[1:], self._later[stop]] if order else [], stop + 1
        return parts
