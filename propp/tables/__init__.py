"""A value for each index: the rows of a sum, of a mean or of a variance."""
