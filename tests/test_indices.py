"""Slices, lists of indices and floats, on families, recurrences and stores."""

import math
from fractions import Fraction
from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp import InputError, LimitError, Recurrence

HARMONIC = Recurrence("a(n) = a(n-1) + 1/n", [0])
SQUARES = Recurrence("a(n) = a(n-1) + 2*n - 1", [0])
A = propp.A()


def nearest(q):
    try:
        return int(q.numerator) / int(q.denominator)
    except OverflowError:
        return math.inf if q > 0 else -math.inf


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 30) | st.integers(0, 6000), max_size=12))
def test_any_indices_come_in_the_order_asked(indices):
    squares = [n * n for n in indices]
    assert SQUARES[indices] == list(SQUARES.terms(iter(indices))) == squares
    assert list(SQUARES.texts(np.array(indices, dtype=int))) == list(map(str, squares))
    assert SQUARES.floats(indices).tolist() == squares


def test_slices_go_by_index():
    assert HARMONIC[:3] == [0, 1, Fraction(3, 2)]
    assert SQUARES[9000::-2] == [n * n for n in range(9000, -1, -2)]
    assert Recurrence("a(n) = 1/(n-3)")[[5, 1, 2, 4]] == [0.5, -0.5, -1, 1]
    for bad in slice(1, None), slice(1, 4, 0), [1.5], [True], [[1]], [-1]:
        with pytest.raises(InputError):
            SQUARES[bad]
    with pytest.raises(LimitError):
        SQUARES.terms(count())


@pytest.mark.parametrize(
    ("formula", "initial"),
    [
        ("a(n) = -a(n-1)/2", [3]),
        ("a(n) = 2*a(n-1)/5", [-1]),
        ("a(n) = -2*a(n-1)", [2**54 - 1]),
        ("a(n) = 2*a(n-1)", [Fraction(2**254 - 2**200 - 1, 2**200)]),
        ("a(n) = a(n-1) + 1", [2**53 - 9]),
        ("a(n) = a(n-1)", [1 + Fraction(1, 2**53) + Fraction(1, 2**120)]),
        ("a(n) = -a(n-2)*n/(n+1)", [1, 0]),
        ("a(n) = a(n-1) + a(n-2)", [0, 1]),
        ("a(n) = (n-7)/(n+3) + 1/2^n", []),
        ("(n-5)*a(n) = n*a(n-1)", {0: 1, 5: 7}),
    ],
)
def test_floats_are_the_nearest(formula, initial):
    sequence, indices = Recurrence(formula, initial), range(1600)
    assert sequence.floats(indices).tobytes() == np.array([*map(nearest, sequence.terms(indices))]).tobytes()


@pytest.mark.parametrize("family", [A, propp.Coin(lead="d").family("H/N", "d", variance=True)])
def test_families(family):
    indices = [5, 1, 60, 5, 2, 31]
    singly = [family[i] for i in indices]
    assert family[indices] == singly
    assert list(family.decimals(indices, 9)) == [value.decimal(9) for value in singly]
    assert family.floats(indices).tolist() == [float(value.decimal(60)) for value in singly]


def test_a_store_has_its_own_ends(tmp_path):
    SQUARES.save(path := tmp_path / "t.sqlite", range(3, 8))
    with propp.open_table(path) as table:
        assert table[:] == [9, 16, 25, 36, 49]
        assert table[::-2] == table.floats([7, 5, 3]).tolist() == [49, 25, 9]
        with pytest.raises(InputError, match="no row 20"):
            table.table([3, 4, 20])


def test_rows_that_cannot_be_certified_warn():
    family = propp.Die(3, budget=10**6).family("(X1/N)^r", "r")
    with pytest.warns(propp.ProppWarning, match="53 bits could not be certified"):
        assert family.floats([2, 1]).tolist() == pytest.approx([float(family[2]), float(family[1])], rel=1e-2)


def test_floats_of_a_recurrence_whose_roots_all_but_meet():
    nearly_linear = propp.Recurrence("a(n) = 2*a(n-1) - (1 - 1/10^3000)*a(n-2)", [1, 2])
    assert list(nearly_linear.floats(range(300))) == list(range(1, 301))
