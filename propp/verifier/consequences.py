"""The numbers in a proof, and what rests on them: a shorter or a given recurrence, and the closed form."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from propp.base.numbers import rational, to_fmpq
from propp.errors import LimitError, UndefinedError
from propp.formula.exact import evaluate
from propp.formula.tree import Expr
from propp.verifier.claim import Claim, Document, at, determined_from
from propp.verifier.numeric_check import compare
from propp.verifier.ratfun import SLOTS, Frac, N, Refuted, factors, fraction, past_roots, require, whole_roots
from propp.verifier.regions import PLAIN, Region, scaled, total
from propp.verifier.sample_p import compare_at_samples, digest

_MAX_EXCEPTIONS = 1000
_MAX_STEPS = 10_000

Vector = dict[str, Frac]
"""A number, as the coefficient of each constant."""


def _initial(claim: Claim) -> list[Vector]:
    values = claim.document["initial_values"]
    vectors = [{name: fraction(claim.formula(c)) for name, c in value.items()} for value in values]
    require(not any(x.has(1) for vector in vectors for x in vector.values()), "one depends on the index")
    return vectors


class Comparison(NamedTuple):
    """How S(n) was checked. ``bits`` is None for an exact check; ``p`` has the samples of an open p."""

    n: int
    against: str
    bits: int | None = None
    p: tuple[fmpq, ...] = ()


def _follows(claim: Claim, values: Sequence[Vector], n: int) -> bool:
    """Whether the recurrence gives the value at n from those before it, constant by constant."""
    low = n - len(claim.coefficients) + 1
    if low < claim.first or not all(values[n - claim.start].values()):
        return False
    rest = _residual(claim, claim.coefficients, values[low - claim.start :], claim.right_side, low)
    require(rest.keys() != {"1"}, f"the values up to n = {n} do not obey the recurrence")
    return not rest and bool(at(claim.coefficients, low)[-1])


def _constant_mean(claim: Claim, n: int) -> Frac | None:
    """The statistic at n, if it is the same in every round."""
    if not claim.document["game"]:
        return None
    region = Region()
    try:
        terms = region.value(claim.statistic, Frac(n), N)
    except (Refuted, LimitError):
        return None
    mean = terms.get(PLAIN, Frac(0))
    if terms.keys() - {PLAIN} or mean.has(1) or region.start() > _MAX_EXCEPTIONS:
        return None
    return mean if all(claim.value(claim.statistic, n, k) == mean for k in range(region.start())) else None


def _ending_sum(claim: Claim, n: int) -> Frac | None:
    """S(n), if all but finitely many terms are 0."""
    region = Region()
    return None if region.value(claim.summand, Frac(n), N) else claim.head(n, range(region.start()))


def _check_value(claim: Claim, values: Sequence[Vector], n: int, seed: bytes | None) -> Comparison | None:
    value, wrong = values[n - claim.start], f"the value at n = {n} is not the sum"
    number = value.get("1", Frac(0)) if value.keys() <= {"1"} else None
    if not claim.infinite:
        require(number == claim.total(n), wrong)
        return Comparison(n, "its terms")
    if number is not None and (mean := _constant_mean(claim, n)) is not None:
        require(number == mean, wrong)
        return Comparison(n, "the constant statistic")
    if _follows(claim, values, n):
        return Comparison(n, "the recurrence")
    if seed is None:
        return None
    if number is not None and (exact := _ending_sum(claim, n)) is not None:
        require(number == exact, wrong)
        return Comparison(n, "its terms")
    if not claim.symbolic:
        return Comparison(n, "the series", compare(claim, n, value, None))
    found = compare_at_samples(claim, n, value, seed)
    return Comparison(n, "the series", min(found.values()), tuple(sorted(found)))


def check_initial_values(claim: Claim, numerics: bool) -> list[Comparison]:
    """Each value exactly if that can be done; and otherwise, given ``numerics``, in ball arithmetic."""
    values = _initial(claim)
    needed = determined_from(claim.coefficients, claim.first) + len(claim.coefficients) - 1 - claim.start
    require(len(values) >= needed, f"{needed} are needed to determine the sum, and there are {len(values)}")
    seed = digest(claim) if numerics else None
    checks = (_check_value(claim, values, claim.start + i, seed) for i in range(len(values)))
    return [check for check in checks if check]


def _check_sample(claim: Claim, sample: Document) -> None:
    n, k, where = sample["n"], sample["k"], f"at n = {sample['n']}, k = {sample['k']}"
    given, free = (
        sample.get("values") or {},
        [] if claim.document["game"] else claim.document.get("parameters", []),
    )
    require(given.keys() == set(free), f"the sample {where} does not give each parameter one value")
    require((sample["p"] is not None) == (claim.symbolic and not free), f"the sample {where} has the wrong p")
    numbers = [rational(given[name], name) for name in free] or [rational(sample["p"] or 0, "p")]
    point = dict(zip(SLOTS, numbers, strict=False))

    def value(x: Expr | Frac, n: int, k: int) -> fmpq:
        if isinstance(x, Frac):
            return x.at(Frac(k), Frac(n)).given([to_fmpq(number) for number in numbers])
        return to_fmpq(evaluate(x, {"n": n, "k": k, **point}))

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


def _extend(claim: Claim, values: list[Vector], end: int) -> None:
    """Append to the initial values what the recurrence gives, for each n before ``end``."""
    if end - claim.start - len(values) > _MAX_STEPS:
        raise LimitError(f"the check needs more than {_MAX_STEPS} steps of the recurrence")
    while claim.start + len(values) < end:
        n = claim.start + len(values) - len(claim.coefficients) + 1
        rest = _residual(claim, claim.coefficients[:-1], values[n - claim.start :], claim.right_side, n)
        values.append({name: x * at(claim.coefficients, n)[-1] ** -1 * -1 for name, x in rest.items()})


def check_shortest(claim: Claim) -> None:
    """Its residual obeys the quotient, and starts with enough zeros; so it is zero."""
    part: Document = claim.document["shortest"]
    short, right, first = (
        claim.polynomials(part["coefficients"]),
        claim.formula(part["right_side"]),
        part["first_index"],
    )
    quotient = [fraction(claim.formula(text)) for text in part["quotient"]]
    end = max(first, _check_factor(claim, short, right, quotient)) + len(quotient)
    values = _initial(claim)
    require(claim.start <= first < claim.start + len(values) + 1, "its first index is out of range")
    require(
        len(values) >= determined_from(short, first) + len(short) - 1 - claim.start, "too few initial values"
    )
    _extend(claim, values, end + len(short))

    def holds(n: int) -> bool:
        try:
            return not _residual(claim, short, values[n - claim.start :], right, n)
        except UndefinedError:
            return False

    for n in range(first, end):
        require(holds(n), f"it does not hold at n = {n}")
    require(first == claim.start or not holds(first - 1), f"it already holds at n = {first - 1}")


def check_closed_form(claim: Claim) -> None:
    """From some n on it obeys the recurrence, which gives each next term; up to there it is compared."""
    closed, first = claim.formula(claim.document["closed_form"]), claim.document["closed_form_from"]
    require(first >= claim.start, "its first index lies before the start of the sum")
    region = Region()
    parts = [scaled(region.value(closed, N + i), c) for i, c in enumerate(claim.coefficients)]
    parts.append(scaled(region.value(claim.right_side), Frac(-1)))
    require(not total(parts), "it does not obey the recurrence")
    end = max(first, region.start(), determined_from(claim.coefficients, claim.first)) + len(
        claim.coefficients
    )
    values = _initial(claim)
    _extend(claim, values, end)

    def holds(n: int) -> bool:
        try:
            return not _residual(claim, [Frac(1)], values[n - claim.start :], closed, n)
        except (Refuted, UndefinedError, ZeroDivisionError):
            return False

    for n in range(first, end):
        require(holds(n), f"it is not the sum at n = {n}")
    require(first == claim.start or not holds(first - 1), f"it already holds at n = {first - 1}")


def _check_residual(claim: Claim, given: Sequence[Expr], right: Expr, weights: Sequence[Frac]) -> int:
    """The residual of the given recurrence obeys the one with these weights, from the n that is returned.

    That is, the weights times the given recurrence are a left multiple of the proved one, right sides too.
    """
    shift, part = (
        claim.document["satisfies"]["shift"],
        claim.document["shortest"] or claim.document["recurrence"],
    )
    proved, proved_right = claim.polynomials(part["coefficients"]), claim.formula(part["right_side"])
    region, product = Region(), [Frac(0)] * (len(given) + len(weights) - 1)
    for j, q in enumerate(weights):
        for i, coefficient in enumerate(given):
            terms = region.value(coefficient, N + j)
            require(terms.keys() <= {PLAIN}, "a coefficient is not a rational function")
            product[i + j] += q * terms.get(PLAIN, Frac(0))
    parts, used = [scaled(region.value(right, N + j), q) for j, q in enumerate(weights)], list(weights)
    for j in reversed(range(len(product) - len(proved) + 1)):
        row = at(proved, N + shift + j)
        used.append(product[j + len(row) - 1] * row[-1] ** -1)
        for i, c in enumerate(row):
            product[i + j] -= used[-1] * c
        parts.append(scaled(region.value(proved_right, N + shift + j), used[-1] * -1))
    require(not any(product) and not total(parts), "its residual does not obey the recurrence stated for it")
    poles = [root + 1 for q in used for root in whole_roots(q.bottom)]
    return int(max(part["first_index"] - shift, region.start(), *poles))


def check_given(claim: Claim) -> None:
    """Its residual obeys a recurrence, and is zero until that has no singular index left; so it is zero."""
    part: Document = claim.document["satisfies"]
    given, right = list(map(claim.formula, part["coefficients"])), claim.formula(part["right_side"])
    first, least = part["first_index"], claim.start - part["shift"]
    require(given and Region().value(given[-1]), "the leading coefficient is 0")
    require(first >= least, "its first index lies before the start of the sum")
    weights = [*(fraction(claim.formula(text)) for text in part["residual"]), Frac(1)]
    end = max(first, _check_residual(claim, given, right, weights)) + len(weights)
    values = _initial(claim)
    _extend(claim, values, end + part["shift"] + len(given))

    def holds(n: int) -> bool:
        try:
            row = [claim.value(c, n) for c in given]
            return not _residual(claim, row, values[n - least : n - least + len(row)], right, n)
        except (Refuted, UndefinedError, ZeroDivisionError):
            return False

    for n in range(first, end):
        require(holds(n), f"it does not hold at n = {n}")
    require(first == least or not holds(first - 1), f"it already holds at n = {first - 1}")
