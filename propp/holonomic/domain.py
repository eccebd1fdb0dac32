"""What the terms of a recurrence are: rational numbers, combinations of constants, formulas or residues.

A domain holds a sequence's initial terms, and makes the later ones with the kernels that suit their kind.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Generic, NamedTuple, NoReturn, Protocol, TypeVar

from gmpy2 import mpz

from propp.base.indexing import Floats
from propp.errors import NoRecurrenceError
from propp.formula.printing import plain
from propp.formula.tree import Expr
from propp.holonomic.relation import Relation, needs_values
from propp.unroll.rounded.certified import Anchor

T = TypeVar("T")


class Origin(NamedTuple):
    """A table store records where its rows came from: the problem, and a proof file's document or None."""

    problem: Mapping[str, object]
    proof: object


class NoRelation(NamedTuple):
    """A sequence is given by this line, and for this reason has no recurrence."""

    line: str
    reason: str

    def error(self) -> NoRecurrenceError:
        return NoRecurrenceError(f"this needs a recurrence, and only the terms can be had: {self.reason}")


class Terms(Protocol):
    """Such a sequence can print and store its terms, whether or not it has a recurrence."""

    def texts(self, indices: range) -> Iterator[str]: ...

    def save(self, path: str | os.PathLike[str], indices: range) -> None: ...


class Domain(ABC, Generic[T]):
    """A domain solves a relation from the index ``offset`` on. Its methods take rising ranges of indices."""

    parameters: Sequence[str] = ()
    """An exported function takes all of these, even one that the recurrence does not hold."""
    last: int | None = None
    """This is the index of the last term, if the sequence ends."""
    modulus: mpz | None = None
    """The terms are residues modulo this, if it is given."""

    def __init__(self, law: Relation | NoRelation, offset: int) -> None:
        self.law, self.offset = law, offset

    @property
    def relation(self) -> Relation:
        """The relation is the recurrence. Without one, this raises NoRecurrenceError."""
        if isinstance(self.law, NoRelation):
            raise self.law.error()
        return self.law

    @property
    @abstractmethod
    def initial(self) -> tuple[T, ...]:
        """These are the terms from ``offset`` on that were given."""

    @abstractmethod
    def exact(self, indices: range) -> Iterator[T]:
        """Return the terms, lazily. A range that is out of reach is refused at once."""

    @abstractmethod
    def texts(self, indices: range) -> Iterator[str]:
        """Return ``str`` of each term."""

    @abstractmethod
    def formulas(self) -> tuple[dict[int, Expr], int]:
        """Return the terms that the recurrence does not give, and the index from which it gives the rest."""

    @abstractmethod
    def decimals(self, indices: range, digits: int, anchor: Anchor | None = None) -> Iterator[str]:
        """Return the terms correctly rounded. The anchor gives a term's ball without the recurrence."""

    @abstractmethod
    def floats(self, indices: range, anchor: Anchor | None = None) -> Floats:
        """Return the nearest float to each term."""

    def spelled(self, indices: range) -> Iterator[dict[str, str] | None]:
        """Return each term as the text of each constant's coefficient. The rational part is named "1"."""
        return ({"1": text} for text in self.texts(indices))

    def unbroken_from(self) -> int | None:
        """Return the index from which a table may pass over terms that were not asked for, or None."""
        return self.offset

    def passable(self, indices: range) -> int | None:
        """Return the index from which one run through some of these indices may pass over the others."""
        return self.unbroken_from()

    def require_exportable(self) -> None:
        """Raise InputError if a program for the recurrence would not give the same terms."""
        return


class Parameters(Domain[str]):
    """Terms in Q(parameters) can be printed and exported, but have no numbers as values.

    The initial values reach past every index that is singular for all values of the parameters.
    """

    def __init__(
        self, relation: Relation, initial: Sequence[Expr], offset: int, names: Sequence[str]
    ) -> None:
        super().__init__(relation, offset)
        self._initial, self.parameters = list(initial), names

    @property
    def initial(self) -> tuple[str, ...]:
        return tuple(map(plain, self._initial))

    def formulas(self) -> tuple[dict[int, Expr], int]:
        return dict(enumerate(self._initial, self.offset)), self.offset + len(self._initial)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise needs_values(self.parameters)

    exact = texts = decimals = floats = _refuse
