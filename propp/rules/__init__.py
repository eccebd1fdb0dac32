"""The stopping rules. Each holds its own settings, and knows nothing of proofs, values or simulation."""
