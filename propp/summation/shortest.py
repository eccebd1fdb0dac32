"""A shorter recurrence inside a certified one: guessed from exact terms, to be proved by the verifier.

The guess is ``sum(a_i(n) S(n+i)) = sum(b_j(n) h_j(n))`` with polynomials a and b, where the h_j are 1 and the
hypergeometric terms of the certified right side. One of least order is a right factor of the certified one.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations_with_replacement
from math import prod
from operator import mul
from random import Random
from typing import Any

from flint import fmpq, fmpz, fmpz_mpoly, nmod

from propp.base.numbers import to_fmpq
from propp.base.stages import doing
from propp.errors import UndefinedError
from propp.formula.exact import evaluator
from propp.formula.tree import Expr, variables
from propp.hyperterm.term import Term
from propp.ore.operator import Operator
from propp.ore.stepping import KeptSolution
from propp.plan.budget import charge
from propp.plan.work import CALL, multiplication
from propp.poly import reconstruct
from propp.poly.ratfun import NAMES, RING, SLOTS, UNIT, N, RatFun, common_factor, univariate

MAX_UNKNOWNS = 400
MAX_DEGREE_IN_PARAMETERS = 40
MAX_MONOMIALS = 220  # in the parameters
MAX_WORK = 400_000  # entries of all the systems that are solved for one guess with parameters
MAX_BITS = 20_000  # of an initial value
_PROBE = dict(zip(SLOTS, (9973, 130003, 1700021, 19000013, 230000003, 2900000053), strict=True))
_WEIGHT_PRIME = 9973
_SPARE = 8


@dataclass(frozen=True)
class Certified:
    """It is proved that ``operator S = sum(right)`` for ``n >= first``, and there are enough values to go on.

    The ``initial`` values begin at the index ``start``, and each holds the coefficient of each constant.
    """

    operator: Operator[fmpz_mpoly]
    right: Sequence[Term]
    right_expr: Expr
    first: int
    start: int
    initial: Sequence[Mapping[str, RatFun]]


@dataclass(frozen=True)
class Shorter:
    """It is guessed that ``operator S = sum(right)``. The certified operator is ``quotient * operator``."""

    operator: Operator[fmpz_mpoly]
    right: list[Term]
    first: int
    quotient: Operator[RatFun]


def _number(x: RatFun, at: Mapping[str, int]) -> fmpq:
    return prod((fmpq(f(0, 0, *at.values())) ** e for f, e in x.powers()), start=x.unit)


class _Specialization:
    """This gives each constant's coefficient in S, and each h_j, at whole values of the parameters.

    ``cast`` may take the numbers modulo a prime.
    """

    def __init__(
        self,
        known: Certified,
        shapes: Sequence[Term],
        at: Mapping[str, int],
        cast: Callable[[fmpq], Any] = fmpq,
    ) -> None:
        self.at, self.cast, self.order = at, cast, known.operator.order
        self.shapes, right = [evaluator(s.expr()) for s in shapes], evaluator(known.right_expr)
        self.base = known.start + max(0, len(known.initial) - self.order)
        point = dict[str | int, int | fmpz](at.items())
        weights = cache(Operator(univariate(c.subs(point), 1) for c in known.operator.coefficients).at)

        def forced(name: str, n: int) -> Any:
            return cast(to_fmpq(right({"n": n, **at})) if name == "1" else fmpq(0))

        self.columns = {
            name: KeptSolution(
                weights,
                self.order,
                known.start,
                (cast(_number(value.get(name, RatFun(0)), at)) for value in known.initial),
                partial(forced, name),
            )
            for name in sorted({"1", *(name for value in known.initial for name in value)})
        }

    def window(self, n: int, order: int) -> list[list[Any]]:
        """Return for each column S(n), ..., S(n + order), and then each -h_j(n) if it is the rational one."""
        bits = x.height_bits() if isinstance(x := self.columns["1"][n], fmpq) else 0
        charge(len(self.columns) * (self.order + len(self.shapes)) * (3 * CALL + 10 * multiplication(bits)))
        forcing = [self.cast(-to_fmpq(shape({"n": n, **self.at}))) for shape in self.shapes]
        return [
            [column[n + i] for i in range(order + 1)] + [h * int(name == "1") for h in forcing]
            for name, column in self.columns.items()
        ]

    def rows(self, order: int, degree: int) -> Iterator[tuple[int, list[Any]]]:
        """Yield one equation for each n: a mixture of the columns, so that all must obey it.

        The weights follow no polynomial in n, for a guess could absorb one.
        """
        for n in range(self.base, self.base + (order + 1 + len(self.shapes)) * (degree + 1) + _SPARE):
            weights = [pow(n + 2, 1000 * j, _WEIGHT_PRIME) + 1 for j in range(len(self.columns))]
            yield n, [sum(map(mul, weights, x)) for x in zip(*self.window(n, order), strict=True)]

    def nullity(self, order: int, degree: int, prime: int) -> int:
        """Return the number of independent guesses, where ``cast`` gives residues modulo the prime."""
        return reconstruct.nullity(
            ((n, list(map(int, x))) for n, x in self.rows(order, degree)), degree, prime
        )

    def solve(self, order: int, degree: int) -> list[fmpq] | None:
        """Return the one exact guess, scaled so that the top coefficient of its leading polynomial is 1."""
        vector = reconstruct.only_fit(self.rows(order, degree), degree) or []
        top = next((x for x in reversed(vector[: (order + 1) * (degree + 1)]) if x), None)
        return [fmpq(x, top) for x in vector] if top else None


def _interpolate(points: Mapping[tuple[int, ...], list[fmpq]], monomials: list[fmpz_mpoly]) -> list[RatFun]:
    """Return combinations of the monomials that are in proportion to the vector at each point."""
    powers = [[f(0, 0, *at) for f in monomials] for at in points]
    return [
        RatFun.of(sum((c * f for c, f in zip(row, monomials, strict=True)), 0 * UNIT))
        for row in reconstruct.reconstruct(powers, list(points.values()))
    ]


def _slots(known: Certified) -> list[str]:
    """Return the parameters that occur."""
    values = (f for value in known.initial for c in value.values() for f, _ in c.powers())
    polys = [f for f in (*known.operator.coefficients, *values) if not f.is_constant()]
    used = variables(known.right_expr).union(*(set(SLOTS) - set(f.unused_gens()) for f in polys))
    return [slot for slot in SLOTS if slot in used]


def _solutions(
    known: Certified, shapes: Sequence[Term], order: int, degree: int
) -> Iterator[tuple[tuple[int, ...], list[fmpq]]]:
    """Yield the guess at scattered points, for as long as the work is within its limit.

    Small values are cheap, but may be special: the range widens when one is.
    """
    slots, random = _slots(known), Random(0)
    size, reach = (order + 1 + len(shapes)) * (degree + 1), 8 if len(slots) == 1 else 1 << 14
    failures = 0
    for tried in range(max(2 * MAX_DEGREE_IN_PARAMETERS, MAX_WORK // (size * (size + _SPARE)))):
        at = _PROBE | {slot: random.randrange(2, (reach << failures) + 4 * tried) for slot in slots}
        try:
            vector = _Specialization(known, shapes, at).solve(order, degree)
        except (ZeroDivisionError, UndefinedError):
            vector = None
        if vector:
            yield tuple(at.values()), vector
        elif (failures := failures + 1) > 2 * _SPARE or not slots:
            return


def _exact_guess(known: Certified, shapes: Sequence[Term], order: int, degree: int) -> list[RatFun] | None:
    letters = [RING.gens()[NAMES.index(slot)] for slot in _slots(known)]
    solutions = _solutions(known, shapes, order, degree)
    if not letters:
        return next(([RatFun(x) for x in vector] for _, vector in solutions), None)
    # Where the top coefficient vanishes a vector is scaled by another, so points are kept apart by that.
    groups: dict[int, dict[tuple[int, ...], list[fmpq]]] = {}
    monomials, total = [UNIT], 0
    for at, vector in solutions:
        points = groups.setdefault(max(i for i in range((order + 1) * (degree + 1)) if vector[i]), {})
        points[at] = vector
        if len(points) < 2 * len(monomials) + 2:
            continue
        if polys := _interpolate(points, monomials):
            return polys
        total += 1
        monomials += [prod(some, start=UNIT) for some in combinations_with_replacement(letters, total)]
        if total >= MAX_DEGREE_IN_PARAMETERS or len(monomials) > MAX_MONOMIALS:
            break
    return None


@doing("looking for a shorter recurrence")
def shorter(known: Certified) -> Shorter | None:
    """Return the guess of least order, if that is below the certified order and its degrees are modest."""
    order = known.operator.order
    if order == 0 or any(c.unit.height_bits() > MAX_BITS for value in known.initial for c in value.values()):
        return None
    shapes = [Term(RatFun(1)), *(term.skeleton() for term in known.right if not term.is_rational())]
    wanted = max(int(c.degrees()[1]) for c in known.operator.coefficients) + 2 * order + 4

    def bound(order: int) -> int:
        return min(wanted, MAX_UNKNOWNS // (order + 1 + len(shapes)) - 1)

    def least(prime: int) -> tuple[int, int]:
        """Return the least order with a guess, and the number of guesses there."""
        terms = _Specialization(known, shapes, _PROBE, lambda x: nmod(x.p, prime) / nmod(x.q, prime))
        lowest, guesses = order, 0
        while lowest and (lower := terms.nullity(lowest - 1, bound(lowest - 1), prime)):
            lowest, guesses = lowest - 1, lower
        return lowest, guesses

    nullity = 0
    for prime in reconstruct.PRIMES:
        with suppress(ZeroDivisionError):  # the prime divides a denominator
            order, nullity = least(prime)
            break
    if not nullity:
        return None
    degree = bound(order) + 1 - nullity
    guess = _exact_guess(known, shapes, order, degree) if degree >= 0 else None
    if guess is None:
        return None
    blocks = [guess[i : i + degree + 1] for i in range(0, len(guess), degree + 1)]
    _, polys = common_factor(
        [RatFun.sum(x * N**e for e, x in enumerate(block)).factored() for block in blocks]
    )
    polys = polys if polys[order].coefficient(0) > 0 else [-f for f in polys]
    operator = Operator(polys[: order + 1])
    _, quotient, remainder = known.operator.over_field().divide(operator.over_field())
    if remainder:
        return None
    terms = _Specialization(known, shapes, _PROBE)
    first = terms.base + len(guess)
    while first > known.start and not any(
        sum(f(0, first - 1, *_PROBE.values()) * x for f, x in zip(polys, window, strict=True))
        for window in terms.window(first - 1, order)
    ):
        first -= 1
    right = [shape.scaled(RatFun.of(f)) for shape, f in zip(shapes, polys[order + 1 :], strict=True) if f]
    return Shorter(operator, right, first, quotient)
