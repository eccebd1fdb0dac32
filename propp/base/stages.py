"""This module notes what each thread is doing, for whoever has to wait for it. It never prints."""

from _thread import get_ident
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str], None]

_watched: ContextVar[tuple[Watcher, int, str] | None] = ContextVar("watched", default=None)
"""This holds the watcher, the thread that reports to it, and that thread's innermost stage."""


@contextmanager
def _stage(watcher: Watcher, what: str, before: str) -> Iterator[None]:
    token = _watched.set((watcher, get_ident(), what))
    try:
        watcher(what)
        yield
    finally:
        _watched.reset(token)
        watcher(before)


@contextmanager
def doing(what: str) -> Iterator[None]:
    """Name a stage that may be slow, as in ``with doing("deriving the recurrence"):``, or as a decorator.

    Stages nest, and the innermost counts. A generator must not yield inside one.
    """
    watched = _watched.get()
    if watched is None or watched[1] != get_ident():
        yield
    else:
        with _stage(watched[0], what, watched[2]):
            yield


@contextmanager
def watching(watcher: Watcher, what: str) -> Iterator[None]:
    """Tell the watcher each change of this thread's stage: ``what`` outside all others, and "" at the end."""
    with _stage(watcher, what, ""):
        yield
