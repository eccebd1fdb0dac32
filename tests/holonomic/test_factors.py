"""Right factors of equations, against plain unrolling."""

import pytest
from flint import fmpz_poly
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import unrolled

from propp.unroll.packed import Forcing, PackedEquation, State, along, dense
from propp.unroll.right_factor import (
    divides,
    obeyed_factors,
    right_factors,
    strided_multiple,
    under_factor,
    with_longer_window,
)

POLYS = st.lists(st.integers(1, 9), min_size=1, max_size=2).map(tuple)
SHAPES = st.sampled_from([((1,), (1,)), ((-2,), (3,)), ((1, 2), (3, 1))])


def after(left, inner, stride):
    """``left[0] + left[1] * shift^stride``, applied to both sides."""
    (f,), (low, high) = inner.forcing, map(along, left)
    up, down = f.over(stride)
    polys = [low * along(c) for c in inner.coefficients] + [fmpz_poly()] * stride
    for i, c in enumerate(inner.coefficients, stride):
        polys[i] += high * along(c, stride)
    weight = low * along(f.weight) * down + high * along(f.weight, stride) * up
    return PackedEquation(tuple(dense(c * down) for c in polys), (Forcing(dense(weight), f.up, f.down),))


@settings(max_examples=25)
@given(st.tuples(*[POLYS] * 5), SHAPES, st.integers(1, 3))
def test_the_factor_of_a_product_is_found_and_gives_the_same_terms(polys, shape, stride):
    inner = PackedEquation((polys[0], *[()] * (stride - 1), polys[1]), (Forcing(polys[2], *shape),))
    whole = after(polys[3:], inner, stride)
    starts = [State(0, (mpq(1),) * stride, (mpq(0),)), State(0, (mpq(5, 7),) * stride, (mpq(3),))]
    states = [with_longer_window(inner, start, whole.order) for start in starts]
    factors = right_factors(whole, states)
    assert [(f.order, len(f.forcing)) for f in factors] == [(stride, 0), (stride, 1)]
    stranger = State(0, (*states[1].window[:-1], mpq(1, 101)), states[1].forcing)
    for state, order in zip([*states, stranger], [stride, stride, whole.order], strict=True):
        low, (moved,) = under_factor([*obeyed_factors(factors, state), whole][0], [state])
        assert low.order == order
        assert unrolled(low, moved, 30) == unrolled(whole, state, 30)[moved.index :]


INNER = PackedEquation(((1, 2), (3, 1)), (Forcing((5,), (1, 2), (3, 1)),))
WHOLE = after([(1, 1), (2,)], INNER, 1)


@pytest.mark.parametrize(
    ("factor", "truth"),
    [
        (INNER, True),
        (PackedEquation(((1, 2), (3, 2)), INNER.forcing), False),
        (PackedEquation(INNER.coefficients, (Forcing((6,), (1, 2), (3, 1)),)), False),
        (PackedEquation(INNER.coefficients), False),
    ],
)
def test_only_a_factor_divides(factor, truth):
    assert divides(factor, WHOLE) is truth


def test_an_irreducible_equation_has_no_factor():
    apery = PackedEquation(((1, 3, 3, 1), (-117, -231, -153, -34), (8, 12, 6, 1)), (Forcing(()),))
    assert right_factors(apery, [State(0, (mpq(1), mpq(5)), (mpq(0),))]) == []


def test_a_factor_that_is_singular_later_is_not_used():
    """n - 500 solves the second difference, and its own equation stops at its zero."""
    whole = PackedEquation(((0, 1), (0, -2), (0, 1)), (Forcing(()),))
    early, late = (State(n, (mpq(n - 500), mpq(n - 499)), (mpq(0),)) for n in (1, 501))
    assert right_factors(whole, [early]) == []
    assert [factor.order for factor in right_factors(whole, [late])] == [1]


def test_a_solution_with_every_other_term_zero_leads_to_an_equation_in_even_shifts():
    whole = after([(1, 1), (5, 2)], PackedEquation(((1, 3), (), (4, 1)), (Forcing((2, 1)),)), 1)
    sparse, dense_one = State(0, (mpq(4), mpq(0), mpq(-1)), (mpq(0),)), State(0, (mpq(1),) * 3, (mpq(7),))
    assert strided_multiple(whole, [dense_one]) == whole
    wide = strided_multiple(whole, [sparse, dense_one])
    assert (wide.order, wide.stride) == (4, 2)
    assert unrolled(wide, with_longer_window(whole, dense_one, 4), 30) == unrolled(whole, dense_one, 30)
