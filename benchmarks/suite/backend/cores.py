"""Long exact tables on every core."""

import os
import tempfile

from ..commands import python, table_of_a


class Cores:
    number, repeat, warmup_time = 1, (1, 3, 5.0), 0

    def time_exact_text(self) -> None:
        python(table_of_a("1..20000", "--exact", "-o", os.devnull))


class FolderOfStores:
    number, repeat, warmup_time = 1, (1, 3, 5.0), 0

    def setup(self) -> None:
        import propp

        if not hasattr(propp.Table, "lacking"):
            raise NotImplementedError("this commit writes no folder")

    def time_40000_rows(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            python(table_of_a("1..40000", "-o", f"{folder}/"))
