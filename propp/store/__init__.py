"""The table store, an SQLite file of exact rows."""
