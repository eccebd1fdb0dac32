"""The integral from 0 to 1 of a rational function that has no pole in the closed unit disc."""

from collections.abc import Iterable

from flint import fmpq, fmpq_poly

from propp.base.numbers import to_mpq
from propp.errors import Declined
from propp.formula.tree import MINUS_ONE, ONE, Call, Expr, Num, Var, add, mul, power
from propp.plan.budget import charge
from propp.plan.work import CALL, splitting, words
from propp.poly.ratfun import RatFun
from propp.summation.infinite.log_relations import shortened
from propp.values.closed_form import Form, atan, log, sqrt

MAX_ROOTS = 1000
"""A sum over the roots of a polynomial of higher degree is of no use to a reader, and slow to evaluate."""

_X = Var("x")


def _spelled(poly: fmpq_poly) -> Expr:
    terms = [mul(Num(to_mpq(c)), power(_X, i)) for i, c in enumerate(poly.coeffs()) if c]
    return add(*reversed(terms))


def _primitive(poly: fmpq_poly) -> fmpq_poly:
    """Return the multiple with whole, coprime coefficients, of which the leading one is positive."""
    return fmpq_poly((poly / poly.leading_coefficient()).numer())


def _quotient_modulo(top: fmpq_poly, bottom: fmpq_poly, modulus: fmpq_poly) -> fmpq_poly:
    bottom %= modulus
    m, n = modulus.degree(), bottom.degree()
    bits = m * bottom.numer().height_bits() + n * modulus.numer().height_bits()  # of the resultant
    charge(10 * CALL + 10 * m * n * words(bits) + m * splitting(bits))
    return top % modulus * bottom.xgcd(modulus)[1] % modulus


def _logarithmic(top: fmpq_poly, factor: fmpq_poly) -> Form:
    """Integrate a proper fraction with an irreducible denominator."""
    slope = factor.derivative()
    share, rest = divmod(top, slope)
    plain = log(factor(1) / factor(0)) * share[0]
    if rest.is_zero():
        return plain
    if factor.degree() == 2:
        c, b, a = factor.coeffs()
        discriminant, middle = b * b - 4 * a * c, 2 * c + b
        root = sqrt(RatFun(abs(discriminant)))
        if discriminant < 0:  # then c > 0, and middle > 0 as the roots are outside the unit disc
            return plain + atan(root / middle) * root * (-2 * rest[0] / discriminant)
        ratio = (root + abs(middle)) * (root + abs(middle)) / (middle * middle - discriminant)
        return plain + log(ratio) * root * (rest[0] / discriminant * (1 if middle > 0 else -1))
    above, below = _primitive(top), _primitive(slope)
    scale = (top // above)[0] / (slope // below)[0]
    logarithm = Call("log", (add(ONE, mul(MINUS_ONE, power(_X, -1))),))
    summand = mul(_spelled(above), logarithm, power(_spelled(below), -1))
    return Form.atom(Call("RootSum", (_spelled(factor), Call("Lambda", (_X, summand))))) * scale


def integral(fractions: Iterable[tuple[fmpq_poly, fmpq_poly]]) -> Form:
    """Integrate a sum of fractions, by partial fractions and Hermite's reduction."""
    rational = fmpq(0)
    simple: dict[tuple[fmpq, ...], fmpq_poly] = {}
    for top, bottom in fractions:
        bits = top.numer().height_bits() + top.degree() * bottom.numer().height_bits()
        charge(splitting(top.length() * bits) + CALL * bottom.degree() ** 2)
        whole, top = divmod(top, bottom)
        rational += whole.integral()(1)
        for found, times in bottom.factor()[1]:
            factor = _primitive(found)
            if factor.degree() > MAX_ROOTS:
                raise Declined(f"the closed form needs the roots of a polynomial of degree {factor.degree()}")
            part, slope = _quotient_modulo(top, bottom // factor**times, factor**times), factor.derivative()
            for k in range(times - 1, 0, -1):  # part/factor^(k+1) loses the derivative of b/factor^k
                b = _quotient_modulo(part, -k * slope, factor)
                rational += b(1) / factor(1) ** k - b(0) / factor(0) ** k
                part = (part + k * b * slope) // factor - b.derivative()
            key = tuple(factor.coeffs())
            simple[key] = simple.get(key, fmpq_poly()) + part
    charge(sum(20 * CALL * len(key) ** 2 for key in simple))  # for the roots, when digits are asked for
    forms = (_logarithmic(top, fmpq_poly(list(key))) for key, top in simple.items())
    return shortened(Form.sum(forms)) + rational
