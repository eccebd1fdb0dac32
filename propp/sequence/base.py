"""Names that have moved to ``propp.sequence.domain``."""

from propp.sequence.domain import Origin, Terms

__all__ = ["Origin", "Terms"]
