"""The law of a game that a stopping rule gives, built again so as to check the sum that a proof is about."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq
from gmpy2 import mpq

from propp.base.numbers import rational
from propp.formula.linear_form import form_expr, linear_form
from propp.formula.tree import Call, Expr, Num, Var, add, mul, substitute
from propp.syntax.parser import parse
from propp.verifier.ratfun import Refuted, fraction, require

_FIELDS = {"Ahead": ("lead", "odds"), "Tie": (), "FirstTo": ("heads", "tails"), "FixedLength": ("cap",)}


class _Outcomes(NamedTuple):
    """These are texts in k and the settings. The outcomes are those ``k >= 0`` with no negative bound."""

    heads: str
    tails: str
    paths: str
    bounds: Sequence[str]

    def mirrored(self) -> "_Outcomes":
        return self._replace(heads=self.tails, tails=self.heads)


def _linear(expr: Expr) -> Expr:
    if (form := linear_form(expr)) is None:
        raise Refuted("a setting of the rule is not linear")
    return form_expr(dict(sorted(form.items())))


class RuleLaw:
    """A law is made from the field ``game`` of a proof. Its formulas are in k, n and p."""

    def __init__(self, game: Mapping[str, Any], index: str) -> None:
        self._game, self._index, self.kind = game, index, game["rule"]
        require(self.kind in _FIELDS, "the rule is of no known class")
        texts = dict(game["settings"])
        mirrored = texts.pop("mirrored", "False") if self.kind == "Ahead" else "False"
        fields = set(_FIELDS[self.kind])
        known = mirrored in ("True", "False") and fields <= texts.keys() <= {*fields, "cap"}
        require(known, "the settings are not those of the rule's class")
        self.mirrored, self.capped = mirrored == "True", "cap" in texts
        self._settings = {name: _linear(self._read(text, [])) for name, text in texts.items()}
        self.p = None if game["p"] == "p" else rational(game["p"], "p")

    def _read(self, text: str, names: Sequence[str]) -> Expr:
        return substitute(parse(text, [*names, self._index]), {self._index: Var("n")})

    @property
    def odds(self) -> int:
        odds = self._settings["odds"]
        if not isinstance(odds, Num) or odds.value.denominator != 1 or odds.value < 0:
            raise Refuted("the odds are no whole number")
        return int(odds.value)

    def _outcomes(self) -> list[_Outcomes]:
        """Return first the rounds that reach the goal, and then those that are still going at the cap."""
        early, paths = ["cap-N"] * self.capped, "binomial(N,k)"
        if self.kind == "FixedLength":
            return [_Outcomes("cap-k", "k", paths, ["H"])]
        if self.kind == "FirstTo":
            wins = _Outcomes("heads", "k", f"H/N*{paths}", ["tails-1-T", *early])
            losses = _Outcomes("k", "tails", f"T/N*{paths}", ["heads-1-H", *early])
            going = _Outcomes("cap-k", "k", paths, ["H", "tails-1-T", "heads-1-H"])
            return [wins, losses, *[going] * self.capped]
        if self.kind == "Tie":
            going = _Outcomes("cap-k", "k", f"(cap-2*k)/N*{paths}", ["cap-k-k-1"])
            ties = _Outcomes("k+1", "k+1", "2*binomial(2*k,k)/(k+1)", early)
            return [ties, *[going, going.mirrored()] * self.capped]
        found = [_Outcomes("odds*k+lead", "k", f"lead/N*{paths}", early)]
        if self.capped:
            require(self.odds <= 1, "that law is not hypergeometric")
            behind = ["cap-k", "lead-1-k+odds*(cap-k)"]
            found.append(_Outcomes("k", "cap-k", paths + "-binomial(N,reflected)" * self.odds, behind))
        return [x.mirrored() for x in found] if self.mirrored else found

    def _formula(self, text: str, values: Mapping[str, Expr]) -> Expr:
        return substitute(parse(text, [*values, *self._settings, "k", "p"]), {**values, **self._settings})

    def _counts(self, outcomes: _Outcomes) -> dict[str, Expr]:
        heads, tails = (_linear(self._formula(text, {})) for text in (outcomes.heads, outcomes.tails))
        return {"H": heads, "T": tails, "N": _linear(add(heads, tails))}

    def statistic(self, branch: int = 0) -> Expr:
        counts = self._counts(self._outcomes()[branch])
        return substitute(self._read(self._game["statistic"], "HTN"), counts)

    def _require_ending(self) -> None:
        require(self.p is None or 0 < self.p < 1, "p is not strictly between 0 and 1")
        if self.capped or self.kind == "FirstTo":
            return
        if self.kind == "Tie":
            ends = self.p == mpq(1, 2)
        elif self.p is None:
            ends = not self.mirrored
        else:
            ends = (1 - self.p if self.mirrored else self.p) >= mpq(self.odds, self.odds + 1)
        require(ends, "the game may never end")

    def summand(self, start: int, upper: tuple[fmpq, fmpq] | None) -> Expr:
        """Return the terms of the mean, for k from 0 to a line. Every outcome must lie within that line."""
        self._require_ending()
        for name, setting in self._settings.items():
            slope, offset = fraction(setting).linear()[1:]
            rises = slope.q == offset.q == 1 and slope >= 0 and slope * start + offset >= (name != "odds")
            require(rises, f"the setting {name} is not a whole number in its range at every index")
        terms, chances = [], ("p", "1-p") if self.p is None else (str(self.p), str(1 - self.p))
        for i, outcomes in enumerate(self._outcomes()):
            at = self._counts(outcomes)
            if self.kind == "Ahead":
                at["reflected"] = _linear(self._formula("k-lead", {}))
            bounds = [_linear(self._formula(text, at)) for text in outcomes.bounds]
            require(bool(bounds) == bool(upper), "the sum has not the limits of that game")
            guards = _guards(bounds, start, upper) if upper else []
            powers = self._formula("({})^H*({})^T".format(*chances), at)
            terms.append(mul(*guards, self._formula(outcomes.paths, at), powers, self.statistic(i)))
        return add(*terms)


def _guards(bounds: Sequence[Expr], start: int, upper: tuple[fmpq, fmpq]) -> list[Expr]:
    """Return a factor ``binomial(x,x)``, which is 0 for a negative x, for each bound that the limits lack."""
    guards, within = list[Expr](), False
    for bound in bounds:
        k, n, one = fraction(bound).linear()
        slope, offset = (n + k * upper[0], one + k * upper[1]) if k < 0 else (n, one)
        within |= k < 0 and slope <= 0 and slope * start + offset <= 0
        if slope < 0 or slope * start + offset <= -1:
            require(slope <= 0, "the sum starts before its limits are those of the game")
            guards.append(Call("binomial", (bound, bound)))
    require(within, "the sum leaves out outcomes that can happen")
    return guards
