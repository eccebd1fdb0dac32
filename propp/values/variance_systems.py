"""Exact variances from the recurrences of two moments, without a long product or gcd in any row."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import cycle, islice, product, repeat
from typing import NamedTuple

from gmpy2 import mpq

from propp.base.numbers import to_mpq
from propp.base.prefetch import prefetched
from propp.errors import Declined
from propp.plan.budget import Once
from propp.plan.kernel_crossovers import GCD_PASSES, SYSTEM_GAP, SYSTEM_ROWS
from propp.plan.planner import Offer, choose
from propp.plan.work import words
from propp.unroll.exact import Made
from propp.unroll.product_system import Orbit, Total, is_zero, orbit, products
from propp.unroll.size import require_room, term_bits
from propp.values.closed_form import multiply_names
from propp.values.columns import Columns, without_zeros
from propp.values.value import Spelled, Value, spelled, trusted, variance

_COPIES = 12  # numbers of a moment's length that a column holds, for each entry of that moment's state


def _orbits(moment: Columns, names: Sequence[str], skipped: int, stride: int) -> dict[str, Orbit]:
    """Return one residue class of these columns, all under one equation so that they multiply."""
    equation, states = moment.lowest(names)
    return {name: orbit(*equation.part(x, skipped, stride)) for name, x in zip(names, states, strict=True)}


def _columns(first: Columns, second: Columns, skipped: int, stride: int) -> dict[str, Total]:
    """Return a residue class of the second moment minus the square of the first. "1" comes last."""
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


class _Multiples(NamedTuple):
    """These columns are multiples of the first, and only that one is unrolled."""

    total: Total
    scales: list[mpq]

    def values(self, places: range) -> Iterator[mpq]:
        return self.total.rows(places, mpq, self.scales)

    def texts(self, places: range) -> Iterator[str]:
        width = 1 + len(self.scales)

        def make(cells: range) -> Iterator[str]:
            row, column = divmod(cells.start, width)
            return islice(self.total.rows(places[row:], str, self.scales), column, None)

        return prefetched(make, range(width * len(places)))


class _ResidueClass(NamedTuple):
    """In a residue class, ``names`` has each column's place in ``groups``. ``places`` are the rows' steps."""

    names: dict[str, int]
    groups: list[_Multiples]
    places: range

    def rows(
        self, cells: Callable[[_Multiples, range], Iterator[Made]], zero: Made
    ) -> Iterator[dict[str, Made]]:
        """Yield the rows. The columns of a group take turns at one iterator."""
        made, names = [cells(group, self.places) for group in self.groups], list(self.names)
        rows = zip(*(made[i] for i in self.names.values()), strict=True) if names else repeat(())
        return (without_zeros(names, row, zero) for row in rows)


def _grouped(columns: dict[str, Total], places: range) -> _ResidueClass:
    names: dict[str, int] = {}
    groups: list[_Multiples] = []
    for name, total in columns.items():
        for place, group in enumerate(groups):
            if scale := total.ratio(group.total):
                names[name] = place
                group.scales.append(scale)
                break
        else:
            names[name] = len(groups)
            groups.append(_Multiples(total, []))
    return _ResidueClass(names, groups, places)


class Squares:
    """This gives the variances at indices where the recurrences of both moments run.

    Terms that the equations never relate have unrelated denominators, so each class has its own systems.
    """

    def __init__(self, first: Columns, second: Columns) -> None:
        self._count, self._moments = len(first.indices), (first, second)
        lengths = [
            term_bits(m.equation, m.states["1"], m.indices[-1] - m.states["1"].index) for m in self._moments
        ]
        length, classes = words(max(lengths) / 2), Once(self._systems)

        def by_systems() -> Offer[list[_ResidueClass]]:
            passes = (
                len(c.places) * c.places.step * b.total.passes(c.places.stop)
                for c in classes()
                for b in c.groups
            )
            return Offer(classes, sum(passes) * length)

        def by_fractions() -> Offer[list[_ResidueClass]]:
            cells = self._count * len(second.states)
            with suppress(Declined):  # the systems show which coefficients are not zero
                cells = sum(len(c.places) * len(c.names) for c in classes())
            return Offer(list, cells * GCD_PASSES * length)

        methods = {"system of products": by_systems, "rational arithmetic": by_fractions}
        self._classes = choose("exact variances from two moments", methods)
        for (equation, *_), bits in zip(self._moments, lengths, strict=True):
            if self._classes:  # the kernel guards the other columns
                require_room(2 * bits, _COPIES * (equation.order + len(equation.forcing) + 1))

    def _systems(self) -> list[_ResidueClass]:
        """Set up the systems of each residue class."""
        first, second = self._moments
        equations, indices = [first.equation, second.equation], first.indices
        stride = math.gcd(*(e.stride for e in equations if e.order)) or 1
        period = stride // math.gcd(stride, indices.step)
        gap = period * indices.step // stride
        if len(indices) < SYSTEM_ROWS * period:
            raise Declined(f"fewer than {SYSTEM_ROWS * period} rows do not repay setting it up")
        if gap > SYSTEM_GAP:
            raise Declined(f"the rows lie more than {SYSTEM_GAP} steps apart")
        if any(e.singular(indices[0] - e.order, indices[-1] + stride) is not None for e in equations):
            raise Declined("a recurrence is singular among these rows")
        classes = []
        for i in range(period):
            start, skipped = divmod(i * indices.step, stride)
            places = range(start, start + gap * len(indices[i::period]), gap)
            classes.append(_grouped(_columns(first, second, skipped, stride), places))
        return classes

    def _merged(
        self, cells: Callable[[_Multiples, range], Iterator[Made]], zero: Made
    ) -> Iterator[dict[str, Made]]:
        classes = [one.rows(cells, zero) for one in self._classes]
        return islice(map(next, cycle(classes)), self._count)

    def terms(self) -> Iterator[Value]:
        if not self._classes:
            return map(variance, *(moment.values() for moment in self._moments))
        return map(trusted, self._merged(_Multiples.values, mpq(0)))

    def spelled(self) -> Iterator[Spelled]:
        """Return ``spelled`` of each term. Each group is made on a thread of its own."""
        if not self._classes:
            return map(spelled, self.terms())
        return self._merged(_Multiples.texts, "0")
