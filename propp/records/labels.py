"""This module knows the labels that people give to faces, and reads the outcomes in one cell of a record."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from propp.base.cached import cached_property
from propp.base.numbers import quoted
from propp.errors import InputError

EDGE = 255
"""This is the code of an edge landing or a cocked die. Faces are numbered from 0."""

_EDGES = "e", "edge", "side", "rim", "cocked"
_BLANKS = frozenset({"", "-", "--", "?", "na", "n/a", "nan", "null", "none", "#n/a"})
_MARKS = ",;|[](){}\"'\u2018\u2019\u201c\u201d"
_SPACES = str.maketrans(dict.fromkeys(_MARKS, " "))
_SEPARATOR = re.compile(rf"[\s{re.escape(_MARKS)}]")
_PIECE = 1 << 17  # characters
_NUMBER = re.compile(r"([0-9]{1,18})(?:\.0+)?|[0-9](?:\.[0-9]{1,15})?[eE]\+0[0-9]")
_SHORTEST_RUN = 3  # digits: fewer are more likely to be a number
_EXACT_DIGITS = 15  # a spreadsheet rounds a longer number
SHEET_HINT = " (if each line is a round, give --restart or restart=True)"

Alphabet = Mapping[str, int]

_COIN: dict[str, Alphabet] = {
    "H/T": {"h": 0, "head": 0, "heads": 0, "t": 1, "tail": 1, "tails": 1},
    "1/0": {"1": 0, "0": 1},
    "true/false": {"true": 0, "false": 1},
}


def words_in(text: str) -> list[str]:
    return text.translate(_SPACES).split()


def pieces(text: str) -> Iterator[str]:
    """Cut a long text into parts, between words."""
    start = 0
    while len(text) > start + _PIECE and (gap := _SEPARATOR.search(text, start + _PIECE)):
        yield text[start : gap.start()]
        start = gap.end()
    yield text[start:]


def tokens(cell: str) -> list[str]:
    """Return the words of a cell, without case, quotes or brackets."""
    words = words_in(unicodedata.normalize("NFKC", cell).casefold())
    return [word for word in words if word not in _BLANKS]


class Cell(NamedTuple):
    """A cell holds the ``codes`` of its outcomes.

    ``alphabet`` is empty for edge landings alone. ``run`` marks digits that were run together.
    """

    codes: bytes
    alphabet: str = ""
    run: bool = False


@dataclass(frozen=True)
class Labels:
    """A record may use any of these named alphabets. ``heads`` is a label whose partner is still unknown.

    ``rounds`` is whether each line is a round, if the user has said. In a round, digits may be run together
    however few they are.
    """

    alphabets: Mapping[str, Alphabet]
    heads: str | None = None
    hint: str = "and --faces names other labels"
    rounds: bool | None = None

    @staticmethod
    def of(faces: object, count: int) -> "Labels":
        names = faces.split(",") if isinstance(faces, str) else faces
        if not isinstance(names, Sequence) or len(names[: count + 1]) != count:
            raise InputError(f"the game has {count} faces, so it needs {count} labels, such as --faces a,b,c")
        labels = [_label(name) for name in names]
        if len(set(labels)) != count:
            raise InputError("two faces have the same label")
        numbered = labels == [str(i + 1) for i in range(count)]
        return Labels({f"1..{count}" if numbered else "/".join(labels): {x: i for i, x in enumerate(labels)}})

    @staticmethod
    def of_coin(heads: object) -> "Labels":
        hint = "--heads names another label for heads, and --die reads rolls"
        return Labels(_COIN, None if heads is None else _label(heads), hint)

    def settled(self, rows: Iterable[Sequence[str]]) -> "Labels":
        """Return the labels with tails filled in: the commonest other label after heads, in its columns."""
        if (heads := self.heads) is None:
            return self
        for name, alphabet in self.alphabets.items():
            if heads in alphabet and heads != "1":
                flipped = {label: face ^ alphabet[heads] for label, face in alphabet.items()}
                return Labels(
                    {"/".join(name.split("/")[:: -1 if alphabet[heads] else 1]): flipped}, rounds=self.rounds
                )
        columns: dict[int, list[str]] = {}
        for row in rows:
            cells = [[x for word in tokens(cell) for x in _apart(word, heads)] for cell in row]
            for place, words in enumerate(cells) if columns or any(heads in words for words in cells) else ():
                columns.setdefault(place, []).extend(words)
        if not columns:
            raise InputError(f"the label {quoted(heads)} for heads does not occur in the record")
        most = max(words.count(heads) for words in columns.values())
        pools = [words for words in columns.values() if 2 * words.count(heads) >= most], columns.values()
        others = (w for pool in pools for w, _ in Counter(chain(*pool)).most_common())
        tails = next((w for w in others if w not in (heads, *_EDGES)), None)
        if tails is None and heads != "1":
            raise InputError("the label for tails cannot be told: give both labels with --faces")
        return replace(Labels.of([heads, tails or "0"], 2), rounds=self.rounds)

    @cached_property
    def _readers(self) -> list["_Reader"]:
        return [_Reader(name, alphabet, bool(self.rounds)) for name, alphabet in self.alphabets.items()]

    def read(self, cell: str) -> Cell | None:
        """Return the outcomes in a cell, or None if it holds anything else."""
        for reader in self._readers:
            parts = []
            for piece in pieces(cell):
                if (part := reader.read(tokens(piece))) is None:
                    break
                parts.append(part)
            else:
                codes, alphabets, runs = zip(*parts, strict=True)
                return Cell(b"".join(codes), max(alphabets), any(runs))
        return None

    def resembles(self, text: str, alphabet: str) -> bool:
        """Return whether some text is mostly outcomes, and so more likely damaged than a title."""
        known, words = self.alphabets[alphabet], tokens(text)
        if all(word.isdigit() for word in words):
            return True
        if any(len(word) > 1 and word in known for word in words):
            return 3 * sum(word in known for word in words) > 2 * len(words)
        letters = "".join(words)
        return 3 * sum(letter in known for letter in letters) > 2 * len(letters)


def is_run(cells: Sequence[Cell]) -> bool:
    """Return whether a column of cells is one of digits that were run together."""
    long = sum(cell.run and len(cell.codes) >= _SHORTEST_RUN for cell in cells)
    return 2 * long >= len(cells)


def _apart(word: str, heads: str) -> list[str]:
    """Return the characters of a word that may be a run of heads and one other label."""
    return list(word) if heads in set(word) and len(set(word)) <= 2 < len(word) else [word]


def _label(name: object) -> str:
    words = tokens(str(name)) if isinstance(name, str | int) and len(quoted(name)) < 50 else []
    if len(words) != 1:
        raise InputError(f"a label is one word or number, not {quoted(name)}")
    return words[0]


class _Reader:
    """This reads words in one alphabet. Codes are characters here, since those are the cheapest to join."""

    def __init__(self, name: str, alphabet: Alphabet, rounds: bool) -> None:
        self.name, self.rounds = name, rounds
        self.known = {label: chr(face) for label, face in {**dict.fromkeys(_EDGES, EDGE), **alphabet}.items()}
        self.letters = {ord(label): code for label, code in self.known.items() if len(label) == 1}
        self.runs = {face for label, face in alphabet.items() if len(label) == 1} == set(alphabet.values())
        self.in_runs = "".join(map(chr, self.letters)) if self.runs else ""

    def _codes(self, word: str) -> str:
        """Return the codes of one label, or of a run of them if each face has a one-character label."""
        if word in self.known:
            return self.known[word]
        if self.rounds and "0" not in self.known and len(word) <= _EXACT_DIGITS + 2:
            word = word.removesuffix(".0") or word  # a round that was saved as a number has lost no zeros
        if not word.strip(self.in_runs):
            return word.translate(self.letters)
        if self.runs and word.isdigit():
            return ""
        return self.known.get(str(number), "") if (number := whole_number(word)) is not None else ""

    def read(self, words: Sequence[str]) -> Cell | None:
        parts, run = {}, False
        for word in set(words):
            parts[word] = part = self._codes(word)
            if not part:
                return None
            run = run or (len(part) > 1 and word.isdigit() and not self.rounds)
        codes = "".join(map(parts.__getitem__, words)).encode("latin-1")
        return Cell(codes, self.name if codes.count(EDGE) < len(codes) else "", run)


def whole_number(word: str) -> int | None:
    """Return the value of 12, 012, 12.0 or 1.2E+01."""
    if not (match := _NUMBER.fullmatch(word)):
        return None
    if match[1]:
        return int(match[1])
    return int(value) if (value := float(word)).is_integer() else None
