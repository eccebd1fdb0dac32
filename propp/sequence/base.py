"""What every sequence with a linear recurrence can do, whatever its terms are."""

import os
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from itertools import islice
from typing import NamedTuple, Protocol, TypeVar

from propp.algebra import latex
from propp.algebra.dialects import is_latex
from propp.algebra.expression import Expr
from propp.algebra.printing import plain
from propp.errors import InputError
from propp.numbers import index_range, quoted
from propp.sequence.export import formulas, program
from propp.sequence.indexed import Indexed, Indices
from propp.sequence.relation import Relation
from propp.sequence.saving import save

Term = TypeVar("Term")


class Origin(NamedTuple):
    """What a table store says of its rows: the problem, and a proof file's document or None."""

    problem: Mapping[str, object]
    proof: object


class Terms(Protocol):
    """A sequence whose terms can be printed and stored, whether or not it has a recurrence."""

    def texts(self, indices: range) -> Iterator[str]: ...

    def save(self, path: str | os.PathLike[str], indices: range) -> None: ...


class Unrolled(Indexed[Term]):
    _parameters: Sequence[str] = ()
    """An exported function takes all of these, even one that the recurrence does not hold."""

    def __init__(self, relation: Relation, offset: int) -> None:
        self._relation, self.offset = relation, offset

    @property
    @abstractmethod
    def initial(self) -> tuple[Term, ...]:
        """The terms from ``offset`` on that were given."""

    def terms(self, indices: Indices) -> Iterator[Term]:
        """The terms, lazily and in the order asked. Numbers are mpz where whole, and mpq otherwise."""
        return self._picked(self._exact, indices)

    def texts(self, indices: Indices) -> Iterator[str]:
        """``map(str, terms(indices))``, several times faster for long terms."""
        return self._picked(self._texts, indices)

    @abstractmethod
    def _texts(self, indices: range) -> Iterator[str]: ...

    def _least(self) -> int:
        return self.offset

    def _ends(self) -> tuple[int | None, int | None]:
        return self.offset, None

    @abstractmethod
    def _spelled_out(self) -> tuple[dict[int, Expr], int]:
        """The terms that the recurrence does not give, and the index from which it gives the others."""

    @abstractmethod
    def _origin(self) -> Origin: ...

    @property
    def order(self) -> int:
        return self._relation.order

    @property
    def coefficients(self) -> tuple[tuple[int, ...], ...]:
        """The integer polynomials c_i of ``sum(c_i(n) a(n+i))``, each from degree 0 up."""
        return self._relation.equation.coefficients

    def __str__(self) -> str:
        return " = ".join(map(plain, self._relation.sides()))

    def __repr__(self) -> str:
        return f"<Recurrence of order {self.order}: {quoted(str(self))}>"

    def export(self, language: str) -> str:
        """A function ``a`` for any term, in ``"maple"``, ``"mathematica"`` or ``"gp"``; or ``"latex"``."""
        terms, first = self._spelled_out()
        if is_latex(language):
            return latex.document([latex.displayed(formulas(self._relation, terms))])
        return program(self._relation, terms, first, language, self._parameters)

    def _repr_latex_(self) -> str:
        lines = formulas(self._relation, dict(islice(self._spelled_out()[0].items(), 10)))
        return "$" + r", \qquad ".join(lines).replace(r"\allowbreak", "") + "$"

    def __iter__(self) -> Iterator[Term]:
        raise InputError("a sequence has no end: ask for terms(range(...))")

    def save(
        self,
        path: str | os.PathLike[str],
        indices: range,
        *,
        executor: Executor | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        """Keep the terms in a table store, or add those that it lacks."""
        save(path, *self._origin(), self.terms, index_range(indices, self.offset), executor, progress)
