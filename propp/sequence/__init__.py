"""Terms of linear recurrences. Nothing here knows of coins."""
