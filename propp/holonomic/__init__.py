"""A sequence is a recurrence, initial terms, and a domain that its terms lie in."""
