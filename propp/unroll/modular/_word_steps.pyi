from collections.abc import Sequence

from gmpy2 import mpz

class WordStepper:
    """A stepper holds a window and its forcing values, modulo 2^64 or less.

    Each polynomial is given as its differences at the first step. They are the weights of the entries that
    ``sources`` names, then a multiplier for each forcing value, and last the divisor of them all.
    """

    def __init__(
        self,
        modulus: mpz,
        order: int,
        sources: Sequence[int],
        differences: Sequence[Sequence[int]],
        entries: Sequence[mpz],
    ) -> None: ...
    def run(self, steps: int, wait: int, stride: int) -> list[mpz]:
        """Take so many steps, and return ``[wait::stride]`` of their terms."""

    def entries(self) -> list[mpz]:
        """Return the window, and then the forcing values."""
