"""This package parses, evaluates and prints formulas, and expands them into hypergeometric terms."""
