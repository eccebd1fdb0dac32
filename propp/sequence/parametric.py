"""A recurrence whose terms are formulas in free parameters. It can be printed and exported."""

from collections.abc import Iterator, Sequence
from typing import NoReturn

from propp.algebra.dialects import is_latex
from propp.algebra.expression import Expr
from propp.algebra.printing import plain
from propp.sequence.base import Origin, Unrolled
from propp.sequence.export import program
from propp.sequence.indexed import Floats
from propp.sequence.recurrence import Recurrence
from propp.sequence.relation import Relation, needs_values


@Recurrence.register
class Parametric(Unrolled[str]):
    """The initial values reach past every index that is singular for all values of the parameters."""

    def __init__(
        self, relation: Relation, initial: Sequence[Expr], offset: int, names: Sequence[str]
    ) -> None:
        super().__init__(relation, offset)
        self._initial, self._names = list(initial), names

    def _refuse(self) -> NoReturn:
        raise needs_values(self._names)

    @property
    def initial(self) -> tuple[str, ...]:
        return tuple(map(plain, self._initial))

    def export(self, language: str) -> str:
        """As for any recurrence. The function takes every parameter of the sum, even one that cancels."""
        if is_latex(language):
            return super().export(language)
        return program(self._relation, *self._spelled_out(), language, self._names)

    def _exact(self, indices: range) -> Iterator[str]:
        self._refuse()

    def _floats(self, indices: range) -> Floats:
        self._refuse()

    def _texts(self, indices: range) -> Iterator[str]:
        self._refuse()

    def _origin(self) -> Origin:
        self._refuse()

    def _spelled_out(self) -> tuple[dict[int, Expr], int]:
        return dict(enumerate(self._initial, self.offset)), self.offset + len(self._initial)
