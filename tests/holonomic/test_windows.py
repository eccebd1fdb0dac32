"""Windows of high order with short weights, at each width of vectors, as numbers and as text."""

import random

import pytest
from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import unrolled, window_sum

from propp import Recurrence
from propp.plan.planner import explaining, using
from propp.unroll._stepper import limit_vectors
from propp.unroll.exact import rows
from propp.unroll.packed import Forcing, PackedEquation, State

BASES = [mpz(2**64), mpz(10**18)]


@pytest.fixture(params=[1, 4, 8], autouse=True)
def each_width(request):
    limit_vectors(request.param)
    with using("single steps"):
        yield
    limit_vectors(8)


def check_steps(weights, window, steps=3):
    """Compare some steps with plain sums. Text is in base ten from its second row on."""
    terms, order = list(window), len(window)
    for n in range(steps):
        terms.append(sum(w * x for w, x in zip(weights, terms[n:], strict=True)))
    equation = PackedEquation((*((-w,) if w else () for w in weights), (1,)))
    problem = equation, State(0, tuple(map(mpq, window))), range(order, len(terms))
    assert list(rows(*problem)) == terms[order:]
    assert list(rows(*problem, str)) == list(map(str, terms[order:]))
    return terms[order]


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(5, 32), st.sampled_from(BASES), st.sampled_from([1, 9, 2**25]))
def test_ragged_terms_with_long_carries_equal_the_twin(seed, order, base, most):
    draw = random.Random(seed)
    limbs = [0, 1, base - 1, base // 2, base // 2 - 1, 2**31, 2**32 - 1, draw.randrange(base)]

    def term():
        pattern = draw.choices(limbs, k=draw.randint(1, 3))
        return draw.choice([1, 1, -1]) * sum(
            pattern[i % len(pattern)] * base**i for i in range(draw.randrange(30))
        )

    weights = [most, *(draw.choice([most, most, draw.randint(-most, most)]) for _ in range(order - 1))]
    window = [mpz(term()) for _ in weights]
    assert check_steps(weights, window) == window_sum(weights, window, base)


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("load", [13, 2**31 - 1, 2**31, 2**33])
def test_the_fullest_columns_do_not_overflow(load, sign, base):
    """In the second window the first sum is short, so the next one has only full terms."""
    weights = [sign * (load // 13)] * 12 + [sign * (load - load // 13 * 12)]
    check_steps(weights, [base**40 - 1] * 13)
    check_steps(weights, [-sum(weights[1:]) * (base**40 - 1) // weights[0], *[base**40 - 1] * 12])


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("length", [1022, 1023, 1024, 1025, 2049])
def test_carries_run_across_stretches(length, base):
    power = base**length
    check_steps([1] * 13, [power - 1, 1, -power, power - 1, 1, -1, -1, 1, 1, 0, -power, 1, 2], 6)
    check_steps([*range(-6, 0), *range(1, 8)], [power // (i + 3) >> 30 * i * i for i in range(13)])


@pytest.mark.parametrize(
    ("order", "lead", "forced"),
    [(20, (1,), True), (100, (-1,), False), (500, (1,), False), (40, (3, 2), True)],
)
def test_tables_equal_the_twin(order, lead, forced):
    draw = random.Random(order).randint
    weights = [(draw(-9, 9), draw(1, 9) * (-1) ** draw(0, 1)) for _ in range(order)]
    equation = PackedEquation((*weights, lead), (Forcing((1, 2)), Forcing((3,), (2,))) * forced)
    state = State(0, tuple(mpq(draw(-9, 9)) for _ in weights), (mpq(1), mpq(5)) * forced)
    expected, indices = list(map(mpq, unrolled(equation, state, order + 30))), range(2 * order + 30)
    numbers = list(rows(equation, state, indices))
    assert numbers[: order + 30] == expected
    assert list(rows(equation, state, indices, str)) == list(map(str, numbers))


def test_weights_that_outgrow_the_columns_on_the_way():
    equation = PackedEquation((*[(i - 5, 2**22 + i) for i in range(14)], (1,)))
    state = State(0, tuple(map(mpq, range(14))))
    expected = [str(mpq(x)) for x in unrolled(equation, state, 90)]
    assert list(map(str, rows(equation, state, range(90)))) == expected
    assert list(rows(equation, state, range(90), str)) == expected


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.sampled_from([1, -1, 3, 2**70]), st.integers(5, 9)), min_size=1, max_size=3),
    st.sampled_from([-1, 1, 6]),
    st.integers(0, 30),
    st.integers(1, 2),
)
def test_a_running_sum_equals_the_whole_window(runs, lead, first, step):
    weights = [[weight] for weight, length in runs for _ in range(length)]
    initial = [mpq(i * i - 7, 1 + i % 2 * first) for i in range(len(weights))]
    expected = list(map(mpq, unrolled(PackedEquation((*weights, [lead])), State(0, initial), 90)))
    sequence, indices = Recurrence([*weights, [lead]], initial), range(first, 90, step)
    for method in "whole window", "running sum":
        with using(method):
            assert list(sequence.terms(indices)) == expected[first::step]
            assert list(sequence.texts(indices)) == list(map(str, expected[first::step]))


@pytest.mark.parametrize(
    ("weights", "rhs", "method"),
    [
        ([[1]] * 20, None, "running sum"),
        ([[1]] * 20, 1, "whole window"),
        ([[1, 1]] * 20, None, "whole window"),
        ([[1], [2]] * 10, None, "whole window"),
    ],
)
def test_only_runs_of_constants_make_a_running_sum(weights, rhs, method):
    fates = {}
    with explaining(lambda _, name, fate: fates.update({name: fate})):
        list(Recurrence([*weights, [-1]], [1] * 20, rhs=rhs).terms(range(200)))
    assert fates[method].startswith("ran")
