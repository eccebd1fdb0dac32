"""This module describes the languages of Maple, Mathematica and PARI/GP, for exports."""

import re
from dataclasses import dataclass

from propp.base.numbers import quoted
from propp.errors import InputError
from propp.formula.printing import Dialect
from propp.syntax import pari


@dataclass(frozen=True)
class Language(Dialect):
    """A language spells programs as well as formulas.

    ``assignment`` and ``comment`` are format strings. ``exponent`` replaces the e of ``1e-9``.

    ``value`` is the name that a single result is assigned to, and ``protected`` the letters that cannot be
    variables. The call ``when(m, x, y)`` is x for a negative m, and y otherwise; ``rising`` and ``binomial``
    are for counts that are not negative.
    """

    assignment: str = ""
    comment: str = ""
    exponent: str = "e"
    missing: str = ""
    value: str = "value"
    protected: str = ""
    truths: tuple[str, str] = ("false", "true")

    def decimal(self, text: str) -> str:
        return text.replace("e+", "e").replace("e", self.exponent)

    def assign(self, name: str, text: str) -> str:
        return self.assignment.format(name, text) + "\n"

    def remark(self, text: str) -> str:
        """Return the text as a comment, without anything that could end the comment or open another."""
        harmless = re.sub(r"[^\w .,:=<>/+*^()-]|(?<=\()\*|\*(?=\))", " ", text, flags=re.ASCII)
        return self.comment.format(harmless) + "\n"

    def listed(self, texts: list[str]) -> str:
        return self.items.format(args=", ".join(texts))


# The parameters of hyper always come with all their conjugates, so the order of the roots plays no part.
LANGUAGES = {
    "maple": Language(
        calls={
            "rising": "pochhammer({0}, {1})",
            "when": "`if`({0} < 0, {1}, {2})",
            "log": "ln({0})",
            "atan": "arctan({0})",
            "im": "Im({0})",
            "zeta": "Zeta({0})",
            "hyper": "hypergeom({args})",
            "CRootOf": "RootOf((x -> {0})(_Z), index = {1} + 1)",
            "RootSum": "sum({1}(_R), _R = RootOf((x -> {0})(_Z)))",
            "Lambda": "({0} -> {1})",
        },
        names={"pi": "Pi"},
        assignment="{} := {}:",
        comment="# {}",
        missing="undefined",
        protected="DIO",
        value="result",  # value is protected
    ),
    "mathematica": Language(
        call="{name}[{args}]",
        items="{{{args}}}",
        calls={
            **{
                x: f"{x.title()}[{{args}}]"
                for x in ("binomial", "factorial", "sqrt", "log", "exp", "cos", "sin", "im")
            },
            "rising": "Pochhammer[{args}]",
            "when": "If[{0} < 0, {1}, {2}]",
            "atan": "ArcTan[{0}]",
            "zeta": "Zeta[{0}]",
            "polylog": "PolyLog[{args}]",
            "hyper": "HypergeometricPFQ[{args}]",
            "CRootOf": "Root[Function[x, {0}], {1} + 1]",
            "RootSum": "RootSum[Function[x, {0}], {1}]",
            "Lambda": "Function[{args}]",
        },
        names={"pi": "Pi"},
        assignment="{} = {};",
        comment="(* {} *)",
        exponent="*^",
        missing="Missing[]",
        protected="CDEIKNO",
        truths=("False", "True"),
    ),
    "gp": Language(
        calls={
            "factorial": "(({0})!)",
            "rising": "(binomial(({0}) + ({1}) - 1, {1})*({1})!)",
            "when": "if({0} < 0, {1}, {2})",
            "im": "imag({0})",
            "hyper": pari.HYPER + "(() -> [{args}])",
            "CRootOf": "polroots((x -> {0})('x))[{1} + 1]",
            "RootSum": pari.ROOT_SUM,
            "Lambda": "({0} -> {1})",
        },
        names={"pi": "Pi"},
        assignment="{{{} = {};}}",
        comment="\\\\ {}",
        missing="[]",
        protected="IO",
        truths=("0", "1"),
    ),
}


def is_latex(name: object) -> bool:
    """Return whether a user's language is LaTeX. If not, it is one of ``LANGUAGES``."""
    if not isinstance(name, str) or name not in ("latex", *LANGUAGES):
        raise InputError(f"the language must be one of latex, {', '.join(LANGUAGES)}, not {quoted(name)}")
    return name == "latex"
