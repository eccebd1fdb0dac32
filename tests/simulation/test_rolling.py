"""The die kernel and unbroken streams, against exact laws."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from itertools import product

import dice
import numpy as np
import pytest

import propp
from propp.rules.dice import RULES, Overtake
from propp.simulation import single_stream
from propp.simulation.chunk import Chunk
from propp.simulation.kernels import _toss, die
from propp.simulation.kernels.die import DieSampler
from propp.simulation.run import play
from propp.simulation.tally import Outcomes, Tally, merge


def fits(counts, law, total):
    """Pearson's test at about one in a million. Rare cells are pooled with all that the law leaves out."""
    cells = [(counts[key], float(p) * total) for key, p in law.items() if p * total >= 10]
    rest = total - sum(n for n, _ in cells), total - sum(mean for _, mean in cells)
    square = sum((n - mean) ** 2 / max(mean, 1) for n, mean in [*cells, rest])
    return square < len(cells) + 5 * math.sqrt(2 * len(cells)) + 15


def outcomes(tally):
    (part,) = tally.parts
    return Counter(
        dict(zip(map(tuple, part.counts[:-1].T.tolist()), part.multiplicities.tolist(), strict=True))
    )


GAMES = [
    ("1/2,1/3,1/6", "overtake", 1),
    ("3/7,0,2/7,1/7,1/7", "overtake", 2),
    ("1/2,1/4,1/4,0", "leader", 2),
    ("1/3,1/3,1/3", "leader", 1),
]


@pytest.mark.parametrize(("chances", "until", "lead"), GAMES)
@pytest.mark.parametrize(("size", "chunks"), [(300_000, 1), (8, 1500)], ids=["crowd", "solo"])
def test_the_law_of_the_counts(chances, until, lead, size, chunks):
    chances = dice.chances_of(chances)
    rule = DieSampler(tuple(chances), RULES[until](lead), 12, tuple(range(len(chances))))
    tally = merge(rule.play(Chunk(size, 5, index=i), lambda: None) for i in range(chunks))
    law, counts = dice.by_states(chances, until, lead, 12), outcomes(tally)
    assert tally.rounds == size * chunks and counts.keys() <= law.keys()
    assert fits(counts, law, size * chunks)


@pytest.mark.parametrize("until", ["overtake", "leader"])
def test_leaps_keep_the_law(until):
    game = propp.Die("3/5,3/10,1/10", until, 40)
    assert fits(Counter(game.play(50_000, seed=2).histogram), game.lengths(260), 50_000)


def test_twenty_faces():
    game = propp.Die(20, lead=2)
    assert fits(Counter(game.play(10**5, seed=1).histogram), game.lengths(5), 10**5)


def test_a_roll_on_the_edge_of_two_faces_takes_more_digits(monkeypatch):
    """The chance of face 1 is made of the stream's own first words, give or take a little."""
    monkeypatch.setattr(die, "FIRST_PLACES", 1)
    words = Chunk(1, 9).bits().words(3).tolist()
    drawn = F(sum(word << 64 * (2 - i) for i, word in enumerate(words)), 2**192)
    for nudge, first in (F(1, 2**190), 1), (-F(1, 2**190), 0):
        rule = DieSampler((drawn + nudge, 1 - drawn - nudge, F(0)), Overtake(1), 1, (0,))
        assert outcomes(play(rule, 1, seed=9).tally) == {(first,): 1}


def test_one_seed_gives_one_result(monkeypatch):
    game = propp.Die("2/5,1/5,1/5,1/5", "leader", 2)
    expected = game.play(10**5, seed=3, threads=1).estimate("X2/N")
    monkeypatch.setattr(die, "FIRST_PLACES", 1)
    try:
        for path in _toss.paths():
            _toss.use_path(path)
            assert game.simulate("X2/N", 10**5, seed=3, threads=3).histogram == expected.histogram
    finally:
        _toss.use_path(_toss.paths()[0])
    with ThreadPoolExecutor(2) as pool:
        assert game.simulate("X2/N", 10**5, seed=3, executor=pool).mean == pytest.approx(expected.mean, 1e-14)
    assert expected.tosses == 1573602


def test_unfinished_rounds_widen_the_interval():
    game = propp.Die(3, "leader")
    estimate = game.simulate("X1/N", 20_000, seed=1)
    share = estimate.unfinished / estimate.rounds
    assert 0.003 < share < 0.03 and sum(estimate.histogram.values()) + estimate.unfinished == 20_000
    low, high = estimate.interval
    # A round ends one ahead of another face, so in a long one X1/N lies between 1/3 and 1/2.
    assert high - low > 3.8 * estimate.stderr + share / 6 and low < 0.62 < high
    with pytest.warns(propp.ProppWarning, match="no finite mean"):
        assert "no finite mean" in game.simulate("N", 2000, seed=1).no_interval
    assert game.simulate("log(N)", 2000, seed=1).interval[1] == math.inf


def stream_law(chances, lead, tosses):
    """The law of (rounds, longest, left over), from every sequence."""
    law = Counter()
    for rolls in product(range(len(chances)), repeat=tosses):
        x, lengths = [0] * len(chances), []
        for face in rolls:
            x[face] += 1
            if dice.over(x, "overtake", lead):
                x, lengths = [0] * len(chances), [*lengths, sum(x)]
        law[len(lengths), max(lengths, default=0), sum(x)] += math.prod(chances[face] for face in rolls)
    return law


@pytest.mark.parametrize(("chances", "lead", "tosses"), [("3/5,2/5", 1, 11), ("1/2,1/3,1/6", 1, 8)])
def test_a_stream_has_the_law_of_one_sequence(monkeypatch, chances, lead, tosses):
    monkeypatch.setattr(single_stream, "GROWTH", 1)  # large batches, so that many must be cut
    game, seen = propp.Die(chances, lead=lead), Counter()
    for seed in range(1200):
        batch = game.play(tosses=tosses, seed=seed)._played.batch
        seen[batch.rounds, batch.longest, batch.tally.left_over] += 1
    assert fits(seen, stream_law(dice.chances_of(chances), lead, tosses), 1200)


def test_a_batch_is_cut_in_a_uniform_order():

    rounds = Tally.of([Outcomes(np.array([[1, 5]]), np.array([3, 1]))], unfinished=1)
    seen = Counter(single_stream._fitting(rounds, 6, Chunk(0, seed).bits()).tosses for seed in range(4000))
    law = Counter()
    for five, endless in product(range(5), repeat=2):
        if five != endless:
            order = [5 if i == five else math.inf if i == endless else 1 for i in range(5)]
            law[max(s for s in np.cumsum([0, *order]) if s <= 6)] += F(1, 20)
    assert fits(seen, law, 4000)


@pytest.mark.parametrize(
    "game", [propp.Coin(), propp.Coin("3/4", 2), propp.Coin(1, 7), propp.Coin("2/3", odds=2), propp.Die(6)]
)
def test_every_toss_of_a_stream_is_accounted_for(game):
    estimate = game.simulate("1/N", tosses=10**7 + 1, seed=4, threads=1)
    lengths = estimate.histogram
    assert sum(n * k for n, k in lengths.items()) + estimate.left_over == estimate.tosses == 10**7 + 1
    assert (estimate.drawn, estimate.unfinished, estimate.longest) == (0, 0, max(lengths))
    assert game.simulate("1/N", tosses=10**7 + 1, seed=4, threads=2) == estimate
    assert abs(estimate.z(float(game.mean("1/N").decimal(9))) or 0) < 4


def test_a_stream_too_short_for_one_round():
    estimate = propp.Coin(lead=10).simulate("H/N", tosses=9, seed=1)
    assert math.isnan(estimate.mean) and (estimate.rounds, estimate.left_over) == (0, 9)
