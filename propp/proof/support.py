"""Where a summand ends: a line in n, beyond which it is 0 for every k."""

from flint import fmpq

from propp.algebra.evaluate import evaluate
from propp.algebra.expression import Add, Call, Expr, Mul, Pow, variables
from propp.algebra.term import Expansion, Linear
from propp.proof.problem import Line, point

_ZERO = Linear(0, 0, fmpq(0))


def _zero_of(x: Linear) -> Line:
    return Line(fmpq(-x.n, x.k), -x.constant / x.k)


def _arguments(call: Call) -> tuple[Linear, ...]:
    terms = Expansion(point()).terms(call) if variables(call.args[-1]) else []
    atoms = [atom for term in terms for atom, _ in term.atoms.values() if atom.name == call.name]
    return atoms[0].args if len(atoms) == 1 else ()


def _whole(x: Linear) -> bool:
    return x.constant.q == 1 and not x.free


def _call_ends(call: Call, start: int, loosely: bool) -> list[Line]:
    if call.name not in ("binomial", "falling", "rising") or not (args := _arguments(call)):
        return []
    top, count = _ZERO.plus(args[0], -1 if call.name == "rising" else 1), args[1]
    lines = [_zero_of(count)] if call.name == "binomial" and count.k < 0 else []
    if _whole(top) and count.k > top.k:  # a falling product that passes through 0, while its top is >= 0
        line = _zero_of(count.plus(top, -1))
        along = Line(top.k * line.slope + top.n, top.k * line.offset + top.constant)
        if (top.k >= 0 or loosely) and along.slope >= 0 and along.at(start) > -1:
            lines.append(line)
    return lines


def end_of(expr: Expr, start: int, *, loosely: bool = False, inverted: bool = False) -> Line | None:
    """A line past which the formula (``inverted``: its reciprocal) is 0 or undefined, for ``n >= start``.

    ``loosely`` takes a binomial to stay 0 when its top turns negative.
    """
    lines: list[Line] = []
    match expr:
        case Add(terms) if not inverted:
            lines = [line for term in terms if (line := end_of(term, start, loosely=loosely))]
            if len(lines) < len(terms):
                return None
            slope = max(line.slope for line in lines)
            return Line(slope, max(line.at(start) for line in lines) - slope * start)
        case Mul(factors):
            lines = [x for f in factors if (x := end_of(f, start, loosely=loosely, inverted=inverted))]
        case Pow(base, exponent) if not variables(exponent) and (e := evaluate(exponent, {})):
            return end_of(base, start, loosely=loosely, inverted=inverted != (e < 0))
        case Call("factorial", _) if inverted:
            lines = [_zero_of(x) for x in _arguments(expr) if x.k < 0 and _whole(x)]
        case Call() if not inverted:
            lines = _call_ends(expr, start, loosely)
    return min(lines, default=None)
