"""A far term with constant coefficients, from a power of x modulo the characteristic polynomial (Fiduccia).

If P annihilates a, and x^n = sum(r[i] x^i) modulo P, then a(n + j) = sum(r[i] a(i + j)). A right side of
polynomials times powers adds factors to P. Fractions are scaled away, and put back at the end.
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
_COPIES = 12  # for each coefficient of a polynomial: its square, and FLINT's scratch
_TRANSIENT_BITS = 128  # for each root: what a power of x may gain with no exponential growth


class _Scaled(NamedTuple):
    """Term n is ``b(n) / (denominator * scale^n)``, with whole b(n).

    ``numerator / modulus`` is the sum of all b(n) / x^(n+1). The modulus is monic, and of the least degree.
    """

    numerator: fmpz_poly
    modulus: fmpz_poly
    denominator: mpz
    scale: mpz

    def first(self, count: int) -> fmpz_poly:
        """Return so many of the b(n), with b(0) as the coefficient of x^(count - 1)."""
        return self.numerator.left_shift(count) // self.modulus

    def term(self, b: fmpz, n: int) -> mpq:
        """Return term n. A gcd with a short power of the scale mostly finds all that cancels."""
        top = mpz(int(b))
        if not top or self.scale == 1:
            return mpq(top, self.denominator)
        common, k = gcd(top, self.denominator), 0
        while k < n:
            k, before = min(4 * k + 1, n), common
            if (common := gcd(top, self.denominator * self.scale**k)) == before:
                break
        return coprime_fraction(top // common, self.denominator * self.scale**n // common)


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


def _homogeneous(equation: PackedEquation, state: State) -> tuple[list[int], list[mpq]]:
    """Return a polynomial that annihilates the terms, and as many first terms as its degree."""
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
    return list(map(int, annihilator.coeffs())), terms


def _numerator(modulus: fmpz_poly, terms: list[mpq]) -> tuple[fmpz_poly, mpz]:
    """Return U and D, such that ``U / (D modulus)`` expands in powers of 1/x with these first terms."""
    denominator = reduce(lcm, (x.denominator for x in terms), mpz(1))
    whole = fmpz_poly([int(x.numerator * (denominator // x.denominator)) for x in reversed(terms)])
    return (whole * modulus).right_shift(len(terms)), denominator


def _least(annihilator: list[int], terms: list[mpq]) -> list[int]:
    """Divide an annihilator by the roots that these first terms do not use."""
    modulus = fmpz_poly(annihilator)
    numerator, _ = _numerator(modulus, terms)
    # Long terms make the gcd over Z slow, and one prime nearly always shows that it is 1.
    if annihilator[-1] % _PRIME and not nmod_poly(numerator, _PRIME).gcd(nmod_poly(modulus, _PRIME)).degree():
        return annihilator
    return list(map(int, (modulus // modulus.gcd(numerator)).coeffs()))


def _scaled(equation: PackedEquation, state: State) -> _Scaled:
    annihilator, terms = _homogeneous(equation, state)
    lead, *lower = reversed(_least(annihilator, terms))
    scale = mpz(1)
    for k, c in enumerate(lower, 1):
        scale *= mpq(c * scale**k, lead).denominator
    modulus = fmpz_poly([int(c * scale**k // lead) for k, c in enumerate([lead, *lower])][::-1])
    numerator, denominator = _numerator(modulus, [x * scale**k for k, x in enumerate(terms[: len(lower)])])
    return _Scaled(numerator, modulus, denominator, scale)


def _power(modulus: fmpz_poly, n: int) -> fmpz_poly:
    """Return x^n modulo a monic polynomial. The growth so far foretells a power that would not fit."""
    power, degree = fmpz_poly(1), modulus.degree()
    for place in reversed(range(n.bit_length())):
        power = (power * power).left_shift(n >> place & 1) % modulus
        if (grown := power.height_bits() - degree * (_TRANSIENT_BITS + modulus.height_bits())) > 0:
            require_room(grown << place, _COPIES * degree)
    return power


def _shifted(sequence: _Scaled, power: fmpz_poly, shifts: range) -> list[fmpz]:
    """Return b(n + j) for each shift j, from x^n."""
    length = sequence.modulus.degree() + shifts[-1]
    product = power * sequence.first(length)
    return [product[length - 1 - j] for j in shifts]


def _quadratic_form(sequence: _Scaled, power: fmpz_poly, shift: int) -> fmpz:
    """Return b(2 n + shift) from x^n. It is the sum of all ``power[i] * power[j] * b(i + j + shift)``."""
    degree = sequence.modulus.degree()
    if degree == 2:  # completing the square turns two products into two squares, which are quicker
        first = sequence.first(3 + shift)
        x, y, a, b, c = power[0], power[1], first[2], first[1], first[0]
        if not a:
            return y * (2 * b * x + c * y)
        return ((a * x + b * y) ** 2 + (a * c - b * b) * y**2) // a
    middle = _shifted(sequence, power, range(shift, shift + degree))
    return sum((power[i] * term for i, term in enumerate(middle)), fmpz(0))


def _terms(sequence: _Scaled, start: int, count: int) -> list[mpq]:
    """Return so many terms from an index on."""
    modulus, degree = sequence.modulus, sequence.modulus.degree()
    if not degree:
        return [mpq(0)] * count
    require_room((start + count) * math.log2(int(sequence.scale)), _COPIES + count)

    if count > 1:
        found = _shifted(sequence, _power(modulus, start), range(count))
    else:  # the last squaring, which is half of all work, shrinks to a quadratic form
        found = [_quadratic_form(sequence, _power(modulus, start // 2), start % 2)]
    return [sequence.term(b, n) for n, b in enumerate(found, start)]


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
        window = _terms(_scaled(equation, state), steps + equation.order - count, count) if count else []
        return State(state.index + steps, tuple(window), forcing)

    return list(map(moved, states))
