"""The kernel for any rule, against a plain twin, enumeration and known means."""

import math
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from propp.errors import InputError, LimitError
from propp.rules.condition import AllOf, AnyOf, AtLeast, Pattern, holds, patterns
from propp.simulation.chunk import Chunk
from propp.simulation.kernels import _toss
from propp.simulation.kernels.any_rule import RuleSampler
from propp.simulation.kernels.binomial_splitting import play_cells
from propp.simulation.replay import by_lines, joined
from propp.simulation.run import play
from propp.simulation.single_stream import play_stream
from propp.syntax.rule import parse_rule

FAIR = "1/2,1/2"


def sampler(text, chances=FAIR):
    chances = tuple(map(F, chances.split(",")))
    names = ("H", "T") if len(chances) == 2 else [f"X{i + 1}" for i in range(len(chances))]
    return keeping_all(chances, parse_rule(text, names).at(0))


def keeping_all(chances, condition):
    return RuleSampler(chances, condition, tuple(range(len(chances))), tuple(patterns(condition)))


def outcomes(tally):
    found = Counter()
    for part in tally.parts:
        found.update(
            dict(zip(map(tuple, part.counts[:-1].T.tolist()), part.multiplicities.tolist(), strict=True))
        )
    return found


def outcome(rule, counts, last):
    return (*counts, *(int(holds(x, counts, last)) for x in rule.marked))


def after(rule, counts, last, face):
    """One more toss. Of the last ones, only the longest run that begins a pattern is remembered."""
    last = (*last, face)
    while last and not any(x.faces[: len(last)] == last for x in rule.marked):
        last = last[1:]
    return tuple(x + (f == face) for f, x in enumerate(counts)), last


def enumerated(rule, horizon):
    law, alive = Counter(), {((0,) * len(rule.chances), ()): 1.0}
    memory = max((len(x.faces) for x in rule.marked), default=1)
    for _ in range(horizon):
        alive, before = Counter(), alive
        for (counts, last), chance in before.items():
            for face in np.flatnonzero(rule.chances).tolist():
                x, y = tuple(n + (f == face) for f, n in enumerate(counts)), (*last, face)[-memory:]
                table, key = (law, outcome(rule, x, y)) if holds(rule.condition, x, y) else (alive, (x, y))
                table[key] += chance * float(rule.chances[face])
    return law


def fits(counts, law, total):
    """Pearson's test at about one in a million. Rare cells are pooled with all that the law leaves out."""
    cells = [(counts[key], p * total) for key, p in law.items() if p * total >= 10]
    rest = total - sum(n for n, _ in cells), total - sum(mean for _, mean in cells)
    square = sum((n - mean) ** 2 / max(mean, 1) for n, mean in [*cells, rest])
    return counts.keys() <= law.keys() and square < len(cells) + 5 * math.sqrt(2 * len(cells)) + 15


def need(rule, condition, counts, with_patterns):
    if isinstance(condition, Pattern):
        return 0 if with_patterns and all(rule.chances[f] for f in condition.faces) else math.inf
    if isinstance(condition, AtLeast):
        gap = condition.bound - np.dot(condition.weights, counts)
        rise = max(w for w, p in zip(condition.weights, rule.chances, strict=True) if p)
        return 0 if gap <= 0 else -(-int(gap) // rise) if rise > 0 else math.inf
    needs = [need(rule, part, counts, with_patterns) for part in condition.parts]
    return max(needs, default=0) if isinstance(condition, AllOf) else min(needs, default=math.inf)


def split(bits, chances, n):
    if len(chances) == 1 or not n:
        return [n] * len(chances)
    middle, lower, undecided = len(chances) // 2, 0, n
    chance = sum(chances[:middle]) / sum(chances)
    while 0 < chance < 1 and undecided:
        (digit, chance), ones = divmod(2 * chance, 1), bits.ones(undecided)
        lower, undecided = lower + digit * (undecided - ones), ones
    lower = n if chance == 1 else lower
    return split(bits, chances[:middle], lower) + split(bits, chances[middle:], n - lower)


def twin(rule, chunk):
    """What the kernel does with the same bits. It returns the ends; all other rounds are unfinished."""
    bits, words, ends, faces = chunk.bits(), [], Counter(), len(rule.chances)
    memory = max((len(x.faces) for x in rule.marked), default=0)

    def leap(counts):
        """None if it is too late for the round to end."""
        rolls = need(rule, rule.condition, counts, True)
        if sum(counts) + max(rolls, 1) > rule.longest:
            return None
        return rolls - 1 - memory if rolls - 1 - memory >= 6 * faces else 0

    def solo(counts, last):
        while (rolls := leap(counts)) is not None:
            if rolls:
                counts, last = tuple(np.add(counts, split(bits, rule.chances, rolls)).tolist()), ()
                continue
            for _ in range(
                max(1, min(need(rule, rule.condition, counts, False), rule.longest - sum(counts)))
            ):
                words[:] = words or bits.words(64).tolist()
                word = F(words.pop(0), 2**64)
                counts, last = after(rule, counts, last, sum(x <= word for x in accumulate(rule.chances)))
                if any(holds(x, counts, last) for x in rule.marked):
                    break
            if holds(rule.condition, counts, last):
                ends[outcome(rule, counts, last)] += 1
                return

    cells, thin = {((0,) * faces, ()): chunk.rounds}, False
    while cells:
        cells, before = Counter(), cells
        for cell, rounds in before.items():
            if (rolls := leap(cell[0])) is None or thin or rounds < rolls:
                for _ in range(rounds):
                    solo(*cell)
                continue
            for face, share in enumerate(split(bits, rule.chances, rounds)):
                if share and holds(rule.condition, *(then := after(rule, *cell, face))):
                    ends[outcome(rule, *then)] += share
                elif share:
                    cells[then] += share
        thin = cells.total() < 3 * faces * len(cells)
    return ends


@st.composite
def rules(draw):
    weights = draw(st.lists(st.integers(0, 3), min_size=2, max_size=3).filter(any))
    faces = len(weights)
    atom = st.builds(AtLeast, st.tuples(*[st.integers(-2, 2)] * faces).filter(any), st.integers(-2, 4))
    atom |= st.builds(Pattern, st.lists(st.integers(0, faces - 1), min_size=1, max_size=3).map(tuple))
    joins = st.sampled_from([AllOf, AnyOf])
    condition = st.recursive(
        atom,
        lambda x: st.builds(lambda kind, y: kind(tuple(y)), joins, st.lists(x, max_size=3)),
        max_leaves=5,
    )
    return keeping_all(tuple(F(w, sum(weights)) for w in weights), draw(condition))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(rules(), st.lists(st.integers(0, 5), max_size=40))
def test_random_rules(rule, record):
    short = rule.within(7)
    tally = play(short, 10**5, seed=1).tally
    assert tally.rounds == 10**5 and fits(outcomes(tally), enumerated(rule, 7), 10**5)
    tally = play_cells(short, 10**12, 1, 0, lambda rounds: None).tally
    assert tally.rounds == 10**12 and fits(outcomes(tally), enumerated(rule, 7), 10**12)
    assert outcomes(play(short, 60, seed=2).tally) == twin(short, Chunk(60, 2))

    record, rounds, last = [x % len(rule.chances) for x in record], [], []
    for face in record:
        last.append(face)
        if holds(rule.condition, counts := list(map(last.count, range(len(rule.chances)))), last):
            rounds.append((*outcome(rule, counts, last), len(last)))
            last = []
    found = rule.rounds_in(np.array(record, np.uint8))
    assert [(*x[:-1], sum(x)) for x in found.T.tolist()] == rounds


LEAPING = [
    ("H - T = 20 or T = 25", "2/3,1/3"),
    ("N >= 40 and (HTH or TT)", FAIR),
    ("N = 30 and HHT or N = 33", "3/5,2/5"),
    ("X1 + 2*X2 >= 60", "1/2,1/2,0"),
]


@pytest.mark.parametrize(("text", "chances"), LEAPING)
def test_leaps_keep_the_law(text, chances):
    rule = sampler(text, chances).within(60)
    assert outcomes(play(rule, 15, seed=3).tally) == twin(rule, Chunk(15, 3))
    singly = sum((outcomes(rule.play(Chunk(12, 4, index=i), lambda: None)) for i in range(300)), Counter())
    law = enumerated(rule, 60)
    assert fits(singly, law, 3600) and fits(outcomes(play(rule, 10**5, seed=4).tally), law, 10**5)


@pytest.mark.parametrize(
    ("text", "chances", "rounds", "mean"),
    [
        ("HH", FAIR, 10**7, 6),
        ("abs(H-T) = 5", FAIR, 10**7, 25),
        ("abs(H-T) = 300", FAIR, 200, 90_000),
        ("H = 100000", FAIR, 100, 200_000),
        ("H = 1", "1/100000,99999/100000", 20, 100_000),
        ("N = 10^6", "1/3,2/3", 100, 10**6),
        ("H" * 20, FAIR, 12, 2**21 - 2),
        ("H - T = 3", "101/200,99/200", 10**4, 300),
        ("pattern(1,1)", ",".join(["1/6"] * 6), 10**4, 42),
        ("min(X1,X2,X3,X4,X5,X6) >= 1", ",".join(["1/6"] * 6), 10**5, 14.7),
    ],
)
def test_rounds_that_surely_end_soon_all_end(text, chances, rounds, mean):
    batch = play(sampler(text, chances), rounds, seed=5)
    square = sum(k * (n - mean) ** 2 for n, k in batch.histogram.items())
    assert batch.unfinished == 0 and sum(batch.histogram.values()) == rounds
    assert abs(batch.tosses - mean * rounds) <= 5 * math.sqrt(square)


@pytest.mark.parametrize(
    ("text", "chances", "share"),
    [
        ("H = T", FAIR, math.sqrt(2 / math.pi / 2**16)),
        ("H - T = 3", "1/3,2/3", 7 / 8),
        ("H = 2 and T = 1", FAIR, 5 / 8),
        ("HT", "1,0", 1),
    ],
)
def test_endless_rounds_are_counted(text, chances, share):
    batch = play(rule := sampler(text, chances), 20_000, seed=6)
    assert batch.rounds == 20_000 and batch.longest <= rule.longest == 2**16
    assert abs(batch.unfinished - 20_000 * share) <= 5 * math.sqrt(20_000 * share * (1 - share))


def test_one_seed_gives_one_result():
    rule, rounds = sampler("HHT or HTT or T = 9", "2/5,3/5"), 3 * 10**6
    expected = play(rule, rounds, seed=7, threads=1)
    try:
        for path in _toss.paths():
            _toss.use_path(path)
            assert play(pickle.loads(pickle.dumps(rule)), rounds, seed=7, threads=3) == expected
    finally:
        _toss.use_path(_toss.paths()[0])
    with ThreadPoolExecutor(2) as pool:
        bare = play(RuleSampler(rule.chances, rule.condition, (), ()), rounds, seed=7, executor=pool)
    assert bare.histogram == expected.histogram and bare.longest == max(bare.histogram)
    assert (expected + play(rule, 5, seed=8)).rounds == rounds + 5
    with pytest.raises(InputError, match="different games"):
        expected + bare


def test_cells_confirm_ten_digits_or_refuse():
    batch = play_cells(sampler("HHT or HTT"), 10**22, 1, 0, lambda rounds: None)
    first = sum(rounds for key, rounds in outcomes(batch.tally).items() if key[2])
    assert batch.unfinished == 0 and first / 10**22 == pytest.approx(2 / 3, abs=3e-11)
    with pytest.raises(LimitError, match="too many cells"):
        play_cells(sampler("H = T"), 10**22, 1, 0, lambda rounds: None)


def test_a_stream_uses_every_toss():
    batch = play_stream(sampler("HHT or HTT"), 10**6, seed=1)
    assert sum(n * k for n, k in batch.histogram.items()) + batch.tally.left_over == 10**6
    assert batch.rounds == pytest.approx(10**6 * 3 / 16, rel=0.01)
    assert play_stream(sampler("N = 7"), 100, seed=1).histogram == {7: 14}


def test_records_joined_and_by_lines():
    rule, record = sampler("HH or TTT"), np.array([0, 0, 1, 1, 0, 1, 1, 1, 0], np.uint8)
    assert next(joined(rule, record))[:4].T.tolist() == [[2, 0, 1, 0], [1, 5, 0, 1]]
    counts, unfinished, overrun = by_lines(rule, record, np.array([2, 3, 3, 1]))
    assert (counts[:4].T.tolist(), unfinished, overrun) == ([[2, 0, 1, 0], [0, 3, 0, 1]], {1: 3, 3: 1}, None)


def test_vast_numbers():
    assert play(sampler("N = 3 or H = 10^30"), 10, seed=1).histogram == {3: 10}
    assert play(sampler("(10^17 + 1)*H > 10^17*T and N >= 500", "1,0"), 10, seed=1).histogram == {500: 10}
    for text, rounds in ("H" * 60, 1), ("N = 10^9", 10**9), ("10^30*H > (10^30 + 1)*T", 1):
        with pytest.raises(LimitError):
            play(sampler(text), rounds, seed=1)
