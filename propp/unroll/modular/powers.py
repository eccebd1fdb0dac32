"""Jump modulo m with constant coefficients, by a power of x modulo the characteristic polynomial (Fiduccia).

A right side that is a polynomial times powers obeys such a recurrence too, so it only adds factors.
"""

from math import prod
from typing import Any

from flint import fmpz_mod_poly_ctx, fmpz_poly, nmod_poly
from gmpy2 import mpz

from propp.errors import Declined
from propp.plan.modular_counts import JUMP_CALLS
from propp.plan.work import CALL, multiplication
from propp.unroll.modular.precision import ResidueVector, power
from propp.unroll.modular.steps import WORD, single_steps
from propp.unroll.packed import PackedEquation, along


def _characteristic(equation: PackedEquation) -> fmpz_poly:
    """Return the polynomial in the shift that annihilates the terms."""
    left = fmpz_poly([poly[0] if poly else 0 for poly in equation.coefficients])
    rights = (fmpz_poly([-along(f.up)[0], f.down[0]]) ** len(f.weight) for f in equation.forcing)
    return prod(rights, start=left)


def powers_work(equation: PackedEquation, steps: int, bits: float, lossless: bool) -> float:
    """Count the work of a jump on entries of this length, or decline it."""
    ratios = (poly for f in equation.forcing for poly in (f.up, f.down))
    if any(len(poly) > 1 for poly in (*equation.coefficients, *ratios)):
        raise Declined("the coefficients are not constant")
    if not lossless:
        raise Declined("the leading coefficient is no unit")
    degree = _characteristic(equation).degree()
    return (JUMP_CALLS + 4 * degree) * CALL + 3 * steps.bit_length() * multiplication(2 * degree * bits)


def _power_of_x(exponent: int, monic: list[int], modulus: int) -> list[int]:
    def polynomial(coefficients: list[Any]) -> Any:
        if modulus < WORD:
            return nmod_poly(coefficients, modulus)
        return fmpz_mod_poly_ctx(2 * modulus)(coefficients)  # an even modulus spares a long test of primality

    remainder = polynomial([0, 1]).pow_mod(exponent, polynomial(monic))
    return [int(c) for c in remainder.coeffs()] or [0]


def by_powers(equation: PackedEquation, origin: int, vector: ResidueVector, steps: int) -> ResidueVector:
    """Return the state after so many steps.

    If x^steps = sum(r_i x^i) modulo the characteristic polynomial, then a(n + steps) = sum(r_i a(n + i)).
    """
    order, precision, characteristic = equation.order, vector.precision, _characteristic(equation)
    degree, inverse = characteristic.degree(), power(int(characteristic.leading_coefficient()), -1, precision)
    monic = [int(int(c) * inverse % precision) for c in characteristic.coeffs()]
    remainder = _power_of_x(steps, monic, int(precision))
    numerators = ResidueVector(vector.entries, mpz(1), mpz(1), precision, precision)
    batches = single_steps(equation, origin, numerators, degree - 1, range(degree - 1))
    terms = [*vector.entries[:order], *(x for batch in batches for x in batch)]
    sums = fmpz_poly([int(x or 0) for x in terms]) * fmpz_poly(remainder[::-1])
    window = [int(sums[len(remainder) - 1 + i]) % precision for i in range(order)]
    ratios = (int(along(f.up)[0]) * power(f.down[0], -1, precision) for f in equation.forcing)
    forcing = [
        h * power(ratio, steps, precision) % precision
        for h, ratio in zip(vector.entries[order:], ratios, strict=True)
    ]
    return vector._replace(entries=window + forcing)
