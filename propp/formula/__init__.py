"""The tree of a formula, its value as a rational or a ball, and its text."""
