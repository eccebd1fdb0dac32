from collections.abc import Callable, Sequence
from typing import Any

from gmpy2 import mpq

from propp.unroll.packed import Polynomial

class Unroller:
    def __init__(
        self,
        rules: Sequence[tuple[list[int], list[Polynomial]]],
        divisor: Polynomial,
        pieces: Sequence[Polynomial],
        values: Sequence[mpq],
        ratios: Sequence[mpq],
        wait: int,
        gap: int,
        count: int,
        text: bool,
        tens: bool,
        guard: Callable[[int], None],
    ) -> None: ...
    def __iter__(self) -> Unroller: ...
    def __next__(self) -> Any: ...
