"""Closed forms, and shorter recurrences with parameters, against direct sums."""

import json
import re
import sys

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.formula.exact import evaluate
from propp.proof.derive import derive
from propp.summation.limits import limit
from propp.summation.shortest import shorter
from propp.summation.sum import Sum
from propp.syntax.parser import parse

VALUES = mpq(7, 3), mpq(-9, 7), mpq(5, 11), mpq(17, 13)


def derived(summand, k="0..n", start=0):
    """The document, once its closed form has been compared with the direct sums."""
    letters = sorted(set(re.findall(r"\b[a-z]\b", summand)) - {"n", "k"})
    term, at = parse(summand, ["n", "k", *letters]), dict(zip(letters, VALUES, strict=False))
    problem = Sum.of(term, *map(limit, k.split(".."), (False, True)))
    document = derive(problem, start, 12, lambda n: {"1": problem.total(n)})
    if document["closed_form"] is not None:
        formula, first = parse(document["closed_form"], ["n", *letters]), document["closed_form_from"]
        for n in range(first, first + 14):
            direct = sum(evaluate(term, {"n": n, "k": j, **at}) for j in problem.span(n))
            assert evaluate(formula, {"n": n, **at}) == direct
    return document


@pytest.mark.parametrize(
    ("summand", "formula"),
    [
        ("binomial(n,k)^2", "binomial(2*n, n)"),
        ("binomial(a,k)*binomial(b,n-k)", "binomial(a + b, n)"),
        ("binomial(n,k)*x^k*y^(n-k)", "(x + y)^n"),
        ("rising(-n,k)*rising(b,k)/(rising(c,k)*k!)", "rising(c - b, n)/rising(c, n)"),
        ("(-1)^k*binomial(n,k)", "binomial(0, n)"),
        ("(-1)^k*binomial(n,k)/(k+1)", "1/(n + 1)"),
        ("binomial(3,k)*binomial(4,n-k)", "binomial(7, n)"),
        ("binomial(n,k)*binomial(30,k)", "binomial(n + 30, 30)"),
        ("(-1)^k*binomial(n,k)*binomial(3*k,n)", "(-3)^n"),
        ("x^k", "x^(n + 1)/(x - 1) - 1/(x - 1)"),
    ],
)
def test_the_classical_sums_read_as_in_the_book(summand, formula):
    assert derived(summand)["closed_form"] == formula


@pytest.mark.parametrize(
    ("summand", "k"),
    [
        ("(-1)^k*binomial(2*n,k)^3", "0..2*n"),
        ("binomial(n,k)*k^5", "0..n"),
        ("binomial(n,k)*(k^2+a*k+b)*x^k", "0..n"),
        ("binomial(n,k)*binomial(k,7)", "0..n"),
        ("2^(k-1)*binomial(n-1,k-1)", "1..n"),
        ("k^2*binomial(2,k)", "0..n"),
        ("(-1)^k*binomial(n,k)*k^3", "0..n"),
        ("binomial(n,2*k)", "0..n"),
        ("binomial(n,k)*binomial(n-3,k+6)", "0..n"),
        ("binomial(2*n,k)*x^n", "0..n"),
        ("binomial(n,k)/(k+1)", "0..n"),
        ("(k-r/2)*binomial(r,k)", "0..n"),
        ("4/(4*k^2+4*a*k+a^2-9)", "0..n"),
        ("rising(-n,k)*rising(a,k)*rising(b,k)/(rising(c,k)*rising(1+a+b-c-n,k)*k!)", "0..n"),
    ],
)
def test_a_closed_form_holds_from_the_first_index(summand, k):
    assert derived(summand, k)["closed_form_from"] == 0


def test_a_closed_form_with_a_pole_starts_after_it():
    assert derived("(-1)^(k-1)*binomial(n-1,k-1)/k", "1..n")["closed_form_from"] == 1


@pytest.mark.parametrize("summand", ["binomial(n,k)^3", "x^k/k!", "1/binomial(n,k)", "1/(k+1)"])
def test_other_sums_have_none(summand):
    document = derived(summand)
    assert (document["closed_form"], document["closed_form_from"]) == (None, None)


@pytest.mark.parametrize("factor", ["x^n", "(n+b*c)", "rising(b,n)/rising(b+c,n)"])
def test_order_one_is_found_among_several_parameters(factor):
    document = derived(f"(-1)^k*binomial(n,k)*binomial(3*k+a,n)*{factor}")
    assert len(document["recurrence"]["coefficients"]) > len(document["shortest"]["coefficients"]) == 2
    assert document["closed_form_from"] == 0


def test_no_guess_rests_on_how_the_constants_are_mixed(monkeypatch):
    guesses = []
    monkeypatch.setattr(
        sys.modules[derive.__module__], "shorter", lambda known: guesses.append(shorter(known))
    )
    assert propp.Coin("5/7").family("r*H/N", over="r").proof.recurrence.order == 1
    assert guesses == [None]


def test_only_what_an_old_reader_would_miss_raises_the_version():
    proofs = propp.telescope("binomial(n,k)^2"), propp.telescope("binomial(n,k)^3"), propp.B("p").proof
    assert [json.loads(proof.to_json())["version"] for proof in proofs] == [2, 1, 1]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(-6, 6), st.integers(-6, 6), st.integers(0, 2), st.integers(0, 3))
def test_convolutions_of_binomials(a, b, degree, start):
    assert derived(f"k^{degree}*binomial({a},k)*binomial({b},n-k)", start=start)["closed_form"] is not None
