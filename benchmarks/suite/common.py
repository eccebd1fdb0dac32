from collections import deque
from collections.abc import Iterable

APERY = "(n+1)^3*a(n+1) = (34*n^3 + 51*n^2 + 27*n + 5)*a(n) - n^3*a(n-1)"


def drain(rows: Iterable[object]) -> None:
    deque(rows, maxlen=0)
