"""The sizes at which certified series and the dice change their method, where no counts are compared."""

STEPPED_DEGREE = 60
"""Up to this degree of the shift quotient, a term is made from the one before it, not from its factorials."""

BLOCK_TERMS, BLOCK_DEGREE = 32, 64
"""Exact blocks of terms grow to this length or degree. Larger ones cost more than the balls they save."""

SPLIT_BITS = 10**4
"""Below this precision binary splitting gains nothing, so a sum that has another method is not put to it."""

SPLIT_DEGREE = 2000
"""A direct sum is put to binary splitting only if its shift quotient has at most this degree."""

ISOLATED_DEGREE = 6
"""The roots of a factor of higher degree are slow to isolate, so a plan takes their mean for them all."""

BALLOT_LEAD = 30
"""From this lead on, the law of short rounds comes sooner from ballot numbers than from the lattice."""

UNRIVALLED_WORK = 5e7
"""A method that counts less than this runs at once, since planning its rival would take about as much."""


def longest_added(bits: int, stepped: bool) -> int:
    """A block of up to so many terms is added, not given a rule. Terms that are ``stepped`` are cheaper."""
    return max(128, bits + bits**2 // 200) if stepped else bits // 2
