"""The baselines of ``loops.c``, compiled on first use."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path

from gmpy2 import mpq


@cache
def _loops() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("loops.c"), f"{folder}/loops.so"
        subprocess.run(["cc", "-O3", "-shared", "-fPIC", source, "-o", library], check=True)
        return ctypes.CDLL(library)


def c_coin(p: mpq) -> Callable[[int], float]:
    loop = _loops().coin
    loop.argtypes, loop.restype = [ctypes.c_uint64] * 2, ctypes.c_double
    return lambda rounds: loop(rounds, int(p * 2**64))


def c_die(chances: Sequence[mpq]) -> Callable[[int], float]:
    loop, edges = _loops().die, [int(edge * 2**64) for edge in accumulate(chances[:-1])]
    loop.argtypes, loop.restype = [ctypes.c_uint64, ctypes.c_int, ctypes.c_void_p], ctypes.c_double
    return lambda rounds: loop(rounds, len(chances), (ctypes.c_uint64 * len(edges))(*edges))


def c_rule(until: str) -> Callable[[int], float]:
    loop = getattr(_loops(), {"HH": "two_heads", "abs(H-T) = 5": "five_ahead"}[until])
    loop.argtypes, loop.restype = [ctypes.c_uint64], ctypes.c_double
    return lambda rounds: loop(rounds)
