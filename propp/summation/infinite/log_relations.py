"""Relations among logarithms and arc tangents of rationals, found by factoring their arguments."""

from math import atan2, isqrt, pi

from flint import fmpq, fmpz

from propp.base.numbers import to_fmpq
from propp.formula.exact import evaluate
from propp.formula.tree import Call, Var, nodes
from propp.poly.ratfun import RatFun
from propp.values.closed_form import PI, Form, atan, log
from propp.values.constants import parse_constant

_MAX_BITS = 40


def _logarithms(x: fmpq) -> Form:
    return Form.sum(log(fmpq(prime)) * (e * s) for n, s in ((x.p, 1), (x.q, -1)) for prime, e in n.factor())


def _angles(x: fmpq) -> Form:
    """atan(p/q) is the angle of q + ip: that of its Gaussian primes a + ib, and a multiple of pi/4."""
    p, q = int(x.p), int(x.q)
    parts, left = [], atan2(p, q)
    for prime, e in ((int(f), e) for f, e in fmpz(p * p + q * q).factor() if f != 2):
        above, a = prime, p * pow(q, -1, prime) % prime  # a^2 = -1, so Euclid's steps lead to a^2 + b^2
        while a * a > prime:
            above, a = a, above % a
        b, a = sorted((a, isqrt(prime - a * a)))
        times = -e if (q * a + p * b) % prime else e
        parts.append(atan(Form.of(fmpq(b, a))) * times)
        left -= times * atan2(b, a)
    return Form.sum([*parts, PI * fmpq(round(4 * left / pi), 4)])


def _split(name: str) -> Form:
    match parse_constant(name):
        case Call("log" | "atan" as kind, (inner,)) if not any(
            isinstance(x, Call | Var) for x in nodes(inner)
        ):
            if (x := to_fmpq(evaluate(inner, {}))).height_bits() <= _MAX_BITS:
                return _logarithms(x) if kind == "log" else _angles(x)
    return Form({name: RatFun(1)})


def shortened(form: Form) -> Form:
    """The same number, with fewer constants if those relations allow."""
    parts = (Form({x: c * w for x, w in _split(name).parts.items()}) for name, c in form.parts.items())
    return min(form, Form.sum(parts), key=lambda f: len(f.parts))
