"""Formulas and functions that only simulation takes."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

import propp

ROUNDS = propp.Coin("3/5", lead=2).play(3000, seed=1)

FORMULAS = {
    "log(N) + ln(H)*exp(-T)": lambda H, T, N: math.log(N) + math.log(H) * math.exp(-T),
    "sqrt(T) + N^(1/3) + 2^(-sqrt(N))": lambda H, T, N: T**0.5 + N ** (1 / 3) + 2 ** -(N**0.5),
    "abs(T-3) + min(H, 4, T+1) - max(N/3, 2)": lambda H, T, N: abs(T - 3) + min(H, 4, T + 1) - max(N / 3, 2),
    "floor(N/6) + ceiling(-H/3)": lambda H, T, N: N // 6 - H // 3,
    "N > 10": lambda H, T, N: N > 10,
    "(4 <= N < 10) + [T != 1] + (T! == 1) + (H = 3)": lambda H, T, N: (
        (4 <= N < 10) + (T != 1) + (T < 2) + (H == 3)
    ),
    "H/N >= 0.6": lambda H, T, N: Fraction(H, N) >= Fraction(3, 5),
    "floor(log(N)/log(2))": lambda H, T, N: N.bit_length() - 1,
    "binomial(floor(sqrt(N)), 2) + falling(sqrt(N), 2)": lambda H, T, N: (
        math.comb(math.isqrt(N), 2) + N - N**0.5
    ),
    "log(N)/(T-2)!": lambda H, T, N: math.log(N) / math.factorial(T - 2) if T >= 2 else 0,
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_mean_is_that_of_the_rounds(formula):
    plain = FORMULAS[formula]
    total = sum(count * plain(n // 2 + 1, n // 2 - 1, n) for n, count in ROUNDS.histogram.items())
    assert ROUNDS.estimate(formula).mean == pytest.approx(total / ROUNDS.rounds, rel=1e-9)


def test_the_estimate_stands_alone(cli):
    report = json.loads(cli("simulate 'log(N) > 2.3' --p 3/4 --rounds 1e7 --seed 1 --format json"))
    assert abs(report["mean"] - 0.01894378662109375) < 4 * report["stderr"] and report["z"] is None


@pytest.mark.parametrize("formula", ["log(T)", "sqrt(T-1)", "(T-1)^(1/3)", "1/log(N)", "1/(T > 0)"])
def test_outside_the_domain_the_outcome_is_named(formula):
    with pytest.raises(propp.UndefinedError, match="T = 0"):
        propp.Coin("3/4").simulate(formula, 100, seed=1)


@pytest.mark.parametrize(
    "line",
    [
        "value log(N)",
        "value N^(1/2)",
        "value log(X1+1) --die 3",
        "table 'sqrt(N+r)' --over r=1..2",
        "prove floor(N/r) --over r",
    ],
)
def test_the_exact_verbs_point_to_simulation(cli, line):
    cli(line, status=2)
    assert "can be simulated" in cli.err


@pytest.mark.parametrize(
    ("game", "formula"),
    [(propp.Coin(), "sqrt(N)*floor(2*H/N)"), (propp.Die("1/2,1/3,1/6"), "exp(X1)")],
)
def test_a_doubtful_interval_is_flagged(game, formula):
    with pytest.warns(propp.ProppWarning, match="may have no finite"):
        game.simulate(formula, 10, seed=1)
    assert game.simulate("log(N)", 10, seed=1).mean >= 0


def test_a_function_of_arrays():
    calls = []

    def share(N, H):
        calls.append(N)
        return H / N

    far = propp.Coin(lead=10**8)
    assert far.simulate(share, 300, seed=1).mean == pytest.approx(far.simulate("H/N", 300, seed=1).mean)
    assert len(calls) == 1 and calls[0].max() > 2**62
    assert ROUNDS.estimate(lambda **n: n["T"] > 2).mean == ROUNDS.estimate("T > 2").mean
    assert propp.Die().simulate(lambda X2: X2, 99, seed=1).mean == propp.Die().simulate("X2", 99, seed=1).mean
    with pytest.raises(propp.UndefinedError, match="T = 0"):
        ROUNDS.estimate(lambda T: np.log(T))
    for wrong in lambda x: x, lambda H: H[:2], lambda H: "a", lambda H: 1j * H:
        with pytest.raises(propp.InputError, match="function"):
            ROUNDS.estimate(wrong)
