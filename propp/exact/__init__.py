"""Exact values, named constants and certified decimals."""
