from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

STATE_WORDS: int
RULE_DEPTH: int

def paths() -> tuple[str, ...]: ...
def use_path(name: str) -> None: ...

class Stream:
    def __init__(self, state: NDArray[np.uint64]) -> None: ...
    @property
    def path(self) -> str: ...
    @property
    def used(self) -> int: ...
    def ones(self, n: int) -> int: ...
    def words(self, n: int) -> NDArray[np.uint64]: ...

class CoinRounds:
    def __init__(
        self, stream: Stream, rounds: int, digits: bytes, complete: bool, lead: int, odds: int, horizon: int
    ) -> None: ...
    @property
    def alive(self) -> int: ...
    @property
    def beyond(self) -> int: ...
    @property
    def exhausted(self) -> bool: ...
    def turn(self) -> NDArray[np.int64]: ...

class RolledRounds:
    @property
    def alive(self) -> int: ...
    @property
    def unfinished(self) -> int: ...
    @property
    def exhausted(self) -> bool: ...
    def turn(self) -> NDArray[np.int64]: ...

class DieRounds(RolledRounds):
    def __init__(
        self,
        stream: Stream,
        rounds: int,
        forks: Sequence[tuple[bytes, bool, bool]],
        edges: NDArray[np.uint64],
        possible: Sequence[bool],
        leader: bool,
        lead: int,
        longest: int,
        kept: Sequence[int],
    ) -> None: ...

class RuleTables:
    def __init__(
        self,
        nodes: NDArray[np.int64],
        terms: NDArray[np.int64],
        moves: NDArray[np.int32],
        matched: NDArray[np.uint8],
        memory: int,
    ) -> None: ...
    def capsule(self) -> object: ...
    def follow(self, rolls: NDArray[np.uint8]) -> NDArray[np.int32]: ...

class RuleRounds(RolledRounds):
    def __init__(
        self,
        stream: Stream,
        rounds: int,
        forks: Sequence[tuple[bytes, bool, bool]],
        edges: NDArray[np.uint64],
        tables: RuleTables,
        longest: int,
        kept: Sequence[int],
    ) -> None: ...
