import json

import mpmath
import oracles
import pytest
import sympy

import propp
from propp.games import constant_search
from propp.games.constant_target import read_target


@pytest.fixture(autouse=True)
def few_chances(monkeypatch):
    """The full grid is slow, and the tutorial's example runs it."""
    chances = tuple(p for p in constant_search.CHANCES if str(p) in ("1/2", "3/4"))
    monkeypatch.setattr(constant_search, "CHANCES", chances)
    monkeypatch.setattr(constant_search, "_CATALOGUE_CHANCES", chances)


def direct(game, power):
    statistic = f"({game['statistic'].replace('(1/', '(N/N/').replace('(-1)', '(-N/N)')})^{power}"
    return oracles.direct_mean(statistic, game["p"], game["lead"], game["odds"], terms=500)


@pytest.mark.parametrize(
    "constant", ["log(3)", "sqrt(3)", "2*atan(2/7)", "sqrt(3)*pi", "pi**2/6", "1/log(4/3)", "pi*log(2)"]
)
def test_each_game_gives_its_constant(cli, constant):
    games = json.loads(cli("constants --top 3 --simulate 2e4 --seed 1 --format json", constant))
    target = float(sympy.sympify(constant))
    for game in games:
        formula = sympy.sympify(game["formula"])
        assert float(formula.subs("average", sympy.sympify(game["mean"]))) == pytest.approx(target, 1e-9)
        assert abs(game["estimate"] - target) < 4 * game["stderr"]
        width = 1.96 * game["stderr"] * (2e4 / game["rounds_needed"]) ** 0.5
        assert (0.9 if game["rounds_needed"] > 30 else 0) < width / game["accuracy"] < 1.1
        if game["power"] > 0:
            share = float(formula.subs("average", 0)) / target
            assert share == pytest.approx(game["rational_share"] ** game["power"])
    for game in [game for game in games if game["p"] != "1/2" and not game["until"]][:1]:
        mean, second = direct(game, 1), direct(game, 2)
        assert mpmath.almosteq(sympy.N(game["mean"], 30), float(mean), 1e-9)
        assert mpmath.almosteq(sympy.N(game["variance"], 30), float(second - mean**2), 1e-9)


def test_the_average_carries_the_first_games_and_cheaper_ones_say_what_they_are(cli):
    first, second, *others = cli("constants pi --top 9").split("\n\n")
    third = next(game for game in others if "carries" not in game)
    assert "fair coin" in first and "by 1, and record H/N" in first and "pi = 4*average\n" in first
    assert "carries all of pi" in first and "carries all of pi" in second
    assert "(average + 65/2)/18" in third and "rational part gives 99.55% of pi" in third


def test_the_catalogue(cli):
    found = {game["constant"]: game["formula"] for game in json.loads(cli("constants --format json"))}
    assert next(iter(found.items())) == ("pi", "4*average") and found["log(2)"] == "average"
    assert {"log(3)", "sqrt(3)"} < set(found)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("π²", "pi**2"),
        ("pi*pi", "pi**2"),
        ("ln(1/4)^2", "4*log(2)**2"),
        ("6/pi^2", "6/pi**2"),
        ("8^(1/2)", "sqrt(8)"),
    ],
)
def test_spellings(text, meant):
    assert sympy.sympify(str(read_target(text).value())) == sympy.sympify(meant)


@pytest.mark.parametrize(
    ("constant", "reason"),
    [
        ("sqrt(4)", "rational"),
        ("pi/pi", "rational"),
        ("gamma", "unknown name"),
        ("zeta(1)", "from 2"),
        ("e^99", "too large"),
        ("e^pi", "rational"),
        ("e/e", "rational"),
        ("log(-1)", "positive"),
        ("pi^(1/2)", "not whole"),
        ("pi^99", "too large"),
        ("pi/log(1)", "divides by 0"),
        ("pi+1", "product"),
    ],
)
def test_refusals(cli, constant, reason):
    cli("constants", constant, status=2)
    assert reason in cli.err


def test_a_product_that_no_game_gives():
    with pytest.raises(constant_search.ProppError, match=r"try log\(3\) and pi separately"):
        constant_search.recipes("pi*log(3)", 0.001)


@pytest.mark.parametrize("constant", ["E", "exp(-3/2)", "zeta(3)", "2*Catalan", "1/pi"])
def test_series_give_unbiased_games(constant):
    target = float(sympy.sympify(constant))
    games = [game for game in propp.constants(constant, top=3) if game.coin.until]
    assert games
    for game in games:
        statistic = sympy.lambdify(
            "T,N", game.statistic.replace("^", "**").replace("(-1)", "(-1.0)"), [mpmath.__dict__]
        )
        p = mpmath.mpf(float(game.coin.p))
        law = [(p * (1 - p) ** t, statistic(mpmath.mpf(t), mpmath.mpf(t + 1))) for t in range(60)]
        mean, second = (float(sum(chance * x**k for chance, x in law)) for k in (1, 2))
        assert game.power == 1 and game.estimate(mean, 0)[0] == pytest.approx(target)
        assert float(game.mean) == pytest.approx(mean)
        assert float(game.variance) == pytest.approx(second - mean**2)
        played = game.coin.simulate(game.statistic, 10**4, seed=1)
        assert abs(played.z(mean)) < 4


@pytest.mark.parametrize(
    ("statistic", "mean"),
    [
        ("(-2)^N/(N^3*binomial(2*N,N))", "-2*zeta(3)/5"),
        ("2^N/N^3", "zeta(3)"),
        ("(-2)^T/(2*T+1)^2", "Catalan/2"),
    ],
)
def test_classical_sums_have_their_names(statistic, mean):
    value = propp.Coin(until="H = 1").mean(statistic)
    assert str(value) == mean and float(value) == pytest.approx(float(sympy.sympify(mean)))


def test_the_old_names_are_read():
    for old, new in ("polylog(3, 1)", "zeta(3)"), ("im(polylog(2, I))", "Catalan"):
        assert propp.Value({old: 1}).decimal(40) == propp.Value({new: 1}).decimal(40)


def test_latex_is_mathematics(cli):
    page = cli("constants zeta(3) --top 1 --format latex")
    assert (
        r"\zeta(3) = " in page
        and r"\binom" in page
        and r"$\pm 0.001$" in page
        and "zeta(3)" not in page.replace(r"\zeta", "")
    )
