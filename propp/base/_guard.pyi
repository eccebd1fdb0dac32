from collections.abc import Callable
from typing import TypeVar

from flint import acb as acb
from flint import acb_mat as acb_mat
from flint import arb as arb
from flint import arb_poly as arb_poly
from flint import arb_series as arb_series

_Function = TypeVar("_Function", bound=Callable[..., object])

class precision:
    def __init__(self, bits: int) -> None: ...
    def __enter__(self) -> None: ...
    def __exit__(self, *_: object) -> None: ...

def working_bits() -> int: ...
def guarded(function: _Function) -> _Function: ...
