"""A proved recurrence for a sum, and the file that holds it."""

import copy
import json
import os
from functools import partial
from typing import Any

from propp.base.files import read_text, whole_file
from propp.errors import InputError, ProppError, VerificationError
from propp.formula.tree import Expr, Var, substitute
from propp.holonomic.domain import Origin, Parameters
from propp.holonomic.from_text import line_of
from propp.holonomic.rationals import Rationals
from propp.holonomic.recurrence import Recurrence
from propp.holonomic.relation import Relation
from propp.plan.budget import Once
from propp.proof import theorem
from propp.proof.given_recurrence import satisfies_field
from propp.syntax.parser import parse
from propp.values.columns import Constants
from propp.values.value import ClosedForm, Value
from propp.verifier import verify
from propp.verifier.claim import MAX_TEXT, Document, require_shape

_OPTIONAL = {"shortest recurrence": ["shortest"], "closed form": ["closed_form", "closed_form_from"]}


class Proof:
    """A proof is a recurrence for a sum S(n), with its certificate, boundary terms and initial values.

    It is made from, and is no more than, the document that ``save`` writes.
    """

    def __init__(self, document: Document) -> None:
        require_shape(document)
        self._document = copy.deepcopy(dict(document))
        self._read = {key: Once(partial(self._recurrence, key)) for key in ("recurrence", "shortest")}

    def __reduce__(self) -> tuple[object, ...]:
        return Proof, (self._document,)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Proof":
        """Read a proof file, and check all of it."""
        proof = Proof(read_document(path))
        proof.verify()
        return proof

    def save(self, path: str | os.PathLike[str]) -> None:
        with whole_file(path) as file:
            file.write(self.to_json().encode())

    def to_json(self) -> str:
        return json.dumps(self._document, indent=1) + "\n"

    def verify(self) -> bool:
        """Check every part with the independent verifier. Returns True, or raises VerificationError."""
        return bool(verify(self._document))

    def satisfies(self, recurrence: object) -> "Proof":
        """Return the proof that the sum obeys this recurrence too, from the proof's ``first_index`` on.

        If it does not, VerificationError gives an index at which it fails, and the two sides.

        >>> from propp import telescope
        >>> telescope("binomial(n,k)").satisfies("a(n) = a(n-1) + 2*a(n-2)").first_index
        2
        """
        added = {"parameters": list(self.parameters), "closed_form": None, "closed_form_from": None}
        document = self._document | {key: self._document.get(key, x) for key, x in added.items()}
        document["version"] = max(self._document["version"], 2)
        document["satisfies"] = satisfies_field(document, line_of(recurrence, letters=self.parameters))
        try:
            verify(document)
        except VerificationError as error:
            raise ProppError(f"the recurrence is neither proved nor refuted: {error}") from None
        return Proof(document)

    @property
    def first_index(self) -> int:
        """From this n on ``recurrence`` holds; or after ``satisfies``, the given one does, in its own n."""
        return int((self._document.get("satisfies") or self._document["recurrence"])["first_index"])

    @property
    def parameters(self) -> tuple[str, ...]:
        """These are the letters that the theorem leaves open."""
        return tuple(theorem.parameters_of(self._document))

    @property
    def closed_form(self) -> str | None:
        """This is S(n) as a formula, if one was found. The theorem says from which n it holds."""
        text = self._document.get("closed_form")
        return None if text is None else str(text)

    @property
    def certificate(self) -> str:
        """The certificate is the R(n,k) for which G = R F telescopes the summand F."""
        parts, summand = self._document["certificate"], self._document["sum"]["summand"]
        if [part["term"] for part in parts] == [summand]:
            return str(parts[0]["ratio"])
        mate = " + ".join(f"({part['ratio']})*({part['term']})" for part in parts)
        return f"({mate})/({summand})" if parts else "0"

    @property
    def recurrence(self) -> Recurrence:
        """This is the certified recurrence, with the sum's initial values."""
        return self._read["recurrence"]()

    @property
    def shortest(self) -> Recurrence:
        """This is the recurrence of least order that was found: the certified one, or one proved from it."""
        return self._read["shortest"]() if self._document["shortest"] else self.recurrence

    def _formula(self, text: str) -> Expr:
        index = self._document["sum"]["index"]
        return substitute(parse(text, [index, *self.parameters], limit=MAX_TEXT), {index: Var("n")})

    def _recurrence(self, key: str) -> Recurrence:
        part = self._document[key]
        coefficients = dict(enumerate(map(self._formula, part["coefficients"])))
        statement, game, values = (
            self._document["sum"],
            self._document["game"],
            self._document["initial_values"],
        )
        names = "S", statement["index"]
        relation = Relation(coefficients, self._formula(part["right_side"]), part["first_index"], names)
        start, origin = (
            statement["start"],
            Origin({"over": statement["index"], "sum": statement}, self._document),
        )
        if game is None and self.parameters:
            formulas = [self._formula(value.get("1", "0")) for value in values]
            return Recurrence.over(Parameters(relation, formulas, start, self.parameters), origin)
        if game is None and statement["upper"] != "oo":
            return Recurrence.over(
                Rationals(line_of(relation), [v.get("1", 0) for v in values], start), origin
            )
        valid = theorem.valid_for(self._document).replace("`", "") if game and game["p"] == "p" else None
        initial = [ClosedForm(v, valid) if valid else Value(v) for v in values]
        origin = Origin({"over": statement["index"], **(game or {"statistic": None})}, self._document)
        return Recurrence.over(Constants(relation, initial, start, self.parameters), origin)

    def __str__(self) -> str:
        return theorem.text(self._document)

    def latex(self) -> str:
        """Return the theorem and its proof as a whole LaTeX document."""
        return theorem.latex(self._document)

    def _repr_markdown_(self) -> str:
        return theorem.markdown(self._document)

    def __repr__(self) -> str:
        return f"<Proof of a recurrence of order {self.recurrence.order}>"


def document_of(proof: Proof) -> Document:
    return proof._document


def read_document(path: str | os.PathLike[str]) -> Any:
    try:
        return json.loads(read_text(path, limit=4 * MAX_TEXT))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{os.fspath(path)} is not a proof file: it is not JSON ({str(error)[:100]})"
        ) from None


def checked(document: Document, numerics: bool = True) -> Proof:
    """Return a proof that the verifier has passed.

    A guessed shorter recurrence or closed form may be left out.
    """
    while True:
        try:
            verify(document, numerics=numerics)
        except VerificationError as error:
            if error.part not in _OPTIONAL:
                raise
            document.update(dict.fromkeys(_OPTIONAL[error.part]))
        else:
            return Proof(document)


def cheaper(proof: Proof) -> Recurrence:
    """Return whichever of a proof's two recurrences has fewer coefficients to multiply by."""
    return min(proof.shortest, proof.recurrence, key=lambda r: sum(map(len, r.coefficients)))
