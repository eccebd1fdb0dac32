"""Sums over an infinite range: what they mean, whether they converge, and their exact values."""
