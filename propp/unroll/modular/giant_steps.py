"""Jump n steps modulo m in about the square root of n operations, by baby steps and giant steps.

Let Q_k(x) be the product of the k step matrices from k x on. Its entries are polynomials of degree k d in x,
where d is the degree of a step, and Q_2k(x) = Q_k(2x + 1) Q_k(2x). The giant steps are Q_k(0), Q_k(1), ...

Bostan, Gaudry and Schost keep Q_k as its values at 0, ..., k d, and find later values with one product of
polynomials. That divides by the integers up to the last point. Where those are no units, Q_k is kept as
polynomials and evaluated by a tree of remainders, as the Chudnovskys did.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, repeat
from math import isqrt, log2
from operator import add, mod, mul
from typing import Any

from flint import fmpz, fmpz_mod_poly_ctx, fmpz_poly
from gmpy2 import mpz

from propp.base.machine import require
from propp.errors import Declined
from propp.plan.modular_counts import JUMP_CALLS, REMAINDER_TREE
from propp.plan.work import CALL, multiplication, words
from propp.unroll.modular.precision import ResidueVector, known_primes, power
from propp.unroll.modular.steps import stepped
from propp.unroll.packed import PackedEquation, along
from propp.unroll.size import step_matrix

_POINT_COPIES = 12  # numbers for each point beside the matrix: factorials, and a product with its scratch

Sparse = dict[tuple[int, int], Any]
"""A matrix is its entries that may be non-zero. The divisor is one more entry, at the end of the diagonal."""


def _matrix(equation: PackedEquation, origin: int) -> Sparse:
    step, order = step_matrix(equation, origin), equation.order
    width = order + len(equation.forcing)
    entries = {(i, i + 1): step[-1] for i in range(order - 1)}
    entries |= {(order - 1, i): step[i] for i in range(width)}
    entries |= {(i, i): poly for i, poly in enumerate(step[width:], order)}
    return {place: along(poly) for place, poly in entries.items() if poly}


def _product(left: Sparse, right: Sparse, dot: Callable[[list[tuple[Any, Any]]], Any]) -> Sparse:
    pairs: dict[tuple[int, int], list[tuple[Any, Any]]] = {}
    size = max(right)[0] + 1
    for (i, k), entry in left.items():
        for j in range(size):
            if (k, j) in right:
                pairs.setdefault((i, j), []).append((entry, right[k, j]))
    return {place: dot(some) for place, some in pairs.items()}


def _shape(equation: PackedEquation, origin: int, steps: int) -> tuple[int, int]:
    """Return the degree of a step, and the power of two that is the length of a giant step."""
    degree = max(2, *map(len, step_matrix(equation, origin))) - 1
    return degree, 1 << max(isqrt(steps // (2 * degree)).bit_length() - 1, 0)


def giant_steps_work(
    equation: PackedEquation, origin: int, steps: int, bits: float, modulus: mpz, *, shifting: bool
) -> float:
    """Count the work of a jump on entries of this length, or decline it."""
    (degree, length), width = _shape(equation, origin, steps), equation.order + len(equation.forcing)
    points, entries = max(steps // length, 2 * length * degree + 2), width * equation.order + 1
    if shifting and (least := min(known_primes(modulus), default=points)) < points:
        raise Declined(f"shifts of values would divide by {least}")
    require(points * (entries + _POINT_COPIES) * (bits / 4 + 80), f"a jump of {steps} steps")
    values = entries * (points + 4 * length * degree)
    each = CALL + words(2 * bits) * log2(points * bits) ** 2
    products = 2 * width * entries * length * degree * (CALL / 5 + multiplication(bits))
    return JUMP_CALLS * CALL + (values * each + products) * (1 if shifting else REMAINDER_TREE)


class _Shifts:
    """This extends the values of polynomials at 0, 1, 2, ... to further points, by Lagrange's formula."""

    def __init__(self, points: int, modulus: fmpz) -> None:
        def running(factors: Iterable[int], first: fmpz) -> list[fmpz]:
            return list(accumulate(factors, lambda x, y: x * y % modulus, initial=first))

        self.modulus, self.factorials = modulus, running(range(1, points), fmpz(1))
        try:
            last = fmpz(int(power(int(self.factorials[-1]), -1, int(modulus))))
        except ValueError:
            raise Declined("shifts of values would divide by a prime of the modulus") from None
        self.inverses = running(range(points - 1, 0, -1), last)[::-1]
        self.reciprocals = fmpz_poly([0, *self.times(self.inverses[1:], self.factorials)])

    def times(self, xs: Iterable[fmpz], ys: Iterable[fmpz]) -> list[fmpz]:
        return list(map(mod, map(mul, xs, ys), repeat(self.modulus)))

    def dot(self, pairs: list[tuple[list[fmpz], list[fmpz]]]) -> list[fmpz]:
        total: Iterable[fmpz] = map(mul, *pairs[0])
        for pair in pairs[1:]:
            total = list(map(add, total, map(mul, *pair)))
        return list(map(mod, total, repeat(self.modulus)))

    def extended(self, matrix: Sparse, degree: int, points: int) -> Sparse:
        """Return so many values of each entry f, from those at 0, ..., D, where D is the degree.

        f(x) = x! / (x - D - 1)! * sum((-1)^(D - i) f(i) / (i! (D - i)! (x - i)))
        """
        weights = self.times(self.inverses[: degree + 1], self.inverses[degree::-1])
        weights[degree - 1 :: -2] = [-x for x in weights[degree - 1 :: -2]]
        falling = self.times(self.factorials[degree + 1 : points], self.inverses)
        reciprocals = self.reciprocals.truncate(points)

        def entry(values: list[fmpz]) -> list[fmpz]:
            if all(x == values[0] for x in values):
                return values[:1] * points
            sums = fmpz_poly(self.times(values, weights)).mul_low(reciprocals, points).right_shift(degree + 1)
            later = sums.coeffs() + [fmpz(0)] * (len(falling) - sums.length())
            return (values + self.times(later, falling))[:points]

        return {place: entry(values) for place, values in matrix.items()}


def _by_shifts(step: Sparse, degree: int, length: int, count: int, modulus: fmpz) -> Sparse:
    shifts = _Shifts(max(count, 2 * length * degree + 2), modulus)
    matrix = {place: [poly(x) % modulus for x in range(degree + 1)] for place, poly in step.items()}
    for _ in range(length.bit_length() - 1):
        matrix = shifts.extended(matrix, degree, 4 * degree + 2)
        odd, even = ({place: values[start::2] for place, values in matrix.items()} for start in (1, 0))
        matrix, degree = _product(odd, even, shifts.dot), 2 * degree
    return shifts.extended(matrix, degree, count)


def _by_remainders(step: Sparse, degree: int, length: int, count: int, modulus: fmpz) -> Sparse:
    ring: Any = fmpz_mod_poly_ctx(2 * modulus)  # an even modulus spares a long test of primality

    def span(low: int, high: int) -> Sparse:
        if high - low == 1:
            return {place: ring(poly(fmpz_poly([low, length]))) for place, poly in step.items()}
        middle = (low + high) // 2
        return _product(span(middle, high), span(low, middle), lambda pairs: sum(x * y for x, y in pairs))

    def values(poly: Any) -> list[int]:
        parts = (list(range(count)[i : i + length * degree]) for i in range(0, count, length * degree))
        return [int(x) for part in parts for x in poly.multipoint_evaluate(part)]

    return {place: values(poly) for place, poly in span(0, length).items()}


def _applied(matrices: Sparse, entries: Sequence[mpz], modulus: fmpz) -> list[mpz]:
    column, places = [fmpz(int(x)) for x in entries], list(matrices)
    for matrix in zip(*matrices.values(), strict=True):
        sums = [fmpz(0)] * len(column)
        for (i, j), entry in zip(places, matrix, strict=True):
            sums[i] += entry * column[j]
        column = [x % modulus for x in sums]
    return [mpz(int(x)) for x in column]


def by_giant_steps(
    equation: PackedEquation, origin: int, vector: ResidueVector, steps: int, *, shifting: bool
) -> ResidueVector:
    """Return the state after so many steps."""
    (degree, length), modulus = _shape(equation, origin, steps), fmpz(int(vector.precision))
    count, rest = divmod(steps, length)
    giants = (_by_shifts if shifting else _by_remainders)(
        _matrix(equation, origin), degree, length, count, modulus
    )
    *entries, divisor = _applied(giants, [*vector.entries, mpz(1)], modulus)
    return stepped(equation, origin + steps - rest, vector.divided(entries, divisor), rest)
