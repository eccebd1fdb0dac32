from flint import fmpz

Dyadic = tuple[int, int]

class MovingTerms:
    def __init__(self, items: list[tuple[Dyadic, Dyadic, Dyadic]], size: int) -> None: ...
    def move(self, powers: list[tuple[list[fmpz], int]]) -> list[tuple[int, int, int]]: ...
