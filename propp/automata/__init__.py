"""Stopping rules that need only finitely many states, and their exact means."""
