"""Decode a file, and take out what editors and spreadsheets wrap around its content."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from propp.base.files import decode

COMMENT = "#"
"""This mark is left of a line that holds no content, so that the lines below it keep their numbers."""

SPREADSHEET_ERROR = r"#(?:N/A|NAME\?|DIV/0!|[A-Z]+!)"

_BLOCK = 1 << 17  # characters
_INVISIBLE = re.compile("[\u200b-\u200f\u2060]|\x1b\\[[0-9;]*m")
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")


class Text(NamedTuple):
    body: str
    encoding: str


def text_of(data: bytes) -> Text:
    body, encoding = decode(data)
    if not body.isascii() or "\x1b" in body:
        body = _FULL_WIDTH.sub(lambda match: chr(ord(match[0]) - 0xFEE0), _INVISIBLE.sub("", body))
    if hint := re.match(r'"?sep=.*', body):
        body = COMMENT + body[hint.end() :]
    if "```" in body:
        body = re.sub(r"(?m)^[ \t]*```[\w-]*[ \t]*$", COMMENT, body).replace("```", "")
    return Text(body, encoding)


def blocks(body: str) -> Iterator[tuple[int, str]]:
    """Yield runs of whole lines, without the last line end, each with the number of its first line."""
    start, number = 0, 1
    while start < len(body):
        end = body.find("\n", min(start + _BLOCK, len(body) - 1))
        block = body[start : end if end >= 0 else None]
        yield number, block
        start, number = start + len(block) + 1, number + block.count("\n") + 1
