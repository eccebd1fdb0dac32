"""The means of a fair die, from the counts of standard tableaux."""
