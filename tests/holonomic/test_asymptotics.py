"""An expansion, as SymPy reads it, must approach the sequence's own terms at the promised rate."""

import json

import pytest
import sympy
from flint import fmpz_poly
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.base.balls import arb, precision
from propp.cli import run
from propp.errors import Declined
from propp.holonomic.asymptotics.expansion import expansion_of
from propp.holonomic.asymptotics.fit import fitted
from propp.holonomic.asymptotics.formal import formal_solutions


def value(formula, n):
    read = sympy.sympify(formula)
    read = read.xreplace({root: root.eval_approx(30) for root in read.atoms(sympy.CRootOf)})
    return read.subs("n", sympy.Float(n, 30)).evalf(25)


def error(sequence, n, order=3):
    term = sympy.Float(next(sequence.decimals([n], 30)), 30)
    return abs(complex((value(expansion_of(sequence, order).formula, n) / term).evalf(25)) - 1)


@pytest.mark.parametrize(
    ("line", "initial"),
    [
        ("(n+2)*a(n) = (2*n+1)*a(n-1) + (3*n-3)*a(n-2)", [1, 1]),
        ("a(n) = a(n-1) + (n-1)*a(n-2)", [1, 1]),
        ("a(n) = a(n-1) + (n-1)*(n-2)*a(n-3)", [1, 1, 1]),
        ("a(n) = n*a(n-1) + (-1)^n", [1]),
        ("a(n) = a(n-1) + 1/n", [0]),
        ("n^2*a(n) = (2*n^2-2*n+1)*a(n-1) - (n-1)^2*a(n-2) + 1", [1, 2]),
        ("n*a(n) = (2*n-1)*a(n-1) - 9*(n-1)*a(n-2)", [1, 1]),
        ("a(n) = a(n-5) + n", [1, 3, 0, 0, 0]),
        ("a(n) = a(n-1) - 3*a(n-4)", [0, 0, 1, 1]),
        ("a(n) = a(n-3) - a(n-1)", [0, 0, 1]),
        ("a(n) = binomial(2*n,n) + 4^n/(n+1) + (-4)^n/(n+2)^2", []),
        ("n*a(n) = n*a(n-1) + (n+1)*a(n-2) + a(n-1)", [1, 1]),
        ("n*a(n) = 2*n*a(n-1) + (n+1)*a(n-2) + a(n-1) - 2*n*a(n-3) - n*a(n-4)", [1, 1, 2, 3]),
    ],
)
def test_the_expansion_is_near_a_far_term(line, initial):
    assert error(propp.Recurrence(line, initial), 10007) < 1e-9


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 5), min_size=5, max_size=5))
def test_positive_recurrences(c):
    line = f"(n+{c[0]})*a(n) = ({c[1]}*n+{c[2]})*a(n-1) + ({c[3]}*n+{c[4]})*a(n-2)"
    assert error(propp.Recurrence(line, [1, 1]), 10007, order=4) < 1e-11


def test_a_series_that_soon_diverges():
    sums = propp.telescope("binomial(n,k)/k!^3").shortest
    assert error(sums, 10007) < 1e-9


def test_the_harmonic_numbers_show_eulers_constant():
    found = expansion_of(propp.Recurrence("a(n) = a(n-1) + 1/n", [0]))
    assert str(found) == "log(n) + 1/(2*n) - 1/(12*n^2) + 0.57721566490153286061"
    assert not found.proved


def test_a_weight_of_zero_is_told_from_a_tiny_one():
    line = "a(n) = 5*a(n-1) - 6*a(n-2)"
    found = expansion_of(propp.Recurrence(line, [1, 2]))
    assert str(found) == "2^n"
    assert "weight 0" in found.note
    assert str(expansion_of(propp.Recurrence(line, [10**900, 2 * 10**900 + 1]))) == "3^n"


def test_a_sequence_that_ends_in_zeros():
    found = expansion_of(propp.Recurrence("a(n) = (n-5000)*a(n-1)", [1]))
    assert (found.formula, found.proved) == ("0", True)


def test_a_term_outside_the_fit_can_refute_it():
    def terms(indices):
        return [arb(1 if n < 300 else 2) for n in indices]

    with precision(600), pytest.raises(Declined, match="index 300"):
        fitted(formal_solutions([fmpz_poly([-1]), fmpz_poly([1])], 5), terms, 100, 3, 1)


@pytest.mark.parametrize(
    ("line", "initial", "reason"),
    [
        ("a(n) = a(n-1) + a(n-31)", [1] * 31, "order 31"),
        ("a(n) = (n-50000)*a(n-1)", [1], "not regular"),
        ("a(n) = n*a(n-9)", [1] * 9, "the limit is n"),
        ("(n^2+10^12)*a(n) = n^2*a(n-1)", [1], "borne out"),
    ],
)
def test_limits(line, initial, reason):
    with pytest.raises(propp.LimitError, match=reason):
        expansion_of(propp.Recurrence(line, initial))


@pytest.mark.parametrize(
    ("arguments", "formula"),
    [
        (["A", "--p", "3/4", "--over", "r"], "3/4 + 9/(32*r) + 9/(128*r**2)"),
        (["B", "--p", "3/4"], "3/4 + 3/(8*d) - 3/(4*d**2)"),
        (["a(n) = Sum_{k=0..n} binomial(n,k)"], "2**n"),
        (["G.f.: 1/(1-x)^2"], "n + 1"),
        (["a(n) = 1/(n*(n+1)) for n >= 1"], "1/n**2 - 1/n**3 + 1/n**4"),
        (["a(n) = 3*a(n-1)", "--initial", "3", "--offset", "1"], "3**n"),
    ],
)
def test_the_verb(arguments, formula, capfd):
    assert run(["asymptotics", *arguments, "--format", "json"]) == 0
    found = json.loads(capfd.readouterr().out)
    assert (found["formula"], found["proved"]) == (formula, False)
