"""A state modulo m, with the further p-adic digits that its divisors will take away.

The *loss* of some steps is the part of the product of their divisors that is made of the primes of m. A state
that is known modulo m times the loss is still known modulo m after those steps.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from math import log2, prod
from typing import Any, NamedTuple, cast

from flint import fmpz, fmpz_mod_poly_ctx, fmpz_poly
from gmpy2 import gcd, is_prime, lcm, mpq, mpz

from propp.errors import Declined
from propp.unroll.packed import Polynomial, along

_FACTOR_BITS = 32  # primes of about this length are looked for
_SEARCHED_BITS = 2048  # a longer number is only divided by small primes, and is not tested for being one
_TRIAL_PRIMES = 10**4


class Loss(Counter[int]):
    """A loss is kept as exponents by base, since it may be too long to write down."""

    @property
    def bits(self) -> float:
        return sum(exponent * log2(base) for base, exponent in self.items())

    @property
    def value(self) -> mpz:
        return prod((mpz(base) ** exponent for base, exponent in self.items()), start=mpz(1))


def power(base: mpz | int, exponent: int, modulus: mpz | int) -> mpz:
    """Return a power modulo a number. A negative exponent needs a unit, or raises ValueError."""
    return mpz(pow(cast(Any, mpz(base)), exponent, modulus))


def shared_part(number: mpz, modulus: mpz) -> mpz:
    """Return the greatest divisor of a non-zero number that is made of the primes of the modulus."""
    part = gcd(number, modulus)
    while (larger := gcd(number, part * part)) != part:
        part = larger
    return part


@lru_cache(32)
def known_primes(modulus: mpz) -> tuple[int, ...]:
    """Return the primes of the modulus that are easy to find. For one word these are all of them."""
    number = fmpz(int(modulus))
    if modulus.bit_length() <= 64:
        factors = number.factor()
    elif modulus.bit_length() <= _SEARCHED_BITS:
        factors = number.factor_smooth(_FACTOR_BITS)
    else:
        factors = number.factor(trial_limit=_TRIAL_PRIMES)
    return tuple({int(p) for p, _ in factors if p.bit_length() <= _SEARCHED_BITS and is_prime(int(p))})


def is_factored(modulus: mpz) -> bool:
    """Tell whether all the primes of the modulus are known."""
    return shared_part(modulus, mpz(prod(known_primes(modulus)))) == modulus


def _valuation(poly: fmpz_poly, prime: int, count: int) -> int:
    """Return how often the prime divides poly(0) ... poly(count - 1), none of which is zero.

    Only the j that are roots modulo the prime add to it, and each class of them is a smaller such product.
    """
    total, pending, ring = 0, [(poly, count)], fmpz_mod_poly_ctx(prime)
    while pending:
        poly, count = pending.pop()
        poly = poly if count > 1 else fmpz_poly([poly(0)])
        while poly.content() % prime == 0:
            poly, total = poly // prime, total + count
        for root in (int(root) for root, _ in ring(poly).roots()):
            if root < count:
                pending.append((poly(fmpz_poly([root, prime])), (count - root - 1) // prime + 1))
    return total


def loss_of(divisor: Polynomial, steps: int, modulus: mpz) -> Loss:
    """Return the loss of the first steps. A prime that is not known is missed, which ``divided`` notices."""
    poly, loss = along(divisor), Loss()
    loss[int(shared_part(mpz(int(poly.content())), modulus))] += steps
    for prime in known_primes(modulus) if poly.degree() > 0 else ():
        loss[prime] += _valuation(poly // poly.content(), prime, steps)
    return Loss({base: exponent for base, exponent in loss.items() if base > 1 and exponent})


class ResidueVector(NamedTuple):
    """The window and the forcing values are ``entries / (scale * unit)``.

    The entries are known modulo ``precision``, a multiple of ``modulus * scale`` with no other primes than
    the modulus. The unit is known modulo the modulus alone.
    """

    entries: list[mpz]
    scale: mpz
    unit: mpz
    precision: mpz
    modulus: mpz

    @staticmethod
    def of(values: Sequence[mpq], modulus: mpz, loss: mpz) -> "ResidueVector":
        """Reduce rational values, keeping the digits for a loss to come."""
        common = lcm(*(x.denominator for x in values))
        scale = shared_part(common, modulus)
        precision = modulus * scale * loss
        entries = [x.numerator * (common // x.denominator) % precision for x in values]
        return ResidueVector(entries, scale, common // scale % modulus, precision, modulus)

    def divided(self, entries: Sequence[mpz], divisor: mpz) -> "ResidueVector":
        """Return the state with these entries over a further divisor. Shared primes are cancelled."""
        _, scale, unit, precision, modulus = self
        if gcd(divisor, modulus) != 1:
            lost = gcd(divisor, precision)
            scale, divisor = scale * lost, divisor // lost
            if precision % (scale * modulus):
                raise Declined("a divisor shares a prime with the modulus that was too hard to find")
            common = gcd(scale, *entries)
            entries, scale, precision = [x // common for x in entries], scale // common, precision // common
        entries = [x % precision for x in entries]
        return ResidueVector(entries, scale, unit * divisor % modulus, precision, modulus)

    def residue(self, place: int) -> mpz | None:
        """Return an entry's value modulo the modulus, or None if its denominator is no unit."""
        whole, rest = divmod(self.entries[place], self.scale)
        return None if rest else whole * power(self.unit, -1, self.modulus) % self.modulus
