"""Simulation: the witness that shares nothing with the proofs or the exact values."""
