"""The formal solutions of a recurrence at infinity, after Birkhoff and Trjitzinsky, in exact arithmetic.

Each is ``n!^g rho^n exp(sum(q_e n^e)) u(n)`` with 0 < e < 1, where u is n^alpha times a series in n^(-1/s)
and log(n). Dividing by the first factors leaves ``sum(b_i(n) u(n+i)) = 0``, which by Taylor's formula is
the equation ``sum(M_j(n) u^(j)(n)) = 0`` with the moments ``M_j = sum(b_i i^j / j!)``. Its Newton
polygon gives the next q_e, and at last Frobenius's method gives u.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from math import factorial, lcm
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz_poly

from propp.errors import LimitError
from propp.holonomic.asymptotics.number_field import ONE, RATIONALS, ZERO, NumberField, Root, X

MAX_RAMIFICATION = 8
Elements = list[fmpq_poly]


class ExponentialPart(NamedTuple):
    """This is ``n!^factorial * rate^n * exp(sum(q * n^e))``, over the pairs (e, q) of ``exponent``."""

    field: NumberField
    factorial: fmpq
    rate: fmpq_poly
    exponent: tuple[tuple[fmpq, fmpq_poly], ...] = ()

    @property
    def ramification(self) -> int:
        """The series is in n^(-1/s), and this is s."""
        return lcm(int(self.factorial.q), *(int(e.q) for e, _ in self.exponent))

    def lifted(self, root: Root) -> "ExponentialPart":
        exponent = tuple((e, root.lifted(q)) for e, q in self.exponent)
        return ExponentialPart(root.field, self.factorial, root.lifted(self.rate), exponent)


class FormalSolution(NamedTuple):
    """This is ``part * sum(series[m][j] * n^(power - m/s) * log(n)^j / j!)``, for each conjugate."""

    part: ExponentialPart
    power: fmpq_poly
    series: list[Elements]


def _edges(points: Mapping[int, tuple[fmpq, fmpq_poly]]) -> Iterator[tuple[fmpq, Elements]]:
    """Yield the rising slopes and the polynomials of a Newton polygon, from valuations and first terms."""
    right = max(points)
    while right > min(points):
        slopes = {j: (v - points[right][0]) / (right - j) for j, (v, _) in points.items() if j < right}
        least = min(slopes.values())
        edge = [*(j for j, slope in slopes.items() if slope == least), right]
        yield least, [points[j][1] if j in edge else ZERO for j in range(min(edge), right + 1)]
        right = min(edge)


def _quotient(part: ExponentialPart, shift: int, length: int) -> Elements:
    """Return the series of ``part(n + shift) / (part(n) * n^(g * shift))``."""
    s, modulus, logarithm = part.ramification, part.field.modulus, [ZERO] * length
    for k in range(1, (length - 1) // s + 1):
        logarithm[k * s] = -ONE * part.factorial * sum((-i) ** k for i in range(1, shift + 1)) / k
    for e, q in part.exponent:
        for k, place in enumerate(range(int((s - e * s).p), length, s)):
            q = q * ((e - k) * shift / (k + 1))
            logarithm[place] = logarithm[place] + q
    slopes = [(k, c * k) for k, c in enumerate(logarithm) if c]
    series = [part.rate**shift % modulus]
    for m in range(1, length):
        series.append(sum((c * series[m - k] for k, c in slopes if k <= m), ZERO) % modulus / m)
    return series


def _moments(operator: Sequence[fmpz_poly], part: ExponentialPart, depth: int) -> list[Elements]:
    """Return the series of M_0, ..., M_depth, each as far as n^-depth."""
    s = part.ramification
    length = s * depth + 1
    degrees = {i: c.degree() + part.factorial * i for i, c in enumerate(operator) if c}
    moments = [[ZERO] * length for _ in range(depth + 1)]
    for i, degree in degrees.items():
        places = range(int(((max(degrees.values()) - degree) * s).p), length, s)
        terms = list(zip(places, reversed(operator[i].coeffs()), strict=False))
        quotient = _quotient(part, i, length)
        series = [sum((quotient[m - k] * c for k, c in terms if k <= m), ZERO) for m in range(length)]
        for j, moment in enumerate(moments):
            weight = fmpq(i**j, factorial(j))
            moment[:] = [a + b * weight for a, b in zip(moment, series, strict=True)]
    return moments


def _indicial(rows: list[Elements]) -> Elements:
    """Return the polynomial whose roots are the powers alpha."""
    poly, falling = [ZERO] * len(rows), ONE
    for j, row in enumerate(rows):
        poly = [c + row[0] * falling[i] for i, c in enumerate(poly)]
        falling = falling * (X - j)
    while not poly[-1]:
        poly.pop()
    return poly


def _frobenius(rows: list[Elements], part: ExponentialPart, power: fmpq_poly, logs: int) -> list[Elements]:
    """Solve ``sum(rows[j] * n^j * u^(j)) = 0`` for the u that starts with n^power log(n)^logs / logs!."""
    field, indicial = part.field, _indicial(rows)
    series: list[Elements] = []
    residual: list[Elements] = [[] for _ in rows[0]]
    for m, rest in enumerate(residual):
        beta = power - fmpq(m, part.ramification)
        term = [] if m else [ZERO] * logs + [ONE]
        if any(rest := [c % field.modulus for c in rest]):
            taylor = field.taylor(indicial, beta)
            zeros = next(i for i, c in enumerate(taylor) if c)
            term, inverse = [ZERO] * (len(rest) + zeros), field.inverse(taylor[zeros])
            for a in reversed(range(len(rest))):
                known = sum((c * x for c, x in zip(taylor, term[a:], strict=False)), rest[a])
                term[a + zeros] = -known * inverse % field.modulus
            while not term[-1]:
                term.pop()
        series.append(term)
        for j, row in enumerate(rows if term else ()):
            for k, c in enumerate(row[1 : len(row) - m], m + 1):
                if c:
                    residual[k] = [x + c * y for x, y in zip_longest(residual[k], term, fillvalue=ZERO)]
            pairs = zip_longest(term, term[1:], fillvalue=ZERO)
            term = [((beta - j) * x + y) % field.modulus for x, y in pairs]
    return series


def _solutions(
    operator: Sequence[fmpz_poly], part: ExponentialPart, count: int, reach: int, depth: int
) -> Iterator[FormalSolution]:
    """Yield the ``count`` solutions that start with this part. Its rate has the multiplicity ``reach``."""
    if (s := part.ramification) > MAX_RAMIFICATION:
        raise LimitError(f"the series is in n^(1/{s}), and the limit is n^(1/{MAX_RAMIFICATION})")
    points = {
        j: next((fmpq(m, s), c) for m, c in enumerate(moment) if c)
        for j, moment in enumerate(_moments(operator, part, reach)[: count + 1])
        if any(moment)
    }
    for slope, poly in _edges(points):
        if slope >= 1:
            break
        count -= len(poly) - 1
        for root, times in part.field.roots(poly):
            longer = part.lifted(root)
            longer = longer._replace(exponent=(*longer.exponent, (1 - slope, root.value / (1 - slope))))
            yield from _solutions(operator, longer, times, reach, depth)
    if not count:
        return
    level = int(((points[count][0] + count) * s).p)
    rows = [
        ([ZERO] * (j * s) + moment)[level : level + depth * s + 1]
        for j, moment in enumerate(_moments(operator, part, reach + depth))
    ]
    for root, times in part.field.roots(_indicial(rows)):
        lifted, over = part.lifted(root), [[root.lifted(c) for c in row] for row in rows]
        for logs in range(times):
            yield FormalSolution(lifted, root.value, _frobenius(over, lifted, root.value, logs))


def formal_solutions(operator: Sequence[fmpz_poly], depth: int) -> Iterator[FormalSolution]:
    """Yield a basis for ``sum(operator[i](n) a(n+i)) = 0``, with each series as far as n^-depth."""
    points = {i: (fmpq(-c.degree()), ONE * c[c.degree()]) for i, c in enumerate(operator) if c}
    for slope, poly in _edges(points):
        for root, times in RATIONALS.roots(poly):
            part = ExponentialPart(root.field, -slope, root.value)
            yield from _solutions(operator, part, times, times, depth)
