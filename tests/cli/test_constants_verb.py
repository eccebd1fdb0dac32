import json
from fractions import Fraction

import mpmath
import oracles
import pytest
import sympy


def direct(game, power):
    statistic = f"({game['statistic'].replace('(1/', '(N/N/').replace('(-1)', '(-N/N)')})^{power}"
    return oracles.direct_mean(statistic, game["p"], game["lead"], game["odds"], terms=500)


@pytest.mark.parametrize("constant", ["pi", "log(2)", "log(3)", "atan(1/2)", "sqrt(3)", "2*atan(2/7)"])
def test_each_game_gives_its_constant(cli, constant):
    games = json.loads(cli("constants --top 3 --simulate 1e5 --seed 1 --format json", constant))
    target = float(sympy.sympify(constant))
    assert [game["tosses_needed"] for game in games] == sorted(game["tosses_needed"] for game in games)
    for game in games:
        assert abs(game["estimate"] - target) < 4 * game["stderr"]
        assert 1.96 * game["stderr"] * (1e5 / game["rounds_needed"]) ** 0.5 < 1.1 * game["accuracy"]
    mean, second = direct(games[0], 1), direct(games[0], 2)
    assert float(sympy.sympify(games[0]["formula"]).subs("average", float(mean))) == pytest.approx(
        target, 1e-9
    )
    assert mpmath.almosteq(sympy.N(games[0]["variance"], 30), float(second - mean**2), 1e-9)
    assert Fraction(games[0]["p"]) < 1


def test_the_catalogue(cli):
    found = [line.split()[1] for line in cli("constants").splitlines() if line.startswith("formula")]
    assert found[0] == "pi" and {"log(2)", "log(3)", "atan(1/2)", "sqrt(3)"} < set(found)


@pytest.mark.parametrize(
    ("constant", "reason"), [("sqrt(4)", "rational"), ("e", "unknown name"), ("log(-1)", "positive")]
)
def test_refusals(cli, constant, reason):
    cli("constants", constant, status=2)
    assert reason in cli.err
