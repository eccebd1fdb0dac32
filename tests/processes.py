"""Processes and waits that cannot hold up the tests."""

import signal
import subprocess
import time
from contextlib import contextmanager
from functools import partial

PATIENCE = 60  # seconds for any one wait, with room for a busy machine


@contextmanager
def started(command, **options):
    """A process that is killed on the way out, where ``Popen`` would wait for it without a limit."""
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job would ignore it
    with subprocess.Popen(command, **{"preexec_fn": heeding} | options) as process:
        try:
            yield process
        finally:
            process.kill()
            process.wait(PATIENCE)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "the wait ran out"
        time.sleep(0.02)
    return found
