from collections.abc import Callable, Sequence
from typing import Any

from gmpy2 import mpq

from propp.sequence.equation import Polynomial

class Stepper:
    def __init__(
        self,
        order: int,
        moves: Sequence[tuple[int, list[int], list[Polynomial], list[Polynomial]]],
        values: Sequence[mpq],
        wait: int,
        gap: int,
        count: int,
        integers: bool,
        text: bool,
        guard: Callable[[int], None],
    ) -> None: ...
    def __iter__(self) -> Stepper: ...
    def __next__(self) -> Any: ...
