"""A statistic may be written as ``#H/(#H+#T)``, ``(H)_r/(N)_r``, ``h/n``, ``1/(N+10,000)``."""

import re
from collections.abc import Mapping

from gmpy2 import mpq

from propp.formula.tree import Call, Expr, Num, Var, add, num
from propp.syntax.parser import FUNCTIONS, MAX_LENGTH, SIMULATED, Parser

_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(?![0-9.eE]|,[0-9])")


class _Reader(Parser):
    in_call = 0

    def __init__(self, text: object, counts: list[str], over: str | None) -> None:
        lower = {name.lower(): name for name in counts}
        self.counts, self.lower, self.seen = counts, {} if over in lower else lower, set[str]()
        names = [*counts, *filter(None, [over]), *self.lower]
        super().__init__(text, names, {**FUNCTIONS, **SIMULATED}, MAX_LENGTH)

    def arguments(self, closer: str) -> tuple[Expr, ...]:
        self.in_call += 1
        args = super().arguments(closer)
        self.in_call -= 1
        return args

    def name(self) -> Expr:
        """Read a variable. A count in both upper and lower case is refused, as it would seem two things."""
        word = self.tokens[self.at][1]
        name = self.lower.get(word, word)
        if name in self.counts and word.swapcase() in self.seen:
            self.fail(f"both {name} and {name.lower()} occur: write the count as {name} throughout")
        self.seen.add(self.take())
        return Var(name)

    def atom(self) -> Expr:
        position = self.tokens[self.at][2]
        if self.text.startswith(("#", "\\#"), position):
            while self.take() != "#":
                pass
            if self.lower.get(word := self.tokens[self.at][1], word) not in self.counts:
                self.unexpected("a count after '#'")
        elif not self.in_call and (match := _THOUSANDS.match(self.text, position)):
            while self.tokens[self.at][2] < match.end():
                self.take()
            return Num(mpq(match[0].replace(",", "")))
        bracketed = self.kind == "("
        expr = self.name() if self.kind == "name" else super().atom()
        if not (bracketed and self.kind == "_"):
            return expr
        self.take()
        count = self.atom()
        if self.kind in ("name", "number"):
            self.fail("a product after '_' is ambiguous: write (x)_(2*r) or (x)_2*r")
        return Call("rising", (expr, count))


def parse_statistic(text: object, least: Mapping[str, int], over: str | None, signed: bool) -> Expr:
    """Parse a formula in counts, each at least as given. The index ``over`` may be negative if ``signed``."""
    reader = _Reader(text, list(least), over)
    edge = {name: add(Var(name), num(bound)) for name, bound in least.items()}
    reader.domain = [edge | ({over: Var(over)} if over and not signed else {})]
    return reader.rewritten(reader.read())
