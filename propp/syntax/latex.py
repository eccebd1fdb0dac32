"""This module sets formulas and text in a LaTeX document."""

import re
import textwrap
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import pairwise

from propp.formula.printing import LATEX
from propp.formula.tree import Expr

BEGIN = r"""\documentclass{article}
\usepackage{amsmath,array,longtable}
\setlength{\parindent}{0pt}
\begin{document}
"""
END = "\\end{document}\n"

_UNBROKEN = 24  # characters that fit the narrowest column of a table

_NAMED = {
    "\\": "textbackslash",
    "^": "textasciicircum",
    "~": "textasciitilde",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}


def _breakable(text: str) -> str:
    """Give long numbers places to break, and wrap the text into lines that TeX can read."""
    text = re.sub(r"([0-9]{20})(?=[0-9]{5})", r"\1\\allowbreak ", text)
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _group_end(text: str, start: int) -> int:
    """Return the place after the brace that closes the one at ``start``."""
    depth = 0
    for brace in re.compile("[{}]").finditer(text, start):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return brace.end()
    return len(text)


def _is_long(text: str) -> bool:
    return len(re.sub(r"\\[a-z]+|[{} ]", "", text)) > _UNBROKEN


def _loosened(text: str) -> str:
    """Set long fractions, roots and growing brackets in line, since TeX never breaks built-up ones."""
    done, place = [], 0
    while found := re.compile(r"\\(frac|sqrt)(?=\{)").search(text, place):
        middle = _group_end(text, found.end())
        end = _group_end(text, middle) if found[1] == "frac" else middle
        top, bottom, piece = (
            text[found.end() + 1 : middle - 1],
            text[middle + 1 : end - 1],
            text[found.start() : end],
        )
        if found[1] == "sqrt" and _is_long(top):
            piece = f"({_loosened(top)})^{{1/2}}"
        elif _is_long(top) or _is_long(bottom):
            top = f"({_loosened(top)})" if re.search("[-+]", top) else _loosened(top)
            piece = rf"{top} /\allowbreak " + (bottom if bottom.isdigit() else f"({_loosened(bottom)})")
        alone = re.compile(r" [-+] |$").match(text, end) or piece == text[found.start() : end]
        done += [text[place : found.start()], piece if alone else f"({piece})"]
        place = end
    text = "".join(done) + text[place:]
    if not _is_long(text):
        return text
    if "\\middle" not in text:
        text = re.sub(r"\\(left|right)(?![a-z])", lambda side: r"\big" + side[1][0], text)
    return re.sub("([,;]) ", r"\1\\allowbreak ", text)


def pieces(text: str, size: int) -> list[str]:
    """Cut a formula into parts of about ``size`` characters, outside all groups."""
    cuts, depth = [0], 0
    for mark in re.finditer(r"[{}]|\\left\b|\\right\b|\\allowbreak\s|\s(?=[-+]\s)", text):
        depth += (mark[0] in ("{", "\\left")) - (mark[0] in ("}", "\\right"))
        if not depth and mark[0][-1].isspace() and mark.end() - cuts[-1] > size:
            cuts.append(mark.end())
    return [text[a:b] for a, b in pairwise([*cuts, len(text)])]


def math(expr: Expr, parameters: Collection[str] = ()) -> str:
    """Return the formula in LaTeX. A parameter called I is not set as the imaginary unit."""
    dialect = replace(LATEX, names={**LATEX.names, "I": "I"}) if "I" in parameters else LATEX
    return _breakable(_loosened(dialect.text(expr)))


def decimal(text: str) -> str:
    return _breakable(re.sub(r"e\+?(-?)0*([0-9]+)", r" \\cdot 10^{\1\2}", text))


def escaped(text: str) -> str:
    """Escape any text for LaTeX. Characters outside ASCII are given by their numbers."""

    def character(c: str) -> str:
        if c in _NAMED:
            return rf"\{_NAMED[c]}{{}}"
        return f"\\{c}" if c in "#$%&_{}" else f"{{{c}}}" if c in "[*" else c

    return _breakable(
        "".join(map(character, " ".join(text.split()).encode("ascii", "backslashreplace").decode()))
    )


def displayed(lines: Iterable[str]) -> str:
    """Set each formula off from the text, but as running mathematics, so that a long one can break."""
    return "\n".join(f"\\begin{{quote}}\\raggedright$\\displaystyle {line}$\\end{{quote}}" for line in lines)


def document(blocks: Iterable[str]) -> str:
    return BEGIN + "".join(f"\n{block}\n" for block in blocks) + "\n" + END
