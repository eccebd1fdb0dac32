from collections.abc import Sequence

from gmpy2 import mpz

from propp.base.indexing import Floats
from propp.unroll.packed import Polynomial

class FloatingRun:
    def __init__(
        self,
        windows: Sequence[tuple[Sequence[Polynomial], Sequence[float], tuple[list[mpz], int, int]]],
        precision: int,
        digits: int,
    ) -> None: ...
    def seek(self, position: int) -> None: ...
    def take(self, position: int, gap: int, count: int) -> list[str]: ...
    def fill(self, position: int, gap: int, out: Floats) -> int: ...
    def seed(self) -> tuple[list[mpz], int, int]: ...
