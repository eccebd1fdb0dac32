"""The rule that ends a round of the coin game."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ahead:
    """A round ends when ``H - odds*T`` first equals the lead."""

    lead: int = 1
    odds: int = 1
