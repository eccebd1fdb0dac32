"""The terms of a recurrence, one step at a time, in any domain.

A domain is any type of term that can be added, and multiplied and divided by a coefficient's value: whole
numbers, fractions, residues, balls, rational functions, or combinations of constants.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import Any, Generic, TypeVar

T = TypeVar("T")


def step(weights: Sequence[Any], window: Iterable[T], right: T | None = None) -> T:
    """Solve ``sum(weights[i] * a[i]) = right`` for the last a. The window holds the others.

    None stands for a right side of zero, and then the window must not be empty.
    """
    total: Any = None if right is None else right * -1  # type: ignore[operator]
    for term, weight in zip(window, weights, strict=False):
        if total is None:
            total = term * weight
        elif weight:
            total = total + term * weight
    following: T = total / -weights[-1]
    return following


def solution(
    weights: Callable[[int], Sequence[Any]],
    order: int,
    start: int,
    initial: Iterable[T],
    right: Callable[[int], T] | None = None,
) -> Iterator[T]:
    """Yield the initial terms, of which the first is a(start), and then each that the recurrence gives.

    The recurrence is ``sum(weights(n)[i] * a(n+i)) = right(n)``. There are at least ``order`` initial terms.
    """
    known = list(initial)
    if len(known) < order:
        raise ValueError(f"a recurrence of order {order} needs as many initial terms")
    yield from known
    window = deque(known, maxlen=order)
    for n in count(start + len(known) - order):
        window.append(term := step(weights(n), window, right(n) if right else None))
        yield term


class KeptSolution(Generic[T]):
    """The terms of ``solution`` by index. Each is kept, and a step that raises may be tried again."""

    def __init__(
        self,
        weights: Callable[[int], Sequence[Any]],
        order: int,
        start: int,
        initial: Iterable[T],
        right: Callable[[int], T],
    ) -> None:
        self._weights, self._order, self._start = weights, order, start
        self._terms, self._right = list(initial), right

    def __getitem__(self, index: int) -> T:
        while self._start + len(self._terms) <= index:
            behind = len(self._terms) - self._order
            n = self._start + behind
            self._terms.append(step(self._weights(n), self._terms[behind:], self._right(n)))
        return self._terms[index - self._start]
