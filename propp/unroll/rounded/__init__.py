"""Correctly rounded terms, from floating point with a rigorous bound on the error."""
