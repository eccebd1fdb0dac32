"""A table of variances, from the tables of a statistic and of its square."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from propp.balls import arb
from propp.errors import InputError
from propp.exact.family import Derived, Family
from propp.numbers import precision
from propp.proof.proof import Proof
from propp.sequence.base import Origin
from propp.sequence.decimals import FLOAT_DIGITS
from propp.sequence.indexed import Floats, Row, gathered
from propp.sequence.rounding import around, float_of_ball, round_ball
from propp.values.doubles import nearest
from propp.values.squares import Squares
from propp.values.value import Spelled, Value, spelled, variance

_SPARE_DIGITS = 15


class Variances(Family):
    """``moments`` are the families of the statistic and of its square."""

    def __init__(self, first: Derived, second: Derived, title: str) -> None:
        super().__init__(first.over, title)
        self.moments = first, second

    @property
    def proof(self) -> Proof:
        raise InputError("a variance is made of two means, each with a proof of its own: see .moments")

    def _split(self, indices: range) -> tuple[Iterator[Value], Squares | None]:
        """The rows that come before both recurrences run, and the rest."""
        singles, recurrences, _, rests = zip(
            *(moment._split(indices) for moment in self.moments), strict=True
        )
        late = min(
            (r.late(rest) if r else range(0) for r, rest in zip(recurrences, rests, strict=True)), key=len
        )
        if late and any(rest[-len(late) :] != late for rest in rests):  # the recurrences count differently
            late = range(0)
        early = [
            chain(
                moment._singly(some), r.terms(head) if r and (head := rest[: len(rest) - len(late)]) else ()
            )
            for moment, some, r, rest in zip(self.moments, singles, recurrences, rests, strict=True)
        ]
        return map(variance, *early), Squares(recurrences[0], recurrences[1], late) if late else None

    def _exact(self, indices: range) -> Iterator[Value]:
        early, late = self._split(indices)
        return chain(early, late.terms() if late else ())

    def _spelled(self, indices: range) -> Iterator[Spelled]:
        early, late = self._split(indices)
        return chain(map(spelled, early), late.spelled() if late else ())

    def _origin(self, indices: range) -> Origin:
        return Origin({**self.moments[0]._problem(), "variance": True}, None)

    def _passable(self, rising: Sequence[int], exact: bool) -> int | None:
        first, second = (moment._passable(rising, exact) for moment in self.moments)
        return None if first is None or second is None else max(first, second)

    def _decimals(self, indices: range, digits: int) -> Iterator[str]:
        texts = self._rounded(indices, digits, lambda ball: round_ball(ball, digits))
        return (text or self[index].decimal(digits) for index, text in zip(indices, texts, strict=True))

    def _floats(self, indices: range) -> Floats:
        found = zip(indices, self._rounded(indices, FLOAT_DIGITS, float_of_ball), strict=True)
        return gathered(nearest(self[index]) if x is None else x for index, x in found)

    def _rounded(self, indices: range, digits: int, rounding: Callable[[arb], Row]) -> Iterator[Row]:
        """The moments' decimals are enclosures. Where they cancel too far, they are made longer."""

        def rows(longer: int, moments: list[Iterator[str]]) -> Iterator[Row]:
            for done in range(len(indices)):
                with precision(4 * longer + 16):
                    first, second = (around(next(moment), longer) for moment in moments)
                    row = rounding(second - first * first)
                if row is None and longer < digits + 8 * _SPARE_DIGITS:
                    longer += 2 * _SPARE_DIGITS
                    moments = [moment.decimals(indices[done + 1 :], longer) for moment in self.moments]
                yield row

        longer = digits + _SPARE_DIGITS
        return rows(longer, [moment.decimals(indices, longer) for moment in self.moments])
