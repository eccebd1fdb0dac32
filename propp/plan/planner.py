"""The one place where a method is chosen.

Each method either declines a question, in words, or makes an offer with a count of its work. The lowest count
wins. A method that must first search, as for a recurrence, predicts nothing: it gets as much work as it
would save, and if that is spent the planner falls back. So at most about half of all work is lost.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import Generic, NamedTuple, TypeVar

from propp.errors import Declined, LimitError, NoRecurrenceError, NotHypergeometricError, ProppError
from propp.plan.budget import budget, charge, prepaid

T = TypeVar("T")

_REASONS = (Declined, LimitError, NoRecurrenceError, NotHypergeometricError)
"""These speak of a method. Any other error speaks of the question, and no other method is tried."""

_required: ContextVar[tuple[str, ...]] = ContextVar("required", default=())
_listeners: list[Callable[[str, str, str], None]] = []


class Offer(NamedTuple, Generic[T]):
    """How a method would answer, and the work that it can count beforehand, in word operations."""

    run: Callable[[], T]
    work: float
    searches: bool = False
    """Whether ``run`` also searches. It must then finish that search before it returns."""


Methods = Mapping[str, Callable[[], Offer[T]]]
"""The methods for one question, by name. Each makes its offer, or raises Declined with the reason."""


@contextmanager
def using(*names: str) -> Iterator[None]:
    """Answer by these methods alone, wherever one of them is among the choices. They get no budget."""
    token = _required.set((*names, *_required.get()))
    try:
        yield
    finally:
        _required.reset(token)


@contextmanager
def explaining(listener: Callable[[str, str, str], None]) -> Iterator[None]:
    """Tell the listener the question, the name and the fate of each method that is considered."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _tell(question: str, name: str, fate: str) -> None:
    for listener in _listeners:
        listener(question, name, fate)


def choose(question: str, methods: Methods[T], *, least: float = 0) -> T:
    """The answer of the method that takes the least work. A search gets a budget of ``least`` or more.

    Searches are tried in the order given. If every method declines, the first one's error gives all reasons.
    """
    names = [name for name in methods if name in _required.get()] or list(methods)
    offers: dict[str, Offer[T]] = {}
    reasons: dict[str, ProppError] = {}

    def decline(name: str, reason: ProppError) -> None:
        reasons[name] = reason
        _tell(question, name, f"declined: {reason}")

    for name in names:
        try:
            offers[name] = methods[name]()
        except _REASONS as reason:
            decline(name, reason)
    while offers:
        counted = min((x.work for x in offers.values() if not x.searches), default=inf)
        hopeful = (name for name, x in offers.items() if x.searches and x.work < counted + least)
        name = next(hopeful, None) or min(offers, key=lambda name: offers[name].work)
        offer = offers.pop(name)
        try:
            charge(offer.work)
            with budget(counted + least - offer.work) if offer.searches else prepaid(0):
                answer = offer.run()
        except _REASONS as reason:
            decline(name, reason)
            continue
        for other, unused in offers.items():
            _tell(question, other, f"declined: it counts {unused.work:.1e} word operations")
        _tell(question, name, "ran" if offer.searches else f"ran: it counts {offer.work:.1e} word operations")
        return answer
    first = next((reasons[name] for name in names if not isinstance(reasons[name], Declined)), None)
    texts = dict.fromkeys(str(reasons[name]) for name in names)
    raise (type(first) if first else LimitError)("; ".join(texts))
