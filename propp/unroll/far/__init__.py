"""Ways to a far term that suit one kind of recurrence, and are quicker there than binary splitting."""
