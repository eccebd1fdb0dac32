"""The document that proves a recurrence, and the theorem that is read from it."""
