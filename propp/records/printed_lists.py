"""This module reads records as programs print them: vectors of R, lists of Python and NumPy, and H-T-H."""

import re
from collections.abc import Iterator
from functools import lru_cache

from propp.errors import InputError
from propp.records.items import Items
from propp.records.labels import Labels, pieces, words_in
from propp.records.text import COMMENT, blocks

_START = 10**5  # characters from which the form is told
_COUNTER = re.compile(r"^[ \t]*\[[0-9]+\][ \t]+(?=[^\s\[,;#])", re.MULTILINE)
_MATRIX = re.compile(r"^[ \t]*\[(?:,[0-9]+|[0-9]+,)\][ \t]", re.MULTILINE)
_ASIDE = re.compile(r"\s*(?:[>+](?: |$)|(?:[0-9]+ )?Levels:|\[\[[0-9]+\]\]\s*$|\$\S+\s*$)")
_LIST = re.compile(
    r"(?>\s*+(?:#|>>> ).*+)*+\s*+(?:Out ?\[[0-9]+\]:\s*|[\w.]++ *(?:=|<-) *)?"
    r"(?:(?:(?:np\.|numpy\.)?array\(|tensor\()?\[(?P<square>[^\[\]#]*+)\]"
    r"(?:,\s*(?:shape=\([0-9]+,\)|dtype=[^\s,)]+))*\)?|c?\((?P<round>[^()#]*+)\));?\s*"
)
_SCALAR = re.compile(r"np\.\w+\(|np\.(?=True_|False_)|(?<=True)_|(?<=False)_|(?<=[0-9])[.L](?![\w.])")
_FOOTER = re.compile(r"(?:Name: .*, )?dtype: \w+\s*")
_JOINER = re.compile(r"->|[-/\u2013\u2014\u2192]")
_JOINED = re.compile(rf"(?<![\w/-])\w++(?>(?:{_JOINER.pattern})\w++)++(?:-(?=[ \t]*$))?", re.MULTILINE)


def _lines(body: str, above: int = 0) -> Iterator[tuple[int, str]]:
    return (pair for first, block in blocks(body) for pair in enumerate(block.split("\n"), first + above))


def _items(number: int, line: str) -> Iterator[Items]:
    return (Items(words_in(piece), number, True) for piece in pieces(line))


def _vector(body: str, labels: Labels) -> Iterator[Items]:
    """Yield the items of a vector of R. Above the first counter, a line with few labels is a title."""
    started = False
    for number, line in _lines(body):
        if counter := _COUNTER.match(line):
            started, line = True, line[counter.end() :]
        elif _ASIDE.match(line):
            continue
        line = line.partition("#")[0].replace("<NA>", "NA")
        if started or _mostly_labels(words_in(line), labels):
            yield from _items(number, line)


def printed_items(body: str, labels: Labels) -> tuple[Iterator[Items], str] | None:
    """Return the items and the name of the form, if the text is one vector or list."""
    if _MATRIX.search(body, 0, _START):
        raise InputError("the record is a matrix from R, whose order is unclear: print c(m) or c(t(m))")
    if _COUNTER.search(body, 0, _START):
        return _vector(body, labels), "a vector from R"
    if not (match := _LIST.fullmatch(body)):
        return None
    group = "round" if match["square"] is None else "square"
    inside, above = match[group], body.count("\n", 0, match.start(group))
    if "." in inside or "L" in inside:
        inside = _SCALAR.sub("", inside)
    if "(" in inside:  # pairs, perhaps of an index and an outcome
        return None
    return (items for number, line in _lines(inside, above) for items in _items(number, line)), "a list"


def _mostly_labels(words: list[str], labels: Labels) -> bool:
    known = {word for word in set(words) if (cell := labels.read(word)) and cell.codes and not cell.run}
    named = any(word.casefold() == labels.heads for word in words)
    return named or 2 * sum(map(known.__contains__, words)) > len(words)


def unjoined(body: str, labels: Labels) -> str:
    """Put spaces for the dashes of H-T-H, and drop the last line of a series from pandas.

    Two labels may be a header and three numbers a date, so these count only beside a longer chain.
    """
    last = body.rfind("\n", 0, len(body.rstrip())) + 1
    if last and _FOOTER.fullmatch(body, last):
        body = body[:last] + COMMENT

    whole = body.strip()

    @lru_cache(1024)
    def apart(chain: str) -> str:
        spaced = _JOINER.sub(" ", chain)
        return spaced if _mostly_labels(spaced[:1000].split(), labels) else chain

    def is_long(chain: str) -> bool:
        enough = len(_JOINER.findall(chain)) > 1 + chain[0].isdigit() or chain == whole
        return enough and apart(chain) != chain

    if not (first := next((m for m in _JOINED.finditer(body, 0, _START) if is_long(m[0])), None)):
        return body
    above = body[: first.start()].split("\n")
    above = [apart(line) if _JOINED.fullmatch(line.strip()) else line for line in above]
    return "\n".join(above) + _JOINED.sub(lambda match: apart(match[0]), body[first.start() :])
