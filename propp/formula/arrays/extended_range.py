"""Extended-range floats neither overflow nor underflow. Here they come in arrays, with bounds on errors.

NaN stands for whatever needs more care. The bounds allow the library's logarithm and exponential four units
in the last place. Long doubles give more digits where the machine has them, and the bounds follow suit.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Longs = NDArray[np.longdouble]
Flags = NDArray[np.bool_]

ROUNDING = 2.0**-52
LONG_ROUNDING = float(np.finfo(np.longdouble).eps)
LOG_2 = np.log(np.longdouble(2))

_MAX_SPREAD = 400
_MAX_SHIFT = 2.0**46  # so that shifts add exactly
_TABLE = 2**17
_MAX_TABLE_DENOMINATOR = 6
_STIRLING = (1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_STIRLING_FROM = 16  # from here on, the first term left out is below 3e-20


def array(value: float) -> Floats:
    return np.asarray(value, np.float64)


ZERO, ONE, NAN = array(0), array(1), array(np.nan)


def _shifted(values: Floats, shift: Floats) -> Floats:
    return np.ldexp(values, np.clip(shift, -4000, 4000).astype(np.int32))


class Extended(NamedTuple):
    """Each number is ``digits * 2^shift * exp(t)`` for some |t| <= ``error``. So a zero is exact.

    Digits that are not zero lie between 2^-spread and 2^spread in size.
    """

    digits: Floats
    shift: Floats = ZERO
    error: Floats = ZERO
    spread: int = 54

    @staticmethod
    def of(x: mpq) -> "Extended":
        shift = x.numerator.bit_length() - x.denominator.bit_length()
        return Extended(array(float(x / mpq(2) ** shift)), array(shift), array(ROUNDING), 1)

    def normal(self) -> "Extended":
        digits, shift = np.frexp(self.digits)
        return Extended(digits, self.shift + shift, self.error, 1)

    def _tidy(self) -> "Extended":
        return self.normal() if self.spread > _MAX_SPREAD else self

    def floats(self) -> Floats:
        return _shifted(self.digits, self.shift)

    def limits(self) -> tuple[Floats, Floats]:
        """Return floats below and above each number."""
        values = self.floats()
        reach = abs(values) * np.expm1(self.error + 2 * ROUNDING) + 1e-300 * (self.digits != 0)
        return values - reach, values + reach

    def signs(self) -> Floats:
        return np.where(np.isfinite(self.error), np.sign(self.digits), NAN)

    def signed(self, signs: Floats) -> "Extended":
        return self._replace(digits=self.digits * signs)

    def times(self, other: "Extended") -> "Extended":
        error, spread = self.error + (other.error + ROUNDING), self.spread + other.spread
        return Extended(self.digits * other.digits, self.shift + other.shift, error, spread)._tidy()

    def inverse(self) -> "Extended":
        digits = np.where(self.digits == 0, NAN, 1 / self.digits)
        return Extended(digits, -self.shift, self.error + ROUNDING, self.spread)

    def power(self, count: int) -> "Extended":
        """Raise each number to the power ``count``, which is positive."""
        if count == 1:
            return self._replace(digits=np.where(abs(self.shift) < _MAX_SHIFT, self.digits, NAN))
        half = self.times(self).power(count // 2)
        return half.times(self) if count % 2 else half

    def root(self) -> "Extended":
        half = np.floor(self.shift / 2)
        digits = np.sqrt(self.digits * (1 + self.shift - 2 * half))
        return Extended(digits, half, self.error / 2 + ROUNDING, self.spread)

    def log(self) -> tuple[Longs, Floats]:
        """Return the logarithms of the sizes, and bounds on their absolute errors."""
        x = self.normal()
        logs = np.log(abs(x.digits).astype(np.longdouble)) + x.shift * LOG_2
        return logs, x.error + 4 * LONG_ROUNDING * (abs(x.shift) + 1)

    def unless(self, flags: Flags, other: "Extended") -> "Extended":
        """Return these numbers, but with the other's in their place where the flags are set."""
        digits, shift, error = (np.where(flags, b, a) for a, b in zip(self[:3], other[:3], strict=True))
        return Extended(digits, shift, error, max(self.spread, other.spread))


def within(values: Floats, reach: Floats, shift: Floats = ZERO) -> Extended:
    """Return the numbers that are at most ``reach`` from these values, times 2^shift."""
    error = np.where(reach == 0, ZERO, -np.log1p(-reach / abs(values)))
    return Extended(np.where(np.isfinite(error), values, NAN), shift, error).normal()


def total(terms: list[Extended]) -> Extended:
    terms = [term.normal() for term in terms]
    top = reduce(np.maximum, (np.where(x.digits == 0, -(_MAX_SHIFT**2), x.shift) for x in terms))
    top = np.where(top == -(_MAX_SHIFT**2), ZERO, top)
    values, reach = ZERO, ZERO
    for term in terms:
        part = _shifted(term.digits, term.shift - top)
        values = values + part
        size = abs(part) + 1e-300 * (term.digits != 0)
        reach = reach + size * np.expm1(term.error + len(terms) * ROUNDING)
    return within(values, reach, top)


def exponential(logs: Longs, reach: Floats) -> Extended:
    """Return the exponentials of numbers that are at most ``reach`` from these."""
    bits = logs / LOG_2
    shift = np.rint(bits.astype(np.float64))
    size = abs(shift)
    digits = np.where(size < _MAX_SHIFT, np.exp2((bits - shift).astype(np.float64)), NAN)
    return Extended(digits, shift, reach + (2 * LONG_ROUNDING * (size + 1) + 4 * ROUNDING), 1)


def _running_products(factors: Longs) -> tuple[Longs, Floats]:
    """Return the digits and shifts of the products of the first 0, 1, 2, ... factors, without the last."""
    groups = np.concatenate((factors, np.ones(-len(factors) % 32, np.longdouble))).reshape(-1, 32)
    inner = np.cumprod(groups, axis=1)
    before, shifts = np.ones(1, np.longdouble), np.zeros(1)
    if len(groups) > 1:
        ends, moved = np.frexp(inner[:, -1])
        before, shifts = _running_products(ends)
        shifts = shifts + np.cumsum(moved) - moved
    digits, moved = np.frexp(np.insert(inner[:, :-1], 0, 1, axis=1) * before[:, None])
    return digits.ravel()[: len(factors)], (moved + shifts[:, None]).ravel()[: len(factors)]


@lru_cache(8)
def _gammas(q: int, size: int) -> tuple[Floats, Floats]:
    """Return a table whose place k - 1 holds Gamma(k/q), up to a factor that depends only on k modulo q."""
    steps = np.arange(size, dtype=np.longdouble)
    digits, shifts = zip(*(_running_products((q * steps + k) / q) for k in range(1, q + 1)), strict=True)
    return np.stack(digits, axis=1).ravel().astype(np.float64), np.stack(shifts, axis=1).ravel()


def _stirling_tail(x: Longs) -> Floats:
    inverse = 1 / x.astype(np.float64)
    tail: Floats = np.polyval(_STIRLING, inverse * inverse) * inverse
    return tail


def _by_stirling(p: Floats, q: Floats, count: Floats) -> Extended:
    """Return ``rising(p/q, count)`` for flat arrays, by Stirling's series.

    A small x is first moved up, by rising(x, m) = rising(x+s, m) rising(x, s) / rising(x+m, s).
    """
    x, factor = p.astype(np.longdouble) / q, np.ones(len(p), np.longdouble)
    if (small := x < _STIRLING_FROM).any():
        low, high = x[small], x[small] + count[small]
        factor[small] = np.prod([(low + i) / (high + i) for i in range(_STIRLING_FROM)], axis=0)
        x[small] += _STIRLING_FROM
    end = x + count
    logs = (x - 0.5) * np.log1p(count / x) + count * (np.log(end) - 1)
    reach = LONG_ROUNDING * (12 * logs.astype(np.float64) + 64) + ROUNDING
    main = exponential(logs + (_stirling_tail(end) - _stirling_tail(x)), reach)
    return main.times(Extended(factor.astype(np.float64)).normal())


def _ascending(p: Floats, q: Floats, count: Floats) -> Extended:
    """Return ``rising(p/q, count)`` for p > 0 and count >= 0, from a table of Gamma as far as that goes."""
    end = p + count * q
    tabled = not np.ndim(q) and q <= _MAX_TABLE_DENOMINATOR
    limit = _TABLE * float(q) if tabled else 0
    near = end < limit
    if near.any():
        size = _TABLE if np.max(end, where=near, initial=0) >= 2**10 else 2**10
        table = _gammas(int(q), size)
        first, last = (np.fmin(x, size * q).astype(np.intp) - 1 for x in (p, end))
        (a, i), (b, j) = ([column.take(places, mode="clip") for column in table] for places in (last, first))
        parts = [np.asarray(x) for x in (a / b, i - j, end * (3 * LONG_ROUNDING) + 2 * ROUNDING)]
    else:
        parts = [np.zeros(np.shape(end)) for _ in range(3)]
    if (far := ~near).any():
        rest = _by_stirling(*(np.broadcast_to(x, far.shape)[far] for x in (p, q, count)))
        for part, values in zip(parts, rest[:3], strict=True):
            part[far] = values
    return Extended(parts[0], parts[1], parts[2], 2)


def alternating(count: Floats) -> Floats:
    """Return (-1)^count."""
    signs: Floats = 1 - 2 * (count - 2 * np.floor(count / 2))
    return signs


def rising(p: Floats, q: Floats, count: Floats) -> Extended:
    """Return ``rising(p/q, count)`` for whole numbers below 2^53, with q > 0. A pole is NaN."""
    if not ((p > 0).all() and (count >= 0).all() and (q > 0).all()):
        return _any_rising(p, q, count)
    return _ascending(p, q, count)


def _any_rising(p: Floats, q: Floats, count: Floats) -> Extended:
    """Return ``rising(p/q, count)`` for any signs, with the negative factors multiplied apart."""
    known = abs(p) + (abs(count) + 1) * q < 2.0**53
    q, length = np.nan_to_num(q, nan=1), np.where(known, abs(count), ZERO)
    first = np.where(known, p + np.minimum(count, 0) * q, ONE)
    negative = np.clip(np.ceil(-first / q), 0, length)
    turn = first + negative * q
    zero = (turn == 0) & (negative < length)
    product = _ascending(np.maximum(turn, 1), q, np.where(zero, ZERO, length - negative))
    if (negative := np.where(zero, ZERO, negative)).any():
        below = _ascending(np.maximum(q - turn, 1), q, negative).signed(alternating(negative))
        product = product.unless(negative > 0, product.times(below))
    product = product.signed(np.where(known, ~zero, NAN))
    return product.unless(count < 0, product.inverse()) if (count < 0).any() else product
