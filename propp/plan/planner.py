"""The one place where a method is chosen.

Each method either declines a question, in words, or makes an offer with a count of its work. The lowest count
wins. A method that must first search, as for a recurrence, predicts nothing: it gets as much work as it
would save, and if that is spent the planner falls back. So at most about half of all work is lost.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from math import inf
from typing import Generic, NamedTuple, TypeVar

from propp.errors import Declined, LimitError, NoRecurrenceError, NotHypergeometricError, ProppError
from propp.plan.budget import BudgetError, budget, counted, unmetered

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

_REASONS = (Declined, LimitError, NoRecurrenceError, NotHypergeometricError)
"""These speak of a method. Any other error speaks of the question, and no other method is tried."""

_required: ContextVar[tuple[str, ...]] = ContextVar("required", default=())
_listeners: list[Callable[[str, str, str], None]] = []


class Offer(NamedTuple, Generic[T_co]):
    """How a method would answer, and the work that it can count beforehand, in word operations."""

    run: Callable[[], T_co]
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


class _Choice(Generic[T]):
    """The offers that are still open for one question, and the reasons of the methods that have declined."""

    def __init__(self, question: str) -> None:
        self.question = question
        self.offers: dict[str, Offer[T]] = {}
        self.reasons: dict[str, ProppError] = {}
        self.unsuited: list[str] = []

    def tell(self, name: str, fate: str) -> None:
        for listener in _listeners:
            listener(self.question, name, fate)

    def decline(self, name: str, reason: ProppError) -> None:
        self.offers.pop(name, None)
        self.reasons[name] = reason
        self.tell(name, f"declined: {reason}")

    def attempt(self, name: str, allowed: float) -> tuple[T] | None:
        """The method's answer; None if it declines, or if it searches and spends what it is allowed."""
        offer = self.offers[name]
        try:
            with budget(allowed), counted(offer.work):
                return (offer.run(),)
        except BudgetError as reason:
            self.reasons[name] = reason
        except _REASONS as reason:
            self.decline(name, reason)
        return None

    def answer(self, methods: Methods[T], least: float) -> tuple[str, T] | None:
        for name, method in methods.items():
            try:
                offer = self.offers[name] = method()
            except _REASONS as reason:
                self.decline(name, reason)
                self.unsuited += [name] * isinstance(reason, Declined)
                continue
            if offer.searches and offer.work < least and (found := self.attempt(name, least)):
                return name, *found
        while self.offers:
            lowest = min((x.work for x in self.offers.values() if not x.searches), default=inf)
            hopeful = (name for name, x in self.offers.items() if x.searches and x.work < lowest)
            name = next(hopeful, None) or min(self.offers, key=lambda name: self.offers[name].work)
            allowed = lowest if self.offers[name].searches and lowest < inf else inf
            if (name not in self.reasons or allowed > least) and (found := self.attempt(name, allowed)):
                return name, *found
            if name in self.offers:
                self.decline(name, self.reasons[name])
        return None

    def refusal(self, names: Iterable[str]) -> ProppError:
        """Return the error for a question that all decline. It omits methods that plainly do not suit."""
        reasons = [self.reasons[name] for name in names if name not in self.unsuited] or [
            *self.reasons.values()
        ]
        kind = next((type(x) for x in reasons if not isinstance(x, Declined | BudgetError)), LimitError)
        return kind("; ".join(dict.fromkeys(map(str, reasons))))


def choose(question: str, methods: Methods[T], *, least: float = 0) -> T:
    """The answer of the method that takes the least work. If all decline, the error gives their reasons.

    Searches are tried in the order given. One that fits a budget of ``least`` wins before the methods after
    it are asked to count.
    """
    methods = {name: methods[name] for name in methods if name in _required.get()} or methods
    choice: _Choice[T] = _Choice(question)
    if not (found := choice.answer(methods, least)):
        raise choice.refusal(methods)
    winner, answer = found
    for name in methods if _listeners else ():
        if offer := choice.offers.get(name):
            count = f"it counts {offer.work:.1e} word operations"
            if name == winner:
                choice.tell(name, "ran" if offer.searches or not offer.work else f"ran: {count}")
            else:
                choice.tell(name, f"declined: {count if offer.work else 'it was not needed'}")
        elif name not in choice.reasons:
            choice.tell(name, f"declined: {winner} took too little work to be worth a count")
    return answer


def cheapest(question: str, methods: Methods[T], *, least: float = 0) -> Offer[T]:
    """Return the offer that ``choose`` would run. Nothing is charged until the caller runs it."""

    def planned(method: Callable[[], Offer[T]]) -> Offer[Offer[T]]:
        offer = method()
        return Offer(lambda: offer, offer.work, offer.searches)

    with unmetered():
        return choose(question, {name: partial(planned, x) for name, x in methods.items()}, least=least)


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
