"""A connection to a Dask scheduler, as an executor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from propp.errors import InputError, ProppError
from propp.extras import extra

if TYPE_CHECKING:
    from concurrent.futures import Executor

_PATIENCE = 5  # seconds

option = click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at this address.")


@contextmanager
def executor_at(address: str | None) -> Iterator["Executor | None"]:
    from concurrent.futures import CancelledError

    if address is None:
        yield None
        return
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    distributed = extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            click.echo("propp: warning: the scheduler has no workers yet; waiting for one", err=True)
        try:
            yield client.get_executor(pure=False)
        except (distributed.KilledWorker, CancelledError, ImportError) as error:
            raise ProppError(f"the cluster could not finish the work: {error!r}") from None
