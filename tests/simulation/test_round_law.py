"""The law of simulated rounds against the exact formula, on both sides of the horizon."""

from fractions import Fraction as F
from itertools import pairwise
from math import comb

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from propp.simulation.chunk import Chunk
from propp.simulation.kernels import coin, length_law, tail_rejection
from propp.simulation.kernels.coin import CoinSampler
from propp.simulation.kernels.length_law import TailsLaw
from propp.simulation.kernels.tail_rejection import ExactEnvelope, Step, TailSampler
from propp.simulation.run import play


def exact(q, lead, odds, k):
    n = (odds + 1) * k + lead
    return F(lead, n) * comb(n, k) * (1 - q) ** (n - k) * q**k


def probabilities(rule, count):
    """Pr(T = k) for k < count, from the ratio of one term to the next."""
    p, q, lead, odds = float(rule.p), float(1 - rule.p), rule.lead, rule.odds
    k = np.arange(count - 1.0)
    ratio = q * p**odds * ((odds + 1) * k + lead + odds) / (k + 1)
    for i in range(odds):
        ratio *= ((odds + 1) * k + lead + i) / (odds * k + lead + i + 1)
    return np.exp(lead * np.log(p) + np.concatenate(([0], np.cumsum(np.log(ratio)))))


def assert_fits(observed, expected):
    """Pearson's test at level 10^-4, with neighbours pooled until each class expects 20."""
    classes = [[0, 0]]
    for pair in zip(observed, expected, strict=True):
        if classes[-1][1] >= 20:
            classes.append([0, 0])
        classes[-1] = np.add(classes[-1], pair)
    classes[-2:] = [np.add(*classes[-2:])] if classes[-1][1] < 20 else classes[-2:]
    chi2 = sum((seen - due) ** 2 / due for seen, due in classes)
    assert 1e-4 < mpmath.gammainc((len(classes) - 1) / 2, chi2 / 2, regularized=True) < 1 - 1e-4


def assert_lawful(batch, reach=2**19):
    rule = batch.rule
    near_horizon = np.arange(-2, 4) + (rule.horizon or 2)
    edges = np.unique([0, *np.geomspace(1, reach, 150).astype(int), *near_horizon.clip(0)])
    expected = np.add.reduceat(probabilities(rule, edges[-1]), edges[:-1])
    observed = np.zeros(len(edges))
    for part in batch.outcomes:
        heads, tails = part.counts
        assert (heads - rule.odds * tails == rule.lead).all()
        np.add.at(
            observed,
            np.searchsorted(edges, tails.clip(0, reach).astype(int), "right") - 1,
            part.multiplicities,
        )
    assert_fits(observed, batch.rounds * np.append(expected, max(0, 1 - expected.sum())))


@pytest.mark.parametrize(
    ("p", "lead", "odds", "rounds", "draws"),
    [
        (F(1, 2), 1, 1, 10**7, True),
        (F(1, 2), 40, 1, 10**5, True),
        (F(1, 2), 500, 1, 10**5, True),
        (F(5001, 10000), 1, 1, 10**6, True),
        (F(1, 2) + F(1, 10**12), 2, 1, 10**6, True),
        (F(503, 1000), 30, 1, 10**5, True),
        (F(51, 100), 1, 1, 10**6, False),
        (F(3, 4), 1, 1, 10**9, False),
        (F(3, 5), 1, 1, 10**8, False),
        (F(3, 4), 3000, 1, 10**4, False),
        (F(2 * 10**40, 3 * 10**40 + 1), 5, 1, 10**7, False),
        (F(2, 3), 1, 2, 10**6, True),
        (F(7, 8), 3, 4, 10**7, False),
        (F(20, 21), 7, 20, 10**5, True),
    ],
)
def test_law_of_rounds(p, lead, odds, rounds, draws):
    batch = play(CoinSampler(p, lead, odds), rounds, seed=1)
    assert (batch.rounds, batch.unfinished, batch.drawn > 0) == (rounds, 0, draws)
    assert_lawful(batch)


@pytest.mark.parametrize("horizon", [0, 3])
@pytest.mark.parametrize(("p", "lead", "odds"), [(F(1, 2), 1, 1), (F(101, 200), 9, 1), (F(3, 4), 2, 3)])
def test_law_with_a_near_horizon(monkeypatch, horizon, p, lead, odds):
    monkeypatch.setattr(coin, "HORIZON", horizon)
    assert_lawful(play(CoinSampler(p, lead, odds), 10**4, seed=2), reach=2**12)


def test_law_on_the_endless_step(monkeypatch):
    monkeypatch.setattr(tail_rejection, "MAX_STEPS", 1)
    plain, others = TailSampler(TailsLaw(F(1, 2), 1, 1), 1).draw(Chunk(1, 3).bits(), 3000, lambda: None)
    edges = [2, 3, 4, 6, 10, 20, 42, 100, 170, 682, 3000]
    beyond = np.array([comb(2 * k, k) / 4**k for k in edges] + [0])  # Pr(T >= k)
    assert not len(plain)
    assert_fits(np.histogram(others, [*edges, np.inf])[0], -3000 * np.diff(beyond) / beyond[0])


def test_lengths_pass_64_bits():
    lead = 10**12
    plain, others = TailSampler(TailsLaw(F(1, 2), lead, 1), 4096).draw(Chunk(1, 4).bits(), 1000, lambda: None)
    assert not len(plain) and min(others) > 2**64
    assert_fits(np.bincount([k % 8 for k in others]), [125] * 8)
    # At such a lead, Pr(N > n) is erf(lead / sqrt(2 n)) to many digits.
    assert_fits(np.bincount([int(10 * mpmath.erf(lead / mpmath.sqrt(4 * k))) for k in others]), [100] * 10)


def test_huge_odds():
    odds = 10**10  # at a tail the round is beyond the horizon; the law of T is nearly Borel's
    batch = play(CoinSampler(F(odds, odds + 1), 10**9, odds), 30, seed=1)
    assert 0 < batch.drawn == 30 - batch.histogram[10**9] < 12
    assert play(CoinSampler(F(10**400, 10**400 + 1), 1, 10**400), 1000, seed=1).histogram == {1: 1000}


laws = st.builds(
    lambda share, lead, odds: TailsLaw(share / (odds + 1), lead, odds),
    st.sampled_from([F(1), F(999, 1000), 1 - F(1, 10**30), F(2, 3)]),
    st.integers(1, 60),
    st.integers(1, 4),
)


@given(laws, st.integers(1, 150), st.integers(0, 60), st.integers(0, 60))
def test_bounds_hold(coin_law, first, before, after):
    k = first + before
    value = mpq(exact(coin_law.q, coin_law.lead, coin_law.odds, k))
    low, high = coin_law.enclose(k, 200)
    assert low < value < high < low * (1 + mpq(1, 2**197))
    assert coin_law.floor(first, k + after) <= value <= coin_law.ceiling(first, k + after)
    assert value**2 <= coin_law.tail_ceiling(first) ** 2 * mpq(first, k) ** 3


@given(laws, st.integers(0, 12), st.integers(0, 58), st.integers(1, 2**58))
def test_double_bounds_hold(coin_law, power, shift, k):
    coin_law, k = TailsLaw(coin_law.q, 10**power, coin_law.odds), 1 + (k >> shift)
    low, high = coin_law.sieve().log_bounds(k)
    with mpmath.workdps(60):
        n, q = coin_law.length(k), mpmath.mpf(coin_law.q.numerator) / coin_law.q.denominator
        assert low < mpmath.log(coin_law.lead * mpmath.binomial(n, k) / n * q**k * (1 - q) ** (n - k)) < high


def test_steps_leave_no_gap():
    steps = ExactEnvelope(TailsLaw(F(499, 1000), 10**9, 1), 4096).steps
    assert steps[0].start == 4097 and steps[-1] == Step(steps[-1].start, steps[-1].width, endless=True)
    assert all(a.start + a.width == b.start and not a.endless for a, b in pairwise(steps))


def test_doubles_affect_no_result(monkeypatch):
    rule = CoinSampler(F(5001, 10000), 100, 1)
    expected = play(rule, 3000, seed=5)
    monkeypatch.setattr(coin, "tail_sampler", TailSampler)  # past the cache
    monkeypatch.setattr(length_law, "DOUBLE_SLACK", 1.0)
    assert play(rule, 3000, seed=5) == expected


@pytest.mark.parametrize(
    ("q", "lead", "odds"),
    [(F(1, 2), 1, 1), (F(1, 2), 1000, 1), (F(497, 1000), 300, 1), (F(1, 8), 41, 7), (F(3333, 10**4), 9, 2)],
)
def test_the_sketch_is_within_its_margin(q, lead, odds):
    sampler = TailSampler(TailsLaw(q, lead, odds), 4096)
    assert 0 < sampler.sieve.margin < 2**36 and sampler.endless == sampler.exact.steps[-1]
    for rough, edge in zip(sampler.sieve.edges, sampler.exact.edges, strict=True):
        assert abs(rough - edge) <= sampler.sieve.margin
    near = np.array(
        [[2 * edge + shift, 0] for edge in sampler.exact.edges[1:] for shift in (-2, 0)], np.uint64
    )
    assert sampler.sieve.sift(near.ravel(), np.empty(len(near), np.int64)) == (0, [*range(len(near))])


def test_a_tie_is_settled_by_more_bits():
    sampler, bits = ExactEnvelope(TailsLaw(F(1, 2), 1, 1), 0), Chunk(1, 6).bits()
    sampler.scale = mpq(8 * 22, 3)  # f(1) = 1/8, so a level of 7 is accepted one time in three
    accepted = sum(sampler.accepts(bits, 1, 1, 7) for _ in range(600))
    assert_fits([accepted, 600 - accepted], [200, 400])
