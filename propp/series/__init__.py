"""Certified digits of a series. This knows nothing of exact forms or games."""
