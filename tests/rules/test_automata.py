"""Automata and their exact means, against enumeration of rounds and known values."""

from collections import Counter
from fractions import Fraction

import pytest
from gmpy2 import mpq
from hypothesis import assume, given, seed, settings
from hypothesis import strategies as st

from propp.automata.automaton import automaton_of
from propp.automata.means import exact_mean
from propp.errors import Declined, DivergentError, LimitError, UndefinedError
from propp.formula.exact import evaluator
from propp.plan.budget import BudgetError, budget
from propp.rules.condition import holds, patterns
from propp.syntax.rule import parse_rule
from propp.syntax.statistic import parse_statistic

DEUCE = "H >= 11 and H - T >= 2 or T >= 11 and T - H >= 2"


class Game:
    """A rule for a coin with the chance p of heads, or for a die with a list of chances."""

    def __init__(self, until, p="1/2"):
        coin = isinstance(p, str)
        self.chances = (mpq(p), 1 - mpq(p)) if coin else tuple(map(mpq, p))
        self.names = ["H", "T"] if coin else [f"X{i + 1}" for i in range(len(p))]
        self.condition = parse_rule(until, self.names).at(0)
        self.automaton = automaton_of(self.condition, self.chances)

    def parsed(self, text):
        least = dict.fromkeys(self.names, 0) | {"N": 1}
        return parse_statistic(text, least, None, False, patterns(self.condition))

    def mean(self, text):
        return exact_mean(self.automaton, self.parsed(text), self.names)

    def enumerated(self, text, horizon):
        """Return the part of a mean from rounds up to the horizon, and Pr(N > n) for each n up to it."""
        value, wanted = evaluator(self.parsed(text)), patterns(self.condition)
        memory = max((len(x.faces) for x in wanted), default=0)
        live, total, going = {((0,) * len(self.names), ()): mpq(1)}, mpq(0), [mpq(1)]
        for n in range(1, horizon + 1):
            before, live = live, Counter()
            for (old, tosses), chance in before.items():
                for face in (face for face, weight in enumerate(self.chances) if weight):
                    counts, last = tuple(x + (i == face) for i, x in enumerate(old)), (*tosses, face)
                    if holds(self.condition, counts, last):
                        at = dict(zip(self.names, counts, strict=True), N=n)
                        at |= {x.name("H" in at): int(holds(x, counts, last)) for x in wanted}
                        total += chance * self.chances[face] * value(at)
                    else:
                        live[counts, last[-memory:] if memory else ()] += chance * self.chances[face]
            going.append(sum(live.values()))
        return total, going


def fair(faces):
    return [Fraction(1, faces)] * faces


def every(faces):
    return ",".join(f"X{i + 1}" for i in range(faces))


@pytest.mark.parametrize(
    ("until", "p", "statistic", "expected"),
    [
        ("HHT or HTT", "1/2", "HHT", "2/3"),
        ("HHT or HTT", "1/2", "H/(N+1)", "3*log(3)/8"),
        ("HTH", "1/2", "N^2", "158"),
        ("HTH", "1/2", "(-1)^T", "-1/5"),
        ("H" * 20, "1/2", "N", str(2**21 - 2)),
        ("H = 1", "1/2", "H/(H+T)", "log(2)"),
        ("H = 1", "3/4", "2^N", "3"),
        ("H = 1", "2/3", "(-1)^T/(2*N-1)", "sqrt(3)*pi/9"),
        ("H = 3", "1/3", "(H-1)/(N-1)", "1/3"),
        ("H = 1", "1/2", "N > 100", f"1/{2**100}"),
        ("H = 1", "1/2", "(N <= 2)/N!", "5/8"),
        ("H = 1", "1/2", "(T < 2)/(T+1)^2", "9/16"),
        ("HH", "1", "1/N", "1/2"),
        ("abs(H-T) = 500", "1/2", "N", "250000"),
        ("abs(H-T) = 500", "1/2", "abs(H-T)*(H > T)", "250"),
        ("N = 20", "2/3", "(H/N)^2", "41/90"),
        (f"min({every(6)}) >= 1", fair(6), "X1", "49/20"),
        (f"min({every(20)}) >= 1", fair(20), "N", str(sum(Fraction(20, k) for k in range(1, 21)))),
        (f"max({every(4)}) = 2", fair(4), "N", "103/32"),
    ],
)
def test_known_forms(until, p, statistic, expected):
    assert str(Game(until, p).mean(statistic)) == expected


@pytest.mark.parametrize(
    ("until", "p", "statistic", "expected"),
    [
        ("HH", "1/2", "H/N", "0.63490181598154288608"),
        ("HTH", "1/2", "H/N", "0.54504018821323524118"),
        ("H - T = 3 or T - H = 5", "9/19", "H/N", "0.51918579889031816092"),
        (DEUCE, "11/20", "H/N", "0.55842183419079442755"),
        (DEUCE, "11/20", "H > T", "0.68681308623348505162"),
        ("abs(X1 - X2) = 2", ["1/2", "1/3", "1/6"], "X1/N", "0.55501732961560714630"),
    ],
)
def test_known_digits(until, p, statistic, expected):
    assert Game(until, p).mean(statistic).decimal(20) == expected


_SMALL = st.integers(1, 4)
_PARTS = st.one_of(
    st.text("HT", min_size=2, max_size=3),
    st.builds(
        "{} {} {}".format,
        st.sampled_from(["H", "T", "N", "H + 2*T"]),
        st.sampled_from(["=", ">", "<"]),
        _SMALL,
    ),
    st.builds("abs({}*H - T) >= {}".format, st.integers(1, 2), _SMALL),
    st.builds("H - T >= {}".format, _SMALL),
)
_RULES = st.lists(st.lists(_PARTS, min_size=1, max_size=2).map(" and ".join), min_size=1, max_size=3)
_STATISTICS = [
    "H*T^2 - N",
    "H^2/((N+2)*(2*N-3))",
    "(-1)^T*H/N",
    "N*(H > T)",
    "abs(H-T)/(N+1)",
    "min(N,5)*max(T,2)",
    "(N = 3 or H < 2)*binomial(N,2)/2^T",
]


@seed(1)
@settings(max_examples=60, deadline=None, database=None)
@given(_RULES.map(" or ".join), st.sampled_from(["1/2", "1/3", "3/4", "1"]), st.sampled_from(_STATISTICS))
def test_random_rules_agree_with_enumeration(until, p, statistic):
    try:
        game = Game(until, p)
        assume(game.automaton.ending == 1)
        mean = game.mean(statistic)
    except Declined:
        assume(False)
    total, going = game.enumerated(statistic, 50)
    scale, rho = game.automaton.tail()
    assert 0 < rho < 1 and all(x <= scale * rho**n for n, x in enumerate(going))
    assert game.automaton.longest == (None if going[-1] else going.index(0))
    assert float(mean) == pytest.approx(float(total), abs=1e-12 + 10**6 * float(going[-1]))


@pytest.mark.parametrize(
    ("until", "p", "statistic"),
    [
        ("X1 + 2*X2 + 3*X3 >= 20", ["1/2", "1/3", "1/6"], "X1*X2/(X3+1)"),
        ("max(X1,X2,X3,X4) = 3", fair(4), "X1^2*(X2 > X3)"),
        ("pattern(1,2) or max(X3,X4) = 2 or N = 9", fair(4), "pattern(1,2)*X3/N"),
        ("HH or T = 5", "2/5", "floor(N/3)*HH + H!"),
    ],
)
def test_bounded_rules_take_any_statistic(until, p, statistic):
    game = Game(until, p)
    assert game.mean(statistic) == game.enumerated(statistic, game.automaton.longest)[0]


def test_a_dense_core_agrees_with_optional_stopping():
    game = Game("max(abs(X1-X2), abs(X3-X4)) = 7", ["1/3", "1/3", "1/6", "1/6"])
    assert game.mean("(X1-X2)^2") == game.mean("2*N/3")


def test_the_chance_of_an_end():
    assert Game("H = 2 and T = 2").automaton.ending == mpq(3, 8)
    assert Game("HT", "1").automaton.ending == 0


@pytest.mark.parametrize(("until", "radius"), [("HH", (1 + 5**0.5) / 4), ("H" * 20, 1 - 2**-21)])
def test_the_tail_is_near_the_spectral_radius(until, radius):
    assert 0.9 < float(1 - Game(until).automaton.tail()[1]) / (1 - radius) < 1


def test_the_tail_of_a_very_rare_end():
    assert 2**100 < 1 / (1 - Game("H" * 100).automaton.tail()[1]) < 2**102


def test_a_pole_matters_only_where_it_can_happen():
    game = Game("HH", "3/4")
    assert float(game.mean("1/(N-1)")) == pytest.approx(float(game.enumerated("1/(N-1)", 50)[0]))
    for statistic in ("1/(N-7)", "(N-7)/(N-7)", "(N < 3)/(N-7)"):
        with pytest.raises(UndefinedError, match="N = 7"):
            game.mean(statistic)
    with pytest.raises(UndefinedError, match="T = 0"):
        Game("N = 5").mean("H/T")


@pytest.mark.parametrize("statistic", ["2^N", "(-2)^N/N", "T*2^T", "3^N*T/(N*(N+1)) + N"])
def test_a_mean_that_does_not_exist(statistic):
    with pytest.raises(DivergentError):
        Game("H = 1").mean(statistic)


@pytest.mark.parametrize(
    "statistic", ["1/N^2", "1/(T+1)", "log(N)", "2^N/(N*(N+1))", "(H-1)*3^N", "H/N > 1/3"]
)
def test_other_statistics_are_declined(statistic):
    with pytest.raises(Declined):
        Game("H = 1").mean(statistic)


def test_rules_without_a_small_automaton():
    for until in ("2*H - 3*T >= 1", "H > T and N >= 10", "H - T = 3 or TTTT"):
        with pytest.raises(Declined):
            Game(until)
    with pytest.raises(LimitError, match="too many states"):
        Game("H = 1000000")
    with pytest.raises(LimitError, match="outcomes"):
        Game("N = 100", fair(6)).mean("X1*X2*X3*X4/(X5+1)")
    game = Game("abs(H-T) = 200")
    with pytest.raises(BudgetError), budget(10**8):
        game.mean("1/N")


def test_a_sum_over_roots_is_read_by_sympy():
    sympy = pytest.importorskip("sympy")
    mean = Game("HTH").mean("H/N")
    assert sympy.sympify(str(mean)) == mean.to_sympy()
    assert complex(mean.to_sympy().doit().n(20)) == pytest.approx(float(mean))
    assert r"\sum_{x^{3}" in mean.export("latex") and "RootSum[Function[x, " in mean.export("mathematica")
