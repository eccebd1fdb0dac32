"""Move a pole of an infinite sum many steps at once. The letters are those of ``reduction``.

Let ``g = sum(u_o(k + o) / Q(k + o))`` over a run of offsets o. The inner poles of its difference cancel if
each u_o is a rational multiple of the last, modulo Q. All else that is needed of g is its value at one k and
its expansion at infinity. Both are residues of sums over o, which are split in halves.
"""

from collections.abc import Callable, Sequence
from operator import pos
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from propp.plan.budget import charge
from propp.plan.work import CALL, splitting

_X = fmpq_poly([0, 1])
_CHUNK = 16  # steps that are multiplied out once, as polynomials in k


class Leap(NamedTuple):
    """The numerator at the new place, g(start), and the start of g's expansion as ``far / k^n``."""

    left: fmpq_poly
    value: fmpq
    far: fmpq_poly


class _Steps(NamedTuple):
    """The product ``up / down`` of their ratios; and over ``down``, the weighted sums of the u_o."""

    up: fmpq_poly
    down: fmpq_poly
    sums: list[fmpq_poly]

    def at(self, k: fmpq_poly, reduced: Callable[[fmpq_poly], fmpq_poly]) -> "_Steps":
        up, down, *sums = (reduced(f(k)) for f in (self.up, self.down, *self.sums))
        scale = up.denom().lcm(down.denom())
        return _Steps(up * scale, down * scale, [x * scale for x in sums])


def _joined(parts: Sequence[_Steps], reduced: Callable[[fmpq_poly], fmpq_poly]) -> _Steps:
    if len(parts) == 1:
        return parts[0]
    first, last = _joined(parts[: len(parts) // 2], reduced), _joined(parts[len(parts) // 2 :], reduced)
    sums = [reduced(x * last.down + first.up * y) for x, y in zip(first.sums, last.sums, strict=True)]
    return _Steps(reduced(first.up * last.up), reduced(first.down * last.down), sums)


def inverse(poly: fmpq_poly, base: fmpq_poly, power: int) -> fmpq_poly:
    """Modulo ``base^power``, by Newton's method."""
    if power == 1:
        common, found, _ = (poly % base).xgcd(base)
        assert common.is_one()
        return found
    rough, modulus = inverse(poly, base, (power + 1) // 2), base**power
    return rough * (2 - poly * rough % modulus) % modulus


def leap(
    a: fmpq_poly, b: fmpq_poly, top: fmpq_poly, q: fmpq_poly, order: int, offsets: range, start: int
) -> Leap:
    """Take ``a(k) g(k+1) - b(k) g(k)`` from ``top / q^order`` at ``k + offsets.start``, for a monic q.

    That leaves a polynomial, and a pole at ``k + offsets.stop``. n is the larger degree of a and b.
    """
    modulus, step, degree = q**order, offsets.step, max(a.degree(), b.degree())
    step_bits = (degree + 1) * (len(offsets).bit_length() + q.numer().height_bits()) + a.numer().height_bits()
    charge(
        (degree + 3)
        * (30 * CALL * len(offsets) ** 0.5 + splitting(len(offsets) * step_bits * modulus.degree()))
    )
    (above, below), k = ((b, a), _X + 1) if step < 0 else ((a, b), _X)
    weights = [(start - k) * k**i for i in range(degree)]
    one = _Steps(above(_X - step) * (start - k), below * (start - k), [k**0, *weights])
    chunked = len(offsets) // _CHUNK * _CHUNK if len(offsets) > 4 * _CHUNK else 0
    chunk = _joined([one.at(_X - i * step, pos) for i in range(_CHUNK)], pos) if chunked else one
    parts = [(chunk, at) for at in offsets[:chunked:_CHUNK]] + [(one, at) for at in offsets[chunked:]]
    x, reduced = _X % modulus, modulus.__rmod__
    up, down, sums = _joined([steps.at(x - at, reduced) for steps, at in parts], reduced)
    share = top * inverse(down, q, order) % modulus
    value, *moments = ((y * share % modulus)[modulus.degree() - 1] * -step for y in sums)
    return Leap(up * share % modulus, value, fmpq_poly(moments[::-1]))
