"""This module reads an OEIS b-file: a line ``index term`` for each term, with comments after ``#``."""

import re

from gmpy2 import mpq, mpz

from propp.base.files import read_bytes
from propp.base.numbers import Rational, quoted, whole
from propp.errors import InputError
from propp.records.text import SPREADSHEET_ERROR, blocks, text_of

MAX_BYTES = 10**9

_PLAIN = re.compile(r"(?> *+-?[0-9]{1,18}+(?:[,;] *+|[ \t]++)-?[0-9]++[ \t]*+(?:\n++|\Z))++")
_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR}\"?[,;\s]+\"?-?[0-9])\"?#.*")
_GROUPED = re.compile(  # thousands, where the mark cannot be a decimal comma or part two cells
    r'(?<=,")-?[0-9]{1,3}(?:,[0-9]{3})+(?=")|(?<=[,;\t])"?-?[0-9]{1,3}(?:[\xa0\u202f\u2009][0-9]{3})+\b'
)
_LINE = re.compile(
    r'("?)([-+]?[0-9]{1,19})(?:\.00?)?\1(?:\s*[,;]\s*|\s+)'
    r'("?)\+?(-?[0-9]+(?:/0*[1-9][0-9]*)?)(?:\.00?)?\3'
)
_TITLE = re.compile(r'"?[^\W\d]')
_ENDS_IN_TERM = re.compile(r'[\s,;=:]"?[-+]?[0-9][0-9/]*(?:\.0+)?"?$')


class _Terms:
    """This gathers the terms that have been read so far, whose indices are consecutive."""

    def __init__(self, path: object) -> None:
        self.path, self.start = path, 0
        self.values: list[Rational | int] = []
        self.title: InputError | None = None

    def add_plain(self, block: str) -> bool:
        """Take a whole block at once, if it is written plainly."""
        if not self.values or not _PLAIN.fullmatch(block):
            return False
        words = block.replace(",", " ").replace(";", " ").split()
        following = self.start + len(self.values)
        if list(map(int, words[::2])) != list(range(following, following + len(words) // 2)):
            return False
        short = max(map(len, words)) < 50  # then an int is the smaller and the quicker
        self.values += map(int, words[1::2]) if short else map(mpz, words[1::2])
        return True

    def add_line(self, number: int, line: str) -> None:
        line = _COMMENT.sub("", line) if "#" in line else line
        if not (line := line.replace("\N{MINUS SIGN}", "-").strip().rstrip(",; \t")):
            return
        match = _LINE.fullmatch(line) or _LINE.fullmatch(_GROUPED.sub(_ungrouped, line))
        if not match:
            error = InputError(f"line {number} of {self.path} is not an index and a term: {quoted(line)}")
            if self.values or not _TITLE.match(line) or _ENDS_IN_TERM.search(line):
                raise error
            self.title = self.title or error
            return
        index = whole(match[2], "an index")
        self.start = self.start if self.values else index
        if index != (following := self.start + len(self.values)):
            raise InputError(
                f"line {number} of {self.path} has index {index}, where {following} should follow"
            )
        self.values.append(mpq(match[4]))


def _ungrouped(match: re.Match[str]) -> str:
    return re.sub(r"[,\s]", "", match[0])


def terms_in(body: str, name: object) -> tuple[int, list[Rational | int]]:
    """Return the first index and the terms of a b-file's text.

    Lines of words above the terms are a title or header, unless they end in what may be a term.
    """
    terms = _Terms(name)
    for first, block in blocks(body):
        if not terms.add_plain(block):
            for number, line in enumerate(block.split("\n"), first):
                terms.add_line(number, line)
    if not terms.values:
        raise terms.title or InputError(f"{name} holds no terms")
    return terms.start, terms.values


def read_terms(path: object) -> tuple[int, list[Rational | int]]:
    return terms_in(text_of(read_bytes(path, MAX_BYTES)).body, path)


def read_bfile(path: object) -> dict[int, mpq]:
    start, values = read_terms(path)
    return dict(enumerate(map(mpq, values), start))
