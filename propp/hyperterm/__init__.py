"""Hypergeometric terms: their canonical form, their unexpanded form, and their growth."""
