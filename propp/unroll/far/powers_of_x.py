"""A far term with constant coefficients, from a power of x modulo the characteristic polynomial (Fiduccia).

If P annihilates a, and x^n = sum(r[i] x^i) modulo P, then a(n + j) = sum(r[i] a(i + j)). A right side of
polynomials times powers adds factors to P. Fractions are integers over one denominator, whose primes are
known, so that only short gcds are needed.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from flint import fmpz, fmpz_poly, nmod_poly
from gmpy2 import gcd, lcm, mpq, mpz

from propp.errors import Declined
from propp.plan.kernel_crossovers import JUMP_SETUP
from propp.plan.work import CALL, multiplication
from propp.unroll._splitting import coprime_fraction
from propp.unroll.packed import Forcing, PackedEquation, State, along
from propp.unroll.size import require_room

_PRIME = 2**61 - 1
_COPIES = 20  # for each coefficient of a polynomial: its square, and FLINT's scratch
_TRANSIENT_BITS = 128  # for each root: what a power of x may gain with no exponential growth


class _Series(NamedTuple):
    """The sum of all a(n) / x^(n+1) is ``numerator / (denominator * modulus)``."""

    numerator: fmpz_poly
    modulus: fmpz_poly
    denominator: mpz

    @property
    def lead(self) -> fmpz:
        return self.modulus.leading_coefficient()

    def first(self, count: int) -> tuple[fmpz_poly, mpz]:
        """Return so many terms over one denominator, with a(0) as the coefficient of x^(count - 1)."""
        scale = self.lead**count
        return (self.numerator * scale).left_shift(count) // self.modulus, self.denominator * int(scale)

    def fraction(self, numerator: fmpz, denominator: mpz) -> mpq:
        """Return a fraction in lowest terms. Each prime of its denominator divides ours, or the lead."""
        top, primes = mpz(int(numerator)), self.denominator * int(self.lead)
        while top and (common := gcd(gcd(top, primes), denominator)) > 1:
            top, denominator, primes = top // common, denominator // common, common**2
        return coprime_fraction(top, denominator) if top else mpq(0)


def _ratio(forcing: Forcing) -> mpq:
    return mpq(sum(forcing.up), sum(forcing.down))


def _degree(equation: PackedEquation) -> int:
    """Bound the order of a homogeneous recurrence with constant coefficients for the same terms.

    At order 0 there is no window, and only the forcing values move.
    """
    if equation.order and any(len(poly) > 1 for poly in equation.coefficients):
        raise Declined("the coefficients are not constant")
    if any(len(f.up) > 1 or len(f.down) > 1 for f in equation.forcing):
        raise Declined("the right side is not made of polynomials times powers")
    return equation.order and equation.order + sum(len(f.weight) for f in equation.forcing)


def _homogeneous(equation: PackedEquation, state: State) -> _Series:
    """Return the series of the terms, with a modulus that also annihilates the right side."""
    *weights, lead = coefficients = list(map(sum, equation.coefficients))
    live = [
        (along(f.weight), _ratio(f), h) for f, h in zip(equation.forcing, state.forcing, strict=True) if h
    ]
    annihilator, terms = fmpz_poly(coefficients), list(state.window)
    for weight, ratio, _ in live:
        annihilator *= fmpz_poly([-int(ratio.numerator), int(ratio.denominator)]) ** weight.length()
    for j in range(annihilator.degree() - equation.order):
        right = sum((int(weight(state.index + j)) * ratio**j * h for weight, ratio, h in live), mpq(0))
        terms.append((right - sum(c * x for c, x in zip(weights, terms[j:], strict=True))) / lead)
    return _series(annihilator, terms)


def _series(modulus: fmpz_poly, terms: list[mpq]) -> _Series:
    """Return the series with this modulus and these first terms, one for each root."""
    denominator = reduce(lcm, (x.denominator for x in terms), mpz(1))
    whole = fmpz_poly([int(x.numerator * (denominator // x.denominator)) for x in reversed(terms)])
    modulus //= modulus.content() * (1 if modulus.leading_coefficient() > 0 else -1)
    return _Series((whole * modulus).right_shift(len(terms)), modulus, denominator)


def _least(series: _Series) -> _Series:
    """Cancel the roots that the terms do not use, since powers of x would grow with them."""
    numerator, modulus, denominator = series
    # Long terms make the gcd over Z slow, and one prime nearly always shows that it is 1.
    if series.lead % _PRIME and not nmod_poly(numerator, _PRIME).gcd(nmod_poly(modulus, _PRIME)).degree():
        return series
    common = modulus.gcd(numerator)
    return _Series(numerator // common, modulus // common, denominator)


def _power(series: _Series, n: int) -> tuple[fmpz_poly, mpz]:
    """Return x^n modulo the modulus, over one denominator. Its growth foretells one that would not fit."""
    modulus, degree = series.modulus, series.modulus.degree()
    power, denominator, scale = fmpz_poly(1), fmpz(1), series.lead**degree  # which makes the division exact
    for place in reversed(range(n.bit_length())):
        power = (power * power).left_shift(n >> place & 1)
        if scale == 1:
            power %= modulus
        else:
            power, denominator, common = power * scale % modulus, denominator**2 * scale, scale
            while (common := reduce(fmpz.gcd, power.coeffs(), common.gcd(denominator))) > 1:
                power, denominator = power // common, denominator // common
        bits = max(power.height_bits(), denominator.bit_length())
        if (grown := bits - degree * (_TRANSIENT_BITS + modulus.height_bits())) > 0:
            require_room(grown << place, _COPIES * degree)
    return power, mpz(int(denominator))


def _scalar_products(power: fmpz_poly, first: fmpz_poly, degree: int, count: int) -> list[fmpz]:
    """Return so many terms from n on, given x^n and the first ``degree + count - 1`` terms."""
    product = power * first
    return [product[degree + count - 2 - j] for j in range(count)]


def _quadratic_form(power: fmpz_poly, first: fmpz_poly, degree: int) -> fmpz:
    """Return the term 2 n places after the first of ``2 degree - 1`` terms, given x^n."""
    if degree == 2:  # completing the square turns two products into two squares, which are quicker
        x, y, a, b, c = power[0], power[1], first[2], first[1], first[0]
        if not a:
            return y * (2 * b * x + c * y)
        return ((a * x + b * y) ** 2 + (a * c - b * b) * y**2) // a
    middle = _scalar_products(power, first, degree, degree)
    return sum((power[i] * term for i, term in enumerate(middle)), fmpz(0))


def _terms(series: _Series, start: int, count: int) -> list[mpq]:
    """Return so many terms from an index on."""
    if not (degree := series.modulus.degree()):
        return [mpq(0)] * count
    if count == 1:  # the last squaring, which is half of all work, shrinks to a quadratic form
        (power, below), (first, under) = _power(series, start // 2), series.first(2 * degree - 1 + start % 2)
        form = _quadratic_form(power, first.truncate(2 * degree - 1), degree)
        return [series.fraction(form, below**2 * under)]
    (power, below), (first, under) = _power(series, start), series.first(degree + count - 1)
    return [series.fraction(x, below * under) for x in _scalar_products(power, first, degree, count)]


def work(equation: PackedEquation, origin: int, steps: int, bits: float) -> float:
    """Count the work of ``jump``, for terms that end at this length."""
    degree = _degree(equation)
    require_room(bits, _COPIES)
    setup = JUMP_SETUP + CALL * (10 * degree + (degree - equation.order) * degree // 4)
    squarings = steps.bit_length() * (5 * CALL + 10 * degree**2)
    return setup + squarings + 2 * multiplication(degree * bits)


def jump(equation: PackedEquation, states: Sequence[State], steps: int, keep: int | None) -> list[State]:
    """Move states on by so many steps. ``keep`` cuts each window to its last terms, and drops the forcing."""
    count = equation.order if keep is None else keep

    def forced(forcing: Forcing, h: mpq) -> mpq:
        if not h:
            return h
        ratio = _ratio(forcing)
        height = max(abs(ratio.numerator), ratio.denominator)
        require_room(steps * math.log2(int(height)), _COPIES)
        return h * ratio ** (steps if height > 1 else 2 - steps % 2)

    def moved(state: State) -> State:
        forcing = tuple(map(forced, equation.forcing, state.forcing)) if keep is None else ()
        start = steps + equation.order - count
        window = _terms(_least(_homogeneous(equation, state)), start, count) if count else []
        return State(state.index + steps, tuple(window), forcing)

    return list(map(moved, states))
