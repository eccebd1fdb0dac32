"""Call each kernel repeatedly under AddressSanitizer, and fail if the bytes in use grow. See ``sanitize``."""

import ctypes
import gc
import sys
import tempfile
from itertools import islice, pairwise
from statistics import median

import propp
from propp.base.balls import arb
from propp.series.quadrature.moving_sum import MovingSum

APERY = "(n+1)^3*a(n+1) = (34*n^3 + 51*n^2 + 27*n + 5)*a(n) - n^3*a(n-1)"
CALLS = 100
ALLOWED = 4  # bytes a call: less than any leaked block

process = ctypes.CDLL(None)
in_use = process["__sanitizer_get_current_allocated_bytes"]
in_use.restype = ctypes.c_size_t
companion, family = propp.Recurrence(APERY, [0, 6]), propp.A("3/4")


def store() -> None:
    with tempfile.TemporaryDirectory() as folder:
        family.save(f"{folder}/a.sqlite", range(50))
        with propp.open_table(f"{folder}/a.sqlite") as table:
            _ = table[40]


WORK = {
    "rows": lambda: list(family.table(range(300))),
    "rows left unfinished": lambda: list(islice(companion.terms(range(10**4)), 100)),
    "text": lambda: list(companion.texts(range(300))),
    "far term": lambda: companion[3000],
    "decimals": lambda: list(family.decimals(range(300))),
    "moving sum": lambda: MovingSum([arb(2)], [arb(3)], [arb(5)], 100).moved([([1, 2], -3)]),
    "store": store,
    "coin": lambda: propp.Coin("3/5").play(10**4, seed=1),
    "die": lambda: propp.Die(4, lead=2).play(10**4, seed=1),
    "lattice": lambda: propp.Die(4).outcomes(12),
}


def growth(work) -> float:
    """The median over several series of calls: a cache grows or shrinks now and then, and a leak goes on."""
    marks = []
    for _ in range(6):
        for _ in range(CALLS):
            work()
        gc.collect()
        sys._clear_type_cache()
        marks.append(in_use())
    return median(b - a for a, b in pairwise(marks)) / CALLS


def main() -> int:
    found = {name: growth(work) for name, work in WORK.items()}
    for name, leaked in found.items():
        print(f"{name}: {leaked:.1f} bytes a call")
    seen = growth(lambda: process.malloc(8))
    print(f"a deliberate leak of 8 bytes: {seen:.1f} bytes a call")
    return int(max(found.values()) > ALLOWED or seen <= ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
