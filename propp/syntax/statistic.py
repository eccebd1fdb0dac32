"""A statistic may be written as ``#H/(#H+#T)``, ``(H)_r/(N)_r``, ``h/n``, ``1/(N+10,000)``."""

import re
from collections.abc import Callable, Collection, Mapping

from gmpy2 import mpq

from propp.errors import LimitError
from propp.formula.exact import COMPARISONS
from propp.formula.tree import Call, Expr, Mul, Num, Var, add, num
from propp.rules.condition import Pattern
from propp.syntax.parser import FUNCTIONS, MAX_LENGTH, SIMULATED, Parser

_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(?![0-9.eE]|,[0-9])")


MAX_PATTERN = 1000


def pattern_named(name: str) -> Pattern | None:
    """Return the pattern that a variable stands for, if it is one."""
    if re.fullmatch("[HT]{2,}", name):
        return Pattern(tuple(map("HT".index, name)))
    faces = re.fullmatch(r"pattern\(([0-9,]+)\)", name)
    return Pattern(tuple(int(face) - 1 for face in faces[1].split(","))) if faces else None


def is_condition(expr: Expr) -> bool:
    """Tell whether a formula is made of comparisons and patterns alone, and so is 1 or 0."""
    match expr:
        case Mul(parts) | Call("min" | "max", parts):
            return all(map(is_condition, parts))
    return (
        expr.name in COMPARISONS
        if isinstance(expr, Call)
        else isinstance(expr, Var) and bool(pattern_named(expr.name))
    )


class StatisticParser(Parser):
    """This reads a formula in counts. A condition in it is 1 or 0: ``and`` is min, and ``or`` is max.

    ``patterns`` are those of the rule. While the rule itself is read it is None, and any is taken.
    """

    in_call = 0

    def __init__(
        self, text: object, counts: list[str], over: str | None, patterns: Collection[Pattern] | None = ()
    ) -> None:
        lower = {name.lower(): name for name in counts}
        self.counts, self.lower, self.seen = counts, {} if over in lower else lower, set[str]()
        self.patterns = patterns
        names = [*counts, *filter(None, [over]), *self.lower]
        super().__init__(text, names, {**FUNCTIONS, **SIMULATED}, MAX_LENGTH)

    def scan(self, kind: str, word: str, position: int) -> None:
        """Where the rule has no pattern, ``HT`` is a product."""
        tosses = "H" in self.counts and (self.patterns is None or self.patterns) and "h" in self.lower
        if word.lower() in ("and", "or", "pattern"):
            self.tokens.append(
                ("function" if word.lower() == "pattern" else word.lower(), word.lower(), position)
            )
        elif (tosses or self.patterns is None) and re.fullmatch("[HT]{2,}|[ht]{2,}", word):
            self.tokens.append(("function", word.upper(), position))
        else:
            super().scan(kind, word, position)

    def formula(self) -> Expr:
        return self.joined(
            "or", "max", lambda: self.joined("and", "min", super(StatisticParser, self).formula)
        )

    def joined(self, word: str, call: str, part: Callable[[], Expr]) -> Expr:
        parts: list[Expr] = []
        positions = []
        while not parts or (self.kind == word and self.take()):
            positions.append(self.tokens[self.at][2])
            parts.append(part())
        for x, position in zip(parts, positions, strict=True) if len(parts) > 1 else ():
            if not is_condition(x):
                self.fail(f"'{word}' joins conditions, such as H > T, and this is none", position)
        return Call(call, tuple(parts)) if len(parts) > 1 else parts[0]

    def call(self) -> Expr:
        """Read a call, or a pattern as a variable."""
        _, word, position = self.tokens[self.at]
        coin, faces = "H" in self.counts, len(self.counts) - 1
        if word == "pattern":
            self.take()
            self.expect("(", "the faces, as in pattern(6,6),")
            labels = {str(i + 1): i for i in range(faces)} | ({"H": 0, "T": 1} if coin else {})
            found: list[int] = []
            while not found or (self.kind == "," and self.take()):
                if self.tokens[self.at][1].upper() not in labels:
                    self.unexpected("H or T" if coin else f"a face from 1 to {faces}")
                found.append(labels[self.take().upper()])
            self.expect(")")
            pattern = Pattern(tuple(found))
        elif not (named := pattern_named(word)):
            return super().call()
        elif not coin:
            self.fail("a die has no H or T: write the last rolls as in pattern(6,6)")
        else:
            pattern, _ = named, self.take()
        if len(pattern.faces) > MAX_PATTERN:
            raise LimitError(f"a pattern of {len(pattern.faces)} tosses passes the limit of {MAX_PATTERN}")
        if self.patterns is not None and pattern not in self.patterns:
            product = f"; for a product, write {'*'.join(word)}" * (word != "pattern")
            self.fail(f"a statistic may hold only patterns of the rule, and this is none{product}", position)
        return Var(pattern.name(coin))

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


def parse_statistic(
    text: object, least: Mapping[str, int], over: str | None, signed: bool, patterns: Collection[Pattern] = ()
) -> Expr:
    """Parse a formula in counts, each at least as given. The index ``over`` may be negative if ``signed``."""
    reader = StatisticParser(text, list(least), over, patterns)
    edge = {name: add(Var(name), num(bound)) for name, bound in least.items()}
    reader.domain = [edge | ({over: Var(over)} if over and not signed else {})]
    return reader.rewritten(reader.read())
