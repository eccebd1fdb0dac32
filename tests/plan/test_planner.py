"""The planner and its budgets, on methods that only charge for work."""

import pickle
from functools import partial

import pytest

from propp.errors import Declined, LimitError, NoRecurrenceError, UndefinedError
from propp.plan.budget import BudgetError, Once, budget, charge, remembered, spent
from propp.plan.planner import Offer, choose, explaining, using


def costing(work, answer):
    charge(work)
    return answer


def search(work):
    return lambda: Offer(partial(costing, work, "searched"), 0, searches=True)


def count(work, answer="counted"):
    return lambda: Offer(lambda: answer, work)


def refusing(error):
    def method():
        raise error

    return method


def test_the_lowest_count_wins():
    assert choose("q", {"a": count(5, "a"), "b": count(3, "b"), "c": refusing(Declined("no"))}) == "b"


@pytest.mark.parametrize(
    ("work", "least", "answer"), [(99, 0, "searched"), (101, 0, "counted"), (150, 200, "searched")]
)
def test_a_search_gets_the_work_that_it_would_save(work, least, answer):
    assert choose("q", {"search": search(work), "count": count(100)}, least=least) == answer


def test_a_search_without_a_rival_has_no_budget():
    assert choose("q", {"search": search(10**25), "count": refusing(Declined("no"))}, least=5) == "searched"


def test_a_method_by_name():
    methods = {"search": search(1000), "count": count(1), "other": refusing(Declined("it is Tuesday"))}
    with using("search", "a name of another question"):
        assert choose("q", methods) == "searched"
    with using("other"), pytest.raises(LimitError, match="Tuesday"):
        choose("q", methods)


def test_an_error_in_the_question_is_not_a_reason_to_try_another_method():
    with pytest.raises(UndefinedError):
        choose("q", {"a": refusing(UndefinedError("a pole")), "b": count(1)})
    methods = {"a": refusing(Declined("unsuited")), "b": refusing(NoRecurrenceError("order 12"))}
    with pytest.raises(NoRecurrenceError, match=r"^order 12$"):
        choose("q", methods)


def test_each_method_is_accounted_for():
    told = {}
    with explaining(lambda question, name, fate: told.update({name: fate})):
        choose("q", {"a": search(500), "b": count(100), "c": count(200), "d": refusing(Declined("why"))})
    assert [told[name].split(":")[0] for name in "abcd"] == ["declined", "ran", "declined", "declined"]
    assert "budget" in told["a"] and "2.0e+02" in told["c"] and told["d"] == "declined: why"


def test_an_outer_budget_ends_an_inner_choice():
    with pytest.raises(BudgetError), budget(50):
        choose("q", {"search": search(60), "count": count(100)})
    with budget(250):
        assert choose("q", {"search": search(10**6), "count": count(100)}) == "counted"


def test_vast_work_in_the_past_does_not_blur_a_budget():
    charge(10**29)
    with budget(100):
        assert choose("q", {"count": count(100.0)}) == "counted"


def test_a_kept_result_is_charged_again():
    runs = []

    @remembered(4)
    def kept(work):
        runs.append(work)
        return costing(work, work)

    for _ in range(2):
        with pytest.raises(BudgetError), budget(99):
            kept(100)
        with budget(100):
            assert kept(100) == 100
    assert runs == [100, 100]


def test_a_kept_result_keeps_its_charge_in_a_pickle():
    once = Once(partial(costing, 70, "answer"))
    once()
    before = spent()
    assert pickle.loads(pickle.dumps(once))() == "answer" and spent() - before == 70
