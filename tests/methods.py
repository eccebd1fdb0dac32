"""Ways to call propp's methods by name, and to see which of them ran."""

import warnings

import propp
from propp.base.numbers import rational
from propp.games.coin.law import CoinLaw
from propp.plan.planner import explaining, using
from propp.proof.of_sums import read_sum
from propp.rules.coin import Ahead
from propp.syntax.parser import parse
from propp.tables.finite_sums import sums_of


def methods_run(work):
    """Do the work, and return the names of the methods that the planner ran for it."""
    ran = set()
    with explaining(lambda question, name, fate: fate.startswith("ran") and ran.add(name)):
        work()
    return ran


def answers(names, work):
    """Return what the work gives by each of these methods, unless that declines or is not asked."""
    found = {}
    for name in names:
        with using(name), warnings.catch_warnings():
            warnings.simplefilter("ignore", propp.ProppWarning)
            try:
                if name not in methods_run(lambda: found.update({name: work()})):  # noqa: B023
                    del found[name]
            except propp.LimitError:
                pass
    return found


def finite_sums(summand, k, indices):
    return sums_of(read_sum(summand, k, indices.start).problem, indices, 12)


def coin_law(p, lead=1, odds=1):
    return CoinLaw(rational(p, "p"), Ahead(lead, odds))


def direct_sum(statistic, p, lead=1, odds=1):
    """Return a coin's series for digits alone."""
    return coin_law(p, lead, odds).direct(parse(statistic, "HTN"))


def reduced(statistic, p, lead=1, odds=1):
    """Return a coin's exact mean by the reduction."""
    law, formula = coin_law(p, lead, odds), parse(statistic, "HTN")
    return law.value(formula, law.reduced(formula))
