"""Generating functions: their power series, differential equations and recurrences."""
