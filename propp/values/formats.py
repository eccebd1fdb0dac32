"""Python's format specifications for floats, for a number that can round itself to any precision."""

import re
from collections.abc import Callable

from gmpy2 import mpz

from propp.base.numbers import MAX_DIGITS, quoted, whole
from propp.errors import InputError

_SPEC = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<sign>[-+ ])?(?P<z>z)?(?P<alternate>#)?(?P<zeros>0)?"
    r"(?P<width>[0-9]+)?(?P<comma>[,_])?(?:\.(?P<precision>[0-9]+))?(?P<kind>[eEfFgG%])?",
    re.DOTALL,
)
_FLOAT_DIGITS = 17


def _point(figures: str, places: int) -> tuple[str, str]:
    figures = figures.zfill(places + 1)
    return figures[: len(figures) - places], figures[len(figures) - places :]


def _scientific(text: str, digits: int) -> tuple[str, int]:
    """The significant figures of a decimal, and the exponent of the first."""
    head, _, exponent = text.removeprefix("-").partition("e")
    before, _, after = head.partition(".")
    figures = (before + after).lstrip("0")
    return figures or "0" * digits, int(exponent or 0) + len(figures) - len(after) - 1 if figures else 0


def _grouped(figures: str, comma: str, width: int) -> str:
    """With leading zeros up to the width, which are grouped too."""
    figures = figures.zfill(width - (width - 1) // 4)[::-1]
    return comma.join(figures[i : i + 3] for i in range(0, len(figures), 3))[::-1]


def formatted(
    spec: str,
    text: Callable[[], str],
    fixed: Callable[[int], tuple[bool, mpz]],
    significant: Callable[[int], str],
) -> str:
    """``fixed`` gives whether the number is negative, and its size in units of so many decimal places.

    ``significant`` gives a decimal of so many digits. A spec that only pads is applied to ``text``.
    """
    if not (parts := _SPEC.fullmatch(spec)):
        raise InputError(f"{quoted(spec)} is not a format for a value: try .10f, .10e, .10g or .2%")
    width = whole(parts["width"] or 0, "the width", 0, 2 * MAX_DIGITS)
    fill = parts["fill"] or parts["zeros"] or " "
    align = parts["align"] or ("=" if parts["zeros"] else ">")
    if align != "=" and not any(parts.group("sign", "z", "alternate", "comma", "precision", "kind")):
        return format(text(), f"{fill}{align}{width or ''}")
    kind, alternate = parts["kind"] or "", bool(parts["alternate"])
    count = whole(parts["precision"] or (6 if kind else _FLOAT_DIGITS), "the precision", 0, MAX_DIGITS - 1)
    if kind in ("f", "F", "%"):
        negative, units = fixed(count + 2 * (kind == "%"))
        negative = negative and bool(units or not parts["z"])
        (before, after), suffix = _point(units.digits(), count), "%" * (kind == "%")
    else:
        general = kind not in ("e", "E")
        digits = max(count, 1) if general else count + 1
        decimal = significant(digits)
        negative, (figures, exponent) = decimal[0] == "-", _scientific(decimal, digits)
        positional = general and -4 <= exponent < digits - (not kind)
        before, after = _point(figures, digits - 1 - exponent * positional)
        suffix = "" if positional else f"{'E' if kind.isupper() else 'e'}{exponent:+03d}"
        if general and not alternate:
            after = after.rstrip("0") or "0" * (positional and not kind)
    sign = "-" if negative else (parts["sign"] or "").strip("-")
    rest = "." * (alternate or bool(after)) + after + suffix
    if parts["comma"]:
        room = width - len(sign + rest) if (fill, align) == ("0", "=") else 0
        before = _grouped(before, parts["comma"], max(room, 1))
    if align == "=":
        return sign + (before + rest).rjust(width - len(sign), fill)
    return format(sign + before + rest, f"{fill}{align}{width or ''}")
