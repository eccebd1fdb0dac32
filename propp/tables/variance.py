"""A table of variances, from the tables of a statistic and of its square."""

from collections.abc import Callable, Iterator, Sequence
from decimal import (
    MAX_EMAX,
    MIN_EMIN,
    ROUND_HALF_EVEN,
    Context,
    Decimal,
    DecimalException,
    Overflow,
    Subnormal,
)
from functools import partial
from itertools import chain

from propp.base.indexing import Floats, Row, gathered
from propp.base.numbers import between
from propp.base.rounding import round_between
from propp.errors import InputError
from propp.holonomic.domain import Origin
from propp.proof.proof import Proof
from propp.tables.family import ComputedFamily, Family
from propp.unroll.rounded.certified import FLOAT_DIGITS
from propp.values.columns import Constants
from propp.values.doubles import nearest
from propp.values.value import Spelled, Value, spelled, variance
from propp.values.variance_systems import Squares

_SPARE_DIGITS = 15


def _context(digits: int) -> Context:
    """Return a decimal context with nothing left to the defaults, which the host may have changed."""
    return Context(digits, ROUND_HALF_EVEN, MIN_EMIN, MAX_EMAX, 0, 0, [], [Overflow, Subnormal])


def _ends(context: Context, share: Decimal, first: str, second: str) -> tuple[Decimal, Decimal] | None:
    """Return bounds on a variance. The roundings are off by less than ``10^share`` of the second moment."""
    try:
        mean, square = context.create_decimal(first), context.create_decimal(second)
        middle, error = context.fma(mean, mean.copy_negate(), square), context.scaleb(square, share)
        return context.subtract(middle, error), context.add(middle, error)
    except DecimalException:
        return None


def _float_between(low: Decimal, high: Decimal) -> float | None:
    return found if (found := float(high)) == float(low) else None


class Variances(Family):
    """A table of variances is made from its ``moments``, the families of the statistic and of its square."""

    def __init__(self, first: ComputedFamily, second: ComputedFamily, title: str) -> None:
        super().__init__(first.over, title)
        self.moments = first, second

    @property
    def proof(self) -> Proof:
        raise InputError("a variance is made of two means, each with a proof of its own: see .moments")

    def _split(self, indices: range) -> tuple[Iterator[Value], Squares | None]:
        """Return the rows that come before both recurrences run, and the rest."""
        singles, recurrences, rests = zip(*(moment._split(indices) for moment in self.moments), strict=True)
        domains = [r.domain for r in recurrences if r and isinstance(r.domain, Constants)]
        chosen, late = [], range(0)
        if len(domains) == 2:
            chosen = [x.factorization(rest, squared=True) for x, rest in zip(domains, rests, strict=True)]
            late = min((between(rest, x.first) for x, rest in zip(chosen, rests, strict=True)), key=len)
        if late and any(rest[-len(late) :] != late for rest in rests):  # the recurrences count differently
            late = range(0)
        heads = (rest[: len(rest) - len(late)] for rest in rests)
        early = [
            chain(moment._means.exactly(some), r.terms(head) if r and head else ())
            for moment, some, r, head in zip(self.moments, singles, recurrences, heads, strict=True)
        ]
        columns = (x.columns(late, choice) for x, choice in zip(domains, chosen, strict=True))
        return map(variance, *early), Squares(*columns) if late else None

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
        texts = self._rounded(indices, digits, partial(round_between, _context(digits)))
        return (text or self[index].decimal(digits) for index, text in zip(indices, texts, strict=True))

    def _floats(self, indices: range) -> Floats:
        found = zip(indices, self._rounded(indices, FLOAT_DIGITS, _float_between), strict=True)
        return gathered(nearest(self[index]) if x is None else x for index, x in found)

    def _rounded(
        self, indices: range, digits: int, rounding: Callable[[Decimal, Decimal], Row | None]
    ) -> Iterator[Row | None]:
        """Round each variance from its moments' decimals, which are made longer where they cancel too far."""

        def made(some: range, longer: int) -> Iterator[Row | None]:
            ends = partial(_ends, _context(longer + 2), Decimal(2 - longer))
            pairs = map(ends, *(moment.decimals(some, longer) for moment in self.moments))
            return (pair and rounding(*pair) for pair in pairs)

        def rows(longer: int, found: Iterator[Row | None]) -> Iterator[Row | None]:
            for done in range(len(indices)):
                while (row := next(found)) is None and longer < digits + 8 * _SPARE_DIGITS:
                    longer += 2 * _SPARE_DIGITS
                    found = made(indices[done:], longer)
                yield row

        return rows(digits + _SPARE_DIGITS, made(indices, digits + _SPARE_DIGITS))
