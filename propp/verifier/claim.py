"""What a proof document says, read from its text."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from flint import fmpq
from gmpy2 import mpq

from propp.base.cached import cached_property
from propp.base.numbers import quoted, rational, to_mpq
from propp.errors import InputError, LimitError
from propp.formula.exact import evaluator
from propp.formula.printing import plain
from propp.formula.tree import Expr, Num, Var, add, mul, nodes, substitute, variables
from propp.plan.budget import charge
from propp.plan.work import CALL
from propp.syntax.parser import FUNCTIONS, parse
from propp.verifier.law import RuleLaw
from propp.verifier.ratfun import SLOTS, Frac, K, divisors, fraction, require, whole_roots
from propp.verifier.regions import PLAIN, Region
from propp.verifier.rule import check_rule

Document: TypeAlias = dict[str, Any]
"""A proof, or a part of one, as JSON. ``require_shape`` checks the types of its fields."""

FORMAT, VERSION = "propp-proof", 1
_VERSIONS = (1, 2, 3)
MAX_TEXT = 10**7
MAX_DIRECT_TERMS = 3 * 10**6

_RECURRENCE = {"coefficients": [str], "right_side": str, "first_index": int}
_SHAPE = {
    "sum": {"summand": str, "index": str, "variable": str, "lower": str, "upper": str, "start": int},
    "game": (None, {"statistic": str, "p": str, "lead": str, "odds": int}),
    "recurrence": _RECURRENCE,
    "certificate": [{"term": str, "ratio": str}],
    "initial_values": [dict],
    "samples": [{"n": int, "k": int, "p": (None, str), "F": str, "G": str}],
    "shortest": (None, _RECURRENCE | {"quotient": [str]}),
}
_RULED = {"game": {"statistic": str, "p": str, "until": str, "rule": str, "settings": dict}}
_ADDED = {"parameters": [str], "closed_form": (None, str), "closed_form_from": (None, int)}
"""The fields that version 1 may lack."""
_GIVEN = (None, _RECURRENCE | {"shift": int, "residual": [str]})


def _has_type(value: object, shape: object) -> bool:
    return type(value) is (shape if isinstance(shape, type) else type(shape))


def _require_shape(value: Any, shape: Any, path: str) -> None:
    if isinstance(shape, tuple):
        if value is not None:
            _require_shape(value, shape[1], path)
    elif not _has_type(value, shape):
        raise InputError(f"the proof's field {path} is missing or of the wrong type")
    elif isinstance(shape, dict):
        for key, inner in shape.items():
            _require_shape(value.get(key, ...), inner, f"{path}.{key}".lstrip("."))
    elif isinstance(shape, list) or shape is dict:
        for i, item in enumerate(value.values() if shape is dict else value):
            _require_shape(item, str if shape is dict else shape[0], f"{path}[{i}]")
    elif shape is int and abs(value) > 10**6:
        raise LimitError(f"the proof's field {path} is beyond the limit of {10**6}")


def version_of(document: Document) -> int:
    """Return the least version whose readers neither misread the document nor leave a claim unchecked."""
    if isinstance(game := document.get("game"), dict) and game.keys() & {"until", "rule", "settings"}:
        return 3
    claims = any(document.get(key) is not None for key in ("closed_form", "satisfies"))
    return 2 if claims or (document.get("parameters") and not document.get("game")) else 1


def odds_of(game: Document) -> int:
    """Return the odds of a game that ends at a lead."""
    return int(game["settings"]["odds"] if "until" in game else game["odds"])


def require_shape(document: object) -> Document:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"this is not a proof file: it has no field format with the value {FORMAT!r}")
    if type(document.get("version")) is not int or document["version"] not in _VERSIONS:
        version = quoted(document.get("version"))
        raise InputError(f"the proof has format version {version}, and this propp reads versions 1 to 3")
    added = {key: shape for key, shape in _ADDED.items() if key in document or document["version"] > 1}
    if (ruled := version_of(document) == 3) and document["version"] < 3:
        raise InputError(f"the proof has a stopping rule, which version {document['version']} cannot hold")
    _require_shape(document, _SHAPE | added | (_RULED if ruled else {}), "")
    _require_shape(document.get("satisfies"), _GIVEN, "satisfies")
    _require_shape(document.get("assumed"), (None, [str]), "assumed")
    for i, sample in enumerate(document["samples"]):
        _require_shape(sample.get("values"), (None, dict), f"samples[{i}].values")
    if (document.get("closed_form") is None) != (document.get("closed_form_from") is None):
        raise InputError("the proof has only one of the fields closed_form and closed_form_from")
    if document["version"] < version_of(document):
        raise InputError(
            "the proof has a given recurrence, a closed form or free parameters, which version 1 cannot hold"
        )
    if len(document.get("parameters", ())) > len(SLOTS):
        raise LimitError(f"the proof has more parameters than the limit of {len(SLOTS)}")
    return document


class Claim:
    """Each part is parsed when it is first needed, so that an error in it is laid at its door."""

    def __init__(self, document: Document) -> None:
        self.document, self.sum = document, document["sum"]
        self.start: int = self.sum["start"]
        self.first: int = document["recurrence"]["first_index"]
        self.infinite: bool = self.sum["upper"] == "oo"
        self.parameters: list[str] = document.get("parameters", ["p"])
        self._totals: dict[int, Frac] = {}
        self._work = 0

    def formula(self, text: str, free: bool = False) -> Expr:
        """A formula in n and the parameters' slots, and in k too if ``free``."""
        letters = dict(zip(self.parameters, SLOTS, strict=False)) | {self.sum["index"]: "n"}
        letters |= {self.sum["variable"]: "k"} if free else {}
        expr = parse(text, letters, limit=MAX_TEXT)
        renamed = {old: Var(new) for old, new in letters.items() if old != new}
        return substitute(expr, renamed) if renamed else expr

    def polynomials(self, texts: Sequence[str]) -> list[Frac]:
        polys = [fraction(self.formula(text)) for text in texts]
        require(all(f.bottom.is_constant() for f in polys), "a coefficient is not a polynomial")
        require(polys and polys[-1], "the leading coefficient is 0")
        return polys

    @cached_property
    def summand(self) -> Expr:
        return self.formula(self.sum["summand"], free=True)

    @cached_property
    def statistic(self) -> Expr:
        """The game's statistic in a round with k tails."""
        game, index = self.document["game"], self.sum["index"]
        if "until" in game:
            return RuleLaw(game, index).statistic()
        heads = add(mul(Num(mpq(game["odds"])), Var("k")), self.formula(game["lead"]))
        letters = {index: Var("n"), "H": heads, "T": Var("k"), "N": add(heads, Var("k"))}
        return substitute(parse(game["statistic"], [*"HTN", index]), letters)

    @cached_property
    def symbolic(self) -> bool:
        return not variables(self.summand).isdisjoint(SLOTS)

    @cached_property
    def limits(self) -> list[tuple[fmpq, fmpq]]:
        """The slope and offset of the lower limit, and of the upper one if it is finite."""
        texts = [self.sum["lower"], self.sum["upper"]][: 2 - self.infinite]
        return [fraction(self.formula(text)).linear()[1:] for text in texts]

    @cached_property
    def coefficients(self) -> list[Frac]:
        return self.polynomials(self.document["recurrence"]["coefficients"])

    @cached_property
    def right_side(self) -> Expr:
        return self.formula(self.document["recurrence"]["right_side"])

    @cached_property
    def _ratios(self) -> list[Expr]:
        return [self.formula(part["ratio"], True) for part in self.document["certificate"]]

    @cached_property
    def certificate(self) -> list[tuple[Frac, Expr]]:
        terms = (self.formula(part["term"], True) for part in self.document["certificate"])
        return list(zip(map(fraction, self._ratios), terms, strict=True))

    @cached_property
    def poles(self) -> list[Frac]:
        """Those of the certificate's ratios."""
        parts = zip(self._ratios, self.certificate, strict=True)
        return list({f for text, (ratio, _) in parts for f in divisors(text) if f.divides(ratio.bottom)})

    def check_statement(self) -> None:
        letters = [self.sum["index"], self.sum["variable"], *self.parameters]
        valid = all(re.fullmatch("[A-Za-z][A-Za-z0-9_]*", letter) for letter in letters)
        distinct = len(set(letters) - FUNCTIONS.keys()) == len(letters)
        require(valid and distinct, "the index, the variable and the parameters need names of their own")
        require(self.summand and self.limits and self.start >= 0, "the sum starts below n = 0")
        require(not self.infinite or not any(self.limits[0]), "an infinite sum must start at k = 0")
        game = self.document["game"]
        require(game or not (self.infinite and self.symbolic), "an infinite sum may not have free parameters")
        if game:
            named = self.document.get("parameters")
            require(
                named in (None, ["p"] if game["p"] == "p" else []), "a game's only parameter is its open p"
            )
            require(self.sum["index"] not in ("H", "T", "N"), "the index has the name of a count of tosses")
        if game and "until" in game:
            self._check_law(game)
        elif game:
            index, k, m = self.sum["index"], self.sum["variable"], game["odds"]
            chance = None if game["p"] == "p" else rational(game["p"], "p")
            require(m >= 1 and (chance is None or mpq(m, m + 1) <= chance <= 1), "the game may never end")
            slope, offset = fraction(self.formula(game["lead"])).linear()[1:]
            require(slope.q == offset.q == 1 <= slope * self.start + offset and slope >= 0, "bad lead")
            law = (
                "1" if chance == 1 else f"L/N*binomial(N,T)*P^H*({'1-P' if chance is None else 1 - chance})^T"
            )
            texts = {"L": game["lead"], "P": game["p"], "T": k}
            texts |= {"H": f"{m}*{k} + ({game['lead']})", "N": f"{m + 1}*{k} + ({game['lead']})"}
            values = {name: substitute(parse(text, letters), {}) for name, text in texts.items()}
            parts = [substitute(parse(law, values), values), parse(game["statistic"], [*"HTN", index])]
            expected = mul(parts[0], substitute(parts[1], {name: values[name] for name in "HTN"}))
            span = self.sum["lower"], self.sum["upper"]
            same = plain(expected) == self.sum["summand"] and span == ("0", "0" if chance == 1 else "oo")
            require(same, "the sum is not the mean of the statistic in that game")

    def _check_law(self, game: Document) -> None:
        """The rule's text means its class and settings, and the sum is the mean under their law."""
        index, law = self.sum["index"], RuleLaw(game, self.sum["index"])
        summand = law.summand(self.start, None if self.infinite else self.limits[1])
        expected = substitute(summand, {"n": Var(index), "k": Var(self.sum["variable"])})
        same = plain(expected) == self.sum["summand"] and self.sum["lower"] == "0"
        require(same, "the sum is not the mean of the statistic in that game")
        check_rule(game["until"], index, self.start, game["rule"], game["settings"])

    def value(self, expr: Expr, n: int, k: int = 0) -> Frac:
        """A formula at a point: straight from factorials if no parameter occurs."""
        if not variables(expr).isdisjoint(SLOTS):
            return Region().value(expr, Frac(n), Frac(k)).get(PLAIN, Frac(0))
        return Frac.of(evaluator(expr)({"n": n, "k": k}))

    def head(self, n: int, span: range, p: fmpq | None = None) -> Frac:
        symbolic = self.symbolic and p is None
        self._work += len(span) * (100 if symbolic else 1)
        if self._work > MAX_DIRECT_TERMS:
            raise LimitError(f"the check needs more than {MAX_DIRECT_TERMS} terms summed one by one")
        charge(len(span) * sum(CALL for _ in nodes(self.summand)))
        if symbolic:
            return sum((self.value(self.summand, n, k) for k in span), Frac(0))
        term, chance = evaluator(self.summand), to_mpq(p or fmpq(0))
        return Frac.of(sum((term({"n": n, "k": k, "p": chance}) for k in span), mpq(0)))

    def total(self, n: int) -> Frac:
        """A finite S(n), term by term."""
        if n not in self._totals:
            low, high = (slope * n + offset for slope, offset in self.limits)
            self._totals[n] = self.head(n, range(int(low.ceil()), int(high.floor()) + 1))
        return self._totals[n]


def at(polys: Sequence[Frac], n: int | Frac) -> list[Frac]:
    return [f.at(K, Frac.of(n)) for f in polys]


def determined_from(coefficients: Sequence[Frac], first: int) -> int:
    """The n from which a recurrence gives each next term."""
    return max([first, 0, *(root + 1 for root in whole_roots(coefficients[-1].top))])
