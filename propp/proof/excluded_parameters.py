"""The values of the parameters at which a formula may divide by zero, in words.

Away from them an identity between rational functions of the parameters is one between numbers.
"""

from collections.abc import Iterator, Sequence
from math import gcd, inf
from typing import NamedTuple

from gmpy2 import mpq

from propp.errors import ProppError
from propp.formula.linear_form import form_expr, linear_form
from propp.formula.printing import plain
from propp.formula.tree import MINUS_ONE, ONE, Call, Expr, Mul, Num, Pow, add, children, mul, variables
from propp.hyperterm.term import Expansion
from propp.poly.ratfun import RING, RatFun, polynomial_expr


class IndexRegion(NamedTuple):
    """A region holds the whole points with ``n >= first`` and k between the limits. None is infinity."""

    first: int
    lower: Expr
    upper: Expr | None

    def extremes(self, x: Expr) -> tuple[mpq | float, mpq | float]:
        """Return bounds on the part in n and k of a linear formula, with its constant."""
        if (form := linear_form(x)) is None:
            return -inf, inf
        k, n, constant = (form.get(name, mpq(0)) for name in ("k", "n", ""))
        values: list[mpq | float] = [inf if k > 0 else -inf] if k and self.upper is None else []
        for limit in filter(None, (self.lower, self.upper)):
            line = linear_form(limit) or {}
            slope = n + k * line.get("n", 0)
            values.append(constant + k * line.get("", 0) + slope * self.first)
            values += [inf if slope > 0 else -inf] if slope else []
        return min(values), max(values)


class Excluded:
    """This collects conditions on the parameters, from formulas in k, n and the parameters."""

    def __init__(self, parameters: Sequence[str]) -> None:
        self.names = ["k", "n", *parameters]
        self.names += ["_"] * (RING.nvars() - len(self.names))
        self.runs: dict[tuple[str, mpq], list[tuple[mpq | float, mpq | float]]] = {}
        self.others: dict[str, None] = {}

    def generic(self, x: Expr) -> bool:
        return bool(variables(x) - {"k", "n"})

    def divisors(self, x: Expr, region: IndexRegion, inverted: bool = False) -> None:
        """Exclude every way in which the formula, or with ``inverted`` its reciprocal, has no value."""
        match x:
            case _ if not self.generic(x):
                return
            case Mul(factors):
                for factor in factors:
                    self.divisors(factor, region, inverted)
            case Pow(base, exponent):
                least, most = region.extremes(exponent)
                for flipped in [False] * (most >= 0) + [True] * (least < 0):
                    self.divisors(base, region, inverted != flipped)
                if least < 0 and inverted:
                    self.divisors(base, region, True)
            case Call("rising" | "falling" | "binomial" as name, (top, m)):
                self.divisors(top, region)
                low = top if name == "rising" else add(top, mul(MINUS_ONE, m), ONE)
                end, (least, most) = add(low, m), region.extremes(m)
                if inverted and most > 0:
                    self.run(low, add(end, MINUS_ONE), region)
                elif not inverted and least < 0 and name != "binomial":
                    self.run(end, add(low, MINUS_ONE), region)
            case _:
                for child in children(x):
                    self.divisors(child, region)
                for factor in self.factors(x) if inverted else ():
                    self.run(factor, factor, region)

    def factors(self, x: Expr) -> Iterator[Expr]:
        """Yield those factors of a formula's numerator that hold a parameter."""
        try:
            terms = Expansion(dict(zip(self.names, map(RatFun.of, RING.gens()), strict=True))).terms(x)
            if len(terms) == 1 and terms[0].is_rational():
                polys = [f for f, e in terms[0].rational.factored().powers() if e > 0]
                for factor in filter(self.generic, (polynomial_expr(f, self.names) for f in polys)):
                    step = gcd(*(int((linear_form(factor) or {}).get(name, 0)) for name in "kn"))
                    yield mul(Num(mpq(1, step or 1)), factor)
                return
        except ProppError:
            pass
        yield x

    def run(self, low: Expr, high: Expr | None, region: IndexRegion) -> None:
        """Exclude that any of ``low, low + 1, ..., high`` is 0, anywhere in the region. None is no end."""
        form = linear_form(low)
        if form is None or any(form.get(name, mpq(0)).denominator != 1 for name in "kn"):
            end = f"to `{plain(high)}`" if high else "on"
            span = f"`{plain(low)}`" if low == high else f"each step of 1 from `{plain(low)}` {end}"
            self.others[f"{span} is not 0" + " anywhere in the range" * bool(variables(low) & {*"kn"})] = None
            return
        free = {name: c for name, c in sorted(form.items()) if name not in ("k", "n", "")}
        if not free:
            return
        least, most = region.extremes(low)[0], region.extremes(high)[1] if high else inf
        constant = form.get("", mpq(0))
        least = least if least == -inf else constant - (constant - mpq(least)) // 1
        most = most if most == inf else constant + (mpq(most) - constant) // 1
        scale = next(iter(free.values()))
        scale = scale if least == most else mpq(1 if scale > 0 else -1)
        ends: list[mpq | float] = [
            -x / scale if isinstance(x, mpq) else -x * int(scale) for x in (least, most)
        ]
        if least <= most:
            subject = plain(form_expr({name: c / scale for name, c in free.items()}))
            offset = (ends[0] if least == most else -constant / scale) % 1
            self.runs.setdefault((subject, mpq(offset)), []).append((min(ends), max(ends)))

    def conditions(self) -> list[str]:
        found = []
        for (subject, offset), runs in sorted(self.runs.items()):
            merged: list[tuple[mpq | float, mpq | float]] = []
            for low, high in sorted(runs):
                if merged and low <= merged[-1][1] + 1:
                    merged[-1] = merged[-1][0], max(high, merged[-1][1])
                else:
                    merged.append((low, high))
            found += [f"`{subject}` is not {_listed(low, high, offset)}" for low, high in merged]
        return [*found, *self.others]


def _listed(low: mpq | float, high: mpq | float, offset: mpq) -> str:
    if low == -inf and high == inf:
        return "a whole number" + f" plus {plain(Num(offset))}" * bool(offset)
    if low == -inf or high == inf:
        first, step = (high, -1) if low == -inf else (low, 1)
        return f"{first}, {first + step}, {first + 2 * step}, ..."
    return (
        f"{low}"
        if low == high
        else f"{low} or {high}"
        if high == low + 1
        else f"{low}, {low + 1}, ..., {high}"
    )
