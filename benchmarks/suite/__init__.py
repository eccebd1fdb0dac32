"""Time and peak memory, for asv."""

import propp

# The package loads lazily, and loading is no part of any measurement.
for _name in propp.__all__:
    getattr(propp, _name)
