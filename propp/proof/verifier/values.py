"""The numbers in a proof: initial values, sample terms, and the shorter recurrence that rests on them."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

from flint import arb, fmpq, fmpz_mpoly, fmpz_poly

from propp.algebra.evaluate import evaluate
from propp.algebra.expression import Expr, Num, substitute
from propp.errors import UndefinedError
from propp.exact.constants import expr_ball, parse_constant
from propp.exact.series import series_sum
from propp.numbers import precision, rational, to_fmpq, to_mpq
from propp.proof.verifier.claim import Claim, at, determined_from
from propp.proof.verifier.fractions import Frac, K, N, P, factors, fraction, past_roots, require
from propp.proof.verifier.regions import Region, at_index, falls, scaled, total

Vector = dict[str, Frac]
"""A number, as the coefficient of each constant."""


def _initial(claim: Claim) -> list[Vector]:
    values = claim.document["initial_values"]
    vectors = [{name: fraction(claim.formula(c)) for name, c in value.items()} for value in values]
    require(not any(x.has(1) for vector in vectors for x in vector.values()), "one depends on the index")
    return vectors


def _dense(poly: fmpz_mpoly) -> fmpz_poly:
    return fmpz_poly([poly[0, i, 0] for i in range(poly.degrees()[1] + 1)])


def _series(claim: Claim, n: int, p: Frac, bits: int) -> arb | None:
    """S(n) in Arb, or None if it diverges."""
    region = Region(p=p)
    terms = region.value(claim.summand, Frac(n), N)
    if any(falls(shape, x, -1, 1) is None for shape, x in terms.items()):
        return None
    end = max(region.start(), past_roots([f for x in terms.values() for f in factors(x.top)]))
    value = arb(claim.head(n, range(end)).at(K, N, p).number())
    for shape, x in terms.items():
        ratio = prod(((N + c) ** e for (_, _, c), e in shape.symbols), start=x.at(K, N + 1, P) * x**-1)
        ratio = (ratio * shape.by_n).at(K, N + end, P)
        value += series_sum(_dense(ratio.top), _dense(ratio.bottom), bits) * at_index(shape, x, end).number()
    return value


def _compare(claim: Claim, n: int, value: Vector, length: int) -> None:
    """The claimed value and the series agree to many more digits than the claim has characters."""
    bits = 100 + 4 * min(length, 2000)
    with precision(2 * bits):
        samples = [Frac.of(1 - fmpq(3, 11 * 4**j)) for j in range(12)] if claim.symbolic else [P]
        found = ((p, ball) for p in samples if (ball := _series(claim, n, p, bits)) is not None)
        p, series = next(found, (P, arb("nan")))
        require(series.is_finite(), f"the sum diverges at n = {n}")
        letter = {"p": Num(to_mpq(p.number()))} if claim.symbolic else {}
        for name, x in value.items():
            series -= expr_ball(substitute(parse_constant(name), letter), bits) * x.at(K, N, p).number()
        require(series.is_finite() and series.contains(0), f"the value at n = {n} is not the sum")


def check_initial_values(claim: Claim, numerics: bool) -> None:
    values = _initial(claim)
    needed = determined_from(claim.coefficients, claim.first) + len(claim.coefficients) - 1 - claim.start
    require(len(values) >= needed, f"{needed} are needed to determine the sum, and there are {len(values)}")
    for n, (value, text) in enumerate(
        zip(values, claim.document["initial_values"], strict=True), claim.start
    ):
        if not claim.infinite:
            same = value.keys() <= {"1"} and value.get("1", Frac(0)) == claim.total(n)
            require(same, f"the value at n = {n} is not the sum")
        elif numerics:
            _compare(claim, n, value, sum(map(len, text.values())))


def _check_sample(claim: Claim, sample: Mapping[str, Any]) -> None:
    n, k, where = sample["n"], sample["k"], f"at n = {sample['n']}, k = {sample['k']}"
    require((sample["p"] is not None) == claim.symbolic, f"the sample {where} has the wrong p")
    p = rational(sample["p"] or 0, "p")

    def value(x: Expr | Frac, n: int, k: int) -> fmpq:
        if isinstance(x, Frac):
            return x.at(Frac(k), Frac(n), Frac.of(p)).number()
        return to_fmpq(evaluate(x, {"n": n, "k": k, "p": p}))

    here, following = (sum(value(r, n, j) * value(t, n, j) for r, t in claim.certificate) for j in (k, k + 1))
    left = sum(value(c, n, k) * value(claim.summand, n + i, k) for i, c in enumerate(claim.coefficients))
    recorded = [to_fmpq(rational(sample[name], name)) for name in "FG"]
    require(recorded == [value(claim.summand, n, k), here], f"F or G {where} is not as recorded")
    require(left == following - here, f"the identity fails {where}")


def check_samples(claim: Claim, has_gaps: bool) -> None:
    """The identity once more, on numbers that come straight from factorials."""
    require(
        bool(claim.document["samples"]) == has_gaps, "they are missing, or there is no identity to sample"
    )
    for sample in claim.document["samples"]:
        _check_sample(claim, sample)


def _residual(claim: Claim, weights: Sequence[Frac], values: Sequence[Vector], right: Expr, n: int) -> Vector:
    result = {"1": claim.value(right, n) * -1}
    for weight, value in zip(at(weights, n), values, strict=False):
        for name, x in value.items():
            result[name] = result.get(name, Frac(0)) + weight * x
    return {name: x for name, x in result.items() if x}


def _check_factor(claim: Claim, short: Sequence[Frac], right: Expr, quotient: Sequence[Frac]) -> int:
    """The quotient times the shorter recurrence is the certified one, from the n that is returned."""
    require(
        quotient and len(quotient) + len(short) - 1 == len(claim.coefficients), "the orders do not add up"
    )
    product = [Frac(0)] * len(claim.coefficients)
    for j, q in enumerate(quotient):
        for i, c in enumerate(at(short, N + j)):
            product[i + j] += q * c
    require(product == claim.coefficients, "it is no right factor of the certified recurrence")
    region = Region()
    parts = [scaled(region.value(right, N + j), q) for j, q in enumerate(quotient)]
    require(not total([*parts, scaled(region.value(claim.right_side), Frac(-1))]), "the right sides differ")
    poles = [f for q in quotient for f in factors(q.bottom)] + factors(quotient[-1].top)
    return max(claim.first, region.start(), past_roots(poles))


def check_shortest(claim: Claim) -> None:
    """Its residual obeys the quotient, and starts with enough zeros; so it is zero."""
    part: Mapping[str, Any] = claim.document["shortest"]
    short, right, first = (
        claim.polynomials(part["coefficients"]),
        claim.formula(part["right_side"]),
        part["first_index"],
    )
    quotient = [fraction(claim.formula(text)) for text in part["quotient"]]
    end = max(first, _check_factor(claim, short, right, quotient)) + len(quotient)
    values, order = _initial(claim), len(claim.coefficients) - 1
    require(claim.start <= first < claim.start + len(values) + 1, "its first index is out of range")
    require(
        len(values) >= determined_from(short, first) + len(short) - 1 - claim.start, "too few initial values"
    )
    while claim.start + len(values) < end + len(short):
        n = claim.start + len(values) - order
        rest = _residual(claim, claim.coefficients[:-1], values[n - claim.start :], claim.right_side, n)
        values.append({name: x * at(claim.coefficients, n)[-1] ** -1 * -1 for name, x in rest.items()})

    def holds(n: int) -> bool:
        try:
            return not _residual(claim, short, values[n - claim.start :], right, n)
        except UndefinedError:
            return False

    for n in range(first, end):
        require(holds(n), f"it does not hold at n = {n}")
    require(first == claim.start or not holds(first - 1), f"it already holds at n = {first - 1}")
