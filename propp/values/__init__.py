"""A real number with an exact form in named constants, an enclosure, or both."""
