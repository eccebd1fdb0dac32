"""Series whose sums have names: the integrals behind each kernel, for any argument, and classical series.

Each entry is a summand in n, the n it starts from, and its sum. A wanted sum is reduced to these, so an
entry serves every statistic, lead and index. Each is checked in Arb before it is used.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import gcd
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from propp.formula.tree import Call, Pow, Var, mul, num
from propp.hyperterm.germ import germ, parameters
from propp.hyperterm.term import Term
from propp.plan.budget import remembered
from propp.poly.ratfun import N, P, RatFun
from propp.summation.infinite.abramov_petkovsek import Kernel, Piece
from propp.syntax.parser import parse
from propp.values.closed_form import PI, Form, atan, call, cos_pi, dilog, log, polylog, rational_power, sqrt

MAX_NAMED_ODDS = 11
_HALF = fmpq(1, 2)


class KnownSeries(NamedTuple):
    """The sum over ``n >= start`` of ``summand * x^n``."""

    summand: str
    start: int
    x: RatFun
    value: Callable[[], Form]


class ClassicalSeries(NamedTuple):
    """The sum over ``n >= start`` of ``summand * x^n`` is ``coefficient * constant``, at this x alone.

    The quotient of consecutive terms tends to ``z``.
    """

    summand: str
    start: int
    x: fmpq
    z: fmpq
    coefficient: fmpq
    constant: str

    def value(self) -> Form:
        return Form({self.constant: RatFun(self.coefficient)})


CLASSICAL = (
    # Markov and Apery
    ClassicalSeries("1/n^3/binomial(2n,n)", 1, fmpq(-1), fmpq(-1, 4), fmpq(-2, 5), "zeta(3)"),
    # Amdeberhan and Zeilberger
    ClassicalSeries(
        "(205n^2-160n+32)/n^5/binomial(2n,n)^5", 1, fmpq(-1), fmpq(-1, 1024), fmpq(-2), "zeta(3)"
    ),
    # Guillera
    ClassicalSeries("(3n-1)/n^3/binomial(2n,n)^3", 1, fmpq(-8), fmpq(-1, 8), fmpq(-2), "Catalan"),
    # Lupas
    ClassicalSeries(
        "(40n^2-24n+3)/n^3/(2n-1)/binomial(2n,n)/binomial(4n,2n)^2",
        1,
        fmpq(-256),
        fmpq(-1, 4),
        fmpq(-64),
        "Catalan",
    ),
    # Ramanujan
    ClassicalSeries("(6n+1)*binomial(2n,n)^3", 0, fmpq(1, 256), fmpq(1, 4), fmpq(4), "1/pi"),
    ClassicalSeries("(42n+5)*binomial(2n,n)^3", 0, fmpq(1, 4096), fmpq(1, 64), fmpq(16), "1/pi"),
)


def _positive(x: RatFun) -> bool:
    """The sign of x; for a function of p, the sign just below p = 1."""
    flips = sum(e for f, e in x.factored().powers() if f.subs({"p": 1}).leading_coefficient() <= 0)
    return (x.unit > 0) == (flips % 2 == 0)


def _lowest_power(x: RatFun, exponent: fmpq) -> Form:
    """As ``rational_power``, with as low a root as x allows: (1/16)^(1/8) is sqrt(2)/2."""
    for degree in range(int(exponent.q), 1, -1):
        if exponent.q % degree == 0 and (root := rational_power(x, fmpq(1, degree)).rational()):
            return rational_power(root, exponent * degree)
    return rational_power(x, exponent)


def integral(
    c: RatFun, power: int, degree: int, raised: Callable[[RatFun, fmpq], Form] = rational_power
) -> Form:
    """The integral of ``u^(power-1) / (1 + c u^degree)`` from 0 to 1, for ``-1 < c <= 1``.

    With ``t^degree = |c|``, partial fractions give a logarithm and an angle for each root of the divisor.
    """
    if (g := gcd(power, degree)) > 1:
        return integral(c, power // g, degree // g, raised) / g
    size = c if _positive(c) else -c
    t = raised(size, fmpq(1, degree))
    logs, total = [], Form.of(0)
    for j in range(_positive(c), degree + 1, 2):
        turn = fmpq(j, degree)
        cosine, sine = cos_pi(turn), cos_pi(_HALF - turn)
        if turn.q == 1:
            logs.append((cos_pi(power * turn), Form.of(1) - t * cosine))
            continue
        logs.append((cos_pi(power * turn), raised(size, fmpq(2, degree)) + 1 - t * cosine * 2))
        above, below = t * sine, Form.of(1) - t * cosine
        divisor = below.rational()
        quotient = Call("atan", (mul(above.expr(), Pow(below.expr(), num(-1))),))
        total -= (
            (Form.atom(quotient) if divisor is None else atan(above / divisor))
            * cos_pi(_HALF - power * turn)
            * 2
        )
    return (total + _sum_of_logs(logs)) * raised(size, fmpq(-power, degree)) / -degree


def _sum_of_logs(pairs: Iterable[tuple[Form, Form]]) -> Form:
    """``sum(weight * log(x))``, with the logarithms of rationals made into one."""
    product, others = fmpq(1), []
    for weight, x in pairs:
        w, r = weight.number(), x.number()
        if w is None or r is None:
            others.append(weight * log(x) if weight.parts else weight)
        else:
            product *= r ** int(2 * w)  # a rational cosine is a multiple of 1/2
    return Form.sum([log(product) / 2, *others])


def _central(x: RatFun) -> Iterator[KnownSeries]:
    """The kernel binomial(2n,n) x^n, where x = a (1-a) and a = (1 + w)/2. For a plain coin, a = p."""
    w = sqrt(1 - x * 4)
    a = (w + 1) / 2
    size = x if _positive(x) else -x
    s, over_s = sqrt(size), sqrt(size) / size

    def angle() -> Form:
        """asin(2s), or asinh(2s) for negative x."""
        if not _positive(x):
            return log(s * 2 + w)
        rational = a.rational()
        return atan(s * w * 2 / (1 - x * 4)) if rational is None else atan(s / rational) * 2

    def double_pole() -> Form:
        if not _positive(x):
            small = (w - s * 2) * (w - s * 2)
            return angle() * (angle() / 2 + log(Form.of(1) - small)) - dilog(small) / 2 + PI * PI / 12
        turned = Form.of(1 - x * 8) + s * w * Form.atom(Var("I")) * 4
        clausen = call("im", call("polylog", 2, turned)) if w.parts else Form.of(0)
        return (angle() * log(x * 16) + clausen) / 2

    yield KnownSeries("binomial(2n,n)/(n+1)", 0, x, lambda: (Form.of(1) - a) / x)
    yield KnownSeries("binomial(2n,n)/(2n+1)", 0, x, lambda: angle() * over_s / 2)
    yield KnownSeries("binomial(2n,n)/n", 1, x, lambda: log(a) * -2)
    yield KnownSeries("binomial(2n,n)/(2n+1)^2", 0, x, lambda: double_pole() * over_s / 2)
    yield KnownSeries("binomial(2n,n)/n^2", 1, x, lambda: dilog(Form.of(1) - a) * 2 - log(a) * log(a))


def _heads(x: RatFun, m: int) -> RatFun | None:
    """The largest a with ``x = a^m (1-a)``, if it is rational."""
    if x.has(2):
        return RatFun.of(P) if x == RatFun.of(P**m * (1 - P)) else None
    roots = (fmpq_poly([0] * m + [1, -1]) - x.unit).roots()
    return next((RatFun(root) for root, _ in roots if root >= fmpq(m, m + 1)), None)


def _fuss(x: RatFun, m: int) -> Iterator[KnownSeries]:
    """The kernel binomial((m+1)n,n) x^n: the chances of each lead, and the means of H/N and 1/H."""
    a = _heads(x, m)
    if a is None:
        return

    def share(lead: int) -> Form:
        return integral((1 - a) / a, lead, m + 1) * lead / a**lead

    def reciprocal(lead: int) -> Form:
        return (Form.of(fmpq(m + 1, lead)) - integral(a - 1, lead, m) * m) / a**lead

    chances = {lead: f"{lead}/({m + 1}n+{lead})*binomial({m + 1}n+{lead},n)" for lead in range(1, m + 2)}
    for lead, chance in chances.items():
        yield KnownSeries(chance, 0, x, partial(Form.of, a**-lead))
    for lead, chance in chances.items() if m <= MAX_NAMED_ODDS else ():
        yield KnownSeries(f"{chance}*({m}n+{lead})/({m + 1}n+{lead})", 0, x, partial(share, lead))
        if lead < m:
            yield KnownSeries(f"{chance}/({m}n+{lead})", 0, x, partial(reciprocal, lead))


def _geometric(x: RatFun, pieces: Iterable[Piece]) -> Iterator[KnownSeries]:
    for order, _, (family, _) in pieces:
        if len(family) == 2 and not family[0]:
            value = partial(polylog, order, x) if order > 2 else partial(dilog, Form.of(x))
            yield KnownSeries(f"1/n^{order}", 1, x, value if order > 1 else lambda: log(1 - x) * -1)
        elif len(family) == 2 and order == 1 and family[0].q <= MAX_NAMED_ODDS + 1:
            top, bottom = int(family[0].p), int(family[0].q)
            yield KnownSeries(f"1/({bottom}n+{top})", 0, x, partial(integral, -x, top, bottom, _lowest_power))


def _inverse_central(z: RatFun) -> Iterator[KnownSeries]:
    """The kernel (4z)^n / binomial(2n,n), from the series of asin(sqrt(z))^2."""
    sign = 1 if _positive(z) else -1

    def tangent() -> Form:
        return sqrt(z * sign / (1 - z))

    def angle() -> Form:
        return PI / 2 if z == 1 else atan(tangent()) if sign > 0 else log(sqrt(-z) + sqrt(1 - z))

    yield KnownSeries("1/(n*binomial(2n,n))", 1, z * 4, lambda: angle() * tangent() * (2 * sign))
    yield KnownSeries("1/(n^2*binomial(2n,n))", 1, z * 4, lambda: angle() * angle() * (2 * sign))


def _even(x: RatFun) -> Iterator[KnownSeries]:
    """The kernel x^n / (2n)!: the even and odd parts of the exponential series."""
    size = x if _positive(x) else -x
    root = sqrt(size)
    if _positive(x):
        up, down = call("exp", root), call("exp", root * -1)
        even, odd = (up + down) / 2, (up - down) / 2
    else:
        even, odd = call("cos", root), call("sin", root)
    yield KnownSeries("1/(2n)!", 0, x, lambda: even)
    yield KnownSeries("1/(2n+1)!", 0, x, lambda: odd * root / size)


@remembered(256)
def term_of(summand: str) -> Term:
    """Return the hypergeometric term that a known series' summand spells."""
    return germ(parse(summand, ["n"]), {"n": RatFun.of(N)}).terms[0]


def named_series(kernel: Kernel, pieces: Iterable[Piece]) -> Iterator[KnownSeries]:
    """Yield the known series with this kernel, simplest sums first."""
    yield from _at_any_argument(kernel, pieces)
    for series in CLASSICAL:
        if kernel.z == RatFun(series.z) and parameters(term_of(series.summand)) == kernel.parameters:
            yield KnownSeries(series.summand, series.start, RatFun(series.x), series.value)


def _at_any_argument(kernel: Kernel, pieces: Iterable[Piece]) -> Iterator[KnownSeries]:
    z, shape, m = kernel.z, kernel.parameters, kernel.a.degree()
    if not shape:
        yield from _geometric(z, pieces)
    elif shape == {fmpq(1): -1}:
        yield KnownSeries("1/n!", 0, z, lambda: call("exp", z))
    elif shape == {fmpq(j, m + 1): 1 for j in range(1, m + 1)} | {fmpq(j, m): -1 for j in range(1, m + 1)}:
        x = z * fmpq(m**m, (m + 1) ** (m + 1))
        yield from _central(x) if m == 1 else _fuss(x, m)
    elif shape == {fmpq(1): 1, _HALF: -1} and not z.generic():
        yield from _inverse_central(z)
    elif shape == {fmpq(1): -1, _HALF: -1} and not z.generic():
        yield from _even(z * 4)
    elif m == 1 == kernel.b.degree() and shape.get(fmpq(1)) == -1:
        a = kernel.a[0]
        yield KnownSeries(f"rising({a},n)/(n+1)!", 0, z, lambda: (_power(1 - z, 1 - a) - 1) / (z * (a - 1)))


def _power(x: RatFun, exponent: fmpq) -> Form:
    return rational_power(x, exponent) if x else Form.of(0)
