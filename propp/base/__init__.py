"""Plumbing with no mathematics of its own: numbers, balls, files, threads and the machine."""
