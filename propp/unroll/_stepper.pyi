from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from gmpy2 import mpq

from propp.unroll.packed import Polynomial

_Term = TypeVar("_Term")

def limit_vectors(lanes: int) -> None: ...

class Stepper(Generic[_Term]):
    def __init__(
        self,
        order: int,
        moves: Sequence[tuple[int, list[int], list[Polynomial], Sequence[Polynomial]]],
        values: Sequence[mpq],
        wait: int,
        gap: int,
        count: int,
        kind: Callable[[mpq], _Term],
        guard: Callable[[int], None],
    ) -> None: ...
    def __iter__(self) -> Stepper[_Term]: ...
    def __next__(self) -> _Term: ...
