"""Batches and estimates against Counter, Fraction and the known means."""

import math
import pickle
import statistics
from collections import Counter
from dataclasses import replace
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from propp import Coin
from propp.errors import InputError, LimitError, UndefinedError
from propp.simulation.batch import Batch
from propp.simulation.estimates.estimate import estimate as estimate_of
from propp.simulation.estimates.estimate import running
from propp.simulation.estimates.moments import student_quantile, summarize
from propp.simulation.kernels.coin import CoinSampler
from propp.simulation.run import play
from propp.simulation.tally import Outcomes, Tally

RULE = CoinSampler(F(3, 4), 1, 1)


def share(counts):
    return counts[0] / (counts[0] + counts[1])


def first(counts):
    return counts[0].astype(float)


def batch_of(outcomes, seed=1, unfinished=0):
    """A batch of (counts, multiplicity) pairs."""
    pieces = [Outcomes(np.array([counts], object).T, np.array([times])) for counts, times in outcomes]
    return Batch(RULE, frozenset({(seed, 0)}), replace(Tally.of(pieces), unfinished=unfinished))


count = st.integers(0, 2) | st.sampled_from([2**31, 2**61, 2**62, 2**70])
outcomes = st.lists(st.tuples(st.tuples(count, count, count), st.sampled_from([1, 2, 2**40])), max_size=12)


@given(outcomes, outcomes)
def test_merging_is_exact(left, right):
    batch = batch_of(left, seed=1) + batch_of(right, seed=2)
    finals, lengths = Counter(), Counter()
    for counts, times in left + right:
        finals[counts] += times
        lengths[sum(counts)] += times
    kept = [
        (tuple(counts), times)
        for part in batch.outcomes
        for counts, times in zip(part.counts.T.tolist(), part.multiplicities.tolist(), strict=True)
    ]
    assert kept == sorted(finals.items(), key=lambda item: (sum(item[0]), item[0]))
    assert list(batch.histogram.items()) == sorted(lengths.items())
    assert (batch.rounds, batch.tosses) == (lengths.total(), sum(n * k for n, k in lengths.items()))
    assert batch == batch_of(right, seed=2) + batch_of(left, seed=1)


def test_only_independent_batches_of_one_game_merge():
    a, b = play(RULE, 100, seed=1), play(RULE, 50, seed=1, stream=1)
    assert ((a + b).rounds, (a + b).seed, (a + play(RULE, 5, seed=2)).seed) == (150, 1, None)
    with pytest.raises(InputError, match="same seed"):
        a + b + play(RULE, 7, seed=1)
    with pytest.raises(InputError, match="different games"):
        a + play(CoinSampler(F(3, 4), 2, 1), 100, seed=2)


def test_batches_pickle_and_stay_immutable():
    estimate = estimate_of(play(RULE, 1000, seed=1), share)
    copy = pickle.loads(pickle.dumps(estimate))
    assert copy == estimate and hash(copy) == hash(estimate)
    assert (copy.rounds, copy.seed, copy.drawn, copy.unfinished) == (1000, 1, 0, 0)
    assert copy.tosses == sum(n * k for n, k in copy.histogram.items())
    with pytest.raises(ValueError, match="read-only"):
        copy._batch.outcomes[0].counts[0, 0] = 5


@given(
    st.lists(st.tuples(st.integers(0, 2**70), st.integers(1, 5)), min_size=2, max_size=8),
    st.sampled_from([1.0, 1e-290, 1e280]),
)
def test_moments(pairs, unit):
    estimate = estimate_of(batch_of([((x, 0), k) for x, k in pairs]), lambda counts: first(counts) * unit)
    sample = [x * unit for x, k in pairs for _ in range(k)]
    assert estimate.mean == pytest.approx(statistics.mean(sample), rel=1e-12, abs=0)
    stderr = statistics.stdev(sample) / math.sqrt(len(sample))
    assert estimate.stderr == pytest.approx(stderr, rel=1e-9, abs=1e-15 * max(sample))


@pytest.mark.parametrize("freedom", [*range(1, 10), 30, 1000])
def test_student_quantile(freedom):
    x = freedom / (freedom + student_quantile(freedom) ** 2)
    assert mpmath.betainc(freedom / 2, 0.5, 0, x, regularized=True) == pytest.approx(0.05, abs=2e-6)


@pytest.mark.parametrize(("p", "mean"), [(F(3, 4), math.sqrt(3) * math.pi / 6), (F(1, 2), math.pi / 4)])
def test_intervals_cover(p, mean):
    estimates = [estimate_of(play(CoinSampler(p, 1, 1), 300, seed=seed), share) for seed in range(600)]
    covered = sum(estimate.interval[0] <= mean <= estimate.interval[1] for estimate in estimates)
    assert abs(covered - 570) < 3.5 * math.sqrt(600 * 0.95 * 0.05)
    assert statistics.stdev(estimate.z(mean) for estimate in estimates) == pytest.approx(1, abs=0.12)


def test_one_round_and_no_spread():
    single = estimate_of(play(RULE, 1, seed=1), share)
    assert (single.stderr, single.interval, single.z(0.9)) == (math.inf, (-math.inf, math.inf), None)
    batch = play(RULE, 10**6, seed=1)
    constant = estimate_of(batch, lambda counts: np.full(len(counts[0]), 0.1))
    assert (constant.mean, constant.stderr, constant.z(0.1)) == (0.1, 0, None)
    assert estimate_of(batch, lambda counts: counts[0] * 0.1 / counts[0]).z(0.1) is None


def test_values_that_are_not_floats_are_refused():
    batch = batch_of([((2000, 0), 3), ((10**400, 1), 1)])
    with pytest.raises(LimitError):
        estimate_of(batch, lambda counts: 2.0 ** counts[0])
    with pytest.raises(LimitError):
        estimate_of(batch, first)
    with pytest.raises(UndefinedError):
        estimate_of(batch, lambda counts: counts[1] / counts[1])
    assert estimate_of(batch, share, bounds=pytest.fail).mean == 1


def test_unfinished_rounds_widen_the_interval():
    finished = [((0, 1), 450), ((1, 0), 450)]
    batch = batch_of(finished, unfinished=100)
    estimate = estimate_of(batch, first, lambda: (0, 1))
    assert (estimate.rounds, estimate.unfinished, estimate.mean) == (1000, 100, 0.5)
    lowest, highest = (estimate_of(batch_of([*finished, ((x, 0), 100)]), first) for x in (0, 1))
    assert estimate.interval == pytest.approx((lowest.interval[0], highest.interval[1]))
    assert estimate.z(0.54) == 0 and estimate.z(0.7) < -9
    assert estimate_of(batch, first, lambda: (0, math.inf)).interval == (estimate.interval[0], math.inf)
    unknown = estimate_of(batch, first)
    assert (unknown.interval, unknown.z(0.5)) == ((-math.inf, math.inf), None)
    assert estimate_of(batch_of([], unfinished=5), first, lambda: (0, 1)).interval == (0, 1)
    assert estimate_of(batch_of([], unfinished=5), first).interval == (-math.inf, math.inf)


@given(
    st.lists(st.lists(st.tuples(st.integers(-99, 99), st.integers(1, 5)), max_size=3), max_size=4),
    st.lists(st.sampled_from([1.0, 1e-290, 1e280]), min_size=4, max_size=4),
)
def test_the_pieces_of_a_sample_are_pooled(pieces, units):
    pieces = [[(1, 1), (2, 1)], *pieces[:3]]
    arrays = [
        np.array([(x * unit, k) for x, k in piece], float).reshape(-1, 2).T
        for piece, unit in zip(pieces, units, strict=False)
    ]
    sample = [x for values, times in arrays for x in np.repeat(values, times.astype(int)).tolist()]
    found, rounding = summarize(arrays), 1e-15 * max(map(abs, sample))
    assert found.mean == pytest.approx(statistics.mean(sample), rel=0, abs=rounding)
    assert found.stderr == pytest.approx(statistics.stdev(sample) / len(sample) ** 0.5, rel=1e-9, abs=0)


@pytest.mark.parametrize("value", [0.0, 0.1, -1e-320, 1e308])
def test_equal_values_in_several_pieces_have_no_spread(value):
    assert summarize([(np.full(n, value), np.full(n, 3.0)) for n in (1, 7, 2)])[:2] == (value, 0)


@pytest.mark.parametrize("statistic", ["H/N", lambda H, N: H / N])
def test_a_batch_of_many_slices(statistic):
    rounds = Coin("1/2", lead=10**4).play(10**5, seed=1)
    counts = rounds.counts().astype(float)
    assert len(rounds.histogram) > 2**16
    shares, found = counts[:, 0] / counts.sum(axis=1), pickle.loads(pickle.dumps(rounds.estimate("H/N")))
    assert found.mean == pytest.approx(shares.mean(), rel=1e-14)
    assert found.stderr == pytest.approx(shares.std(ddof=1) / 10**2.5, rel=1e-9)
    assert running(rounds.estimate(statistic))[:2, -1] == pytest.approx([10**5, found.mean], rel=1e-14)
