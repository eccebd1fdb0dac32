"""Whether a series converges, also where its unlike terms diverge one by one."""

from collections.abc import Sequence
from math import prod

from flint import fmpq, fmpq_poly
from gmpy2 import mpq

from propp.base.balls import arb, precision
from propp.errors import DivergentError, LimitError
from propp.formula.tree import Pow, Var, num
from propp.hyperterm.germ import parameters
from propp.hyperterm.growth import Growth, germ_growth
from propp.hyperterm.term import Term
from propp.poly.ratfun import N, RatFun, univariate
from propp.values.closed_form import Form, sqrt

_MAX_LEVELS = 30


def converges(term: Term) -> bool:
    """Absolutely, or by Leibniz's test: the sizes of hypergeometric terms end up monotonic."""
    rate = germ_growth(term)
    return rate.falls(0 if rate.base == -1 else -1)


def gamma_limit(term: Term) -> Form | None:
    """The product of ``Gamma(a)^-e`` over a term's rising factorials, if Gauss's formula names it.

    That is: the product of Gamma(j/m) for j = 1, ..., m is ``(2 pi)^((m-1)/2) / sqrt(m)``.
    """
    left, square, halves = parameters(term), fmpq(1), 0
    while m := max((int(a.q) for a, e in left.items() if e and a != 1), default=0):
        e = left.get(fmpq(1, m), 0)
        if not e:
            return None
        for j in range(1, m):
            left[fmpq(j, m)] = left.get(fmpq(j, m), 0) - e
        square, halves = square * fmpq(m, 2 ** (m - 1)) ** e, halves - (m - 1) * e
    pi = Var("pi") if halves == 2 else Pow(Var("pi"), num(mpq(halves, 2)))
    return sqrt(RatFun(square)) * (Form.atom(pi) if halves else 1)


def _expansion(term: Term, length: int) -> list[fmpq]:
    """The c_j of ``term ~ limit * k!^f z^k k^s (c_0 + c_1/k + ...)``, by Stirling's series."""
    top, bottom = (
        fmpq_poly(univariate(f, 1)).coeffs()[::-1]
        for f in (term.rational.numerator(), term.rational.denominator())
    )
    slopes = [  # j times the coefficient of k^-j in the logarithm
        sum(
            (fmpq_poly.bernoulli_poly(j + 1)(a) - fmpq.bernoulli(j + 1)) * e * fmpq((-1) ** (j + 1), j + 1)
            for a, e in parameters(term).items()
        )
        for j in range(1, length)
    ]
    series = [fmpq(1)]
    for j in range(1, length):
        series.append(sum((x * y for x, y in zip(slopes, series[::-1], strict=False)), fmpq(0)) / j)
    wanted, found = fmpq_poly(series) * fmpq_poly(top), list[fmpq]()
    for j in range(length):
        found.append(
            (wanted[j] - sum(x * y for x, y in zip(bottom[1:], found[::-1], strict=False))) / bottom[0]
        )
    return found


def _diverges(rate: Growth, exponent: fmpq) -> DivergentError:
    if not rate.on_the_edge():
        how = "grow like a factorial" if rate.factorials else f"grow like ({abs(rate.base.unit)})^k"
    elif rate.base == -1 or exponent >= 0:
        how = "do not tend to 0"
    else:
        how = f"behave like k^({exponent}), and they must fall faster than 1/k"
    return DivergentError(f"the sum diverges: its terms {how}")


def _require_cancelling(terms: Sequence[Term]) -> None:
    """For divergent terms that differ in size only by whole powers of k."""
    rates = [germ_growth(term) for term in terms]
    rate, top = rates[0], max(r.exponent.unit for r in rates)
    levels = int((top + (rate.base == 1)).floor()) + 1 if rate.on_the_edge() else _MAX_LEVELS + 1
    if len(terms) == 1:
        raise _diverges(rate, top)
    length = min(levels, _MAX_LEVELS)
    rows = [
        [fmpq(0)] * int(top - r.exponent.unit) + _expansion(term, length)
        for term, r in zip(terms, rates, strict=True)
    ]
    named = [gamma_limit(term) for term in terms]
    for j in range(length):
        with precision(256):
            limits = (prod(arb(a).gamma() ** -e for a, e in parameters(t).items()) for t in terms)
            if not sum((x * arb(row[j]) for x, row in zip(limits, rows, strict=True)), arb(0)).contains(0):
                raise _diverges(rate, top - j)
        parts = [x * row[j] for x, row in zip(named, rows, strict=True) if x]
        if len(parts) < len(terms) or Form.sum(parts).parts:
            break
    else:
        if length == levels and (rate.base == -1 or top.q != 1):
            return
    raise LimitError(
        "the unlike parts of the summand diverge one by one, and cancel in a way that has no sum here"
    )


def convergent_parts(terms: Sequence[Term], start: int) -> tuple[RatFun, list[Term]]:
    """A number, and terms that converge one by one, with the same sum from ``start`` as these terms.

    Differences of terms G are taken off those that diverge. If the whole converges then so does the total of
    the G, which alternates or goes by fractional powers of k, and so tends to 0.
    """
    classes: dict[tuple[int, fmpq, fmpq, fmpq], list[Term]] = {}
    for term in terms:
        if not converges(term):
            rate = germ_growth(term)
            key = rate.factorials, abs(rate.base.unit), rate.base.unit, rate.exponent.unit
            classes.setdefault((*key[:3], key[3] - key[3].floor()), []).append(term)
    for key in sorted(classes, reverse=True):
        _require_cancelling(classes[key])
    total, parts = RatFun(0), []
    for term in terms:
        ratio = term.skeleton().quotient(n=1)
        while term.rational and not converges(term):
            rate = germ_growth(term)
            power = RatFun.of(N + 1) ** (term.rational.degree(1) + (rate.base == 1))
            mate = power * _expansion(term, 1)[0] / (rate.exponent + 1 if rate.base == 1 else -2)
            total -= mate.at(n=start) * RatFun.product(ratio.at(n=j) for j in range(start))
            term = term.skeleton().scaled(term.rational - mate.shift(n=1) * ratio + mate)
        parts += [term] if term.rational else []
    return total, parts
