"""Series of rational functions in k, plain or alternating: Hurwitz's zeta function, and the cotangent."""

from math import factorial

from flint import fmpq, fmpq_poly

from propp.base.balls import arb, precision
from propp.errors import VerificationError
from propp.formula.tree import Pow, Var, add, num
from propp.poly.ratfun import RatFun
from propp.summation.infinite.abramov_petkovsek import Vector
from propp.values.closed_form import CATALAN, PI, Form, call, cos_pi, log, sqrt
from propp.values.constants import expr_ball

_MAX_DENOMINATOR = 24
_MAX_ORDER = 20
_HALF = fmpq(1, 2)
_I = Form.atom(Var("I"))


def _bernoulli(order: int, turn: fmpq) -> Form:
    """The sum of ``cos(2 pi turn m)/m^order`` for an even order, and with sin for an odd one."""
    scale: fmpq = fmpq_poly.bernoulli_poly(order)(turn) * 2 ** (order - 1) / factorial(order)
    return (Form.atom(Pow(Var("pi"), num(order))) if order > 1 else PI) * (scale if order & 2 else -scale)


def _root(turn: fmpq) -> Form:
    return cos_pi(2 * turn) + cos_pi(_HALF - 2 * turn) * _I


def _cosines(order: int, turn: fmpq) -> Form:
    """The sum of ``cos(2 pi turn m)/m^order``; for the harmonic series, 0."""
    if order % 2 == 0:
        return _bernoulli(order, turn)
    if order == 1:
        return log(Form.of(2) - cos_pi(2 * turn) * 2) / -2 if turn else Form.of(0)
    if turn.q not in (1, 2, 3, 4, 6):
        return call("im", call("polylog", order, _root(turn)) * _I)
    # Over all q-th roots of unity the sums add up to q^(1-order) zeta(order).
    q = int(turn.q)
    others = (_cosines(order, fmpq(j, q)) for j in range(q) if fmpq(j, q).q < q)
    return (call("zeta", order) * fmpq(q) ** (1 - order) - Form.sum(others)) / (1 if q < 3 else 2)


def _sines(order: int, turn: fmpq) -> Form:
    if order % 2:
        return _bernoulli(order, turn)
    if (order, turn) == (2, fmpq(1, 4)):
        return CATALAN
    if turn == fmpq(1, 6):  # by the duplication formula
        return _sines(order, 2 * turn) * (1 + fmpq(2) ** (1 - order))
    return call("im", call("polylog", order, _root(turn)))


def _hurwitz(order: int, a: fmpq) -> Form:
    """The sum of ``(k+a)^-order`` from 0, for ``0 < a <= 1``. For order 1, less the harmonic series.

    The q-th roots of unity pick the m with ``m = p mod q`` out of the series of the polylogarithm.
    """
    q = int(a.q)
    parts = [log(q)] if order == 1 else []
    for j in range(q // 2 + 1):
        turn, paired = fmpq(j, q), 0 < 2 * j < q
        parts.append(_cosines(order, turn) * cos_pi(2 * j * a) * (1 + paired))
        parts += [_sines(order, turn) * cos_pi(_HALF - 2 * j * a) * 2] if paired else []
    total = Form.sum(parts) * fmpq(q) ** (order - 1)
    with precision(128):
        known = arb(order).zeta(arb(a)) if order > 1 else arb(1).digamma() - arb(a).digamma()
        if not known.overlaps(expr_ball(total.expr(), 128)):
            raise VerificationError(
                "closed form", f"the series of 1/(k + {a})^{order} does not have its known sum"
            )
    return total


def _quadratic(z: RatFun, family: tuple[fmpq, ...]) -> Form | None:
    """The sum of ``z^k / ((k+h)^2 + b^2)`` from 1, where its symmetry makes it half of that over all k.

    Over all k it is ``pi/b`` times coth(pi b) for h = 0, tanh(pi b) for h = 1/2, or 1/sinh(pi b) if z = -1.
    """
    constant, slope, _ = family
    square: fmpq = constant - slope * slope / 4
    if square < 0 or slope not in ((0, 1) if z == 1 else (0,)):
        return None
    b = sqrt(RatFun(square))

    def over(times: int, sign: int) -> Form:
        return Form.atom(Pow(add(call("exp", PI * b * times).expr(), num(sign)), num(-1)))

    ratio = over(1, -1) + over(1, 1) if z == -1 else over(2, 1) * -2 + 1 if slope else over(2, -1) * 2 + 1
    middle: fmpq = 1 / (constant if slope else 2 * constant)
    return PI * b * ratio / (square + square) - middle


def zeta_sum(z: RatFun, vector: Vector) -> Form | None:
    """The convergent sum of ``vector * z^k`` from 1, for z = 1 or -1 and poles that are at rest."""
    parts = []
    for (order, power, (family, offset)), weight in sorted(vector.items()):
        if (len(family), order, power) == (3, 1, 0) and (found := _quadratic(z, family)):
            parts.append(found * weight)
            continue
        if len(family) != 2 or family[0].q > _MAX_DENOMINATOR or not 0 < order <= _MAX_ORDER:
            return None
        a = family[0] + offset
        total = _hurwitz(order, a) if z == 1 else _hurwitz(order, a / 2) - _hurwitz(order, (a + 1) / 2)
        parts.append((total / (1 if z == 1 else 2**order) - a**-order) * weight)
    return Form.sum(parts)
