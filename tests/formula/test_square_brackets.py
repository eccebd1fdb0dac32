"""[x] is floor to some and grouping to others. No answer may depend on which."""

import pickle
from fractions import Fraction
from math import ceil, floor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import formula

import propp
from propp.formula.integrality import always_whole
from propp.syntax.parser import parse


def terms(sequence, count, start=0):
    return list(sequence.terms(range(start, start + count)))


@pytest.mark.parametrize(
    "line",
    [
        "unroll 'a(n) = a(n-1) + a(n-2) - [a(n-2)/2] - [a(n-4)/2]' --initial 1,1,2,3 --to 7",
        "unroll 'a(n) = a(n-1) + [n/2]' --initial 1 --to 7",
        "unroll 'a(n) = n*[a(n-1) + 1]' --initial 1/2 --to 7",
        "unroll 'a(n) = [a(n-1)/2]' --initial 1e150 --at 200",
        "unroll '(n+2)*a(n) = [(2n+1)*a(n-1) + (3n-3)*a(n-2)]' --initial 1,1 --format gp",
        "sum 'k*[(n/k)*[n/k]]' --k 1..n --from 1 --to 4",
        "sum '[2^(k-1) + 1]' --to 4",
        "value [H/N]",
        "table '[2^r - 1]/N' --over r=-1..2",
        "value '[2^(T-1)]/3^N'",
        "table H/N --lead [d/2]+1 --over d=1..3",
        "constants [pi]",
    ],
)
def test_readings_that_differ_are_both_named(cli, line):
    assert not cli(line, status=2)
    assert "floor(" in cli.err and "grouping" in cli.err


def test_readings_that_agree_go_on():
    assert terms(propp.Recurrence("a(n) = (n-1)*[a(n-1) + a(n-2)]", [1, 0]), 6) == [1, 0, 1, 2, 9, 44]
    motzkin = propp.Recurrence("a(n) = [(2n+1)*a(n-1) + (3n-3)*a(n-2)]/(n+2)", [1, 1])
    assert pickle.loads(pickle.dumps(motzkin))[10] == 2188
    assert propp.Coin().family("[2^r - 1]/N", "r")[2] == propp.Coin().mean("3/N")
    assert propp.telescope("[k*(k+1)/2]*[2^(n-k) + 1]").recurrence[3] == 5 + 9 + 12
    assert propp.Coin("3/4").mean("[2^(H-1)]/3^N/[H+T]") == propp.Coin("3/4").mean("2^(H-1)/3^N/N")


def test_a_checked_file_has_its_brackets_checked(cli, tmp_path):
    (tmp_path / "b.txt").write_text("0 3\n1 3/2\n")
    cli("unroll 'a(n) = [a(n-1)/2]' --check b.txt", status=2)
    assert "floor(a(n-1)/2)" in cli.err


def test_braces_around_a_quotient_are_remarked_on():
    with pytest.warns(propp.ProppWarning, match="fractional part"):
        parse("{n/2}", "n")
    assert parse("2^{n-1}*{n+1}", "n") == parse("2^(n-1)*(n+1)", "n")


ROUNDED = {
    "[n/2]": lambda n: n // 2,
    "n-[n/3]": lambda n: n - n // 3,
    "[(n-1)/2]+1": lambda n: (n - 1) // 2 + 1,
    "floor(floor(n/2)/2)": lambda n: n // 4,
    "ceiling(2n/3)": lambda n: ceil(Fraction(2 * n, 3)),
    "[5/2]": lambda n: floor(2.5),
}


@pytest.mark.parametrize("limit", ROUNDED)
def test_in_a_limit_they_are_floor(limit):
    at = ROUNDED[limit]
    assert terms(propp.telescope("k", f"{limit}..n").recurrence, 25) == [
        sum(range(at(n), n + 1)) for n in range(25)
    ]
    assert terms(propp.telescope("k", f"0..{limit}").recurrence, 25) == [
        sum(range(at(n) + 1)) for n in range(25)
    ]


@pytest.mark.parametrize("limit", ["2*[n/2]", "[n/2]*[n/2]", "[n^2/2]"])
def test_a_limit_that_is_no_line_is_refused(limit):
    with pytest.raises(propp.InputError, match="linear"):
        propp.telescope("k", f"0..{limit}")


FORMULAS = st.recursive(
    st.sampled_from(["n", "k", "(n+1)", "(n/2)", "(k/3)", "(n*(n+1)/2)", "2^n", "(-1)^k", "binomial(n,k)"]),
    lambda inner: st.builds("({}{}{})".format, inner, st.sampled_from("+-*"), inner),
    max_leaves=5,
)


@given(FORMULAS)
def test_what_is_called_whole_is_whole(text):
    value = formula(text)
    found = all(value(n=n, k=k).denominator == 1 for n in range(-3, 4) for k in range(-3, 4))
    assert found or not always_whole(parse(text, "nk"))
