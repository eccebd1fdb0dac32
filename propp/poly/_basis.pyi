from collections.abc import Sequence

def limit_simd(lanes: int) -> None: ...
def interpolants(
    terms: Sequence[int],
    rows: Sequence[tuple[int, int]],
    order: int,
    bound: int,
    prime: int,
    solve: bool = False,
) -> tuple[list[int], list[list[int]]]: ...
def approximants(terms: Sequence[int], degree: int, bound: int, prime: int) -> list[int]: ...
