"""A claimed value against its series in ball arithmetic, to many more bits than either takes to write."""

from collections.abc import Mapping
from math import prod

from flint import fmpq, fmpz_mpoly, fmpz_poly

from propp.base.balls import acb, arb
from propp.base.numbers import precision, to_fmpq, to_mpq
from propp.errors import LimitError
from propp.formula.tree import Add, Call, Expr, Mul, Num, Pow, Var, nodes, substitute, variables
from propp.plan.budget import remembered
from propp.series.hypergeometric import series_sum
from propp.values.constants import expr_ball, parse_constant
from propp.verifier.claim import Claim
from propp.verifier.ratfun import Frac, K, N, P, Refuted, factors, past_roots, require
from propp.verifier.regions import Region, at_index, falls

LEAST_BITS, MAX_BITS = 128, 1 << 19
_MAX_ORDER = 20
_ELEMENTARY = ("sqrt", "log", "atan", "exp", "cos", "sin")


def _height(x: fmpq) -> int:
    return int(x.p.bit_length() + x.q.bit_length())


def _exponent(x: arb) -> int:
    """The e of ``2^(e-1) <= upper bound < 2^e``, for a finite ball; 0 for zero."""
    mantissa, exponent = x.abs_upper().man_exp()
    return int(mantissa.bit_length() + exponent)


@remembered(64)
def _special(expr: Expr, bits: int) -> arb:
    return expr_ball(expr, bits)


class ConstantEvaluator:
    """Evaluates constants, and adds up their ``size``: the bits of each rational, and how many bits each
    subexpression is from 1 in magnitude. So ``exp(-10^6)`` is large, though its text is short.
    ``vanishes`` says that some subexpression may be 0, or else tiny, so that its size is not yet known.
    """

    def __init__(self, p: fmpq | arb | None, bits: int) -> None:
        self.p, self.bits, self.size, self.vanishes = p, bits, 0, False

    def value(self, expr: Expr) -> acb:
        x = self._value(expr)
        if isinstance(expr, Num):
            self.size += _height(to_fmpq(expr.value))
        elif x.contains(0) and not x.is_zero() and abs(x) < 1:
            self.vanishes = True
        elif x.is_finite():
            self.size += abs(_exponent(abs(x)))
        return x

    def _value(self, expr: Expr) -> acb:
        match expr:
            case Num(number):
                return acb(to_fmpq(number))
            case Var("p") if self.p is not None:
                return acb(self.p)
            case Var("I"):
                return acb(0, 1)
            case Add(terms):
                return sum(map(self.value, terms), acb(0))
            case Mul(parts):
                return prod(map(self.value, parts), start=acb(1))
            case Pow(base, exponent):
                return self.value(base) ** self.value(exponent)
            case Call(name, (argument,)) if name in _ELEMENTARY:
                result: acb = getattr(self.value(argument), name)()
                return result
            case Call("im", (argument,)):
                return acb(self.value(argument).imag)
            case Call("zeta", (order,)):
                return self._value(Call("polylog", (order, Num(to_mpq(fmpq(1))))))
            case Call("polylog", (Num(order), argument)):
                require(abs(order) <= _MAX_ORDER, "a polylogarithm has too high an order")
                return self.value(argument).polylog(acb(to_fmpq(order)))
        require(not isinstance(expr, Call) or expr.name != "polylog", "a polylogarithm's order is no number")
        if "p" in variables(expr):
            if not isinstance(self.p, fmpq):
                raise Refuted("a constant depends on p in a way that cannot be checked")
            expr = substitute(expr, {"p": Num(to_mpq(self.p))})
        for node in nodes(expr):
            if isinstance(node, Num) or (isinstance(node, Pow) and "x" not in variables(node)):
                self.value(node)
        return acb(_special(expr, self.bits))


def dense(poly: fmpz_mpoly, variable: int) -> fmpz_poly:
    """A polynomial in one of k, n and p."""
    powers = range(poly.degrees()[variable] + 1)
    return fmpz_poly([poly[tuple(e * (i == variable) for i in range(3))] for e in powers])


class _Series:
    """S(n), as its first terms and some hypergeometric tails. ``size`` is the bits that these take."""

    def __init__(self, claim: Claim, n: int, p: fmpq | None) -> None:
        region = Region(p=P if p is None else Frac.of(p))
        terms = region.value(claim.summand, Frac(n), N)
        self.converges = all(falls(shape, x, -1, 1) is not None for shape, x in terms.items())
        end = max(region.start(), past_roots([f for x in terms.values() for f in factors(x.top)]))
        self.head = claim.head(n, range(end), p).number()
        self.tails: list[tuple[fmpq, fmpz_poly, fmpz_poly]] = []
        for shape, x in terms.items():
            ratio = prod(((N + c) ** e for (_, _, c), e in shape.symbols), start=x.at(K, N + 1) * x**-1)
            ratio = (ratio * shape.by_n).at(K, N + end)
            self.tails.append((at_index(shape, x, end).number(), dense(ratio.top, 1), dense(ratio.bottom, 1)))
        self.size = _height(self.head) + sum(
            _height(first) + max(a.height_bits(), b.height_bits()) for first, a, b in self.tails
        )

    def ball(self, bits: int) -> arb:
        return sum((series_sum(a, b, bits) * first for first, a, b in self.tails), arb(self.head))


def _size(x: Frac, value: fmpq) -> int:
    """Of a coefficient that has this value at the sample p."""
    written = sum(int(c.bit_length()) for f in (x.top, x.bottom) for c in f.coeffs())
    return min(_height(value), written + abs(_exponent(arb(value))) + int(x.top.total_degree()))


def plain_size(claim: Claim, n: int) -> int | None:
    """The bits of a sample p are chance, not design. In a game, any other p shows the statistic's size."""
    return _Series(claim, n, fmpq(1, 2)).size if claim.document["game"] else None


def compare(claim: Claim, n: int, value: Mapping[str, Frac], p: fmpq | None, size: int | None = None) -> int:
    """The number of bits to which the value is shown to agree with S(n), both absolutely and relatively.

    That is at least LEAST_BITS more than twice the size of the two. A sum that cannot be told from 0 has no
    relative error; in its place stands twice the number of bits that cancel.
    """
    series, where = _Series(claim, n, p), f"at n = {n}" + ("" if p is None else f", p = {p}")
    weights = {name: x.number() if p is None else x.given([p]) for name, x in value.items()}
    require(series.converges, f"the sum diverges {where}")
    size = series.size if size is None else size
    size += sum(_size(value[name], weight) for name, weight in weights.items())
    undecided = f"the value {where} cannot be compared closely enough with the sum"
    bits = (3 if size < LEAST_BITS // 2 else 4) * LEAST_BITS
    while True:
        constants = ConstantEvaluator(p, bits)
        with precision(bits):
            try:
                total = series.ball(bits)
                claimed = sum((constants.value(parse_constant(c)) * x for c, x in weights.items()), acb(0))
            except LimitError as error:
                raise LimitError(f"{undecided}: {error}") from None
            gap = claimed - total
            if gap.is_finite():
                require(gap.contains(0), f"the value {where} is not the sum")
                error_bits = -bits if gap.is_zero() else _exponent(abs(gap))
                lost = max(0, bits + error_bits)
                scale = -2 * lost if total.contains(0) else min(0, _exponent(total.abs_lower()) - 1)
                wanted = LEAST_BITS + 2 * (size + constants.size)
                if scale - error_bits >= wanted and not constants.vanishes:
                    return scale - error_bits
                if constants.vanishes and bits >= 2 * (wanted + lost) + 4096:
                    raise LimitError(f"{undecided}: a part of a constant may be 0")
                # While the cancellation is deeper than the precision, nothing says that the sum is small.
                needed = wanted + lost + 64 - (0 if total.contains(0) and lost > bits else scale)
            else:
                require(bits < MAX_BITS // 64, f"the value {where} is no finite number")
                needed = 4 * bits
        if needed > MAX_BITS and bits >= MAX_BITS // 128:
            raise LimitError(f"{undecided}: that needs more than the limit of {MAX_BITS} bits")
        # A false value mostly shows long before the last step.
        bits = min(max(needed + -needed % 128, bits + bits // 4), 8 * bits)
