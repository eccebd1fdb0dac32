"""The behaviour of a recurrence's solution at large indices."""
