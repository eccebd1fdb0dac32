"""Exact, proved and simulated averages of games that are played until heads lead.

>>> import propp
>>> print(propp.Coin("1/2").mean("H/N"))
pi/4
"""

from importlib import import_module
from typing import TYPE_CHECKING

from propp.errors import (
    DivergentError,
    InputError,
    LimitError,
    NoRecurrenceError,
    NotHypergeometricError,
    ProppError,
    ProppWarning,
    StorageError,
    UndefinedError,
    VerificationError,
)

if TYPE_CHECKING:
    from propp.games.coin_game import A, B, Coin
    from propp.games.constant_search import Recipe, constants
    from propp.games.die_game import Die
    from propp.games.rounds import Rounds
    from propp.games.stored_table import Table, open_table
    from propp.holonomic.asymptotics.expansion import Asymptotics
    from propp.holonomic.guess import guess
    from propp.holonomic.recurrence import Recurrence
    from propp.proof.of_sums import infinite_sum, telescope
    from propp.proof.proof import Proof
    from propp.simulation.estimates.estimate import Estimate, Replay
    from propp.tables.family import Family
    from propp.values.value import Value

__version__ = "0.2.0"

# Loaded on first use, so that the command line answers --help at once.
_HOMES = {
    "A": "games.coin_game",
    "Asymptotics": "holonomic.asymptotics.expansion",
    "B": "games.coin_game",
    "Coin": "games.coin_game",
    "Die": "games.die_game",
    "Estimate": "simulation.estimates.estimate",
    "Family": "tables.family",
    "Proof": "proof.proof",
    "Recipe": "games.constant_search",
    "Recurrence": "holonomic.recurrence",
    "Replay": "simulation.estimates.estimate",
    "Rounds": "games.rounds",
    "Table": "games.stored_table",
    "Value": "values.value",
    "constants": "games.constant_search",
    "guess": "holonomic.guess",
    "infinite_sum": "proof.of_sums",
    "open_table": "games.stored_table",
    "telescope": "proof.of_sums",
}

__all__ = [
    "A",
    "Asymptotics",
    "B",
    "Coin",
    "Die",
    "DivergentError",
    "Estimate",
    "Family",
    "InputError",
    "LimitError",
    "NoRecurrenceError",
    "NotHypergeometricError",
    "Proof",
    "ProppError",
    "ProppWarning",
    "Recipe",
    "Recurrence",
    "Replay",
    "Rounds",
    "StorageError",
    "Table",
    "UndefinedError",
    "Value",
    "VerificationError",
    "constants",
    "guess",
    "infinite_sum",
    "open_table",
    "telescope",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'propp' has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(f"propp.{_HOMES[name]}"), name))


def __dir__() -> list[str]:
    return __all__
