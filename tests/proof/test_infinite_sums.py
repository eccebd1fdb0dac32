from fractions import Fraction
from math import comb

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import agree

import propp
from propp.proof.proof import document_of


def close(value, expected):
    return abs(mpmath.mpf(value.decimal(30)) / expected - 1) < 1e-28


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workdps(45):
        yield


@pytest.mark.parametrize(
    ("summand", "k", "exact"),
    [
        ("1/(k*(k+1)*(2k+1))", "1..oo", "3 - 4*log(2)"),
        ("1/binomial(2k,k)", "0..inf", "2*sqrt(3)*pi/27 + 4/3"),
        ("1/(k^2*binomial(2k,k))", "1..\u221e", "pi**2/18"),
        ("(-1)^k/(2k+1)", "0..infinity", "pi/4"),
        ("1/(2k+1)^2", "-oo..oo", "pi**2/4"),
        ("(-1)^k*binomial(2k,k)/4^k", "0..oo", "sqrt(2)/2"),
        ("(-100)^k/(2k+1)!", "0..oo", "sin(10)/10"),
        ("(-5000)^k/k!", "0..oo", "exp(-5000)"),
        ("(4/(8k+1)-2/(8k+4)-1/(8k+5)-1/(8k+6))/16^k", "0..oo", "pi"),
        ("(-1)^k*(1/2^(2k+1)+1/3^(2k+1))/(2k+1)", "0..oo", "pi/4"),
        ("(-1)^k*(4/5^(2k+1)-1/239^(2k+1))/(2k+1)", "0..oo", "pi/4"),
        ("1/2^k", "-3..oo", "16"),
        ("2^k", "-oo..3", "16"),
        ("binomial(5,k)", "-oo..oo", "32"),
    ],
)
def test_named_values(summand, k, exact):
    assert str(propp.infinite_sum(summand, k)) == exact


@pytest.mark.parametrize(
    ("summand", "k", "oracle"),
    [
        ("binomial(1/2,k)^2", "0..oo", lambda: 4 / mpmath.pi),
        ("(-1)^k*(4k+1)*binomial(2k,k)^3/64^k", "0..oo", lambda: 2 / mpmath.pi),
        ("(-10^7)^k/k!^2", "0..oo", lambda: mpmath.besselj(0, 2 * mpmath.sqrt(10**7))),
        ("1/(k^2+1)", "-oo..oo", lambda: mpmath.pi * mpmath.coth(mpmath.pi)),
        ("1/k^5", "10^6..oo", lambda: mpmath.zeta(5, 10**6)),
        # Each part diverges. The generating functions at x -> 1 leave this much.
        (
            "binomial(2k,k)/4^k - 2*binomial(8k,4k)/256^k",
            "0..oo",
            lambda: -(1 / mpmath.sqrt(2) + 2 * (1 / mpmath.sqrt(mpmath.mpc(1, 1))).real) / 2,
        ),
    ],
)
def test_digits(summand, k, oracle):
    assert close(propp.infinite_sum(summand, k), oracle())


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 8), st.integers(1, 12), st.integers(1, 4), st.booleans())
def test_rational_series(q, p, order, alternating):
    order += order == 1 and not alternating
    value = propp.infinite_sum(f"({-1 if alternating else 1})^k/({q}k+{p})^{order}")
    expected = mpmath.nsum(lambda k: (-1) ** (int(k) * alternating) / (q * k + p) ** order, [0, mpmath.inf])
    assert close(value, expected)
    assert "hyper" not in str(value)


@pytest.mark.parametrize(("sign", "b", "c"), [(1, 0, 1), (1, 1, 1), (1, 4, 7), (-1, 0, 2), (-1, -2, 5)])
def test_quadratic_divisors(sign, b, c):
    value = propp.infinite_sum(f"({sign})^k/(k^2+({b})*k+{c})")
    assert close(value, mpmath.nsum(lambda k: sign ** int(k) / (k * k + b * k + c), [0, mpmath.inf]))
    assert "hyper" not in str(value)


@pytest.mark.parametrize(
    "summand",
    ["1/(k+1)", "(-1)^k", "k!/100^k", "(-1)^k*k/(k+1)", "binomial(2k,k)/4^k - binomial(4k,2k)/16^k"],
)
def test_divergent(summand):
    with pytest.raises(propp.DivergentError, match="the sum diverges"):
        propp.infinite_sum(summand)


@pytest.mark.parametrize(
    ("summand", "k", "message"),
    [
        ("1/(2k+1)", "-oo..oo", "diverges"),
        ("1/(k-500)^2", "3..oo", "at k = 500"),
        ("x^k/k!", "0..oo", "--set x="),
        ("1/(k+n)!", "0..oo", "depends on n"),
        ("1/k!", "oo..0", "empty"),
    ],
)
def test_refusals(summand, k, message):
    with pytest.raises(propp.ProppError, match=message):
        propp.infinite_sum(summand, k)


@pytest.mark.parametrize(
    ("summand", "k", "oracle"),
    [
        ("binomial(k,n)/3^k", "n..oo", lambda n: mpmath.mpf(3) / 2 ** (n + 1)),
        ("(-1)^k/(k+n+1)", "0..oo", lambda n: mpmath.quad(lambda x: x**n / (1 + x), [0, 1])),
        ("1/k!", "n+1..oo", lambda n: mpmath.e - sum(1 / mpmath.factorial(j) for j in range(n + 1))),
    ],
)
def test_recurrences(summand, k, oracle):
    proof = propp.telescope(summand, k)
    assert proof.verify()
    assert close(next(proof.recurrence.terms(range(7, 8))), oracle(7))


@pytest.mark.parametrize(
    ("summand", "k", "term"),
    [
        ("binomial(n,k)^2", "0..oo", comb(12, 6)),
        ("binomial(n,k)", "-oo..oo", 64),
        ("n!/(k!*(n-2k)!*2^k)", "0..oo", 76),
        ("rising(-n,k)*(-2)^k/k!", "0..oo", 3**6),
    ],
)
def test_terms_that_end(summand, k, term):
    proof = propp.telescope(summand, k)
    assert document_of(proof)["sum"]["upper"] != "oo"
    assert list(proof.recurrence.terms(range(6, 7))) == [term]


def test_values():
    proof = propp.telescope("binomial(n,k)*x^k", values={"x": "7/3"})
    assert list(proof.recurrence.terms(range(4, 5))) == [Fraction(10, 3) ** 4]
    assert str(propp.infinite_sum("x^k/k!", values={"x": 2})) == "exp(2)"


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("1/k^2 --k 1..oo --digits 6", "1.64493\n"),
        ("binomial(n,k)*x^k --k 0..oo --to 3", "(x + 1)^3"),
        ("binomial(a,k)*binomial(b,n-k) --set a=2,b=3 --to 2 --format csv", "2,10"),
        ("binomial(k,n)/3^k --k 0..oo --to 3 --format csv", "3,3/16"),
        ("1/(k+n)! --k 0..oo --to 2 --exact --digits 4 --format csv", "2,0.7183,exp(1) - 2"),
    ],
)
def test_command(line, shown, cli):
    assert shown in cli(f"sum {line}")


@pytest.mark.parametrize("exponent", [5, 13, 15, 100])
def test_the_exponential_series_at_a_vast_argument(exponent):
    digits, tens = propp.infinite_sum(f"(10^{exponent})^k/k!").decimal(15).split("e")
    with mpmath.workdps(exponent + 30):
        logarithm = 10**exponent / mpmath.log(10)
        assert int(tens) == int(logarithm) and abs(float(digits) / 10 ** mpmath.frac(logarithm) - 1) < 1e-14


@pytest.mark.parametrize(
    ("summand", "span", "shift"), [("1/(k+n+10^8)^2", "0..oo", 10**8), ("1/(k+300)^2", "n+1/2..oo", 301)]
)
def test_decimal_rows_with_a_large_constant(cli, summand, span, shift):
    rows = cli(f"sum {summand} --k {span} --to 60 --digits 25 --format csv").splitlines()[1:]
    with mpmath.workdps(40):
        assert all(agree(row.split(",")[1], mpmath.zeta(2, shift + n), 24) for n, row in enumerate(rows))
    assert len(rows) == 61


def test_a_store_of_infinite_sums_holds_their_proof(cli):
    cli("sum '1/(k+n+1)^2' --k 0..oo --to 5 -o sums.sqlite")
    with propp.open_table("sums.sqlite") as table:
        assert table.proof.recurrence[5] == table[5]


@pytest.mark.parametrize("summand", ["(-1)^k*n*(n-4)*k/(k+1)", "(-1)^k*(n-1)*(n-30)*(k+n)/(2k+n+1)"])
def test_a_row_that_diverges_between_rows_that_do_not(cli, summand):
    first, last = (0, 4) if "n-4" in summand else (1, 30)
    out = cli(f"sum {summand} --k 0..oo --from {first} --to {last} --digits 10 --format csv", status=2)
    assert f"at n = {first + 1}, the sum diverges" in cli.err and len(out.splitlines()) <= 2


@pytest.mark.parametrize(
    ("summand", "x", "exact"), [("x^k/k!", 0, "1"), ("(x-1)^(2k)*(k+3)", 1, "3"), ("x^(k+1)/(k+1)", 0, "0")]
)
def test_a_power_of_zero(summand, x, exact):
    assert str(propp.infinite_sum(summand, values={"x": x})) == exact


@pytest.mark.parametrize("summand", ["x^(k-1)/k!", "Sum_{k>=0} x^(k-1)/k!"])
def test_a_negative_power_of_zero(summand):
    with pytest.raises(propp.UndefinedError, match="divides by zero"):
        propp.infinite_sum(summand, values={"x": 0})


def test_a_limit_of_the_verifier_is_no_failed_check(monkeypatch):
    monkeypatch.setattr("propp.verifier.numeric_check.MAX_BITS", 200)
    with pytest.raises(propp.LimitError, match="limit of 200 bits"):
        propp.telescope("1/(k+n+10^2)!", "0..oo")
