"""A recurrence with open parameters holds wherever they are given values."""

from fractions import Fraction

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import formula

import propp
from propp.formula.exact import evaluate
from propp.proof.proof import document_of
from propp.syntax.parser import parse

FACTORS = [
    "binomial(a,k)", "binomial(b-n,k)", "rising(a-k,n)", "1/rising(b+n,k)", "falling(a+2*n,n-k)", "a^k",
    "(1-b)^(n-k)", "1/(k+a)", "(a*k+n)", "binomial(n,k)", "1/factorial(k)", "(-1)^k", "1/rising(a/2-n,k)",
]  # fmt: skip
VALUES = {"a": Fraction(22, 7), "b": Fraction(-5, 3)}


def check(summand):
    document, term = document_of(propp.telescope(summand)), formula(summand)
    sums = [sum(term(n=n, k=k, **VALUES) for k in range(n + 1)) for n in range(14)]

    def at(text, n):
        point = {"n": n} | {name: mpq(x) for name, x in VALUES.items()}
        return evaluate(parse(text, "nab", limit=10**6), point)

    for part in filter(None, (document["recurrence"], document["shortest"])):
        for n in range(part["first_index"], 7):
            left = sum(at(c, n) * sums[n + i] for i, c in enumerate(part["coefficients"]))
            assert left == at(part["right_side"], n)
    for n in range(document["closed_form_from"], 9) if document["closed_form"] else ():
        assert at(document["closed_form"], n) == sums[n]


@settings(max_examples=12)
@given(st.lists(st.sampled_from(FACTORS), min_size=1, max_size=3, unique=True))
def test_random_sums_agree_with_direct_summation(factors):
    check("*".join(factors))


def test_a_divisor_that_vanishes_for_every_value_is_a_pole():
    with pytest.raises(propp.UndefinedError):
        propp.telescope("1/(a*(k-2) + n - 3)")


def test_too_many_parameters():
    with pytest.raises(propp.LimitError, match="limit is 6"):
        propp.telescope("(a+b+c+d+e+f+g)^k")


@pytest.mark.parametrize(
    ("summand", "excluded"),
    [
        ("binomial(n+a,k+a)", "a is not -1, -2, -3"),
        ("a(n) = Sum_{k=0..n} binomial(k+b+2,b)", "b is not -3, -4, -5"),
        ("binomial(n,k)*binomial(c-k,c-n)", "c is not a whole number"),
        ("binomial(n,k)*(k+a)!/a!", "a is not -1, -2, -3"),
    ],
)
def test_a_rewriting_excludes_its_exceptions(summand, excluded, tmp_path):
    propp.telescope(summand).save(tmp_path / "proof.json")
    assert excluded in " ".join(str(propp.Proof.load(tmp_path / "proof.json")).split())


@pytest.mark.parametrize("more", ["", "--to 3", "--k 0..oo"])
def test_errors_show_the_letters_that_were_typed(cli, more):
    cli(f"sum binomial(n,k)*binomial(k,z*k+b) {more}", status=2)
    assert "z*k + b" in cli.err


def test_the_limit_on_the_order_is_named(cli):
    cli("sum binomial(n,k)^3 --max-order 1", status=2)
    assert "--max-order" in cli.err
