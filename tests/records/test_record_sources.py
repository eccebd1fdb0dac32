import io
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import propp
from propp.holonomic.from_text import line_of
from propp.records.labels import Labels
from propp.records.record import read_record
from propp.simulation import replay

COIN, DIE = Labels.of_coin(None), Labels.of(range(1, 7), 6)


@pytest.mark.parametrize(
    "source",
    [
        list("HTHH"),
        iter(("heads", "Tails", None, "h", "H")),
        np.array([1, 0, np.nan, 1, 1], np.float32),
        np.array([True, False, True, True]),
        [np.True_, np.False_, True, True],
        np.array(list("HTHH"), "S"),
        io.BytesIO("toss\nH\nT\nH\nH".encode("utf-16")),
        *map(
            io.StringIO,
            [
                '> x\n [1] "H" "T" "H"\n [4] "H"\n',
                "[1] H T <NA> H\n[5] H\nLevels: H T\n",
                "[1] 1 0 1\n[4] 1",
                "[1]  TRUE FALSE  TRUE  TRUE",
                "H-T-H-H",
                "My tosses\n1-0-1-1\n",
                "H->T->H\nH",
                "H - T - H - H",
                "['H', 'T', 'H', 'H']",
                "array(['H', 'T',\n   'H', 'H'], dtype='<U1')",
                "[1. 0.\n 1. 1.]",
                "[np.int64(1), np.int64(0), np.int64(1), np.int64(1)]",
                'x <- c("H", "T", "H", "H")',
                "0    H\n1    T\n2    H\n3    H\ndtype: object\n",
            ],
        ),
    ],
)
def test_sources_of_tosses(source):
    assert read_record(source, COIN).outcomes.tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize("text", ["[1] 1 5\n[3] 2 6\n[5] 3", "1-5-2-6-3", "[1 5\n 2 6\n 3]"])
def test_printed_rolls(text):
    assert read_record(io.StringIO(text), DIE).outcomes.tolist() == [0, 4, 1, 5, 2]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([1, 2, 123], "position 2 .*'123'"),
        ([1, 2.5], "position 1"),
        ([1, [2]], "position 1"),
        (np.ones((2, 2)), "2 dimensions"),
        ({1, 2}, "expected"),
        ([], "empty"),
        (io.StringIO("[1 2\n ... 3]"), "line 2.*not printed"),
        (io.StringIO("     [,1] [,2]\n[1,] 1 2\n[2,] 3 4"), "matrix"),
        (io.StringIO("1-2-9-4\n1-2-3-4"), "line 1"),
    ],
)
def test_bad_sources(source, message):
    with pytest.raises(propp.InputError, match=message):
        read_record(source, DIE)


@pytest.mark.parametrize("game", [propp.Coin(lead=2), propp.Die(3), propp.Die(3, "leader")])
def test_blocks_change_nothing(game, monkeypatch):
    coin = isinstance(game, propp.Coin)
    record = np.random.default_rng(1).choice([1, 1, 1, 0, 0] if coin else [1, 1, 2, 3], 500)
    whole = game.replay("1/N", record)
    monkeypatch.setattr(replay, "_BLOCK", 3)
    cut = game.replay("1/N", record)
    assert (cut.mean, cut.histogram, cut.left_over) == (whole.mean, whole.histogram, whole.left_over)


@pytest.mark.parametrize("game", [propp.Coin("3/4"), propp.Die(3)])
def test_counts(game):
    rounds = game.play(500, seed=1)
    counts, (rows, times) = rounds.counts(), rounds.counts(distinct=True)
    assert Counter(counts.sum(axis=1).tolist()) == rounds.histogram
    assert Counter(map(tuple, counts)) == dict(zip(map(tuple, rows), times, strict=True))


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("weights", [(3, 2, 1), (1,) * 7, (50, 31, 16, 0)])
def test_chances_as_floats(weights, kind):
    exact = [Fraction(w, sum(weights)) for w in weights]
    assert list(propp.Die(np.array(exact, kind)).chances) == exact


@pytest.mark.parametrize("chances", [[0.3] * 3, "0.33,0.33,0.33", [0.333333333] * 3, [str(1 / 3)] * 3])
def test_chances_that_miss_by_more(chances):
    with pytest.raises(propp.InputError, match="sum to 1"):
        propp.Die(chances)


@pytest.mark.parametrize(
    "formula",
    [
        "(n-700)*a(n) = (n-700)*a(n-2)",
        "a(n) = n^2*a(n-1)/(n-600) + (-1)^n*n + 1",
        "a(n) = a(n-1) + 2^n/3",
        "a(n) = a(n-1) + binomial(600,n)",
        "a(n) = a(n-1) + binomial(n,550) + 1/(n-1050)",
    ],
)
def test_many_terms_are_checked_as_the_formula_says(formula):
    relation = line_of(formula).relation
    order, terms = relation.order, [1] * relation.order
    for m in range(1100):
        terms.append((relation.following(m, terms[m:]) or 0) + (m % 349 == 0))
    direct = {m + order: relation.residual(m, terms[m : m + order + 1]) for m in range(1100)}
    wrong = [i for i, x in direct.items() if x]
    assert wrong
    assert relation.contradictions(0, terms) == (wrong, sum(x is not None for x in direct.values()))
