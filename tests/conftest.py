import shlex

import pytest
from hypothesis import HealthCheck, settings

from propp.cli import run

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def cli(capfd, monkeypatch, tmp_path):
    """Run a command line in an empty folder. Gives its output, and keeps its messages in ``cli.err``."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more, status=0):
        found = run([*shlex.split(line), *map(str, more)])
        out, call.err = capfd.readouterr()
        assert found == status, call.err
        return out

    return call
