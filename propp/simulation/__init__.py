"""Rounds played at random or read from a record. This is independent of all exact work."""
