"""Certificates: the search for them, and their verifier."""
