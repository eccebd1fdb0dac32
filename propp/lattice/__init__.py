"""Certified sums over the lattice of the counts of a die."""
