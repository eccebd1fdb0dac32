"""Exact tables against the physical limit.

A pass is the CPU time of one GMP multiplication by a word over all of a table's numerators and denominators.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from gmpy2 import mpz, xmpz

import propp

from .common import drain, needs, since

_A = "rising(H,r)/rising(N,r)"
_WORD = mpz(2**61 - 1)
_SAMPLES = 40  # rows on which a pass is timed
_REPEATS = 50


class Case(NamedTuple):
    statistic: str
    over: str
    p: str
    rows: int
    target: int
    odds: int = 1
    variance: bool = False
    form: str = "values"
    lead: int = 1

    def family(self) -> propp.Family:
        """With everything derived."""
        coin = propp.Coin(self.p, lead="d+1" if self.over == "d" else self.lead, odds=self.odds)
        family = coin.family(self.statistic, over=self.over, variance=self.variance)
        drain(family.table(range(1, 300)))
        return family


CASES = {
    "A": Case(_A, "r", "3/4", 20_000, 18),
    "A at odds 2": Case(_A, "r", "4/5", 10_000, 25, odds=2),
    "(H/N)^2 over d": Case("(H/N)^2", "d", "3/4", 10_000, 35),
}
_VARIANCES = {
    "variance of B": Case("H/N", "d", "3/4", 8000, 100, variance=True),
    "variance of A": Case(_A, "r", "3/4", 4000, 100, variance=True),
    "variance of (H/N)^2": Case("(H/N)^2", "d", "3/4", 4000, 100, variance=True),
}
for _name, _case in _VARIANCES.items():
    CASES[_name] = _case
    CASES[f"{_name} as text"] = _case._replace(form="text")
    CASES[f"{_name} in a store"] = _case._replace(form="store")
CASES["variance of a fair (H/N)^2 as text"] = Case("(H/N)^2", "d", "1/2", 4000, 100, 1, True, "text")
CASES["variance of A at odds 2 as text"] = Case(_A, "r", "4/5", 2000, 100, 2, True, "text")
CASES["variance of H/N + T/H"] = Case("H/N+T/H", "d", "3/4", 4000, 100, 1, True)
CASES["variance of A at lead 5"] = Case(_A, "r", "3/4", 4000, 100, 1, True, lead=5)
CASES["variance of A at lead 5 as text"] = CASES["variance of A at lead 5"]._replace(form="text")
_HIGH_ORDERS = {
    "variance of (H/N)^3": Case("(H/N)^3", "d", "3/4", 4000, 100, 1, True),
    "variance of A at odds 3": Case(_A, "r", "5/6", 1000, 100, 3, True),
}
CASES |= _HIGH_ORDERS


@contextmanager
def _one_core() -> Iterator[None]:
    """For this thread and those that it starts. Two busy threads of one physical core inflate CPU time."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(before)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


@_one_core()
def table_seconds(family: propp.Family, rows: int, form: str) -> float:
    indices = range(1, rows + 1)
    with tempfile.TemporaryDirectory() as folder:
        if form == "store":
            family.save(Path(folder, "first.sqlite"), indices[:1])  # the first store waits for the proof
        start = time.process_time()
        if form == "store":
            family.save(Path(folder, "table.sqlite"), indices)
        elif form == "text":
            spelled_rows = import_module(propp.Family.__module__).spelled_rows  # wherever a commit has it

            drain(spelled_rows(family, indices))
        else:
            drain(family.table(indices))
        return time.process_time() - start


def _multiplication_seconds(number: mpz) -> float:
    """In place, so that nothing is allocated, and less what the call costs on a short number."""
    spent = []
    for operand in xmpz(number), xmpz(0):
        start = time.process_time()
        for _ in range(_REPEATS):
            operand *= _WORD
        spent.append(time.process_time() - start)
    bits = number.bit_length()
    return (spent[0] - spent[1]) / _REPEATS * bits / (bits + _REPEATS * _WORD.bit_length() / 2)


@_one_core()
def pass_seconds(family: propp.Family, rows: int) -> float:
    """The bits of all the output, times what a bit costs on rows that are spread over the table."""
    bits, sampled, spent = 0, 0, 0.0
    for index, value in enumerate(family.table(range(1, rows + 1)), 1):
        for number in (part for c in value.exact.values() for part in (c.numerator, c.denominator)):
            bits += number.bit_length()
            if index % (rows // _SAMPLES) == 0:
                sampled += number.bit_length()
                spent += min(_multiplication_seconds(number) for _ in range(3))
    return spent * bits / sampled


class Passes:
    params = (tuple(CASES),)
    param_names = ("table",)
    unit = "passes"
    timeout = 120

    @since("propp.sequence.system")
    def track_passes(self, table: str) -> float:
        if table in _HIGH_ORDERS:  # without a recurrence they would take hours
            needs("propp.sequence.factors")
        case = CASES[table]
        family = case.family()
        return table_seconds(family, case.rows, case.form) / pass_seconds(family, case.rows)
