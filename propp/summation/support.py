"""Where a summand ends: a line in n, beyond which it is 0 for every k."""

from collections.abc import Collection
from contextlib import suppress

from flint import fmpq

from propp.errors import ProppError
from propp.formula.exact import evaluate
from propp.formula.tree import Add, Call, Expr, Mul, Pow, variables
from propp.hyperterm.gamma_product import linear
from propp.hyperterm.term import Expansion, Linear
from propp.summation.sum import Line, point
from propp.syntax.summand import guarded_top

Limits = tuple[Line | None, Line | None]
"""The lower and the upper limit of a sum. None is infinity."""

_ZERO = Linear(0, 0, fmpq(0))


def whole_form(expr: Expr) -> Linear | None:
    """The formula as a linear form in k and n, if it is one with whole coefficients."""
    with suppress(ProppError):
        if variables(expr) <= {"k", "n"} and _whole(x := linear(expr)):
            return x
    return None


def is_never_negative(expr: Expr, limits: Limits, start: int) -> bool:
    """Whether a formula is plainly whole and not negative between the limits, for every ``n >= start``."""
    if not (x := whole_form(expr)) or not (line := limits[x.k < 0] if x.k else Line(fmpq(0), fmpq(0))):
        return False
    along = line.along(x)
    return along.slope >= 0 and along.at(start) > -1


def _arguments(call: Call) -> tuple[Linear, ...]:
    terms = Expansion(point()).terms(call) if variables(call.args[-1]) else []
    atoms = [atom for term in terms for atom, _ in term.atoms.values() if atom.name == call.name]
    return atoms[0].args if len(atoms) == 1 else ()


def _whole(x: Linear) -> bool:
    return x.constant.q == 1 and not x.free


def _call_ends(call: Call, start: int, guarded: Collection[Expr]) -> list[Line]:
    if call.name not in ("binomial", "falling", "rising") or not (args := _arguments(call)):
        return []
    top, count = _ZERO.plus(args[0], -1 if call.name == "rising" else 1), args[1]
    lines = [Line.zeros_of(count)] if call.name == "binomial" and count.k < 0 else []
    if _whole(top) and count.k > top.k:  # a falling product that passes through 0, if its top is >= 0
        line = Line.zeros_of(count.plus(top, -1))
        along = line.along(top)
        stays = top.k >= 0 and along.slope >= 0 and along.at(start) > -1
        if stays or (call.name == "binomial" and call.args[0] in guarded):
            lines.append(line)
    return lines


def end_of(expr: Expr, start: int, *, inverted: bool = False, guarded: Collection[Expr] = ()) -> Line | None:
    """A line past which the formula (``inverted``: its reciprocal) is 0 or undefined, for ``n >= start``.

    The formula matters only where none of ``guarded`` is negative, since a factor beside it is 0 elsewhere.
    """
    lines: list[Line] = []
    match expr:
        case Add(terms) if not inverted:
            lines = [line for term in terms if (line := end_of(term, start, guarded=guarded))]
            if len(lines) < len(terms):
                return None
            slope = max(line.slope for line in lines)
            return Line(slope, max(line.at(start) for line in lines) - slope * start)
        case Mul(factors):
            guarded = () if inverted else [*guarded, *filter(None, map(guarded_top, factors))]
            lines = [x for f in factors if (x := end_of(f, start, inverted=inverted, guarded=guarded))]
        case Pow(base, exponent) if not variables(exponent) and (e := evaluate(exponent, {})):
            return end_of(base, start, inverted=inverted != (e < 0), guarded=guarded)
        case Call("factorial", _) if inverted:
            lines = [Line.zeros_of(x) for x in _arguments(expr) if x.k < 0 and _whole(x)]
        case Call() if not inverted:
            lines = _call_ends(expr, start, guarded)
    return min(lines, default=None)
