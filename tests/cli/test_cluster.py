"""A real Dask cluster on loopback, which loses a worker in the middle of each run."""

import json
import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

import propp


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    folder = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=folder, silence_logs=50, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def killer(client, total):
    """A progress function that kills a worker once the first results are in."""
    client.wait_for_workers(2)
    victims = [next(iter(client.run(os.getpid).values()))]

    def progress(done):
        if victims and 0 < done < total:
            os.kill(victims.pop(), signal.SIGKILL)

    return progress, victims


@pytest.mark.parametrize(("game", "rounds"), [(propp.Coin("3/5"), 5 * 10**9), (propp.Die(4, lead=3), 10**7)])
def test_a_simulation_survives_a_killed_worker(client, game, rounds):
    progress, victims = killer(client, rounds)
    found = game.simulate("1/N", rounds, seed=1, executor=client.get_executor(), progress=progress)
    assert not victims and found == game.simulate("1/N", rounds, seed=1, threads=1)


def test_a_store_survives_a_killed_worker(client, tmp_path):
    family, indices = propp.A("3/4"), range(1, 9001)
    progress, victims = killer(client, len(indices))
    family.save(tmp_path / "a.sqlite", indices, executor=client, progress=progress)
    with propp.open_table(tmp_path / "a.sqlite") as table:
        assert not victims and all(
            a == b for a, b in zip(table.table(indices), family.table(indices), strict=True)
        )


def test_the_scheduler_option(client, cli):
    address = client.scheduler.address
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
