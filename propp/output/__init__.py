"""This package lays out tables and reports, as text or as pictures."""
