"""These patterns match the English in an OEIS line: connecting words, titles, credits and conditions."""

import re
from typing import NamedTuple

_WORDS = """
    and with where for if when whenever then all every each any integers? valid holds given using also
    conjectur(?:es?|ed|al|ally)(?:\\s[0-9]{1,2}(?=:))? empirical(?:ly)? apparently appears seems theorem
    proved [dp]-?finite p-recursive holonomic recurrences? recursions? recursive(?:ly)? relation equation
    formula linear (?:in|non-?)?homogeneous (?:of\\s)?order\\s[0-9]+(?=\\s?[:)]|$)
    (?:[0-9]+(?:st|nd|rd|th)?|[a-z]+)-(?:order|term) (?:second|third|fourth)\\sorder
    (?:constant|polynomial)\\scoefficients the this an?(?=\\s[a-z]{4,}[\\s:-]) it is we have that sequence
    satisf(?:y|ies) obeys following another alternative(?:ly)? equivalently simpler? shorter defined by let
    hence thus therefore note observation guess(?:ed)? in\\sgeneral i\\.e\\. respectively
    from to be inputs? seeds? (?-i:[A-Z][a-z]+)'s zeilberger algorithm proof probably rec\\. satisfying
    experimentally checked define starts?(?=\\swith\\s[a-z]\\() [0-9]+(?:st|nd|rd|th)\\sorder
"""
WORD = re.compile(rf"(?:{'|'.join(_WORDS.split())})(?![a-z0-9_])", re.IGNORECASE)
STARTING = re.compile(
    r"(?:(?:start(?:ing|s)|begin(?:ning|s))(?:\s(?:with|from))?|(?:initial|first|starting)"
    r"\s(?:terms?|values?|conditions?)(?:\s(?:are|is))?)\b(?!\s(?:terms|values))\s?[:=]?\s*",
    re.IGNORECASE,
)

_MONTH = r"(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}\.?"
_DATE = rf"(?:{_MONTH}\s(?:[0-9]{{1,2}},?\s)?|[0-9]{{1,2}}\s{_MONTH}\s)?(?:1[6-9]|20)[0-9]{{2}}\b"
_MARKED = r"_[^\W\d_][^_=<>\n]{0,60}_"
_PART = r"(?:[A-ZÀ-Þ](?:[^\W\d_]|['-]){0,30}\.?|v[ao]n|de[nlr]?|d[aiu]|l[ae])"
_MAIL = r"(?:\s?\([\w.+-]{1,60}(?:\(AT\)|@)[\w.-]{1,60}\))?"
_PERSON = rf"(?:{_MARKED}|{_PART}(?:\s{_PART}){{0,5}}){_MAIL}"
_PEOPLE = rf"{_PERSON}(?:(?:,|,?\sand|\s&)\s{_PERSON}){{0,5}}"
_DEED = r"(?i:corrected|edited|added|simplified|proved|verified|confirmed|rewritten|adapted|found)"
_DASH = r"[-\N{EN DASH}\N{EM DASH}]{1,2}"
# These two are slow to compile, so that waits for a line that needs them.
_SIGNED = (
    rf"(?:{_DASH}\s?|From\s|{_DEED}\sby\s|(?={_MARKED}))(?:{_DEED}\sby\s|[Ff]rom\s)?"
    rf"(?P<who>{_PEOPLE})(?:,?\s(?P<date>{_DATE}))?(?=\s*(?:$|[.,;:)\]]|[(\[]\D|-\s))"
)
_HARMLESS = (
    rf"(?>[\s,.;:&-]|{_MARKED}|{_MAIL[:-1]}|(?:{_DATE}|(?i:see|cf\.?)\sA[0-9]{{6}}|pp?\.\s?[0-9-]+|{_DEED}"
    r"|(?i:see|cf|from|by|and|the|links?|references?|paper|comments?|above|below|et\sal|due\sto|after|in|of"
    r"|formula|typo|proof|conjectured?|empirical|(?:eq|theorem)\.?\s[0-9.]+)"
    r"|[A-ZÀ-Þ](?>[^\W\d_]|['-])*+|v[ao]n|de)(?![\w(]))++"
)
_NAMED = re.compile(r".{0,100}?[_A-ZÀ-Þ]", re.DOTALL)
_REMARK = re.compile(r"\(((?:[^()]|\(AT\)){1,200})\)|\[([^\[\]]{1,200})\]")
_WEIGHTY = re.compile(
    r"\b(?:(?:un)?sign(?:ed|s)?|offset|shift(?:ed)?|false|wrong|incorrect|not|only|except|mod|even|odd|absolute"
    r"|rounded|approx\w*|otherwise|bisection|reversed|Pi|Catalan|Fibonacci|Lucas)\b",
    re.IGNORECASE,
)

_CATALAN = (
    r"(?:(?:C|Catalan|A000108)(?:\([a-z]?\))?|(?:binomial|C)\(2\*?[a-z],\s?[a-z]\)/\([a-z]\s?\+\s?1\)"
    r"|(?:the\s|a\s)?(?:[a-z]-?th\s)?Catalan\snumbers?(?:,?\s\(?A000108\)?)?)"
)
_GLOSS = (
    rf"(?:where|with|and|[Hh]ere)\s(?=[CA]){_CATALAN}(?:(?:\s?=\s?|\s(?:is|are|denotes)\s){_CATALAN})+"
    r"(?=\s*(?:$|[,;)\]]|\.(?![0-9])|(?:and|for|with)\s))"
)

NAME = re.compile(r"(?:Generalized\s)?(?:[A-ZÀ-Þ][^\W\d_]+(?<!ed)[\s-]){1,3}numbers")
"""This matches a title that is only a name."""
NO_TITLE = re.compile(
    r"\b[A-Za-z](?:[0-9]{6})?(?:\(|\[|_\{?)\s?[a-z0-9]\s?(?:[-+]\s?[0-9]+\s?)?(?![\w\s,*+-])|\ba\("
    r"|(?i:\b(?:sum|add|hyper\w*)\s?[_(\[{]|g\.\s?f\b|generating\sfunction)"
)
"""This matches what belongs to a formula, and so cannot be in a title."""
QUALIFIER = re.compile(
    r"\b(?:mod(?:ulo)?|residues?|remainders?|numerators?|denominators?|absolute|rounded|nearest|floor|ceiling"
    r"|even|odd|offset|start(?:s|ing)?|begin(?:s|ning)?|initial|false|wrong|incorrect|not|only|except|unless"
    r"|until|if|approx\w*|asymptotic\w*|for\s(?:\w+\s)?n)\b|\b(?:of|by|to|than|times|plus|minus)$"
    r"|\bn\s?[<>=≤≥]|[<>≤≥]=?\s?n\b",
    re.IGNORECASE,
)
"""This matches the words by which a title may limit its formula, or ask for other terms than it gives."""


def gloss(text: str, at: int, end: int) -> int | None:
    """Return the end of a remark that only says that C(n) is a Catalan number."""
    if "Catalan" not in text and "A000108" not in text and "binomial(2" not in text:
        return None
    found = re.compile(_GLOSS).match(text, at, end)
    return (
        found.end() if found and len(set(re.findall(r"(?<![A-Za-z])[a-z]\b(?!\sC)", found[0]))) < 2 else None
    )


def credit(text: str, at: int, end: int) -> int | None:
    """Return the end of a signature, or of a remark in brackets that only names people, dates and sources."""
    if _NAMED.match(text, at, end) and (found := re.compile(_SIGNED).match(text, at, end)):
        stopped = text[max(0, at - 9) : at].rstrip().endswith(".") and not _WEIGHTY.search(found["who"])
        dated = found["date"] and re.search("[a-z]{2}", found["who"])
        return found.end() if "_" in found["who"] or dated or stopped else None
    if text[at - 1 : at].isalnum() or not (found := _REMARK.match(text, at, end)):
        return None
    inner = found[1] or found[2]
    worded = re.search(r"[^\W\d_]{3}|(?i:cf)\.", inner) and not _WEIGHTY.search(re.sub(_MARKED, "", inner))
    return found.end() if worded and re.fullmatch(_HARMLESS, inner) else None


class Bounds(NamedTuple):
    end: int
    index: str | None = None  # type: ignore[assignment]
    first: int | None = None
    last: int | None = None
    parity: int | None = None
    otherwise: bool = False


_SIGNS = {
    **dict.fromkeys((">=", "=>", "≥", "> =", "greater than or equal to", "at least"), (0, None)),
    **dict.fromkeys(("<=", "=<", "≤", "< =", "less than or equal to", "at most", "up to"), (None, 0)),
    **dict.fromkeys((">", "greater than", "larger than"), (1, None)),
    **dict.fromkeys(("<", "less than", "smaller than"), (None, -1)),
}
"""Each sign adds these amounts to its number, to give the first index and the last."""
_SIGN, _INT = "|".join(_SIGNS), r"-?[0-9]{1,18}(?![0-9a-zA-Z]|\.[0-9])"
_CONDITION = re.compile(
    rf"(?:(?P<kind>(?i:even|odd|positive|nonnegative|negative))\s)?(?:(?P<low>{_INT})\s*(?P<before>{_SIGN})\s*)?"
    rf"(?P<index>[a-z])\b(?:\s(?:is\s)?(?P<parity>even|odd)\b)?(?:\s*(?:is\s)?(?P<after>{_SIGN})\s*(?P<high>{_INT})"
    rf"|\s*==?\s*(?P<each>{_INT}(?:(?:\s*,\s*|,?\s(?:or|and)\s(?:(?P=index)\s?=\s?)?){_INT}(?!\s?[*/^(]))*)"
    rf"(?:(?P<dots>\s*,?\s*\.\.\.?)(?:\s*,?\s*(?P<to>{_INT}))?)?(?!\s*[*/^(+]))?"
)
_OTHERWISE = re.compile(r"(?:otherwise|else|there?after|after\sthat|subsequently)\b", re.IGNORECASE)
_EVERY = re.compile(r"(?:all|every|any)\s(?:integers?\s)?([a-z])(?:\sin\sZ)?(?=\s*(?:$|[,;:.)]))")
_KINDS = {"positive": ">", "nonnegative": ">=", "negative": "<"}


def condition(text: str, at: int, end: int) -> Bounds | None:
    if found := _OTHERWISE.match(text, at, end):
        return Bounds(found.end(), otherwise=True)
    if found := _EVERY.match(text, at, end):
        return Bounds(found.end(), found[1])
    found = _CONDITION.match(text, at, end)
    if not found or not any(found.group("kind", "low", "parity", "after", "each")):
        return None
    kind = (found["kind"] or "").lower()
    tests = [(_SIGNS[_KINDS[kind]], 0)] if kind in _KINDS else []
    if found["after"]:
        tests.append((_SIGNS[found["after"]], int(found["high"])))
    if found["before"]:
        up, down = _SIGNS[found["before"]]
        tests.append(((down and -down, up and -up), int(found["low"])))
    if found["each"]:
        each = [int(word) for word in re.findall(_INT, found["each"])]
        if each != list(range(each[0], each[0] + len(each))):
            return None
        tests.append(((0, None), each[0]))
        if found["to"] or not found["dots"]:
            tests.append(((None, 0), int(found["to"] or each[-1])))
    first = max((x + up for (up, _), x in tests if up is not None), default=None)
    last = min((x + down for (_, down), x in tests if down is not None), default=None)
    return Bounds(
        found.end(), found["index"], first, last, {"even": 0, "odd": 1}.get(found["parity"] or kind)
    )
