from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Levels:
    def __init__(
        self,
        weights: Sequence[int],
        leader: bool,
        lead: int,
        kept: Sequence[int],
        limbs: int,
        most_words: int,
        horizon: int = 0,
    ) -> None: ...
    @property
    def rows(self) -> int: ...
    @property
    def work(self) -> int: ...
    def roll(self, negligible: int) -> tuple[list[int], list[int]] | None: ...
    def shift(self, bits: int) -> None: ...
    def narrow(self) -> None: ...
    def alive(self) -> int: ...

class RuleLevels(Levels):
    def __init__(
        self,
        weights: Sequence[int],
        tables: tuple[NDArray[np.int64], ...],
        patterns: int,
        kept: int,
        marked: int,
        limbs: int,
        most_words: int,
    ) -> None: ...
