"""Variance tables on the kernel, against plain rational arithmetic on the moments."""

import decimal
import math
from functools import cache

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.plan.planner import explaining, using
from propp.tables.family import spelled_rows
from propp.unroll.packed import Forcing, PackedEquation, State
from propp.unroll.product_system import Total, is_zero, orbit, products
from propp.values.doubles import nearest
from propp.values.value import spelled, variance

GAMES = [
    ("H/N", "3/4", "r+1"),
    ("1/(N+r)", "3/5", 1),
    ("N", "2/3", "r+1"),
    ("H-T", "2/3", "r+1"),
]


@cache
def variances(statistic, p, lead):
    return propp.Coin(p, lead).family(statistic, "r", variance=True)


@pytest.mark.parametrize(("statistic", "p", "lead"), GAMES)
def test_rows_are_those_of_the_moments(statistic, p, lead):
    family = variances(statistic, p, lead)
    for indices in (range(130), range(3, 140, 2), range(1, 340, 3), range(600, 700)):
        expected = list(map(variance, *(moment.table(indices) for moment in family.moments)))
        assert list(family.table(indices)) == expected
        texts = [list(row.items()) for row in spelled_rows(family, indices)]
        assert texts == [list(spelled(value).items()) for value in expected]


@pytest.mark.parametrize("statistic", ["H/N", "H/N + T/H", "2^(-T)*H/N"])
def test_long_tables_take_other_equations_and_agree_with_short_ones(statistic):
    family = variances(statistic, "3/4", "r+1")
    for table in family, family.moments[1]:
        short = [row for first in range(0, 450, 45) for row in table.table(range(first, first + 45))]
        for indices in range(450), range(11, 214), range(31, 450, 2):
            with using("right factors"):
                assert list(table.table(indices)) == [short[i] for i in indices]
                assert list(spelled_rows(table, indices)) == [spelled(short[i]) for i in indices]
    with using("right factors"):
        late = family._split(range(450))[1]
    assert len(late._classes) == 2 and any(late._moments[1].factors.values())


@pytest.mark.parametrize("product", ["system of products", "rational arithmetic"])
@pytest.mark.parametrize("factors", ["right factors", "whole recurrence"])
def test_the_methods_agree(product, factors):
    family, ran = variances(*GAMES[0]), set()
    with using(product, factors), explaining(lambda _, name, fate: fate.startswith("ran") and ran.add(name)):
        found = list(family.table(range(140)))
    assert ran >= {product, factors}
    assert found == list(map(variance, *(moment.table(range(140)) for moment in family.moments)))


def test_a_search_for_factors_is_judged_alike_whether_or_not_it_has_run():
    domain = propp.Coin("3/4", "r+1").family("(H/N)^2", "r").proof.shortest.domain

    def fates():
        told = []
        with explaining(lambda *line: told.append(line)):
            orders = [bool(domain.factorization(range(rows)).factors) for rows in (10, 300, 600, 20_000)]
        return orders, told

    assert 10 * domain.work_to_reach(100) < domain.work_to_reach(10**5)
    first = fates()
    assert first == fates() and first[0][::3] == [False, True]


def test_a_resumed_store_holds_the_same_rows(tmp_path):
    family, path = variances(*GAMES[0]), tmp_path / "v.sqlite"
    family.save(path, range(130, 250))
    family.save(path, range(370))
    with propp.open_table(path) as store:
        assert [store[i] for i in range(370)] == list(
            map(variance, *(m.table(range(370)) for m in family.moments))
        )


def at(poly, n):
    return sum(c * n**i for i, c in enumerate(poly))


def unrolled(equation, state, count):
    terms, forcing = list(state.window), list(state.forcing)
    for n in range(count):
        right = sum(at(f.weight, n) * h for f, h in zip(equation.forcing, forcing, strict=True))
        left = sum(at(c, n) * x for c, x in zip(equation.coefficients, terms[n:], strict=False))
        terms.append(mpq(right - left) / at(equation.coefficients[-1], n))
        forcing = [h * at(f.up, n) / at(f.down, n) for f, h in zip(equation.forcing, forcing, strict=True)]
    return terms[equation.order :]


SIZES = st.sampled_from([3, 30, 2**40, 2**70])
FRACTIONS = st.builds(mpq, st.integers(-9, 9), st.sampled_from([1, 2, 15, 2**61 - 1, 2**89 - 1]))
SCALES = st.lists(FRACTIONS.filter(bool), max_size=3)


@st.composite
def problems(draw):
    size, order, stride = draw(SIZES), draw(st.sampled_from([0, 1, 2, 5, 6])), draw(st.integers(1, 2))
    polys = st.lists(st.integers(-size, size), max_size=3).map(tuple)
    positive = st.lists(st.integers(1, size), min_size=1, max_size=2).map(tuple)
    divisors = st.builds(lambda poly, sign: tuple(sign * c for c in poly), positive, st.sampled_from([1, -1]))
    forcing = draw(
        st.lists(st.builds(Forcing, polys) | st.builds(Forcing, polys, polys, divisors), max_size=2)
    )
    coefficients = [draw(polys) if i % stride == 0 else () for i in range(order * stride)]
    window, values = (draw(st.tuples(*[FRACTIONS] * k)) for k in (order * stride, len(forcing)))
    return PackedEquation((*coefficients, draw(divisors)), tuple(forcing)), State(0, window, values), stride


@settings(max_examples=50, deadline=None, derandomize=True)
@given(problems(), problems(), FRACTIONS, st.integers(0, 2), st.integers(1, 3), SCALES)
def test_a_solution_plus_a_square(one, other, scale, start, gap, scales):
    stride, places = math.gcd(one[2], other[2]), range(start, 18, gap)
    x, y = (orbit(*equation.part(state, stride - 1, stride)) for equation, state, _ in (one, other))
    xs, ys = (
        unrolled(equation, state, 18 * stride)[stride - 1 :: stride] for equation, state, _ in (one, other)
    )
    expected = [(xs[i] + scale * ys[i] ** 2) * c for i in places for c in (1, *scales)]
    parts = [part for part in (x, products([(scale, y, y)])) if not is_zero(part)]
    if not parts:
        assert not any(expected)
        return
    assert list(Total(parts).rows(places, mpq, scales)) == expected
    assert list(Total(parts).rows(places, str, scales)) == [str(term) for term in expected]


@pytest.mark.parametrize("steady", [2, 3, 12, 35, 1009])
def test_text_whose_denominators_keep_gaining_a_prime(steady):
    """The kernel takes such primes for several steps at once."""
    equation = PackedEquation(((1, 1), (-3, -2), (2 * steady, steady)))
    state = State(0, (mpq(1), mpq(5)))
    x, xs = orbit(equation, state), unrolled(equation, state, 300)
    made = Total([x, products([(mpq(-1), x, x)])]).rows(range(300), str)
    assert list(made) == [str(term - term**2) for term in xs]


@pytest.mark.parametrize(("p", "lead"), [("1/2", 10**6), ("1/2", 10**12), ("3/4", 10**15)])
def test_far_decimal_rows_whose_moments_cancel(p, lead):
    rows = propp.Coin(p, "d").family("H/N", "d", variance=True).decimals(range(lead, lead + 6))
    assert list(rows)[::5] == [propp.Coin(p, d).variance("H/N").decimal() for d in (lead, lead + 5)]


@pytest.mark.parametrize("statistic", ["H/(N+r)", "N/10^(40*r)", "N*10^(40*r)", "0*r"])
def test_rounded_rows_ignore_the_host_s_decimal_context(statistic):
    family, rows = variances(statistic, "3/4", 1), range(1, 12)
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_UP, Emax=5, traps=[decimal.Inexact]):
        found = [list(family.decimals(rows, digits)) for digits in (1, 25)], list(family.floats(rows))
    exact = list(family.table(rows))
    assert found == ([[x.decimal(digits) for x in exact] for digits in (1, 25)], list(map(nearest, exact)))


@pytest.mark.parametrize("p", ["1/2", "3/4"])
def test_a_moment_that_loses_digits_both_ways(p):
    square = "(rising(H,r)/rising(N,r))^2"
    rows = list(propp.Coin(p).family(square, "r").decimals(range(1, 20_001)))
    wanted = 6000, 9000, 15_000, 20_000
    assert [rows[r - 1] for r in wanted] == [
        propp.Coin(p).mean(square.replace(",r", f",{r}")).decimal() for r in wanted
    ]
