"""The methods that make the terms of a recurrence, with their compiled kernels."""
