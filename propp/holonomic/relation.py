"""A linear relation between terms of a sequence, from its formula to the kernels' integer polynomials."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

from flint import fmpz_mpoly, fmpz_poly
from gmpy2 import mpq

from propp.base.balls import arb
from propp.base.cached import cached_property
from propp.base.numbers import Rational, precision, quoted
from propp.errors import InputError, LimitError, ProppError, UndefinedError
from propp.formula.balls import ball
from propp.formula.exact import Point, evaluate, evaluator
from propp.formula.integrality import always_whole
from propp.formula.printing import plain
from propp.formula.tree import ZERO, Call, Expr, Var, add, mul, nodes, num, substitute, variables
from propp.hyperterm.germ import germ
from propp.hyperterm.term import Expansion
from propp.ore.formulas import formula_of, short_polynomial
from propp.ore.operator import Operator
from propp.ore.stepping import step
from propp.plan.budget import Once
from propp.plan.kernel_crossovers import CHECKED_BY_FORMULA
from propp.poly.ratfun import PARAMETERS, N, RatFun, common_factor, integer_roots, univariate
from propp.unroll.packed import Forcing, PackedEquation, Polynomial, State, along, dense, whole_roots
from propp.unroll.residuals import residuals

MAX_ORDER = 2000
_STRETCH = 512  # terms that are checked at once


def _dense(poly: fmpz_mpoly) -> Polynomial:
    return dense(univariate(poly, 1))


def needs_values(parameters: Sequence[str]) -> InputError:
    first, *others = parameters
    return InputError(
        f"this recurrence holds for every {', '.join(parameters)}, so it has no numbers as terms: "
        f"give {'each of them' if others else first} a value"
    )


def _function(expr: Expr, slots: Mapping[str, RatFun]) -> tuple[RatFun, list[fmpz_mpoly]]:
    """Return a coefficient as a rational function, and the polynomials that its formula divides by."""
    expansion = Expansion(slots)
    terms = expansion.terms(expr)
    if not all(term.is_rational() for term in terms):
        raise InputError(f"the coefficient {quoted(plain(expr))} is not a rational function of n")
    return RatFun.sum(term.rational for term in terms), expansion.hazards


def _formula(coefficient: Expr | Polynomial) -> Expr:
    return formula_of(coefficient) if isinstance(coefficient, tuple) else coefficient


def _polynomials(coefficients: Mapping[int, Expr | Polynomial]) -> dict[int, Polynomial] | None:
    """Return the coefficients that are not zero, if all are short polynomials with whole coefficients."""
    found = {}
    for j, c in coefficients.items():
        if not isinstance(c, tuple):
            if (poly := short_polynomial(c, "n")) is None:
                return None
            c = dense(poly)
        if c:
            found[j] = c
    return found


def _are_coprime(polys: Iterable[Polynomial]) -> bool:
    common = fmpz_poly()
    return any((common := common.gcd(along(poly))).is_one() for poly in polys)


class _Packing(NamedTuple):
    """A packing has no denominators. ``shapes`` has a formula for each h of the equation's right side."""

    equation: PackedEquation
    shapes: list[Expr]
    settled: int | None
    singular: list[int]


class Doubt(NamedTuple):
    """Square brackets were read as grouping. If they mean floor, that agrees only while they are whole."""

    parts: Mapping[int | None, Expr]
    """The brackets hold this coefficient of each a(n+j), and under None the rest."""
    readings: str


class Relation:
    """A relation says ``sum(coefficients[j] * a(n+j)) = right``, from ``n = first`` on if that is given.

    Methods take the index m = n + ``low`` of the lowest term. No common factor is cancelled: where one
    vanishes, the relation does not determine the next term. So the formulas are kept as they were written,
    beside the ``operator``, which is their value in m, with any parameters in alphabetical order.
    A coefficient may be given as a short polynomial in place of its formula.
    """

    def __init__(
        self,
        coefficients: Mapping[int, Expr | Polynomial],
        right: Expr = ZERO,
        first: int | None = None,
        names: tuple[str, str] = ("a", "n"),
        doubts: Sequence[Doubt] = (),
    ) -> None:
        self._written = coefficients
        self._polynomials = _polynomials(coefficients)
        self._shifts = list(self._functions if self._polynomials is None else self._polynomials)
        if not self._shifts:
            raise InputError(f"the recurrence has no term such as {names[0]}({names[1]}) in it")
        self.right, self.first, self.names, self.doubts = right, first, names, doubts
        self.low = min(self._shifts)
        self.order = max(self._shifts) - self.low
        if self.order > MAX_ORDER:
            raise LimitError(f"the recurrence has order {self.order}, and the limit is {MAX_ORDER}")
        self._packing = Once(self._pack)

    @cached_property
    def coefficients(self) -> dict[int, Expr]:
        """These are the formulas of the coefficients that are not zero."""
        return {j: _formula(self._written[j]) for j in self._shifts}

    @cached_property
    def _functions(self) -> dict[int, tuple[RatFun, list[fmpz_mpoly]]]:
        formulas = {j: _formula(c) for j, c in self._written.items()}
        letters = ["n", *sorted(variables(add(*formulas.values())) - {"n"})]
        slots = dict(zip(letters, map(RatFun.of, (N, *PARAMETERS)), strict=False))
        return {j: found for j, c in formulas.items() if (found := _function(c, slots))[0]}

    @cached_property
    def operator(self) -> Operator[RatFun]:
        """The operator is the left side, in m."""
        functions, span = self._functions, range(self.low, self.low + self.order + 1)
        return Operator(functions[j][0] if j in functions else RatFun(0) for j in span).shifted(-self.low)

    def __reduce__(self) -> tuple[object, ...]:
        return Relation, (self.coefficients, self.right, self.first, self.names, self.doubts)

    def sides(self) -> tuple[Expr, Expr]:
        """Return the two sides, in the reader's names."""
        letter, index = self.names
        terms = sorted(self.coefficients.items(), reverse=True)
        left = add(*(mul(c, Call(letter, (add(Var("n"), num(j)),))) for j, c in terms))
        return substitute(left, {"n": Var(index)}), substitute(self.right, {"n": Var(index)})

    def _pack(self) -> _Packing:
        """Pack the relation. Without a right side or a common factor, polynomials need no algebra."""
        if self._polynomials and self.right == ZERO:
            polys = [self._polynomials.get(self.low + i, ()) for i in range(self.order + 1)]
            if _are_coprime(polys):
                equation = PackedEquation(tuple(polys)).moved(-self.low)
                return _Packing(equation, [], None, sorted(whole_roots(equation.coefficients[-1])))
        return self._pack_functions()

    def _pack_functions(self) -> _Packing:
        if parameters := variables(add(self.right, *self.coefficients.values())) - {"n"}:
            raise needs_values(sorted(parameters))
        hazards, values = [f for f, _ in self.operator.leading.powers()], {"n": RatFun.of(N - self.low)}
        if any(isinstance(node, Call) for node in nodes(self.right)):
            eventually = germ(self.right, values)
            terms, settled = eventually.terms, eventually.start
        else:
            expansion = Expansion(values)
            terms, settled = expansion.terms(self.right), None
            hazards += expansion.hazards
        common, polys = common_factor([*self.operator.coefficients, *(term.rational for term in terms)])
        singular = {root for f in (*hazards, *common.poles()) for root in integer_roots(f, 1)}
        divisors = (f for _, divisors in self._functions.values() for f in divisors)
        singular |= {root + self.low for f in divisors for root in integer_roots(f, 1)}
        ratios = [term.skeleton().quotient(n=1) for term in terms]
        forcing = (
            Forcing(_dense(weight), _dense(ratio.numerator()), _dense(ratio.denominator()))
            for weight, ratio in zip(polys[self.order + 1 :], ratios, strict=True)
        )
        equation = PackedEquation(tuple(map(_dense, polys[: self.order + 1])), tuple(forcing))
        shapes = [term.skeleton().expr() for term in terms]
        return _Packing(
            equation, shapes, settled, sorted(m for m in singular if settled is None or m >= settled)
        )

    @property
    def equation(self) -> PackedEquation:
        """The equation is the kernels' form. It holds from ``settled`` on, except at the ``singular`` m."""
        return self._packing().equation

    @property
    def settled(self) -> int | None:
        return self._packing().settled

    @property
    def singular(self) -> list[int]:
        return self._packing().singular

    def state(self, m: int, window: Sequence[mpq]) -> State:
        return State(m, tuple(window), tuple([evaluate(h, {"n": m}) for h in self._packing().shapes]))

    def forcing_balls(self, m: int, bits: int) -> list[arb]:
        with precision(bits):
            return [ball(shape, {"n": m}, bits) for shape in self._packing().shapes]

    def residual(self, m: int, terms: Sequence[Rational | int]) -> mpq | None:
        """Return the left side minus the right for a(m), ..., a(m + order), or None if that is undefined."""
        at = {"n": m - self.low}
        try:
            return sum(c(at) * terms[i] for i, c in self._evaluators[0]) - self._evaluators[1](at)
        except UndefinedError:
            return None

    @cached_property
    def _evaluators(self) -> tuple[list[tuple[int, Callable[[Point], mpq]]], Callable[[Point], mpq]]:
        shifts = sorted(self.coefficients)
        return [(j - self.low, evaluator(self.coefficients[j])) for j in shifts], evaluator(self.right)

    def following(self, m: int, window: Sequence[mpq], *, forced: bool = True) -> mpq | None:
        """Return a(m + order) straight from the formulas, or None where they do not determine it.

        The right side counts as zero unless it is ``forced``.
        """
        (formulas, right), at = self._evaluators, {"n": m - self.low}
        try:
            weights = [c(at) for _, c in formulas]
            return step(weights, (window[i] for i, _ in formulas[:-1]), right(at) if forced else mpq(0))
        except (UndefinedError, ZeroDivisionError):
            return None

    def name(self, index: int) -> str:
        return f"{self.names[0]}({index})"

    def at(self, index: int) -> str:
        """Return the n of the formula at which it gives the term with this index."""
        return f"{self.names[1]} = {index - self.order - self.low}"

    def places(self, indices: Sequence[int]) -> str:
        more = f" and {len(indices) - 5} more" if len(indices) > 5 else ""
        return ", ".join(f"{self.at(i)} (for {self.name(i)})" for i in indices[:5]) + more

    def first_given(self, offset: int) -> int:
        """Return the first index whose term the formula gives, in a sequence that starts at ``offset``."""
        return self.order + (offset if self.first is None else max(offset, self.first + self.low))

    def settle_doubts(self, offset: int, terms: Iterable[Rational | int]) -> None:
        """Refuse square brackets that are not whole, wherever they give one of these consecutive terms."""
        window: deque[Rational | int] = deque(maxlen=self.order + 1)
        doubts = [({j: evaluator(c) for j, c in d.parts.items()}, d.readings) for d in self.doubts]
        for index, term in enumerate(terms if doubts else (), offset):
            window.append(term)
            at = {"n": index - self.order - self.low}
            for parts, readings in doubts if index >= self.first_given(offset) else ():
                if any(j is not None and not 0 <= j - self.low <= self.order for j in parts):
                    raise InputError(readings)
                with suppress(UndefinedError):
                    value = sum(c(at) * (1 if j is None else window[j - self.low]) for j, c in parts.items())
                    if value.denominator != 1:
                        raise InputError(f"{readings}. The two differ at {self.at(index)}")

    def keeps_whole(self) -> bool:
        """Tell whether it is plain that whole terms make whole brackets and a whole next term."""
        parts = [self.right, *self.coefficients.values(), *(c for d in self.doubts for c in d.parts.values())]
        return self.operator.leading in (1, -1) and all(map(always_whole, parts))

    def _fails(self, span: range, terms: Sequence[Rational | int]) -> Sequence[bool | None]:
        """Tell for each m whether the terms break the relation, or give None where it is undefined."""
        if len(span) > CHECKED_BY_FORMULA:
            with suppress(ProppError, ZeroDivisionError):
                settled = self.settled is None or self.settled <= span.start
                if settled and not any(m in span for m in self.singular):
                    shapes = [evaluate(shape, {"n": span.start}) for shape in self._packing().shapes]
                    if all(shapes):
                        return residuals(self.equation, span.start, shapes, terms)
        found = (self.residual(m, terms[i : i + self.order + 1]) for i, m in enumerate(span))
        return [None if x is None else bool(x) for x in found]

    def contradictions(self, offset: int, terms: Sequence[Rational | int]) -> tuple[list[int], int]:
        """Return the indices of the consecutive terms that break the relation, and how many were tried."""
        self.settle_doubts(offset, terms)
        wrong: list[int] = []
        order, end, tried = self.order, offset + len(terms), 0
        for first in range(self.first_given(offset), end, _STRETCH):
            stop = min(first + _STRETCH, end)
            fails = self._fails(
                range(first - order, stop - order), terms[first - order - offset : stop - offset]
            )
            wrong += compress(range(first, stop), fails)
            tried += len(fails) - fails.count(None)
        return wrong, tried
