"""What a whole line says of a sequence: its recurrence, how far that goes, and its first terms."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gmpy2 import mpq

from propp.base.numbers import Rational, quoted
from propp.errors import InputError, LimitError, ProppWarning, UndefinedError
from propp.formula.exact import evaluate
from propp.holonomic.relation import Relation
from propp.syntax.oeis_line import Condition, LineEquation, Parts

MAX_DIRECT_STEPS = 10**4


class Case(NamedTuple):
    """A case is one equation of a line, with the relation that it states."""

    relation: Relation
    equation: LineEquation

    @property
    def top(self) -> int:
        """At n, the equation gives the term with index n + top."""
        return self.relation.low + self.relation.order

    @property
    def condition(self) -> Condition:
        return self.equation.condition


@dataclass
class RecurrenceLine:
    """A line of the OEIS states a relation, and may also say where it holds and how it starts."""

    relation: Relation
    last: int | None = None
    """This is the index of the last term that the recurrence gives, if its condition has an upper bound."""
    parts: Parts = field(default_factory=lambda: Parts(""))
    rules: Sequence[Case] = ()
    """These are formulas for the first terms. The condition of each has an upper bound."""
    ranged: bool = False
    """This tells whether the line says where the recurrence holds, if only by "for all n"."""

    @classmethod
    def of(cls, parts: Parts, cases: Sequence[Case]) -> "RecurrenceLine":
        main = max(
            cases, key=lambda c: (c.relation.order > 0, c.condition.last is None, not c.condition.otherwise)
        )
        for case in cases:
            endless = case.relation.order or case.condition.last is None
            if case.condition.parity is not None and (endless or case is main):
                reason = "a formula for even or odd indices alone is not supported: write one for all"
                parts.fail(f"{reason}, with (-1)^n", case.condition.piece.start)
        relation, rules = main.relation, []
        for case in cases:
            if case is main:
                continue
            condition = case.condition
            if condition.otherwise and relation.first is not None and main.condition.last is None:
                before = relation.first + main.top - case.top - 1
                condition = condition._replace(last=before if condition.last is None else condition.last)
            if case.relation.order or condition.last is None or case.relation.doubts:
                parts.fail("the line has a second formula; keep one of them", case.equation.sides[-1].start)
            rules.append(Case(case.relation, case.equation._replace(condition=condition)))
        ends = [rule.condition.last + rule.top for rule in rules if rule.condition.last is not None]
        if main.condition.otherwise:
            ends += [value.index for value in parts.values if value.name is not None]
            if not ends and not parts.values:
                parts.fail("the line gives no terms for this to follow", main.condition.piece.start)
        if ends and relation.first is None:
            relation.first = max(ends) + 1 - main.top
        last = main.condition.last
        stated = bool(main.condition.piece.text) and not main.condition.otherwise
        ranged = stated or relation.first is not None
        return cls(relation, None if last is None else last + main.top, parts, rules, ranged)

    def ending(self) -> str:
        assert self.last is not None
        return f"the line's condition ends the recurrence at {self.relation.at(self.last)}"

    def offset(self) -> int:
        """Return where the line alone makes the sequence start: at its first value, but not below 0."""
        starts = [value.index for value in self.parts.values]
        starts += [
            min(0, rule.condition.last or 0)
            if rule.condition.first is None
            else rule.condition.first + rule.top
            for rule in self.rules
        ]
        return max(0, min(starts, default=0))

    def initial(self, offset: int = 0) -> dict[int, mpq]:
        """Return the terms that the line itself gives, by index. Some may lie before ``offset``."""
        letter = self.relation.names[0]
        own = len(letter) > 1 and all(value.name != letter for value in self.parts.values)
        terms = self.parts.initial("a" if own else letter, offset)
        for rule in self.rules:
            first, last = rule.condition.first, rule.condition.last
            assert last is not None
            if first is None:
                first = min(offset - rule.top, last + 1) - self.relation.order
            if last - first > MAX_DIRECT_STEPS:
                raise LimitError(f"the line gives more first terms than the limit of {MAX_DIRECT_STEPS}")
            for index in (n + rule.top for n in range(first, last + 1) if rule.condition.holds(n)):
                if rule.condition.otherwise and index in terms:
                    continue
                term = rule.relation.following(index, [])
                if term is not None and terms.setdefault(index, term) != term:
                    reason = f"the line gives {self.relation.name(index)} as {terms[index]} and as {term}"
                    self.parts.fail(reason, rule.equation.sides[-1].start)
        return terms

    def disagreements(self, given: Mapping[int, Rational | int], offset: int) -> list[str]:
        return [
            f"{self.relation.name(i)} is {quoted(term)} in the line, but is given as {quoted(given[i])}"
            for i, term in sorted(self.initial(offset).items())
            if given.get(i, term) != term
        ]

    def check(self, offset: int, terms: Sequence[Rational | int]) -> tuple[list[int], int]:
        """Return the contradictions of the relation, as far as it goes."""
        reached = terms if self.last is None else terms[: max(self.last + 1 - offset, 0)]
        return self.relation.contradictions(offset, reached)

    def require_takeover(self, offset: int, terms: Sequence[Rational | int]) -> None:
        """Refuse to extend these terms, unless the recurrence has taken over after any that contradict it.

        Since its last failure it must have held as often as its order, and more often than before.
        """
        relation, (wrong, tried) = self.relation, self.check(offset, terms)
        if not wrong:
            return
        since = offset + len(terms) - 1 - wrong[-1]
        if since < relation.order or 2 * since <= tried - len(wrong):
            earlier = f", and at {len(wrong) - 5} before" * (len(wrong) > 5)
            raise InputError(
                "the last terms contradict the recurrence, so it cannot extend them: "
                f"it fails at {relation.places(wrong[-5:])}{earlier}. "
                f"If it holds only after that, add 'for {relation.at(wrong[-1]).replace('=', '>')}'"
            )

    def start(self, given: Mapping[int, mpq], offset: int) -> dict[int, mpq]:
        """Return the line's terms and the given ones from ``offset`` on, with any that the kernels also need.

        These come from the formula where it reaches back before ``offset``: to terms that the line gives, or
        with a coefficient of 0. It is taken that far only if the line has values or a condition to say so.
        """
        if wrong := self.disagreements(given, offset):
            raise InputError("; ".join(wrong[:5]))
        relation, own = self.relation, self.initial(offset)
        terms = own | dict(given)
        if own or (relation.first is not None and self.parts.text):
            lowest = min(offset, *terms) if terms else offset
            if offset - lowest > MAX_DIRECT_STEPS:
                raise LimitError(f"the line's terms start over {MAX_DIRECT_STEPS} places before the offset")
            for index in range(lowest, offset + relation.order):
                if (term := self._derived(index, terms)) is not None and terms.setdefault(
                    index, term
                ) != term:
                    message = f"the initial terms contradict the recurrence at {relation.places([index])}"
                    warnings.warn(f"{message}; they stand as given", ProppWarning, stacklevel=4)
        return {index: term for index, term in terms.items() if index >= offset}

    def _derived(self, index: int, terms: Mapping[int, mpq]) -> mpq | None:
        relation = self.relation
        m = index - relation.order
        n = m - relation.low
        if relation.doubts or (relation.first is not None and n < relation.first):
            return None
        if self.last is not None and index > self.last:
            return None
        lacking = [c for j, c in relation.coefficients.items() if n + j < index and n + j not in terms]
        if lacking and (index in terms or (relation.first is None and index - 1 not in terms)):
            return None
        try:
            if any(evaluate(c, {"n": n}) for c in lacking):
                return None
        except UndefinedError:
            return None
        return relation.following(m, [terms.get(i, mpq(0)) for i in range(m, index)])
