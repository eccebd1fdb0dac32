"""A recurrence whose terms are formulas in free parameters. It can be printed and exported."""

from collections.abc import Iterator, Sequence
from typing import NoReturn

from propp.algebra.expression import Expr
from propp.algebra.printing import plain
from propp.sequence.base import Origin, Unrolled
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
        self._initial, self._parameters = list(initial), names

    def _refuse(self) -> NoReturn:
        raise needs_values(self._parameters)

    @property
    def initial(self) -> tuple[str, ...]:
        return tuple(map(plain, self._initial))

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
