"""A family's estimates, in blocks and on several threads, against one row at a time."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import propp
from propp.games.game import model_of
from propp.games.rounds import Played
from propp.simulation.request import Run


@pytest.mark.parametrize(
    ("game", "statistic", "lead"),
    [
        (propp.Coin(), "rising(H,r)/rising(N,r)", lambda r: 1),
        (propp.Coin("3/4", lead="2*r+1"), "(H/N)^r", lambda r: 2 * r + 1),
        (propp.Die("1/2,1/3,1/6"), "binomial(X1,r)/binomial(N+r,r)", lambda r: 1),
    ],
)
def test_rows_are_those_of_single_runs(game, statistic, lead):
    model, indices = model_of(game), range(2, 72, 2)
    found = list(game.simulate_family(statistic, "r", indices, 300, seed=5, threads=3))
    for r, row in list(zip(indices, found, strict=True))[::6]:
        expr = model.statistic(statistic.replace(",r", f",{r}").replace("+r", f"+{r}").replace("^r", f"^{r}"))
        alone = Played.of(
            model.having(lead=lead(r)), ["X1"], Run.of(300, None, 5, 1), stream=lead(r)
        ).estimate(expr)
        assert row.histogram == alone.histogram
        assert (row.mean, row.stderr, *row.interval) == pytest.approx(
            (alone.mean, alone.stderr, *alone.interval), rel=1e-12, abs=0
        )


def test_threads_and_executors_change_nothing():
    def rows(**how):
        return list(propp.Coin("3/5", lead="d").simulate_family("H/N", "d", range(1, 12), 200, seed=2, **how))

    with ThreadPoolExecutor(2) as pool:
        assert rows(threads=1) == rows(threads=4) == rows(executor=pool)


@pytest.mark.parametrize(("lead", "statistic"), [("1", "H/(r-5)"), ("(r-5)^2", "H/N")])
def test_the_rows_before_a_fault_come_out(lead, statistic):
    rows = propp.Coin("3/4", lead=lead).simulate_family(statistic, "r", range(1, 9), 50, seed=1, threads=2)
    assert [next(rows).rounds for _ in range(4)] == [50] * 4
    with pytest.raises(propp.ProppError, match=r"divides by zero|the lead at r = 5"):
        next(rows)


def test_rows_are_lazy_and_their_threads_end():
    before = set(threading.enumerate())
    rows = propp.Coin("3/4", lead="d").simulate_family("H/N", "d", range(1, 10**7), 100, seed=1, threads=2)
    assert next(rows).rounds == 100
    rows.close()
    assert set(threading.enumerate()) <= before
