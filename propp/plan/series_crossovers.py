"""The sizes at which the inner loops of certified series change their method."""

STEPPED_DEGREE = 60
"""Up to this degree of the shift quotient, a term is made from the one before it, not from its factorials."""

SHARED_RULE_BITS = 200
"""Up to this precision, Gauss's rule for a width is quick to find, and the rows of a table share it."""
