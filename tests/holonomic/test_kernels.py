import math
from dataclasses import replace
from itertools import accumulate

import gmpy2
import pytest
from flint import fmpz_poly
from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import at, integers, problems, rationals, unrolled

from propp import UndefinedError
from propp.base.numbers import precision, to_ball
from propp.base.rounding import round_rational
from propp.errors import LimitError
from propp.plan.budget import spent
from propp.plan.planner import explaining, using
from propp.unroll import binary_splitting
from propp.unroll._stepper import limit_vectors
from propp.unroll.exact import _made, rows, simplest
from propp.unroll.packed import Forcing, PackedEquation, State, dense
from propp.unroll.proportional import proportional_rows
from propp.unroll.rounded.certified import Solution, decimals
from propp.unroll.rounded.error_basis import accuracy, seed_of, start

APERY = PackedEquation(((1, 3, 3, 1), (-117, -231, -153, -34), (8, 12, 6, 1)))


def pairs(terms):
    """Equal numbers with unequal pairs are not in lowest terms."""
    return [(int(x.numerator), int(x.denominator)) for x in terms]


@pytest.fixture(params=[1, 4, 8])
def each_width(request):
    """Of vectors, as far as the processor has them."""
    limit_vectors(request.param)
    yield
    limit_vectors(8)


@settings(max_examples=300)
@given(problems(), st.integers(0, 5), st.integers(1, 4))
def test_rows_equal_the_twin_in_lowest_terms(problem, skip, step):
    equation, state = problem
    expected = unrolled(equation, state, state.index + 40)
    made = rows(equation, state, range(state.index + skip, state.index + 40, step))
    assert pairs(made) == pairs(expected[skip::step])


@settings(max_examples=300)
@given(problems(), st.integers(1, 12))
def test_text_equals_str(problem, step):
    indices = range(problem[1].index, problem[1].index + 60, step)
    assert list(rows(*problem, indices, str)) == list(map(str, rows(*problem, indices)))


@pytest.mark.parametrize(
    "ratio",
    [
        *(10**18, 10**18 - 1, 10**306 - 1, 10**306 // 2 + 10**288 // 2, 2**1024 - 1),
        *(mpq(10**36 + 1, 5**90), mpq(-(7**400), 3**700 * 2**90)),
        *(mpq(10**18, d) for d in (2**62 - 1, 2**62 + 1, 2**64 - 1, 3 << 37, 10**306 - 1, 2**1024 - 3)),
    ],
)
def test_text_at_the_edges_of_its_limbs(ratio):
    ratio, start = mpq(ratio), mpq(ratio).denominator ** 9
    equation = PackedEquation(((-int(ratio.numerator),), (int(ratio.denominator),)))
    made = rows(equation, State(0, (mpq(start),)), range(20), str)
    assert list(made) == [str(start * ratio**n) for n in range(20)]


_HALVES = st.sampled_from([0, 1, 2**29 - 1, 499_999_999, 500_000_000, 123_456_789, 999_999_999])


def _repeating(most):
    """Numbers whose halves of limbs follow a short pattern, so that carries run far and sums are extreme."""
    return st.builds(
        lambda halves, count, sign: sign * mpz("".join(f"{h:09}" for h in halves) * count),
        st.lists(_HALVES, min_size=1, max_size=4),
        st.integers(1, most),
        st.sampled_from([1, -1]),
    )


@pytest.mark.usefixtures("each_width")
@settings(max_examples=150)
@given(st.lists(st.tuples(_repeating(12), _repeating(300)), min_size=2, max_size=5))
def test_text_of_long_sums_with_long_carries(terms):
    equation = PackedEquation((*((int(weight),) for weight, _ in terms), (1,)))
    state, indices = State(0, tuple(mpq(x) for _, x in terms)), range(len(terms) + 4)
    assert list(rows(equation, state, indices, str)) == list(map(str, rows(equation, state, indices)))


def _binary(most):
    """The same for digits of 52 bits."""
    return st.builds(
        lambda digits, count, cut, sign: (
            sign * (mpz("".join(f"{x:013x}" for x in digits) * count, 16) >> cut)
        ),
        st.lists(st.sampled_from([2**52 - 1, 0, 1, 2**51, 0x9E3779B97F4A7]), min_size=1, max_size=3),
        st.integers(1, most),
        st.sampled_from([0, 1, 40]),
        st.sampled_from([1, -1]),
    )


@pytest.mark.usefixtures("each_width")
@settings(max_examples=150)
@given(st.lists(st.tuples(_binary(4) | _binary(180), _binary(30) | _binary(600)), min_size=1, max_size=6))
def test_binary_sums_with_long_carries(terms):
    equation = PackedEquation((*((int(weight),) if weight else () for weight, _ in terms), (1,)))
    state, end = State(0, tuple(mpq(x) for _, x in terms)), len(terms) + 3
    assert pairs(rows(equation, state, range(end))) == pairs(unrolled(equation, state, end))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("digits", [1, 250, 492, 493])
def test_the_largest_products_do_not_overflow(digits, sign):
    weight, window = sign * (2 ** (52 * digits) - 1), [2 ** (52 * 1100) - 1] * 9
    equation = PackedEquation((*[(-weight,)] * 9, (1,)))
    assert list(rows(equation, State(0, tuple(map(mpq, window))), range(9, 10))) == [weight * sum(window)]


_LONG = st.builds(
    lambda base, power, off: base**power + off,
    st.sampled_from([2, 3, 5, 10]),
    st.sampled_from([18, 36, 61, 62, 63, 64, 126, 127, 128, 191, 255, 300, 2500, 9000]),
    st.integers(-1, 1),
)


@settings(max_examples=150)
@given(_LONG, _LONG, _LONG, st.sampled_from([1, -1]), st.integers(0, 6))
def test_divisors_and_weights_of_any_length(divisor, weight, other, sign, whole):
    """They divide for some steps, and then leave remainders. The longest send the work back to binary."""
    equation = PackedEquation(((sign * weight,), (-other,), (divisor,)))
    state = State(0, (mpq(divisor) ** whole, mpq(-(divisor**whole), 7)))
    expected = unrolled(equation, state, 10)
    assert pairs(rows(equation, state, range(10))) == pairs(expected)
    assert list(rows(equation, state, range(10), str)) == [str(mpq(term)) for term in expected]


@pytest.mark.parametrize("prime", [2, 3, 5, 2**31 - 1, 2**61 - 1])
def test_text_whose_common_factor_grows_long_and_short_again(prime):
    """Every other term is whole, beside one whose denominator grows, or shrinks to nothing."""
    power = prime ** (400 // prime.bit_length())
    for up, down, first in (1, power, 1), (power, 1, mpq(1, power**40)):
        equation = PackedEquation(((-up,), (), (down,)))
        state = State(0, (mpq(down**40), mpq(first)))
        made = _made(equation, state, range(2, 90), str)  # not split into its two classes
        assert list(made) == [str(mpq(term)) for term in unrolled(equation, state, 90)[2:]]


@pytest.mark.usefixtures("each_width")
@pytest.mark.parametrize("start", [-(2**40), -150, 0, 2**59])
@given(poly=st.lists(_LONG.filter(lambda c: c < 2**400) | st.integers(-9, 9), min_size=6, max_size=12))
@settings(max_examples=10)
def test_weights_of_high_degree_over_many_steps(poly, start):
    """a(n+1) = a(n) + poly(n), whose values are followed by their differences."""
    equation = PackedEquation(((-1,), (1,)), (Forcing(tuple(poly)),))
    found = rows(equation, State(start, (mpq(0),), (mpq(1),)), range(start + 1, start + 401))
    assert list(found) == list(accumulate(at(poly, n) for n in range(start, start + 400)))


@pytest.mark.usefixtures("each_width")
@pytest.mark.parametrize(("degree", "steps"), [(5, 700), (9, 400), (140, 60)])
def test_many_weights_of_unlike_degrees(degree, steps):
    weights = [tuple((-1) ** (i * k) * (2**53 + i) for k in range(degree + 1 - i)) for i in range(6)]
    equation = PackedEquation((*weights, (1,)))
    state = State(0, tuple(map(mpq, range(6))))
    assert pairs(rows(equation, state, range(steps))) == pairs(unrolled(equation, state, steps))


@pytest.mark.parametrize("window", [(0, 6), (1, 5), (mpq(1, 3**90), mpq(5, 1009 * (2**89 - 1)))])
def test_chance_cancellations_in_a_long_run(window):
    state = State(0, tuple(map(mpq, window)))
    assert pairs(rows(APERY, state, range(700))) == pairs(unrolled(APERY, state, 700))


@settings(max_examples=60)
@given(problems(), st.sampled_from([mpq(7**4000), mpq(2**9000 - 1, 15**900), mpq(-(6**5000), 5)]))
def test_long_terms_equal_the_twin(problem, scale):
    """These are divided in parts, and folded in halves."""
    equation, state = problem
    state = State(state.index, *(tuple(x * scale for x in xs) for xs in (state.window, state.forcing)))
    indices = range(state.index, state.index + 14)
    assert pairs(rows(equation, state, indices)) == pairs(unrolled(equation, state, indices.stop)[:14])


@settings(max_examples=40)
@given(problems(), st.lists(st.tuples(rationals, st.integers(0, 1), st.integers(0, 1)), max_size=4))
def test_solutions_abreast_equal_their_twins(problem, changes):
    equation, state = problem
    states = [
        State(state.index, tuple(x * c + a for x in state.window), tuple(h * c + b for h in state.forcing))
        for c, a, b in [(1, 0, 0), *changes]
    ]
    indices = range(state.index, state.index + 12)
    made = zip(*proportional_rows([(equation, s, indices) for s in states]), strict=True)
    assert list(map(pairs, made)) == [pairs(unrolled(equation, s, indices.stop)[:12]) for s in states]


def test_each_kind_of_term():
    halving = PackedEquation(((-1,), (2,))), State(0, (mpq(4),)), range(1, 4)
    kinds = [list(map(type, rows(*halving, kind))) for kind in (mpq, simplest, str)]
    assert kinds == [[mpq] * 3, [mpz, mpz, mpq], [str] * 3]


def test_a_denominator_that_falls_again():
    """The harmonic numbers lose a prime p at p - 1, p^2 - p and p^2 - 1; here beside a second solution."""
    equation, state = PackedEquation(((1, 1), (-3, -2), (2, 1))), State(0, (mpq(0), mpq(1)))
    assert pairs(rows(equation, state, range(1500))) == pairs(unrolled(equation, state, 1500))


@settings(max_examples=60)
@given(problems(), st.integers(0, 150), st.booleans())
def test_a_jump_equals_the_twin(problem, steps, blocks):
    equation, state = problem
    scale = 3 ** (700 * (len(state.window) + len(state.forcing)) ** 2 * blocks)  # long terms go by blocks
    scaled = State(state.index, *(tuple(x * scale for x in part) for part in (state.window, state.forcing)))
    (moved,) = binary_splitting.advance(equation, [scaled], state.index + steps)
    moved = replace(moved, window=tuple(x / scale for x in moved.window))
    assert pairs(moved.window) == pairs(unrolled(equation, state, moved.index + equation.order)[steps:])


@pytest.mark.parametrize("indices", [range(1200, 1230), range(5, 2000, 601), range(1999, 2000)])
@pytest.mark.parametrize("method", ["single steps", "binary splitting"])
def test_rows_that_start_far_out_or_lie_far_apart(indices, method):
    state = State(0, (mpq(0), mpq(6)))
    every = list(rows(APERY, state, range(2000)))
    ran = []
    with using(method), explaining(lambda _, name, fate: ran.append((name, fate[:3]))):
        assert pairs(rows(APERY, state, indices)) == pairs(every[i] for i in indices)
    assert set(ran) == {(method, "ran")}


def test_a_jump_is_charged_what_is_counted_for_it():
    state, before = State(0, (mpq(0), mpq(6))), spent()
    counts = [binary_splitting.work_to_reach(APERY, state, n) for n in (10, 10**4, 10**5)]
    assert spent() == before and 100 * counts[0] < counts[1] < counts[2] / 5
    binary_splitting.advance(APERY, [state], 10**4)
    assert spent() - before == int(counts[1])


def test_constant_coefficients_are_squared():
    fibonacci = PackedEquation(((-1,), (-1,), (1,)))
    assert next(rows(fibonacci, State(0, (mpq(0), mpq(1))), range(10**6, 10**6 + 1))) == gmpy2.fib(10**6)
    counting = PackedEquation(((-1,), (1,)), (Forcing((1,)),))
    assert next(rows(counting, State(0, (mpq(0),), (mpq(1),)), range(10**18, 10**18 + 1))) == 10**18


def test_no_kernel_is_asked_to_divide_by_zero():
    equation, state = PackedEquation(((1,), (-900, 1))), State(0, (mpq(1),))
    for indices in range(1000), range(999, 1000):
        with pytest.raises(UndefinedError, match="index 901"):
            rows(equation, state, indices)


def balls(numbers, bits):
    with precision(bits + 10):
        return [to_ball(x) for x in numbers]


def solution(equation, state, terms, digits, anchored):
    def forcing(n, bits):
        hs = state.forcing
        for m in range(state.index, n):
            hs = [h * at(f.up, m) / at(f.down, m) for f, h in zip(equation.forcing, hs, strict=True)]
        return balls(hs, bits)

    def exact(indices):
        asked.extend(indices)
        return (round_rational(terms[i - state.index], digits) for i in indices)

    def anchor(n, bits):
        return balls([terms[n - state.index]], bits)[0] if n - state.index < len(terms) else None

    asked = []
    window = lambda bits: balls(state.window, bits)  # noqa: E731
    return Solution(equation, state.index, window, forcing, exact, anchor if anchored else None), asked


@settings(max_examples=150)
@given(problems(), st.sampled_from([1, 2, 7, 30, 100]), st.integers(1, 3), st.booleans())
def test_decimals_equal_the_rounded_twin(problem, digits, step, anchored):
    equation, state = problem
    terms = list(rows(equation, state, range(state.index, state.index + 100)))
    indices = range(state.index + equation.order, state.index + 90, step)
    made = decimals(solution(equation, state, terms, digits, anchored)[0], indices, digits)
    assert list(made) == [round_rational(terms[i - state.index], digits) for i in indices]


@pytest.mark.parametrize("method", ["forward run", "backward run", "restarts from anchors", "exact terms"])
def test_each_method_rounds_alike(method):
    equation, state = PackedEquation(((1, 1), (-3, -2), (2, 1))), State(0, (mpq(0), mpq(1)))
    terms = [mpq(0), *accumulate(mpq(1, n) for n in range(1, 4200))]
    problem, asked = solution(equation, state, terms, 25, True)
    with using(method):
        found = list(decimals(problem, range(4100, 4190, 3), 25))
    assert found == [round_rational(x, 25) for x in terms[4100:4190:3]]
    assert bool(asked) == (method == "exact terms")


def test_a_method_that_needs_anchors_says_so():
    problem, _ = solution(APERY, State(0, (mpq(1), mpq(5))), [], 5, False)
    with using("backward run"), pytest.raises(LimitError, match="no far term is known"):
        list(decimals(problem, range(2, 9), 5))


def _crowded(order):
    """Each ``1/(n+j)`` for j from 1 to the order solves it, so all its roots tend to 1."""
    below = math.prod(fmpz_poly([j, 1]) for j in range(1, order + 1))
    polys = (below(fmpz_poly([i, 1])) * (-1) ** i * math.comb(order, i) for i in range(order + 1))
    return PackedEquation(tuple(map(dense, polys)))


@pytest.mark.parametrize("order", [2, 5, 8])
def test_roots_that_crowd_together_lose_few_bits_and_the_bound_holds(order):
    first, steps, bits = 20_000, 10_000, 600
    window = [mpq(1, first + i + 1) for i in range(order)]
    run = start(_crowded(order).moved(first), seed_of(balls(window, bits), bits), [], steps, bits, 20)
    run.seek(steps + order - 1)
    mantissas, exponent, error = seed = run.seed()
    assert accuracy(seed) > bits - 30 * order
    for i, mantissa in enumerate(mantissas):
        assert abs(mantissa * mpq(2) ** exponent - mpq(1, first + steps + i + 1)) < mpq(2) ** error


@pytest.mark.parametrize("anchored", [False, True])
def test_an_unstable_run_needs_no_exact_terms(anchored):
    """1/(3n+7) solves this, and every other solution grows like 1000^n."""
    equation = PackedEquation(((-7000 * 10, -1000 * 51, -9000), (70, 51, 9)), (Forcing((-9993, -2997)),))
    state = State(0, (mpq(1, 7),), (mpq(1),))
    terms = [mpq(1, 3 * n + 7) for n in range(3000)]
    assert unrolled(equation, state, 5) == terms[:5]
    problem, asked = solution(equation, state, terms, 30, anchored)
    assert list(decimals(problem, range(1, 2900), 30)) == [round_rational(x, 30) for x in terms[1:2900]]
    assert asked == []


@pytest.mark.parametrize("step", [1, 7, 4500])
def test_a_run_that_is_unstable_both_ways_starts_afresh(step):
    """1/(n+1) solves this, and so do ``(7/4)^n/(n+1)`` and ``(4/7)^n/(n+1)``."""
    equation = PackedEquation(tuple((c * (i + 1), c) for i, c in enumerate((-28, 93, -93, 28))))
    terms, seen = [mpq(1, n + 1) for n in range(3, 14_010)], []
    problem, asked = solution(equation, State(3, tuple(terms[:3])), terms, 12, True)
    watched = replace(problem, anchor=lambda n, bits: seen.append(bits) or problem.anchor(n, bits))
    indices = range(10, 14_001, step)
    assert list(decimals(watched, indices, 12)) == [round_rational(mpq(1, n + 1), 12) for n in indices]
    assert len(asked) <= 3 and 4000 < max(seen) < 5000


@settings(max_examples=100)
@given(st.lists(integers, min_size=1, max_size=5), integers.filter(bool), st.integers(0, 30), st.data())
def test_integers_that_divide_exactly_for_a_while(weights, divisor, steps, data):
    equation = PackedEquation((*((w,) if w else () for w in weights), (divisor,)))
    scale = divisor**steps * data.draw(st.sampled_from([1, 2**2000 - 1]))
    state = State(0, tuple(mpq(data.draw(integers) * scale) for _ in weights))
    assert pairs(rows(equation, state, range(45))) == pairs(unrolled(equation, state, 45))


_EDGES = st.builds(
    lambda sign, bits, off: sign * 2**bits + off,
    st.sampled_from([1, -1]),
    st.sampled_from([0, 62, 63, 64, 127, 128, 300]),
    st.integers(-1, 1),
)


@given(st.lists(_EDGES, min_size=1, max_size=8), st.sampled_from([-(2**40), -2, 3, 2**40]))
def test_weights_at_the_edges_of_limbs(poly, start):
    """a(n+1) = a(n) + poly(n)."""
    equation = PackedEquation(((-1,), (1,)), (Forcing(tuple(poly)),))
    steps = (sum(c * n**k for k, c in enumerate(poly)) for n in range(start, start + 4))
    found = rows(equation, State(start, (mpq(0),), (mpq(1),)), range(start + 1, start + 5))
    assert list(found) == list(accumulate(steps))


@pytest.mark.parametrize("order", [40, 41, 120])
def test_decimals_of_a_high_order(order):
    equation = PackedEquation(((3, 1), *[()] * (order - 2), (-1, -2), (5, 2)))
    state = State(0, tuple(mpq(1, i + 2) for i in range(order)))
    terms, indices = list(rows(equation, state, range(400))), range(order, 400)
    problem, asked = solution(equation, state, terms, 20, False)
    assert list(decimals(problem, indices, 20)) == [round_rational(terms[i], 20) for i in indices]
    assert asked == []
