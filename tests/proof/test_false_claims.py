"""False proof files are rejected. ``tools/tamper.py`` runs the property at the end for longer."""

import json
import math
import re
from fractions import Fraction
from functools import cache

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from written import VALUES, binomial_theorem, negative_binomial, number, vandermonde

import propp
from propp.verifier import examine, verify

A = "rising(H,r)/rising(N,r)"
CANCELLING = "(-1000)^T*(r+1)/factorial(T)"


@cache
def _text(statistic, p, lead=1):
    if p is None:
        return propp.telescope(statistic, k="0..n").to_json()
    return propp.Coin(p, lead=lead).family(statistic, over="r").proof.to_json()


def proof(*problem):
    return json.loads(_text(*problem))


def with_value(document, n, value):
    document["initial_values"][n] = value
    return document


def plus(document, n, error):
    value = document["initial_values"][n]
    return with_value(document, n, value | {c: f"{value.get(c, 0)} + ({x})" for c, x in error.items()})


def assert_rejected(document, words=None, **options):
    with pytest.raises(propp.VerificationError, match=words) as caught:
        verify(document, **options)
    assert caught.value.part == "initial values"


@pytest.mark.parametrize("value", [{"1": "12345"}, {}, {"1": "308916303575/10^13"}])
def test_a_series_that_cancels(value):
    assert examine(proof(CANCELLING, "3/4")).comparisons[0].bits >= 128
    assert_rejected(with_value(proof(CANCELLING, "3/4"), 0, value), "is not the sum")


@pytest.mark.parametrize("n", [0, 2])
@pytest.mark.parametrize(
    "error",
    [
        {"1": "1/10^60"},
        {"1": "1/10^600"},
        {"1": "10^600"},
        {"exp(-1000)": "1"},
        {"(sqrt(2) - 1)**2000": "1"},
        {"cos(1/10**200)": "1", "1": "-1"},
        {"hyper([], [], -700)": "1"},
        {"hyper([1], [10**300], 1)": "1", "1": "-1"},
        {"polylog(900, 1/2)": "2", "1": "-1"},
        {"pi": "1", "1": f"-{int(sympy.pi * 10**300)}/10^300"},
        {"exp(10**4)": "1", "exp(10**4 + 1/10**5000)": "-1"},
        {"log(0)": "1"},
        {"no_such_constant": "0"},
    ],
    ids=lambda error: next(iter(error)),
)
def test_an_error_of_any_size_in_any_value(n, error):
    assert_rejected(plus(proof(A, "9/10"), n, error))


@pytest.mark.parametrize("error", ["exp(-exp(100))", "sin(pi + exp(-10**9))", "(cos(1/10**200) - 1)**1000"])
def test_an_error_too_small_to_be_seen_does_not_pass(error):
    with pytest.raises(propp.LimitError, match="cannot be compared closely enough"):
        verify(plus(proof(A, "9/10"), 0, {error: "1"}))


@pytest.mark.parametrize(
    "error",
    [
        {"1": "11*p/8 - 1"},
        {"1": "(1 - p)^300"},
        {"1": "(p - 8/11)/10^100"},
        {"sqrt((p - 501/1000)**2)": "1", "1": "501/1000 - p"},
        {"sqrt((p - 1 + 1/10**30)**2)": "1", "1": "p - 1 + 1/10^30"},
        {"sqrt((sqrt(p) - 71/100)**2)": "1", "sqrt(p)": "-1", "1": "71/100"},
        {"atan(1/(p - 51/100))": "1", "atan(p - 51/100)": "1", "pi": "-1/2"},
    ],
    ids=lambda error: next(iter(error.items()))[0],
)
def test_a_value_that_is_right_only_for_some_p(error):
    assert_rejected(plus(proof(A, "p"), 1, error), "is not the sum")


def test_the_samples_move_with_the_claim():
    vanishing = "*".join(f"(p - {p})" for p in examine(proof(A, "p")).comparisons[1].p)
    assert_rejected(plus(proof(A, "p"), 1, {"1": vanishing}), "is not the sum")


@pytest.mark.parametrize("base", [2, -3, 10**40])
def test_the_samples_lie_where_the_series_converges(base):
    chances = [p for check in examine(proof(f"({base})^T*r", "p")).comparisons for p in check.p]
    assert len(chances) == 3
    assert all(1 < 2 * p < 2 and 4 * abs(base) * p * (1 - p) < 1 for p in chances)


@pytest.mark.parametrize(
    ("p", "tiny"), [("p", "H/N/10^300"), ("9/10", "binomial(2,T)/10^300"), ("9/10", "1/factorial(T + 50)")]
)
def test_a_tiny_part_of_the_statistic_is_not_left_out(p, tiny):
    document = proof(f"r*(H/N + {tiny})", p)
    values = proof("r*H/N", p)["initial_values"]
    document["initial_values"] = [
        {c: f"{n}*({x})" for c, x in values[1].items()} for n in range(len(document["initial_values"]))
    ]
    assert_rejected(document, "is not the sum")


def test_true_values_in_another_spelling_pass():
    assert verify(plus(proof(A, "3/4"), 1, {"log(6)": "1", "log(2)": "-1", "log(3)": "-1"}))
    assert verify(proof("(N - 2)*(r + 1)", "3/4"))  # the mean is 0


def test_what_is_exact_is_checked_without_numerics():
    assert_rejected(plus(proof(A, "3/4"), 0, {"1": "1/10^600"}), numerics=False)
    document = proof("r*H/N", "3/4")
    document["initial_values"][2:] = [{c: f"2*({x})" for c, x in document["initial_values"][1].items()}]
    assert verify(document, numerics=False)
    assert_rejected(plus(document, 2, {"1": "1/10^600"}), numerics=False)


def test_an_extra_value_is_checked():
    document = proof(A, "3/4")
    document["initial_values"].append(document["initial_values"][-1])
    assert_rejected(document)


# The oracle: Python's fractions for terms, and SymPy for constants.

PROBLEMS = [(A, "9/10"), (A, "p"), ("r*(-30)^T/factorial(T)", "3/4"), ("1/(N+r)", "9/10", 2)]
PROBLEMS += [("binomial(n,k)^2", None), ("binomial(2*n,k)", None)]
WRITTEN = [vandermonde, binomial_theorem, negative_binomial]
TERMS, TOLERANCE = 200, Fraction(1, 10**70)


def is_true(document):
    """The sum, game, values, recurrences, closed form, certificate and samples, at a few points."""
    s, game, p = document["sum"], document["game"], Fraction(19, 20)
    generic = dict(zip(document.get("parameters", []), VALUES, strict=False)) | {"p": p}

    def at(text, n, k=0, values=generic):
        return number(text, values | {s["index"]: n, s["variable"]: k})

    @cache
    def total(n):
        high = TERMS if s["upper"] == "oo" else math.floor(at(s["upper"], n))
        return sum(at(s["summand"], n, k) for k in range(math.ceil(at(s["lower"], n)), high + 1))

    def mate(n, k, p):
        return sum(at(c["ratio"], n, k, p) * at(c["term"], n, k, p) for c in document["certificate"])

    errors = []
    for n, value in enumerate(document["initial_values"], s["start"]):
        claimed = sum(sympy.sympify(c).subs("p", p) * at(x, n) for c, x in value.items())
        errors.append(Fraction(str(sympy.N(claimed, 100))) - total(n))
    for part in filter(None, [document["recurrence"], document["shortest"]]):
        for n in range(part["first_index"], part["first_index"] + 2):
            left = sum(at(c, n) * total(n + i) for i, c in enumerate(part["coefficients"]))
            errors.append(left - at(part["right_side"], n))
    if document.get("closed_form") is not None:
        first = document["closed_form_from"]
        errors += [at(document["closed_form"], n) - total(n) for n in range(first, first + 3)]
    for sample in document["samples"]:
        n, k, texts = sample["n"], sample["k"], sample.get("values") or {"p": sample["p"] or "0"}
        chance = {name: number(text, {}) for name, text in texts.items()}
        coefficients = enumerate(document["recurrence"]["coefficients"])
        left = sum(at(c, n, k, chance) * at(s["summand"], n + i, k, chance) for i, c in coefficients)
        errors.append(left - mate(n, k + 1, chance) + mate(n, k, chance))
        errors.append(number(sample["F"], {}) - at(s["summand"], n, k, chance))
        errors.append(number(sample["G"], {}) - mate(n, k, chance))
    for k in range(4 if game else 0):
        n = s["start"] + 2
        lead, chance = at(game["lead"], n), at(game["p"], n)
        heads = game["odds"] * k + lead
        law = lead / (heads + k) * math.comb(int(heads + k), k) * chance**heads * (1 - chance) ** k
        statistic = number(game["statistic"], {"H": heads, "T": k, "N": heads + k, s["index"]: n})
        errors.append(law * statistic - at(s["summand"], n, k))
    return all(abs(error) < TOLERANCE for error in errors)


def places(value):
    """Each container in a document, with each of its keys."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def tamper(random):
    """An honest proof with one random change."""
    problem = random.choice(PROBLEMS + WRITTEN)
    document = problem() if callable(problem) else proof(*problem)
    likely = ["initial_values"] * 4 + ["closed_form"] * 4 * callable(problem)
    field = random.choice([*document, *likely])
    holder, key = random.choice([(document, field), *places(document[field])])
    old = holder[key]
    small = f"1/10^{random.randint(1, 60)}"
    letters = [document["sum"]["index"], *document.get("parameters", [])]
    term = random.choice(["0", "1", small, f"-{small}", "10^40", "p - 8/11", *letters])
    if isinstance(old, int):
        holder[key] = old + random.choice([-2, -1, 1, 2, 7])
    elif isinstance(old, str):
        digit = re.sub(r"\d", lambda m: str(random.randrange(5)) if random.random() < 0.3 else m[0], old)
        holder[key] = random.choice([f"{old} + {term}", f"({old})*(1 + {term})", f"-({old})", term, digit])
    elif isinstance(old, list) and old:
        holder[key] = random.choice([old[1:], old[:-1], old[::-1], [*old, old[-1]]])
    elif old and field == "initial_values":
        name = random.choice(["1", "pi", f"exp(-{random.randint(1, 130)})", "sin(pi)", "sqrt(p)"])
        holder[key] = random.choice([old | {name: term}, {f"({c})*(1 + {term})": x for c, x in old.items()}])
    else:
        holder[key] = random.choice([None, {}])
    return document


def accepts(document):
    try:
        return bool(verify(document))
    except propp.ProppError:
        return False


@pytest.mark.parametrize("problem", PROBLEMS[1::3])
def test_the_oracle_tells_true_from_false(problem):
    assert is_true(proof(*problem))
    assert not is_true(plus(proof(*problem), 0, {"1": "1/10^60"}))


@pytest.mark.parametrize("problem", WRITTEN)
def test_the_oracle_reads_closed_forms(problem):
    assert accepts(problem()) and is_true(problem())
    assert not is_true(problem() | {"closed_form": "1"})


@settings(max_examples=50)
@given(st.randoms(use_true_random=True))
def test_a_random_change_is_rejected_or_true(random):
    document = tamper(random)
    assert not accepts(document) or is_true(document)
