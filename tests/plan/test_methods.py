"""Any two methods that accept a question agree, and neither a cache nor a clock picks between them."""

import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from methods import answers, finite_sums, methods_run
from oracles import agree, direct_mean, formula

import propp
from propp.plan.budget import spent

TABLES = "recurrence", "recurrence in the lead", "shared nodes", "direct sums", "exact forms"
CONSTANTS = st.integers(1, 12)
STATISTICS = st.builds(
    str.format,
    st.sampled_from(["H/(N+{})", "1/(H+{})", "T^2+{}*N", "(-1)^T/(N+{})", "binomial(T,{})"]),
    CONSTANTS,
)


@settings(max_examples=8)
@given(STATISTICS, st.sampled_from(["r", "2*r+1", "r+101", "2"]))
def test_any_two_methods_agree_on_a_table(statistic, lead):
    statistic = f"({statistic})/(N+r)" if lead == "2" else statistic

    def rows():
        return list(propp.Coin("99/100", lead).family(statistic, "r").decimals(range(3, 8)))

    found = answers(TABLES[lead == "r+101" :], rows)
    first, *others = found.values()
    assert others and all(rows == first for rows in others), found
    assert agree(first[0], direct_mean(statistic, "99/100", int(formula(lead)(r=3)), terms=50, r=3), 19)


@settings(max_examples=5)
@given(STATISTICS, st.integers(401, 420))
def test_any_two_methods_agree_on_a_mean(statistic, lead):
    def mean():
        return propp.Coin("999/1000", lead).mean(statistic)

    exact = "interpolation in the lead", "recurrence in the lead", "reduction", "least telescoper"
    found = answers(exact, lambda: propp.Value(mean().exact).decimal(25))
    found |= answers(["direct sum", "exact form"], lambda: mean().decimal(25))
    assert len(found) > 1 and len(set(found.values())) == 1, found
    assert agree(found["reduction"], direct_mean(statistic, "999/1000", lead, terms=50), 24)


@settings(max_examples=10)
@given(st.sampled_from(["C(n,k)^2*{}^k", "C(n+{},k)", "C(n,k)/(k+{})", "C(2*n,k)*k^2-{}"]), CONSTANTS)
def test_any_two_methods_agree_on_a_finite_sum(summand, constant):
    summand, rows = summand.format(constant), range(25)
    found = answers(
        ["recurrence", "term by term"], lambda: list(finite_sums(summand, "0..n", rows).terms(rows))
    )
    expected = [sum(formula(summand)(n=n, k=k) for k in range(n + 1)) for n in rows]
    assert found == {"recurrence": expected, "term by term": expected}


WORK = """
import propp
from propp.plan.budget import spent
propp.Coin, propp.telescope
def work():
    before = spent()
    propp.Coin("2/3", 300).mean("(H/N)^2").exact, propp.telescope("binomial(n,k)^2/(k+3)")
    list(propp.A("3/5").table(range(1, 9))), propp.infinite_sum("1/(k^2+k+3)/2^k").decimal(50)
    return spent() - before
print([work(), work()])
"""


def test_work_is_the_same_whatever_is_cached():
    cold, warm = json.loads(subprocess.check_output([sys.executable, "-c", WORK]))
    assert cold == warm > 0


def test_a_recurrence_at_hand_changes_no_method():
    family = propp.Coin("3/4").family("(H/N)^3/(N+r)", "r")
    before = methods_run(lambda: list(family.decimals(range(1, 3))))
    assert "recurrence" in methods_run(lambda: family[1:400]) and "recurrence" not in before
    assert methods_run(lambda: list(family.decimals(range(1, 3)))) == before


def test_a_budget_bounds_the_work_of_a_value(cli):
    before = spent()
    assert "--exact" in cli("value (H/N)^2 --p 3/4 --lead 1e7")
    assert spent() - before < 3e9


@pytest.mark.parametrize("shift", [60, 61])
def test_a_near_pole_takes_no_slower_way_than_a_far_one(shift):
    ran = methods_run(lambda: propp.Coin("3/4", 5000).mean(f"1/(H+{shift})").exact)
    assert "generic telescoper" in ran and "least telescoper" not in ran


@pytest.mark.parametrize(
    "verb", ["value H/N", "table A --over r=1..3", "sum binomial(n,k) --to 3", "law --to 3"]
)
def test_explain_goes_to_standard_error_and_changes_nothing(cli, verb):
    plain = cli(verb)
    assert not cli.err and cli(f"{verb} --explain") == plain and " ran" in cli.err


def test_explain_says_why_a_method_declined(cli):
    cli("sum k^n --to 300 --explain")
    assert "recurrence: declined: 'k^n' is not hypergeometric" in cli.err and "term by term: ran" in cli.err
