"""A recurrence that is given is proved or refuted, and direct sums agree."""

import json
import re
from functools import cache
from math import comb

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import propp

telescope = cache(propp.telescope)
CENTRAL = "n*a(n) - (4*n-2)*a(n-1)"


def document(proof):
    return json.loads(proof.to_json())


@pytest.mark.parametrize(
    ("summand", "recurrence", "first"),
    [
        ("binomial(n,k)^2", f"{CENTRAL} = 0", 1),
        ("binomial(n,k)^2", "(n+6)*a(n+6) = (4*n+22)*a(n+5)", -5),
        ("binomial(n,k)^2", "a(n) = binomial(2*n,n)", 0),
        ("binomial(n,k)^2", "a(n) - a(n-1) = (3*n-2)/n*binomial(2*n-2,n-1)", 1),
        ("binomial(n,k)^2", f"{CENTRAL} = binomial(3,n)", 4),
        ("binomial(n,k)^2", f"({CENTRAL})/(n-2) = 0", 3),
        ("binomial(n,k)^2", f"{CENTRAL} = binomial(0,n-60) for n > 60", 61),
        ("k^2", "a(n) = 4*a(n-1) - 6*a(n-2) + 4*a(n-3) - a(n-4)", 4),
        ("binomial(n,k)*(1 + 2^k)", "a(n) = 2*a(n-1) + 3^(n-1)", 1),
        ("binomial(n,k)*(-1)^k", "a(n) = 0", 1),
        ("binomial(n,k)*(-1)^k*x^k*(-1/x)^k", "a(n) = 2^n", 0),
        ("binomial(n,k)*x^k", "a(n) = (1+x)^2*a(n-2)", 2),
        ("binomial(a,k)*binomial(b,n-k)", "S(n) = binomial(a+b,n)", 0),
    ],
)
def test_true_recurrences_are_proved_from_their_first_index(summand, recurrence, first):
    proof = telescope(summand).satisfies(recurrence)
    assert proof.first_index == first
    assert propp.Proof(document(proof)).verify()
    assert f"For every n >= {first}, it obeys the given recurrence" in str(proof)


@pytest.mark.parametrize(
    ("right", "index"),
    [("1", 1), ("binomial(n,40)", 40), ("binomial(0,n-60)", 60), ("binomial(n-1,n-300)", 300)],
)
def test_a_late_failure_refutes(right, index):
    with pytest.raises(
        propp.VerificationError, match=f"at n = {index}, where the left side is 0 and the right"
    ):
        telescope("binomial(n,k)^2").satisfies(f"{CENTRAL} = {right}")


def test_a_condition_does_not_hide_a_false_recurrence():
    with pytest.raises(propp.VerificationError, match="fails at n = 201,"):
        telescope("binomial(n,k)^2").satisfies("a(n) = 4*a(n-1) for n > 200")


@pytest.mark.parametrize(
    ("line", "index", "first"),
    [
        ("{} = binomial(3,n) for n >= 2", 2, 4),
        ("{} = binomial(100,n) for n >= 1", 1, 101),
        ("{} = binomial(250,n), n > 0", 1, 251),
        ("For n > 2, {} = binomial(3,n).", 3, 4),
        ("{} = binomial(3,n) for all n", 1, 4),
        ("{} = binomial(3,n) for positive n", 1, 4),
        ("{} = binomial(3,n) for 2 <= n < 9", 2, 4),
        ("{} = binomial(3,n) for n < 9", 1, 4),
        ("a(0) = 1, otherwise {} = binomial(3,n)", 1, 4),
        ("{} = binomial(0,n-60) + binomial(0,n-70) for n > 5", 60, 71),
        ("({})/(n-2) = 0 for n > 0", 2, 3),
    ],
)
def test_a_failure_in_a_stated_range_refutes(line, index, first):
    with pytest.raises(propp.VerificationError, match=f"fails at n = {index},.* for every n >= {first}$"):
        telescope("binomial(n,k)^2").satisfies(line.format(CENTRAL))


def test_a_refutation_stands_where_a_limit_hides_the_rest(cli, monkeypatch):
    monkeypatch.setattr("propp.proof.given_recurrence.MAX_INDICES", 20)
    assert not cli("sum binomial(n,k) --satisfies", "a(n) = 2*a(n-1) + binomial(30,n), n > 0", status=1)
    assert re.search("fails at n = 1,.*not settled", cli.err)


def test_only_a_failure_below_an_upper_bound_refutes():
    proof = telescope("binomial(n,k)^2")
    assert proof.satisfies(f"{CENTRAL} = 0 for n <= 40").first_index == 1
    with pytest.raises(propp.VerificationError, match="fails at n = 40,"):
        proof.satisfies(f"{CENTRAL} = binomial(n,40) for n <= 40")
    for right in "binomial(n,40)", "binomial(0,n-40)":
        with pytest.raises(propp.InputError, match="not fail in that range, but it does at n = 40"):
            proof.satisfies(f"{CENTRAL} = {right} for n < 40")
    with pytest.raises(propp.InputError, match="even or odd"):
        proof.satisfies("a(n) = 1 for even n < 2")


def test_the_values_in_a_line_are_compared_with_the_sum():
    line = "Conjecture: " + CENTRAL + " = 0, with a(0) = 1, a(3) = {}. - _Some One_, Jan 04 2017"
    assert telescope("binomial(n,k)^2").satisfies(line.format(20)).first_index == 1
    with pytest.raises(propp.VerificationError, match=r"says a\(3\) = 21, and the sum there is 20"):
        telescope("binomial(n,k)^2").satisfies(line.format(21))
    with pytest.warns(propp.ProppWarning, match=r"a\(0\) is not compared"):
        telescope("binomial(n,k)^2", start=1).satisfies(line.format(20))


def test_the_verifier_looks_past_every_singular_index():
    """This residual does obey its recurrence, and is 0 up to n = 29."""
    false = document(telescope("binomial(n,k)").satisfies("a(n) = 2*a(n-1)"))
    false["satisfies"] |= {"right_side": "binomial(n,30)", "residual": ["-(n+1)/(n-29)"]}
    with pytest.raises(propp.VerificationError, match="given recurrence: it does not hold at n = 30"):
        propp.Proof(false).verify()


def test_version_1_cannot_hold_a_given_recurrence():
    proved = document(telescope("binomial(n,k)^3").satisfies(str(telescope("binomial(n,k)^3").recurrence)))
    with pytest.raises(propp.InputError, match="version 1 cannot hold"):
        propp.Proof(proved | {"version": 1})


def test_a_sum_with_a_parameter_or_constants_is_refuted():
    with pytest.raises(propp.VerificationError, match=r"left side is x - 1"):
        telescope("binomial(n,k)*x^k").satisfies("a(n) = 2*a(n-1)")
    mean = propp.A("1/2").proof
    assert mean.satisfies(str(mean.shortest)).verify()
    with pytest.raises(propp.VerificationError, match=r"left side is .*pi"):
        mean.satisfies("a(n) = a(n-1)")


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(-3, 3), st.integers(-3, 3), st.integers(-1, 1))
def test_multiples_are_proved_and_misprints_refuted(b, c, slip):
    text = f"{CENTRAL} + ({b}*n + {c})*((n-1)*a(n-1) - (4*n-6)*a(n-2)) + {slip}*a(n-2) = 0"
    if not slip:
        assert telescope("binomial(n,k)^2").satisfies(text).first_index == (2 if b or c else 1)
        return
    with pytest.raises(propp.VerificationError) as caught:
        telescope("binomial(n,k)^2").satisfies(text)
    n, left = map(int, re.search(r"at n = (\d+), where the left side is (-?\d+)", str(caught.value)).groups())
    assert left == slip * sum(comb(n - 2, k) ** 2 for k in range(n - 1))
