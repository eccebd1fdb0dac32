"""A far term at order 1, from the exponents of its primes.

If a(n+1) / a(n) has only linear factors, then a(n) is a power times a quotient of arithmetic progressions.
Progressions of one residue class cancel where they overlap. ``src/unroll/splitting/prime_exponents.h`` counts
each prime in the rest, and so finds the term in lowest terms with no gcd.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from gmpy2 import mpq, mpz

from propp.errors import Declined
from propp.plan.kernel_crossovers import JUMP_SETUP, PRIME_WORK, SHORT_PROGRESSION, SIEVE_WORK
from propp.plan.work import multiplication, splitting
from propp.unroll._splitting import FactoredQuotient, coprime_fraction
from propp.unroll.packed import PackedEquation, State, along
from propp.unroll.size import MAX_TERM_BITS, require_room

_COPIES = 10  # numbers of the term's length: the lists of primes, and GMP's scratch for the last product


class Progression(NamedTuple):
    """This is the product of first, first + stride, ..., last, to a power. All members are positive."""

    first: int
    last: int
    stride: int
    power: int

    @property
    def members(self) -> range:
        return range(self.first, self.last + 1, self.stride)

    def log2(self) -> float:
        low, count = self.first / self.stride, len(self.members)
        rising = math.lgamma(low + count) - math.lgamma(low)
        return self.power * (count * math.log2(self.stride) + rising / math.log(2))


class _Product(NamedTuple):
    """This is ``sign * base^steps`` times some progressions. Only the long ones are sieved."""

    sign: int
    base: mpq
    steps: int
    short: list[Progression]
    long: list[Progression]

    @property
    def short_bits(self) -> int:
        return sum(abs(x.power) * len(x.members) * x.last.bit_length() for x in self.short)

    @property
    def largest(self) -> int:
        return max((x.last for x in self.long), default=0)

    @property
    def bits(self) -> float:
        """The length is estimated by the value's size, and by that of the primes which may be left over."""
        up, down = (self.steps * math.log2(int(x)) for x in self.base.as_integer_ratio())
        size = abs(up - down + sum(x.log2() for x in self.long))
        return max(size, min(up, down), self.largest) + self.short_bits


@lru_cache(4)
def _linear_factors(equation: PackedEquation) -> tuple[mpq, list[tuple[int, int, int]]] | None:
    """Return a(n+1) / a(n) as a constant and each factor ``(b + a n)^power``, if it has no others."""
    (up, above), (down, below) = (along(poly).factor() for poly in equation.coefficients)
    factors = [*above, *((factor, -power) for factor, power in below)]
    if not down or any(factor.degree() > 1 for factor, _ in factors):
        return None
    return mpq(-int(up), int(down)), [(int(factor[0]), int(factor[1]), power) for factor, power in factors]


def _cancelled(progressions: Sequence[Progression]) -> Iterator[Progression]:
    """Yield progressions with the same product, of which no two of one stride overlap."""
    classes: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
    for first, last, stride, power in progressions:
        changes = classes[stride, first % stride]
        changes[first] += power
        changes[last + stride] -= power
    for (stride, _), changes in classes.items():
        ends = sorted(changes)
        for first, end, power in zip(ends, ends[1:], accumulate(changes[x] for x in ends), strict=False):
            if power:
                yield Progression(first, end - stride, stride, power)


def _product(equation: PackedEquation, origin: int, steps: int) -> _Product:
    """Return ``a(origin + steps) / a(origin)``. No step may divide by zero."""
    if equation.order != 1 or equation.forcing:
        raise Declined("the recurrence is not homogeneous of order 1")
    if not (found := _linear_factors(equation)):
        raise Declined("a coefficient has a factor that is not linear")
    base, factors = found
    zero = _Product(0, mpq(1), steps, [], [])
    if not base:
        return zero
    negatives, progressions = steps * (base < 0), []
    for b, a, power in factors:
        first, last = b + a * origin, b + a * (origin + steps - 1)
        if first <= 0 <= last and first % a == 0:
            return zero
        if below := min(max(-(first // a), 0), steps):
            negatives += below * power
            progressions.append(Progression(-first - a * (below - 1), -first, a, power))
        if below < steps:
            progressions.append(Progression(first + a * below, last, a, power))
    product = _Product(-1 if negatives % 2 else 1, abs(base), steps, [], [])
    for x in _cancelled(progressions):
        if len(x.members) <= SHORT_PROGRESSION:
            product.short.append(x)
        elif x.last > MAX_TERM_BITS or x.stride >> 31:
            raise Declined("its factors are too large to sieve")
        else:
            product.long.append(x)
    return product


def ratio_bits(equation: PackedEquation, origin: int, steps: int) -> float:
    """Estimate the length of ``a(origin + steps) / a(origin)``. It is infinite if this method declines."""
    try:
        return _product(equation, origin, steps).bits
    except Declined:
        return math.inf


def work(equation: PackedEquation, origin: int, steps: int, bits: float) -> float:
    """Count the work of ``jump``, for a term that ends at this length."""
    product = _product(equation, origin, steps)
    require_room(product.bits, _COPIES)
    primes = product.largest / math.log(product.largest + 3)
    sieve = SIEVE_WORK * product.largest + PRIME_WORK * primes * len(product.long)
    products = splitting(min(bits, product.largest)) / 8 + multiplication(min(bits, product.bits))
    return 3 * JUMP_SETUP + sieve + products + splitting(product.short_bits)


def _value(product: _Product) -> mpq:
    quotient = FactoredQuotient(product.long, product.base, product.steps)
    pool = ThreadPoolExecutor(2)  # the caller's thread only waits, so that it can answer Ctrl-C
    try:
        require_room(pool.submit(quotient.factor, product.largest).result(), _COPIES)
        value = coprime_fraction(*pool.map(quotient.side, (0, 1)))
    finally:
        quotient.stop()
        pool.shutdown(wait=False, cancel_futures=True)
    short = (mpq(math.prod(x.members, start=mpz(1))) ** x.power for x in product.short)
    return math.prod(short, start=mpq(product.sign)) * value


def jump(equation: PackedEquation, states: Sequence[State], steps: int, keep: int | None) -> list[State]:
    """Move states on by so many steps. A window has one term, so there is nothing for ``keep`` to cut."""
    product = _product(equation, states[0].index, steps)
    ratio = _value(product) if any(state.window[0] for state in states) else mpq(0)
    return [State(state.index + steps, (state.window[0] * ratio,)) for state in states]
