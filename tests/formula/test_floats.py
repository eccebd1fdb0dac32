"""Formulas in arrays of floats, against exact values and mpmath."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.errors import InputError, LimitError, UndefinedError
from propp.formula.arrays import evaluate as arrays
from propp.formula.arrays.float64 import Floating
from propp.formula.exact import evaluate
from propp.formula.tree import Call, Pow, Var, num
from propp.syntax.parser import parse

N = np.array([1, 2, 3, 6, 10, 11, 49, 2001, 200_001, 10**12])
R = np.array([0, 1, 2, 7, 300])[:, None]


def formula(text):
    return parse(text, ["n", "r"])


def vector(expr, at, tolerance=1e-9):
    with np.errstate(all="ignore"):
        values = Floating(expr, {name: x.astype(float) for name, x in at.items()}).floats(tolerance)
    return np.broadcast_to(values, np.broadcast_shapes(*(x.shape for x in at.values())))


@pytest.mark.parametrize(
    "text",
    [
        "rising(n,r)/rising(2*n-1,r)",
        "falling(n,r)/rising(n,r)",
        "rising(n/2,r)/rising(n+1/7,r)",
        "binomial(n,r)/binomial(n+r,r)",
        "binomial(1/2-n,r)/binomial(-n,r)",
        "rising(n+1/3,-r)*rising(n,r)",
        "r!/(r+3)!/(5-r)!",
        "((n-2)/(n+1))^r + n",
        "(n+1)^2 - n^2 + 10^30*n^2",
        "(1+(-1)^n)*(2/3)^r",
    ],
)
def test_a_block_has_thirteen_digits_without_balls(text):
    expr = formula(text)
    expected = [[float(evaluate(expr, {"n": int(n), "r": int(r)})) for n in N] for r in R[:, 0]]
    np.testing.assert_allclose(vector(expr, {"n": N, "r": R}), expected, rtol=1e-13)


def call(name, *args):
    return Call(name, tuple(formula(x) if isinstance(x, str) else x for x in args))


@pytest.mark.parametrize(
    ("expr", "oracle"),
    [
        (call("log", "n/(2*n-1)"), lambda n: mpmath.log(n / (2 * n - 1))),
        (call("log", "n/(n+1)"), lambda n: mpmath.log(n / (n + 1))),
        (call("log", "(n+1)!"), lambda n: mpmath.loggamma(n + 2)),
        (call("exp", "-n/7"), lambda n: mpmath.exp(-n / 7)),
        (call("sqrt", "n^3"), lambda n: n**1.5),
        (Pow(formula("n-1"), formula("2/3")), lambda n: mpmath.cbrt(n - 1) ** 2),
        (call("abs", "n-10"), lambda n: abs(n - 10)),
        (call("floor", "n/3"), lambda n: int(n) // 3),
        (call("ceil", "-n/49"), lambda n: -(int(n) // 49)),
        (call("floor", call("sqrt", "n")), lambda n: mpmath.floor(mpmath.sqrt(n))),
        (call("min", "n/3", "2", "12/n"), lambda n: min(n / 3, 2, 12 / n)),
        (call("max", call("log", "n"), "1", "1"), lambda n: max(mpmath.log(n), 1)),
        (call(">", "n", "10"), lambda n: n > 10),
        (call("<=", "n/10", "3/10"), lambda n: n <= 3),
        (call("==", "binomial(n,2)", "15"), lambda n: n == 6),
        (call("!=", "2^n", "64"), lambda n: n != 6),
        (call("<", call("log", "n"), "2"), lambda n: n < 8),
        (call(">=", "(-1)^n", "1"), lambda n: n % 2 == 0),
    ],
)
def test_functions_and_ties_need_no_balls(expr, oracle):
    with mpmath.workdps(40):
        expected = [float(oracle(mpmath.mpf(int(n)))) for n in N]
    np.testing.assert_allclose(vector(expr, {"n": N}), expected, rtol=2e-15)


@pytest.mark.parametrize(
    "expr",
    [
        call("log", "n-1"),
        call("log", "n-2"),
        call("sqrt", "-n"),
        Pow(formula("-n"), formula("1/2")),
        Pow(formula("1/(n-1)"), num(0)),
        call("max", "1/(n-1)", "2"),
        call("!=", "1/(n-1)", "2"),
    ],
)
def test_no_value_outside_a_domain(expr):
    assert np.isnan(vector(expr, {"n": N})[0])


def test_an_error_names_the_point():
    with pytest.raises(UndefinedError, match="at n = 3, r = 0, it divides by zero"):
        arrays.floats(formula("1/(n-3)"), {"n": N, "r": R})


def test_a_small_tolerance_is_kept():
    expr = formula("rising(n,r)/rising(n+1,r) - n/(n+r+1/1000)")
    expected = [[float(evaluate(expr, {"n": int(n), "r": int(r)})) for n in N] for r in R[:, 0]]
    np.testing.assert_allclose(arrays.floats(expr, {"n": N, "r": R}, 1e-14), expected, rtol=1e-14)


COUNTS = st.sampled_from(["n", "r", "n-r", "2", "-1", "0", "3*r+20"])
TEXTS = st.recursive(
    st.sampled_from(["n", "r", "0", "1", "-1", "1/2", "-7/3", "n-r", "10^17"]),
    lambda inner: st.one_of(
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("({})^({})".format, inner, COUNTS),
        st.builds("{}({},{})".format, st.sampled_from(["rising", "falling", "binomial"]), inner, COUNTS),
        st.builds("({})!".format, COUNTS),
    ),
    max_leaves=5,
)


@settings(max_examples=120, derandomize=True, deadline=None)
@given(TEXTS)
def test_every_value_that_floats_vouch_for_is_right(text):
    try:
        expr = formula(text)
    except (InputError, LimitError, UndefinedError):
        expr = Var("n")
    n, r = np.array([-2, 0, 1, 5]), np.array([0, 1, 4])
    for (i, j), found in np.ndenumerate(vector(expr, {"n": n[:, None], "r": r}, 1e-12)):
        if not np.isnan(found):
            exact = evaluate(expr, {"n": int(n[i]), "r": int(r[j])})
            if abs(exact) < 1e308:
                assert found == pytest.approx(float(exact), rel=1.01e-12, abs=1e-305)
            else:
                assert abs(found) >= 1e308
