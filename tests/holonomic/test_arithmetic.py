import json
import operator
from fractions import Fraction
from math import comb, factorial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from propp import Recurrence, guess, telescope
from propp.errors import InputError, LimitError, NoRecurrenceError, UndefinedError

FIBONACCI = Recurrence("a(n) = a(n-1) + a(n-2)", [0, 1])
SEQUENCES = [
    FIBONACCI,
    Recurrence("a(n) = n*a(n-1) + (-1)^n", [1]),
    Recurrence("(n-7)*a(n) = (n+1)*a(n-1)", {2: 1, 7: 5}, 2),
    Recurrence("a(n) = (n-9)*a(n-1)", [1]),
    Recurrence("a(n) = 2*a(n-1) + n - 6 for n > 3", [4, 4, 4, 4, 1, 7], -2),
    Recurrence("a(n) = binomial(8,n) + 2^n/n", offset=1),
    Recurrence("a(n) = 3*a(n-2)", [0, "1/2"], 5),
    Recurrence("a(n) = 0"),
    telescope("binomial(n,k)^2").recurrence,
]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(SEQUENCES),
    st.sampled_from([operator.add, operator.sub, operator.mul]),
    st.sampled_from(SEQUENCES),
)
def test_sequences_combine_term_by_term(a, operation, b):
    result, offset = operation(a, b), max(a.offset, b.offset)
    indices = range(offset, 60)
    assert result.offset == offset
    assert list(result.terms(indices)) == list(map(operation, a.terms(indices), b.terms(indices)))


@pytest.mark.parametrize("a", SEQUENCES)
def test_numbers_are_constant_sequences(a):
    indices = range(a.offset, 40)
    assert list((2 - Fraction(1, 3) * a).terms(indices)) == [2 - x * Fraction(1, 3) for x in a.terms(indices)]
    assert (a + 1) - 1 == a == -(a * -1) and hash(a + 1 - 1) == hash(a)
    assert (a - a).order == (0 * a).order == 0


def test_equal_sequences_are_one_key():
    rational_values = telescope("binomial(k,n)/2^k", k="0..oo").recurrence
    assert len({rational_values, Recurrence("a(n) = 2"), guess([2] * 12)}) == 1
    assert {FIBONACCI: 1}[Recurrence("a(n) = 2*a(n-2) + a(n-3)", [0, 1, 1])] == 1
    assert FIBONACCI.mod(7) == (FIBONACCI + 1 - 1).mod(7)


def test_generating_functions_are_compared():
    assert Recurrence("G.f.: x/(1-x-x^2)") == FIBONACCI
    bell = "E.g.f.: exp(exp(x)-1)"
    assert Recurrence(bell) == Recurrence(bell) != FIBONACCI
    with pytest.raises(NoRecurrenceError):
        Recurrence(bell) + 1


def test_a_late_difference_is_found():
    powers = Recurrence("a(n) = 2^n")
    assert powers != Recurrence("a(n) = 2^n + binomial(n,40)")
    assert powers != Recurrence("(n-90)*a(n) = 2*(n-90)*a(n-1)", {0: 1, 90: 0})
    assert powers == Recurrence("(n-90)*a(n) = 2*(n-90)*a(n-1)", {0: 1, 90: 2**90})
    assert powers != Recurrence("a(n) = 2^n", offset=1)
    assert powers != Recurrence("a(n) = 2*a(n-1) for n < 50", [1])
    assert powers != powers.mod(10**30) and powers != 1


def test_what_cannot_be_proved_is_refused():
    with pytest.raises(LimitError, match="not decided"):
        assert Recurrence("(n-10^8)*a(n) = (n-10^8)*a(n-1)", {0: 1, 10**8: 2}) != Recurrence("a(n) = 1")
    with pytest.raises(LimitError, match="not decided"):
        assert Recurrence("a(n) = 8^n").mod(7) == Recurrence("a(n) = 1").mod(7)
    with pytest.raises(UndefinedError, match=r"a\(20\)"):
        FIBONACCI + Recurrence("(n-20)*a(n) = a(n-1)", [1])
    with pytest.raises(InputError, match="residues"):
        FIBONACCI.mod(5) + 1
    with pytest.raises(InputError, match="ends at index 9"):
        FIBONACCI * Recurrence("a(n) = a(n-1) for n < 10", [1])
    with pytest.raises(LimitError, match="product of the orders"):
        FIBONACCI * Recurrence("a(n) = a(n-1) + a(n-101)", [1] * 101)
    with pytest.raises(TypeError):
        FIBONACCI + None


@pytest.mark.parametrize(
    ("line", "offset", "term"),
    [
        ("a(n) = Sum_{k=0..n} binomial(n,k)^3", 0, lambda n: sum(comb(n, k) ** 3 for k in range(n + 1))),
        (
            "a(0) = 7; a(n) = Sum_{k=1..n} k! for n > 0",
            0,
            lambda n: sum(map(factorial, range(1, n + 1))) or 7,
        ),
        ("a(n) = Sum_{k=0..n} (-1)^k*binomial(n,k)", 0, lambda n: int(n == 0)),
        ("a(n) = Sum_{k>=0} binomial(k,n)/3^k", 0, lambda n: Fraction(3, 2 ** (n + 1))),
        ("a(n) = binomial(2*n,n)/(n+1) + 2^n - n", 0, lambda n: comb(2 * n, n) // (n + 1) + 2**n - n),
        ("a(n) = binomial(2*n,n)/n for n >= 1", 1, lambda n: Fraction(comb(2 * n, n), n)),
        ("(n-5)*n!", 0, lambda n: (n - 5) * factorial(n)),
        ("a(n) = binomial(n,4)", 0, lambda n: comb(n, 4)),
        ("a(n) = binomial(6,n)", 0, lambda n: comb(6, n)),
        ("G.f.: hypergeom([1/2],[],4*x) + x^5.", 0, lambda n: comb(2 * n, n) + (n == 5)),
        ("E.g.f.: x*exp(2*x).", 0, lambda n: n * 2**n // 2),
        ("a(n) = 0", 0, lambda n: 0),
        ("a(n) = hypergeom([-n,-n],[1],1)", 0, lambda n: comb(2 * n, n)),
    ],
)
def test_a_printed_recurrence_goes_into_unroll(cli, line, offset, term):
    found = json.loads(cli("recurrence --format json", line))
    assert list(found) == ["recurrence", "initial", "offset", "proved"]
    assert found["proved"] is True and found["offset"] == offset
    options = f"--initial={','.join(found['initial'])} --offset {offset} --to 40 --format csv"
    rows = cli(f"unroll {options}", found["recurrence"]).split()[1:]
    assert rows == [f"{n},{term(n)}" for n in range(offset, 41)] and not cli.err


def test_the_verb_writes_as_the_oeis_does(cli):
    assert "  (n+1)*a(n) = 2*(2*n-1)*a(n-1)\n" in cli("recurrence 'a(n) = binomial(2n,n)/(n+1)'")
    for line, reason in ("Sum_{k=0..n} x^k", "numbers for x"), ("Sum_{k>=0} binomial(k,n)/k!", "rational"):
        cli("recurrence", f"a(n) = {line}", status=2)
        assert reason in cli.err


def test_a_product_has_asymptotics(cli):
    product = Recurrence("a(n) = 2*a(n-1)", [1]) * Recurrence("a(n) = 3*a(n-1)", [1])
    assert "6^n" in str(product.asymptotics())
    assert "6^n" in cli("asymptotics --initial 1", str(product))
