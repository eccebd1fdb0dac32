"""The errors and the warning that propp raises."""


class ProppError(Exception):
    """Base of every error: the message says why propp cannot answer."""


class InputError(ProppError, ValueError):
    """An argument is malformed or outside its range."""


class LimitError(ProppError):
    """The work would pass a stated limit on size, memory or time."""


class Declined(ProppError):
    """A method does not suit a question. The planner tries another, so users never meet this."""


class UndecidedError(LimitError):
    """Neither a bound on a statistic nor the lack of a mean can be proved."""


class NotHypergeometricError(InputError):
    """A formula is not a sum of hypergeometric terms."""


class IrrationalError(InputError):
    """A formula has no exact value as a rational number, or none that is plain."""


class UndefinedError(InputError):
    """A formula or a recurrence has no value at a point where one is needed."""


class DivergentError(InputError):
    """The mean does not exist, or the game may never end."""


class NoRecurrenceError(ProppError):
    """No recurrence was found and proved up to the order that was searched."""


class StorageError(ProppError):
    """A file cannot be written, or a table store cannot be used."""


class VerificationError(ProppError):
    """A check failed. ``part`` names what is wrong."""

    def __init__(self, part: str, reason: str) -> None:
        super().__init__(part, reason)
        self.part = part

    def __str__(self) -> str:
        return f"{self.args[0]}: {self.args[1]}"


class ProppWarning(UserWarning):
    """The answer stands, but the caller should know something about it."""
