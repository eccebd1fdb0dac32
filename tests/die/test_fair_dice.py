import pickle
from fractions import Fraction as F
from math import factorial, prod

import dice
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import agree, formula

import propp
from propp.lattice.fair import tableaux
from propp.plan.planner import using
from propp.series import holonomic_weights


def shapes(cells, rows, widest):
    if not cells:
        yield ()
    elif rows:
        for first in range(1, min(cells, widest) + 1):
            yield from ((first, *rest) for rest in shapes(cells - first, rows - 1, first))


def by_hooks(shape):
    hooks = (row - j + sum(r > j for r in shape[i + 1 :]) for i, row in enumerate(shape) for j in range(row))
    return factorial(sum(shape)) // prod(hooks)


@pytest.mark.parametrize("faces", range(3, 15))
def test_the_derived_recurrence_counts_tableaux(faces):
    for n, found in zip(range(19), tableaux.counts(faces), strict=False):
        assert found == sum(map(by_hooks, shapes(n, faces, n)))


@pytest.mark.parametrize(("faces", "lead"), [(3, 1), (3, 2), (3, 5), (4, 1), (5, 1), (6, 1)])
def test_the_law_is_that_of_the_states(faces, lead):
    expected = {}
    for counts, chance in dice.by_states([F(1, faces)] * faces, "overtake", lead, 12).items():
        expected[sum(counts)] = expected.get(sum(counts), 0) + chance
    assert propp.Die(faces, lead=lead).lengths(12) == expected


def test_a_far_horizon():
    left = 1 - sum(propp.Die(6).lengths(1500).values())
    assert left == mpq(str(tableaux.survivals(6, 1501)[-1]))
    with pytest.raises(propp.LimitError, match="bytes"):
        propp.Die(6).lengths(10**6)


@pytest.mark.parametrize(
    ("faces", "statistic", "expected"),
    [
        (5, "1/N", "0.88269863988704141594917544985490"),
        (6, "1/N", "0.90530140253856372940418525190570"),
        (6, "N", "1.2553807047879964111998777277722"),
    ],
)
def test_known_means(faces, statistic, expected):
    assert pickle.loads(pickle.dumps(propp.Die(faces).mean(statistic))).decimal(32) == expected


@given(
    st.integers(11, 13), st.sampled_from([1, -1, F(1, 2)]), st.integers(-2, 2), st.sampled_from([0, 7, 10**4])
)
@settings(max_examples=5)
def test_means_agree_with_a_direct_sum(faces, z, e, c):
    die = propp.Die(faces)
    direct = sum(p * mpq(z) ** n * mpq(n + c) ** e for n, p in die.lengths(700).items())
    assert abs(mpq(die.mean(f"({z})^N*(N+{c})^({e})").decimal(35)) / direct - 1) < 1e-33


@pytest.mark.parametrize(("z", "e"), [(1, 7), (-1, 7), (-1, 6)])
def test_statistics_that_barely_have_a_mean(z, e):
    """At even lengths the partial sums are a series in n^(-1/2), with odd powers only."""
    law, total, sums = propp.Die(6).lengths(900), mpq(0), {}
    for n, p in law.items():
        total += p * z**n * n**e
        sums[n] = total
    roots = range(10, 31, 2)  # fit the limit and ten coefficients, by divided differences in 1/n
    weights = {r: r / prod(mpq(1, r * r) - mpq(1, s * s) for s in roots if s != r) for r in roots}
    limit = sum(w * sums[r * r] for r, w in weights.items()) / sum(weights.values())
    assert abs(mpq(propp.Die(6).mean(f"({z})^N*N^{e}").decimal(20)) / limit - 1) < 1e-9


@pytest.mark.parametrize(("faces", "lead"), [(3, 1), (3, 4), (4, 1), (4, 3), (6, 1)])
def test_a_large_constant(faces, lead):
    die = propp.Die(faces, lead=lead)
    one, other = (F(die.mean(s).decimal(40)) for s in ("10000/(N+10000)", "N/(N+10000)"))
    assert abs(one + other - 1) < 1e-39


def test_variances_tables_and_exact_values():
    die = propp.Die(7)
    first, second = (F(die.mean(s).decimal(60)) for s in ("N", "N^2"))
    assert abs(F(die.variance("N").decimal(50)) - (second - first**2)) < 1e-49
    assert list(die.family("1/(N+r)", "r").decimals(range(3), 30))[2] == die.mean("1/(N+2)").decimal(30)
    assert die.mean("binomial(2,N)") == 2 * F(6, 7) + F(5, 49)
    with pytest.raises(propp.DivergentError):
        die.mean("N^11")


def test_the_lattice_serves_when_the_series_is_too_long(monkeypatch):
    expected = propp.Die(8).mean("1/N").decimal(5)
    monkeypatch.setattr(holonomic_weights, "MAX_TERMS", 10)
    assert propp.Die(8).mean("1/N").decimal(5) == expected


@pytest.mark.parametrize(("faces", "statistic"), [(6, "1/N^100"), (12, "1/(N+10^9)"), (3, "1/(N+5)^60")])
def test_terms_that_vanish_long_before_they_can_be_telescoped(faces, statistic):
    die, value = propp.Die(faces), formula(statistic)
    expected = sum(F(chance) * value(N=n) for n, chance in die.lengths(500).items())
    assert agree(die.mean(statistic).decimal(30), expected, 29)


@pytest.mark.parametrize("c", [10**6, 10**9, 10**11])
def test_four_faces_with_a_vast_shift(c):
    """``c N/(N + c)`` lies between ``N - N^2/c`` and N, and is near the first."""
    first, second = (F(propp.Die(4).mean(s).decimal(40)) for s in ("N", "N^2"))
    found = (1 - c * F(propp.Die(4).mean(f"1/(N+{c})").decimal(40))) * c
    assert 0.99 < (first - found) * c / second < 1


@pytest.mark.parametrize("statistic", ["1/N", "N^2/(N+5)", "1/(N-3)/(N+1)", "1/(N-20+binomial(20,N))"])
def test_three_faces_have_closed_forms_past_the_checked_leads(statistic):
    """A part that vanishes but has no closed form leaves the sum to the recurrence."""
    die = propp.Die(3, lead=14)
    value, summed = die.mean(statistic), die.mean(f"{statistic} + 1/(10^40*N^2)")
    assert value.exact and not summed.exact and agree(value.decimal(30), summed.decimal(30), 28)


def test_three_faces_at_a_large_lead():
    """N over the lead's square tends to a law whose Laplace transform is ``2u - u^2``, u = exp(-sqrt(3s))."""
    lead = 5000
    die = propp.Die(3, lead=lead)
    assert die.mean("N") == 3 * lead**2
    assert agree(die.mean("1/N").decimal(), F(7, 6 * lead**2), 7)
    with pytest.raises(propp.DivergentError):
        die.mean("N^2")


@pytest.mark.parametrize(("faces", "lead"), [(3, 1), (3, 2), (4, 1), (4, 2)])
def test_the_methods_for_a_mean_agree(faces, lead):
    ways = [("closed form",), ("series", "holonomic weights"), ("lattice",)]
    found = set()
    for names in ways + [("series", "direct sum")] * (faces == 4):
        with using(*names):
            found.add(propp.Die(faces, lead=lead).mean("1/(N+2)").decimal(3 if "lattice" in names else 25))
    rough, *others = sorted(found, key=len)
    assert len(others) == 1 and abs(float(rough) / float(others[0]) - 1) < 0.005


def test_the_methods_for_a_law_agree():
    laws = []
    for name in "recurrence", "ballot numbers", "lattice":
        with using(name):
            laws.append(propp.Die(3, lead=30).lengths(45))
    assert len(laws[0]) == 16 and laws[0] == laws[1] == laws[2]
