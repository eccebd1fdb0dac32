"""Games with a rule given as text, through the front door, against enumeration and known values."""

import operator
import pickle
from collections import Counter
from fractions import Fraction
from math import comb, exp, log, sqrt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import propp
from propp import Coin, Die

SIGNS = {"=": operator.eq, ">=": operator.ge, "<": operator.lt, "!=": operator.ne}
small = st.integers(-3, 3)
lines = st.tuples(small, small, st.sampled_from(list(SIGNS)), st.integers(-4, 5))
conditions = st.one_of(lines, st.text("HT", min_size=2, max_size=4))
rules = st.lists(st.lists(conditions, min_size=1, max_size=2), min_size=1, max_size=3)


def holds(condition, tosses):
    if isinstance(condition, str):
        return tosses.endswith(condition)
    a, b, sign, c = condition
    return SIGNS[sign](a * tosses.count("H") + b * tosses.count("T"), c)


def enumerated(clauses, p, horizon):
    """The law of (H, T), from every string of tosses."""
    law, live = Counter(), [""]
    for _ in range(horizon):
        longer, live = [s + c for s in live for c in "HT"], []
        for s in longer:
            if any(all(holds(x, s) for x in clause) for clause in clauses):
                law[s.count("H"), s.count("T")] += p ** s.count("H") * (1 - p) ** s.count("T")
            else:
                live.append(s)
    return dict(law)


def spelled(clauses):
    return " or ".join(
        " and ".join(x if isinstance(x, str) else "({})*H + ({})*T {} {}".format(*x) for x in clause)
        for clause in clauses
    )


@settings(max_examples=60)
@given(rules, st.sampled_from([Fraction(1, 2), Fraction(1, 3), Fraction(4, 5)]))
def test_the_law_of_a_random_rule_is_that_of_enumeration(clauses, p):
    assert Coin(p, until=spelled(clauses)).outcomes(8) == enumerated(clauses, p, 8)


@settings(max_examples=40)
@given(rules, st.sampled_from([Fraction(1, 2), Fraction(2, 3)]))
def test_the_means_of_a_random_rule_with_a_cap_are_those_of_enumeration(clauses, p):
    clauses = [*clauses, [(1, 1, "=", 7)]]
    coin, law = Coin(p, until=spelled(clauses)), enumerated(clauses, p, 7)
    for text, value in ("H/N", lambda h, t: Fraction(h, h + t)), ("H > T", operator.gt):
        assert coin.mean(text) == sum(chance * value(*at) for at, chance in law.items())


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("H/N --until 'H = 1'", "log(2)"),
        ("1/N --until 'H = T'", "1 - log(2)"),
        ("HHT --until 'HHT or HTT'", "2/3"),
        ("N --until HTH", "10"),
        ("N --p 1/3 --until 'T = 4'", "6"),
        ("N --until 'abs(H-T) = 5'", "25"),
        ("N --die 6 --until 'min(X1,X2,X3,X4,X5,X6) >= 1'", "147/10"),
        ("N --die 6 --until 'pattern(6,6)'", "42"),
    ],
)
def test_known_means(cli, line, expected):
    assert cli(f"value {line}").splitlines()[0] == f"exact    {expected}"


def test_gamblers_ruin():
    ratio = Fraction(10, 9)
    assert Coin("9/19", until="H - T = 3 or T - H = 5").mean("H > T") == (ratio**5 - 1) / (ratio**8 - 1)


@pytest.mark.parametrize(("rule", "lead", "odds"), [("H > T", 1, 1), ("2*H > N", 1, 1), ("H-2T >= 3", 3, 2)])
def test_a_lead_is_known_by_its_meaning(rule, lead, odds):
    spelled, named = Coin("4/5", until=rule), Coin("4/5", lead, odds)
    assert repr(spelled) == repr(named)
    assert spelled.play(1000, seed=1).histogram == named.play(1000, seed=1).histogram


def test_a_die_knows_its_named_rules():
    assert repr(Die(3, "X1 - X2 = 2 or X2 - X3 = 2")) == repr(Die(3, "overtake", 2))
    assert repr(Die(3, "X1 > max(X2, X3)")) == repr(Die(3, "leader"))


def test_a_table_over_the_index_of_a_rule_has_a_proof():
    family, indices = Coin(until="max(H,T) = m").family("N", "m"), range(1, 40)
    assert list(family.table(indices)) == [2 * m * (1 - Fraction(comb(2 * m, m), 4**m)) for m in indices]
    family.proof.verify()


def test_a_table_of_automata_goes_row_by_row():
    coin = Coin(until="abs(H-T) = d")
    assert list(coin.family("N", "d").table(range(1, 6))) == [d * d for d in range(1, 6)]
    variances = coin.family("N", "d", variance=True).table(range(1, 6))
    assert list(variances) == [Fraction(2 * d * d * (d * d - 1), 3) for d in range(1, 6)]
    with pytest.raises(propp.InputError, match="holds an index"):
        coin.mean("N")


@pytest.mark.parametrize(("rule", "chance"), [("H > T", "1/2"), ("H = T", "2/3"), ("H = 1 and T = 0", "1/3")])
def test_a_rule_that_may_never_end_has_only_its_law(rule, chance):
    coin = Coin("1/3", until=rule)
    for ask in lambda: coin.mean("1/N"), lambda: coin.simulate("1/N", 10):
        with pytest.raises(propp.DivergentError, match=f"probability {chance}"):
            ask()
    assert coin.lengths(2)


@pytest.mark.parametrize(
    ("game", "statistic", "mean"),
    [
        (Coin(until="H = 1"), "H/N", log(2)),
        (Coin(until="H = T"), "1/N", 1 - log(2)),
        (Coin(until="HHT or HTT"), "HHT", 2 / 3),
        (Coin("1/4", until="T > H"), "N", 2),
        (Coin("3/4", until="T > H", given_it_ends=True), "N", 2),
        (Die(6, "pattern(6,6)"), "N", 42),
    ],
)
def test_simulation_confirms_the_means(game, statistic, mean):
    estimate = pickle.loads(pickle.dumps(game)).simulate(statistic, 10**5, seed=1)
    low, high = estimate.interval
    assert low - 3 * estimate.stderr < mean < high + 3 * estimate.stderr
    assert high - low < mean / 20


def test_replay_follows_the_rule():
    replayed = Coin(until="HH").replay("N", list("THHHTHHHH"))
    assert (replayed.rounds, replayed.mean) == (3, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Coin(until="H*T > 5"), "not linear"),
        (lambda: Coin(lead=2, until="HH"), "do not go with another"),
        (lambda: Die(3, "X1 = 2", 2), "goes with overtake or leader"),
        (lambda: Die(3, "overtaken"), "overtake, leader or a condition"),
        (lambda: Coin("3/2", until="HH"), "between 0 and 1"),
        (lambda: Coin("p", until="HH").mean("N"), "give p a value"),
        (lambda: Coin(until="HH").mean("1/(N-3)"), "N = 3"),
        (lambda: Coin(until="HH").mean("2^N"), "mean"),
    ],
)
def test_refusals_name_their_cause(make, message):
    with pytest.raises(propp.ProppError, match=message):
        make()


def test_n_beside_capitals_is_an_index():
    assert list(Coin(until="H = n").family("N", "n").table(range(1, 4))) == [2, 4, 6]
    assert Coin(until="h = 5 or n = 3").mean("n") == 3


@pytest.mark.parametrize(
    ("options", "last"),
    [("--p 1/3", "2/27"), ("--p 1/2 --odds 2", "1/2"), ("--die 1/6,1/3,1/2 --until leader", "5/216")],
)
def test_a_named_rule_that_may_never_end_has_its_law_too(cli, options, last):
    assert cli(f"law --to 3 {options}").split()[-1] == last


@pytest.mark.parametrize(
    ("statistic", "value"),
    [
        ("log(N)", log),
        ("sqrt(N)", sqrt),
        ("N^(-3/2)", lambda n: n**-1.5),
        ("floor(N/3)", lambda n: n // 3),
        ("exp(N/10)", lambda n: exp(n / 10)),
        ("exp(-N^2)", lambda n: exp(-n * n)),
    ],
)
@pytest.mark.parametrize("cap", [6, 2000])
def test_the_sweep_certifies_any_function(statistic, value, cap):
    """Until HH, N - 1 indexes a Fibonacci number of strings."""
    strings, more, total, left = 1, 1, 0, Fraction(1)
    for n in range(2, cap):
        total, left = total + value(n) * (strings / 2**n), left - Fraction(strings, 2**n)
        strings, more = more, strings + more
    found = Coin(until="HH" + " or N = 6" * (cap == 6)).mean(statistic)
    assert float(found) == pytest.approx(total + value(cap) * float(left), rel=1e-13)
