"""Closed forms for a fair die of three faces under ``overtake``, at any lead L.

With Q = 1 + t + t^2 and z = 3 t / Q, the mean of z^N is ``2 t^L - t^(2L)``. The mean of 1/(N - r) is the
integral of that times z^(-r-1), which is rational in t.
"""

from collections.abc import Mapping

from flint import fmpq, fmpq_poly, fmpz

from propp.errors import Declined
from propp.poly.ratfun import RatFun, integer_roots, univariate
from propp.values.closed_form import PI, Form, log, sqrt

_MAX_POLE, _MAX_WORK = 400, 10**6
_T = fmpq_poly([0, 1])
_Q = fmpq_poly([1, 1, 1])


def _area(coefficients: list[fmpz], low: int, high: int) -> fmpq:
    """Integrate these terms of a polynomial from 0 to 1. Halves keep the denominators short."""
    if high - low < 16:
        return sum((fmpq(coefficients[i], i + 1) for i in range(low, high)), fmpq(0))
    return _area(coefficients, low, (low + high) // 2) + _area(coefficients, (low + high) // 2, high)


def _integral(top: fmpq_poly, e: int) -> Form:
    """Integrate ``top / Q^e`` from 0 to 1, by Hermite's reduction."""
    total, slope = fmpq(0), _Q.derivative()
    for power in range(e - 1, 0, -1):
        r = top * slope.xgcd(_Q)[1] % _Q
        total += (r(0) - r(1) / 3**power) / power
        top = (top - r * slope) // _Q + r.derivative() / power
    whole, r = divmod(top, _Q)
    total += _area(whole.numer().coeffs(), 0, whole.length()) / whole.denom()
    return log(3) * (r[1] / 2) + PI * sqrt(RatFun(3)) * ((r[0] - r[1] / 2) / 9) + total


def _reciprocal(root: int, lead: int, chances: Mapping[int, fmpq]) -> Form:
    """Return the mean of 1/(N - root), where the rounds up to the root count as 0."""
    law, by_t = (2 - (_T**0).left_shift(lead)).left_shift(lead), 3 * (1 - _T**2)
    if root < 0:
        return _integral(law * (3 * _T) ** (-root - 1) * by_t, 1 - root)
    early = (c * (3 * _T) ** n * _Q ** (root - n) for n, c in chances.items() if n <= root)
    later = (law * _Q**root - sum(early, 0 * _T)).right_shift(root + 1) / 3 ** (root + 1)
    return _integral(later * by_t, 1)


def rational_mean(f: RatFun, lead: int, first: Mapping[int, tuple[fmpq, fmpq]]) -> Form:
    """Return the mean of a statistic that ends up as f, whose poles must be simple, whole and near.

    ``first`` has the chance and the statistic at each length before that.
    """
    roots = [root for pole in f.poles() for root in integer_roots(pole, 1)]
    top, bottom = (fmpq_poly(univariate(x, 1)) for x in (f.numerator(), f.denominator()))
    far = max(map(abs, roots), default=0)
    if len(roots) < bottom.degree() or far > _MAX_POLE or sum(lead * (1 + abs(r)) for r in roots) > _MAX_WORK:
        raise Declined("the poles of the statistic are not simple, whole and near")
    line, chances = top // bottom, {n: chance for n, (chance, _) in first.items()}
    total = Form.of(line(3 * lead**2) + sum(chance * (x - line(n)) for n, (chance, x) in first.items()))
    for root in roots:
        counted = sum((chance / (n - root) for n, chance in chances.items() if n > root), fmpq(0))
        total += (_reciprocal(root, lead, chances) - counted) * (top(root) / bottom.derivative()(root))
    return total
