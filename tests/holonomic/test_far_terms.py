import math
from fractions import Fraction

import gmpy2
import pytest
from flint import fmpz_poly
from gmpy2 import mpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from methods import methods_run
from twins import integers, polynomials, rationals, unrolled

from propp import LimitError, Recurrence
from propp.plan.planner import using
from propp.unroll._splitting import FactoredQuotient
from propp.unroll.binary_splitting import JUMPS, advance
from propp.unroll.exact import rows
from propp.unroll.packed import Forcing, PackedEquation, State, dense

small = st.integers(-4, 4)
constants = (small | integers).map(lambda c: (c,) if c else ())
linear = st.tuples(st.integers(-3000, 3000) | small, st.integers(1, 7)).map(list).map(fmpz_poly)


def pairs(terms):
    """Equal numbers with unequal pairs are not in lowest terms."""
    return [(int(x.numerator), int(x.denominator)) for x in terms]


@st.composite
def constant_problems(draw):
    window = draw(st.lists(constants, max_size=4))
    forcing = draw(st.lists(st.builds(Forcing, polynomials, constants, constants.filter(bool)), max_size=2))
    values = (tuple(draw(small.map(mpq) | rationals) for _ in part) for part in (window, forcing))
    equation = PackedEquation((*window, draw(constants.filter(bool))), tuple(forcing))
    return equation, State(draw(st.sampled_from([0, -5, 10**17])), *values)


@settings(max_examples=120)
@given(constant_problems(), st.integers(1, 40))
def test_powers_of_x_equal_the_twin(problem, steps):
    equation, state = problem
    expected = unrolled(equation, state, state.index + steps + equation.order)[steps:]
    jump = JUMPS["powers of x"].jump
    (moved,) = jump(equation, [state], steps, None)
    assert pairs(moved.window) == pairs(expected[: equation.order])
    assert moved.forcing == equation.forced(state.index, state.forcing, steps)
    if equation.order:
        assert pairs(jump(equation, [state], steps, 1)[0].window) == pairs(expected[-1:])


@settings(max_examples=60)
@given(
    st.lists(linear, max_size=3),
    st.lists(linear, max_size=3),
    st.tuples(st.sampled_from([0, 1, -1, 12, 1009, 2**89 - 1]), st.sampled_from([1, -2, 45, 10007])),
    st.integers(-1500, 1500),
    st.sampled_from([1, 70, 1001, 1300]),
)
def test_prime_exponents_equal_the_product(above, below, base, origin, steps):
    up, down = (math.prod(x, start=fmpz_poly(c)) for x, c in zip((above, below), base, strict=True))
    equation = PackedEquation((dense(-up), dense(down)))
    assume(equation.singular(origin, origin + steps) is None)
    top, bottom = (int(math.prod(map(poly, range(origin, origin + steps)))) for poly in (up, down))
    (moved,) = JUMPS["prime exponents"].jump(equation, [State(origin, (mpq(-10, 21),))], steps, None)
    assert pairs(moved.window) == pairs([mpq(-10 * top, 21 * bottom)])


@given(
    st.lists(st.tuples(st.integers(1, 200), st.integers(0, 60), st.integers(1, 30), small), max_size=4),
    st.fractions(Fraction(1, 300), 300, max_denominator=300),
    st.integers(0, 40),
)
def test_the_kernel_equals_its_twin(shapes, base, steps):
    progressions = [(b, b + a * k, a, power) for b, k, a, power in shapes if math.gcd(a, b) == 1]
    twin = base**steps
    for first, last, stride, power in progressions:
        twin *= Fraction(math.prod(range(first, last + 1, stride))) ** power
    quotient = FactoredQuotient(progressions, mpq(base), steps)
    bits = quotient.factor(max((last for _, last, _, _ in progressions), default=0))
    assert (quotient.side(0), quotient.side(1)) == twin.as_integer_ratio()
    assert bits + 1 > math.log2(twin.numerator * twin.denominator)


@pytest.mark.parametrize(
    ("text", "initial", "method", "term"),
    [
        ("a(n) = a(n-1) + a(n-2)", [0, 1], "powers of x", gmpy2.fib),
        ("a(n) = a(n-1) + a(n-2)", [2, 1], "powers of x", gmpy2.lucas),
        ("a(n) = (a(n-1) + a(n-2))/2", [0, 3], "powers of x", lambda n: 2 - 2 * mpq(-1, 2) ** n),
        ("a(n) = a(n-1) + n*2^n", [2], "powers of x", lambda n: (n - 1) * mpq(2) ** (n + 1) + 4),
        ("(n+1)*a(n) = (4*n-2)*a(n-1)", [1], "prime exponents", lambda n: gmpy2.comb(2 * n, n) // (n + 1)),
        ("a(n) = -n*a(n-1)", [1], "prime exponents", lambda n: (-1) ** n * gmpy2.fac(n)),
        (
            "2*n*(2*n-1)*a(n) = (3*n-1)*(3*n-2)*a(n-1)",
            [1],
            "prime exponents",
            lambda n: mpq(gmpy2.comb(3 * n, n), gmpy2.mpz(3) ** n),
        ),
    ],
)
def test_far_terms_and_windows_take_the_method_that_suits(text, initial, method, term):
    sequence, n = Recurrence(text, initial), 70_001
    found = []
    assert methods_run(lambda: found.extend([sequence[n], *sequence[n + 1 : n + 4]])) == {method}
    assert found == [term(i) for i in range(n, n + 4)]
    assert list(sequence[n : 3 * n : n]) == [found[0], term(2 * n)]


@pytest.mark.parametrize(
    ("text", "initial", "term"),
    [
        ("a(n) = a(n-1) + n^2", [0], lambda n: n * (n + 1) * (2 * n + 1) // 6),
        ("a(n) = 3*a(n-1) - 2*a(n-2)", [5, 5], lambda n: 5),
        ("2*a(n) = 3*a(n-1) - a(n-2)", [5, 5], lambda n: 5),
        ("(n+3)*a(n) = -n*a(n-1)", [1], lambda n: mpq(6, (n + 1) * (n + 2) * (n + 3))),
        ("n*a(n) = (1000001-n)*a(n-1)", [1], lambda n: 0),
    ],
)
def test_short_terms_are_reached_at_any_index(text, initial, term):
    assert Recurrence(text, initial)[10**18] == term(10**18)


@pytest.mark.parametrize(
    ("text", "initial"),
    [
        ("a(n) = a(n-1) + a(n-2)", [0, 1]),
        ("a(n) = a(n-1)/2 + 1", [0]),
        ("a(n) = a(n-199) + a(n-200)", [1] * 200),
        ("(n+1)*a(n) = (4*n-2)*a(n-1)", [1]),
        ("(3*n+1)*a(n) = (3*n+2)*a(n-1)", [1]),
    ],
)
def test_terms_that_cannot_fit_are_refused(text, initial):
    with pytest.raises(LimitError):
        Recurrence(text, initial)[10**15]


def test_without_a_window_only_the_right_side_must_be_constant():
    equation = PackedEquation(((1, 1),), (Forcing((2, 1), (-1,)),))
    assert advance(equation, [State(0, (), (mpq(3),))], 10**12 + 1) == [State(10**12 + 1, (), (mpq(-3),))]


def test_several_states_jump_together():
    equation = PackedEquation(((-2, -4), (2, 1)))
    states = [State(0, (mpq(x),)) for x in (0, 1, "2/3")]
    with using("prime exponents"):
        moved = advance(equation, states, 2000)
    with using("binary splitting"):
        assert moved == advance(equation, states, 2000)


@pytest.mark.parametrize("order", [20, 100])
def test_one_term_of_high_order_takes_the_steps_of_its_table(order):
    equation = PackedEquation((*((i % 19 - 9, i % 9 + 1) for i in range(order)), (1,)))
    state = State(0, tuple(map(mpq, range(order))))
    assert methods_run(lambda: rows(equation, state, range(10_000, 10_001))) == {"single steps"}


def test_a_short_table_is_not_planned():
    factorials = PackedEquation(((-1, -1), (1,))), State(0, (mpq(1),))
    assert not methods_run(lambda: list(rows(*factorials, range(99, 130))))
