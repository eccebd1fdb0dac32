"""Where an open p is sampled: all over the range of convergence, at places that the file's hash decides.

Everything here is in terms of q = 1 - p, so that a range very close to p = 1 keeps its digits.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import cast

from flint import fmpq, fmpz_poly

from propp.base.balls import acb, arb, guarded
from propp.base.numbers import precision
from propp.errors import LimitError
from propp.formula.tree import Call, Expr, Num, Pow, nodes, variables
from propp.values.constants import parse_constant
from propp.verifier.claim import Claim, odds_of
from propp.verifier.numeric_check import ConstantEvaluator, compare, dense, plain_size
from propp.verifier.ratfun import Frac, N, Refuted, fraction, require
from propp.verifier.regions import Region

Interval = tuple[fmpq, fmpq]

_STRATA = (fmpq(1, 128), fmpq(1, 32)), (fmpq(1, 4), fmpq(1, 2)), (fmpq(3, 4), fmpq(7, 8))
_COSTLY_BITS = 4096
_HASH_BITS, _DEPTH, _MAX_DEGREE, _MAX_PIECES = 32, 12, 200, 20


def _in_q(x: Frac) -> tuple[fmpz_poly, fmpz_poly]:
    return dense(x.top, 2)(fmpz_poly([1, -1])), dense(x.bottom, 2)(fmpz_poly([1, -1]))


def _edge(claim: Claim, n: int, bits: int) -> fmpq:
    """S(n) converges for q up to this. In a game, the limiting ratio of the terms rises with q."""
    ratios = [
        _in_q(shape.by_n)
        for shape in Region().value(claim.summand, Frac(n), N)
        if not sum(e for _, e in shape.symbols)
    ]

    def inside(q: fmpq) -> bool:
        return all(abs(top(q)) <= abs(bottom(q)) for top, bottom in ratios)

    game = claim.document["game"]
    q = fmpq(1, odds_of(game) + 1 if game else 2)
    if inside(q):
        return q
    require(all(abs(top[0]) < abs(bottom[0]) for top, bottom in ratios), f"the sum diverges at n = {n}")
    while not inside(q):
        q /= 2
    step = q
    for _ in range(bits):
        step /= 2
        if inside(q + step):
            q += step
    return q


def _branching(names: Iterable[str]) -> Iterator[tuple[str, Expr]]:
    """The functions in these constants that are not entire, with their arguments that depend on p."""
    for node in (node for name in names for node in nodes(parse_constant(name))):
        match node:
            case Pow(_, Num(exponent)) if exponent.denominator == 1:
                continue
            case Pow(argument, _):
                name = "log"
            case Call("sqrt" | "log" | "atan" | "polylog" | "hyper" as name, (*_, argument)):
                pass
            case _:
                continue
        if "p" in variables(argument):
            yield name, argument


def _rational(x: arb) -> fmpq:
    mantissa, exponent = x.man_exp()
    return fmpq(2) ** int(exponent) * mantissa


def _roots(poly: fmpz_poly) -> list[Interval]:
    found = cast("list[tuple[acb, int]]", guarded(poly.complex_roots)())
    roots = [z.real for z, _ in found if z.imag.is_zero()]
    return [(_rational(x.mid()) - _rational(x.rad()), _rational(x.mid()) + _rational(x.rad())) for x in roots]


def _doubtful(name: str, argument: Expr, low: fmpq, high: fmpq, depth: int = _DEPTH) -> list[Interval]:
    """The intervals on which ball arithmetic cannot keep the argument off the function's branch cut."""
    x = ConstantEvaluator(arb(1 - low).union(arb(1 - high)), 64).value(argument)
    x = 1 + x * x if name == "atan" else 1 - x if name == "polylog" else x
    real = x.imag.is_zero()
    if x.is_finite() and (x.real > 0 or not x.imag.contains(0) or (real and (x.real < 0 or name == "atan"))):
        return []
    if not depth:
        return [(low, high)]
    middle = (low + high) / 2
    return _doubtful(name, argument, low, middle, depth - 1) + _doubtful(
        name, argument, middle, high, depth - 1
    )


def _pieces(claim: Claim, n: int, names: Iterable[str]) -> list[Interval]:
    """The range of q, cut wherever a constant may pass to another branch, as ``sqrt((p - 3/5)^2)`` does."""
    polys, others = [], []
    for name, argument in set(_branching(names)):
        try:
            top, bottom = _in_q(fraction(argument))
        except (Refuted, KeyError):
            others.append((name, argument))
            continue
        for poly in [bottom, *([top - bottom, top + bottom] if name in ("polylog", "hyper") else [top])]:
            if name != "hyper" or poly.degree() <= _MAX_DEGREE:
                polys += [f for f, _ in poly.factor_squarefree()[1]]
    if any(f.degree() > _MAX_DEGREE for f in polys):
        raise LimitError(f"a constant's degree in p passes the verifier's limit of {_MAX_DEGREE}")
    bits = 64 + 2 * min(max((f.height_bits() for f in polys), default=0), 2000)
    edge = _edge(claim, n, bits)
    with precision(2 * bits):
        cuts = [cut for f in polys for cut in _roots(f)]
    with precision(64):
        cuts += [cut for name, argument in others for cut in _doubtful(name, argument, fmpq(0), edge)]
    pieces, low = [], fmpq(0)
    for left, right in sorted([*cuts, (edge, edge)]):
        if low < left <= edge:
            pieces.append((low, left))
        low = max(low, right)
    require(pieces, f"the value at n = {n} is not shown to be smooth in p")
    if len(pieces) > _MAX_PIECES:
        raise LimitError(f"the value at n = {n} has more branches in p than the limit of {_MAX_PIECES}")
    return pieces


def digest(claim: Claim) -> bytes:
    return hashlib.sha256(json.dumps(claim.document, sort_keys=True, default=str).encode()).digest()


def compare_at_samples(claim: Claim, n: int, value: Mapping[str, Frac], seed: bytes) -> dict[fmpq, int]:
    """The bits of agreement at three values of p in each piece of the range: near each end, and between.

    If a great many bits are needed, all three lie near the upper end, where the series is quickest. Within a
    piece both sides are analytic, so that any place tells as much as another.
    """
    found: dict[fmpq, int] = {}
    size = plain_size(claim, n)
    for low, high in _pieces(claim, n, value):
        grid = 1 << (int((1 / (high - low)).ceil().bit_length()) + _HASH_BITS + 4)
        for stratum in _STRATA:
            left, right = _STRATA[0] if max(found.values(), default=0) > _COSTLY_BITS else stratum
            draw = int.from_bytes(hashlib.sha256(seed + b"%d" % len(found)).digest())
            q = low + (high - low) * (left + (right - left) * fmpq(draw, 1 << 256))
            p = 1 - fmpq((q * grid).floor(), grid)
            found[p] = compare(claim, n, value, p, size)
    return found
