import tempfile
from pathlib import Path

import propp
from propp.cli import run

from .common import APERY, drain


class Tables:
    params = (("A", "B"), ("3/4", "3/5"))
    param_names = ("family", "p")

    def setup(self, family: str, p: str) -> None:
        self.family = getattr(propp, family)(p)
        _ = self.family[10]

    def time_20000_rows(self, family: str, p: str) -> None:
        drain(self.family.table(range(1, 20_001)))

    def time_far_row(self, family: str, p: str) -> None:
        _ = self.family[10**5]


class Streaming:
    def peakmem_50000_rows(self) -> None:
        drain(propp.A("3/4").table(range(1, 50_001)))


class Apery:
    params = ("1,5", "0,6")
    param_names = ("initial",)

    def setup(self, initial: str) -> None:
        self.recurrence = propp.Recurrence(APERY, initial.split(","))

    def time_10000_terms(self, initial: str) -> None:
        drain(self.recurrence.terms(range(10_001)))

    def time_far_term(self, initial: str) -> None:
        _ = self.recurrence[2 * 10**5]

    peakmem_far_term = time_far_term


class Files:
    params = ("jsonl", "sqlite")
    param_names = ("format",)

    def time_10000_exact_rows(self, ending: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"a.{ending}")
            if run(["table", "A", "--p=3/4", "--over=r=1..10000", "--exact", f"--output={path}"]):
                raise RuntimeError("the table was not written")

    peakmem_10000_exact_rows = time_10000_exact_rows
