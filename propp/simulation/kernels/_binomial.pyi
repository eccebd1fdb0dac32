from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from propp.simulation.kernels._toss import RuleTables, Stream

SHRINK: float

class _Judge(Protocol):
    chance: Fraction
    flipped: bool
    def succeeds(self, word: int) -> bool: ...
    def accepts(self, n: int, m: int, k: int, step: int, word: int) -> bool: ...

class Words:
    def __init__(self, bits: Stream) -> None: ...

class Binomial:
    def __init__(self, words: Words, judge: _Judge, wary: bool = False) -> None: ...
    def draw(self, trials: int) -> int: ...

class Crowd:
    def __init__(
        self,
        rounds: int,
        forks: list[Binomial],
        leader: bool,
        lead: int,
        odds: int,
        longest: int,
        kept: Sequence[int],
        tables: RuleTables | None = None,
    ) -> None: ...
    @property
    def draws(self) -> int: ...
    @property
    def alive(self) -> int: ...
    @property
    def over(self) -> bool: ...
    @property
    def size(self) -> int: ...
    def turn(self) -> None: ...
    def ends(self) -> tuple[NDArray[np.int64], NDArray[np.object_]]: ...
