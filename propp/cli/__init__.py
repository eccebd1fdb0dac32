"""The command line. Each verb is a module, and loads the mathematics only when it runs."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NoReturn

import click

from propp import __version__
from propp.cli.options import discard, say
from propp.cli.verbs import (
    asymptotics,
    constants,
    guess,
    law,
    prove,
    recurrence,
    replay,
    simulate,
    sums,
    table,
    unroll,
    value,
    verify,
)
from propp.errors import ProppError, ProppWarning, VerificationError

CHECK_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_YOUNG_OBJECTS = 50_000  # between two searches for cycles: loading the modules makes about so many


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="propp")
def propp() -> None:
    """Exact, proved and simulated averages of games that are played until heads lead.

    \b
    Example:
      propp table A --p 3/4 --over r=1..10 --exact
    """


for _verb in (
    table,
    value,
    law,
    prove,
    verify,
    sums,
    recurrence,
    unroll,
    asymptotics,
    guess,
    simulate,
    replay,
    constants,
):
    propp.add_command(_verb.command)


def _say(kind: str, message: object) -> None:
    say(f"{kind}: {message}")


def run(args: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", ProppWarning)
            once = cache(partial(_say, "warning"))
            warnings.showwarning = lambda message, *_, **__: once(str(message))
            with propp.make_context("propp", list(args)) as context:
                propp.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        with suppress(OSError):
            error.show()
        return BAD_INPUT
    except VerificationError as error:
        _say("check failed", error)
        return CHECK_FAILED
    except ProppError as error:
        _say("error", error)
        return BAD_INPUT
    except MemoryError:
        _say("error", "there is not enough memory")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except OSError as error:
        discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            _say("error", f"cannot write the output: {error.strerror}")
            return BAD_INPUT
    return 0


def _fill_closed_streams() -> None:
    """Give each closed standard stream a descriptor, or the next file to be opened would take its number.

    Input and output are opened the wrong way round, so that using them still fails. Messages are dropped.
    """
    streams = ("stdin", os.O_WRONLY, "r"), ("stdout", os.O_RDONLY, "w"), ("stderr", os.O_WRONLY, "w")
    for name, flags, mode in streams:
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, flags), mode, errors="backslashreplace"))


def main() -> NoReturn:
    gc.set_threshold(_YOUNG_OBJECTS)
    _fill_closed_streams()
    from propp.cli._interrupt import die_if_interrupted, stop_promptly
    from propp.cli.progress import status_line

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on our cores
    try:
        stop_promptly()
        with status_line():
            status = run(sys.argv[1:])
        for stream in sys.stdout, sys.stderr:
            try:
                stream.flush()
            except OSError:
                discard(stream)
    finally:
        die_if_interrupted()
    gc.freeze()  # or the exit would look through every object
    sys.exit(status)
