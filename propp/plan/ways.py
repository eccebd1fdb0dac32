"""Two ways to ask the planner: for a plan that is not run yet, and for methods in an order of merit."""

from collections.abc import Callable, Mapping
from functools import partial
from math import inf
from typing import TypeVar

from propp.errors import Declined, LimitError, NotHypergeometricError, ProppError
from propp.plan.budget import _meter
from propp.plan.planner import Methods, Offer, choose

T = TypeVar("T")


def cheapest(question: str, methods: Methods[T], *, least: float = 0) -> Offer[T]:
    """Return the offer that ``choose`` would run. Nothing is charged until the caller runs it."""

    def planned(method: Callable[[], Offer[T]]) -> Offer[Offer[T]]:
        offer = method()
        return Offer(lambda: offer, offer.work, offer.searches)

    before, _meter.limit = (_meter.spent, _meter.limit), inf
    try:
        return choose(question, {name: partial(planned, x) for name, x in methods.items()}, least=least)
    finally:
        _meter.spent, _meter.limit = before


def first_of(question: str, methods: Mapping[str, Callable[[], T]], *, blame: str) -> T:
    """Return the answer of the first method that has one. Work is not compared, as the answers differ.

    If none has, the error is that of the method named by ``blame``, which says the most about the question.
    """
    errors: dict[str, ProppError] = {}

    def run(name: str) -> T:
        try:
            return methods[name]()
        except ProppError as error:
            errors[name] = error
            raise

    try:
        return choose(question, {name: partial(Offer, partial(run, name), 0, True) for name in methods})
    except (LimitError, NotHypergeometricError):
        if blame not in errors or isinstance(errors[blame], Declined):
            raise
        raise errors[blame] from None
