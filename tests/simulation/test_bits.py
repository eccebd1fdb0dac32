"""The generator and the kernel against plain-Python twins, on every path."""

from collections import Counter
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from propp.errors import InputError
from propp.simulation.kernels import _toss
from propp.simulation.kernels.coin import binary_digits

MASK = 2**64 - 1

# The reference implementation's output from the state 1, 2, 3, 4.
KNOWN = [
    41943041,
    58720359,
    3588806011781223,
    3591011842654386,
    9228616714210784205,
    9973669472204895162,
    14011001112246962877,
    12406186145184390807,
    15849039046786891736,
    10450023813501588000,
]


def xoshiro(a, b, c, d):
    def rotate(x, k):
        return (x << k | x >> 64 - k) & MASK

    while True:
        yield rotate(a + d & MASK, 23) + a & MASK
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ b << 17 & MASK, rotate(d ^ b, 45)


def twin_bits(state):
    for words in zip(*(xoshiro(*lane) for lane in state.reshape(-1, 4).tolist()), strict=True):
        yield from (word >> i & 1 for word in words for i in range(64))


def twin_tails(bits, n, q):
    tails = 0
    while n and q:
        digit, q = divmod(2 * q, 1)
        undecided = sum(islice(bits, n))
        tails, n = tails + digit * (n - undecided), undecided
    return tails


def twin_rounds(bits, rounds, q, lead, odds, horizon):
    """Final counts of tails, with horizon + 1 for every round beyond it."""
    crowd, ends, deficit = Counter({0: rounds}), Counter(), lambda t: lead + (odds + 1) * t - time
    time = 0
    while crowd:
        low, high = min(crowd), max(crowd)
        if crowd.total() // (high - low + 1) < (deficit(low) + deficit(high)) // 2:
            break
        tails = Counter({t: twin_tails(bits, crowd[t], q) for t in sorted(crowd)})
        crowd, time = crowd - tails + Counter({t + 1: n for t, n in tails.items()}), time + 1
        ends += {t: crowd.pop(t) for t in list(crowd) if t > horizon or not deficit(t)}
    for t in sorted(crowd.elements()):
        need = deficit(t)
        while need and t <= horizon:
            tails = twin_tails(bits, need, q)
            t, need = t + tails, (odds + 1) * tails
        ends[min(t, horizon + 1)] += 1
    return ends


def state_of(seed):
    return np.random.SeedSequence(seed).generate_state(_toss.STATE_WORDS, np.uint64)


def streams(state):
    """The same stream on each path."""
    try:
        for path in _toss.paths():
            _toss.use_path(path)
            stream = _toss.Stream(state)
            assert stream.path == path
            yield stream
    finally:
        _toss.use_path(_toss.paths()[0])


def test_known_answers_in_every_lane():
    assert list(islice(xoshiro(1, 2, 3, 4), 10)) == KNOWN
    for stream in streams(np.array([1, 2, 3, 4] * 8, np.uint64)):
        assert stream.words(80).tolist() == [word for word in KNOWN for _ in range(8)]


@given(st.integers(0, 99), st.lists(st.integers(0, 130) | st.integers(0, 20_000), max_size=6))
@example(0, [4096, 0, 4096, 8192, 1, 4095])
def test_ones_counts_the_next_bits(seed, sizes):
    bits = twin_bits(state_of(seed))
    expected = [sum(islice(bits, n)) for n in sizes]
    list(islice(bits, -sum(sizes) % 64))
    word = sum(bit << i for i, bit in enumerate(islice(bits, 64)))
    after = sum(islice(bits, 100))
    for stream in streams(state_of(seed)):
        assert [stream.ones(n) for n in sizes] == expected
        assert stream.used == sum(sizes)
        assert (stream.words(1).tolist(), stream.ones(100)) == ([word], after)


def test_paths_agree_on_a_long_run():
    assert len({(stream.ones(2**30 + 77), *stream.words(70)) for stream in streams(state_of(1))}) == 1


@given(
    seed=st.integers(0, 99),
    rounds=st.integers(1, 1500),
    share=st.fractions(Fraction(1, 50), 1, max_denominator=50),
    lead=st.integers(1, 8),
    odds=st.integers(1, 3),
    horizon=st.integers(0, 30),
)
@example(1, 5000, Fraction(1), 1, 1, 40)
@example(1, 5000, Fraction(1, 2), 70, 1, 2**63)
@example(1, 300, 1 - Fraction(1, 10**50), 1, 1, 20)
def test_kernel_matches_its_twin(seed, rounds, share, lead, odds, horizon):
    q = share / (odds + 1)
    expected = twin_rounds(twin_bits(state_of(seed)), rounds, q, lead, odds, horizon)
    for stream in streams(state_of(seed)):
        game = _toss.CoinRounds(stream, rounds, *binary_digits(q, 64), lead, odds, horizon)
        ends = Counter()
        while game.alive:
            for tails, times in game.turn().T.tolist():
                ends[tails] += times
        assert ends + Counter({horizon + 1: game.beyond}) == expected


def test_bad_states_and_paths_are_refused():
    for state in ([1] * 31, [1] * 28 + [0] * 4):
        with pytest.raises(InputError):
            _toss.Stream(np.array(state, np.uint64))
    with pytest.raises(InputError, match="portable"):
        _toss.use_path("abacus")
