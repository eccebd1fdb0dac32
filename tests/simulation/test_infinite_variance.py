"""The expected verdicts follow from the tails: at a critical coin, Pr(N > n) is of the order of n^(-1/2)."""

import io
import json
import math
import warnings

import pytest

import propp
from propp.games.game import model_of
from propp.games.rounds import screen
from propp.output.estimates import estimate_report
from propp.output.reports import write_reports

pytestmark = pytest.mark.filterwarnings("ignore::propp.ProppWarning")

CASES = [
    (
        propp.Coin(),
        "N; N^0.45; sqrt(H); T^(1/3); N^0.25; (N^(1/3))^(3/4); N^0.25/sqrt(log(N+1)); (H-T)*N^0.3; "
        "exp(0.3*log(N)); floor(sqrt(N)); (-1)^T*N^0.3; max(N,10)^0.45; abs(5-N)^0.3; (sqrt(H)-sqrt(T))*N; "
        "exp(sqrt(N)); sqrt(N!); N^log(2); (N>1e30)*N; 1+1e-50*N^0.3; N^0.75*binomial(N,T)/2^N; N^(H/N)",
        "(H-T)^0.45; (H/N)^0.45; N^0.2; N^0.2499999; min(N,10)^0.45; log(N)^9; N^0.25/log(N+1); "
        "sqrt(H)-sqrt(T); (N<100)*N; sqrt(N)*exp(-N/1e9); N-2*floor(N/2); min(N,1e40); 0*sqrt(N); "
        "sqrt(N^2+N)-N; (H==T)*N; exp(log(N))-N; sqrt(N)*binomial(5,T); sqrt(N)/T!; N*floor(H/N); "
        "(1+1/N)^N; N*(ceil(N/2)-H); 2^N*3^N/6^N*N^0.1",
    ),
    (propp.Coin("2/3", lead=3, odds=2), "N^0.25; (H-T)^0.45", "(H-2*T)^0.45; N^0.24"),
    (propp.Coin("40/41", odds=40), "N; N^0.3", "H/N"),
    (propp.Coin("3/4"), "exp(N/10); 1.1^N; 2^(N/2)", "N^0.45; N^50; exp(N/20); exp(sqrt(N)); (4/3)^(T/2)"),
    (propp.Die(2), "X1^0.3", "(X1-X2)^0.3"),
    (propp.Die(3), "N; N^0.75; max(X1,X2); sqrt(X1*X3)", "N^0.7; abs(X1-X2)^0.8; X1/N"),
    (propp.Die(6), "N^3.75; X2^4", "N^3.7"),
    (propp.Die(3, "leader"), "N^0.25; sqrt(X2)", "log(N)"),
    (propp.Die("1/2,1/3,1/6"), "exp(N)", "N^4.5; exp(N/1000)"),
]


@pytest.mark.parametrize(("game", "infinite", "finite"), CASES, ids=[repr(case[0]) for case in CASES])
def test_which_variances_are_infinite(game, infinite, finite):
    model, formulas = model_of(game), f"{infinite}; {finite}".split("; ")
    assert [x for x in formulas if screen(model, model.statistic(x))] == infinite.split("; ")


def test_no_way_to_an_estimate_gives_an_interval():
    coin = propp.Coin()
    for found in (
        coin.simulate("N^0.45", 100, seed=1),
        coin.simulate("N^0.45", tosses=1000, seed=1),
        coin.play(100, seed=1).estimate("N^0.45"),
        coin.replay("N^0.45", list("HTHHH")),
    ):
        assert all(map(math.isnan, found.interval)) and math.isfinite(found.mean)
        assert (found.stderr, found.z(2)) == (math.inf, None)
        assert all("no finite variance" in x for x in (found.no_interval, repr(found), found._repr_latex_()))
    with warnings.catch_warnings(action="error"):
        assert coin.simulate("N^0.2", 100, seed=1).no_interval is None


@pytest.mark.parametrize("form", ["text", "json", "csv", "latex"])
def test_the_report_says_why(form):
    file, found = io.BytesIO(), propp.Coin().simulate("N^0.45", 100, seed=1)
    write_reports(file, form, [estimate_report("N^0.45", found, "there is none", False)])
    assert b"no finite variance" in file.getvalue() and b"nan" not in file.getvalue()
    assert form != "json" or json.loads(file.getvalue())["interval"] == [None, None]


@pytest.mark.parametrize(
    ("formula", "rows"),
    [("N^(r/10)", [3, 4, 5, 6]), ("N^(r*(6-r)/34)", [3]), ("1e30+N^(r/10)", [3, 4, 5, 6]), ("(H/N)^r", [])],
)
def test_each_row_of_a_table_has_its_own_verdict(formula, rows):
    found = propp.Coin().simulate_family(formula, "r", range(7), 100, seed=1)
    assert [r for r, estimate in enumerate(found) if estimate.no_interval] == rows
