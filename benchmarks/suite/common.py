from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

APERY = "(n+1)^3*a(n+1) = (34*n^3 + 51*n^2 + 27*n + 5)*a(n) - n^3*a(n-1)"


def drain(rows: Iterable[object]) -> None:
    deque(rows, maxlen=0)


def needs(module: str) -> None:
    """Skip at a commit without this module. Those that came before the planner have moved since."""
    moved = find_spec("propp.plan") and not module.startswith(("propp.unroll", "propp.rules"))
    if not (moved or (find_spec(module.rpartition(".")[0]) and find_spec(module))):
        from asv_runner.benchmarks.mark import SkipNotImplemented

        raise SkipNotImplemented(f"{module} is not there yet")


@contextmanager
def since(module: str) -> Iterator[None]:
    """At a commit without this module, a failure counts as a skip. After a failure, asv compares nothing."""
    try:
        yield
    except Exception:
        needs(module)
        raise
