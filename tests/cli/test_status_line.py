"""What a terminal shows while it waits."""

import os
import pty
import re
import select
import subprocess
import sys
import threading

from propp.base.stages import doing, watching

ERASE = b"\r\x1b[K"
PROGRAM = """
import ctypes, sys
from propp.base.stages import doing
from propp.cli.progress import status_line

def wait():  # for a byte of input, in a C call that keeps Python's lock
    ctypes.PyDLL(None).read(0, ctypes.create_string_buffer(1), 1)

with status_line(0):
    with doing("first stage"):
        wait()
        print("a result")
    with doing("second stage"):
        wait()
"""


def test_the_stage_shows_during_a_c_call_and_leaves_only_the_results():
    ours, theirs = pty.openpty()
    shown, environment = b"", os.environ | {"TERM": "xterm"}
    command = [sys.executable, "-c", PROGRAM]
    with subprocess.Popen(
        command, 0, stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, env=environment
    ) as run:
        for stage in b"propp: first stage (", b"propp: second stage (":
            while stage not in shown:
                assert select.select([ours], [], [], 60)[0], shown
                shown += os.read(ours, 4096)
            run.stdin.write(b".")
    while select.select([ours], [], [], 0.1)[0]:
        shown += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert run.returncode == 0
    assert [re.split(re.escape(ERASE), line)[-1] for line in shown.split(b"\r\n")] == [b"a result", b""]


def test_without_a_terminal_nothing_is_shown():
    run = subprocess.run([sys.executable, "-c", PROGRAM], input=b"..", capture_output=True, check=True)
    assert (run.stdout, run.stderr) == (b"a result\n", b"")


def test_stages_nest_and_other_threads_are_not_heard():
    told = []
    with watching(told.append, "working"), doing("outer"):
        thread = threading.Thread(target=doing("elsewhere")(lambda: None))
        thread.start()
        thread.join()
        with doing("inner"):
            pass
    assert told == ["working", "outer", "inner", "outer", "working", ""]
