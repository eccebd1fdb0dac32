from collections.abc import Iterable, Sequence

def fill(
    page: bytearray, pieces: tuple[bytes, ...], widths: tuple[int, ...], rows: Iterable[Sequence[object]]
) -> None: ...
