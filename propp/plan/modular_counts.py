"""Constants in the counts of work for terms modulo m. Every method gives the same terms."""

WORD_PRODUCT = 4
"""A product modulo one word is this many word operations, with its reduction and its sum."""
LONG_STEP_CALLS = 2
"""A step on long residues makes this many calls beside those for its entries."""
JUMP_CALLS = 60
"""A jump makes this many calls however short it is."""
REMAINDER_TREE = 5
"""Giant steps by multipoint evaluation take this many times the work of those by shifts of values."""
