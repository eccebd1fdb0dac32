"""Rows that are formatted a page at a time, against the standard library's readers."""

import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from propp.errors import LimitError
from propp.output.columns import Column
from propp.output.rows import _pages, write_rows

COLUMNS = [Column("index", "index"), Column("decimal", "digits")]
READERS = {
    "json": json.loads,
    "jsonl": lambda text: map(json.loads, text.splitlines()),
    "csv": lambda text: csv.DictReader(io.StringIO(text)),
}


def read(form, file):
    return [(int(row["index"]), row["decimal"]) for row in READERS[form](file.getvalue().decode())]


@pytest.mark.parametrize("form", READERS)
@pytest.mark.parametrize("count", [0, 1, 2, 3, 1023, 1024, 100_000])
def test_every_row_comes_once(form, count):
    rows, file = [(i, "0." + "7" * (10**5 if i == 300 else 9)) for i in range(count)], io.BytesIO()
    write_rows(file, form, COLUMNS, rows)
    assert read(form, file) == rows


@pytest.mark.parametrize("failing", [1, 2, 3])
def test_a_write_that_fails_on_its_thread_is_reported(failing):
    class Full(io.BytesIO):
        writes = 0

        def write(self, data):
            self.writes += 1
            if self.writes == failing:
                raise OSError("no room")
            return super().write(data)

    with pytest.raises(OSError, match="no room"):
        write_rows(file := Full(), "csv", COLUMNS, ((i, "7" * 1000) for i in range(2500)))
    assert file.writes == failing


@pytest.mark.parametrize("count", [1, 2, 100, 700, 300_000])
def test_the_rows_before_a_fault_come_out(count):
    def rows():
        yield from ((i, "0.5") for i in range(count))
        raise LimitError("no more")

    with pytest.raises(LimitError, match="no more"):
        write_rows(file := io.BytesIO(), "csv", COLUMNS, rows())
    assert read("csv", file) == [(i, "0.5") for i in range(count)]


@given(
    st.lists(st.tuples(*[st.integers() | st.sampled_from([2**63 - 1, 2**63]) | st.text()] * 2)),
    st.integers(-30, 30),
)
def test_a_page_is_what_percent_formatting_gives(rows, width):
    template = f"<%{width or ''}s \N{GREEK SMALL LETTER PI} %s\n"
    assert "".join(_pages(template, iter(rows))) == "".join(template % row for row in rows)
