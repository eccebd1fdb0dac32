"""This module prints a formula in propp's own syntax, in LaTeX, or in the language of another system."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gmpy2 import mpq

from propp.formula.exact import COMPARISONS
from propp.formula.tree import ONE, Add, Call, Expr, Mul, Num, Pow, Var, children, mul, num, power


@dataclass(frozen=True)
class Dialect:
    """A dialect spells formulas. ``calls`` holds format strings, and ``call`` serves all other functions."""

    caret: str = "^"
    call: str = "{name}({args})"
    items: str = "[{args}]"
    calls: Mapping[str, str] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)

    def text(self, expr: Expr) -> str:
        if isinstance(expr, Add):
            first, *rest = (self.term(term) for term in expr.terms)
            return first + "".join(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in rest)
        return self.term(expr)

    def term(self, expr: Expr) -> str:
        if isinstance(expr, Add):
            return self.bracket(self.text(expr))
        negative, above, below = _fraction(expr)
        return "-" * negative + self.quotient(above or [ONE], below)

    def quotient(self, above: list[Expr], below: list[Expr]) -> str:
        top, bottom = ("*".join(map(self.factor, side)) for side in (above, below))
        return top if not below else f"{top}/{bottom}" if len(below) == 1 else f"{top}/({bottom})"

    def factor(self, expr: Expr) -> str:
        if isinstance(expr, Pow):
            return f"{self.atom(expr.base)}{self.caret}{self.atom(expr.exponent)}"
        return self.atom(expr)

    def atom(self, expr: Expr) -> str:
        match expr:
            case Num(value) if value >= 0 and value.denominator == 1:
                return str(value)
            case Var(name):
                return self.variable(name)
            case Call(name, args):
                return self.function(name, args)
        return self.bracket(self.text(expr))

    def variable(self, name: str) -> str:
        return self.names.get(name, name)

    def function(self, name: str, args: tuple[Expr, ...]) -> str:
        texts = [self.text(arg) for arg in args]
        if name in COMPARISONS:
            return self.bracket(f" {name} ".join(texts))
        template = self.items if name == "list" else self.calls.get(name, self.call)
        return template.format(*texts, name=name, args=", ".join(texts))

    def bracket(self, text: str) -> str:
        return f"({text})"


def _fraction(expr: Expr) -> tuple[bool, list[Expr], list[Expr]]:
    """Return a product's sign, and its factors above and below the line."""
    scale = mpq(1)
    above: list[Expr] = []
    below: list[Expr] = []
    pending = [expr]
    while pending:
        match pending.pop():
            case Mul(factors):
                pending += reversed(factors)
            case Num(value):
                scale *= value
            case Pow(Num(value), Num(exponent)) if exponent == -1 and value:
                scale /= value
            case Pow(base, Num(exponent)) if exponent == -1:
                flat = isinstance(base, Mul) and not any(isinstance(f, Mul | Pow) for f in base.factors)
                below += base.factors if flat and isinstance(base, Mul) else [base]
            case Pow(base, Num(exponent)) if exponent < 0:
                below.append(Pow(base, Num(-exponent)))
            case other:
                above.append(other)
    if abs(scale.numerator) != 1:
        above.insert(0, num(abs(scale.numerator)))
    if scale.denominator != 1:
        below.insert(0, num(scale.denominator))
    return scale < 0, above, below


class _Latex(Dialect):
    def quotient(self, above: list[Expr], below: list[Expr]) -> str:
        if not below:
            return self.product(above)
        top, bottom = (self.text(s[0]) if len(s) == 1 else self.product(s) for s in (above, below))
        if len(top) + len(bottom) > 160:  # a fraction cannot break across lines
            return rf"{self.product(above)} \mathbin{{/}} ({bottom})"
        return rf"\frac{{{top}}}{{{bottom}}}"

    def product(self, factors: list[Expr]) -> str:
        first, *rest = map(self.factor, factors)
        return first + "".join(rf" \cdot {f}" if f[0].isdigit() else rf"\,{f}" for f in rest)

    def factor(self, expr: Expr) -> str:
        if not isinstance(expr, Pow):
            return self.atom(expr)
        base = self.atom(expr.base)
        return f"{f'{{{base}}}' if isinstance(expr.base, Call) else base}^{{{self.text(expr.exponent)}}}"

    def variable(self, name: str) -> str:
        plain = name.replace("_", r"\_")
        return self.names.get(name, name if len(name) == 1 else rf"\mathit{{{plain}}}")

    def function(self, name: str, args: tuple[Expr, ...]) -> str:
        if name == "factorial":
            return f"{{{self.atom(args[0])}!}}"
        return super().function(name, args)

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)" if r"\frac" in text and len(text) < 160 else f"({text})"


PLAIN = Dialect()
SYMPY = Dialect(caret="**")
LATEX = _Latex(
    call=r"\mathrm{{{name}}}({args})",
    calls={
        "binomial": r"\binom{{{0}}}{{{1}}}",
        "rising": "({0})_{{{1}}}",
        "falling": r"({0})^{{\underline{{{1}}}}}",
        "sqrt": r"\sqrt{{{0}}}",
        "log": r"\log\left({0}\right)",
        "atan": r"\arctan\left({0}\right)",
        "polylog": r"\mathrm{{Li}}_{{{0}}}\left({1}\right)",
        "zeta": r"\zeta({0})",
        "exp": r"\exp\left({0}\right)",
        "im": r"\mathrm{{Im}}\,{0}",
        "hyper": r"F\left({0}; {1}; {2}\right)",
        "RootSum": r"\left(\sum_{{{0} = 0}} {1}\right)",
        "Lambda": "{1}",
    },
    names={"pi": r"\pi", "I": "i", "Catalan": "G", "oo": r"\infty"},
)


def gathered(expr: Expr) -> Expr:
    """Rewrite the formula so that a factor that is repeated on one side of a fraction becomes a power."""
    match expr:
        case Add(terms):
            return Add(tuple(map(gathered, terms)))
        case Call(name, args):
            return Call(name, tuple(map(gathered, args)))
        case Mul() | Pow():
            pairs, totals = _powers(expr, 1), dict[tuple[Expr, bool], int]()
            for base, e in pairs:
                totals[base, e > 0] = totals.get((base, e > 0), 0) + e
            if any(not isinstance(base, Num) and totals[base, e > 0] != e for base, e in pairs):
                numbers = [power(base, e) for base, e in pairs if isinstance(base, Num)]
                others = [power(gathered(x), e) for (x, _), e in totals.items() if not isinstance(x, Num)]
                return mul(*numbers, *others)
            parts = tuple(map(gathered, children(expr)))
            return Mul(parts) if isinstance(expr, Mul) else Pow(*parts)
    return expr


def _powers(expr: Expr, exponent: int) -> list[tuple[Expr, int]]:
    match expr:
        case Mul(factors):
            return [pair for factor in factors for pair in _powers(factor, exponent)]
        case Pow(base, Num(e)) if e and e.denominator == 1:
            return _powers(base, exponent * int(e))
    return [(expr, exponent)]


def plain(expr: Expr) -> str:
    """Print the formula as text that the parser reads back."""
    return PLAIN.text(expr)
