"""Budgets of work, for searches whose cost cannot be foreseen.

The algebra charges each operation before it is done, from the sizes of its operands. A result that is kept is
charged again whenever it is used, so whether a search fits its budget never depends on what ran before it.
"""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial, wraps
from math import inf
from typing import Generic, ParamSpec, TypeVar, cast

from propp.errors import LimitError, ProppError

T = TypeVar("T")
P = ParamSpec("P")

_VAST = 10**30  # stands for any greater work


class BudgetError(LimitError):
    """A search needs more work than it was given."""


class _Overdrawn(Exception):
    """Unwinds a search as far as its ``budget``. It is no ProppError, so that the search cannot catch it."""


class _Meter(threading.local):
    spent: int = 0
    limit: float = inf


_meter = _Meter()


def charge(work: float) -> None:
    """Count work that is about to be done, and end the search if its budget does not cover that."""
    _meter.spent = spent = _meter.spent + (int(work) if work < _VAST else _VAST)
    if spent > _meter.limit:
        raise _Overdrawn


def spent() -> int:
    """The work that this thread has been charged for so far."""
    return _meter.spent


@contextmanager
def budget(work: float) -> Iterator[None]:
    """Raise BudgetError once the block is charged more than this. An enclosing budget then pays all of it."""
    outer = _meter.limit
    own = _meter.spent + int(work) if work < _VAST else inf
    _meter.limit = min(outer, own)
    try:
        yield
    except _Overdrawn:
        if outer <= own:
            raise
        _meter.spent = int(own)
        raise BudgetError(f"it needs more than its budget of {work:.1e} word operations") from None
    finally:
        _meter.limit = outer


def _require(work: float) -> None:
    if _meter.spent + int(min(work, _VAST)) > _meter.limit:
        raise _Overdrawn


@contextmanager
def counted(work: float) -> Iterator[None]:
    """Charge a block this count or what it is charged inside, whichever is more. The count must fit first."""
    _require(work)
    start = _meter.spent
    yield
    charge(max(0, int(min(work, _VAST)) - (_meter.spent - start)))


@contextmanager
def unmetered() -> Iterator[None]:
    """Charge a block to no budget. This is for plans, whose counts are charged when they are run."""
    before, _meter.limit = (_meter.spent, _meter.limit), inf
    try:
        yield
    finally:
        _meter.spent, _meter.limit = before


class Once(Generic[T]):
    """A function without arguments that runs once. Later calls are charged alike, and end alike."""

    __slots__ = ("_function", "_outcome", "_work")

    def __init__(self, function: Callable[[], T]) -> None:
        self._function, self._work = function, 0
        self._outcome: tuple[T] | ProppError | None = None

    @property
    def result(self) -> T | None:
        """What the function gave, if it has run. This may save work, but must not choose a method."""
        return self._outcome[0] if isinstance(self._outcome, tuple) else None

    def __call__(self) -> T:
        start = _meter.spent
        if self._outcome is not None or start + self._work > _meter.limit:
            charge(self._work)
        else:
            try:
                outcome: tuple[T] | ProppError = (self._function(),)
            except _Overdrawn:
                self._work = int(_meter.limit) + 1 - start  # it takes at least this much
                raise
            except ProppError as error:
                outcome = error
            self._work, self._outcome = _meter.spent - start, outcome
        if isinstance(self._outcome, ProppError):
            raise type(self._outcome)(*self._outcome.args)
        return cast(tuple[T], self._outcome)[0]


def remembered(size: int | None) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """As ``lru_cache``, for a function of positional arguments that is charged for its work."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @lru_cache(size)
        def once(*arguments: Hashable) -> Once[T]:
            return Once(partial(cast(Callable[..., T], function), *arguments))

        return cast(Callable[P, T], wraps(function)(lambda *arguments: once(*arguments)()))

    return decorate
