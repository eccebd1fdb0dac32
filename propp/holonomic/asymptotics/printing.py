"""The text of an expansion, with exact algebraic numbers and fitted weights, in a form that SymPy reads."""

import re
from collections.abc import Iterable
from fractions import Fraction
from math import factorial

from flint import fmpq, fmpq_poly

from propp.base.balls import acb, arb
from propp.base.rounding import round_ball
from propp.errors import LimitError
from propp.holonomic.asymptotics.fit import SolutionBranch, Weight
from propp.holonomic.asymptotics.number_field import X, complex_roots, composed_sum, embedded

MAX_COMPLEX_DEGREE = 8
_SHOWN_DIGITS = 20
_MAX_TURN = 120  # the largest k for which a number is written as a k-th root of a positive one


def _sum(terms: Iterable[str]) -> str:
    return " + ".join(term for term in terms if term != "0").replace("+ -", "- ") or "0"


def _factor(text: str) -> str:
    """Put brackets around a sum."""
    outside = text
    while (shorter := re.sub(r"\([^()]*\)", "", outside)) != outside:
        outside = shorter
    return f"({text})" if " " in outside else text


def _power(base: str, exponent: str) -> str:
    if exponent == "0" or base == "1":
        return "1"
    if exponent in ("1", "1/2"):
        return base if exponent == "1" else f"sqrt({base})"
    return "^".join(x if re.fullmatch(r"\w+(\(\w+\))?", x) else f"({x})" for x in (base, exponent))


def _product(scale: fmpq | int, above: Iterable[str], below: Iterable[str] = ()) -> str:
    scale = fmpq(scale)
    top = [_factor(x) for x in (str(abs(scale.p)), *above) if x != "1"]
    bottom = [x for x in (str(scale.q), *below) if x != "1"]
    text = "-" * (scale < 0) + ("*".join(top) or "1")
    if bottom:
        text += f"/({'*'.join(bottom)})" if bottom[1:] else f"/{bottom[0]}"
    return text.removeprefix("--") if scale else "0"


def _quadratic(poly: fmpq_poly, value: acb) -> str:
    centre = -poly[1] / 2
    square = centre**2 - poly[0]
    scale, radicand = fmpq(1, square.q), 1
    for prime, times in abs(square.p * square.q).factor_smooth(16):
        scale, radicand = scale * prime ** (times // 2), radicand * int(prime) ** (times % 2)
    side = value.imag if square < 0 else value.real - arb(centre)
    root = [_power(str(radicand), "1/2"), "I" if square < 0 else "1"]
    return _sum([str(centre), _product(scale if side > 0 else -scale, root)])


def _root(poly: fmpq_poly, value: acb) -> str:
    """Write a root of a monic irreducible polynomial, by radicals where that is short."""
    if poly.degree() < 3:
        return _quadratic(poly, value) if poly.degree() == 2 else str(-poly[0])
    roots, real = complex_roots(poly), value.imag.contains(0)
    if real and not any(poly.coeffs()[1:-1]):
        return _product(1 if value.real > 0 else -1, [_power(str(abs(poly[0])), f"1/{poly.degree()}")])
    reals = [root.real for root in roots if root.imag.is_zero()]
    if not real and len(roots) > len(reals) + 2:  # systems differ in how they number several complex pairs
        return _cartesian(poly, value)
    place = sum(root < value.real for root in reals) if real else len(reals) + (value.imag > 0)
    terms = [_product(fmpq(c), [_power("x", str(i))]) for i, c in enumerate(poly.numer().coeffs())]
    return f"CRootOf({_sum(reversed(terms))}, {place})"


def _cartesian(poly: fmpq_poly, value: acb) -> str:
    """Write the real and imaginary parts, which are half the sum and half the difference of two roots."""
    if poly.degree() > MAX_COMPLEX_DEGREE:
        raise LimitError(
            f"the expansion holds a complex number of degree {poly.degree()}, "
            f"and the limit is {MAX_COMPLEX_DEGREE}"
        )

    def part(multiple: fmpq_poly, x: arb) -> str:
        factors = (fmpq_poly(f) for f, _ in multiple.factor()[1])
        factor = next(f for f in factors if embedded(f, acb(x)).contains(acb(0)))
        return _root(factor / factor[factor.degree()], acb(x))

    sums, differences = (composed_sum(poly, poly(sign * X)) for sign in (1, -1))
    squares = fmpq_poly(differences.coeffs()[poly.degree() % 2 :: 2])
    return _sum([part(sums(2 * X), value.real), _product(1, [part(squares(-4 * X**2), value.imag), "I"])])


def _algebraic(element: fmpq_poly, branch: SolutionBranch) -> str:
    """Write an exact number. A complex one of high degree is in polar form, if a power of it is positive."""
    field, value = branch.solution.part.field, branch.value(element)
    poly = field.minimal_polynomial(element)
    if poly.degree() > 2 and not value.imag.contains(0):
        for k in range(2, _MAX_TURN + 1):
            if (power := value**k).imag.contains(0) and power.real > 0:
                modulus = _power(_algebraic(element**k % field.modulus, branch), f"1/{k}")
                angle = fmpq(2 * round(float(value.arg() * k / (2 * arb.pi()))), k)
                return _product(1, [modulus, f"exp({_product(angle, ['pi', 'I'])})"])
    return _root(poly, value)


def _fitted(part: arb, error: arb) -> fmpq | str:
    """Return a short fraction that lies within the error, or else the digits that the error leaves."""
    if not abs(part) > error * 100:
        return fmpq(0)
    digits = int(float((abs(part) / error).log() / arb(10).log()))
    if arb(10) ** -digits < abs(part) < arb(10) ** digits:
        near = Fraction(part.mid().str(digits + 5, radius=False)).limit_denominator(10 ** (digits // 3))
        fraction = fmpq(near.numerator, near.denominator)
        if abs(fraction.p) * fraction.q < 10 ** (digits // 2) and abs(part - arb(fraction)) < error:
            return fraction
    ball = part + error * arb(0, 1)
    texts = (round_ball(ball, count) for count in range(min(digits, _SHOWN_DIGITS), 0, -1))
    text = next(filter(None, texts), "0")
    return text if "." in text or "e" in text else text + "."


def _weight(weight: Weight) -> fmpq | str:
    error = abs(weight.value).mid() / 10**weight.digits
    real, imaginary = (_fitted(part, error) for part in (weight.value.real, weight.value.imag))
    if imaginary == 0:
        return real
    return _sum([str(real), f"{imaginary}*I" if isinstance(imaginary, str) else _product(imaginary, ["I"])])


def _times(element: fmpq_poly, branch: SolutionBranch, above: list[str], below: str = "1") -> str:
    if element.degree() < 1:
        return _product(element[0], above, [below])
    return _product(1, [_algebraic(element, branch), *above], [below])


def _weighted(weight: Weight, lead: SolutionBranch, order: int, n: str) -> str:
    branch, scale = weight.branch, _weight(weight)
    part, power, series = branch.solution
    exponent = _sum(_times(q, branch, [_power(n, str(e))]) for e, q in part.exponent)
    factors = [
        _power(f"factorial({n})", str(part.factorial)),
        _power(_algebraic(part.rate, branch), n),
        f"exp({exponent})" if part.exponent else "1",
    ]
    bare = isinstance(scale, fmpq) and set(factors) == {"1"} and power.degree() < 1
    inner, top = (fmpq(scale), power[0]) if bare else (fmpq(1), fmpq(0))
    terms = []
    for m, term in enumerate(series):
        drop = fmpq(m, part.ramification)
        monomial = _power(n, str(abs(top - drop)))
        above, below = (monomial, "1") if top > drop else ("1", monomial)
        for j, c in reversed(list(enumerate(term))):
            if c and (branch.size(drop), j) > (lead.size(order), lead.logs):
                logs = _power(f"log({n})", str(j))
                terms.append(_times(c * inner / factorial(j), branch, [above, logs], below))
    if bare:
        return _sum(terms)
    factors += [_power(n, _algebraic(power, branch)), _sum(terms)]
    return _product(1, [scale, *factors]) if isinstance(scale, str) else _product(scale, factors)


def formula_text(weights: list[Weight], order: int, index: str) -> str:
    """Return the sum of the weighted branches, without terms that are n^order times below the first."""
    return _sum(_weighted(weight, weights[0].branch, order, index) for weight in weights)
