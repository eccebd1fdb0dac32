"""Counts of work. The unit is one multiplication of two machine words, so a count is the same everywhere.

These are the textbook costs of GMP's arithmetic. Every other count is a number of such operations.
"""

from math import log2

CALL = 1000
"""One step of Python that calls GMP, FLINT or Arb on short operands."""


def words(bits: float) -> float:
    """The length of a number with so many bits."""
    return 1 + bits / 64


def multiplication(bits: float, other: float | None = None) -> float:
    """The product of two numbers: schoolbook while one of them is short, and then nearly linear."""
    short, long = sorted((words(bits), words(bits if other is None else other)))
    return long * min(short, 1 + log2(short) ** 2)


def splitting(bits: float) -> float:
    """A balanced tree of products with a result of this length, as in a gcd or in binary splitting."""
    return multiplication(bits) * (1 + log2(words(bits)))
