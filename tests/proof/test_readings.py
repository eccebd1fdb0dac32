"""Where an infinite sum ends, against wide finite sums of each reading."""

import json
import re
import warnings
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from oracles import agree, binomial, formula

import propp

WIDE = 90


def rows(cli, summand, *more):
    arguments = [] if "Sum" in summand or "--k" in more else ["--k", "0..oo"]
    lines = cli("sum --format csv", summand, *arguments, *more).splitlines()[1:]
    return [line.split(",")[1] for line in lines]


@pytest.mark.parametrize(
    ("summand", "expected"),
    [
        ("a(n) = Sum_{k>=0} rising(k+1,n)/2^k", "2 4 16 96 768"),
        ("binomial(n-k,k)*rising(k+1,n)", "1 1 8 54 744 10560"),
        ("a(n) = 1 + Sum_{k>=1} binomial(n-3k,k)", "1 1 1 1 2 3 4 5 7"),
        ("binomial(n-2k,k)+binomial(n,k)", "2 3 5 10 19 36 70"),
        ("binomial(n-k,k)+1/2^k", "3 3 4 5 7 10 15"),
        ("binomial(n-k,2)", "0 0 1 4 10 20"),
        ("binomial(n-k,k)*k^n", "1 0 1 2 19 100"),
        ("binomial(n-k,k)*(k+1)^k", "1 1 3 5 16 36"),
        ("binomial(n-k,k)*(n-2k)!", "1 1 3 8 31 147"),
        ("binomial(n-k,k)*(n+1)/(n-k+1)", "1 1 5/2 11/3 77/12"),
        ("binomial(n,k)*binomial(2n-k,n)", "1 3 13 63 321"),
        ("a(n) = Sum_{k} binomial(n+k,n-k)", "1 2 5 13 34"),
        ("a(n) = Sum_{k=-oo..0} binomial(n+k,-k)", "1 1 2 3 5 8"),
    ],
)
@pytest.mark.filterwarnings("ignore::propp.ProppWarning")
def test_rows(cli, summand, expected):
    terms = expected.split()
    assert rows(cli, summand, "--to", len(terms) - 1) == terms
    assert rows(cli, summand, "--from", 2, "--to", len(terms) - 1) == terms[2:]


@pytest.mark.parametrize(
    ("summand", "exact"), [("rising(k+1,k)/k!/8^k", "sqrt(2)"), ("binomial(-k-1,k)/8^k", "sqrt(6)/3")]
)
def test_a_series_whose_tops_never_fall_through_zero(summand, exact):
    assert str(propp.infinite_sum(summand)) == str(propp.infinite_sum(f"Sum_{{k>=0}} {summand}")) == exact


@pytest.mark.parametrize("summand", ["rising(k+1,k)", "falling(5-k,k)"])
def test_only_binomials_are_truncated(summand):
    with pytest.raises(propp.DivergentError):
        propp.infinite_sum(summand)


def test_no_false_theorem():
    with pytest.raises(propp.VerificationError):
        propp.telescope("a(n) = Sum_{k>=0} rising(k+1,n)/2^k").satisfies("a(n) = 0")


def test_a_truncated_sum_has_a_proof_with_plain_limits():
    with pytest.warns(propp.ProppWarning, match="negative top"):
        proof = propp.telescope("binomial(n-k,k)", "0..oo")
    statement = json.loads(proof.to_json())["sum"]
    assert (statement["summand"], statement["upper"]) == ("binomial(n - k, k)", "n/2")
    assert proof.recurrence[6] == 13


@pytest.mark.filterwarnings("ignore::propp.ProppWarning")
def test_a_value_for_a_parameter_keeps_the_reading(cli):
    assert rows(cli, "binomial(n-k,k)*x^k", "--to", 3) == ["1", "1", "x + 1", "2*x + 1"]
    assert rows(cli, "binomial(n-k,k)*x^k", "--to", 3, "--set", "x=1/8") == ["1", "1", "9/8", "5/4"]
    assert str(propp.infinite_sum("binomial(a-k,k)/8^k", values={"a": 3})) == "5/4"
    polynomial = "(-1)^k*binomial(n,k)*binomial(a-k,n)"  # it ends whatever a is, and is then 1
    assert rows(cli, polynomial, "--to", 4) == rows(cli, polynomial, "--to", 4, "--set", "a=2") == ["1"] * 5


@pytest.mark.parametrize(
    "summand",
    [
        "binomial(1-k,k)/8^k",
        "binomial(n-k-2,k)/factorial(k)",
        "binomial(n-k,k)*5^(n-2*k)",
        "binomial(n,k)*binomial(n-2*k,k)",
        "binomial(n-2*k,n-k)",
        "binomial(n-k,n-2*k+5)",
        "binomial(n-k,k-2)/9^k",
        "binomial(n-k,2)/2^k",
    ],
)
@pytest.mark.filterwarnings("ignore::propp.ProppWarning")
def test_two_sums_are_refused_with_a_spelling_for_each(cli, summand):
    for start in 0, 2:
        cli("sum", summand, "--k", "0..oo", "--from", start, "--to", 4, status=2)
        message = cli.err
        cli("sum", f"Sum_{{k>=0}} {summand}", "--from", start, "--to", 4, status=2)
        assert cli.err == message
    spellings = re.findall(r"write (Sum_.*?)(?:;|$)", message.strip())
    for spelling, value in zip(spellings, (binomial, truncated), strict=True):
        expected = sum(formula(summand, binomial=value)(n=4, k=k) for k in range(WIDE))
        found = rows(cli, spelling, "--from", 4, "--to", 4)[0]
        assert abs(Fraction(found) - expected) < Fraction(1, 10**15)


def truncated(x, m):
    return binomial(x, m) if x >= 0 else 0


tops = st.tuples(st.integers(0, 2), st.integers(-2, 1), st.integers(-2, 2))
counts = st.tuples(st.integers(0, 1), st.integers(-1, 1), st.integers(-1, 2))


@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.tuples(tops, counts), min_size=1, max_size=2),
    st.sampled_from("*+"),
    st.sampled_from(["1", "5^k", "1/3000^k"]),
    st.integers(0, 1),
)
def test_the_reading_that_converges_agrees_with_a_wide_sum(binomials, sign, weight, low):
    def text(name):
        calls = ("{}({}*n+{}*k+{},{}*n+{}*k+{})".format(name(*top), *top, *m) for top, m in binomials)
        return f"({sign.join(calls)})*{weight}".replace("+-", "-")

    summand = text(lambda *top: "binomial")
    cut = text(lambda n, k, one: "C" if k < 0 and (n, k * low + one) >= (0, 0) else "binomial")
    readings = []
    for term in formula(summand), formula(cut, C=truncated):
        terms = [[term(n=n, k=k) for k in range(low, 40)] for n in range(7)]
        settles = all(abs(row[-1]) + abs(row[-2]) < Fraction(1, 10**25) for row in terms)
        readings += [terms] * settles
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            recurrence = propp.telescope(summand, f"{low}..oo").recurrence
        except (propp.InputError, propp.NoRecurrenceError) as error:
            assert not readings or ("two readings" in str(error) and len(readings) == 2)
            return
    assert readings
    for terms in readings:
        for n in 0, 1, 6:
            value = recurrence[n]
            assert agree(
                value.decimal(30) if isinstance(value, propp.Value) else str(value), sum(terms[n]), 12
            )
