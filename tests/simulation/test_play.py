"""Runs: one result for one seed, limits, progress and Ctrl-C."""

import pickle
import signal
import threading
import time
from fractions import Fraction as F

import pytest

from propp.errors import InputError, LimitError
from propp.simulation.chunk import cut, play_chunk
from propp.simulation.estimates.estimate import estimate as estimate_of
from propp.simulation.kernels import _toss, coin
from propp.simulation.kernels.coin import CoinSampler
from propp.simulation.run import play
from propp.simulation.tally import merge

FAIR, LOADED = CoinSampler(F(1, 2), 1, 1), CoinSampler(F(3, 5), 1, 1)


@pytest.mark.parametrize(
    ("rule", "rounds", "tosses", "drawn"),
    [
        (LOADED, 5 * 10**8, 2500162408, 0),
        (FAIR, 10**6, 31401894889294, 8830),
        (CoinSampler(F(6667, 10000), 5, 2), 10**5, 5245727378, 2549),
    ],
)
def test_the_map_from_seed_to_result_is_fixed(rule, rounds, tosses, drawn):
    batch = play(rule, rounds, seed=2024, stream=3)
    assert (batch.tosses, batch.drawn) == (tosses, drawn)


@pytest.mark.parametrize("rule", [FAIR, LOADED])
def test_one_result_on_all_paths_threads_and_executors(monkeypatch, rule):
    monkeypatch.setattr(coin, "LARGEST_CHUNK", 40_000)
    rounds = 50_000 if rule == LOADED else 5000
    expected = play(rule, rounds, seed=7, threads=1)
    assert rule.chunks(rounds) > 5
    try:
        for threads, path in enumerate(_toss.paths(), start=2):
            _toss.use_path(path)
            assert play(rule, rounds, seed=7, threads=threads) == expected
    finally:
        _toss.use_path(_toss.paths()[0])
    calls = [pickle.dumps((play_chunk, rule, chunk)) for chunk in cut(rounds, rule.chunks(rounds), 7, 0)]
    assert merge(call(*args) for call, *args in map(pickle.loads, reversed(calls))) == expected.tally


def test_digits_of_p_are_fetched_as_needed(monkeypatch):
    expected = play(LOADED, 10**5, seed=1)
    monkeypatch.setattr(coin, "FIRST_DIGITS", 1)
    assert play(LOADED, 10**5, seed=1) == expected


def test_seeds_and_streams():
    batch = play(LOADED, 1000)
    assert 0 <= batch.seed < 2**53
    assert play(LOADED, 1000, seed=batch.seed) == batch
    keys = [(1, 0), (1, 1), (1, 2**32), (2, 0), (10**50, 0)]
    histograms = {str(play(LOADED, 1000, seed=seed, stream=stream).histogram) for seed, stream in keys}
    assert len(histograms) == len(keys)


def test_progress_adds_up():
    done = []
    play(CoinSampler(F(3, 4), 1, 1), 10**9 + 1, seed=1, threads=2, progress=done.append)
    assert len(done) > 1 and sum(done) == 10**9 + 1


def test_bits_are_counted():
    batch = play(CoinSampler(F(3, 4), 1, 1), 10**6, seed=1)
    assert batch.bits == pytest.approx(1.5 * batch.tosses, rel=0.01)
    batch = play(FAIR, 5, seed=1)
    assert (batch.drawn, batch.bits) == (0, batch.tosses)


def test_a_sure_coin_takes_any_lead():
    batch = play(CoinSampler(F(1), 10**30, 2), 10**15, seed=1)
    assert (batch.histogram, batch.tosses) == ({10**30: 10**15}, 10**45)


def test_a_long_lead():
    estimate = estimate_of(play(CoinSampler(F(3, 4), 10**6, 1), 1000, seed=1), lambda counts: sum(counts) / 1)
    assert abs(estimate.z(2e6)) < 4
    assert estimate.stderr == pytest.approx((6e6 / 1000) ** 0.5, rel=0.1)


@pytest.mark.parametrize(
    ("rule", "rounds"),
    [
        (LOADED, 10**400),
        (FAIR, 10**13),
        (CoinSampler(F(3, 4), 10**400, 1), 1),
        (CoinSampler(F(3, 4), 10**9, 1), 10**9),
    ],
    ids=["rounds", "memory", "lead", "tosses"],
)
def test_absurd_work_is_refused(rule, rounds):
    with pytest.raises(LimitError):
        play(rule, rounds)


@pytest.mark.parametrize(
    "bad", [{"rounds": 0}, {"rounds": 2.5}, {"seed": -1}, {"seed": "1"}, {"stream": 2**64}, {"threads": 0}]
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError):
        play(LOADED, **{"rounds": 10, **bad})


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("rule", "rounds"), [(FAIR, 10**11), (CoinSampler(F(3, 5), 10**12, 1), 2)])
def test_ctrl_c_stops_a_run(rule, rounds, threads):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    start = time.process_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            play(rule, rounds, seed=1, threads=threads)
    finally:
        timer.join(60)
        signal.signal(signal.SIGINT, handler)
    assert time.process_time() - start < 3  # processor time, which a busy machine does not stretch
    assert not any(thread.name.startswith("propp") for thread in threading.enumerate())
