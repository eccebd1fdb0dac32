"""Time and peak memory, for asv."""
