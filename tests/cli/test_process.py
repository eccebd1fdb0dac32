"""What only a real process shows: signals, pipes and terminals."""

import os
import pty
import select
import signal
import subprocess
import sys

import pytest
from processes import PATIENCE, started

PROPP = [sys.executable, "-m", "propp"]
LONG = [*PROPP, "table", "A", "--p=3/4", "--over=r=1..1000000000"]


def test_a_closed_pipe_is_quiet():
    with started(LONG, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert select.select([process.stdout], [], [], PATIENCE)[0]
        assert process.stdout.readline().split() == [b"r", b"decimal"]
        process.stdout.close()
        assert process.communicate(timeout=PATIENCE)[1] == b""
    assert process.returncode == 0


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_leaves_no_file(tmp_path):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"}
    with started(
        [*LONG, "-o", tmp_path / "a.csv"],
        stderr=theirs,
        env=environment,
    ) as process:
        shown = b""
        while b"%" not in shown and select.select([ours], [], [], PATIENCE)[0]:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        process.wait(PATIENCE)
    os.close(ours)
    os.close(theirs)
    assert b"rows" in shown and process.returncode == -signal.SIGINT
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "work",
    [
        "ready(); time.sleep(600)",
        "ready(); sum(range(10**15))",  # one long call, which only the watchdog can end
        "try: ready(); time.sleep(600)\n    finally: raise BrokenPipeError",  # Ctrl-C ended the reader too
    ],
)
def test_ctrl_c_ends_the_process_by_its_signal(work):
    code = f"""import os, time, propp.cli as c
def ready(): os.write(1, b"!")
@c.propp.command()
def work():
    {work}
c.main()"""
    with started(
        [sys.executable, "-c", code, "work"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        assert process.stdout.read(1) == b"!"
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == -signal.SIGINT and b"Traceback" not in said


@pytest.mark.parametrize(
    ("line", "status", "out", "err"),
    [
        ("value H/N >&-", 2, "", "cannot write the output"),
        ("--help >&-", 2, "", "cannot write the output"),
        ("table A --over r=1..3 -o a.csv <&- >&- 2>&- && cat a.csv", 0, "1,0.78539816", ""),
        ("table A --over r=1..3 --seed 1 2>&-", 0, "0.78539816", ""),
        ("value H/N --nothing 2>&-", 2, "", ""),
        ("value H/N --nothing 2</dev/null", 2, "", ""),
        ("guess <&-", 2, "", "cannot read"),
        ("replay - <&-", 2, "", "cannot read"),
    ],
)
def test_a_closed_standard_stream(tmp_path, line, status, out, err):
    command = ["sh", "-c", f'"$0" -m propp {line}', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == status and out in done.stdout and err in done.stderr
    assert "propp:" not in done.stdout and len(done.stderr.splitlines()) == bool(err)


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("unroll a(n)=n*a(n-1) --initial 1 --to 8", "hashlib propp.values.value propp.output.exports"),
        ("sum binomial(n,k)^2 --k 0..n --to 8", ""),
        ("table A --p 3/4 --over r=1..9 --exact", ""),
        ("value H/N", ""),
    ],
)
def test_a_verb_loads_no_heavy_module_that_it_does_not_use(command, unused):
    code = "import sys, propp.cli as c; assert not c.run(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", code, *command.split()], capture_output=True, text=True, check=True
    )
    heavy = {"numpy", "sqlite3", "rich", "matplotlib", "sympy", "mpmath", "distributed", *unused.split()}
    heavy.add("charset_normalizer")
    assert not heavy & set(done.stderr.split())
