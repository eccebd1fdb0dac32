"""Real Dask clusters on loopback, which lose workers or their scheduler, or have the wrong code."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pytest
from distributed import Client
from processes import PATIENCE, started, until

import propp

PACKAGE = Path(propp.__file__).parent
SCHEDULER = """
import asyncio, sys
sys.modules["propp"] = None  # it needs none
from distributed import Scheduler
async def main():
    local = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Scheduler(scheduler_file="scheduler.json", allowed_failures=20, **local) as scheduler:
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, sys
from distributed import Worker
async def main():
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Worker(sys.argv[1], nthreads=1, memory_limit=0, local_directory=".", **local) as worker:
        await worker.finished()
asyncio.run(main())
"""


class Cluster:
    """Processes that we start and kill ourselves, so that no test waits for a restart or a shutdown."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.workers = folder, stack, []
        self.scheduler = self.start(SCHEDULER)
        self.address = until(self.announced)
        self.client = Client(self.address, timeout=PATIENCE, set_as_default=False)

    def start(self, *arguments):
        environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
        command = [sys.executable, "-c", *arguments]
        return self.stack.enter_context(started(command, cwd=self.folder, env=environment))

    def announced(self):
        with suppress(OSError, ValueError):
            return json.loads((self.folder / "scheduler.json").read_text())["address"]

    def staff(self, count):
        while len(self.workers) < count:
            self.workers.append(self.start(WORKER, self.address))
        until(lambda: len(self.client.nthreads()) == count)


@contextmanager
def running(folder):
    with ExitStack() as stack:
        cluster = Cluster(folder, stack)
        try:
            yield cluster
        finally:
            cluster.client.close(timeout=PATIENCE)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with running(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared, monkeypatch):
    monkeypatch.setattr("propp.cli.cluster._PATIENCE", PATIENCE)
    shared.staff(1)
    return shared


def killer(cluster, total):
    """A progress function that kills one of two workers once the first results are in."""
    cluster.staff(2)
    victims = [cluster.workers.pop(0)]

    def progress(done):
        if victims and 0 < done < total:
            victims.pop().kill()

    return progress, victims


@pytest.mark.parametrize(("game", "rounds"), [(propp.Coin("3/5"), 5 * 10**9), (propp.Die(4, lead=3), 10**7)])
def test_a_simulation_survives_a_killed_worker(cluster, game, rounds):
    progress, victims = killer(cluster, rounds)
    found = game.simulate("1/N", rounds, seed=1, executor=cluster.client.get_executor(), progress=progress)
    assert not victims and found == game.simulate("1/N", rounds, seed=1, threads=1)


def test_a_store_survives_a_killed_worker(cluster, tmp_path):
    family, indices = propp.A("3/4"), range(1, 9001)
    progress, victims = killer(cluster, len(indices))
    family.save(tmp_path / "a.sqlite", indices, executor=cluster.client, progress=progress)
    with propp.open_table(tmp_path / "a.sqlite") as table:
        assert not victims and all(
            a == b for a, b in zip(table.table(indices), family.table(indices), strict=True)
        )


def test_the_scheduler_option(cluster, cli):
    address = cluster.address
    for line in (
        "simulate H/N --p 3/4 --tosses 3e9 --seed 2",
        "table B --p 3/4 --over d=0..2 --simulate 1e4 --seed 2",
    ):
        assert json.loads(cli(line, "--format=json", "--scheduler", address)) == json.loads(
            cli(line, "--format=json")
        )
    cli("table B --p 3/4 --over d=0..3000 -o b.sqlite --scheduler", address)
    assert cli("table b.sqlite --over d=2999 --exact") == cli("table B --p 3/4 --over d=2999 --exact")


def test_a_scheduler_that_is_not_there(cli, monkeypatch):
    monkeypatch.setattr("propp.cli.cluster._PATIENCE", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        cli(f"simulate N --p 1 --rounds 9 --scheduler 127.0.0.1:{ours.getsockname()[1]}", status=2)
    assert "cannot reach a scheduler" in cli.err


@pytest.mark.parametrize(
    ("change", "undo", "words"),
    [
        ("m['propp.base.parallel'] = None", "m['propp.base.parallel'] = p", "cannot load propp"),
        ("p._CODE += '0'", "p._CODE = p._CODE[:-1]", "another version of propp"),
        ("p.kept = vars(p).pop('_run_if_same_code')", "p._run_if_same_code = p.kept", "another version"),
    ],
    ids=["none", "other", "released"],
)
def test_a_worker_with_the_wrong_propp(cluster, cli, change, undo, words):
    cluster.client.run(exec, "import sys, propp.base.parallel; sys.kept = propp.base.parallel", {})
    names = "import sys; m, p = sys.modules, sys.kept; "
    cluster.client.run(exec, names + change, {})
    try:
        with pytest.raises(propp.ProppError, match=words):
            propp.Coin("3/4").simulate("N", 100, executor=cluster.client)
        cli("table B --p 3/4 --over d=0..30 -o b.sqlite --scheduler", cluster.address, status=2)
        assert words in cli.err and "Traceback" not in cli.err
    finally:
        cluster.client.run(exec, names + undo, {})


def test_a_process_pool_must_have_the_same_code_wherever_it_lies(tmp_path, monkeypatch):
    game = propp.Coin("3/4")
    expected = game.simulate("N", 100, seed=1)
    shutil.copytree(PACKAGE, tmp_path / "propp")
    monkeypatch.syspath_prepend(tmp_path)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert game.simulate("N", 100, seed=1, executor=pool) == expected
    with (tmp_path / "propp/verifier/claim.py").open("a") as file:
        file.write("CHANGED = True\n")
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(propp.ProppError, match="another version"),
    ):
        game.simulate("N", 100, seed=1, executor=pool)


def test_a_lost_scheduler_ends_the_wait(tmp_path):
    main = f"import propp.cli.cluster; propp.cli.cluster._PATIENCE = {PATIENCE}; propp.cli.main()"
    line = "simulate N --p 3/4 --rounds 100 --scheduler"
    with running(tmp_path) as cluster:
        client, game = cluster.client, propp.Coin("3/4")
        tasks = partial(client.run_on_scheduler, lambda dask_scheduler: len(dask_scheduler.tasks))
        command = [sys.executable, "-c", main, *line.split(), cluster.address]
        with started(command, stderr=subprocess.PIPE, text=True) as process:
            until(lambda: tasks() == 1)
            with ThreadPoolExecutor(1) as pool:
                killed = pool.submit(lambda: until(lambda: tasks() == 2) and cluster.scheduler.kill())
                with pytest.raises(propp.ProppError, match="scheduler was lost"):
                    game.simulate("N", 100, executor=client)
                killed.result(PATIENCE)
            said = process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == 2 and "scheduler was lost" in said and "Traceback" not in said
        with pytest.raises(propp.ProppError, match="scheduler was lost"):
            propp.A("3/4").save(tmp_path / "a.sqlite", range(1, 9), executor=client)
        client.close(timeout=PATIENCE)
        with pytest.raises(propp.ProppError, match="could not finish"):
            game.simulate("N", 100, executor=client.get_executor())
        with pytest.raises(propp.ProppError, match="scheduler was lost"):
            game.simulate("N", 100, executor=client)


def test_a_result_that_dask_mislays_is_made_again():
    from concurrent.futures import Future
    from types import SimpleNamespace

    from propp.base.parallel import results

    def submit(job):
        future = Future()
        if next(mislaid):  # Dask's executor takes the result for an exception, and fails to unpack it
            code = "try: a, b, c = [0]\nexcept ValueError as error: future.set_exception(error)"
            exec(code, {"__name__": "distributed.cfexecutor", "future": future})
        else:
            future.set_result(job())
        return future

    mislaid = iter([False, True, False])
    assert list(results(SimpleNamespace(submit=submit), abs, [-1, -2])) == [1, 2]


def test_a_dask_executor_that_has_fallen_silent_is_probed(monkeypatch):
    from concurrent.futures import Future

    from propp.base.parallel import results

    class Silent:
        __module__ = "distributed.cfexecutor"

        def submit(self, job):
            if job is int:
                raise type("Closed", (Exception,), {"__module__": "distributed.client"})("it is closed")
            return Future()

    monkeypatch.setattr("propp.base.parallel._PROBE_TICKS", 1)
    with pytest.raises(propp.ProppError, match="it is closed"):
        list(results(Silent(), abs, [-1]))
