"""A seed keeps its rounds from release to release, and tallies lose none of them."""

from collections import Counter
from fractions import Fraction
from hashlib import sha256

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from propp.simulation.kernels.coin import CoinSampler
from propp.simulation.run import play
from propp.simulation.tally import Outcomes, Tally, merge

RELEASED = [
    ("1/2", 1, 1, 3000000, 3157768108414, 429635456, "d4c6052cd554"),
    ("1/2", 37, 1, 10000, 151185308360, 40959104, "454b683381f1"),
    ("1/2", 1000, 1, 10000, 86716980288122, 88309824, "85ee5f147e46"),
    ("1/2", 100000, 1, 3000, 381867250016479210, 300414144, "a4a01d1e88d7"),
    ("1/2", 100000000, 1, 100, 7227409503981586475092, 6710900544, "b7cca6e25180"),
    ("2/3", 5, 2, 100000, 353332508780, 124060096, "9ced61098484"),
    ("20/21", 70, 20, 3000, 2027393739, 41875264, "04091dac2947"),
    ("5001/10000", 100, 1, 10000, 5126652062, 145724608, "bbf22da36d6a"),
    ("503/1000", 300, 1, 10000, 500770360, 168634048, "2fd4e6040b4c"),
    ("500000001/1000000000", 2, 1, 100000, 68443942450, 58818880, "307586e1ec72"),
    ("3/4", 3, 1, 100000, 598534, 897240, "24c068b2977b"),
    ("3/4", 700, 1, 10000, 14007790, 21016418, "9c8a6ceba8e9"),
]


@pytest.mark.parametrize(("p", "lead", "odds", "rounds", "tosses", "bits", "digest"), RELEASED)
def test_a_seed_keeps_its_rounds(p, lead, odds, rounds, tosses, bits, digest):
    batch = play(CoinSampler(Fraction(p), lead, odds), rounds, seed=13)
    assert (batch.tosses, batch.bits) == (tosses, bits)
    assert sha256(repr(batch.histogram).encode()).hexdigest().startswith(digest)


@given(st.integers(2, 4), st.integers(0, 2**32), st.sampled_from([1, 10**24]), st.sampled_from([1, 2**60]))
def test_merging_is_counting(faces, seed, crowd, stretch):
    rng, expected, tallies = np.random.default_rng(seed), Counter(), []
    for size in rng.integers(0, 30, 6):
        counts = rng.integers(0, 5, (faces, size)).astype(object) * stretch
        times = rng.integers(1, 9, size)
        times = times.astype(object) * crowd if crowd > 1 and size % 2 else times
        tallies.append(Tally.of([Outcomes(counts, times)]))
        for key, number in zip(counts.T.tolist(), times.tolist(), strict=True):
            expected[tuple(key)] += number
    total = merge(tallies)
    found = [
        (tuple(key), number)
        for part in total.parts
        for key, number in zip(part.counts.T.tolist(), part.multiplicities.tolist(), strict=True)
    ]
    assert found == sorted(expected.items(), key=lambda item: (sum(item[0]), item[0]))
    assert total.rounds == sum(total.histogram().values()) == expected.total()
    assert total.tosses == sum(sum(key) * number for key, number in expected.items())
    assert merge(reversed(tallies)) == total
