"""This module connects to a Dask scheduler, and offers it as an executor."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from propp.base.extras import extra
from propp.cli.options import say
from propp.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor

_PATIENCE = 5  # seconds

option = click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address.")


@contextmanager
def executor_at(address: str | None) -> Iterator["Executor | None"]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    distributed = extra("distributed", "cluster", "--scheduler")
    with _quiet(), ExitStack() as stack:
        try:
            client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
            stack.callback(_close, client)
            workers = client.nthreads(callback_timeout=_PATIENCE)
        except (OSError, ValueError, TypeError, OverflowError) as error:
            raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
        if not workers:
            say("warning: the scheduler has no workers yet; waiting for one")
        yield client


def _close(client: Any) -> None:
    with suppress(OSError):  # a scheduler that is gone takes no leave, and the work's outcome stands
        client.close(timeout=_PATIENCE)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask, which logs a traceback for each task of a lost scheduler. We give the cause once."""
    import logging

    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
