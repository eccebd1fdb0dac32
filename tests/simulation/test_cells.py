"""The method cells: its binomial draws against the exact law, and its rounds against exact means."""

import json
import math
from collections import Counter
from fractions import Fraction
from itertools import count
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp.errors import InputError, LimitError, ProppWarning
from propp.output.estimates import estimate_report
from propp.rules.dice import Leader, Overtake
from propp.simulation import request
from propp.simulation.chunk import Chunk
from propp.simulation.estimates.estimate import estimate, running
from propp.simulation.kernels._binomial import Binomial, Words
from propp.simulation.kernels.acceptance_test import AcceptanceTest
from propp.simulation.kernels.coin import CoinSampler
from propp.simulation.kernels.die import DieSampler
from propp.simulation.request import Run

F = Fraction
COIN = CoinSampler(F(3, 4), 1, 1)
DIE = DieSampler((F(1, 2), F(1, 3), F(1, 6)), Overtake(1), 2**40, (0,))


def draws(n, chance, size, seed=1, wary=False):
    bits = Chunk(1, seed).bits()
    sampler = Binomial(Words(bits), AcceptanceTest(chance, bits), wary)
    return [sampler.draw(n) for _ in range(size)]


def play(rule, rounds, seed=1):
    return Run.of(rounds, None, seed, None, method="cells").batch(rule, 0)


def share(counts):
    return counts[0] / sum(counts)


def assert_fits(seen, law, size):
    """Pearson's test, in which all rare values form one class."""
    common = {k: size * float(x) for k, x in law.items() if size * x >= 10}
    pairs = [(seen.get(k, 0), x) for k, x in common.items()]
    pairs.append((size - sum(got for got, _ in pairs), max(size - sum(common.values()), 1)))
    chi2 = sum((got - x) ** 2 / x for got, x in pairs)
    assert mpmath.gammainc((len(pairs) - 1) / 2, chi2 / 2, regularized=True) > 1e-4


@pytest.mark.parametrize(
    ("n", "p"), [(1, F(1, 3)), (24, F(3, 5)), (25, F(1, 2)), (29, F(2, 5)), (60, F(99, 100)), (700, F(1, 7))]
)
def test_small_counts_follow_the_exact_law(n, p):
    law = {k: math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)}
    assert_fits(Counter(draws(n, p, 200_000)), law, 200_000)


def test_a_vast_count_with_a_tiny_chance_follows_the_exact_law():
    n, p = 10**29, F(7, 2 * 10**29)
    with mpmath.workdps(80):
        x = mpmath.mpf(p.numerator) / p.denominator
        law = {k: math.comb(n, k) * x**k * (1 - x) ** (n - k) for k in range(30)}
    assert_fits(Counter(draws(n, p, 100_000)), law, 100_000)


@pytest.mark.parametrize("n", [10**12, 2**64 + 1, 10**30])
def test_vast_counts_have_the_right_body_tails_and_last_digits(n):
    size, sigma = 200_000, math.sqrt(n * 6 / 25)
    found = draws(n, F(3, 5), size)
    law = {j: mpmath.ncdf((j + 1) / 4) - mpmath.ncdf(j / 4) for j in range(-20, 20)}  # right to 1/sigma
    assert_fits(Counter(math.floor(4 * (5 * k - 3 * n) / 5 / sigma) for k in found), law, size)
    assert_fits(Counter(k % 16 for k in found), dict.fromkeys(range(16), 1 / 16), size)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 99).flatmap(lambda e: st.integers(0, 2**e)), st.fractions(0, 1), st.integers(0, 99))
def test_doubles_decide_as_the_judge_does(n, p, seed):
    assert draws(n, p, 20, seed) == draws(n, p, 20, seed, wary=True)


@pytest.mark.parametrize("k", [0, 3, 12, 13, 30, 40])
def test_the_judge_parts_levels_at_the_exact_ratio_far_into_the_tails(k):
    n, m, p = 40, 13, F(1, 3)
    ratio = F(math.comb(n, k), math.comb(n, m)) * F(1, 2) ** (k - m) * F(1023, 1024)
    step = int(-math.log2(ratio))
    edge, test = math.ceil(ratio * 2 ** (64 + step)), AcceptanceTest(p, Chunk(1, 1).bits())
    assert test.accepts(n, m, k, step, edge - 2)
    assert not test.accepts(n, m, k, step, edge + 1)


def test_a_tied_word_is_settled_by_more_words():
    test = AcceptanceTest(F(1, 3), Chunk(1, 1).bits())
    assert abs(sum(test.succeeds(2**64 // 3) for _ in range(3000)) - 1000) < 110


def test_the_staircase_lies_above_the_law():
    for n, q in [(n, F(a, 60)) for n in (25, 59, 200) for a in (1, 7, 20, 30)]:
        m, f = int((n + 1) * q), [math.comb(n, k) * (q / (1 - q)) ** k for k in range(n + 1)]
        width = int(math.sqrt(1.39 * m * (1 - q))) + 4
        assert all(f[k] * 2 ** (abs(k - m) // width) <= f[m] for k in range(n + 1))


def test_z_scores_are_standard_normal():
    found = (estimate(play(CoinSampler(F(9, 10), 2, 2), 10**22, seed), sum) for seed in range(60))
    z = np.array([one.z(2 / 0.7) for one in found])
    assert abs(z.mean()) < 0.45
    assert 0.7 < z.std() < 1.3


def test_twelve_digits_and_exact_totals():
    batch = play(COIN, 10**24)
    found = estimate(batch, share)
    assert abs(found.z(math.pi / math.sqrt(12))) < 4
    assert found.stderr < 2e-13
    assert batch.rounds == sum(batch.histogram.values()) == 10**24
    assert batch.tosses == sum(n * k for n, k in batch.histogram.items())
    law = {2 * k + 1: F(math.comb(2 * k, k) * 3 ** (k + 1), (k + 1) * 4 ** (2 * k + 1)) for k in range(200)}
    assert all((batch.histogram.get(n, 0) - x * 10**24) ** 2 < 25 * x * 10**24 + 9 for n, x in law.items())
    assert batch == play(COIN, 10**24) != play(COIN, 10**24, seed=2)
    assert (batch + play(COIN, 5, 2) + Run.of(7, None, 3, 1).batch(COIN, 0)).rounds == 10**24 + 12
    report = estimate_report("H/N", found, "unknown", histogram=True)
    assert len(report.lines["estimate"]) >= 16
    assert json.loads(json.dumps(report.fields))["rounds"] == 10**24
    rounds, means, reach = running(found)
    assert rounds[0] < 100 and rounds[-1] == pytest.approx(1e24)
    assert (abs(means - found.mean) <= 3 * reach)[rounds > 1000].all()


@pytest.mark.parametrize("leader", [False, True])
def test_a_die_agrees_with_enumeration(leader):
    chances, rounds = (F(3, 5), F(0), F(3, 10), F(1, 10)), 10**20
    batch = play(DieSampler(chances, (Leader if leader else Overtake)(2), 6, (0, 2)), rounds)
    alive, law = {(0, 0, 0, 0): F(1)}, Counter()
    for _ in range(6):
        before, alive = alive, Counter()
        for x, mass, f in [(x, mass, f) for x, mass in before.items() for f in (0, 2, 3)]:
            y = tuple(c + (g == f) for g, c in enumerate(x))
            if (y[0] - max(y[1:]) if leader else max(y[0] - y[1], y[2] - y[3])) == 2:
                law[y[0], y[2], y[3]] += mass * chances[f]
            else:
                alive[y] += mass * chances[f]
    (part,) = batch.outcomes
    seen = dict(zip(map(tuple, part.counts.T.tolist()), part.multiplicities, strict=True))
    assert seen.keys() == law.keys()
    assert_fits(seen | {None: batch.unfinished}, dict(law) | {None: sum(alive.values())}, rounds)
    assert batch.tosses == sum(sum(x) * k for x, k in seen.items()) + 6 * batch.unfinished
    assert estimate(batch, share, lambda: (0, 1)).interval[1] < 1


def test_a_certain_coin():
    assert play(CoinSampler(F(1), 10**20, 1), 10**30).histogram == {10**20: 10**30}


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (CoinSampler(F(1, 2), 1, 1), "is critical"),
        (CoinSampler(F(667, 1000), 1, 2), "nearly critical"),
        (CoinSampler(F(3, 4), 10**7, 1), "lead is so long"),
        (DieSampler((F(1, 3),) * 3, Overtake(1), 2**40, (0,)), "too many cells"),
    ],
)
def test_refusals(rule, reason):
    with pytest.raises(LimitError, match=reason):
        play(rule, 10**24)


def test_bad_requests():
    with pytest.raises(InputError, match="unbroken"):
        Run.of(None, 10, 1, None, method="cells")
    with pytest.raises(InputError, match="bits or cells"):
        Run.of(10, None, 1, None, method=["cells"])
    with pytest.raises(LimitError, match="at most"):
        play(COIN, 10**30 + 1)


def test_bits_suggest_cells_where_they_serve(monkeypatch):
    with pytest.raises(LimitError, match="method cells"):
        Run.of(10**24, None, 1, None)
    with pytest.raises(LimitError, match="method cells"):
        Run.of(10**16, None, 1, None).batch(DIE, 0)
    with pytest.raises(LimitError) as refusal:
        Run.of(10**16, None, 1, None).batch(CoinSampler(F(1, 2), 1, 1), 0)
    assert "cells" not in str(refusal.value)
    monkeypatch.setattr(request, "time", SimpleNamespace(monotonic=count(0, 1000).__next__))
    with pytest.warns(ProppWarning, match="more than a minute") as caught:
        Run.of(10**5, None, 1, 1).batch(DieSampler(DIE.chances, Overtake(2), 2**40, (0,)), 0)
    assert len(caught) == 1


def test_the_front_door():
    coin = propp.Coin("3/4")
    found = coin.simulate("H/N", rounds="1e24", seed=1, method="cells")
    assert found.mean == pytest.approx(math.pi / math.sqrt(12), abs=1e-12)
    assert coin.play(10**24, seed=1, method="cells").estimate("H/N").mean == found.mean
