"""The verifier on free parameters, closed forms, infinite sums without a game, and versions."""

import json

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from written import alternating, binomial_theorem, negative_binomial, vandermonde, written

import propp
from propp.cli.verbs.verify import command
from propp.syntax.parser import parse
from propp.verifier import verify
from propp.verifier.claim import version_of
from propp.verifier.ratfun import fraction, past_common_zeros
from propp.verifier.regions import Region


def assert_fails(document, part, words=None):
    with pytest.raises(propp.VerificationError, match=words) as caught:
        verify(document)
    assert caught.value.part == part


def formula(text):
    return parse(text, ["k", "n", "p", "p1", "p2"])


def test_parameters_may_be_six_and_have_any_names():
    assert "closed form" in verify(binomial_theorem("a+b*c", "d-e*f", "abcdef"))
    assert verify(binomial_theorem("p1", "p", ["p1", "p"]))
    with pytest.raises(propp.LimitError, match="limit of 6"):
        verify(vandermonde() | {"parameters": list("abcdefg")})


@pytest.mark.parametrize("letters", [["a"], ["a", "b", "a"], ["a", "b", "n"], ["a", "b", "rising"]])
def test_parameters_are_declared_once(letters):
    assert_fails(vandermonde() | {"parameters": letters}, "statement")


@pytest.mark.parametrize("values", [None, {"a": "7/3"}, {"a": "11/5", "b": "7/3"}])
def test_the_values_of_a_sample(values):
    document = vandermonde()
    document["samples"][0]["values"] = values
    assert_fails(document, "sample terms")


def test_an_initial_value_that_is_right_only_at_the_sample():
    assert_fails(vandermonde() | {"initial_values": [{"1": "5*b - 10"}]}, "initial values")


@pytest.mark.parametrize("divisor", ["a*(K-3) + n-7", "a*(K-3) + b*(n-2*K-1)", "a*(K^2-9) + (n-7)*(K+1)"])
def test_a_divisor_with_parameters_that_vanishes_at_one_point(divisor):
    """Each is 0 at n = 7, k = 3, so the sum exists only from n = 8 on."""

    def document(start):
        here, following, last, first = (
            f"1/({divisor.replace('K', k)})" for k in ("k", "(k+1)", "(n+1)", "0")
        )
        return written(
            f"{following}-{here}", ["1"], (here, "1"), [], "ab", right=f"{last}-{first}", start=start
        )

    assert verify(document(8))
    assert_fails(document(2), "first index", "n = 7")


@settings(max_examples=25)
@given(st.integers(-9, 9), st.integers(-9, 30), st.integers(1, 3), st.integers(1, 3))
def test_the_last_common_zero(k, n, a, b):
    f = fraction(formula(f"p*(k-({k}) + {a}*(n-({n}))) + p1*(k-({k}) - {b}*(n-({n})))"))
    assert past_common_zeros(f) == max(n + 1, 0)
    assert past_common_zeros(fraction(formula(f"p*(2*k-1) + n-({n})"))) == 0


@pytest.mark.parametrize("count", ["n", "(n-k)", "(2*k+n+3)"])
@pytest.mark.parametrize("x", ["p", "(p1-p2/2+3)", "(1/p)"])
@pytest.mark.parametrize(
    "identity",
    [
        "rising(X,2*M) - 4^M*rising(X/2,M)*rising((X+1)/2,M)",
        "falling(X,M) - (-1)^M*rising(-X,M)",
        "rising(X,-3*M) - (-27)^(-M)/(rising((1-X)/3,M)*rising((2-X)/3,M)*rising(1-X/3,M))",
        "rising(X+M,M)*rising(X,M) - rising(X-2,2*M+2)/((X-2)*(X-1))",
    ],
)
def test_symbols_with_parameters_have_one_normal_form(identity, x, count):
    text = identity.replace("X", x).replace("M", count)
    slope = fraction(formula("1/2")).number() if "k" in count else None
    assert not Region(slope).value(formula(text))
    assert Region(slope).value(formula(text.replace(x, f"({x}+1)", 1)))


@pytest.mark.parametrize(
    ("closed", "words"),
    [
        ("binomial(a+b,n+1)", "does not obey"),
        ("2*binomial(a+b,n)", "not the sum at n = 0"),
        ("0", "not the sum at n = 0"),
        ("binomial(a+b,n) + binomial(0,n-40)", "not the sum at n = 40"),
        ("binomial(a+b,n)*(n-30)/(n-30)", "not the sum at n = 30"),
        ("binomial(a+b,n)*binomial(25,n)/binomial(25,n)", "divides by zero"),
        ("binomial(a+b,k)", "unknown name"),
    ],
)
def test_a_false_closed_form(closed, words):
    assert_fails(vandermonde() | {"closed_form": closed}, "closed form", words)


def test_closed_forms_that_vanish():
    assert verify(binomial_theorem("-1", "1", "", "rising(0,n)"))
    zero = binomial_theorem("-1", "1", "", "0")
    assert verify(zero | {"closed_form_from": 1})
    assert_fails(zero, "closed form", "n = 0")
    assert_fails(zero | {"closed_form_from": 2}, "closed form", "already holds")


def test_a_closed_form_that_starts_with_zeros():
    document = json.loads(propp.telescope("binomial(k,3)*binomial(n,k)").to_json())
    document |= {"version": 2, "parameters": [], "closed_form_from": 0}
    assert verify(document | {"closed_form": "2^(n-3)*n!/(6*(n-3)!)"})
    assert_fails(document | {"closed_form": "2^(n-2)*n!/(6*(n-3)!)"}, "closed form", "n = 3")


@pytest.mark.parametrize("name", ["log(2)", "hyper([1, 1], [2], 1/2)/2"])
def test_a_series_that_converges_conditionally(name):
    assert verify(alternating() | {"initial_values": [{name: "1"}]})
    assert_fails(alternating() | {"initial_values": [{name: "1 + 1/10^200"}]}, "initial values")


def test_divergent_series_that_telescope():
    harmonic = written("1/(k+n+1)", ["-1", "1"], ("1/(k+n+1)", "1"), ["0"], right="-1/(n+1)", upper="oo")
    assert_fails(harmonic, "boundary terms", "diverges")
    grandi = written("(-1)^k", ["1"], ("-1/2", "(-1)^k"), [], right="1/2", upper="oo")
    assert_fails(grandi, "boundary terms", "diverges")


def test_an_infinite_sum_is_not_claimed_for_generic_parameters():
    geometric = written("x^k", ["1"], ("1/(x-1)", "x^k"), [], "x", right="1/(1-x)", upper="oo")
    assert_fails(geometric, "statement", "free parameters")


@pytest.mark.parametrize("document", [negative_binomial(), binomial_theorem() | {"closed_form": None}])
def test_version_1_holds_no_closed_form_and_no_parameters(document):
    document = document | {"closed_form_from": document["closed_form"] and 0}
    assert verify(document)
    assert version_of(document) == 2
    with pytest.raises(propp.InputError, match="version 1 cannot hold"):
        verify(document | {"version": 1})


def test_version_1_may_lack_the_new_fields():
    old = {key: x for key, x in alternating().items() if not key.startswith(("closed", "parameters"))}
    assert version_of(old) == 1
    assert verify(old | {"version": 1})
    with pytest.raises(propp.InputError, match="parameters is missing"):
        verify(old)
    with pytest.raises(propp.InputError, match="only one of"):
        verify(old | {"version": 1, "closed_form_from": 0})


def test_the_command_reports_the_new_parts(tmp_path):
    (tmp_path / "proof.json").write_text(json.dumps(vandermonde()))
    output = CliRunner().invoke(command, [str(tmp_path / "proof.json")]).output
    assert "a, b (generic)" in output
    assert "ok: binomial(a+b,n), for n >= 0" in output
