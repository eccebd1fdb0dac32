"""Exact variances from the recurrences of two moments, without a long product or gcd in any row."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, islice, product, repeat
from typing import NamedTuple

from gmpy2 import mpq

from propp.numbers import to_mpq
from propp.sequence.ahead import ahead
from propp.sequence.rows import Term
from propp.sequence.size import require_room, term_bits
from propp.sequence.system import Orbit, Total, is_zero, orbit, products
from propp.values.columns import Columns, ValueRecurrence, without_zeros
from propp.values.form import multiply_names
from propp.values.value import Spelled, Value, spelled, trusted, variance

_LEAST_ROWS = 48  # of each class: fewer do not repay setting up the systems
_LONGEST_GAP = 40  # steps between rows: with more, not even the smallest system pays
_GCD_PASSES = 500  # what a column of a row costs in rational arithmetic
_COPIES = 12  # numbers of a moment's length that a column holds, for each entry of that moment's state


def _orbits(moment: Columns, names: Sequence[str], skipped: int, stride: int) -> dict[str, Orbit]:
    """A class of these columns, all under one equation so that they multiply."""
    equation, states = moment.lowest(names)
    return {name: orbit(*equation.part(x, skipped, stride)) for name, x in zip(names, states, strict=True)}


def _columns(first: Columns, second: Columns, skipped: int, stride: int) -> dict[str, Total]:
    """A class of the second moment minus the square of the first. The rational part comes last."""
    factors, squares = (
        {c: x for c in moment.states if not is_zero(x := _orbits(moment, [c], skipped, stride)[c])}
        for moment in (first, second)
    )
    terms = defaultdict(list)
    for left, right in product(factors, repeat=2):
        scale, name = multiply_names(left, right)
        terms[name].append((-to_mpq(scale.unit), left, right))
    parts = {name: [column] for name, column in squares.items()}
    for name, some in terms.items():
        orbits = _orbits(first, list({left: None for _, left, _ in some}), skipped, stride)
        if not is_zero(column := products([(c, orbits[x], orbits[y]) for c, x, y in some])):
            parts.setdefault(name, []).append(column)
    return {name: Total(parts[name]) for name in sorted(parts, key=lambda name: name == "1")}


class _Bunch(NamedTuple):
    """Columns that are multiples of the first. Only that is unrolled."""

    total: Total
    scales: list[mpq]

    def values(self, places: range) -> Iterator[mpq]:
        return self.total.rows(places, mpq, self.scales)

    def texts(self, places: range) -> Iterator[str]:
        width = 1 + len(self.scales)

        def make(cells: range) -> Iterator[str]:
            row, column = divmod(cells.start, width)
            return islice(self.total.rows(places[row:], str, self.scales), column, None)

        return ahead(make, range(width * len(places)))


class _Class(NamedTuple):
    """``names`` has each column's place in ``bunches``, and ``places`` the steps that are rows."""

    names: dict[str, int]
    bunches: list[_Bunch]
    places: range

    def rows(self, cells: Callable[[_Bunch, range], Iterator[Term]], zero: Term) -> Iterator[dict[str, Term]]:
        """The columns of a bunch take turns at one iterator."""
        made, names = [cells(bunch, self.places) for bunch in self.bunches], list(self.names)
        rows = zip(*(made[i] for i in self.names.values()), strict=True) if names else repeat(())
        return (without_zeros(names, row, zero) for row in rows)


def _bunched(columns: dict[str, Total], places: range) -> _Class:
    names: dict[str, int] = {}
    bunches: list[_Bunch] = []
    for name, total in columns.items():
        for place, bunch in enumerate(bunches):
            if scale := total.ratio(bunch.total):
                names[name] = place
                bunch.scales.append(scale)
                break
        else:
            names[name] = len(bunches)
            bunches.append(_Bunch(total, []))
    return _Class(names, bunches, places)


class Squares:
    """The variances at indices that both recurrences unroll.

    Terms that the equations never relate have unrelated denominators, so each class has its own systems.
    """

    def __init__(self, first: ValueRecurrence, second: ValueRecurrence, indices: range) -> None:
        self._count, self._moments = len(indices), [moment.columns(indices) for moment in (first, second)]
        self._classes = self._planned(indices)

    def _planned(self, indices: range) -> list[_Class]:
        """The columns of each class; none if rational arithmetic is cheaper."""
        first, second = self._moments
        equations = [moment.equation for moment in self._moments]
        stride = math.gcd(*(e.stride for e in equations if e.order)) or 1
        period = stride // math.gcd(stride, indices.step)
        gap = period * indices.step // stride
        if len(indices) < _LEAST_ROWS * period or gap > _LONGEST_GAP:
            return []
        if any(e.singular(indices[0] - e.order, indices[-1] + stride) is not None for e in equations):
            return []
        classes = []
        for i in range(period):
            start, skipped = divmod(i * indices.step, stride)
            columns = _columns(first, second, skipped, stride)
            places = range(start, start + gap * len(indices[i::period]), gap)
            classes.append(_bunched(columns, places))
            passes = sum(bunch.total.passes(places.stop) for bunch in classes[-1].bunches)
            if gap * passes > _GCD_PASSES * len(columns):
                return []
        for equation, _, states, _ in self._moments:  # the kernel guards the other columns
            state = states["1"]
            bits = term_bits(equation, state, indices[-1] - state.index)
            require_room(2 * bits, _COPIES * (equation.order + len(equation.forcing) + 1))
        return classes

    def _merged(
        self, cells: Callable[[_Bunch, range], Iterator[Term]], zero: Term
    ) -> Iterator[dict[str, Term]]:
        classes = [one.rows(cells, zero) for one in self._classes]
        return islice(map(next, cycle(classes)), self._count)

    def terms(self) -> Iterator[Value]:
        if not self._classes:
            return map(variance, *(moment.values() for moment in self._moments))
        return map(trusted, self._merged(_Bunch.values, mpq(0)))

    def spelled(self) -> Iterator[Spelled]:
        """``spelled`` of each term. Each bunch is made on a thread of its own."""
        if not self._classes:
            return map(spelled, self.terms())
        return self._merged(_Bunch.texts, "0")
